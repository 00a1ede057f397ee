"""The line as one train meets it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Path:
    """Pieces of constant grade, speed limit and curvature, in running order from position 0."""

    edges_m: Floats  # n + 1 positions, rising
    grade: Floats  # n rises per metre
    speed_ms: Floats  # n limits
    curvature: Floats  # n values of 1 / radius, never negative

    @property
    def length_m(self) -> float:
        return float(self.edges_m[-1])

    def time_at_limits_s(self, top_speed_ms: float) -> float:
        """A lower bound of the running time, which leaves out accelerating and braking."""
        return float(np.diff(self.edges_m) @ (1 / np.minimum(self.speed_ms, top_speed_ms)))

    def reversed(self) -> "Path":
        """The other direction: positions mirrored, grades negated, curves as they are."""
        return Path(
            self.length_m - self.edges_m[::-1],
            -self.grade[::-1],
            self.speed_ms[::-1].copy(),
            self.curvature[::-1].copy(),
        )
