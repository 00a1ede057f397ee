"""Stations and halts, from whichever of their stop points, nodes and outlines the map has."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.geometry import Line, points
from railsim.formats.osm.places import APART_M, Place, Places
from railsim.formats.osm.plan import Box, Plan, Spot
from railsim.formats.osm.reading import Extract
from railsim.formats.osm.tags import Tags
from railsim.formats.station_names import name_key
from railsim.model.path import Floats

SAME_NAME_M = 1000.0  # objects of one name are one station within this distance
SAME_STATION_M = 300.0  # a stop of another name belongs to a station this near
ONE_STATION_M = 150.0  # two stations this near along one track are one node
BESIDE_TRACK_M = 150.0  # from a station's node to its nearest track
PLATFORM_M = 600.0  # from a stop point to the middle of its station
_SHIFTS_M = (0, 30, -30, 60, -60, 100, -100)  # tried, to keep clear of switches
_SHORTEST_TRACK_M = 120.0
_PLATFORM_EDGE_M = 4.5  # from a track's centre; the next track is at least 5.5 m off


class Feature(NamedTuple):
    """A named node or outline, with the spot where it is part of a track."""

    osm: str
    name: str
    tags: Tags
    point: Floats
    spot: Spot | None


@dataclass
class Station:
    features: list[Feature] = field(default_factory=list)  # the first gives the name

    @property
    def stops(self) -> list[Feature]:
        """Its stop points, or without any its nodes that are part of a track."""
        on_track = [feature for feature in self.features if feature.spot]
        return [feature for feature in on_track if not _is_station(feature.tags)] or on_track


def features(extract: Extract, plan: Plan, box: Box | None) -> Iterator[Feature]:
    """The stations, stops and named sites within the box."""
    objects = [(f"node/{key}", tags, [key]) for key, tags in sorted(extract.nodes.items())]
    objects += [(f"way/{key}", way.tags, way.nodes) for key, way in sorted(extract.ways.items())]
    for osm, tags, nodes in objects:
        wanted = _is_station(tags) or _is_stop(tags) or tags.get("railway") in osm_tags.SITES
        where = [extract.degrees[node] for node in nodes if node in extract.degrees]
        if wanted and where and osm_tags.in_use(tags) and (not box or box.holds(*where[0])):
            spot = plan.spots.get(nodes[0]) if len(nodes) == 1 else None
            name = " ".join(tags.get("name", "").split())
            yield Feature(osm, name, tags, points(where).mean(axis=0), spot)


def add_stations(places: Places, found: list[Feature], extract: Extract) -> list[Feature]:
    """Draw a place at each station. Returns those that lie on no track that is kept."""
    plan, off_track = places.plan, []
    systems = {track.system for track in plan.tracks}
    served = [
        f
        for f in found
        if (_is_station(f.tags) or _is_stop(f.tags))
        and (f.spot or (osm_tags.stop_systems(f.tags) & systems and _is_station(f.tags)))
    ]
    if "miniature" not in systems:  # a park's railway is often mapped as narrow gauge
        served = [f for f in served if osm_tags.stop_systems(f.tags) != {"miniature"}]
    stations = sorted(_group(plan, served), key=lambda station: -len(station.stops))
    anchored = []
    for station in stations:
        if (spot := _anchor(plan, station)) is None:
            off_track.append(station.features[0])
        else:
            anchored.append((station, spot))
    edges = _platform_edges(extract)
    for station, spot in anchored:
        place = _draw(places, station, spot)
        _find_platforms(places, place, station, edges)
    return off_track


def _is_station(tags: Tags) -> bool:
    return tags.get("railway") in osm_tags.STATIONS or tags.get("public_transport") == "station"


def _is_stop(tags: Tags) -> bool:
    return tags.get("railway") in osm_tags.STOPS or tags.get("public_transport") == "stop_position"


def _systems(plan: Plan, feature: Feature) -> set[str]:
    if feature.spot:
        return {plan.tracks[feature.spot.track].system}
    return osm_tags.stop_systems(feature.tags)


def _group(plan: Plan, found: list[Feature]) -> list[Station]:
    """Group the objects into stations.

    Each joins the nearest station of its name or, if it is a stop, of any name.
    """
    if not found:
        return []
    found = sorted(found, key=lambda f: (not f.name, not _is_station(f.tags)))
    tree = KDTree([feature.point for feature in found])
    stations: list[Station] = []
    member_of: dict[int, Station] = {}
    for index, feature in enumerate(found):
        choices = []
        for other in tree.query_ball_point(feature.point, SAME_NAME_M):
            if other < index:
                gap_m = float(np.linalg.norm(found[other].point - feature.point))
                same = bool(feature.name) and name_key(found[other].name) == name_key(feature.name)
                part = not _is_station(feature.tags) and _is_station(found[other].tags)
                if not _systems(plan, feature) & _systems(plan, found[other]):
                    continue
                if same or (gap_m <= SAME_STATION_M and (part or not feature.name)):
                    choices.append((not same, gap_m, other))
        if not choices:
            stations.append(Station())
        member_of[index] = member_of[min(choices)[2]] if choices else stations[-1]
        member_of[index].features.append(feature)
    return stations


def _anchor(plan: Plan, station: Station) -> Spot | None:
    """The spot on one of the station's tracks that is nearest to its middle."""
    spots = [stop.spot for stop in station.stops if stop.spot]
    if spots:
        middle = np.mean([stop.point for stop in station.stops], axis=0)
        stop = min(spots, key=lambda spot: float(np.linalg.norm(plan.point(spot) - middle)))
        heading = plan.heading(stop)
        return plan.walk(stop, heading, float((middle - plan.point(stop)) @ heading))
    first = station.features[0]
    near = [spot for _, spot in plan.nearest(first.point, BESIDE_TRACK_M)]
    near = [spot for spot in near if plan.tracks[spot.track].system in _systems(plan, first)]
    return min(near, key=lambda spot: plan.tracks[spot.track].role != "running", default=None)


def _draw(places: Places, station: Station, anchor: Spot) -> Place:
    plan, first = places.plan, station.features[0]
    shifted = (plan.walk(anchor, plan.heading(anchor), shift_m) for shift_m in _SHIFTS_M)
    spot = max(shifted, key=lambda spot: _tracks_across(places, spot))
    if beside := places.near(anchor, ONE_STATION_M) or places.near(spot, APART_M):
        place = beside[0][1].place
        place.other_names.append(first.name)
    else:
        place = places.draw("station", spot)
        place.name = first.name
    place.osm = " ".join([*place.osm.split(), *(feature.osm for feature in station.features)])
    place.other_names += [feature.name for feature in station.features[1:]]
    return place


def _tracks_across(places: Places, spot: Spot) -> int:
    """The tracks that a place here would cross, less those that only link two switches."""
    place = places.add("station", spot)
    if place is None:
        return -1
    score = 0
    for mark in place.marks:
        clear_m = sum(places.clear_run(mark, end, _SHORTEST_TRACK_M)[0] for end in (0, 1))
        link = places.plan.tracks[mark.spot.track].role == "crossover"
        score += -1 if link or clear_m < _SHORTEST_TRACK_M else 1
    places.remove(place)
    return score


def _platform_edges(extract: Extract) -> KDTree | None:
    outlines = []
    for way in extract.ways.values():
        where = [extract.degrees[node] for node in way.nodes if node in extract.degrees]
        if way.tags.get("railway") == "platform" and len(where) > 1:
            line = Line(points(where))
            outlines.append(line.at(line.steps(3.0)))
    return KDTree(np.concatenate(outlines)) if outlines else None


def _find_platforms(places: Places, place: Place, station: Station, edges: KDTree | None) -> None:
    """Flag the tracks with a stop point or a platform beside them, taking in any that lie apart."""
    for stop in station.stops:
        assert stop.spot is not None
        if not places.mark_of(place, stop.spot, PLATFORM_M):
            places.widen(place, stop.spot)
        if mark := places.mark_of(place, stop.spot, PLATFORM_M):
            mark.platform = True
            number = stop.tags.get("local_ref") or stop.tags.get("ref", "")
            mark.ref = mark.ref or (number if len(number) <= 4 else "")
    if edges is not None:
        for mark in place.marks:
            line = places.plan.tracks[mark.spot.track].line
            along_m = np.unique((mark.spot.at_m + np.arange(-100, 101, 10)).clip(0, line.length_m))
            off_m = edges.query(line.at(along_m), distance_upper_bound=_PLATFORM_EDGE_M)[0]
            mark.platform |= int(np.isfinite(off_m).sum()) >= 3
    # One stop point often stands for a whole station, so it says nothing of the other tracks.
    place.platforms_known = sum(mark.platform for mark in place.marks) > 1
