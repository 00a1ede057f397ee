"""Hops: the ways between successive calls of trips, with their lengths and best times."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from railsim.formats.gtfs.geometry import Line, Point, distance_m
from railsim.formats.gtfs.shapes import SHAPE_REACH_M, StatedLength, distance_unit_m, without_strays
from railsim.formats.gtfs.stop_times import StopTime
from railsim.model.path import Floats
from railsim.model.units import KMH, MINUTE

Source = Literal["shape", "coordinates", "time"]

LEAST_SHARE = 0.9  # of the straight line: a shorter distance by shape is wrong
CLEAR_DETOUR = 1.5  # of the straight line
SAME_WAY = 1.1  # shapes between two stations that differ more in length are different lines
STRAIGHT_SHAPE = 1.001  # of the straight line
SHAPE_SAMPLES = 6  # points at which two shapes are compared
ON_SHAPE_M = 150.0  # what lies nearer to a shape is on its line
SAME_TRACK_M = 20.0  # for lines that have neither a route nor a platform in common
AT_STATION_M = 300.0  # so near to a station, the shapes of one line fan out to its platforms
LEAST_LENGTH_M = 50.0
USUAL_SPEED_MS = 60 * KMH  # start to stop, where only times are known
USUAL_TIME_S = 5 * MINUTE  # where not even they are
ROUNDING_S = MINUTE  # by which a published time between two stations may be short
IMPOSSIBLE_MS = 350 * KMH


@dataclass(eq=False)
class Hop:
    """Trips run from one station to the other, or back, with no call between."""

    start: str
    end: str
    length_m: float
    source: Source
    time_s: float  # the shortest; infinite if no trip is timed at both ends
    shape: Line | None = None
    winds: bool = False  # its shape says more than a straight line from stop to stop would
    systems: set[int] = field(default_factory=set)  # of its trips; see `Pattern`


class Pattern(NamedTuple):
    """What trips with the same hops have in common."""

    shape_id: str
    stations: tuple[str, ...]
    system: int  # trips that a route or a platform links, also through others, have the same


class Measures(NamedTuple):
    """The hops of each pattern, and what was set aside in measuring them."""

    hops: dict[Pattern, list[Hop]]  # patterns that take the same way share the same object
    stray_shapes: list[str]  # by id
    unfit_distances: list[Pattern]  # whose stated distances do not fit the feed's unit
    too_long: list[tuple[str, str]]  # hops whose length by the feed no train could run in time


def misplaced(trips: Iterable[list[StopTime]], where: Mapping[str, Point]) -> set[str]:
    """Stations that no train could reach from any neighbour in the time that it is given."""
    reachable: dict[str, dict[str, bool]] = {}
    for calls in trips:
        for one, other in pairwise(calls):
            if (time_s := _time_s(one, other)) < math.inf and {one[0], other[0]} <= where.keys():
                gap_m = distance_m(where[one.location], where[other.location])
                possible = gap_m <= _reach_m(time_s)
                for a, b in ((one.location, other.location), (other.location, one.location)):
                    own = reachable.setdefault(a, {})
                    own[b] = own.get(b, False) or possible
    cut_off = {station for station, own in reachable.items() if not any(own.values())}
    # A terminus is cut off too when its only neighbour is the misplaced one.
    return {
        station
        for station in cut_off
        if len(reachable[station]) > 1 or not cut_off.issuperset(reachable[station])
    }


def find_hops(
    trips: Mapping[Pattern, list[list[StopTime]]],
    where: Mapping[str, Point],
    shapes: Mapping[str, Line],
) -> Measures:
    served: dict[str, set[Point]] = {}
    for pattern in (pattern for pattern in trips if pattern.shape_id in shapes):
        spots = filter(None, map(where.get, pattern.stations))
        served.setdefault(pattern.shape_id, set()).update(spots)
    lines = {key: without_strays(shapes[key], spots) for key, spots in served.items()}
    strays = sorted(key for key, line in lines.items() if line is not shapes[key])
    # Stated distances are mostly measured along the shape, and so include its stray points.
    surveys = {
        p: _Survey(runs, where, lines.get(p.shape_id), trust_stated=p.shape_id not in strays)
        for p, runs in sorted(trips.items())
    }
    stated = {p: length for p, survey in surveys.items() if (length := survey.stated_length())}
    unit_m = distance_unit_m(list(stated.values()))
    units_m = {pattern: unit_m for pattern, length in stated.items() if length.fits(unit_m)}
    own = {p: survey.hops(units_m.get(p, math.nan), p.system) for p, survey in surveys.items()}
    too_long = dict.fromkeys(ends for survey in surveys.values() for ends in survey.too_long)
    return Measures(_shared(own), strays, [p for p in stated if p not in units_m], list(too_long))


def _shared(own: Mapping[Pattern, list[Hop]]) -> dict[Pattern, list[Hop]]:
    ways: dict[frozenset[str], list[Hop]] = {}
    shared: dict[Hop, Hop] = {}
    for hop in sorted((hop for hops in own.values() for hop in hops), key=_best_known_first):
        known = ways.setdefault(frozenset((hop.start, hop.end)), [])
        nearest_first = sorted(known, key=lambda way: way.systems.isdisjoint(hop.systems))
        shared[hop] = first = next((way for way in nearest_first if _same_way(hop, way)), hop)
        first.time_s = min(first.time_s, hop.time_s)
        first.systems |= hop.systems
        if first is hop:
            known.append(hop)
    return {pattern: [shared[hop] for hop in hops] for pattern, hops in own.items()}


def _same_way(hop: Hop, known: Hop) -> bool:
    if run_apart(hop, known):
        return False
    if not hop.winds:
        return True
    if hop.shape and known.shape:
        return bool(_offsets_m(hop.shape.corners, known.shape).max() <= SHAPE_REACH_M)
    return hop.length_m <= SAME_WAY * known.length_m


def run_apart(hop: Hop, section: Hop) -> bool:
    """Whether their shapes show that a hop does not run over a section that lies beside it.

    Only corners are known to lie on the track, and a coarse shape cuts the curves of a fine one.
    So each must have corners that are off the other.
    """
    if hop.shape is None or section.shape is None:
        return False
    ends = hop.shape.corners[[0, -1]]
    off_hop_m = _offsets_m(_away_from(ends, section.shape.corners), hop.shape)
    if not (off_hop_m > SAME_TRACK_M).any():
        return False
    beside = hop.shape.part(*sorted(map(hop.shape.along_m, section.shape.corners[[0, -1]])))
    off_section_m = _offsets_m(_away_from(ends, beside.corners[1:-1]), section.shape)
    if not len(off_section_m):
        return False
    if min(off_hop_m.max(), off_section_m.max()) > ON_SHAPE_M:
        return True
    usual_m = min(float(np.median(off_hop_m)), float(np.median(off_section_m)))
    return usual_m > SAME_TRACK_M and hop.systems.isdisjoint(section.systems)


def _away_from(ends: Floats, corners: Floats) -> Floats:
    gaps_m = np.linalg.norm(corners[:, None] - ends, axis=2).min(axis=1)
    length_m = float(np.linalg.norm(ends[1] - ends[0]))
    return np.asarray(corners[gaps_m > min(AT_STATION_M, length_m / 4)])


def _offsets_m(corners: Floats, line: Line) -> Floats:
    """How far some of the corners, evenly chosen, lie from the line."""
    return np.array([line.distance_m(at) for at in corners[:: len(corners) // SHAPE_SAMPLES or 1]])


def _best_known_first(hop: Hop) -> tuple[bool, int, float]:
    return not hop.winds, ("shape", "coordinates", "time").index(hop.source), hop.length_m


def _time_s(one: StopTime, other: StopTime) -> float:
    if one.departure_s is None or other.arrival_s is None:
        return math.inf
    return other.arrival_s - one.departure_s


def _reach_m(time_s: float) -> float:
    """The most that any train can cover in a published time."""
    return IMPOSSIBLE_MS * (time_s + 2 * ROUNDING_S)


class _Survey:
    """All that a feed says of the lengths of one pattern's hops. NaN stands for unknown."""

    def __init__(
        self,
        runs: list[list[StopTime]],
        where: Mapping[str, Point],
        shape: Line | None,
        *,
        trust_stated: bool,
    ) -> None:
        self.too_long: list[tuple[str, str]] = []
        self._ends = list(pairwise(call.location for call in runs[0]))
        spots = [where.get(call.location) for call in runs[0]]
        self._straight = np.array(
            [distance_m(a, b) if a and b else np.nan for a, b in pairwise(spots)]
        )
        self._times = np.min([[_time_s(a, b) for a, b in pairwise(run)] for run in runs], axis=0)
        self._shape, self._along = _along(shape, spots)
        self._drawn = self._plausible(np.diff(self._along))
        self._stated = np.diff([call.distance if trust_stated else np.nan for call in runs[0]])

    def stated_length(self) -> StatedLength | None:
        both = (self._stated > 0) & (self._straight > 0)
        measured = np.where(np.isnan(self._drawn), self._straight, self._drawn)
        totals = (float(each[both].sum()) for each in (self._stated, self._straight, measured))
        return StatedLength(*totals) if both.any() else None

    def hops(self, unit_m: float, system: int) -> list[Hop]:
        """Lengths by the feed's own distances, else its shape, else coordinates, else times."""
        straight, times, along = self._straight, self._times, self._along
        stated = self._plausible(unit_m * self._stated)
        by_shape = np.where(np.isnan(stated), self._drawn, stated)
        lengths = np.where(np.isnan(by_shape), straight, by_shape)
        known = ~np.isnan(lengths) & np.isfinite(times) & (times > 0)
        speed_ms = lengths[known].sum() / times[known].sum() if known.any() else USUAL_SPEED_MS
        hops = []
        for i, ends in enumerate(self._ends):
            source: Source = "coordinates" if math.isnan(by_shape[i]) else "shape"
            if math.isnan(length_m := lengths[i]):
                time_s = max(times[i], ROUNDING_S / 2) if times[i] < math.inf else USUAL_TIME_S
                source, length_m = "time", speed_ms * time_s
            drawn = self._shape if self._drawn[i] > 0 else None
            part = drawn.part(along[i], along[i + 1]) if drawn else None
            length_m = max(float(length_m), LEAST_LENGTH_M)
            winds = source == "shape" and not length_m <= STRAIGHT_SHAPE * straight[i]
            hops.append(Hop(*ends, length_m, source, float(times[i]), part, winds, {system}))
        return hops

    def _plausible(self, lengths_m: Floats) -> Floats:
        """Return the lengths, with NaN for any below the straight line or too long for its time."""
        most_m = np.maximum(list(map(_reach_m, self._times)), CLEAR_DETOUR * self._straight)
        too_long = lengths_m > most_m
        self.too_long += [self._ends[i] for i in np.flatnonzero(too_long)]
        too_short = (lengths_m <= 0) | (lengths_m < LEAST_SHARE * self._straight)
        return np.where(too_short | too_long, np.nan, lengths_m)


def _along(shape: Line | None, spots: Sequence[Point | None]) -> tuple[Line | None, Floats]:
    """Return the shape in the direction of travel, and each station's distance along it.

    Some feeds draw a shape against the direction of travel.
    """
    along = np.full(len(spots), np.nan)
    placed = [index for index, spot in enumerate(spots) if spot]
    if shape is None or not placed:
        return None, along
    stops = [spot for spot in spots if spot]
    found = shape.place_in_order(stops, SHAPE_REACH_M)
    if not (np.diff(found) > 0).all():
        back = Line(shape.corners[::-1])
        other = back.place_in_order(stops, SHAPE_REACH_M)
        if (np.diff(other) > 0).sum() > (np.diff(found) > 0).sum():
            shape, found = back, other
    along[placed] = found
    return shape, along
