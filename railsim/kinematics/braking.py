"""A train on the braking curve for a stop."""

import math

from railsim.kinematics import descents, physics
from railsim.model.path import Floats


class Braking:
    """It brakes at its usual rate, or as the kernel's `line` says if its brakes run out there."""

    __slots__ = ("_line", "_rate_ms2")

    def __init__(self, rate_ms2: float, line: Floats | None = None) -> None:
        self._rate_ms2, self._line = rate_ms2, line

    def time_s(self, stop_m: float, from_m: float) -> float:
        """The time from passing `from_m` on the curve for a stop at `stop_m` until rest."""
        if from_m >= stop_m:
            return 0.0
        if self._line is not None:
            return float(physics.braking_time(self._line, stop_m, from_m))
        return math.sqrt(2.0 * (stop_m - from_m) / self._rate_ms2)

    def state(self, stop_m: float, left_s: float) -> tuple[float, float]:
        """The position and speed on the curve for a stop, `left_s` before rest."""
        if left_s <= 0.0:
            return stop_m, 0.0
        if self._line is not None:
            return descents.braking_state(self._line, stop_m, left_s)
        v_ms = self._rate_ms2 * left_s
        return stop_m - 0.5 * v_ms * left_s, v_ms
