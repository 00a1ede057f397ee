"""A feed's stations matched to the nodes of a network, by name and by position."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from scipy.spatial import KDTree

from railsim.formats.gtfs.geometry import points
from railsim.formats.gtfs.stations import Station
from railsim.formats.station_names import name_key
from railsim.model.network import Network

SAME_NAME_M = 3000.0
LIKE_NAME_M = 1000.0  # for a name that is part of the other
ANY_NAME_M = 400.0


class Match(NamedTuple):
    """The nodes that may be a station: several only where they are equal in name."""

    nodes: tuple[str, ...]
    by: str  # "name and position", "name" or "position"; without nodes, why there is none
    distance_m: float  # to the first of the nodes, or else to the nearest one; NaN if unknown


def match_stations(stations: Iterable[Station], network: Network) -> dict[str, Match]:
    """Match each station to a node. If two stations claim one, the better match has it."""
    nodes = _Nodes(network)
    stations = list(stations)
    claims = sorted(claim for station in stations for claim in nodes.claims(station))
    matches: dict[str, Match] = {}
    ranks: dict[str, int] = {}
    taken: dict[str, str] = {}
    for rank, gap_m, station, node in claims:
        if node in taken:
            continue
        if station not in matches:
            by = "name" if math.isinf(gap_m) else "name and position" if rank < 2 else "position"
            matches[station] = Match((node,), by, math.nan if math.isinf(gap_m) else gap_m)
            ranks[station], taken[node] = rank, station
        elif rank == ranks[station] == 0:
            matches[station] = matches[station]._replace(nodes=(*matches[station].nodes, node))
            taken[node] = station
    wanted = {station: node for _, _, station, node in reversed(claims)}
    for one in stations:
        if one.node not in matches:
            why = "no node of its name or at its position"
            if node := wanted.get(one.node, ""):
                why = f"the node {node} fits {taken[node]} better"
            matches[one.node] = Match((), why, nodes.nearest_m(one))
    return matches


class _Nodes:
    def __init__(self, network: Network) -> None:
        self._keys = {
            n.name: {name_key(n.name), name_key(n.label or n.name)} for n in network.nodes
        }
        self._called: dict[str, list[str]] = {}
        for node, keys in self._keys.items():
            for key in keys:
                self._called.setdefault(key, []).append(node)
        self._labelled = {node.name for node in network.nodes if node.label}
        self._where = {
            node.name: points(node.lat, node.lon)
            for node in network.nodes
            if node.lat is not None and node.lon is not None
        }
        self._placed = list(self._where)
        self._tree = KDTree(list(self._where.values())) if self._where else None

    def nearest_m(self, station: Station) -> float:
        point = station.point
        return math.nan if point is None or self._tree is None else self._tree.query(point)[0]

    def claims(self, station: Station) -> Iterable[tuple[int, float, str, str]]:
        """Return the nodes that a station may be, each with its rank by name and its distance.

        Rank 0 is the best agreement of names.
        """
        key, point = name_key(station.name), station.point
        called = {*self._called.get(key, ()), *self._called.get(name_key(station.node), ())}
        for node in called:
            known = point is not None and node in self._where
            gap_m = math.dist(point, self._where[node]) if point and known else math.inf
            if not known or gap_m <= SAME_NAME_M:
                yield 0, gap_m, station.node, node
        if point is None or self._tree is None:
            return
        words = set(key.split())
        for index in self._tree.query_ball_point(point, LIKE_NAME_M):
            node = self._placed[index]
            gap_m = math.dist(point, self._where[node])
            others = [set(other.split()) for other in self._keys[node]]
            # A node without a `name`, among others that have one, is a junction or a loop.
            is_station = node in self._labelled or not self._labelled
            if is_station and any(words <= other or other <= words for other in others):
                yield 1, gap_m, station.node, node
            elif gap_m <= ANY_NAME_M:
                yield 2 if is_station else 3, gap_m, station.node, node
