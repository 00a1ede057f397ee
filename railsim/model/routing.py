"""Fastest and shortest routes through a network, for the trains that may take them."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from railsim.model.graph import TIE, Graph
from railsim.model.network import LENGTH_TOLERANCE_M, Link, Network, Route
from railsim.model.path import Flags, Floats, Ints
from railsim.model.stock import TrainType

REVERSAL_S = 600.0  # assumed: what a route is charged for a reversal, besides the type's reverse_s

Itinerary = tuple[Route, tuple[int, ...]]
"""A route, and the index in it of each node that was asked for."""


@dataclass(frozen=True)
class Runner:
    """All that the choice of a route depends on in a train. By default, any train at all."""

    top_speed_ms: float = math.inf
    train_type: str | None = None
    length_m: float = 0.0  # or any other length that the same tracks hold
    reverse_s: float = 0.0

    @classmethod
    def of(cls, train: TrainType, network: Network) -> Self:
        """Return a train's runner, which trains that the network treats alike have in common."""
        lengths_m = network.track_lengths_m
        too_short = bisect_left(lengths_m, train.length_m - LENGTH_TOLERANCE_M)
        return cls(
            train.top_speed_ms,
            train.kind if train.kind in network.limited_types else None,
            lengths_m[too_short] if too_short else 0.0,
            train.reverse_s if network.restricts_moves else 0.0,
        )


class Links:
    """Sections by direction, with their lengths and times. By default, all of a network's."""

    def __init__(self, network: Network, links: Sequence[Link] | None = None) -> None:
        self.network = network
        self.links = list(network.section_index if links is None else links)
        self.names = sorted(network.node_index)  # so that ties go by name, and not by row
        self.number = {name: number for number, name in enumerate(self.names)}
        self._sections = [network.section(*link) for link in self.links]
        self._times_s: dict[tuple[float, str | None], Floats] = {}
        self._shortest: LeastRoutes | None = None

    @cached_property
    def ends(self) -> Ints:
        """Two rows: the number of the node where each link starts, and where it ends."""
        numbers = [[self.number[link[end]] for link in self.links] for end in (0, 1)]
        return np.array(numbers, dtype=np.int64)

    @cached_property
    def lengths_m(self) -> Floats:
        return np.array([section.length_m for section in self._sections])

    def times_s(self, runner: Runner) -> Floats:
        """The time over each link at its speed limits; infinite where it is barred."""
        key = top_speed_ms, kind = runner.top_speed_ms, runner.train_type
        if key not in self._times_s:
            entered = zip(self._sections, self.links, strict=True)
            times_s = [one.time_at_limits_s(link[0], top_speed_ms, kind) for one, link in entered]
            self._times_s[key] = np.array(times_s)
        return self._times_s[key]

    def shortest(self) -> "LeastRoutes":
        """The shortest routes, whatever is barred or laid out at nodes. Totals are metres."""
        if self._shortest is None:
            self._shortest = LeastRoutes(self, self.lengths_m)
        return self._shortest

    def detour(
        self, via: Sequence[str], open_: Flags, runner: Runner, longest_m: float
    ) -> Itinerary | None:
        """Return a route over the open links by way of `via`, or None.

        It is the fastest or, if that is too long, the shortest. None if that is too long as well.
        """
        times_s = self.times_s(runner)
        usable = open_ & np.isfinite(times_s)
        for weights, reversal in ((times_s, REVERSAL_S + runner.reverse_s), (self.lengths_m, 1.0)):
            routes = TrainRoutes(self, np.where(usable, weights, np.inf), runner.length_m, reversal)
            found = routes.through(via)
            if found is None or self.network.length_m(found[0]) <= longest_m:
                return found
        return None


class LeastRoutes:
    """Routes of least weight over the links whose weight is finite. Nodes allow any move."""

    def __init__(self, links: Links, weights: Floats) -> None:
        self._links, self._weights = links, weights
        self._open = np.isfinite(weights)
        starts, ends = links.ends[:, self._open]
        self._graph = Graph(len(links.names), starts, ends, weights[self._open])
        self._routes: dict[Link, Route | None] = {}

    def route(self, origin: str, destination: str) -> Route | None:
        """The best route, or None where there is none."""
        if (origin, destination) not in self._routes:
            names, number = self._links.names, self._links.number
            path = self._graph.path(number[origin], number[destination])
            self._routes[origin, destination] = tuple(names[at] for at in path) if path else None
        return self._routes[origin, destination]

    def total(self, origin: str, destination: str) -> float:
        """The weight of the best route; infinite where there is none."""
        return self._graph.total(self._links.number[origin], self._links.number[destination])

    def through(self, nodes: Sequence[str], *, direct: bool = False) -> Itinerary | None:
        """The best route by way of `nodes`. With `direct`, an open link between two is taken."""
        route, route_indices = [nodes[0]], [0]
        for link in pairwise(nodes):
            leg = link if direct and link in self.open_links else self.route(*link)
            if leg is None:
                return None
            route += leg[1:]
            route_indices.append(len(route) - 1)
        return tuple(route), tuple(route_indices)

    @cached_property
    def open_links(self) -> dict[Link, float]:
        """The weight of each link that may be used."""
        weighed = zip(self._links.links, self._weights.tolist(), strict=True)
        return {link: weight for link, weight in weighed if weight < math.inf}


class _Arrival(NamedTuple):
    """The best way found to one of the nodes asked for, from one of its neighbours."""

    total: float
    first: Link | None = None  # of the last leg
    last: Link | None = None
    before: "_Arrival | None" = None


class TrainRoutes:
    """The best routes for one train, with only such moves at nodes as their tracks allow it.

    A route is charged `reversal` for each change of direction, except where it goes back the way
    it came from a node that was asked for. Where the least route over the links has neither that
    nor a move that is not allowed, it is the answer. Otherwise the search goes from link to link.
    """

    def __init__(self, links: Links, weights: Floats, length_m: float, reversal: float) -> None:
        self.any_move = LeastRoutes(links, weights)
        self._network, self._length_m, self._reversal = links.network, length_m, reversal
        self._searched: dict[tuple[Route, bool, frozenset[int]], Itinerary | None] = {}

    def route(self, origin: str, destination: str) -> Route | None:
        """The best route, or None where there is none."""
        found = self.through((origin, destination))
        return None if found is None else found[0]

    def time_s(self, origin: str, destination: str) -> float:
        """The time at the limits and for reversals, to rank routes by; infinite without a route."""
        if self._network.restricts_moves and origin != destination:
            found = self.any_move.through((origin, destination))
            if found is not None and not self._is_plain(found, ()):
                best = self._search((origin, destination), False, ())
                return math.inf if best is None else best.total
        return self.any_move.total(origin, destination)

    def through(
        self, nodes: Sequence[str], *, direct: bool = False, platforms: Collection[int] = ()
    ) -> Itinerary | None:
        """The best route by way of `nodes`, or None where there is none.

        With `direct`, the section between two successive nodes is taken unless it is closed.
        `platforms` has the positions in `nodes` at which the train needs a platform.
        """
        found = self.any_move.through(nodes, direct=direct)
        if found is None or not self._network.restricts_moves or self._is_plain(found, platforms):
            return found
        key = tuple(nodes), direct, frozenset(platforms)
        if key not in self._searched:
            best = self._search(*key)
            self._searched[key] = None if best is None else self._itinerary(nodes[0], best)
        return self._searched[key]

    def _is_plain(self, found: Itinerary, platforms: Collection[int]) -> bool:
        """Whether all moves of a route are allowed, and none is charged for."""
        route, route_indices = found
        asked, at_platforms = set(route_indices), {route_indices[at] for at in platforms}
        return len(route) < 2 or not any(
            self._charge(came, node, goes, at in asked, at in at_platforms)
            for at, (came, node, goes) in enumerate(moves(route))
        )

    def _charge(
        self, came: str | None, name: str, goes: str | None, asked: bool, platform: bool
    ) -> float:
        """The weight of a move through a node; infinite if no track allows it."""
        node = self._network.node(name)
        if node.named_tracks and not node.tracks_for(came, goes, self._length_m, platform):
            return math.inf
        if self._network.reverses(came, name, goes) and not (asked and came == goes):
            return self._reversal
        return 0.0

    def _search(
        self, nodes: Sequence[str], direct: bool, platforms: Collection[int]
    ) -> _Arrival | None:
        """Search leg by leg, keeping the best arrival from each neighbour, and return the best."""
        best: dict[str | None, _Arrival] = {None: _Arrival(0.0)}
        platform = 0 in platforms
        for at, (start, end) in enumerate(pairwise(nodes), 1):
            if start == end:
                best = {came: one._replace(first=None, before=one) for came, one in best.items()}
                platform |= at in platforms
                continue
            before, best = best, {}
            for first, last, weight in self._legs(start, end, direct):
                for came, arrival in before.items():
                    move = self._charge(came, start, first[1], True, platform)
                    total, known = arrival.total + move + weight, best.get(last[0])
                    if total < (known.total if known else math.inf) - TIE:
                        best[last[0]] = _Arrival(total, first, last, arrival)
            platform = at in platforms
        end = nodes[-1]
        ending = (best[came] for came in best if not self._charge(came, end, None, True, platform))
        return min(ending, key=lambda arrival: round(arrival.total, 5), default=None)

    def _legs(self, start: str, end: str, direct: bool) -> Iterator[tuple[Link, Link, float]]:
        """Each link out of `start` with each into `end`, and the weight of the best way by both."""
        open_, neighbours = self.any_move.open_links, self._network.neighbours
        if direct and (start, end) in open_:
            yield (start, end), (start, end), open_[start, end]
            return
        for last in ((came, end) for came in neighbours[end] if (came, end) in open_):
            for first in ((start, goes) for goes in neighbours[start] if (start, goes) in open_):
                between = self._turns.total(self._numbers[first], self._numbers[last])
                yield first, last, open_[first] + between

    def _itinerary(self, origin: str, arrival: _Arrival) -> Itinerary:
        legs: list[list[int]] = []
        while arrival.before is not None:
            first, last = arrival.first, arrival.last
            path = first and last and self._turns.path(self._numbers[first], self._numbers[last])
            legs.append(path or [])
            arrival = arrival.before
        route, route_indices = [origin], [0]
        for leg in reversed(legs):
            route += (self._in_order[number][1] for number in leg)
            route_indices.append(len(route) - 1)
        return tuple(route), tuple(route_indices)

    @cached_property
    def _in_order(self) -> list[Link]:
        return sorted(self.any_move.open_links)

    @cached_property
    def _numbers(self) -> dict[Link, int]:
        return {link: number for number, link in enumerate(self._in_order)}

    @cached_property
    def _turns(self) -> Graph:
        """Return the graph whose vertices are open links, and whose edges are moves at nodes."""
        open_, numbers = self.any_move.open_links, self._numbers
        starts, ends, weights = [], [], []
        for (came, node), number in numbers.items():
            for goes in self._network.neighbours[node]:
                weight = open_.get((node, goes), math.inf)
                weight += self._charge(came, node, goes, False, False)
                if weight < math.inf:
                    starts.append(number)
                    ends.append(numbers[node, goes])
                    weights.append(weight)
        return Graph(len(numbers), np.array(starts), np.array(ends), np.array(weights))


class Router(TrainRoutes):
    """The fastest routes for a train, timed at the speed limits.

    `closed` lists links that may not be used, besides those barred to it.
    """

    def __init__(
        self, network: Network | Links, runner: Runner, closed: Collection[Link] = ()
    ) -> None:
        links = network if isinstance(network, Links) else Links(network)
        times_s = links.times_s(runner)
        if closed:
            times_s = np.where([link in closed for link in links.links], np.inf, times_s)
        super().__init__(links, times_s, runner.length_m, REVERSAL_S + runner.reverse_s)


def moves(route: Route) -> Iterator[tuple[str | None, str, str | None]]:
    """Each node of a route between the one before and the one after; None at its ends."""
    return zip((None, *route[:-1]), route, (*route[1:], None), strict=True)
