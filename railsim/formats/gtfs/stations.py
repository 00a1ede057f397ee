"""Stops and platforms, merged into stations."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from railsim.formats.gtfs.feed import Feed, latitude, longitude
from railsim.formats.gtfs.geometry import Point, points
from railsim.formats.gtfs.stop_times import StopTime

FILE = "stops.txt"
SAME_NAME_M = 500.0  # stops of one name are one station within this distance
SAME_PLACE_M = 100.0  # and so are stops of any name that no trip tells apart

_PLATFORM = re.compile(
    r"[\s,(-]+((platform|track|gleis|voie|quai|spoor|binario|peron|v[ií]a)\s+(\d+\w?|\w)"
    r"|(north|south|east|west|in|out)bound|[NSEW]B)\)?$",
    re.IGNORECASE,
)


class Stop(NamedTuple):
    row: int
    name: str
    lat: str
    lon: str
    parent: str


@dataclass(frozen=True)
class Station:
    node: str  # its name, made unique
    name: str
    lat: float  # NaN where the feed has none
    lon: float
    stop_ids: tuple[str, ...]

    @property
    def point(self) -> Point | None:
        if math.isnan(self.lat):
            return None
        x, y, z = points(self.lat, self.lon).tolist()
        return x, y, z


def read_stops(feed: Feed) -> dict[str, Stop]:
    """Every stop, as text: only those that trains use need make sense."""
    stops: dict[str, Stop] = {}
    optional = ("stop_name", "stop_lat", "stop_lon", "parent_station")
    for row, (key, name, lat, lon, parent) in feed.rows(FILE, ("stop_id",), optional):
        stop = Stop(row, " ".join(name.split()), lat, lon, parent)
        if stops.setdefault(key, stop)[1:] != stop[1:]:
            cause = f"Stop {key!r} is in row {stops[key].row} too"
            feed.fault(FILE, row, "stop_id", cause, "Give each stop an id of its own.")
    return stops


def merge_stations(
    feed: Feed, stops: Mapping[str, Stop], trips: Iterable[list[StopTime]]
) -> list[Station]:
    """The stations at which these trips call."""
    patterns = {tuple(call.location for call in calls) for calls in trips}
    roots = {key: _root(key, stops) for key in sorted({key for p in patterns for key in p})}
    members: dict[str, list[str]] = {}
    for key, root in roots.items():
        members.setdefault(root, []).append(key)
    names = {root: _name(root, own, stops) for root, own in members.items()}
    coordinates = {root: _coordinates(feed, root, own, stops) for root, own in members.items()}
    groups = _groups(patterns, roots, members, names, coordinates, stops)
    merged = sorted(sorted(group) for group in groups.subsets())
    nodes = unique_names([(names[g[0]], f"{names[g[0]]} ({g[0]})") for g in merged])
    return [
        Station(
            node, names[g[0]], *coordinates[g[0]], tuple(key for root in g for key in members[root])
        )
        for node, g in zip(nodes, merged, strict=True)
    ]


def _groups(
    patterns: Iterable[tuple[str, ...]],
    roots: Mapping[str, str],
    members: Mapping[str, list[str]],
    names: Mapping[str, str],
    coordinates: Mapping[str, tuple[float, float]],
    stops: Mapping[str, Stop],
) -> DisjointSet:
    """Join neighbours, the nearest first, but never two at which a trip calls in turn.

    Only a station's own platforms can be called at in turn: those that are named as platforms,
    or have one name and one place.
    """
    in_turn: dict[str, set[str]] = {root: set() for root in members}
    for one, other in {(roots[a], roots[b]) for p in patterns for a, b in pairwise(p)}:
        in_turn[one].add(other)
        in_turn[other].add(one)
    alike = []
    for one, other, gap_m in _neighbours(coordinates):
        declared = members[one] != [one] and members[other] != [other]
        together = gap_m <= SAME_PLACE_M and not declared
        if names[one].casefold() == names[other].casefold():
            written = {stops[members[root][0]].name.casefold() for root in (one, other)}
            if together or (len(written) > 1 and not declared):
                in_turn[one].discard(other)
                in_turn[other].discard(one)
            alike.append((gap_m, one, other))
        elif together:
            alike.append((gap_m, one, other))
    groups = DisjointSet(members)
    for _, one, other in sorted(alike):
        if all(in_turn[root].isdisjoint(groups.subset(other)) for root in groups.subset(one)):
            groups.merge(one, other)
    return groups


def unique_names(choices: list[tuple[str, str]]) -> list[str]:
    """Return a unique name for each pair of choices.

    It is the first choice if no other shares that, or else the second, numbered if need be.
    """
    counts = Counter(first.casefold() for first, _ in choices)
    taken = {name for name, count in counts.items() if count == 1}
    names = []
    for first, second in choices:
        name, copy = first, 1
        if not first or counts[first.casefold()] > 1:
            name = second
            while name.casefold() in taken:
                copy += 1
                name = f"{second} ({copy})"
            taken.add(name.casefold())
        names.append(name)
    return names


def at_stations(calls: list[StopTime], nodes: Mapping[str, str]) -> list[StopTime]:
    """The calls by station. Successive ones at the same station become one."""
    merged: list[StopTime] = []
    for stop, arrival_s, departure_s, stops, distance in calls:
        if merged and merged[-1].location == nodes[stop]:
            first = merged.pop()
            arrival_s = arrival_s if first.arrival_s is None else first.arrival_s
            departure_s = first.departure_s if departure_s is None else departure_s
            stops = stops or first.stops or arrival_s != departure_s
        merged.append(StopTime(nodes[stop], arrival_s, departure_s, stops, distance))
    return merged


def _root(key: str, stops: Mapping[str, Stop]) -> str:
    """The station of a platform, or of a boarding area on a platform."""
    for _ in range(2):
        if stops[key].parent and stops[key].parent in stops:
            key = stops[key].parent
    # A parent that stops.txt lacks still tells which platforms belong together.
    return stops[key].parent or key


def _name(root: str, members: list[str], stops: Mapping[str, Stop]) -> str:
    given = (stops[key].name for key in (root, *members) if key in stops)
    return _PLATFORM.sub("", next(filter(None, given), "")) or root


def _coordinates(
    feed: Feed, root: str, members: list[str], stops: Mapping[str, Stop]
) -> tuple[float, float]:
    """The station's own coordinates, or else a platform's. (0, 0) stands for none."""
    for stop in (stops[key] for key in dict.fromkeys((root, *members)) if key in stops):
        lat = feed.cell(latitude, stop.lat, FILE, stop.row, "stop_lat")
        lon = feed.cell(longitude, stop.lon, FILE, stop.row, "stop_lon")
        if lat is not None and lon is not None and (lat or lon) and not math.isnan(lat + lon):
            return lat, lon
    return math.nan, math.nan


def _neighbours(coordinates: Mapping[str, tuple[float, float]]) -> list[tuple[str, str, float]]:
    keys = [key for key, (lat, _) in coordinates.items() if not math.isnan(lat)]
    if not keys:
        return []
    where = points(*np.array([coordinates[key] for key in keys]).T)
    pairs = sorted(KDTree(where).query_pairs(SAME_NAME_M))
    return [(keys[i], keys[j], math.dist(where[i], where[j])) for i, j in pairs]
