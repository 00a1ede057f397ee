"""What a feed tells of whether a hop runs over the track of shorter hops."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache

from railsim.formats.gtfs.geometry import Point, distance_m, turn_deg
from railsim.formats.gtfs.hops import (
    ON_SHAPE_M,
    ROUNDING_S,
    USUAL_SPEED_MS,
    Hop,
    Pattern,
    run_apart,
)
from railsim.model.units import KMH, MINUTE

STOP_LOSS_S = MINUTE  # in braking and starting, which a passing train saves
# Without a shape, (detour, time): a way up to so many times the straight line is the hop's own
# if its stopping trains, less their stops, need at most so many times the hop's time.
LIKELY_WAYS = ((1.3, 2.0), (1.7, 1.7), (2.2, 1.35))
WITNESSED_WAY = (4.0, 1.35)  # where some train calls at both ends, and between them
ORDINARY_SPEED_MS = 160 * KMH  # up to which a nearly straight way needs no other proof
SHAPE_DETOUR = 1.1
SHAPE_SLACK_M = 300.0  # platforms and stations do not lie at one point
BESIDE_SHAPE_M = 1000.0  # a station on a way that the shape confirms
REVERSAL_DEG = 120.0
IN_LINE_DEG = 20.0
BEHIND_DEG = 45.0
BETWEEN_DEG = 90.0


class Evidence:
    """`through` holds (before, at, after) where a train dwells too briefly to reverse."""

    def __init__(
        self,
        hops: Mapping[Pattern, Sequence[Hop]],
        where: Mapping[str, Point],
        through: Collection[tuple[str, str, str]],
    ) -> None:
        self._where, self._through = where, through
        self.run_apart = cache(run_apart)
        calls: dict[str, dict[int, int]] = {}
        for number, pattern in enumerate(hops):
            for route_index, station in enumerate(pattern.stations):
                calls.setdefault(station, {})[number] = route_index
        lengths = [[hop.length_m for hop in own] for own in hops.values()]
        self.hops = list(dict.fromkeys(hop for own in hops.values() for hop in own))
        self._witnessed = {
            hop: step_m for hop in self.hops if (step_m := _witness(hop, calls, lengths))
        }
        # A witnessed hop is left out: its straight line says nothing of where it runs.
        self._neighbours: dict[str, list[str]] = {station: [] for station in calls}
        for hop in self.hops:
            if hop not in self._witnessed:
                self._neighbours[hop.start].append(hop.end)
                self._neighbours[hop.end].append(hop.start)

    def rank(self, hop: Hop) -> tuple[float, bool, str, str]:
        """Return the key that sorts hops from short to long.

        A hop always comes after its parts, which on a horseshoe curve may be the longer.
        """
        length_m = max(hop.length_m, self._witnessed.get(hop, 0.0))
        return length_m, hop in self._witnessed, hop.start, hop.end

    def longest_way_m(self, hop: Hop) -> float:
        if hop.winds:
            return SHAPE_DETOUR * hop.length_m + SHAPE_SLACK_M
        return WITNESSED_WAY[0] * hop.length_m

    def may_pass(self, hop: Hop, station: str) -> bool:
        if hop.shape is None or station not in self._where or not hop.winds:
            return True
        return hop.shape.distance_m(self._where[station]) <= BESIDE_SHAPE_M

    def is_likely(self, hop: Hop, way: Sequence[Hop]) -> bool:
        """Whether the hop's trains can have come this way."""
        length_m = sum(part.length_m for part in way)
        if hop.winds:
            return length_m <= self.longest_way_m(hop)
        time_s = hop.time_s + ROUNDING_S
        slower = (sum(map(passing_time_s, way)) + STOP_LOSS_S) / time_s
        if any(part.source == "time" for part in (hop, *way)):
            return slower <= LIKELY_WAYS[0][1]
        detour = length_m / hop.length_m
        if detour <= LIKELY_WAYS[0][0] and (
            length_m <= ORDINARY_SPEED_MS * time_s or hop.time_s == 0
        ):
            return True
        limits = (*LIKELY_WAYS, WITNESSED_WAY) if hop in self._witnessed else LIKELY_WAYS
        return any(detour <= longest and slower <= slowest for longest, slowest in limits)

    def reverses(self, before: str, at: str, after: str) -> bool:
        """Whether a train would have to stop and change ends to come this way."""
        if (before, at, after) in self._through or (after, at, before) in self._through:
            return False
        return self._turn_deg(before, at, after) > REVERSAL_DEG

    def lies_on(self, hop: Hop, start: str, station: str, end: str) -> bool:
        """Whether a station is on the hop's line, though no train runs from it to `end`.

        Without a shape it must be in line, and its own trains must end there or run past `end`.
        If they turn off elsewhere, it is on a branch.
        """
        if hop.shape and station in self._where:
            between = self._turn_deg(start, station, end) < BETWEEN_DEG
            return between and hop.shape.distance_m(self._where[station]) <= ON_SHAPE_M
        if not self._turn_deg(start, station, end) <= IN_LINE_DEG:
            return False
        neighbours = self._neighbours[station]
        onward = [n for n in neighbours if not self._turn_deg(n, station, end) < BEHIND_DEG]
        return not onward or any(self._turn_deg(station, end, n) <= IN_LINE_DEG for n in onward)

    def gap_m(self, one: str, other: str) -> float:
        """The straight line; 0 without coordinates."""
        if one in self._where and other in self._where:
            return distance_m(self._where[one], self._where[other])
        return 0.0

    def _turn_deg(self, *stations: str) -> float:
        """Return the change of heading; NaN without coordinates, so that every comparison fails."""
        if all(station in self._where for station in stations):
            return turn_deg(*(self._where[station] for station in stations))
        return math.nan


def passing_time_s(hop: Hop) -> float:
    """The time over a hop for a train that stops at neither end."""
    if hop.time_s == math.inf:
        return hop.length_m / USUAL_SPEED_MS
    return max(hop.time_s - STOP_LOSS_S, hop.time_s / 2)


def _witness(hop: Hop, calls: dict[str, dict[int, int]], lengths: list[list[float]]) -> float:
    """Return the longest step of a train that covers the hop with stops; 0 if none does.

    Of several such trains, the one whose longest step is shortest counts.
    """
    steps = []
    for number in calls[hop.start].keys() & calls[hop.end].keys():
        first, last = sorted((calls[hop.start][number], calls[hop.end][number]))
        parts = lengths[number][first:last]
        if len(parts) > 1 and sum(parts) <= WITNESSED_WAY[0] * hop.length_m:
            steps.append(max(parts))
    return min(steps, default=0.0)
