"""The equations of motion of Feng et al. (2016), and the layout of the kernel's arrays.

Forces are divided by the train's inertial mass, so all are in m/s². Every driver, the lanes of
a sweep and the formulas of other packages use these functions.
"""

import math
from typing import TypeVar

from railsim.kinematics.compiled import inlined, inner
from railsim.model.path import Floats

Value = TypeVar("Value", float, Floats)

STEP_S = 0.1

# A train has stalled when it is slower than this and gains no more than that at full power.
CRAWL_MS = 0.25
LEAST_GAIN_MS2 = 1e-4

# `train`: these fields, then four for each range of speed, by rising speed.
INERTIA, BRAKING, STEP, BUILD_UP, DRAG_A, DRAG_B, DRAG_C, DRAG_AT_REST, FIRST_RANGE = range(9)
UP_TO, PULL_FLAT, PULL_SLOPE, PULL_POWER, RANGE_SIZE = range(5)

# `line`: a row for each piece, by the position of the train's head. Grades and curves resist with
# TRACK + TRACK_SLOPE (x - START), and tunnels with AIR v². The train decelerates at BRAKES, which
# is its BRAKING unless a descent leaves less. Braking for the limits ahead follows the parabola of
# BRAKES that ends at REST. LOST is the braking distance lost to descents before START: counted in
# x - LOST, every braking curve is the parabola of BRAKING.
START, END, LIMIT, REST, TRACK, TRACK_SLOPE, AIR, BRAKES, LOST, LINE_SIZE = range(10)

# `trace`: a row for each step.
TIME, POSITION, SPEED, ENERGY, TRACE_SIZE = range(5)


@inlined
def pull(v: float, flat: float, slope: float, power: float) -> float:
    """Return the full traction, F or P / v of equation 2, within one range of speed."""
    return flat + slope * v + (power / v if power > 0.0 else 0.0)


@inlined
def drag(v: Value, a: float, b: float, c: float) -> Value:
    """Running resistance, equation 3."""
    return a + (b + c * v) * v


@inlined
def move(x: float, v: float, acceleration: float, step_s: float) -> tuple[float, float]:
    """Position and speed after a step, equations 4 and 5. It is run at its mean speed."""
    after = v + acceleration * step_s
    return x + (v + after) * (0.5 * step_s), after


@inlined
def can_brake(x: float, v: float, rest_m: float, braking: float) -> bool:
    """Whether the train is under the braking curve that ends at `rest_m`."""
    return v * v < 2.0 * braking * (rest_m - x)


@inlined
def stalls(v: float, acceleration: float) -> bool:
    """Whether a train at full power is going nowhere."""
    return (v < CRAWL_MS) & (acceleration < LEAST_GAIN_MS2)


@inlined
def range_at(train: Floats, v: float) -> int:
    """Where in `train` the range of speed begins that holds `v`."""
    low, high = 0, (len(train) - FIRST_RANGE) // RANGE_SIZE - 1
    while low < high:
        middle = (low + high) >> 1
        if v < train[FIRST_RANGE + middle * RANGE_SIZE + UP_TO]:
            high = middle
        else:
            low = middle + 1
    return FIRST_RANGE + low * RANGE_SIZE


@inlined
def piece_at(line: Floats, x: float) -> int:
    """The piece under the head. The first and last reach beyond the ends of the path."""
    low, high = 0, len(line) - 1
    while low < high:
        middle = (low + high) >> 1
        if x < line[middle, END]:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def full_pull(train: Floats, v: float) -> float:
    at = range_at(train, v)
    return pull(v, train[at + PULL_FLAT], train[at + PULL_SLOPE], train[at + PULL_POWER])


@inlined
def own_drag(train: Floats, v: float) -> float:
    """Return the train's own resistance, moving or at rest: equation 3 without the track."""
    if v > 0.0:
        return drag(v, train[DRAG_A], train[DRAG_B], train[DRAG_C])
    return train[DRAG_AT_REST]  # type: ignore[no-any-return]


@inlined
def track_drag(line: Floats, piece: int, x: float) -> float:
    """The resistance of grades and curves, f^a of equation 3."""
    along = x - line[piece, START]
    return line[piece, TRACK] + line[piece, TRACK_SLOPE] * along  # type: ignore[no-any-return]


@inlined
def resistance(train: Floats, line: Floats, piece: int, x: float, v: float) -> float:
    """All that slows the train: its own resistance, tunnels, grades and curves."""
    air: float = line[piece, AIR] * v * v
    return own_drag(train, v) + air + track_drag(line, piece, x)


@inlined
def lost_at(train: Floats, line: Floats, x: float) -> float:
    """Return the column LOST at any position; 0 for a stop at infinity, which needs no braking."""
    if (line[-1, LOST] == 0.0 and line[-1, BRAKES] == train[BRAKING]) or x == math.inf:
        return 0.0
    piece = piece_at(line, x)
    share = 1.0 - line[piece, BRAKES] / train[BRAKING]
    return line[piece, LOST] + share * (x - line[piece, START])  # type: ignore[no-any-return]


@inlined
def aim_at(train: Floats, line: Floats, piece: int, stop_m: float, lost_m: float) -> float:
    """Return the end of the parabola along which the train brakes over a piece for a stop.

    `lost_m` is the column LOST at that stop.
    """
    if lost_m == 0.0 or stop_m <= line[piece, END]:
        return stop_m
    level_m = stop_m - line[piece, START] - (lost_m - line[piece, LOST])
    return line[piece, START] + level_m * train[BRAKING] / line[piece, BRAKES]  # type: ignore[no-any-return]


@inner
def braking_time(line: Floats, stop_m: float, from_m: float) -> float:
    """The time along the braking curve for a stop, from a position short of it."""
    piece, x, v, time_s = piece_at(line, stop_m), stop_m, 0.0, 0.0
    while x > from_m:
        back = line[piece, START] if piece and line[piece, START] > from_m else from_m
        faster = math.sqrt(v * v + 2.0 * line[piece, BRAKES] * (x - back))
        time_s += (faster - v) / line[piece, BRAKES]
        piece, x, v = piece - 1, back, faster
    return time_s
