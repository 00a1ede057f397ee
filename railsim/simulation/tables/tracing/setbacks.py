"""A setback is one occasion on which a train lost time: a primary delay, a wait or a slow loop."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.simulation.dispatch.log import CAUSES
from railsim.simulation.tables.record import Record, ints, joined

PRIMARY = "entry", "dwell", "run", "closure", "slow_order"
KINDS = tuple(
    dict.fromkeys((*PRIMARY, "diversion", "loop", "other", "turn", "connection", *CAUSES))
)
ENTRY, DWELL, RUN, CLOSURE, SLOW_ORDER, DIVERSION, LOOP, OTHER, TURN, CONNECTION = range(10)

JUST_AFTER_S = 1e-4
"""What strikes on a section comes this long after the train was given it, and so after a wait."""

_LOOP_AHEAD_S = 900.0  # a train may be put in a loop for one that comes this much after it

SETBACK = np.dtype(
    [
        ("train", np.int64),  # its row in the record
        ("element", np.int64),  # the next that the train needs
        ("kind", np.int64),
        ("start_s", float),
        ("end_s", float),  # from when it is part of the train's delay
        ("size_s", float),  # the primary delay, or the wait
        ("late_s", float),  # the train's delay just before
        ("other", np.int64),  # the train that was in the way, or -1
        ("works", np.int64),  # the spell of works that is to blame, or -1
    ]
)
Setbacks = np.ndarray


class Setback(NamedTuple):
    """One row of `Setbacks`."""

    train: int
    element: int
    kind: int
    start_s: float
    end_s: float
    size_s: float
    late_s: float
    other: int = -1
    works: int = -1


class Timing:
    """When each train would have come to each element, alone and on its booked route."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._reserved_s = joined(a.reserved for a in record.runs) - record.comes_behind_s
        self._cleared_s = joined(a.cleared for a in record.runs) - record.leaves_behind_s
        self._slack_s = joined(a.slack_s[:-1] for a in record.runs)
        self._slack_s += np.cumsum(np.maximum(-np.diff(record.comes_behind_s, prepend=0.0), 0.0))
        self._last_slack_s = joined(np.diff(a.slack_s[-2:]) for a in record.runs)[record.plan]

    def late_s(self, train: Ints | int, element: Ints | int, time_s: Floats | float) -> Floats:
        """The delay of trains that are given these elements at these times."""
        due_s = self._reserved_s[self.record.first_plan[train] + element]
        late_s: Floats = time_s - self.record.ready_s[train] - due_s
        return late_s

    def cleared_late_s(self, train: Ints, element: Ints) -> Floats:
        record = self.record
        due_s: Floats = record.ready_s[train] + self._cleared_s[record.first_plan[train] + element]
        cleared_s: Floats = record.cleared[record.first_rows[train] + element]
        return cleared_s - due_s

    def held_s(self, first: Ints, last: Ints) -> Floats:
        """For how long a lone train keeps others off the elements between these plan rows."""
        found: Floats = self._cleared_s[last] - self._reserved_s[first] + self.record.clearance_s
        return found

    def slack_s(self, setbacks: Setbacks) -> Floats:
        """What each train can make up between a setback and its next, or its arrival."""
        train, record = setbacks["train"], self.record
        here_s = self._slack_s[record.first_plan[train] + setbacks["element"]]
        at_end_s = (self._slack_s[record.last_plan] + self._last_slack_s)[train]
        last = np.append(train[1:] != train[:-1], True)
        found: Floats = np.maximum(np.where(last, at_end_s, np.roll(here_s, -1)) - here_s, 0.0)
        return found

    def on_section(self, row: int, element: int, kind: int, size_s: float) -> Setback:
        """A setback that begins when a train is given an element."""
        time_s = self.record.reserved.item(self.record.first_rows[row] + element)
        late_s = float(self.late_s(row, element, time_s))
        return Setback(row, element, kind, time_s, time_s + JUST_AFTER_S, size_s, late_s)


def starts(record: Record) -> Setbacks:
    """One for each train, before all others. It takes whatever nothing else explains."""
    found = np.zeros(len(record.orders), SETBACK)
    found["train"], found["kind"] = np.arange(len(found)), OTHER
    found["start_s"], found["end_s"] = record.ready_s, -math.inf
    found["other"] = found["works"] = -1
    return found


def waits(timing: Timing) -> Setbacks:
    """Rows of the log that follow on at one signal, for one train, are one wait.

    At its origin, a train loses only the time after it could have left.
    """
    record = timing.record
    train, at, start_s, end_s, _, cause, other = record.wait_columns
    kind = np.array([KINDS.index(each) for each in CAUSES])[cause]
    apart = kind * (kind <= CONNECTION)  # all waits for track are alike
    new = np.ones(len(train), dtype=bool)
    new[1:] = start_s[1:] > end_s[:-1] + JUST_AFTER_S
    for column in (train, at, other, apart):
        new[1:] |= column[1:] != column[:-1]
    last = np.roll(new, -1)
    found = np.zeros(np.count_nonzero(new), SETBACK)
    train, at, start_s = train[new], at[new], start_s[new]
    free_s = record.ready_s.copy()
    free_s[list(record.struck)] += [delays.entry_s for delays, _ in record.struck.values()]
    start_s = np.where(at == 0, np.maximum(start_s, free_s[train]), start_s)
    found["train"], found["element"], found["kind"] = train, at + 1, kind[last]
    found["start_s"], found["end_s"], found["size_s"] = start_s, end_s[last], end_s[last] - start_s
    found["late_s"] = timing.late_s(train, at + 1, start_s)
    found["other"], found["works"] = other[new], -1
    return found[found["size_s"] > 0]


def primary_delays(timing: Timing) -> Iterator[Setback]:
    """The random delays that struck."""
    record = timing.record
    for row, (delays, stops) in record.struck.items():
        ready_s, rows = record.ready_s.item(row), record.first_rows.item(row)
        if delays.entry_s:
            boards_s = ready_s - record.run_of(row).boarding_s
            yield Setback(row, 1, ENTRY, ready_s, boards_s, delays.entry_s, 0.0)
        for (element, size_s), (departure_s, dwell_s) in zip(delays.dwell_s, stops, strict=True):
            time_s = max(ready_s + departure_s, record.reached.item(rows + element) + dwell_s)
            late_s = float(timing.late_s(row, element + 1, time_s))
            yield Setback(row, element + 1, DWELL, time_s, time_s, size_s, late_s)
        for first, _, size_s in delays.run_s:
            yield timing.on_section(row, first, RUN, size_s)


def slow_loops(timing: Timing) -> Iterator[Setback]:
    """Each use of a slower track than a train's usual one, with the train that had that one.

    Its size is the time for which the train would have had to wait in its place.
    """
    record = timing.record
    slow = record.trains_where(run.slow_nodes for run in record.runs)
    slowed = [(row, stage) for row in slow for stage in _slow_stages(record, row)]
    if not slowed:
        return
    on_track: dict[int, list[int]] = {}
    tracks = ints(lane.track for lane in record.lanes)[record.node_lane]
    for passage, track in enumerate(tracks.tolist()):
        on_track.setdefault(track, []).append(passage)
    reserved_s, cleared_s = record.reserved[record.node_rows], record.cleared[record.node_rows]
    users = {track: np.array(rows)[cleared_s[rows].argsort()] for track, rows in on_track.items()}
    freed_s = {track: cleared_s[rows] + record.clearance_s for track, rows in users.items()}
    for row, stage in slowed:
        run = record.run_of(row)
        found = timing.on_section(row, max(run.first[stage], 1), LOOP, 0.0)
        usual = run.stages[stage].lanes[0].track
        if usual in users and (at := freed_s[usual].searchsorted(found.start_s)) < len(
            users[usual]
        ):
            passage = users[usual][at]
            gone_s = record.cleared[record.first_rows[row] + run.nodes[stage // 2]]
            if reserved_s[passage] < gone_s + _LOOP_AHEAD_S and record.node_train[passage] != row:
                size_s = freed_s[usual][at] - found.start_s
                found = found._replace(size_s=size_s, other=record.node_train[passage])
        yield found


def _slow_stages(record: Record, row: int) -> Iterator[int]:
    run, first = record.run_of(row), record.first_visit.item(row)
    for stage in run.slow_nodes:
        lane, usual = record.lanes[record.lane.item(first + stage)], run.stages[stage].lanes[0]
        longer = lane.speed_ms < math.inf and lane.length_m > usual.length_m
        if lane.speed_ms < usual.speed_ms or longer:
            yield stage
