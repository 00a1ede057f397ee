"""The dispatcher's log as arrays, from which all tables of trains are made."""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from railsim.model.columns import Names
from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.dispatch.log import Log, LoneRun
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
    """

    def __init__(self, log: Log, layout: Layout, clearance_s: float) -> None:
        self.layout, self.network, self.clearance_s = layout, layout.network, clearance_s
        ready_s = np.array([order.ready_s for order in log.trains], dtype=float)
        numbers = np.frombuffer(log.numbers, np.int64)
        logged = np.lexsort((numbers, ready_s))  # where each train is in the log
        self.orders = [log.trains[at] for at in logged.tolist()]
        self.ready_s = ready_s[logged]
        self.energy_j = np.frombuffer(log.energy_j)[logged]
        self.knock_on_s = np.frombuffer(log.knock_on_s)[logged]
        self.reserved, self.reached, self.left, self.cleared = (
            np.frombuffer(times) for times in (log.reserved, log.reached, log.left, log.cleared)
        )
        self._waits = np.frombuffer(log.waits).reshape(-1, 7)
        self._train_of = np.full(len(logged) + 1, -1)  # by number; the last stands for no train
        self._train_of[numbers[logged]] = np.arange(len(logged))
        struck = ((self._train_of.item(number), each) for number, each in log.struck.items())
        self.struck = dict(sorted(struck))
        """As in the log, by train."""

        plans: dict[LoneRun, int] = {}
        self.plan = ints(plans.setdefault(log.runs[at], len(plans)) for at in logged.tolist())
        self.runs = list(plans)
        self._read_runs(logged)
        self._read_lanes(log, logged)
        self._names = [order.name for order in self.orders]
        self._nodes = [node.name for node in self.network.nodes]

    def _read_runs(self, logged: Ints) -> None:
        runs = self.runs
        sizes = ints(len(run.end_m) for run in runs)
        self._run_plan = firsts = np.cumsum(sizes) - sizes
        self.first_plan, self.elements = firsts[self.plan], sizes[self.plan]
        self.last_plan = self.first_plan + self.elements - 1
        self.first_rows = _starts(self.elements, logged)
        self.last_rows = self.first_rows + self.elements - 1
        self.place = joined((run.places for run in runs), np.int64)
        self.end_m = joined(run.end_m for run in runs)

        is_block = self.place >= len(self.network.nodes)
        tracks = joined((run.nodes for run in runs), np.int64)  # of nodes, and not their routes
        tracks += np.repeat(firsts, ints(len(run.nodes) for run in runs))
        self.node_train, self.node_rows, self.node_plan = self._select(tracks)
        self._blocks = np.flatnonzero(is_block)
        steps, everything = np.diff(tracks, append=len(is_block)), np.arange(len(is_block))
        self.last_node = np.repeat(tracks, steps)
        self.next_node = np.repeat(np.append(tracks[1:], tracks[-1:]), steps)
        self.block_number = everything - np.maximum.accumulate(np.where(is_block, 0, everything))

        self.comes_behind_s, self.leaves_behind_s = behind = np.zeros((2, len(is_block)))
        for run, first in zip(runs, firsts.tolist(), strict=True):
            if run.booked is not None:
                behind[:, first : first + len(run.end_m)] = behind_s(run, run.booked)
        self.reached_alone_s = joined(run.reached for run in runs)
        self.dwell_alone_s = joined(run.left for run in runs) - self.reached_alone_s
        self.dwell_alone_s[np.isnan(self.dwell_alone_s)] = 0.0
        self.reached_alone_s -= self.comes_behind_s

    def _read_lanes(self, log: Log, logged: Ints) -> None:
        ways = {id(run.stages): run.stages for run in self.runs}
        self.stages = list(dict.fromkeys(chain.from_iterable(ways.values())))
        self.lanes = [lane for stage in self.stages for lane in stage.every_lane]
        self.lane_places = ints([stage.place for stage in self.stages for _ in stage.every_lane])
        self.track_names = [lane.name for lane in self.lanes]
        index = dict(zip(self.lanes, range(len(self.lanes)), strict=True))
        visits = ints(len(run.stages) for run in self.runs)[self.plan]
        self.first_visit = np.cumsum(visits) - visits
        self.lane = ints(map(index.__getitem__, log.lanes))[spans(_starts(visits, logged), visits)]
        at_nodes = np.arange(len(self.node_train)) * 2 - self.node_train
        self.node_lane, self.section_lane = self.lane[at_nodes], np.delete(self.lane, at_nodes)

    def _select(self, plans: Ints) -> tuple[Ints, Ints, Ints]:
        """The train, log row and plan row for each time that a train passes these plan rows."""
        first = plans.searchsorted(self.first_plan)
        count = plans.searchsorted(self.last_plan, "right") - first
        plan = plans[spans(first, count)]
        rows = plan + np.repeat(self.first_rows - self.first_plan, count)
        return np.repeat(np.arange(len(count)), count), rows, plan

    def blocks(self) -> tuple[Ints, Ints, Ints]:
        """The train, log row and plan row of each use of a block."""
        return self._select(self._blocks)

    def run_of(self, train: int) -> LoneRun:
        return self.runs[self.plan.item(train)]

    def trains_where(self, wanted: Iterable[object]) -> list[int]:
        """The trains of those of `runs` that are wanted."""
        flags = np.array([bool(each) for each in wanted], dtype=bool)
        return np.flatnonzero(flags[self.plan]).tolist()

    @cached_property
    def departure_s(self) -> Floats:
        """For each passage."""
        left = self.left[self.node_rows]
        return np.where(np.isnan(left), self.reached[self.node_rows], left)

    @cached_property
    def delay_s(self) -> Floats:
        """For each train, on arrival. One that is early has none."""
        alone_s = np.array([(run.booked or run).stand_s for run in self.runs])[self.plan]
        delay_s: Floats = self.reached[self.last_rows] - self.ready_s - alone_s
        return np.maximum(delay_s, 0.0)

    def arrival_delay_s(self, passages: Ints) -> Floats:
        due_s = self.ready_s[self.node_train[passages]]
        due_s += self.reached_alone_s[self.node_plan[passages]]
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
        for run, first in zip(self.runs, self._run_plan.tolist(), strict=True):
            if run.calls:
                rows = first + run.nodes[[index for index, _ in run.calls]]
                times_s = np.array([(c.arrival_s, c.departure_s) for _, c in run.calls], float)
                booked[:, rows] = times_s.T - (run.calls[0][1].departure_s or 0.0)
                if not math.isnan(run.due_s):  # a last row may have only a departure
                    booked[0, first + len(run.end_m) - 1] = run.due_s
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
