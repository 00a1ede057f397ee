"""The deadlock test: a train moves only if all trains can still finish afterwards."""

from array import array
from collections.abc import Callable
from typing import Final

import numpy as np

from railsim.kinematics.compiled import unchecked
from railsim.model.path import Ints
from railsim.simulation.safety import standing
from railsim.simulation.safety.attempt import attempt
from railsim.simulation.safety.deadlock_search import MOVE_COLUMNS, TRAIN
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane, Stage
from railsim.simulation.trains.movement import Movement, as_array
from railsim.simulation.trains.run_profile import RunProfile

MOVES_PER_TRAIN: Final = 256
"""The plan has room for so many. A step whose own sequence needs more must fit the old plan."""

_NEW_RESOURCE: Final = (standing.NOBODY, 0, 0, standing.UNTOUCHED, 0)
_NO_TIES: Final = (0,) * (standing.TRAIN_COLUMNS - standing.AT_LANE)


class DeadlockTest:
    """Keeps the arrays of the search. A train has a row in them from its first step to its last."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._source = layout, layout.resources
        self._shut_at: dict[Stage, list[int]] = {}  # in `lists`, of sections with spare lanes
        self._closed: dict[Stage, int] = {}  # the tracks that those bits take as closed
        self._elements: Ints = np.zeros((1024, standing.ELEMENT_COLUMNS), dtype=np.intc)
        self._lists = np.zeros(1024, dtype=np.int64)
        self._resources = np.array([_NEW_RESOURCE], dtype=np.int64)
        self._trains = np.zeros((0, standing.TRAIN_COLUMNS), dtype=np.int64)
        self._counts = np.zeros(standing.COUNTS, dtype=np.int64)
        self._plans = np.zeros((2, 0, MOVE_COLUMNS), dtype=np.int64)
        self._elements_used, self._lists_used = 0, 1  # `lists` begins with an empty list of trains
        self._first: dict[object, int] = {}  # in `elements`, by the key of a profile
        self._read = 0  # of the changes to the resources
        self._stages: dict[Stage, bytes] = {}  # their rows of `elements`
        self._row: dict[Movement, int] = {}
        self._train: dict[int, Movement] = {}
        self._free: list[int] = []
        self._named: set[Movement] = set()  # the rows of others refer to theirs, which they keep
        self._unchecked: Callable[..., int] | None = None

    def tie(self, trains: list[Movement]) -> None:
        """Give rows to the trains that share their stock, in the order of their departures.

        Stock that holds no track counts only on its way to a join, where other stock may stand.
        """
        needed: set[Movement] = set()
        for train in reversed(trains):
            if train in needed or (train.stands_with and len(train.feeders) > 1):
                needed.update(feeder for feeder, _ in train.feeders)
        tied = [t for t in trains if t.stands_with or t.hands_to or t in needed]
        self._reserve(len(tied))
        self._named = set(tied)
        for train in tied:
            self._enter(train)
        for train in tied:
            row = self._trains[self._row[train]]
            waits = train.stands_with or train in needed
            lists = [f for f, _ in train.feeders if waits], train.hands_to, train.stands_with
            for column, others in enumerate(lists, standing.WAITS_FOR):
                rows = [self._row[other] for other in others]
                row[column] = self._store([len(rows), *rows]) if rows else 0
            row[standing.TIED] = bool(train.hands_to) or train in needed

    def advance(self, train: Movement, to: int, now: float) -> tuple[Movement, ...]:
        """Record a move on the train's intended tracks if it is safe.

        If it is not, return the trains that would be stuck, this one first.
        """
        row = self._row.get(train)
        if row is None:
            row = self._enter(train)
        if self._shut_at and (trains := self._locks_in_works(train, row, to, now)):
            return trains
        stuck = self._search(train.track_array, row, to, train.lanes[train.way.stage_of[to]])
        if stuck:
            return self._stuck(stuck)
        if to == train.profile.last and train not in self._named:
            del self._row[train], self._train[row]
            self._free.append(row)
        return ()

    def divert(self, train: Movement, profile: RunProfile, lane: Lane) -> bool:
        """Record that a train goes on by another way, from this lane, if that is safe."""
        row, at, tracks = self._row.get(train), train.at, train.tracks[:]
        if row is None:
            return True
        if profile.key not in self._first:
            self._add(profile)
        first, before = self._first[profile.key], self._trains[row, : standing.AT_LANE + 1].copy()
        holders, old = self._resources[:, standing.HOLDER], 0
        if at >= 0 and profile.way.stage_of[at] % 2 == 0:
            old, tracks[at] = tracks[at], lane.track
            holders[old] = standing.NOBODY
        self._trains[row, : standing.AT_LANE + 1] = (
            first,
            first + profile.last,
            first + at,
            lane.number,
        )
        self._counts[standing.DIVERTING] = 1
        stuck = self._search(as_array(tracks), row, at, lane)
        self._counts[standing.DIVERTING] = 0
        if stuck:
            self._trains[row, : standing.AT_LANE + 1] = before
            if old:
                holders[lane.track], holders[old] = standing.NOBODY, row
        return not stuck

    def locked_out(self) -> list[Movement]:
        """The trains that may not start although the network is empty."""
        if any(train.at >= 0 and not train.arrived for train in self._row):
            return []
        return [t for t in self._row if t.obstacle and t.obstacle.cause == "deadlock"]

    def _locks_in_works(
        self, train: Movement, row: int, to: int, now: float
    ) -> tuple[Movement, ...]:
        """The trains that a move would leave stuck until some closed tracks open again.

        The plan counts on such tracks, as closures end. This spares the wait, where it can.
        """
        layout = self._layout
        for stage, entries in self._shut_at.items():
            closed = layout.closed_soon(stage, now)
            if closed != self._closed.get(stage, 0):
                self._closed[stage] = closed
                self._lists[entries] = _shut(stage, layout.open_lanes(stage, closed) or stage.lanes)
        if not any(self._closed.values()):
            return ()
        self._counts[standing.IN_WORKS] = 1
        stuck = self._attempt(train, row, to)
        if stuck and train.at >= 0 and self._attempt(train, row, train.at):
            stuck = ()  # it is no better off where it is
        self._counts[standing.IN_WORKS] = 0
        return stuck

    def _attempt(self, train: Movement, row: int, to: int) -> tuple[Movement, ...]:
        lane = train.lanes[train.way.stage_of[to]]
        return self._stuck(self._search(train.track_array, row, to, lane))

    def _stuck(self, count: int) -> tuple[Movement, ...]:
        return tuple(self._train[row] for row in self._plans[1, :count, TRAIN].tolist())

    def _search(self, tracks: Ints, row: int, to: int, lane: Lane) -> int:
        arguments = (
            self._elements, self._lists, self._resources, self._trains, self._counts, self._plans,
            tracks, row, to, lane.number,
        )  # fmt: skip
        if self._unchecked is None:  # the arrays grow, but keep their types
            self._unchecked = unchecked(attempt, arguments)
        return self._unchecked(*arguments)

    def _enter(self, train: Movement) -> int:
        if train.profile.key not in self._first:
            self._add(train.profile)
        if not self._free:
            self._reserve(len(self._row) // 2 + 16)
        row, first = self._free.pop(), self._first[train.profile.key]
        self._trains[row] = (first, first + train.profile.last, first - 1, *_NO_TIES)
        self._row[train], self._train[row] = row, train
        return row

    def _reserve(self, rows: int) -> None:
        count, moves = len(self._trains), self._counts[standing.PLAN_LENGTH]
        self._trains = np.vstack((self._trains, np.zeros((rows, standing.TRAIN_COLUMNS), np.int64)))
        self._free += range(count + rows - 1, count - 1, -1)
        plans = np.zeros((2, MOVES_PER_TRAIN * (count + rows), MOVE_COLUMNS), dtype=np.int64)
        plans[0, :moves] = self._plans[0, :moves]
        self._plans = plans

    def _add(self, profile: RunProfile) -> None:
        way = profile.way
        known = self._stages
        cells = b"".join(
            [known[stage] if stage in known else self._stage(stage) for stage in way.stages]
        )
        if self._read < len(self._source.changed):
            self._read_resources()
        first = self._first[profile.key] = self._elements_used
        self._elements_used = end = first + profile.last + 1
        _make_room(self._elements, end)
        self._elements[first:end] = np.frombuffer(cells, np.intc).reshape(end - first, -1)
        covered = profile.rear[:]
        for element, stands in enumerate(profile.may_stand):
            covered[element] = element - covered[element] if stands else -1
            if way.fits[element] and not stands:  # a train is out of the way only where it is held
                node = first + way.first[way.stage_of[element]]
                self._elements[node, standing.UNLIMITED] = False
        self._elements[first:end, standing.REAR] = as_array(covered)

    def _stage(self, stage: Stage) -> bytes:
        """Enter a stage's lanes in `lists`, and make its rows, which do not yet have a REAR."""
        lanes, size, is_node = stage.every_lane, stage.size, stage.is_node
        shut, start = _shut(stage, stage.lanes), self._lists_used
        shortest = min(lanes, key=lambda lane: lane.length_m).number if is_node else 0
        entries: list[int] = []
        cells: list[int] = []
        for at, resources in enumerate(zip(*[lane.resources for lane in lanes], strict=True)):
            is_track = is_node and at == stage.track_at
            cells += start + len(entries) + 2, len(lanes), at, size - 1 - at
            cells += is_track, not is_node, stage.one_way, stage.unlimited, shortest, 0
            entries += shut, shut, *resources
        self._store(entries)
        if stage.spare:
            self._shut_at[stage] = list(range(start, self._lists_used, len(lanes) + 2))
        self._stages[stage] = rows = array("i", cells).tobytes()
        return rows

    def _read_resources(self) -> None:
        """Copy the lists of exclusions that are new or have grown."""
        source, count = self._source, len(self._resources)
        if len(source) > count:
            _make_room(self._resources, len(source))
            self._resources[count:] = _NEW_RESOURCE
        changed, self._read = source.changed_after(self._read), len(source.changed)
        lists = [source.excludes[resource] for resource in changed]
        edges = np.cumsum([self._store([r for each in lists for r in each]), *map(len, lists)])
        self._resources[changed, standing.FROM] = edges[:-1]
        self._resources[changed, standing.TO] = edges[1:]

    def _store(self, entries: list[int]) -> int:
        """Append to `lists`, and return where the entries begin."""
        start = self._lists_used
        self._lists_used = end = start + len(entries)
        _make_room(self._lists, end)
        self._lists[start:end] = entries
        return start


def _shut(stage: Stage, usable: tuple[Lane, ...]) -> int:
    """A bit for each lane of a section that is not among these."""
    return (
        sum(1 << lane.number for lane in stage.every_lane if lane not in usable)
        if stage.spare
        else 0
    )


def _make_room(table: Ints, rows: int) -> None:
    """Give a table, of which there is no view, at least so many rows. New ones hold zeros."""
    if rows > len(table):
        table.resize((rows + rows // 4, *table.shape[1:]), refcheck=False)
