"""When a train passes the marks of its route, and when it must brake for each.

A mark is a signal or a node. A leg runs from the train's present state to its next scheduled
stop, as if every signal on the way were clear.
"""

import math

import numpy as np

from railsim.kinematics.compiled import compiled, jitable
from railsim.kinematics.kernel import FULL, STALLED, advance
from railsim.kinematics.physics import BRAKING, ENERGY, POSITION, SPEED, TIME, TRACE_SIZE
from railsim.model.path import Floats

# Rows of a leg's timings, with a column for each mark: the head reaches it; the train would have
# to begin braking to stop at it; the tail clears it. Times count from the start of the leg.
REACH_S, REACH_MS, REACH_J, BRAKE_S, BRAKE_MS, BRAKE_J, CLEAR_S, TIMING_ROWS = range(8)
# The state of the train, and the next mark to be reached, braked for and cleared.
_NEXT_REACH, _NEXT_BRAKE, _NEXT_CLEAR, _STATE_SIZE = range(4, 8)

SLOWEST_MS = 0.5  # slack that would need a lower speed is spent standing
ON_TIME_S = 0.02  # a booked time is met no more than this late
SAME_SPEED_MS = 1e-4
_ITERATIONS = 30
_TRACE_ROWS = 512


@jitable
def _time_at(trace: Floats, row: int, x_m: float) -> tuple[float, float, float]:
    """Time, speed and energy at a position between `row` and the row before it."""
    x, v, next_v = trace[row - 1, POSITION], trace[row - 1, SPEED], trace[row, SPEED]
    share = min(max((x_m - x) / max(trace[row, POSITION] - x, 1e-12), 0.0), 1.0)
    speed = math.sqrt(v * v + share * (next_v * next_v - v * v))
    of_time = share * (v + next_v) / (v + speed) if v + speed > 0.0 else 0.0
    time_s, energy_j = trace[row - 1, TIME], trace[row - 1, ENERGY]
    return (
        time_s + of_time * (trace[row, TIME] - time_s),
        speed,
        energy_j + share * (trace[row, ENERGY] - energy_j),
    )


@compiled
def _note(
    trace: Floats, rows: int, marks: Floats, length_m: float, b: float, state: Floats, out: Floats
) -> None:
    """Enter the marks that a stretch of the run reaches, brakes for or clears."""
    reach, brake = int(state[_NEXT_REACH]), int(state[_NEXT_BRAKE])
    clear = int(state[_NEXT_CLEAR])
    for row in range(1, rows):
        x = trace[row, POSITION]
        while reach < len(marks) and marks[reach] <= x:
            time_s, out[REACH_MS, reach], energy_j = _time_at(trace, row, marks[reach])
            out[REACH_S, reach] = state[TIME] + time_s
            out[REACH_J, reach] = state[ENERGY] + energy_j
            reach += 1
        rest = x + trace[row, SPEED] ** 2 / (2.0 * b)
        while brake < len(marks) and marks[brake] <= rest:
            back = trace[row - 1, POSITION]
            back_rest = back + trace[row - 1, SPEED] ** 2 / (2.0 * b)
            share = (marks[brake] - back_rest) / max(rest - back_rest, 1e-12)
            time_s, out[BRAKE_MS, brake], energy_j = _time_at(trace, row, back + share * (x - back))
            out[BRAKE_S, brake] = state[TIME] + time_s
            out[BRAKE_J, brake] = state[ENERGY] + energy_j
            brake += 1
        while clear < len(marks) and marks[clear] + length_m <= x:
            out[CLEAR_S, clear] = state[TIME] + _time_at(trace, row, marks[clear] + length_m)[0]
            clear += 1
    state[_NEXT_REACH], state[_NEXT_BRAKE], state[_NEXT_CLEAR] = reach, brake, clear


@jitable
def _carry(trace: Floats, rows: int, state: Floats) -> None:
    state[TIME] += trace[rows - 1, TIME]
    state[ENERGY] += trace[rows - 1, ENERGY]
    state[POSITION], state[SPEED] = trace[rows - 1, POSITION], trace[rows - 1, SPEED]


@compiled
def _trial(
    train: Floats,
    line: Floats,
    state: Floats,
    stop_m: float,
    mark_m: float,
    cap_ms: float,
    free_from_m: float,
    trace: Floats,
) -> tuple[float, Floats]:
    """The time at a mark, keeping to a cap up to `free_from_m`; infinite if the train stalls."""
    state = state.copy()
    while True:
        capped = state[POSITION] < free_from_m
        until_m, cap = (free_from_m, cap_ms) if capped else (mark_m, math.inf)
        rows, status = advance(
            train, line, state[POSITION], state[SPEED], stop_m, until_m, cap, trace
        )
        time_s = state[TIME] + (_time_at(trace, rows - 1, mark_m)[0] if rows > 1 else 0.0)
        _carry(trace, rows, state)
        if status == STALLED:
            return math.inf, state
        if state[POSITION] >= mark_m or rows == 1:
            return time_s, state


@compiled
def _cap_for(
    train: Floats,
    line: Floats,
    state: Floats,
    stop_m: float,
    mark_m: float,
    due_s: float,
    free_from_m: float,
    trace: Floats,
) -> float:
    """The speed that brings the train to a mark on time, by a guarded secant on its inverse."""
    run_m, aim_s = free_from_m - state[POSITION], due_s + ON_TIME_S / 2
    early, late = 0.0, math.inf  # paces, in s/m
    pace = (aim_s - state[TIME]) / (mark_m - state[POSITION])
    last_pace, last_s, late_s = 0.0, math.inf, math.inf
    for _ in range(_ITERATIONS):
        pace = min(pace, 1.0 / SLOWEST_MS)
        time_s = _trial(train, line, state, stop_m, mark_m, 1.0 / pace, free_from_m, trace)[0]
        if abs(time_s - aim_s) <= ON_TIME_S / 2 or (time_s < aim_s and pace * SLOWEST_MS >= 1.0):
            return float(1.0 / pace)
        if time_s < aim_s:
            early = pace
        else:
            late, late_s = pace, time_s
        slope = (time_s - last_s) / (pace - last_pace) if last_s < math.inf else run_m
        last_pace, last_s = pace, time_s
        pace += (aim_s - time_s) / slope if 0.0 < slope < math.inf else math.inf
        if not early < pace < late:
            pace = (early + late) / 2 if late < math.inf else 2.0 * early
    return 1.0 / late if late_s < aim_s + 1.0 else math.inf


@compiled
def _spend_slack(
    train: Floats,
    line: Floats,
    state: Floats,
    marks: Floats,
    due_s: Floats,
    mark: int,
    trace: Floats,
) -> tuple[float, float]:
    """A cap that meets the booked time at `mark`, and where to drop it so as to meet the next."""
    stop_m, mark_m = marks[-1], marks[mark]
    if _trial(train, line, state, stop_m, mark_m, math.inf, mark_m, trace)[0] >= due_s[mark]:
        return math.inf, mark_m
    then = mark + 1
    while then < len(marks) and due_s[then] == -math.inf:
        then += 1
    cap, free_from_m = math.inf, mark_m
    for share in (0.0, 0.125, 0.25, 0.5):
        free_from_m = mark_m - share * (mark_m - state[POSITION])
        cap = _cap_for(train, line, state, stop_m, mark_m, due_s[mark], free_from_m, trace)
        if then == len(marks):
            break
        there = _trial(train, line, state, stop_m, mark_m, cap, free_from_m, trace)[1]
        next_m = marks[then]
        if _trial(train, line, there, stop_m, next_m, math.inf, next_m, trace)[0] <= due_s[then]:
            break
    return cap, free_from_m


@jitable
def _join(free: Floats, mark: int, state: Floats, out: Floats) -> None:
    """From `mark` on the train runs as in `free`, only later."""
    later_s = out[REACH_S, mark] - free[REACH_S, mark]
    more_j = out[REACH_J, mark] - free[REACH_J, mark]
    for row, first in ((REACH_S, _NEXT_REACH), (BRAKE_S, _NEXT_BRAKE)):
        for at in range(int(state[first]), free.shape[1]):
            out[row, at], out[row + 1, at] = free[row, at] + later_s, free[row + 1, at]
            out[row + 2, at] = free[row + 2, at] + more_j
    for at in range(int(state[_NEXT_CLEAR]), free.shape[1]):
        out[CLEAR_S, at] = free[CLEAR_S, at] + later_s


@compiled
def time_leg(
    train: Floats,
    line: Floats,
    marks: Floats,
    length_m: float,
    x_m: float,
    v_ms: float,
    due_s: Floats,
    free: Floats,
) -> tuple[Floats, bool]:
    """The timings of a leg that ends at rest on the last mark, and whether the train gets there.

    The train runs slower so as not to reach a mark before `due_s` (minus infinity: untimed; empty:
    all are). `free`, unless empty, holds the timings of an earlier run of the same untimed leg:
    once both are at the same speed, the rest is copied.
    """
    out = np.zeros((TIMING_ROWS, len(marks)))
    trace = np.empty((_TRACE_ROWS, TRACE_SIZE))
    state = np.zeros(_STATE_SIZE)
    state[POSITION], state[SPEED] = x_m, v_ms
    for mark in range(len(marks)):
        out[CLEAR_S, mark] = math.inf
    for mark in range(len(marks)):
        last, timed = mark == len(marks) - 1, len(due_s) > 0 and due_s[mark] > -math.inf
        if marks[mark] <= state[POSITION] or not (last or timed or free.size):
            continue
        cap, free_from_m = math.inf, marks[mark]
        if timed:
            cap, free_from_m = _spend_slack(train, line, state, marks, due_s, mark, trace)
        rows, status = 2, FULL
        while state[POSITION] < marks[mark] and rows > 1:
            capped = state[POSITION] < free_from_m
            until_m, limit = (free_from_m, cap) if capped else (marks[mark], math.inf)
            rows, status = advance(
                train, line, state[POSITION], state[SPEED], marks[-1], until_m, limit, trace
            )
            if status == STALLED:
                return out, False
            _note(trace, rows, marks, length_m, train[BRAKING], state, out)
            _carry(trace, rows, state)
        if (
            free.size
            and not last
            and abs(out[REACH_MS, mark] - free[REACH_MS, mark]) < SAME_SPEED_MS
        ):
            _join(free, mark, state, out)
            break
    if state[POSITION] >= marks[-1] - 1e-3:
        for mark in range(int(state[_NEXT_REACH]), len(marks)):
            out[REACH_S, mark], out[REACH_J, mark] = state[TIME], state[ENERGY]
    out[BRAKE_S, -1], out[BRAKE_MS, -1], out[BRAKE_J, -1] = out[REACH_S, -1], 0.0, out[REACH_J, -1]
    return out, True


def braking_time_s(speed_ms: float, braking_ms2: float, to_go_m: float) -> float:
    """From the start of braking for a stop until the head is `to_go_m` short of it."""
    return max(speed_ms - math.sqrt(2 * braking_ms2 * max(to_go_m, 0.0)), 0.0) / braking_ms2


def braking_distance_m(speed_ms: float, braking_ms2: float) -> float:
    return speed_ms * speed_ms / (2 * braking_ms2)
