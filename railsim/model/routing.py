"""Fastest and shortest routes through a network."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from railsim.model.network import Link, Network, Route


class LeastRoutes:
    """Routes of least weight over directed links. Of equal routes, the same one is always chosen.

    `ends` has two rows: the number of the node where each link starts, and where it ends.
    """

    def __init__(self, network: Network, ends: NDArray[np.int32], weights: ArrayLike) -> None:
        self._network = network
        self._trees: dict[int, tuple[list[float], list[int]]] = {}
        self._graph = csr_array((weights, tuple(ends)), shape=(len(network.nodes),) * 2)

    def route(self, origin: str, destination: str) -> Route | None:
        """The best route, or None where there is none."""
        index = self._network.node_index
        totals, before = self._tree(index[origin])
        at = index[destination]
        if math.isinf(totals[at]):
            return None
        names = []
        while at >= 0:
            names.append(self._network.nodes[at].name)
            at = before[at]
        return tuple(reversed(names))

    def through(self, nodes: Sequence[str]) -> tuple[Route, tuple[int, ...]] | None:
        """The best route by way of `nodes`, and the place of each of them in it."""
        route, places = [nodes[0]], [0]
        for a, b in pairwise(nodes):
            leg = self.route(a, b)
            if leg is None:
                return None
            route += leg[1:]
            places.append(len(route) - 1)
        return tuple(route), tuple(places)

    def _tree(self, origin: int) -> tuple[list[float], list[int]]:
        if origin not in self._trees:
            totals, before = dijkstra(self._graph, indices=origin, return_predecessors=True)
            self._trees[origin] = totals.tolist(), before.tolist()
        return self._trees[origin]


class Router(LeastRoutes):
    """Fastest routes for trains of one top speed, each section timed at its speed limits.

    `closed` lists (from, to) pairs that may not be used in that direction.
    """

    def __init__(
        self,
        network: Network,
        top_speed_ms: float = math.inf,
        closed: Collection[Link] = (),
    ) -> None:
        starts, ends, times = [], [], []
        for section in network.sections:
            time_s = section.path.time_at_limits_s(top_speed_ms)
            for a, b in ((section.start, section.end), (section.end, section.start)):
                if (a, b) not in closed:
                    starts.append(network.node_index[a])
                    ends.append(network.node_index[b])
                    times.append(time_s)
        super().__init__(network, np.array([starts, ends], dtype=np.int32), times)

    def time_s(self, origin: str, destination: str) -> float:
        """The time at the limits, to rank routes by; infinite where there is no route."""
        index = self._network.node_index
        return self._tree(index[origin])[0][index[destination]]
