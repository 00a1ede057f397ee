"""The line as one train meets it."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

LEAST_TUNNEL_M2 = 10.0  # a smaller cross-section is taken for a slip


@dataclass(frozen=True, eq=False)
class Path:
    """Pieces of constant grade, speed limit, curvature and tunnel, in running order."""

    edges_m: Floats  # n + 1 positions, rising
    grade: Floats  # n rises per metre
    speed_ms: Floats  # n limits
    curvature: Floats  # n values of 1 / radius, never negative
    tunnel_m2: Floats | None = None  # n cross-sections, 0 in the open; None: all in the open
    reversals_m: tuple[float, ...] = ()  # where the train stops and changes direction, rising

    @property
    def start_m(self) -> float:
        """The position at which the path begins: 0, unless it is a part of another."""
        return float(self.edges_m[0])

    @property
    def length_m(self) -> float:
        """The position at which the path ends."""
        return float(self.edges_m[-1])

    def time_at_limits_s(self, top_speed_ms: float) -> float:
        """A lower bound of the running time, which leaves out accelerating and braking."""
        return float(np.diff(self.edges_m) @ (1 / np.minimum(self.speed_ms, top_speed_ms)))

    def reversed(self) -> "Path":
        """The other direction: positions mirrored, grades negated, curves as they are."""
        reversals_m = tuple(self.length_m - at_m for at_m in self.reversals_m[::-1])
        pieces = np.arange(len(self.grade))[::-1]
        back = self._of(self.length_m - self.edges_m[::-1], pieces, reversals_m)
        return replace(back, grade=-back.grade)

    def between(self, from_m: float, to_m: float) -> "Path":
        """The part between two positions, which it keeps. The end pieces go on beyond the ends."""
        inner = self.edges_m[1:-1]
        return self._cut(
            np.concatenate(([from_m], inner[(from_m < inner) & (inner < to_m)], [to_m]))
        )

    def limited(self, from_m: float, to_m: float, speed_ms: float) -> "Path":
        """The same path with a limit of at most `speed_ms` between two positions."""
        span = np.clip((from_m, to_m), self.edges_m[0], self.edges_m[-1])
        if span[0] >= span[1]:
            return self
        path = self._cut(np.union1d(self.edges_m, span))
        first, last = path.edges_m.searchsorted(span)
        path.speed_ms[first:last] = np.minimum(path.speed_ms[first:last], speed_ms)
        return path

    def _cut(self, edges_m: Floats) -> "Path":
        """The path with other edges, each piece like the one in which it begins."""
        pieces = self.edges_m[1:-1].searchsorted(edges_m[:-1], "right")
        reversals_m = tuple(at_m for at_m in self.reversals_m if edges_m[0] < at_m < edges_m[-1])
        return self._of(edges_m, pieces, reversals_m)

    def _of(
        self, edges_m: Floats, pieces: NDArray[np.intp], reversals_m: tuple[float, ...]
    ) -> "Path":
        """A path of copies of the chosen pieces."""
        tunnel_m2 = None if self.tunnel_m2 is None else self.tunnel_m2[pieces]
        columns = self.grade[pieces], self.speed_ms[pieces], self.curvature[pieces]
        return Path(edges_m, *columns, tunnel_m2, reversals_m)
