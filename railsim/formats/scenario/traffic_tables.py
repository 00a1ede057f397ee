"""The tables of timetabled and unscheduled trains, and the dispatcher's settings."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from railsim.formats.config.document import Document
from railsim.formats.scenario.trips import Trip
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.schema.rows import BROKEN, Row
from railsim.model.clock import clock
from railsim.model.errors import Fault
from railsim.model.railway import Railway
from railsim.model.traffic import Call, DispatchRules, TimetabledTrain, Traffic
from railsim.model.units import DAY, HOUR, MINUTE
from railsim.model.weekdays import EVERY_DAY, Weekdays, weekdays_text

_LONGEST_WRAP_S = 12 * HOUR  # an earlier clock time this far ahead is a slip, not the next day
_RULES = DispatchRules()

TIMETABLE = Table(
    "timetable",
    "Timetabled trains: a row for each call, in running order. Nodes not listed are "
    "passed, by the fastest route; between two calls that a section joins, the train takes that "
    "section unless it is barred.",
    (
        Column("train", "text", "Its name or number."),
        Column(
            "train_type",
            "text",
            "Needed on one row of each train, unless there is only one type.",
            None,
            refers_to="train_types",
        ),
        Column(
            "node", "text", "Where it calls. A train may come to a node again.", refers_to="nodes"
        ),
        Column(
            "arrival",
            "time",
            "Blank: untimed. Both `25:10` and a clock that wraps at midnight work.",
            None,
        ),
        Column("departure", "time", "Blank: untimed. The first call needs a time.", None),
        Column(
            "stop",
            "flag",
            "With no, it passes, not before its time. It always stops at its ends.",
            True,
        ),
        Column(
            "min_dwell_s",
            "number",
            "The dwell to which a late train may cut this stop. Blank: `dispatch.min_dwell_s`.",
            None,
            at_least=0,
            at_most=DAY,
        ),
        Column(
            "track",
            "text",
            "The booked track: a name in `node_tracks`, or at other nodes a number from 1, through "
            "tracks first. Another is taken only when waiting for it would cost more.",
            None,
        ),
        Column(
            "days",
            "weekdays",
            "The days on which the train runs, on any one of its rows: `Mon-Fri`, `Sat,Sun`, "
            "`1-5`. Its times count from midnight of that day. Blank: every day.",
            None,
        ),
        Column(
            "not_on",
            "date",
            "Dates on which it does not run after all, on any of its rows. It needs the setting "
            "`start_date`.",
            None,
            many=True,
        ),
    ),
    picked_by=("train", "node"),
)

TRAFFIC = Table(
    "traffic",
    "Streams of unscheduled trains, which take the fastest route.",
    (
        Column("origin", "text", "Where they start.", refers_to="nodes"),
        Column("destination", "text", "Where they end.", refers_to="nodes"),
        Column("train_type", "text", "What they are.", refers_to="train_types"),
        Column(
            "trains_per_day", "number", "How many, in this direction.", at_least=0, at_most=100_000
        ),
        Column(
            "pattern", "text", "Evenly spaced, or at random times.", choices=("regular", "random")
        ),
        Column(
            "via",
            "text",
            "Nodes that they pass on the way, in running order. As in a timetable, they take the "
            "section between two successive nodes if there is one.",
            None,
            refers_to="nodes",
            many=True,
        ),
    ),
    picked_by=("origin", "destination", "train_type"),
)

SETTINGS = (
    Column(
        "timetable_repeats",
        "flag",
        "With no, each timetabled train runs once, under its own name. Its times count from the "
        "first midnight, as in `55:10`.",
        True,
    ),
    Column(
        "dispatch.policy",
        "text",
        "Who goes first. `optimise` plans for the least delay, weighted by `delay_weight`.",
        _RULES.policy,
        choices=("priority", "first_come", "optimise"),
    ),
    Column(
        "dispatch.horizon_min",
        "number",
        "Under `optimise`, trains are known and planned this long before they are ready.",
        _RULES.horizon_s / MINUTE,
        at_least=5,
        at_most=2880,
    ),
    Column(
        "dispatch.clearance_s",
        "number",
        "From one train's clearing a track to the next one's entry.",
        _RULES.clearance_s,
        at_least=0,
        at_most=DAY,
    ),
    Column(
        "dispatch.min_dwell_s",
        "number",
        "The dwell to which a late train may cut a longer one.",
        _RULES.min_dwell_s,
        at_least=0,
        at_most=DAY,
    ),
    Column(
        "dispatch.ageing_min",
        "number",
        "The wait that raises a train by one class of priority.",
        _RULES.ageing_s / MINUTE,
        at_least=0.1,
        at_most=1e6,
    ),
    Column(
        "dispatch.signalling",
        "text",
        "With `cab`, a train needs a block from its braking point. With `lineside`, from the "
        "signal before, or the braking point if that is earlier.",
        _RULES.signalling,
        choices=("cab", "lineside"),
    ),
    Column(
        "dispatch.overlap_m",
        "number",
        "A block is cleared when the train's tail is this far past its end.",
        _RULES.overlap_m,
        at_least=0,
        at_most=5000,
    ),
    Column(
        "dispatch.divert",
        "flag",
        "With yes, a train goes round a closure if it keeps its calls and arrives sooner.",
        _RULES.divert,
    ),
    Column(
        "running_side",
        "text",
        "The side on which trains keep, which decides the moves that cross at a `flat` node.",
        _RULES.running_side,
        choices=("right", "left"),
    ),
    Column(
        "dispatch.running_side",
        "text",
        "Another place for `running_side`.",
        None,
        choices=("right", "left"),
    ),
)

SCHEMA = Schema(SETTINGS, (TIMETABLE, TRAFFIC))


def build_dispatch(document: Document, faults: list[Fault]) -> DispatchRules:
    settings = document.settings
    side = settings["dispatch.running_side"] or settings["running_side"]
    if "running_side" in document.given and side != settings["running_side"]:
        cause = "it differs from dispatch.running_side"
        faults.append(document.fault("running_side", cause, "Give one of the two."))
    return DispatchRules(
        settings["dispatch.policy"],
        settings["dispatch.clearance_s"],
        settings["dispatch.min_dwell_s"],
        settings["dispatch.ageing_min"] * MINUTE,
        settings["dispatch.signalling"],
        settings["dispatch.overlap_m"],
        side,
        settings["dispatch.divert"],
        settings["dispatch.horizon_min"] * MINUTE,
    )


def build_traffic(document: Document) -> tuple[Traffic, ...]:
    rows = (row for row in document.rows("traffic") if row["trains_per_day"])
    return tuple(Traffic(**{**row, "via": row["via"] or ()}) for row in rows)


def calls_by_train(document: Document) -> dict[str, list[Row]]:
    """The rows of each timetabled train, one for each of its calls."""
    trains: dict[str, list[Row]] = {}
    for row in document.tables["timetable"]:
        trains.setdefault(row["train"], []).append(row)
    trains.pop(BROKEN, None)
    return trains


def build_timetable(document: Document, faults: list[Fault]) -> tuple[TimetabledTrain, ...]:
    """The trains whose rows have no fault."""
    trains = []
    sound = set(map(id, document.rows("timetable")))
    for name, rows in calls_by_train(document).items():
        found = [*_shape_faults(name, rows), *_type_faults(name, rows, document)]
        calls, days = _calls(rows, found), _days(name, rows, found)
        not_on = _not_on(rows, document, found)
        faults += found
        kind = _type_name(rows, document)
        if kind and not found and sound.issuperset(map(id, rows)):
            trains.append(TimetabledTrain(name, kind, calls, days, not_on))
    return tuple(trains)


def _days(name: str, rows: list[Row], faults: list[Fault]) -> Weekdays:
    given = [row for row in rows if row["days"] not in (None, BROKEN)]
    days: Weekdays = given[0]["days"] if given else EVERY_DAY
    if other := next((row for row in given if row["days"] != days), None):
        cause = (
            f"train {name!r} runs on {weekdays_text(days)} above, and on "
            f"{weekdays_text(other['days'])} here"
        )
        remedy = "Give the days on which it starts, once; or make it two trains."
        faults.append(other.fault("days", cause, remedy))
    return days


def _not_on(rows: list[Row], document: Document, faults: list[Fault]) -> frozenset[int]:
    given = [row for row in rows if row["not_on"] and row["not_on"] is not BROKEN]
    start = document.settings["start_date"]
    if not isinstance(start, dt.date):
        if given and "start_date" not in document.given:
            cause = "the run has no date, so none can be left out"
            faults.append(given[0].fault("not_on", cause, "Give the setting start_date."))
        return frozenset()
    return frozenset((date - start).days for row in given for date in row["not_on"])


def _type_name(rows: list[Row], document: Document) -> str | None:
    types = document.tables["train_types"]
    named = [row["train_type"] for row in (*rows, *(types if len(types) == 1 else ()))]
    return next((name for name in named if isinstance(name, str)), None)


def _type_faults(name: str, rows: list[Row], document: Document) -> Iterator[Fault]:
    kind = _type_name(rows, document)
    if kind is None and "train_types" not in document.unread:
        if all(row["train_type"] is None for row in rows):
            remedy = "Name a row of train_types in the column, or the line, train_type."
            yield rows[0].fault("train_type", f"train {name!r} has no type", remedy)
    elif other := next((r for r in rows if r["train_type"] not in (kind, None, BROKEN)), None):
        cause = f"train {name!r} is a {kind!r} above, and a {other['train_type']!r} here"
        yield other.fault("train_type", cause, "Give it one type, or make it two trains.")


def _shape_faults(name: str, rows: list[Row]) -> Iterator[Fault]:
    if len(rows) < 2:
        remedy = "Give its origin and its destination, under the same name."
        yield rows[0].fault("train", f"train {name!r} has only one call", remedy)
    if rows[0]["departure"] is None and rows[0]["arrival"] is None:
        cause = f"train {name!r} has no time at its origin"
        yield rows[0].fault("departure", cause, "Give its first departure.")
    for before, row in pairwise(rows):
        if row["node"] == before["node"] and row["node"] is not BROKEN:
            cause = f"train {name!r} calls at {row['node']!r} twice in succession"
            remedy = "Put the arrival and the departure in one row, or name each journey apart."
            yield row.fault("node", cause, remedy)


def _calls(rows: list[Row], faults: list[Fault]) -> tuple[Call, ...]:
    """The calls, with times that run on past midnight."""
    calls, latest_s, midnight_s = [], 0.0, 0.0
    for row in rows:
        times: dict[str, float] = {}
        for column in (c for c in ("arrival", "departure") if row[c] not in (None, BROKEN)):
            time_s = row[column]
            if midnight_s and time_s < DAY:
                time_s += midnight_s
            if time_s < latest_s:
                time_s += DAY * math.ceil((latest_s - time_s) / DAY)
                if time_s - latest_s > _LONGEST_WRAP_S:
                    cause = f"{clock(row[column])} is before the time above, {clock(latest_s)}"
                    remedy = (
                        f"Put the rows in running order; for the next day write {clock(time_s)}."
                    )
                    faults.append(row.fault(column, cause, remedy))
                    return ()
            times[column] = latest_s = time_s
            midnight_s = time_s // DAY * DAY
        arrival_s, departure_s = times.get("arrival"), times.get("departure")
        calls.append(
            Call(row["node"], arrival_s, departure_s, row["stop"], row["min_dwell_s"], row["track"])
        )
    return _with_ends(calls)


def _with_ends(calls: list[Call]) -> tuple[Call, ...]:
    """Return the calls with both ends made stops.

    A single time is the departure at the origin, and the arrival at the destination.
    """
    first, last = calls[0], calls[-1]
    start_s = first.arrival_s if first.departure_s is None else first.departure_s
    end_s = last.departure_s if last.arrival_s is None else last.arrival_s
    ready_s = None if first.arrival_s == start_s else first.arrival_s
    gone_s = None if last.departure_s == end_s else last.departure_s
    return (
        replace(first, arrival_s=ready_s, departure_s=start_s, stop=True),
        *calls[1:-1],
        replace(last, arrival_s=end_s, departure_s=gone_s, stop=True),
    )


def trips(document: Document, railway: Railway, faults: list[Fault]) -> list[Trip]:
    """The journeys that the timetable and the traffic ask for."""
    types = {train.name: train for train in railway.train_types}
    calls = {train.name: train.calls for train in railway.timetable}
    found = [
        Trip(
            f"train {name!r}",
            types.get(_type_name(rows, document) or ""),
            tuple((row, "node") for row in rows),
            tuple(row["stop"] for row in rows),
            direct=True,
            calls=calls.get(name, ()),
        )
        for name, rows in calls_by_train(document).items()
    ]
    for row in document.tables["traffic"]:
        label = f"a train of type {row['train_type']!r}"
        found += Trip.between(row, label, types.get(row["train_type"]), faults)
    return found
