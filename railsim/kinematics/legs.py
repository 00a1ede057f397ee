"""The timings of a whole leg, with slack spent by running slower."""

import math
from typing import Final

import numpy as np

from railsim.kinematics.course import Course
from railsim.kinematics.physics import POSITION, TIME, TRACE_SIZE
from railsim.kinematics.timings import CLEAR_S, TIMING_ROWS, drive_to, start_state
from railsim.model.path import Floats

NO_TIMINGS: Final = np.empty((0, 0))
SLOWEST_MS: Final = 0.5  # slack that would need a lower speed is spent standing
ON_TIME_S: Final = 0.02  # a booked time is met no more than this late

Cap = tuple[float, float, float]
"""From one position to another the train keeps to a speed, in order to spend slack."""

_RUN_UPS: Final = (0.0, 0.125, 0.25, 0.5)  # shares of the way over which to try regaining speed
_ITERATIONS: Final = 30
_TRACE_ROWS: Final = 512


def time_leg(
    course: Course,
    marks: Floats,
    clears: Floats,
    x_m: float,
    v_ms: float,
    due_s: dict[int, float],
    free: Floats,
    caps: list[Cap] | None = None,
) -> Floats | None:
    """The timings from (x, v) to a stop on the last mark, or None if the train cannot get there.

    That is where it stalls, or where its brakes cannot hold it.
    `clears` holds for each mark the position of the head that CLEAR_S times. Neither may fall.
    It reaches no mark before its time in `due_s`, where running slower can see to that.
    `free` is as in `drive_to`, and must be NO_TIMINGS for a timed leg.
    The speeds that it keeps to for that are added to `caps`.
    """
    if course.runaway_m < marks[-1]:
        return None
    out = np.zeros((TIMING_ROWS, len(marks)))
    out[CLEAR_S] = math.inf
    trace = np.empty((_TRACE_ROWS, TRACE_SIZE))
    state = start_state(x_m, v_ms)
    booked = [*due_s.items(), (len(marks) - 1, -math.inf)]
    train, line = course.train, course.line
    soonest_s: float | None = None
    for index, (mark, time_s) in enumerate(booked):
        cap_ms, free_m, known_s, soonest_s = math.inf, -math.inf, soonest_s, None
        if time_s > state.item(TIME) and marks.item(mark) > state.item(POSITION):
            slack = _Slack(course, marks, trace, state, mark, time_s)
            if (known_s or slack.flat_out_s()) < time_s:
                cap_ms, free_m, soonest_s = slack.spend(*booked[index + 1])
                if caps is not None:
                    caps.append((state.item(POSITION), free_m, cap_ms))
        time_s = drive_to(train, line, marks, clears, mark, cap_ms, free_m, state, free, trace, out)
        if time_s == math.inf:
            return None
    return out


class _Slack:
    """The way from a state to the next mark with a booked time."""

    def __init__(
        self, course: Course, marks: Floats, trace: Floats, state: Floats, mark: int, due_s: float
    ) -> None:
        self._course, self._marks, self._trace = course, marks, trace
        self._state, self._mark, self._due_s = state, mark, due_s
        self._run_m = marks.item(mark) - state.item(POSITION)
        self._tried = state  # where the last trial has left the train

    def flat_out_s(self) -> float:
        """When the train gets to the mark without a cap."""
        return self._drive(self._state, self._mark)

    def spend(self, next_mark: int, next_due_s: float) -> tuple[float, float, float | None]:
        """Find a speed cap that meets the booked time, and lift it early if the next is tight.

        Returns the cap, the position from which the train runs free of it, and the soonest time at
        the next mark if that has a booked one.
        """
        for share in _RUN_UPS:
            free_from_m = self._marks.item(self._mark) - share * self._run_m
            cap_ms = self._cap_ms(free_from_m)
            if next_due_s == -math.inf:
                return cap_ms, free_from_m, None
            soonest_s = self._drive(self._tried, next_mark)
            if soonest_s <= next_due_s:
                break
        return cap_ms, free_from_m, soonest_s

    def _cap_ms(self, free_from_m: float) -> float:
        """Return the speed cap that meets the booked time, by a guarded secant search.

        It searches on the pace in s/m, in which the time is nearly linear.

        The last trial is with the cap that it returns.
        """
        aim_s = self._due_s + ON_TIME_S / 2
        early, late, late_s = 0.0, math.inf, math.inf
        pace, last_pace, last_s = (aim_s - self._state.item(TIME)) / self._run_m, 0.0, math.inf
        for _ in range(_ITERATIONS):
            pace = min(pace, 1 / SLOWEST_MS)
            time_s = self._drive(self._state, self._mark, 1 / pace, free_from_m)
            if abs(time_s - aim_s) <= ON_TIME_S / 2 or (time_s < aim_s and pace * SLOWEST_MS >= 1):
                return 1 / pace
            if time_s < aim_s:
                early = pace
            else:
                late, late_s = pace, time_s
            known = last_s < math.inf and pace != last_pace
            slope = (time_s - last_s) / (pace - last_pace) if known else self._run_m
            last_pace, last_s = pace, time_s
            pace += (aim_s - time_s) / slope if 0 < slope < math.inf else math.inf
            if not early < pace < late:
                pace = (early + late) / 2 if late < math.inf else 2 * early
        cap_ms = 1 / late if late_s < aim_s + 1 else math.inf  # slower, it would stall on a climb
        self._drive(self._state, self._mark, cap_ms, free_from_m)
        return cap_ms

    def _drive(
        self, state: Floats, mark: int, cap_ms: float = math.inf, free_m: float = -math.inf
    ) -> float:
        """The time at which a trial from a state gets to a mark."""
        train, line, marks, none = self._course.train, self._course.line, self._marks, NO_TIMINGS
        self._tried = state = state.copy()
        return drive_to(
            train, line, marks, marks, mark, cap_ms, free_m, state, none, self._trace, none
        )
