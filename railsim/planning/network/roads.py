"""How far a load goes by road."""

import math
from collections.abc import Sequence

from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from railsim.model.network import Network


class Roads:
    """A road is as long as the shortest line, in the first of the networks that joins its ends.

    The scenarios of a comparison share one `Roads`, so that building a railway moves no road.
    """

    def __init__(self, networks: Sequence[Network]) -> None:
        self._networks = networks
        self._from: dict[str, dict[str, float]] = {}

    def length_m(self, origin: str, destination: str) -> float:
        if origin not in self._from:
            found: dict[str, float] = {}
            for network in self._networks:
                found = _shortest_m(network, origin) | found
            self._from[origin] = found
        return self._from[origin][destination]


def _shortest_m(network: Network, origin: str) -> dict[str, float]:
    """To each node that can be reached."""
    index, sections = network.node_index, network.sections
    if origin not in index:
        return {}
    ends = [index[one.start] for one in sections], [index[one.end] for one in sections]
    graph = csr_array(([one.length_m for one in sections], ends), shape=(len(index), len(index)))
    lengths_m = dijkstra(graph, directed=False, indices=index[origin]).tolist()
    return {node: m for node, m in zip(index, lengths_m, strict=True) if math.isfinite(m)}
