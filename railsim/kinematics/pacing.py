"""The driver who saves energy: a lower cruising speed, and coasting before any braking."""

import math
from collections.abc import Sequence

import numpy as np

from railsim.kinematics.compiled import compiled, inlined
from railsim.kinematics.course import Course
from railsim.kinematics.kernel import DRIVING, STALLED, append, begin_step, cut_step
from railsim.kinematics.physics import (
    BRAKES,
    END,
    INERTIA,
    LIMIT,
    POSITION,
    REST,
    SPEED,
    START,
    STEP,
    aim_at,
    full_pull,
    lost_at,
    piece_at,
    resistance,
    stalls,
)
from railsim.kinematics.running import Run, Stall, run_course
from railsim.model.path import Floats

CELL_M = 10.0
SLOWEST_MS = 1.0  # the lowest cruising speed, and the speed kept in hand for the top of a climb
GLIDE_SLACK_MS = 0.1  # a coasting train may fall this far under its curve before it takes power

# `pace`: a row for each cell of the path, with speeds at its two ends.
CELL_START, CELL_END, GLIDE_FROM, GLIDE_TO, NEED_FROM, NEED_TO, PACE_SIZE = range(7)


class Pacer:
    """Runs of one course at different paces."""

    def __init__(self, course: Course, stops_m: Sequence[float]) -> None:
        self._course, self._stops_m = course, stops_m
        marks = np.array(sorted([*stops_m, *course.reversals_m, course.length_m]))
        edges = np.concatenate(
            (np.arange(course.start_m, course.length_m, CELL_M), course.line[:, START], marks)
        )
        self._edges_m = np.unique(edges.clip(course.start_m, course.length_m))
        self._next_stop_m = marks[marks.searchsorted(self._edges_m[:-1], "right")]

    def run(self, cruise_ms: float, coast_to: float, cap_ms: float = math.inf) -> Run | Stall:
        """Take no power above `cruise_ms`, and coast down to `coast_to` times it before braking.

        Downhill the train rolls up to the limit or `cap_ms`.
        """
        train, line = self._course.train, self._course.line.copy()
        line[:, LIMIT] = np.minimum(line[:, LIMIT], cap_ms)
        pace = np.empty((len(self._next_stop_m), PACE_SIZE))
        _plan(train, line, self._edges_m, self._next_stop_m, cruise_ms, coast_to, pace)

        def drive(on: Course, x: float, v: float, stop_m: float, trace: Floats) -> tuple[int, int]:
            cell = int(self._edges_m[1:-1].searchsorted(x, "right"))
            return _advance_at_pace(on.train, line, x, v, stop_m, cruise_ms, pace[cell:], trace)

        return run_course(self._course, self._stops_m, drive)


@compiled
def _plan(
    train: Floats,
    line: Floats,
    edges_m: Floats,
    next_stop_m: Floats,
    cruise: float,
    coast_to: float,
    pace: Floats,
) -> None:
    """Fill `pace` with two curves, each integrated backwards from the end.

    From the speed GLIDE, coasting brings the train to where it must brake; it is infinite where
    there is nothing to coast for. With the speed NEED, full power just takes it over the climbs.
    """
    glide = need = 0.0
    for cell in range(len(pace) - 1, -1, -1):
        start_m, end_m = edges_m[cell], edges_m[cell + 1]
        piece, run_m = piece_at(line, start_m), end_m - start_m
        stop_m = next_stop_m[cell]
        aim_m = aim_at(train, line, piece, stop_m, lost_at(train, line, stop_m))
        limit, rest_m = line[piece, LIMIT], min(line[piece, REST], aim_m)
        at_end = min(limit, math.sqrt(2.0 * line[piece, BRAKES] * max(rest_m - end_m, 0.0)))
        at_start = min(limit, math.sqrt(2.0 * line[piece, BRAKES] * (rest_m - start_m)))
        middle_m = start_m + 0.5 * run_m

        glide_to = min(glide, at_end)
        slowing = resistance(train, line, piece, middle_m, glide_to)
        glide = math.sqrt(max(glide_to * glide_to + 2.0 * slowing * run_m, 0.0))
        glide = min(max(glide, coast_to * min(cruise, limit), SLOWEST_MS), at_start)
        coasts = glide < at_start or glide_to < at_end

        need_to = min(max(need, SLOWEST_MS), at_end)
        slowing = resistance(train, line, piece, middle_m, need_to) - full_pull(train, need_to)
        need = math.sqrt(max(need_to * need_to + 2.0 * slowing * run_m, 0.0))

        pace[cell, CELL_START], pace[cell, CELL_END] = start_m, end_m
        pace[cell, GLIDE_FROM], pace[cell, GLIDE_TO] = glide if coasts else math.inf, glide_to
        pace[cell, NEED_FROM], pace[cell, NEED_TO] = need, need_to


@compiled
def _advance_at_pace(
    train: Floats,
    line: Floats,
    x_m: float,
    v_ms: float,
    stop_m: float,
    cruise: float,
    pace: Floats,
    trace: Floats,
) -> tuple[int, int]:
    """Drive as `kernel.advance` does, but at a pace, and with a row for each step.

    The train brakes only for the limits and the stop.
    """
    trace[0, 0], trace[0, 1], trace[0, 2], trace[0, 3] = 0.0, x_m, v_ms, 0.0
    row, cell, piece, gliding = 0, 0, piece_at(line, x_m), True
    step_s, lost_m = train[STEP], lost_at(train, line, stop_m)
    while True:
        status, row, piece, rest_m = begin_step(train, line, piece, stop_m, lost_m, trace, row)
        if status != DRIVING:
            return row + 1, status
        x, v = trace[row, POSITION], trace[row, SPEED]
        limit, edge_m, b = line[piece, LIMIT], line[piece, END], line[piece, BRAKES]
        ahead_m = x + v * step_s
        while ahead_m >= pace[cell, CELL_END] and pace[cell, CELL_END] < stop_m:
            cell += 1
        glide, need = _paces(pace, cell, ahead_m)
        target = max(min(cruise, glide), need)
        slowing, full = resistance(train, line, piece, x, v), full_pull(train, v)
        traction = min(max((min(target, limit) - v) / step_s + slowing, 0.0), full)
        if gliding and v > max(glide - GLIDE_SLACK_MS, need):
            traction = 0.0
        gliding = traction < full and target == glide
        if traction == full and stalls(v, full - slowing):
            return row + 1, STALLED
        time_s, x_next, v_next = cut_step(
            x, v, traction - slowing, step_s, limit, rest_m, b, edge_m
        )
        row = append(trace, row, time_s, x_next, v_next, train[INERTIA] * traction * (x_next - x))


@inlined
def _paces(pace: Floats, cell: int, x: float) -> tuple[float, float]:
    """GLIDE and NEED at `x`."""
    share = (x - pace[cell, CELL_START]) / (pace[cell, CELL_END] - pace[cell, CELL_START])
    share = min(max(share, 0.0), 1.0)
    glide, need = pace[cell, GLIDE_FROM], pace[cell, NEED_FROM]
    if glide < math.inf:
        glide += share * (pace[cell, GLIDE_TO] - glide)
    return max(glide, SLOWEST_MS), need + share * (pace[cell, NEED_TO] - need)
