"""The trains of a page, as the class `Journeys` in journeys.js reads them.

Times are in seconds and distances in metres along a train's route. Rows go train by train, with
like trains next to each other, as their rows then repeat and deflate well.
"""

import numpy as np
import pandas as pd

from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY, KM
from railsim.report.drawing import style
from railsim.report.drawing.graph import rows_of
from railsim.report.drawing.journeys import Journeys
from railsim.report.html.packing import Columns, pack, whole
from railsim.report.html.plots import Json
from railsim.report.words import CAUSES, count

_MOST_ROWS = 2_500_000  # of blocks and speeds together; the first day is there whatever its size
_STEPS_PER_KMH = 10
_LIMITS = pd.Index(["line", "train", "track", "slow_order"])
_MANNERS = pd.Index(["flat_out", "slack", "delay"])
_NEEDS = pd.Index(["block", "track", "route"])


def journeys_data(journeys: Journeys, colours: style.Colours) -> Json:
    """Return all that the views show of the trains, and a `note` on what is left out."""
    tables, layout = journeys.tables, _Layout(journeys)
    causes = sorted(journeys.waits["cause"].unique())
    track, track_names = _tracks(journeys)
    days, detailed = _days_in_detail(journeys)
    settings = dict(tables["signalling"].iloc[0]) if "signalling" in tables else {}
    cut = (
        "To keep the page small, it has blocking times and speeds only for the trains that start "
        f"in the first {count(days, 'day')}."
    )
    return {
        "days": journeys.days,
        "types": [{"name": name, "colour": colours[name]} for name in journeys.train_types],
        "nodes": journeys.graph.labels,
        "names": journeys.train_keys.tolist(),
        "causes": [CAUSES.get(cause, (cause, cause)) for cause in causes],
        "trackNames": track_names,
        "namedTracks": _named_tracks(journeys),
        "clearance": float(settings.get("clearance_s", 0.0)),
        "side": -1 if settings.get("running_side") == "left" else 1,
        "unrun": "conflicts" in tables,
        "trains": pack(
            {"nodeTracks": journeys.node_tracks, **_trains(journeys), **_turns(journeys)},
            _waits(journeys, causes) | _conflicts(journeys),
        ),
        "passages": _passages(journeys, layout, track),
        "blocks": _blocks(journeys, layout, detailed) if "blocking" in tables else None,
        "speeds": _speeds(journeys, layout, detailed) if "speeds" in tables else None,
        "note": cut * (not detailed.all()),
    }


class _Layout:
    """Puts the rows of a table in the order in which they are packed."""

    def __init__(self, journeys: Journeys) -> None:
        routes: dict[bytes, int] = {}
        route = [routes.setdefault(nodes.tobytes(), len(routes)) for nodes in journeys.routes]
        self._trains = np.lexsort((journeys.train_type, np.array(route)))
        self._rank = np.argsort(self._trains)

    def rows(self, train: Ints, wanted: Flags | None = None) -> tuple[Ints, Ints, Ints]:
        """Return the rows of the wanted trains in order, and each train's first and its count."""
        rows = np.argsort(self._rank[train], kind="stable")
        rows = rows if wanted is None or wanted.all() else rows[wanted[train[rows]]]
        counts = np.bincount(train[rows], minlength=len(self._rank))
        return rows, (np.cumsum(counts[self._trains]) - counts[self._trains])[self._rank], counts


def _days_in_detail(journeys: Journeys) -> tuple[int, Flags]:
    """Return how many days fit on the page with blocks and speeds, and the trains of those days."""
    tables = [journeys.tables[name] for name in ("blocking", "speeds") if name in journeys.tables]
    if sum(map(len, tables)) <= _MOST_ROWS:
        return journeys.days, np.ones(len(journeys.trains), dtype=bool)
    day = (journeys.columns["departure_s"][journeys.first_row[:-1]] // DAY).astype(int).clip(0)
    rows = np.bincount(np.concatenate([day[journeys.train_of(table)] for table in tables]))
    days = max(int(np.cumsum(rows).searchsorted(_MOST_ROWS, "right")), day.min() + 1)
    return days, day < days


def _floats(table: pd.DataFrame, column: str) -> Floats:
    values: Floats = table[column].to_numpy(float, na_value=np.nan)
    return values


def _trains(journeys: Journeys) -> Columns:
    late_s = _floats(journeys.trains, "arrival_s") - _floats(journeys.trains, "scheduled_arrival_s")
    return {
        "type": journeys.train_type,
        "finalDelay": _floats(journeys.trains, "delay_s"),
        "timetabled": np.isfinite(late_s),
        "late": late_s,
    }


def _waits(journeys: Journeys, causes: list[str]) -> dict[str, Ints | Floats]:
    """Return the waits by train and time, with the first of each train's in `firstWait`."""
    train = journeys.train_of(journeys.waits)
    order = np.lexsort((_floats(journeys.waits, "start_s"), train))
    waits = journeys.waits.iloc[order]
    return {
        "firstWait": np.searchsorted(train[order], np.arange(len(journeys.trains) + 1)),
        "waitStart": _floats(waits, "start_s"),
        "waitEnd": _floats(waits, "end_s"),
        "waitMetres": _floats(waits, "km") * KM,
        "waitStopped": waits["stopped"].to_numpy(np.int64),
        "waitCause": rows_of(waits["cause"], pd.Index(causes)),
        "waitBy": journeys.train_of(waits, "by_train"),
        "waitTied": waits["cause"].isin(["turn", "connection", "closure"]).to_numpy(np.int64),
    }


def _conflicts(journeys: Journeys) -> dict[str, Ints | Floats]:
    """Return the conflicts of a timetable. Those of a run are among its waits."""
    if "conflicts" not in journeys.tables:
        return {}
    table = journeys.tables["conflicts"]
    return {
        "clashTrain": journeys.train_of(table),
        "clashBy": journeys.train_of(table, "by_train"),
        "clashStart": _floats(table, "start_s"),
        "clashEnd": _floats(table, "end_s"),
        "clashShort": _floats(table, "end_s") - _floats(table, "start_s"),
        "clashMetres": _floats(table, "km") * KM,
        "clashNeeds": rows_of(table["needs"], _NEEDS),
    }


def _turns(journeys: Journeys) -> Columns:
    if "turns" not in journeys.tables:
        return {"turnFrom": [], "turnTo": [], "turnLeast": []}
    turns = journeys.tables["turns"]
    return {
        "turnFrom": journeys.train_of(turns),
        "turnTo": journeys.train_of(turns, "next_train"),
        "turnLeast": _floats(turns, "min_turn_s"),
    }


def _tracks(journeys: Journeys) -> tuple[Ints, list[str] | None]:
    """Return each passage's track, or -1, and the tracks' names if the result has them."""
    passages = journeys.tables["passages"]
    if "track" not in passages:
        return np.full(len(passages), -1), None
    codes, names = pd.factorize(passages["track"])
    return codes[journeys.order], [str(name) for name in names]


def _named_tracks(journeys: Journeys) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    if "named_tracks" in journeys.tables:
        table = journeys.tables["named_tracks"]
        nodes = rows_of(table["node"], journeys.graph.keys).tolist()
        for node, name in zip(nodes, table["track"], strict=True):
            found.setdefault(node, []).append(name)
    return found


def _passages(journeys: Journeys, layout: _Layout, track: Ints) -> Json:
    rows, first, counts = layout.rows(journeys.train)
    columns = {name: values[rows] for name, values in journeys.columns.items()}
    arrival, departure = whole(columns["arrival_s"]), whole(columns["departure_s"])
    booked = [columns[f"scheduled_{event}_s"] for event in ("arrival", "departure")]
    plain = {
        "firstRow": first,
        "rowCount": counts,
        "node": journeys.node[rows],
        "dwell": departure - arrival,
        "stopped": journeys.stopped[rows],
        "met": journeys.met[rows],
        "track": track[rows],
        "lead": arrival - np.rint(columns.get("reserved_s", arrival)),
        "lag": np.rint(columns.get("cleared_s", departure)) - departure,
        "booked": np.isfinite(booked[0]) + 2 * np.isfinite(booked[1]),
        "arrivesLate": arrival - np.rint(booked[0]),
        "leavesLate": departure - np.rint(booked[1]),
    }
    return pack(
        plain, {"arrival": arrival, "metres": columns["km"] * KM, "delay": columns["delay_s"]}
    )


def _blocks(journeys: Journeys, layout: _Layout, detailed: Flags) -> Json:
    """Return the blocking times. The blocks of a section count from 1, and are equally long."""
    table = journeys.tables["blocking"]
    rows, first, counts = layout.rows(journeys.train_of(table), detailed)
    number = table["block"].to_numpy(np.int32)[rows]
    track = np.zeros(len(rows))
    if "track" in table:
        codes, names = pd.factorize(table["track"])
        track = np.append(pd.to_numeric(np.asarray(names), errors="coerce"), 0.0)[codes[rows]]
    reserved = whole(_floats(table, "reserved_s")[rows])
    plain = {"first": first, "count": counts, "number": number, "track": track}
    plain["held"] = whole(_floats(table, "cleared_s")[rows]) - reserved
    return pack(plain, {"reserved": reserved})


def _speeds(journeys: Journeys, layout: _Layout, detailed: Flags) -> Json:
    table = journeys.tables["speeds"]
    rows, first, counts = layout.rows(journeys.train_of(table), detailed)
    plain = {
        "first": first,
        "count": counts,
        "speed": _floats(table, "speed_kmh")[rows] * _STEPS_PER_KMH,
        "limit": _floats(table, "limit_kmh")[rows] * _STEPS_PER_KMH,
        "limitKind": rows_of(table["limit"], _LIMITS)[rows],
        "manner": rows_of(table["running"], _MANNERS)[rows],
    }
    rising = {"time": _floats(table, "time_s")[rows], "metres": _floats(table, "km")[rows] * KM}
    return pack(plain, rising)
