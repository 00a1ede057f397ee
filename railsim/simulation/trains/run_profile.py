"""A run profile: one kind of train on one route with one timetable. Many trains share it."""

import math
from array import array
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from railsim.kinematics import timings
from railsim.kinematics.running import find_stall
from railsim.model.network import Route
from railsim.model.path import Flags, Ints, Path
from railsim.model.stock import TrainType
from railsim.model.traffic import Call, DispatchRules
from railsim.simulation.track.layout import Berths, Calls, Layout
from railsim.simulation.trains.legs import NO_LIMITS, Legs

UNTIMED = -math.inf
EARLY_S = 1e-3  # passing a timed point this much before its time is on time

HOME_SIGNAL_M = 1000.0
"""Assumed: a home signal stands this far before each node, unless a block signal is nearer."""


class Stop(NamedTuple):
    departure_s: float  # from the first departure; UNTIMED if there is none
    least_dwell_s: float


class RunProfile:
    """Where such a train stops or may be held, and what it covers there.

    Lists are indexed by element. A *step* takes a train from one place where it may be held to
    the next. `mark_m` is where its head stands if its authority ends with an element: at the end
    of a block, at the home signal in the last block, or in the node.
    """

    def __init__(
        self,
        layout: Layout,
        rules: DispatchRules,
        train_type: TrainType,
        route: Route,
        calls: Calls,
        berths: Berths,
    ) -> None:
        self.train_type, self.calls, self.layout = train_type, calls, layout
        self.way = way = layout.way(route, train_type.length_m, calls, berths)
        self.last = len(way.end_m) - 1
        self.trains = 0
        self.lineside = rules.signalling == "lineside"
        self.berths = berths
        self._book(rules.min_dwell_s)
        path = layout.path(route, train_type.kind)
        marks_m, in_approach = self._marks()
        clears_m = way.end_m + (train_type.length_m + rules.overlap_m)
        self.marks_m, self.mark_m = marks_m, cast("memoryview[float]", marks_m.data)
        self.clear_m = clears_m.data
        self.legs = Legs(train_type, way, layout, marks_m, clears_m, self.leg_end, self.due_s)
        self.legs.signal_before = self._signals_before() if self.lineside else None

        rear, straddles = self._rear(marks_m - train_type.length_m)
        if rules.overlap_m:
            rear, _ = self._rear(marks_m - train_type.length_m - rules.overlap_m)
        holds = self._holds(straddles | in_approach, path)
        self.covered = np.where(holds, np.arange(len(holds)) - rear, -1).astype(np.intc)
        self.rear: list[int] = rear.tolist()
        self.may_stand: list[bool] = holds.tolist()
        self.passing_place: list[int] = _next(holds & way.passing).tolist()
        """For each element, the first from it on at which other trains can get past the train."""
        holds[0] = self.boarding_s > 0 or berths[0] is not None
        self.ends = ends = _next(holds)
        self.step_end: list[int] = ends.tolist()
        self.clearer: list[int] = ends[
            np.minimum(rear.searchsorted(np.arange(len(rear)), "right"), self.last)
        ].tolist()
        """For each element, the end of the step that lets the tail clear it."""

    def retire(self) -> None:
        """Take up less memory, now that no train will run like this again."""
        self.legs.forget()
        lists = self.rear, self.passing_place, self.step_end, self.clearer
        self.rear, self.passing_place, self.step_end, self.clearer = (
            cast("list[int]", bytes(each) if self.last < 256 else array("i", each))
            for each in lists
        )

    def _book(self, min_dwell_s: float) -> None:
        """Read the calls, with times counted from the first departure."""
        way, reverse_s = self.way, self.train_type.reverse_s
        nodes = way.nodes
        self.stops = {
            int(nodes[i]): Stop(UNTIMED, max(min_dwell_s, reverse_s)) for i in way.reversals
        }
        self.stops[self.last] = Stop(UNTIMED, 0.0)
        due_s = {}
        self.boarding_s = 0.0
        zero_s = (self.calls[0][1].departure_s or 0.0) if self.calls else 0.0
        for index, call in self.calls:
            element = int(nodes[index])
            arrival_s = UNTIMED if call.arrival_s is None else call.arrival_s - zero_s
            departure_s = UNTIMED if call.departure_s is None else call.departure_s - zero_s
            if element == 0:
                self.boarding_s = 0.0 if arrival_s == UNTIMED else -arrival_s
            elif element == self.last:
                self.stops[element] = Stop(UNTIMED if self.berths[1] else departure_s, 0.0)
                due_s[element] = departure_s if arrival_s == UNTIMED else arrival_s
            elif call.stop or index in way.reversals:
                turning_s = reverse_s if index in way.reversals else 0.0
                dwell_s = max(least_dwell_s(call, min_dwell_s), turning_s)
                self.stops[element] = Stop(departure_s, dwell_s)
                due_s[element] = arrival_s
            else:
                due_s[element] = max(arrival_s, departure_s)
        self.due_s = {element: due for element, due in due_s.items() if due != UNTIMED}
        stopping = np.zeros(self.last + 1, dtype=bool)
        stopping[list(self.stops)] = True
        self.leg_end: list[int] = _next(stopping).tolist()

    def _marks(self) -> tuple[np.ndarray, Flags]:
        """The marks, and which of them are too near a node to be held at.

        The train must know its track before it comes to the limit of a loop.
        """
        way, length_m = self.way, self.train_type.length_m
        blocks = way.last_blocks
        home_m = np.full(len(blocks), max(HOME_SIGNAL_M, length_m))
        marks_m, too_near = way.end_m.copy(), np.ones(self.last + 1, dtype=bool)
        too_near[way.places >= len(self.layout.network.nodes)] = False
        too_near[way.nodes] = False
        limits_m = {}
        for stage in way.slow_nodes:
            if stage:
                slow = (ln for ln in way.stages[stage].lanes if ln.speed_ms < math.inf)
                limit_m = max(ln.length_m if ln.length_m < math.inf else length_m for ln in slow)
                home_m[stage // 2 - 1] = max(home_m[stage // 2 - 1], limit_m)
                limits_m[way.first[stage]] = way.track_start_m(stage, limit_m)
        home_m = marks_m[blocks] - home_m
        too_near[blocks] = home_m <= marks_m[blocks - 1]
        marks_m[blocks] = np.maximum(home_m, marks_m[blocks - 1])
        for node, from_m in limits_m.items():
            too_near[:node] |= marks_m[:node] > from_m
        return marks_m, too_near

    def _signals_before(self) -> Ints:
        """For each element, the one that ends at the block signal before its own signal."""
        way = self.way
        signals = np.flatnonzero(~np.isin(np.arange(self.last + 1), way.last_blocks))
        before: Ints = signals[np.maximum(way.end_m[signals].searchsorted(way.end_m) - 1, 0)]
        return before

    def _rear(self, tails_m: np.ndarray) -> tuple[Ints, Flags]:
        """The first element that a standing train covers, and if that is a node behind its head.

        A node that the train fits takes in its tail.
        """
        way = self.way
        tail = np.minimum(way.end_m.searchsorted(tails_m, "right"), np.arange(self.last + 1))
        inside = np.full(self.last + 1, -1)
        inside[way.nodes[way.fits]] = way.nodes[way.fits]
        latest = np.maximum.accumulate(inside)
        return np.maximum(tail, latest), (tail <= latest) & (inside < 0)

    def _holds(self, barred: Flags, path: Path) -> Flags:
        """Where the train may stand: at signals and nodes, with three exceptions.

        It is not held at a loop on single track that is too short for it, nor half out of a node
        that it fits, nor where it could not start again.
        """
        way = self.way
        holds = ~barred
        holds[way.nodes[1:]] &= way.fits[1:] | ~way.single
        if not holds[list(self.due_s)].all():
            holds |= self._too_much_slack()
        if not _starts_on(self.train_type, path.grade.max(), path.curvature.max()):
            for element in np.flatnonzero(holds[:-1]).tolist():
                holds[element] = self.legs.can_start(element)
        holds[[0, *self.stops]] = True
        return holds

    def _too_much_slack(self) -> Flags:
        """The timed points where even running slowly is not enough: it has to wait there."""
        early = np.zeros(self.last + 1, dtype=bool)
        time_s, start = 0.0, 0
        while start < self.last:
            stop = self.leg_end[start + 1]
            leg = self.legs.from_rest(start, time_s, NO_LIMITS, keep=True)
            reach_s = time_s + leg.table[timings.REACH_S]
            for element in range(start + 1, stop):
                early[element] = reach_s[element] < self.due_s.get(element, UNTIMED) - EARLY_S
            departure_s, dwell_s = self.stops[stop]
            time_s, start = max(departure_s, reach_s[stop] + dwell_s), stop
        return early


def least_dwell_s(call: Call, default_s: float) -> float:
    """The dwell that a late train keeps: its own least dwell, else the default or the booked."""
    if call.min_dwell_s is not None:
        return call.min_dwell_s
    if call.departure_s is None or call.arrival_s is None:
        return default_s
    return min(default_s, call.departure_s - call.arrival_s)


def _next(marked: Flags) -> Ints:
    """For each element, the first marked one from it on; the last element counts as marked."""
    last = len(marked) - 1
    own = np.where(marked, np.arange(len(marked)), last)
    return np.minimum.accumulate(own[::-1])[::-1]


@lru_cache(maxsize=4096)
def _starts_on(train_type: TrainType, grade: float, curvature: float) -> bool:
    """Whether the train gets away from rest on this grade in this curve."""
    worst = Path(np.array([0.0, 200.0]), np.array([grade]), np.array([5.0]), np.array([curvature]))
    return find_stall(train_type, worst) is None
