"""A map's railways as a scenario, with the tables that trace it to the map."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.geometry import degrees, simplified
from railsim.formats.osm.layout import NodeTrack, is_flat, node_tracks
from railsim.formats.osm.naming import by_end, neighbour
from railsim.formats.osm.passage import Entry, is_wired, one_way_entries, unusual_entries
from railsim.formats.osm.places import Place
from railsim.formats.osm.profile import Profile, profile
from railsim.formats.osm.railways import Railways
from railsim.formats.osm.runs import Run
from railsim.formats.scenario.scenario import Scenario
from railsim.model.network import MAX_TRACKS
from railsim.model.path import Floats
from railsim.model.units import KM
from railsim.model.wkt import line_text

ATTRIBUTION = (
    "Map data © OpenStreetMap contributors, under the Open Database License (ODbL) 1.0: "
    "https://www.openstreetmap.org/copyright"
)
BLOCK_KM = 2.0  # assumed without mapped signals, on two tracks or more
TUNNEL_M2 = (50, 85)  # assumed, for one track and for more
_SHORTEST_BLOCK_M = 100
_SHAPE_M = 5.0  # how far a saved shape may lie from the track

Rows = list[dict[str, Any]]


@dataclass
class _Tables:
    nodes: Rows = field(default_factory=list)
    sections: Rows = field(default_factory=list)
    profile: Rows = field(default_factory=list)
    node_tracks: Rows = field(default_factory=list)
    speed_limits: Rows = field(default_factory=list)
    unelectrified: Rows = field(default_factory=list)
    shapes: Rows = field(default_factory=list)
    places: Rows = field(default_factory=list)
    links: Rows = field(default_factory=list)
    assumed: list[tuple[str, str, str, str, str]] = field(default_factory=list)


def convert(railways: Railways, name: str) -> tuple[Scenario, dict[str, pd.DataFrame]]:
    tables, names = _Tables(), railways.names
    for place, ends in sorted(by_end(railways.runs).items(), key=lambda item: names[item[0]]):
        _add_node(tables, railways, place, ends)
    for run in sorted(railways.runs, key=lambda r: (names[r.start.place], names[r.finish.place])):
        _add_section(tables, run, names[run.start.place], names[run.finish.place])
    _add_bars(tables, railways)
    keys = (
        "nodes",
        "sections",
        "profile",
        "node_tracks",
        "speed_limits",
        "unelectrified",
        "shapes",
    )
    own = {key: getattr(tables, key) for key in keys}
    scenario = Scenario(name=name, attribution=ATTRIBUTION, **{k: v for k, v in own.items() if v})
    dropped = ["osm", "name", "what", "reason", "length_km", "shape"]
    return scenario, {
        "places": pd.DataFrame(tables.places).astype({"loop_length_m": float}),
        "links": pd.DataFrame(tables.links).astype({"block_km": float, "electrified_km": float}),
        "assumed": pd.DataFrame(tables.assumed, columns=["table", "row", "column", "value", "why"]),
        "dropped": pd.DataFrame(_dropped(railways), columns=dropped).astype({"length_km": float}),
    }


def _add_node(
    tables: _Tables, railways: Railways, place: Place, ends: tuple[list[Run], list[Run]]
) -> None:
    def beyond(runs: list[Run]) -> list[str]:
        return sorted(railways.names[neighbour(run, place).place] for run in runs)

    def assume(column: str, value: object, why: str, table: str = "nodes") -> None:
        tables.assumed.append((table, node, column, str(value), why))

    node, runs = railways.names[place], [*ends[0], *ends[1]]
    tracks = node_tracks(railways.places, place, ends)
    loops = [track for track in tracks if track.length_m]
    mapped_kmh = [track.speed_kmh for track in loops]
    loop_kmh = min((kmh or osm_tags.ASSUMED_KMH["siding"] for kmh in mapped_kmh), default=None)
    forks = max(map(len, ends)) > 1
    lat, lon = degrees(place.point).tolist()
    row = {
        "node": node,
        "name": place.name or None,
        "tracks": len(tracks),
        "loop_length_m": max((track.length_m or 0 for track in loops), default=None),
        "lat": lat,
        "lon": lon,
    }
    routes = "flat" if is_flat(place, ends) else "free"
    same_end = beyond(max(ends, key=len)) if forks else None
    own = row | {"loop_speed_kmh": loop_kmh, "routes": routes, "same_end": same_end}
    tables.nodes.append(own)
    aliases = dict.fromkeys(name for name in place.other_names if name and name != place.name)
    kind = railways.kinds[place]
    tables.places.append(row | {"kind": kind, "other_names": "; ".join(aliases), "osm": place.osm})
    if not _count_will_do(tracks, runs):
        own["loop_length_m"] = None
        tables.node_tracks += [
            {
                "node": node,
                "track": track.name,
                "length_m": track.length_m,
                "speed_kmh": track.speed_kmh if track.length_m else None,
                "platform": track.platform,
                "neighbours": beyond(track.runs) if len(track.runs) < len(runs) else None,
            }
            for track in tracks
        ]
        if kind == "station" and not place.platforms_known:
            assume("platform", "yes", "The map has no platforms", "node_tracks")
    if None in mapped_kmh:
        assume("loop_speed_kmh", loop_kmh, "The map has no limit for a loop")
    if forks:
        found = "no flyover" if routes == "flat" else "a flyover, taken to free all moves"
        assume("routes", routes, f"The map has {found}")


def _count_will_do(tracks: list[NodeTrack], runs: list[Run]) -> bool:
    """Return whether a count of tracks and one loop length describe the node's tracks fully."""
    loops = [track for track in tracks if not track.through]
    return (
        all(track.platform and len(track.runs) == len(runs) for track in tracks)
        and len({(track.length_m, track.speed_kmh) for track in loops}) <= 1
        and (not loops or len(tracks) - len(loops) == max(run.tracks for run in runs))
    )


def _add_section(tables: _Tables, run: Run, start: str, end: str) -> None:
    def assume(column: str, value: object, why: str, table: str = "sections") -> None:
        tables.assumed.append((table, f"{start} – {end}", column, str(value), why))

    along, tracks = profile(run), min(run.tracks, MAX_TRACKS)
    length_km = _km(max(run.length_m, 1))
    block_km = BLOCK_KM if tracks > 1 else None
    if along.block_m is not None:
        # Blocks are equal, so the gap itself would make two of a section that is a little longer.
        blocks = max(1, round(run.length_m / max(along.block_m, _SHORTEST_BLOCK_M)))
        block_km = max(_SHORTEST_BLOCK_M, math.ceil(round(run.length_m) / blocks)) / KM
    row = {
        "from": start,
        "to": end,
        "length_km": length_km,
        "tracks": tracks,
        "speed_kmh": along.speed_kmh,
        "block_km": block_km,
    }
    tunnel_m2 = TUNNEL_M2[tracks > 1]
    tables.sections.append(row)
    tables.profile += ({"from": start, "to": end} | one for one in _changes(along, tunnel_m2))
    course = degrees(simplified(run.line.corners, _SHAPE_M))
    tables.shapes += (
        {"from": start, "to": end, "point": point, "lat": lat, "lon": lon}
        for point, (lat, lon) in enumerate(course[1:-1].tolist(), 1)
    )
    ways = dict.fromkeys(f"way/{run.track(piece).way}" for piece in run.path)
    traced = {
        "tracks_mapped": run.tracks,
        "speed_assumed_km": _km(along.assumed_speed_m),
        "signals_mapped": along.block_m is not None,
        "tunnel_km": _km(along.tunnel_m),
        "electrified_km": None if along.electrified_m is None else _km(along.electrified_m),
        "osm": " ".join(ways),
        "shape": line_text(course),
    }
    tables.links.append(row | traced)
    assume("grade_permille", 0, "The map has no heights")
    if traced["speed_assumed_km"]:
        assume("speed_kmh", f"on {traced['speed_assumed_km']:g} km", "The map has no speed limit")
    if along.block_m is None:
        assume("block_km", block_km or "one block", "The map has no main signals")
    if not is_wired(run):
        tables.unelectrified.append({"from": start, "to": end})
    elif any("electrified" not in run.track(piece).tags for piece in run.path):
        assume("electrified", "yes", "The map does not say if it is electrified", "unelectrified")
    if along.tunnel_m:
        assume("tunnel_m2", tunnel_m2, "The map has no cross-sections of tunnels", "profile")
    if run.tracks > tracks:
        assume("tracks", tracks, f"The map has more than the {MAX_TRACKS} that a section can have")


def _add_bars(tables: _Tables, railways: Railways) -> None:
    def links(entries: list[Entry]) -> list[tuple[str, str]]:
        names = railways.names
        return sorted((names[end.place], names[run.other(end).place]) for run, end in entries)

    barred = links(one_way_entries(railways.runs))
    tables.speed_limits += ({"from": a, "to": b, "speed_kmh": "barred"} for a, b in barred)
    why = "The map prefers the other direction, but does not ban this one"
    tables.assumed += (
        ("speed_limits", f"{start} – {end}", "speed_kmh", "not barred", why)
        for start, end in links(unusual_entries(railways.runs))
        if (start, end) not in barred
    )


def _changes(along: Profile, tunnel_m2: int) -> Iterator[dict[str, Any]]:
    """The rows of a section's profile, each with only the cells that change."""
    held: dict[str, float] = {"speed_kmh": along.speed_kmh, "radius_m": 0, "tunnel_m2": 0}
    for at_m, speed_kmh, radius_m, tunnel in along.stretches:
        now = {"speed_kmh": speed_kmh, "radius_m": radius_m, "tunnel_m2": tunnel * tunnel_m2}
        if now != held:
            yield {"at_km": at_m / KM} | {k: None if v == held[k] else v for k, v in now.items()}
        held = now


def _dropped(railways: Railways) -> Iterator[tuple[str, str, str, str, float | None, str]]:
    for way, name, reason, line in sorted(railways.dropped, key=lambda one: (one.reason, one.way)):
        yield f"way/{way}", name, "track", reason, _km(line.length_m), _shape(line.corners)
    for feature, reason in railways.lost_stations:
        shape = line_text(degrees(np.array([feature.point])))
        yield feature.osm, feature.name, "station", reason, None, shape


def _km(metres: float) -> float:
    return round(metres) / KM


def _shape(corners: Floats) -> str:
    return line_text(degrees(simplified(corners, _SHAPE_M)))
