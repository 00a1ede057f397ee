"""A leg is a train's run from where it is to its next scheduled stop, timed by the kernel."""

import math
from bisect import bisect_left, bisect_right
from typing import Final

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from railsim.kinematics.braking import Braking
from railsim.kinematics.course import Course, build_course
from railsim.kinematics.legs import NO_TIMINGS, Cap, time_leg
from railsim.kinematics.running import Stall, run_course
from railsim.kinematics.timings import (
    BRAKE_J,
    BRAKE_M,
    BRAKE_S,
    CLEAR_S,
    REACH_S,
    STAND_S,
    TIMING_ROWS,
)
from railsim.model.errors import Fault, InputError
from railsim.model.path import Floats, Ints
from railsim.model.stock import TrainType
from railsim.model.units import KM
from railsim.simulation.track.layout import Layout, Way
from railsim.simulation.trains.drives import Drive, Span, drive_of
from railsim.simulation.trains.lost_time import Loss, slow_down, times_to_keep

Limits = frozenset[tuple[int, float, float]]
"""(stage, speed, length) of each slow order, and of each node's track that is not the usual one."""

NO_LIMITS: Final[Limits] = frozenset()
_JUST_AHEAD_M: Final = 1e-3
_MOST_COURSES: Final = 64  # kept for one profile


class Leg:
    """The timings of `kinematics.timings`, by element.

    `ask_s` is when the train needs the step after each element.
    """

    __slots__ = (
        "ask_s", "brake_j", "brake_m", "brake_s", "braking", "clear_s", "drive", "end", "reach_s",
        "stand_s",
    )  # fmt: skip

    def __init__(
        self, braking: Braking, table: Floats, drive: Drive, signal_before: Ints | None
    ) -> None:
        cells = vec[float](table.ravel())
        marks = len(cells) // TIMING_ROWS
        self.braking, self.drive, self.end = braking, drive, marks - 1
        self.ask_s = self.brake_s = cells[BRAKE_S * marks : (BRAKE_S + 1) * marks]
        self.brake_m = cells[BRAKE_M * marks : (BRAKE_M + 1) * marks]
        self.brake_j = cells[BRAKE_J * marks : (BRAKE_J + 1) * marks]
        self.clear_s = cells[CLEAR_S * marks : (CLEAR_S + 1) * marks]
        self.reach_s = cells[REACH_S * marks : (REACH_S + 1) * marks]
        self.stand_s = cells[STAND_S * marks : (STAND_S + 1) * marks]
        if signal_before is not None:
            warned_s = table[REACH_S, signal_before[:marks]]
            self.ask_s = vec[float](np.minimum(table[BRAKE_S], warned_s))


NO_LEG: Final = Leg(Braking(1.0), NO_TIMINGS, vec[float](), None)
"""The leg of a train before it starts and after it has arrived."""


class Legs:
    """Times the legs of one run profile, and keeps those that are needed again.

    A timetabled train has many legs, each seldom needed. Of those it keeps only the columns from
    where the train's tail stood.
    """

    def __init__(
        self,
        train_type: TrainType,
        way: Way,
        layout: Layout,
        marks_m: Floats,
        clears_m: Floats,
        leg_end: vec[i64],
        due_s: dict[int, float],
    ) -> None:
        self._train_type, self._way, self._layout = train_type, way, layout
        self._marks_m, self._clears_m, self._leg_end, self._due_s = (
            marks_m,
            clears_m,
            leg_end,
            due_s,
        )
        self.signal_before: Ints | None = None  # with lineside signals
        self._courses: dict[Limits, Course] = {}
        self._kept: dict[tuple[int, int | None, Limits], Leg | tuple[Floats, Drive]] = {}
        self._free: dict[int, Floats] = {}  # a whole leg flat out, by the element where it ends

    def from_rest(
        self, element: int, since_ready_s: float | None, limits: Limits, *, keep: bool
    ) -> Leg:
        """The leg from a stand at `element`. With `keep`, the next train will find it ready."""
        timed = bool(self._due_s) and since_ready_s is not None
        key = element, round((since_ready_s or 0.0) * 1e6) if timed else None, limits
        kept = self._kept.get(key)
        if isinstance(kept, Leg):
            return kept
        if kept is not None:
            table = _whole(kept[0], self._leg_end[element + 1])
            return Leg(self._course(limits).braking, table, kept[1], self.signal_before)
        x_m = self._marks_m.item(element)
        table, drive = self._drive(element, x_m, 0.0, since_ready_s, limits, (), ())
        leg = Leg(self._course(limits).braking, table, drive, self.signal_before)
        free = not (timed or limits or leg.end in self._free)
        if keep or free:
            tail = bisect_left(self._clears_m.data, x_m) if self._due_s else 0
            ahead = table[:, tail:].copy() if tail else table
            if keep:
                self._kept[key] = (ahead, leg.drive) if self._due_s else leg
            if free:
                self._free[leg.end] = ahead
        return leg

    def forget(self) -> None:
        """Let go of the legs and courses that were kept for later trains."""
        self._courses, self._kept, self._free = {}, {}, {}

    def leg(
        self,
        element: int,
        x_m: float,
        v_ms: float,
        since_ready_s: float | None,
        limits: Limits,
        lost: tuple[Loss, ...] = (),
        early: tuple[int, ...] = (),
    ) -> Leg:
        """The leg from (x, v) to the first scheduled stop beyond `element`.

        Without `since_ready_s` it ignores the timetable. It may come `early` to some timed points.
        """
        table, drive = self._drive(element, x_m, v_ms, since_ready_s, limits, lost, early)
        return Leg(self._course(limits).braking, table, drive, self.signal_before)

    def _drive(
        self,
        element: int,
        x_m: float,
        v_ms: float,
        since_ready_s: float | None,
        limits: Limits,
        lost: tuple[Loss, ...],
        early: tuple[int, ...],
    ) -> tuple[Floats, Drive]:
        stop, course = self._leg_end[element + 1], self._course(limits)
        due_s = {}
        booked_s = times_to_keep(lost, self._due_s, self._marks_m) if lost else self._due_s
        if booked_s and since_ready_s is not None:
            first = bisect_right(self._marks_m.data, x_m)
            due_s = {e: due - since_ready_s for e, due in booked_s.items() if first <= e <= stop}
            due_s |= {timed: -math.inf for timed in early if timed in due_s}
        kept = None if limits or due_s else self._free.get(stop)
        free = NO_TIMINGS if kept is None else _whole(kept, stop)
        caps: list[Cap] = []
        table = self._time(course, stop, x_m, v_ms, due_s, free, caps)
        if table is None and due_s:  # running slower cost it the momentum for a climb
            table, caps = self._time(course, stop, x_m, v_ms, {}, NO_TIMINGS), []
        if table is None:
            raise InputError(self._too_heavy(course, limits))
        if lost:
            slow_down(lost, table, self._marks_m, self._clears_m)
        spans: list[Span] = []
        if limits or self._way.slow_nodes:
            tail_m, stop_m = x_m - self._train_type.length_m, self._marks_m.item(stop)
            spans = [s for s in self._spans(limits) if s.end_m > tail_m and s.start_m < stop_m]
        return table, drive_of(x_m, v_ms, caps, spans, lost)

    def can_start(self, element: int) -> bool:
        """Whether the train gets to its next stop from a stand at `element`."""
        course, x_m = self._course(NO_LIMITS), self._marks_m.item(element)
        return self._time(course, self._leg_end[element + 1], x_m, 0.0, {}, NO_TIMINGS) is not None

    def _time(
        self,
        course: Course,
        stop: int,
        x_m: float,
        v_ms: float,
        due: dict[int, float],
        free: Floats,
        caps: list[Cap] | None = None,
    ) -> Floats | None:
        marks_m, clears_m = self._marks_m[: stop + 1], self._clears_m[: stop + 1]
        return time_leg(course, marks_m, clears_m, x_m, v_ms, due, free, caps)

    def _course(self, limits: Limits) -> Course:
        if limits not in self._courses:
            if len(self._courses) >= _MOST_COURSES:
                self._courses.clear()
            path = self._layout.path(self._way.route, self._train_type.kind)
            for start_m, end_m, speed_ms, _ in self._spans(limits):
                path = path.limited(start_m, end_m, speed_ms)
            self._courses[limits] = build_course(self._train_type, path)
        return self._courses[limits]

    def _spans(self, limits: Limits) -> list[Span]:
        """Return the slow orders, and the limits of the train's tracks in the nodes.

        A node's track ends at the node. Without a length, it is as long as the train.
        """
        way, found = self._way, []
        usual = ((stage, way.stages[stage].lanes[0]) for stage in way.slow_nodes)
        spans = {stage: (lane.speed_ms, lane.length_m) for stage, lane in usual}
        spans |= {stage: (speed_ms, length_m) for stage, speed_ms, length_m in limits}
        for stage, (speed_ms, length_m) in spans.items():
            if speed_ms < math.inf:
                end_m = way.end_m.item(way.first[stage + 1] - 1)
                long_m = length_m if length_m < math.inf else self._train_type.length_m
                start_m = end_m - long_m if stage % 2 else way.track_start_m(stage, long_m)
                # A train that sets out from a node feels, all along, what lies just ahead of it.
                sets_out = stage % 2 == 0 and (stage == 0 or stage // 2 in way.reversals)
                found.append(Span(start_m, end_m + sets_out * _JUST_AHEAD_M, speed_ms, stage % 2))
        return found

    def _too_heavy(self, course: Course, limits: Limits) -> Fault:
        route, name = self._way.route, self._train_type.name
        stall = run_course(course, self._marks_m[sorted(set(self._leg_end))].tolist())
        where = f"from {route[0]} to {route[-1]}"
        where += ", under a slow order or a loop's limit" if limits else ""
        if isinstance(stall, Stall):
            return stall.fault(name, f"km {stall.position_m / KM:.3f} {where}")
        return Fault(
            f"Train {name!r} cannot get going again after a stop on its way {where}",
            "Add a locomotive or lighten the train.",
        )


def _whole(kept: Floats, stop: int) -> Floats:
    """The table of a kept leg, in which all that lies behind the train is passed at time 0."""
    behind = stop + 1 - kept.shape[1]
    if not behind:
        return kept
    table = np.zeros((TIMING_ROWS, stop + 1))
    table[:, behind:] = kept
    return table
