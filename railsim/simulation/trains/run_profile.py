"""A run profile: one kind of train on one route with one timetable. Many trains share it."""

import math
from functools import lru_cache
from typing import Final, NamedTuple

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from railsim.kinematics.running import find_stall
from railsim.model.network import Route
from railsim.model.path import Ints, Path
from railsim.model.stock import TrainType
from railsim.model.traffic import Call, DispatchRules
from railsim.simulation.track.layout import Berths, Calls, Layout
from railsim.simulation.trains.legs import NO_LIMITS, Legs

UNTIMED: Final = -math.inf
EARLY_S: Final = 1e-3  # passing a timed point this much before its time is on time

HOME_SIGNAL_M: Final = 1000.0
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
        self.trains, self.restart_s = 0, train_type.restart_s
        self.key = object()  # stands for it in tables that must not keep it alive
        self.lineside = rules.signalling == "lineside"
        self.berths = berths
        self._book(rules.min_dwell_s)
        path = layout.path(route, train_type.kind)
        self.mark_m, too_near = self._marks()
        clears_m = way.end_m + (train_type.length_m + rules.overlap_m)
        self.clear_m = vec[float](clears_m)
        marks_m = np.array(self.mark_m)
        self.legs = Legs(train_type, way, layout, marks_m, clears_m, self.leg_end, self.due_s)
        self.legs.signal_before = self._signals_before() if self.lineside else None

        self.rear = self._rear(0.0)
        """For each element, the first that a train covers if it stands there."""
        self.may_stand = self._holds(too_near, path)
        if rules.overlap_m:
            self.rear = self._rear(rules.overlap_m)
        self.passing_place = _next(
            [way.passing[e] and stands for e, stands in enumerate(self.may_stand)]
        )
        """For each element, the first from it on at which other trains can get past the train."""
        self.step_end = _next(self.may_stand)
        if self.boarding_s <= 0 and berths[0] is None:  # it takes its first track as it leaves
            self.step_end[0] = self.step_end[1]
        self.clearer = self._clearers()
        """For each element, the end of the step that lets the tail clear it."""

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
        stopping = [False] * (self.last + 1)
        for element in self.stops:
            stopping[element] = True
        self.leg_end = _next(stopping)

    def _marks(self) -> tuple[vec[float], list[bool]]:
        """The marks, and which of them are in a node's throat or too near a node to be held at.

        The train must know its track before it comes to the limit of a loop.
        """
        way, length_m = self.way, self.train_type.length_m
        marks_m, too_near = vec[float](way.end_m), [False] * (self.last + 1)
        for stage in range(0, len(way.stages), 2):
            node, first = way.stages[stage], way.first[stage]
            for element in range(first, first + node.size):
                too_near[element] = element != first + node.track_at
            if not stage:
                continue
            limit_m = 0.0
            if node.slow:
                slow = (ln for ln in node.lanes if ln.speed_ms < math.inf)
                limit_m = max(ln.length_m if ln.length_m < math.inf else length_m for ln in slow)
            block = first - 1
            home_m = marks_m[block] - max(max(HOME_SIGNAL_M, length_m), limit_m)
            too_near[block] = home_m <= marks_m[block - 1]
            marks_m[block] = max(home_m, marks_m[block - 1])
            if node.slow:
                from_m = way.track_start_m(stage, limit_m)
                while block >= 0 and marks_m[block] > from_m:
                    too_near[block] = True
                    block -= 1
        return marks_m, too_near

    def _signals_before(self) -> Ints:
        """For each element, the one that ends at the block signal before its own signal."""
        way = self.way
        signals = np.delete(np.arange(self.last + 1), [first - 1 for first in way.first[2::2]])
        before: Ints = signals[np.maximum(way.end_m[signals].searchsorted(way.end_m) - 1, 0)]
        return before

    def _rear(self, overlap_m: float) -> vec[i64]:
        """The first element that a standing train covers. A node that it fits takes in its tail."""
        way, length_m = self.way, self.train_type.length_m
        rear, end_m, first = vec[i64]([0] * (self.last + 1)), vec[float](way.end_m), 0
        for element in range(self.last + 1):
            tail_m = self.mark_m[element] - length_m - overlap_m
            while first < element and (way.fits[element] or end_m[first] <= tail_m):
                first += 1
            rear[element] = first
        return rear

    def _clearers(self) -> vec[i64]:
        clearer, ahead = self.step_end[:], 0
        for element in range(self.last + 1):
            while ahead < self.last and self.rear[ahead] <= element:
                ahead += 1
            clearer[element] = self.step_end[ahead]
        return clearer

    def _holds(self, too_near: list[bool], path: Path) -> list[bool]:
        """Where the train may stand: at signals and nodes, with three exceptions.

        It is not held at a loop on single track that is too short for it, nor half out of a node
        that it fits, nor where it could not start again.
        """
        way, holds, last_inside = self.way, [not near for near in too_near], -1
        for element in range(self.last + 1):
            if way.fits[element]:
                last_inside = element
            elif way.too_short[element] or self.rear[element] <= last_inside:
                holds[element] = False
        if not all(holds[element] for element in self.due_s):
            for element in self._too_much_slack():
                holds[element] = True
        if not _starts_on(self.train_type, path.grade.max(), path.curvature.max()):
            for element in range(self.last):
                holds[element] = holds[element] and self.legs.can_start(element)
        for element in (0, *self.stops):
            holds[element] = True
        return holds

    def _too_much_slack(self) -> list[int]:
        """The timed points where even running slowly is not enough: it has to wait there."""
        early, time_s, start = [], 0.0, 0
        while start < self.last:
            stop = int(self.leg_end[start + 1])
            reach_s = self.legs.from_rest(start, time_s, NO_LIMITS, keep=True).reach_s
            for element in range(start + 1, stop):
                if time_s + reach_s[element] < self.due_s.get(element, UNTIMED) - EARLY_S:
                    early.append(element)
            departure_s, dwell_s = self.stops[stop]
            time_s, start = max(departure_s, time_s + reach_s[stop] + dwell_s), stop
        return early


def least_dwell_s(call: Call, default_s: float) -> float:
    """The dwell that a late train keeps: its own least dwell, else the default or the booked."""
    if call.min_dwell_s is not None:
        return call.min_dwell_s
    if call.departure_s is None or call.arrival_s is None:
        return default_s
    return min(default_s, call.departure_s - call.arrival_s)


def _next(marked: list[bool]) -> vec[i64]:
    """For each element, the first marked one from it on; the last element counts as marked."""
    last = len(marked) - 1
    found = vec[i64]([last] * len(marked))
    for element in range(last - 1, -1, -1):
        found[element] = element if marked[element] else found[element + 1]
    return found


@lru_cache(maxsize=4096)
def _starts_on(train_type: TrainType, grade: float, curvature: float) -> bool:
    """Whether the train gets away from rest on this grade in this curve."""
    worst = Path(np.array([0.0, 200.0]), np.array([grade]), np.array([5.0]), np.array([curvature]))
    return find_stall(train_type, worst) is None
