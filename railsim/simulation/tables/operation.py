"""The tables of sets, turns, connections and diversions, each only where a scenario has them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from railsim.model.path import Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import DAY, KM, KWH
from railsim.simulation.dispatch.log import CAUSES
from railsim.simulation.frames import frame
from railsim.simulation.rounding import rounded
from railsim.simulation.tables.baseline import detours
from railsim.simulation.tables.record import Record
from railsim.simulation.tables.sets import follow_sets
from railsim.simulation.trains.links import Change, Links, Stand
from railsim.simulation.trains.orders import TrainOrder

_KEPT_S = 1e-3  # a change that is this much too short is rounding


def operation_tables(record: Record, railway: Railway, links: Links) -> dict[str, pd.DataFrame]:
    """`sets`, `set_trips` and `turns`; `connections`; and `diversions`."""
    tables: dict[str, pd.DataFrame] = {}
    if railway.turns or railway.connections:
        runs = _Runs(record)
        if railway.turns:
            tables |= runs.sets(links.stands) | {"turns": runs.turns(links.stands)}
        if railway.connections:
            tables["connections"] = runs.connections(links.connections)
    if railway.dispatch.divert and record.layout.works.closures:
        tables["diversions"] = _diversions(record)
    return tables


def operation_summary(tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "sets" in tables:
        days = tables["sets"].groupby("set")["day"].agg(["min", "max"]).to_numpy().tolist()
        in_use = Counter(day for first, last in days for day in range(first, last + 1))
        found["sets_needed"] = max(in_use.values(), default=0)
    if "connections" in tables:
        kept = tables["connections"]["kept"]
        found["connections"], found["connections_missed"] = len(kept), int((~kept).sum())
        found["connections_kept_pct"] = rounded(100 * kept.mean()) if len(kept) else None
    if "diversions" in tables:
        found["trains_diverted"] = len(tables["diversions"])
    return found


class _Runs:
    """The timetabled trains of a run, found by their orders."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._row = {order.name: row for row, order in enumerate(record.orders)}
        edges = record.node_train.searchsorted(np.arange(len(record.orders) + 1))
        self._first, self._last = edges[:-1], edges[1:] - 1  # passages
        self._arrival_s = record.reached[record.node_rows]
        self._due_s = record.ready_s + record.booked_s[0][record.last_plan]

    def sets(self, stands: list[Stand]) -> dict[str, pd.DataFrame]:
        record, row = self._record, self._row
        turns = [(row[a.name], row[b.name]) for stand in stands for a, b, _ in stand.turns]
        timetabled = [at for at, order in enumerate(record.orders) if order.calls]
        sets = follow_sets(timetabled, turns)
        train = np.array([train for trips in sets for train in trips], dtype=np.int64)
        days = [round(record.orders[at].day_s / DAY) + 1 for at in train.tolist()]
        trips = frame(
            {
                "set": np.repeat(np.arange(1, len(sets) + 1), [len(trips) for trips in sets]),
                "day": np.array(days, dtype=np.int64),
                "train": record.named_trains(train),
                "origin": record.named_nodes(record.place[record.first_plan[train]]),
                "destination": record.named_nodes(record.place[record.last_plan[train]]),
                "scheduled_departure_s": record.ready_s[train],
                "departure_s": record.departure_s[self._first[train]],
                "scheduled_arrival_s": self._due_s[train],
                "arrival_s": self._arrival_s[self._last[train]],
                "distance_km": record.end_m[record.last_plan[train]] / KM,
            }
        )
        _, day = np.unique(
            trips["set"] * (max(days, default=0) + 1) + trips["day"], return_inverse=True
        )
        order, count = np.argsort(day, kind="stable"), np.bincount(day)
        first, last = (
            trips.iloc[order[count.cumsum() - count]],
            trips.iloc[order[count.cumsum() - 1]],
        )
        columns = {
            **{name: first[name].array for name in ("set", "day")},
            "trips": count,
            "first_train": first["train"].array,
            "last_train": last["train"].array,
            "origin": first["origin"].array,
            "destination": last["destination"].array,
            "departure_s": first["departure_s"].array,
            "arrival_s": last["arrival_s"].array,
            "distance_km": np.bincount(day, trips["distance_km"]).astype(float),
        }
        return {"sets": pd.DataFrame(columns), "set_trips": trips}

    def turns(self, stands: list[Stand]) -> pd.DataFrame:
        record, turns = self._record, [turn for stand in stands for turn in stand.turns]
        train, after = self._rows(t[0] for t in turns), self._rows(t[1] for t in turns)
        arrival_s = self._arrival_s[self._last[train]]
        departure_s = record.departure_s[self._first[after]]
        return frame(
            {
                "node": record.named_nodes(record.place[record.first_plan[after]]),
                "train": record.named_trains(train),
                "next_train": record.named_trains(after),
                "arrival_s": arrival_s,
                "departure_s": departure_s,
                "min_turn_s": np.array([turn[2] for turn in turns], dtype=float),
                "planned_turn_s": record.ready_s[after] - self._due_s[train],
                "turn_s": departure_s - arrival_s,
                "wait_s": self._waited_s("turn", self._first[after], train),
            }
        )

    def connections(self, changes: list[Change]) -> pd.DataFrame:
        record = self._record
        comes = np.array([self._passage(c.from_order, c.from_index) for c in changes], np.int64)
        goes = np.array([self._passage(c.to_order, c.to_index) for c in changes], np.int64)
        feeder, onward = record.node_train[comes], record.node_train[goes]
        arrival_s, departure_s = self._arrival_s[comes], record.departure_s[goes]
        least_s = np.array([change.min_change_s for change in changes], dtype=float)
        planned_s = record.ready_s[onward] + record.booked_s[1][record.node_plan[goes]]
        planned_s -= record.ready_s[feeder] + record.booked_s[0][record.node_plan[comes]]
        return frame(
            {
                "node": record.named_nodes(record.place[record.node_plan[goes]]),
                "from_train": record.named_trains(feeder),
                "to_train": record.named_trains(onward),
                "arrival_s": arrival_s,
                "departure_s": departure_s,
                "min_change_s": least_s,
                "planned_change_s": planned_s,
                "change_s": departure_s - arrival_s,
                "kept": departure_s - arrival_s >= least_s - _KEPT_S,
                "wait_s": self._waited_s("connection", goes, feeder),
            }
        )

    def _rows(self, orders: Iterable[TrainOrder]) -> Ints:
        return np.array([self._row[order.name] for order in orders], dtype=np.int64)

    def _passage(self, order: TrainOrder, index: int) -> int:
        """That of the call at this place in the booked route; a detour moves it."""
        row, call = self._row[order.name], dict(order.calls)[index]
        ran = self._record.orders[row]
        if ran.route != order.route:
            index = next(at for at, each in ran.calls if each is call)
        return int(self._first[row]) + index

    def _waited_s(self, cause: str, passages: Ints, by_train: Ints) -> Floats:
        """For how long each train was held at a passage for the other, after its booked time."""
        record, held_s = self._record, defaultdict[tuple[int, int, int], float](float)
        train, element, start_s, end_s, _, causes, by = record.wait_columns
        node = record.last_node[record.first_plan[train] + element]
        start_s = np.fmax(start_s, record.ready_s[train] + record.booked_s[1][node])
        for at in np.flatnonzero(np.array(CAUSES)[causes] == cause):
            held_s[train[at], node[at], by[at]] += max(end_s[at] - start_s[at], 0.0)
        keys = zip(record.node_train[passages], record.node_plan[passages], by_train, strict=True)
        return np.array([held_s[key] for key in keys], dtype=float)


def _diversions(record: Record) -> pd.DataFrame:
    """The cost is that of the train alone, so it leaves out what other trains added."""
    rows, ways, costs = record.trains_where(run.booked for run in record.runs), [], []
    for alone in map(record.run_of, rows):
        booked = alone.booked or alone
        found = list(detours(alone.route, booked.route))
        taken = (alone.route[each.leaves : each.rejoins + 1] for each in found)
        avoided = (booked.route[each.booked_leaves : each.booked_rejoins + 1] for each in found)
        ways.append(["; ".join(map(" - ".join, each)) for each in (taken, avoided)])
        extra_m, extra_j = alone.end_m[-1] - booked.end_m[-1], alone.energy_j - booked.energy_j
        costs.append((alone.stand_s - booked.stand_s, extra_m / KM, extra_j / KWH))
    extra_s, extra_km, extra_kwh = np.array(costs, dtype=float).reshape(-1, 3).T
    return frame(
        {
            "train": record.named_trains(np.array(rows, dtype=np.int64)),
            "way": pd.array([way[0] for way in ways], dtype="str"),
            "booked_way": pd.array([way[1] for way in ways], dtype="str"),
            "extra_s": extra_s,
            "extra_km": extra_km,
            "extra_kwh": extra_kwh,
            "delay_s": record.delay_s[rows],
        }
    )
