"""Some days of a feed as a scenario."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from railsim.formats.gtfs import defaults
from railsim.formats.gtfs.day import FeedDay, FeedTrain
from railsim.formats.gtfs.selection import service_name
from railsim.formats.gtfs.stations import unique_names
from railsim.formats.scenario.scenario import Scenario
from railsim.model.clock import clock
from railsim.model.network import Network, Node, Section
from railsim.model.routing import Router, Runner
from railsim.model.traffic import Turn
from railsim.model.units import KM, KMH

MOST_NAMED_ROUTES = 10  # with more routes, trains are typed by route_type
_COLUMNS = "train", "train_type", "node", "arrival", "departure", "stop"


class Kind(NamedTuple):
    """A train type, in the columns of its table."""

    train_type: str
    formation: str


def train_types(day: FeedDay, fit: defaults.Fit) -> dict[str, Kind]:
    """Return each train's type, named after its route or, with many routes, its kind of service.

    Where the trains of one name differ in stock, the faster type says so.
    """
    few = len({train.trip.route.name for train in day.trains}) <= MOST_NAMED_ROUTES
    plain = {
        train.name: Kind(
            train.trip.route.name if few else service_name(train.trip.route_type),
            fit.vehicles[train.name],
        )
        for train in day.trains
    }
    kinds = sorted(set(plain.values()))
    choices = [(name, f"{name} (fast)" if unit == defaults.FAST else name) for name, unit in kinds]
    names = dict(zip(kinds, unique_names(choices), strict=True))
    return {train: kind._replace(train_type=names[kind]) for train, kind in plain.items()}


def trips_table(day: FeedDay, trains: Iterable[tuple[FeedTrain, Kind, float]]) -> pd.DataFrame:
    """A row for each train, given with its type and the metres that it runs."""
    return pd.DataFrame(
        {
            "train": train.name,
            "train_type": kind.train_type,
            "trip_id": "; ".join(
                dict.fromkeys(t.trip_id for own in train.trips.values() for t in own)
            ),
            "route_id": train.trip.route.route_id,
            "agency": train.trip.route.agency_name,
            "origin": train.calls[0].location,
            "destination": train.calls[-1].location,
            "departure_s": train.calls[0].departure_s,
            "arrival_s": train.calls[-1].arrival_s,
            "distance_km": distance_m / KM,
            "runs": len(train.trips),
        }
        | day.calendar(train)
        for train, kind, distance_m in trains
    ).astype({"departure_s": float, "arrival_s": float})


def build_scenario(
    day: FeedDay, fit: defaults.Fit, name: str, tracks: int, turns: Iterable[Turn]
) -> Scenario:
    """The scenario without its turns, but with room for their stock to stand."""
    node_tracks = defaults.station_tracks(day, tracks, turns)
    nodes = [
        {"node": node, "tracks": count, "name": s.name, "lat": s.lat, "lon": s.lon}
        for node, count in node_tracks.items()
        for s in [day.stations[node]]
    ]
    sections = [
        {
            "from": hop.start,
            "to": hop.end,
            "length_km": round(hop.length_m) / KM,
            "tracks": tracks,
            "speed_kmh": fit.speeds_kmh[frozenset((hop.start, hop.end))],
            "block_km": defaults.BLOCK_KM,
        }
        for hop in day.sections
    ]
    types = train_types(day, fit)
    vehicles = [row for row in defaults.VEHICLES if row["vehicle"] in fit.vehicles.values()]
    network = _network(node_tracks, sections)
    routers = {r["vehicle"]: Router(network, Runner(r["max_speed_kmh"] * KMH)) for r in vehicles}
    timetable = [
        dict(zip(_COLUMNS, (train.name, types[train.name].train_type, *row), strict=True))
        | ({} if at else day.calendar(train))
        for train in day.trains
        for at, row in enumerate(_rows(day, train, routers[fit.vehicles[train.name]]))
    ]
    return Scenario(
        name=name,
        **{"days": 1} | day.settings,
        nodes=pd.DataFrame(nodes),
        sections=pd.DataFrame(sections),
        vehicles=pd.DataFrame(vehicles),
        train_types=pd.DataFrame(sorted(set(types.values()))).assign(
            braking_ms2=defaults.BRAKING_MS2
        ),
        timetable=pd.DataFrame(timetable),
    )


def _network(nodes: Mapping[str, int], sections: list[dict[str, Any]]) -> Network:
    return Network(
        tuple(Node(name, tracks) for name, tracks in nodes.items()),
        tuple(
            Section(s["from"], s["to"], s["length_km"] * KM, s["tracks"], s["speed_kmh"] * KMH)
            for s in sections
        ),
    )


def _rows(day: FeedDay, train: FeedTrain, router: Router) -> Iterator[tuple[str, str, str, bool]]:
    """Return a train's timetable rows: its calls, and any stations needed to fix its route."""
    first = train.calls[0]
    yield first.location, "", _time_cell(first.departure_s), True
    for (before, call), way in zip(pairwise(train.calls), day.ways[train.pattern], strict=True):
        found = router.through((before.location, call.location), direct=True)
        if found is None or found[0] != way:
            yield from ((station, "", "", False) for station in way[1:-1])
        last = call is train.calls[-1]
        departure = "" if last else _time_cell(call.departure_s)
        yield call.location, _time_cell(call.arrival_s), departure, call.stops or last


def _time_cell(seconds: float | None) -> str:
    return "" if seconds is None else clock(seconds)
