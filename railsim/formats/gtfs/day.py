"""Some service days of a feed: their trains, on the track that all its rail trips imply."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path

from scipy.cluster.hierarchy import DisjointSet

from railsim.formats.gtfs.evidence import Evidence
from railsim.formats.gtfs.feed import open_feed
from railsim.formats.gtfs.geometry import lat_lon
from railsim.formats.gtfs.hops import Hop, Measures, Pattern, find_hops, misplaced
from railsim.formats.gtfs.selection import Selection, Trip, select_trips
from railsim.formats.gtfs.shapes import read_shapes
from railsim.formats.gtfs.stations import (
    Station,
    at_stations,
    merge_stations,
    read_stops,
    unique_names,
)
from railsim.formats.gtfs.stop_times import StopTime, read_frequencies, read_stop_times
from railsim.formats.gtfs.track import Track, lay_track
from railsim.formats.gtfs.transfers import Transfers, at_nodes, read_transfers
from railsim.model.clock import clock
from railsim.model.errors import Fault, InputError
from railsim.model.network import Route
from railsim.model.units import MINUTE
from railsim.model.weekdays import weekdays_text

CHANGING_ENDS_S = 3 * MINUTE  # the least dwell in which a train can reverse


@dataclass(frozen=True, eq=False)
class FeedTrain:
    """A trip, or one departure of a trip that repeats; with all others of its name and times."""

    name: str
    trips: dict[int, tuple[Trip, ...]]  # those that it stands for on each of its days
    calls: list[StopTime]
    pattern: Pattern

    @property
    def trip(self) -> Trip:
        return next(iter(self.trips.values()))[0]

    @property
    def days(self) -> frozenset[int]:
        return frozenset(self.trips)

    @property
    def departure_s(self) -> float:
        return self.calls[0].departure_s or 0.0

    @property
    def arrival_s(self) -> float:
        """Return the arrival at the destination or, if that is untimed, the train's last time."""
        last = self.calls[-1].arrival_s
        return max(call.departure_s or 0.0 for call in self.calls) if last is None else last

    @property
    def schedule(self) -> tuple[object, ...]:
        """Its stations and times, from its first departure to its last arrival."""
        times = [time for call in self.calls for time in (call.arrival_s, call.departure_s)]
        return *self.pattern.stations, *times[1:-1]


@dataclass(frozen=True)
class FeedDay:
    start: dt.date
    days: int
    selection: Selection
    trains: list[FeedTrain]  # by departure
    too_short: list[Trip]  # chosen, but with fewer than two stations
    on_demand: list[Trip]  # chosen, but with time windows in place of times
    copies: list[Trip]  # chosen, but the same train as another; once for each departure
    stations: dict[str, Station]
    misplaced: set[str]  # stations whose coordinates were set aside
    measures: Measures
    track: Track
    ways: dict[Pattern, list[Route]]  # from each call to the next
    repeating: set[str]  # the trips that run at a headway
    transfers: Transfers
    warnings: list[Fault]

    def weekday(self, day: int) -> int:
        return (self.start.weekday() + day) % 7

    def per_day(self, trains: int) -> float:
        return trains if self.days == 1 else round(trains / self.days, 2)

    def calendar(self, train: FeedTrain) -> dict[str, str]:
        """Return a train's cells `days` and `not_on`. After a one-day import both are blank."""
        if self.days == 1:
            return {}
        weekdays = frozenset(map(self.weekday, train.trips))
        left_out = [
            d for d in range(self.days) if self.weekday(d) in weekdays and d not in train.trips
        ]
        dates = "; ".join(str(self.start + dt.timedelta(day)) for day in left_out)
        return {"days": weekdays_text(weekdays)} | ({"not_on": dates} if dates else {})

    @property
    def settings(self) -> dict[str, object]:
        """Return the settings with which a scenario runs these days."""
        return {"days": self.days, "start_date": self.start} if self.days > 1 else {}

    def route(self, train: FeedTrain) -> tuple[Route, list[int]]:
        """All stations that the train passes, and the index of each call among them."""
        ways = self.ways[train.pattern]
        route = (ways[0][0], *(station for way in ways for station in way[1:]))
        return route, list(accumulate((len(way) - 1 for way in ways), initial=0))

    def positions_m(self, route: Route) -> list[int]:
        """Return each station's distance along a route, in the scenario's whole metres."""
        lengths = (round(self.track.section(a, b).length_m) for a, b in pairwise(route))
        return list(accumulate(lengths, initial=0))

    @cached_property
    def sections(self) -> Counter[Hop]:
        """The sections that the trains use, and how often over all days."""
        used: Counter[Hop] = Counter()
        for train in self.trains:
            for ends in pairwise(self.route(train)[0]):
                used[self.track.section(*ends)] += len(train.trips)
        return used


def read_day(
    path: Path,
    day: dt.date,
    routes: Sequence[str],
    agencies: Sequence[str],
    route_types: Collection[int] = (),
    days: int = 1,
) -> FeedDay:
    with open_feed(path) as feed:
        stops = read_stops(feed)
        selection = select_trips(feed, day, routes, agencies, route_types, days)
        by_stop, on_demand = read_stop_times(feed, selection, stops)
        repeats = read_frequencies(feed, selection.chosen)
        transfers = read_transfers(feed, selection.chosen)
        shapes = read_shapes(feed, {trip.shape_id for trip in selection.rail.values()})
        stations = {s.node: s for s in merge_stations(feed, stops, by_stop.values())}
        feed.check()
    nodes = {key: station.node for station in stations.values() for key in station.stop_ids}
    calls = {key: c for key, own in by_stop.items() if len(c := at_stations(own, nodes)) > 1}
    systems = _systems(selection.rail, by_stop)
    pattern_of = {
        key: Pattern(selection.rail[key].shape_id, tuple(c.location for c in own), systems[key])
        for key, own in calls.items()
    }
    patterns: dict[Pattern, list[list[StopTime]]] = {}
    for key, own in calls.items():
        patterns.setdefault(pattern_of[key], []).append(own)
    where = {node: point for node, station in stations.items() if (point := station.point)}
    wrong = misplaced(calls.values(), where)
    for node in wrong:
        del where[node]
        stations[node] = replace(stations[node], lat=math.nan, lon=math.nan)
    chosen = selection.chosen
    trains, copies = _trains(
        [
            FeedTrain(
                "", dict.fromkeys(selection.days[t.service_id], (t,)), calls[key], pattern_of[key]
            )
            for key, t in chosen.items()
            if key in calls
        ],
        repeats,
        day,
    )
    if not trains:
        cause = f"No rail trip of {day} calls at two stations at fixed times"
        remedy = "Check its trip_id column. Trips on demand cannot be imported."
        raise InputError(Fault(cause, remedy, str(path / "stop_times.txt")))
    measures = find_hops(patterns, where, shapes)
    track = lay_track(Evidence(measures.hops, where, _run_through(calls.values())))
    stations |= {n: Station(n, n, *lat_lon(at), ()) for n, at in track.waypoints.items()}
    ways = {
        pattern: [track.way(hop, start) for hop, start in zip(own, pattern.stations, strict=False)]
        for pattern, own in measures.hops.items()
    }
    return FeedDay(
        day,
        days,
        selection,
        trains,
        [trip for key, trip in chosen.items() if key not in calls and key not in on_demand],
        [trip for key, trip in chosen.items() if key in on_demand],
        copies,
        stations,
        wrong,
        measures,
        track,
        ways,
        set(repeats),
        at_nodes(transfers, stops, nodes, by_stop),
        feed.warnings,
    )


def _run_through(trips: Iterable[list[StopTime]]) -> set[tuple[str, str, str]]:
    return {
        (before.location, at.location, after.location)
        for calls in trips
        for before, at, after in zip(calls, calls[1:], calls[2:], strict=False)
        if (at.departure_s or 0.0) - (at.arrival_s or 0.0) < CHANGING_ENDS_S
    }


def _systems(trips: Mapping[str, Trip], by_stop: Mapping[str, list[StopTime]]) -> dict[str, int]:
    """Number the trips so that those linked by a route or a stop, however indirectly, are alike."""
    routes = DisjointSet(sorted({trips[key].route.route_id for key in by_stop}))
    served_by: dict[str, str] = {}
    for key, calls in by_stop.items():
        route = trips[key].route.route_id
        for other in {served_by.setdefault(call.location, route) for call in calls}:
            routes.merge(route, other)
    numbers = {r: n for n, own in enumerate(sorted(routes.subsets(), key=min)) for r in own}
    return {key: numbers[trips[key].route.route_id] for key in by_stop}


def _trains(
    trips: list[FeedTrain], repeats: dict[str, list[float]], start: dt.date
) -> tuple[list[FeedTrain], list[Trip]]:
    """The trains of these trips, and those that repeat another's name, stops and times on a day.

    Trains go by the trip's short name, which is mostly its number, where that is unique.
    """
    distinct: dict[object, FeedTrain] = {}
    copies = []
    for one in trips:
        trip = one.trip
        starts_s = repeats.get(trip.trip_id)
        for train in [one] if starts_s is None else [_leaving_at(one, s) for s in starts_s]:
            key = trip.short_name or trip.route.name, train.schedule
            known = distinct.setdefault(key, replace(train, trips={})).trips
            copies += [trip] * (not known.keys().isdisjoint(train.trips))
            known.update({day: (*known.get(day, ()), trip) for day in train.trips})
    stems = _stems({train.trip: train.days for train in distinct.values()}, start)
    trains = [replace(train, name=stems[train.trip] + train.name) for train in distinct.values()]
    trains.sort(key=lambda train: (train.calls[0].departure_s, train.name))
    names = unique_names([(train.name, train.name) for train in trains])
    return [replace(train, name=name) for train, name in zip(trains, names, strict=True)], copies


def _stems(trips: Mapping[Trip, frozenset[int]], start: dt.date) -> dict[Trip, str]:
    """Return a name for each trip.

    Namesakes are told apart by their weekdays if they share no day, and else by their ids.
    """
    uses = Counter((trip.short_name, day) for trip, days in trips.items() for day in days)
    shared = {name for (name, _), count in uses.items() if count > 1 or not name}
    choices = []
    for trip, days in trips.items():
        weekdays = weekdays_text(frozenset((start.weekday() + day) % 7 for day in days))
        mark = trip.trip_id if trip.short_name in shared else f"({weekdays})"
        choices.append((trip.short_name, f"{trip.short_name} {mark}".strip()))
    return dict(zip(trips, unique_names(choices), strict=True))


def _leaving_at(train: FeedTrain, start_s: float) -> FeedTrain:
    shift_s = start_s - (train.calls[0].departure_s or 0.0)
    calls = [
        call
        if call.arrival_s is None or call.departure_s is None
        else call._replace(
            arrival_s=call.arrival_s + shift_s, departure_s=call.departure_s + shift_s
        )
        for call in train.calls
    ]
    return replace(train, name=f"{train.name} {clock(start_s).removesuffix(':00')}", calls=calls)
