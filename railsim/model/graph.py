"""Least paths in a directed graph, searched only as far as needed and in bounded memory."""

import heapq
import math
from functools import cached_property
from typing import Any

import numpy as np

from railsim.model.path import Floats, Ints

TIE = 1e-6  # totals this close are equal: above rounding, and far below any edge's weight
_KEPT_TOTALS = 1_000_000  # of earlier searches, at 8 bytes each
_TINY = 100  # vertices, up to which a search in Python spares importing SciPy's
_SMALL = 2000  # vertices, up to which a whole search costs little more than a short one
_REACHES = (5, 20, 80, math.inf)  # of the searches tried in turn, in mean edge weights


class Graph:
    """Numbered vertices, and edges with weights above zero.

    Of equal paths, the one is taken that reaches each vertex from the lowest number. So the order
    of the edges never matters, nor does any part of the graph that is off the path.
    """

    def __init__(self, size: int, starts: Ints, ends: Ints, weights: Floats) -> None:
        self._size, self._weights = size, weights
        self._starts, self._ends = starts.astype(np.int32), ends.astype(np.int32)
        mean = float(weights.mean()) if len(weights) else 1.0
        self._reaches = [mean * reach for reach in _REACHES] if size > _SMALL else [math.inf]
        self._most_searches = max(1, _KEPT_TOTALS // max(size, 1))
        self._searches: dict[int, tuple[float, Floats]] = {}  # the last used comes last

    def total(self, start: int, end: int) -> float:
        """The weight of the least path; infinite where there is none."""
        return float(self._totals(start, end)[end])

    def totals(self, start: int, limit: float = math.inf) -> Floats:
        """Return the weight of the least path to each vertex. Beyond `limit` it may be infinite."""
        if self._size > _TINY:
            from scipy.sparse.csgraph import dijkstra

            found: Floats = dijkstra(self._matrix, indices=start, limit=limit)
            return found
        first, ends, weights = self._edges_out
        totals, queue = [math.inf] * self._size, [(0.0, start)]
        while queue:
            total, at = heapq.heappop(queue)
            if total < totals[at]:
                totals[at] = total
                for edge in range(first[at], first[at + 1]):
                    heapq.heappush(queue, (total + weights[edge], ends[edge]))
        return np.array(totals)

    def path(self, start: int, end: int) -> list[int] | None:
        """The vertices of the least path, or None where there is none."""
        total = self._totals(start, end).item
        if math.isinf(total(end)):
            return None
        first, sources, weights = self._edges_in
        path = [end]
        while (at := path[-1]) != start:
            most = total(at) + TIE
            edges = range(first[at], first[at + 1])
            path.append(next(sources[e] for e in edges if total(sources[e]) + weights[e] <= most))
        return path[::-1]

    def _totals(self, start: int, end: int) -> Floats:
        """The totals from `start` by a search that has reached `end`, if any can."""
        reached, totals = self._searches.pop(start, (0.0, np.empty(0)))
        for reach in self._reaches:
            if reach > reached and (not reached or math.isinf(totals[end])):
                reached, totals = reach, self.totals(start, reach)
        if len(self._searches) >= self._most_searches:
            del self._searches[next(iter(self._searches))]
        self._searches[start] = reached, totals
        return totals

    @cached_property
    def _edges_in(self) -> tuple[list[int], list[int], list[float]]:
        """Where each vertex's incoming edges begin, and their sources, rising, and weights."""
        return self._edges(self._ends, self._starts)

    @cached_property
    def _edges_out(self) -> tuple[list[int], list[int], list[float]]:
        return self._edges(self._starts, self._ends)

    def _edges(self, here: Any, there: Any) -> tuple[list[int], list[int], list[float]]:
        order = np.lexsort((there, here))
        first = here[order].searchsorted(np.arange(self._size + 1))
        return first.tolist(), there[order].tolist(), self._weights[order].tolist()

    @cached_property
    def _matrix(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self._weights, (self._starts, self._ends)), shape=(self._size,) * 2)
