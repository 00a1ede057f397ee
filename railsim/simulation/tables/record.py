"""The dispatcher's log as arrays, from which all tables of trains are made."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from railsim.model.columns import Names
from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.dispatch.log import Log
from railsim.simulation.dispatch.lone_runs import LoneRun, LoneRuns
from railsim.simulation.tables.baseline import behind_s
from railsim.simulation.track.layout import Layout


def spans(first: Ints, count: Ints) -> Ints:
    """`first[i]`, `first[i] + 1`, ... `count[i]` numbers in all, for each i in turn."""
    offsets: Ints = np.repeat(first - (np.cumsum(count) - count), count)
    offsets += np.arange(len(offsets))
    return offsets


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def joined(parts: Iterable[Any], dtype: DTypeLike = float) -> NDArray[Any]:
    """Arrays or lists of numbers, end to end."""
    return np.concatenate([np.empty(0, dtype), *parts])


class Record:
    """The trains are numbered in the order in which they were ready.

    `*_rows` index the log, which has a row for each train and element. `*_plan` index what is
    the same for all trains of a lone run, which has a row for each such run and element.
    `lane` has an index of `lanes` for each train and stage, and a train's begin at `first_visit`.
    `runs` is empty unless the railway has random delays or works.
    """

    def __init__(self, log: Log, layout: Layout, clearance_s: float) -> None:
        self.layout, self.network, self.clearance_s = layout, layout.network, clearance_s
        ready_s = np.array([order.ready_s for order in log.trains], dtype=float)
        numbers = np.array(log.numbers)
        logged = np.lexsort((numbers, ready_s))  # where each train is in the log
        self.orders = [log.trains[at] for at in logged.tolist()]
        self.ready_s = ready_s[logged]
        self.energy_j = np.array(log.energy_j)[logged]
        self.knock_on_s = np.array(log.knock_on_s)[logged]
        self.reserved, self.reached, self.left, self.cleared = (
            times.whole() for times in (log.reserved, log.reached, log.left, log.cleared)
        )
        self._waits = np.array(log.waits).reshape(-1, 7)
        self._train_of = np.full(len(logged) + 1, -1)  # by number; the last stands for no train
        self._train_of[numbers[logged]] = np.arange(len(logged))
        struck = ((self._train_of.item(number), each) for number, each in log.struck.items())
        self.struck = dict(sorted(struck))
        """As in the log, by train."""

        self.plan: Ints = np.array(log.runs)[logged]
        self.runs, self._calls = log.lone_runs.whole, log.lone_runs.calls
        self._read_runs(log.lone_runs, logged)
        self._read_lanes(log, logged)
        self._names = [order.name for order in self.orders]
        self._nodes = [node.name for node in self.network.nodes]

    def _read_runs(self, runs: LoneRuns, logged: Ints) -> None:
        sizes, counts = (
            np.frombuffer(runs.elements, np.int64),
            np.frombuffer(runs.node_counts, np.int64),
        )
        firsts = np.cumsum(sizes) - sizes
        self.first_plan, self.elements = firsts[self.plan], sizes[self.plan]
        self.last_plan = self.first_plan + self.elements - 1
        self.first_rows = _starts(self.elements, logged)
        self.last_rows = self.first_rows + self.elements - 1
        self.place = runs.places.whole(np.int64)
        self.end_m, self.mark_m = runs.end_m.whole(), runs.mark_m.whole()
        self._reached_s: Floats = runs.reached.whole()
        self._left_s: Floats = runs.left.whole()
        self._stand_s, self._due_s = np.frombuffer(runs.stand_s), np.frombuffer(runs.due_s)
        self._tracks = runs.nodes.whole(np.int64) + np.repeat(firsts, counts)
        self._first_track, self._last_plan = np.cumsum(counts) - counts, firsts + sizes - 1
        self._visits = 2 * counts[self.plan] - 1
        self.node_train, self.node_rows, self.node_plan = self._select(self._tracks)
        self.comes_behind_s, self.leaves_behind_s = behind = np.zeros((2, len(self.place)))
        for run, first in zip(self.runs, firsts.tolist(), strict=False):
            if run.booked is not None:
                behind[:, first : first + len(run.end_m)] = behind_s(run, run.booked)

    def _read_lanes(self, log: Log, logged: Ints) -> None:
        self.stages, visits = list(log.lone_runs.stages), self._visits
        self.lanes = [lane for stage in self.stages for lane in stage.every_lane]
        self.lane_places = ints([stage.place for stage in self.stages for _ in stage.every_lane])
        self.track_names = [lane.name for lane in self.lanes]
        index = dict(zip(self.lanes, range(len(self.lanes)), strict=True))
        self.first_visit = np.cumsum(visits) - visits
        self.lane = ints(map(index.__getitem__, log.lanes))[spans(_starts(visits, logged), visits)]

    def _select(self, plans: Ints) -> tuple[Ints, Ints, Ints]:
        """The train, log row and plan row for each time that a train passes these plan rows."""
        first = plans.searchsorted(self.first_plan)
        count = plans.searchsorted(self.last_plan, "right") - first
        plan = plans[spans(first, count)]
        rows = plan + np.repeat(self.first_rows - self.first_plan, count)
        return np.repeat(np.arange(len(count)), count), rows, plan

    def blocks(self) -> tuple[Ints, Ints, Ints]:
        """The train, log row and plan row of each use of a block."""
        return self._select(np.flatnonzero(self.place >= len(self.network.nodes)))

    def run_of(self, train: int) -> LoneRun:
        return self.runs[self.plan.item(train)]

    def trains_where(self, wanted: Iterable[object]) -> list[int]:
        """The trains of those of `runs` that are wanted."""
        flags = np.array([bool(each) for each in wanted], dtype=bool)
        return np.flatnonzero(flags[self.plan]).tolist() if flags.any() else []

    @cached_property
    def node_lane(self) -> Ints:
        """For each passage."""
        return self.lane[(self.lane_places < len(self.network.nodes))[self.lane]]

    @cached_property
    def section_lane(self) -> Ints:
        """For each section of each train."""
        return self.lane[(self.lane_places >= len(self.network.nodes))[self.lane]]

    @cached_property
    def last_node(self) -> Ints:
        """By plan row: that of the latest node's track."""
        return np.repeat(self._tracks, np.diff(self._tracks, append=len(self.place)))

    @cached_property
    def next_node(self) -> Ints:
        """By plan row: that of the next node's track."""
        onward = np.append(self._tracks[1:], self._tracks[-1:])
        return np.repeat(onward, np.diff(self._tracks, append=len(self.place)))

    @cached_property
    def block_number(self) -> Ints:
        """By plan row: from 1 in each section, and 0 in a node."""
        rows, is_block = np.arange(len(self.place)), self.place >= len(self.network.nodes)
        rows -= np.maximum.accumulate(np.where(is_block, 0, rows))
        return rows

    def reached_alone_s(self, plan: Ints) -> Floats:
        """When a lone train on its booked route comes to these plan rows, after being ready."""
        return self._reached_s[plan] - self.comes_behind_s[plan]

    def dwell_alone_s(self, plan: Ints) -> Floats:
        dwell_s = self._left_s[plan] - self._reached_s[plan]
        return np.where(np.isnan(dwell_s), 0.0, dwell_s)

    @cached_property
    def departure_s(self) -> Floats:
        """For each passage."""
        left = self.left[self.node_rows]
        return np.where(np.isnan(left), self.reached[self.node_rows], left)

    @cached_property
    def delay_s(self) -> Floats:
        """For each train, on arrival. One that is early has none."""
        alone_s = self._stand_s[self.plan]
        delay_s: Floats = self.reached[self.last_rows] - self.ready_s - alone_s
        return np.maximum(delay_s, 0.0)

    def arrival_delay_s(self, passages: Ints) -> Floats:
        due_s = self.ready_s[self.node_train[passages]]
        due_s += self.reached_alone_s(self.node_plan[passages])
        delay_s: Floats = self.reached[self.node_rows[passages]] - due_s
        return delay_s

    @cached_property
    def wait_columns(self) -> tuple[Ints, Ints, Floats, Floats, Flags, Ints, Ints]:
        """The fields of the log's waits, by train and time."""
        train = self._train_of[self._waits[:, 0].astype(np.int64)]
        order = np.lexsort((self._waits[:, 2], train))
        _, element, start_s, end_s, stopped, cause, by = self._waits[order].T.copy()
        return (
            train[order],
            element.astype(np.int64),
            start_s,
            end_s,
            stopped > 0,
            cause.astype(np.int64),
            self._train_of[by.astype(np.int64)],
        )

    @cached_property
    def booked_s(self) -> Floats:
        """The timetable's arrivals and departures by plan row, from the first departure."""
        booked = np.full((2, len(self.place)), math.nan)
        for calls, first in zip(self._calls, self._first_track.tolist(), strict=True):
            if calls:
                rows = self._tracks[[first + index for index, _ in calls]]
                times_s = np.array([(c.arrival_s, c.departure_s) for _, c in calls], float)
                booked[:, rows] = times_s.T - (calls[0][1].departure_s or 0.0)
        due = ~np.isnan(self._due_s)  # a last row may have only a departure
        booked[0, self._last_plan[due]] = self._due_s[due]
        return booked

    def named_trains(self, trains: Ints) -> Names:
        return Names(trains, self._names)

    def named_nodes(self, nodes: Ints) -> Names:
        return Names(nodes, self._nodes)

    def nodes_at(self, plan: Ints) -> Names:
        """The names of the nodes in these plan rows."""
        return self.named_nodes(self.place[plan])


def _starts(count: Ints, logged: Ints) -> Ints:
    """Where each train's entries begin in the log, given their number and its place there."""
    in_log = np.empty_like(count)
    in_log[logged] = count
    starts: Ints = (np.cumsum(in_log) - in_log)[logged]
    return starts
