"""The driver of Feng et al. (2016), who motors, coasts and brakes within bands."""

from typing import NamedTuple

from railsim.kinematics.compiled import compiled, inlined
from railsim.kinematics.course import Course
from railsim.kinematics.kernel import DRIVING, STALLED, append, begin_step, cut_step
from railsim.kinematics.physics import (
    BRAKES,
    END,
    INERTIA,
    LIMIT,
    POSITION,
    SPEED,
    STEP,
    can_brake,
    full_pull,
    lost_at,
    piece_at,
    resistance,
    stalls,
)
from railsim.kinematics.running import Driver
from railsim.model.path import Floats


class Bands(NamedTuple):
    """The constants of equation 2."""

    coast_ms: float  # C1: this near the limit, power is cut
    brake_ms: float  # C2: this near the limit, the brakes go on
    safety_speed_ms: float  # v0: the speed at which it rolls up to a stop
    stop_margin_m: float  # Cs: braking begins this far before it must


def band_driver(bands: Bands) -> Driver:
    def drive(course: Course, x: float, v: float, stop_m: float, trace: Floats) -> tuple[int, int]:
        return advance_in_bands(course.train, course.line, x, v, stop_m, bands, trace)

    return drive


@inlined
def near_stop(x: float, v: float, rest_m: float, b: float, bands: Bands) -> bool:
    """Return whether the train is within its margin of having to brake: D - d - ds <= Cs.

    The braking distance ds is that from the actual speed, not from the target speed.
    """
    return not can_brake(x + bands.stop_margin_m, v, rest_m, b)


@inlined
def thresholds(limit: float, near: bool, bands: Bands) -> tuple[float, float]:
    """Equation 2: the train motors below the first speed, brakes from the second, else coasts.

    It always motors below half the limit, or half the safety speed, so that it never runs out.
    """
    motor_below = max(limit - bands.coast_ms, 0.5 * limit)
    brake_from = max(limit - bands.brake_ms, 0.5 * limit)
    if near:
        return min(motor_below, 0.5 * bands.safety_speed_ms), min(brake_from, bands.safety_speed_ms)
    return motor_below, brake_from


@inlined
def control(
    v: float,
    full: float,
    slowing: float,
    motor_below: float,
    brake_from: float,
    b: float,
    steps_per_s: float,
) -> tuple[float, float]:
    """Traction and acceleration of equation 4, where the brakes make up a deceleration of `b`.

    Power and brake ease off in a step that would pass the middle of the coasting band. A light
    train or a long step would otherwise jump the band, and waste energy by motoring and braking
    in turn.
    """
    to_middle = (0.5 * (motor_below + brake_from) - v) * steps_per_s
    traction = min(full, max(slowing + to_middle, 0.0)) if v < motor_below else 0.0
    free = traction - slowing
    return traction, min(free, max(-b, to_middle)) if v >= brake_from else free


@compiled
def advance_in_bands(
    train: Floats, line: Floats, x_m: float, v_ms: float, stop_m: float, bands: Bands, trace: Floats
) -> tuple[int, int]:
    """As `kernel.advance`, a row for each step. Its last braking is exactly on to the mark."""
    trace[0, 0], trace[0, 1], trace[0, 2], trace[0, 3] = 0.0, x_m, v_ms, 0.0
    row, piece, lost_m = 0, piece_at(line, x_m), lost_at(train, line, stop_m)
    while True:
        status, row, piece, rest_m = begin_step(train, line, piece, stop_m, lost_m, trace, row)
        if status != DRIVING:
            return row + 1, status
        x, v = trace[row, POSITION], trace[row, SPEED]
        limit, edge_m, b = line[piece, LIMIT], line[piece, END], line[piece, BRAKES]
        motor_below, brake_from = thresholds(limit, near_stop(x, v, rest_m, b, bands), bands)
        slowing = resistance(train, line, piece, x, v)
        traction, acceleration = control(
            v, full_pull(train, v), slowing, motor_below, brake_from, b, 1.0 / train[STEP]
        )
        if v < motor_below and stalls(v, acceleration):
            return row + 1, STALLED
        time_s, x_next, v_next = cut_step(x, v, acceleration, train[STEP], limit, rest_m, b, edge_m)
        row = append(trace, row, time_s, x_next, v_next, train[INERTIA] * traction * (x_next - x))
