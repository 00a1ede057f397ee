"""The track under a feed's trips.

Hops are taken from the shortest up. One that can run over the sections laid so far does so, which
puts an express on the stopping trains' track; any other becomes a section.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise

from railsim.formats.gtfs.evidence import Evidence, passing_time_s
from railsim.formats.gtfs.geometry import Point
from railsim.formats.gtfs.hops import LEAST_LENGTH_M, Hop
from railsim.model.network import Route

MAX_PASSES = 5
LONGEST_CURVE_M = 10_000.0
CLEARLY_FASTER = 0.85  # of the time over the shortest way
MOST_CURVE = 0.45  # the share of a hop that may run over curves that no other train shows


class Track:
    """Sections, each a hop of the feed or an inferred link, and every hop's way over them."""

    def __init__(self, evidence: Evidence, inferred: Sequence[Hop]) -> None:
        self.inferred = list(inferred)
        self.waypoints: dict[str, Point] = {}  # nodes that keep two lines apart
        self._evidence = evidence
        self._links: dict[str, dict[str, Hop]] = {}
        self._ways: dict[Hop, Route] = {}
        for hop in sorted([*evidence.hops, *inferred], key=evidence.rank):
            self._ways[hop] = self._shared_way(hop) or self._new_way(hop)

    def way(self, hop: Hop, start: str) -> Route:
        """The stations of a hop, from `start` on."""
        return self._ways[hop] if start == hop.start else self._ways[hop][::-1]

    def section(self, one: str, other: str) -> Hop:
        return self._links[one][other]

    def _shared_way(self, hop: Hop) -> Route | None:
        """The shortest likely way over the sections so far, unless another is clearly faster."""
        best: tuple[float, Route, list[Hop]] | None = None
        for cost in (_length_m, passing_time_s):
            ways = self._ways_from(hop, hop.start, cost)
            found = next((way for way in ways if way[-1] == hop.end), None)
            if found is None:
                break
            way = self._with_curves(hop, found)
            parts = [self._link(hop, a, b) for a, b in pairwise(way)]
            time_s = sum(map(passing_time_s, parts))
            if self._evidence.is_likely(hop, parts) and (
                best is None or time_s < CLEARLY_FASTER * best[0]
            ):
                best = time_s, way, parts
        if best is None:
            return None
        for part in best[2]:
            self._lay(part, inferred=True)
        return best[1]

    def _with_curves(self, hop: Hop, way: Route) -> Route:
        """Add a short curve wherever a way would make a train reverse without stopping."""
        cut = way if hop.winds else self._cut_reversals(way)
        curves_m = sum(
            self._evidence.gap_m(a, b) for a, b in pairwise(cut) if b not in self._links[a]
        )
        return cut if curves_m <= min(LONGEST_CURVE_M, MOST_CURVE * hop.length_m) else way

    def _cut_reversals(self, way: Route) -> Route:
        for route_index in range(1, len(way) - 1):
            if self._evidence.reverses(*way[route_index - 1 : route_index + 2]):
                return self._cut_reversals(way[:route_index] + way[route_index + 1 :])
        return way

    def _new_way(self, hop: Hop) -> Route:
        """Use what there is of the line from either end, and lay a section over the gap."""
        other = self._links.get(hop.start, {}).get(hop.end)
        if other and hop.shape and self._evidence.run_apart(hop, other):
            return self._second_line(hop, hop.shape.middle())
        head = self._stub(hop, hop.start, hop.end, ())
        tail = self._stub(hop, hop.end, head[-1], head)
        way = head + tail[::-1]
        if len(way) > 2:
            parts = [self._link(hop, a, b) for a, b in pairwise(way)]
            gap = parts[len(head) - 1]
            if hop.winds and gap.end not in self._links[gap.start]:
                rest_m = hop.length_m - sum(part.length_m for part in parts if part is not gap)
                gap.length_m, gap.source = max(gap.length_m, rest_m), "shape"
            if self._evidence.is_likely(hop, parts):
                self._lay(gap, inferred=True)
                return way
        self._lay(hop, inferred=False)
        return hop.start, hop.end

    def _second_line(self, hop: Hop, middle: Point) -> Route:
        """Add a node on a second line between two nodes, as only one section may join them."""
        names = (f"{hop.start} - {hop.end} (line {number})" for number in count(2))
        node = next(name for name in names if name not in self.waypoints)
        self.waypoints[node] = middle
        half = replace(hop, length_m=hop.length_m / 2, time_s=hop.time_s / 2)
        self._lay(replace(half, end=node), inferred=False)
        self._lay(replace(half, start=node), inferred=False)
        return hop.start, node, hop.end

    def _stub(self, hop: Hop, start: str, end: str, taken: Route) -> Route:
        """The way from `start` to the station nearest to `end` that lies on the hop's line."""
        gap_m = self._evidence.gap_m
        ways = [
            way
            for way in self._ways_from(hop, start, _length_m, longest_m=hop.length_m)
            if len(way) > 1
            and not {end, *taken}.intersection(way)
            and self._evidence.lies_on(hop, start, way[-1], end)
        ]
        return min(ways, key=lambda way: gap_m(way[-1], end), default=(start,))

    def _ways_from(
        self, hop: Hop, start: str, cost: Callable[[Hop], float], longest_m: float = math.inf
    ) -> Iterator[Route]:
        """The best way to each station that the hop could pass, by rising cost (Dijkstra)."""
        goal = hop.end if start == hop.start else hop.start
        limit_m = self._evidence.longest_way_m(hop)
        queue: list[tuple[float, float, Route]] = [(0.0, 0.0, (start,))]
        seen = set()
        while queue:
            spent, length_m, way = heapq.heappop(queue)
            if way[-1] in seen:
                continue
            seen.add(way[-1])
            if way[-1] not in (start, goal) and not self._evidence.may_pass(hop, way[-1]):
                continue
            yield way
            for station, link in self._links.get(way[-1], {}).items():
                reach_m = length_m + link.length_m
                if (
                    station not in seen
                    and reach_m <= longest_m
                    and reach_m + self._evidence.gap_m(station, goal) <= limit_m
                    and not self._evidence.run_apart(hop, link)
                ):
                    heapq.heappush(queue, (spent + cost(link), reach_m, (*way, station)))

    def _link(self, hop: Hop, one: str, other: str) -> Hop:
        """The section between two stations, or a straight one at the hop's speed, not yet laid."""
        if other in self._links.setdefault(one, {}):
            return self._links[one][other]
        length_m = max(self._evidence.gap_m(one, other), LEAST_LENGTH_M)
        return Hop(one, other, length_m, "coordinates", hop.time_s * length_m / hop.length_m)

    def _lay(self, link: Hop, *, inferred: bool) -> None:
        """Lay a section, unless the two stations have one already."""
        if link.end not in self._links.setdefault(link.start, {}):
            self._links[link.start][link.end] = link
            self._links.setdefault(link.end, {})[link.start] = link
            if inferred:
                self.inferred.append(link)


def lay_track(evidence: Evidence) -> Track:
    """Lay the track, and start again if a link inferred late could carry an earlier hop."""
    track, known = Track(evidence, ()), 0
    for _ in range(MAX_PASSES - 1):
        if len(track.inferred) == known:
            break
        known = len(track.inferred)
        track = Track(evidence, track.inferred)
    return track


def _length_m(hop: Hop) -> float:
    return hop.length_m
