"""When a train passes the marks of its route, and when it must brake for each.

A mark is a signal or a node. A leg runs from the train's present state to its next scheduled
stop, as if every signal on the way were clear.
"""

import math

import numpy as np

from railsim.kinematics.compiled import compiled, inlined
from railsim.kinematics.kernel import NEAR_M, STALLED, advance
from railsim.kinematics.physics import BRAKING, ENERGY, POSITION, SPEED, TIME, braking_time, lost_at
from railsim.model.path import Floats

# Rows of a leg's timings, with a column for each mark: the head reaches it; the train would have
# to begin braking to stop at it; the head passes the mark's clearing point; where that braking
# would begin, and when it would end. Times count from the start of the leg. The last mark is
# stopped at in any case, so its braking rows hold the arrival.
REACH_S, REACH_MS, REACH_J, BRAKE_S, BRAKE_MS, BRAKE_J, CLEAR_S, BRAKE_M, STAND_S = range(9)
TIMING_ROWS = 9
# A state is a row of the kernel's trace, and the next mark of each kind.
_NEXT_REACH, _NEXT_BRAKE, _NEXT_CLEAR, _STATE_SIZE = range(4, 8)

SAME_SPEED_MS = 1e-4


@inlined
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


@inlined
def _note(
    train: Floats,
    line: Floats,
    trace: Floats,
    rows: int,
    marks: Floats,
    clears: Floats,
    state: Floats,
    out: Floats,
) -> None:
    """Write to `out` the times at which a part of the run reaches, brakes for or clears marks."""
    reach, brake = int(state[_NEXT_REACH]), int(state[_NEXT_BRAKE])
    clear, b = int(state[_NEXT_CLEAR]), train[BRAKING]
    next_m = next_rest_m = -math.inf  # rows short of both have nothing to enter
    for row in range(1, rows):
        x = trace[row, POSITION]
        rest = x + trace[row, SPEED] ** 2 / (2.0 * b)
        if x < next_m and rest < next_rest_m:
            continue
        while reach < len(marks) and marks[reach] <= x:
            time_s, out[REACH_MS, reach], energy_j = _time_at(trace, row, marks[reach])
            out[REACH_S, reach] = state[TIME] + time_s
            out[REACH_J, reach] = state[ENERGY] + energy_j
            reach += 1
        here_m, next_rest_m = lost_at(train, line, x), math.inf
        rest -= here_m
        while brake < len(marks):
            lost_m = lost_at(train, line, marks[brake])
            if marks[brake] - lost_m > rest + 2.0 * NEAR_M:
                next_rest_m = marks[brake] - (lost_m - here_m) - 2.0 * NEAR_M
                break
            back = trace[row - 1, POSITION]
            back_rest = back - lost_at(train, line, back) + trace[row - 1, SPEED] ** 2 / (2.0 * b)
            share = (marks[brake] - lost_m - back_rest) / max(rest - back_rest, 1e-12)
            out[BRAKE_M, brake] = from_m = back + min(max(share, 0.0), 1.0) * (x - back)
            time_s, out[BRAKE_MS, brake], energy_j = _time_at(trace, row, from_m)
            out[BRAKE_S, brake] = state[TIME] + time_s
            braking_s = (
                braking_time(line, marks[brake], from_m) if lost_m else out[BRAKE_MS, brake] / b
            )
            out[STAND_S, brake] = out[BRAKE_S, brake] + braking_s
            out[BRAKE_J, brake] = state[ENERGY] + energy_j
            brake += 1
        while clear < len(marks) and clears[clear] <= x:
            out[CLEAR_S, clear] = state[TIME] + _time_at(trace, row, clears[clear])[0]
            clear += 1
        next_m = min(
            marks[reach] if reach < len(marks) else math.inf,
            clears[clear] if clear < len(marks) else math.inf,
        )
    state[_NEXT_REACH], state[_NEXT_BRAKE], state[_NEXT_CLEAR] = reach, brake, clear


@inlined
def _join(free: Floats, mark: int, state: Floats, out: Floats) -> None:
    """Copy the timings of `free` from `mark` on, shifted by the train's lag at that mark."""
    later_s = out[REACH_S, mark] - free[REACH_S, mark]
    more_j = out[REACH_J, mark] - free[REACH_J, mark]
    for row, first in ((REACH_S, _NEXT_REACH), (BRAKE_S, _NEXT_BRAKE)):
        for at in range(int(state[first]), free.shape[1]):
            out[row, at], out[row + 1, at] = free[row, at] + later_s, free[row + 1, at]
            out[row + 2, at] = free[row + 2, at] + more_j
    for at in range(int(state[_NEXT_BRAKE]), free.shape[1]):
        out[BRAKE_M, at], out[STAND_S, at] = free[BRAKE_M, at], free[STAND_S, at] + later_s
    for at in range(int(state[_NEXT_CLEAR]), free.shape[1]):
        out[CLEAR_S, at] = free[CLEAR_S, at] + later_s


@compiled
def drive_to(
    train: Floats,
    line: Floats,
    marks: Floats,
    clears: Floats,
    mark: int,
    cap_ms: float,
    free_from_m: float,
    state: Floats,
    free: Floats,
    trace: Floats,
    out: Floats,
) -> float:
    """Take `state` to a mark, keeping to a cap up to `free_from_m`. The leg ends at the last mark.

    Returns the time at the mark, which is infinite if the train stalls. What it passes is entered
    in `out`, unless that is empty. `free`, unless empty, holds the timings of an earlier run of
    the same leg: once both are at the same speed at a mark, the rest is copied.
    """
    time_s, rows, last = float(state[TIME]), len(trace), len(marks) - 1
    while state[POSITION] < marks[mark] and rows > 1:
        goal = min(int(state[_NEXT_REACH]), mark) if free.size else mark
        capped = state[POSITION] < free_from_m
        until_m, cap = (free_from_m, cap_ms) if capped else (marks[goal], math.inf)
        until_m = max(until_m, state[POSITION] + NEAR_M)
        rows, status = advance(
            train, line, state[POSITION], state[SPEED], marks[last], until_m, cap, trace
        )
        if status == STALLED:
            return math.inf
        if out.size:
            _note(train, line, trace, rows, marks, clears, state, out)
        passed = (
            free.size and trace[0, POSITION] < marks[goal] and goal < state[_NEXT_REACH] <= last
        )
        if passed and abs(out[REACH_MS, goal] - free[REACH_MS, goal]) < SAME_SPEED_MS:
            _join(free, goal, state, out)
            return float(out[REACH_S, last])
        if rows > 1:
            time_s = state[TIME] + _time_at(trace, rows - 1, marks[mark])[0]
        state[TIME] += trace[rows - 1, TIME]
        state[ENERGY] += trace[rows - 1, ENERGY]
        state[POSITION], state[SPEED] = trace[rows - 1, POSITION], trace[rows - 1, SPEED]
    if out.size and mark == last:
        for at in range(min(int(state[_NEXT_REACH]), last), last + 1):
            out[REACH_S, at], out[REACH_J, at] = state[TIME], state[ENERGY]
        for at in range(min(int(state[_NEXT_BRAKE]), last), last + 1):
            out[BRAKE_S, at], out[BRAKE_MS, at], out[BRAKE_J, at] = state[TIME], 0.0, state[ENERGY]
            out[BRAKE_M, at], out[STAND_S, at] = state[POSITION], state[TIME]
    return time_s


def start_state(x_m: float, v_ms: float) -> Floats:
    state = np.zeros(_STATE_SIZE)
    state[POSITION], state[SPEED] = x_m, v_ms
    return state


def braking_time_s(speed_ms: float, braking_ms2: float, to_go_m: float) -> float:
    """Return the time from the start of braking until the head is `to_go_m` short of the stop."""
    return max(speed_ms - math.sqrt(2 * braking_ms2 * max(to_go_m, 0.0)), 0.0) / braking_ms2


def braking_distance_m(speed_ms: float, braking_ms2: float) -> float:
    return speed_ms * speed_ms / (2 * braking_ms2)
