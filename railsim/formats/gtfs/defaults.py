"""What a feed cannot say: stock, speeds and station tracks under which its times can be run."""

import bisect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from railsim.formats.config.document import read_document
from railsim.formats.gtfs.day import FeedDay, FeedTrain
from railsim.formats.scenario import stock
from railsim.kinematics.running import run_train
from railsim.model.network import Route
from railsim.model.path import Path
from railsim.model.stock import TrainType
from railsim.model.traffic import DispatchRules, Turn
from railsim.model.units import DAY, KM, KMH, MINUTE

ORDINARY, FAST = "multiple_unit", "high_speed_unit"
VEHICLES: list[dict[str, Any]] = [
    {
        "vehicle": vehicle,
        "mass_t": mass_t,
        "length_m": length_m,
        "max_speed_kmh": speed_kmh,
        "power_kw": power_kw,
        "start_force_kn": force_kn,
        "resistance_a": 1.2,
        "resistance_b": 0.008,
        "resistance_c": air,
    }
    for vehicle, mass_t, length_m, speed_kmh, power_kw, force_kn, air in (
        (ORDINARY, 150, 75, 160, 2600, 190, 0.0002),
        (FAST, 420, 200, 350, 10000, 420, 0.0001),
    )
]
BRAKING_MS2 = 0.9

SPEEDS_KMH = range(60, 360, 10)
SUPPLEMENT = 1.07  # scheduled over least running time, where the stock allows it
FAST_LEG_M = 20 * KM  # a shorter leg that seems too fast is put down to rounded times
BLOCK_KM = 1.0
STATION_MARGIN_S = 2 * MINUTE  # before and after its times, a train counts as holding a track


class Leg(NamedTuple):
    """A train's way from one timed stop to the next."""

    route: Route
    stops_m: tuple[int, ...]  # from its start: the untimed stops, and last its end
    time_s: float  # for running, so without dwells


@dataclass(frozen=True)
class Fit:
    """Stock and speeds that suit the timetable."""

    vehicles: dict[str, str]  # by train
    speeds_kmh: dict[frozenset[str], int]  # by section
    too_tight: list[tuple[str, Leg, float]]  # train, leg, and the least time in which it is run


def fit_speeds(day: FeedDay) -> Fit:
    """Give each section the lowest speed at which every train over it keeps its time."""
    units = _units()

    @cache
    def least_s(vehicle: str, stops_m: tuple[int, ...], speed_kmh: int) -> float:
        edges = np.array([0.0, stops_m[-1]])
        level = Path(edges, np.zeros(1), np.array([speed_kmh * KMH]), np.zeros(1))
        return run_train(units[vehicle], level, stops_m).time_s

    def needed_kmh(vehicle: str, leg: Leg) -> int:
        speeds = [speed for speed in SPEEDS_KMH if speed * KMH <= units[vehicle].top_speed_ms + 0.1]
        if leg.time_s <= 0:  # no speed would do, so the leg says nothing of the line
            return speeds[0]
        aim_s = max(leg.time_s / SUPPLEMENT, least_s(vehicle, leg.stops_m, speeds[-1]))
        enough = bisect.bisect(
            speeds, False, key=lambda v: least_s(vehicle, leg.stops_m, v) <= aim_s
        )
        return speeds[enough]

    fit = Fit({}, {}, [])
    for train in day.trains:
        legs = list(_legs(day, train))
        fast = any(
            leg.stops_m[-1] >= FAST_LEG_M
            and 0 < leg.time_s < least_s(ORDINARY, leg.stops_m, SPEEDS_KMH[-1])
            for leg in legs
        )
        fit.vehicles[train.name] = vehicle = FAST if fast else ORDINARY
        for leg in legs:
            speed_kmh = needed_kmh(vehicle, leg)
            for ends in map(frozenset, pairwise(leg.route)):
                fit.speeds_kmh[ends] = max(fit.speeds_kmh.get(ends, 0), speed_kmh)
            if (best_s := least_s(vehicle, leg.stops_m, speed_kmh)) > leg.time_s:
                fit.too_tight.append((train.name, leg, best_s))
    return fit


def station_tracks(day: FeedDay, tracks: int, turns: Iterable[Turn]) -> dict[str, int]:
    """Return each station's tracks.

    It has a loop for each through track, and one track more than its trains and stock ever fill.
    """
    starts_s = {train.name: train.departure_s for train in day.trains}
    onward_s: dict[str, list[float]] = {}
    for turn in turns:
        onward_s.setdefault(turn.train, []).append(starts_s[turn.next_train])
    changes: dict[str, list[tuple[float, int]]] = {}
    cycle_s = day.days * DAY
    for train in day.trains:
        stays = [(node, a, b + 2 * STATION_MARGIN_S - a) for node, a, b in _visits(day, train)]
        if train.name in onward_s:
            stand_s = max((start_s - train.arrival_s) % DAY for start_s in onward_s[train.name])
            stays[-1] = stays[-1][0], train.arrival_s, stand_s
        for (node, arrival_s, stay_s), number in product(stays, train.trips):
            start_s = (number * DAY + arrival_s - STATION_MARGIN_S) % cycle_s
            for at_s in (start_s, start_s + cycle_s):  # the last night's trains meet the first
                changes.setdefault(node, []).extend([(at_s, 1), (at_s + stay_s, -1)])
    return {
        node: tracks
        if node in day.track.waypoints
        else max(2 * tracks, 1 + max(accumulate(step for _, step in sorted(own))))
        for node, own in changes.items()
    }


def _units() -> Mapping[str, TrainType]:
    types = [
        {"train_type": name, "formation": name, "braking_ms2": BRAKING_MS2}
        for name in (ORDINARY, FAST)
    ]
    document = read_document({"vehicles": VEHICLES, "train_types": types}, stock.SCHEMA)
    return stock.build_train_types(document, [])


def _legs(day: FeedDay, train: FeedTrain) -> Iterator[Leg]:
    route, route_indices = day.route(train)
    along_m = day.positions_m(route)
    start, start_s, stops = 0, train.calls[0].departure_s or 0.0, []
    for call, route_index in zip(train.calls[1:], route_indices[1:], strict=True):
        last = route_index == route_indices[-1]
        if call.stops or last:
            stops.append(along_m[route_index] - along_m[start])
            if call.arrival_s is not None or last:
                time_s = np.inf if call.arrival_s is None else call.arrival_s - start_s
                dwells_s = DispatchRules.min_dwell_s * (len(stops) - 1)
                yield Leg(route[start : route_index + 1], tuple(stops), time_s - dwells_s)
                start, start_s, stops = route_index, call.departure_s or 0.0, []


def _visits(day: FeedDay, train: FeedTrain) -> Iterable[tuple[str, float, float]]:
    """When the train is at each node of its route; between timed calls, at an even speed."""
    route, route_indices = day.route(train)
    along_m = day.positions_m(route)
    timed = {
        p: c for p, c in zip(route_indices, train.calls, strict=True) if c.arrival_s is not None
    }
    marks_m = np.repeat([along_m[route_index] for route_index in timed], 2)
    times_s = np.array([(call.arrival_s, call.departure_s) for call in timed.values()]).ravel()
    visits = np.repeat(np.interp(along_m, marks_m, times_s), 2).reshape(-1, 2)
    visits[list(timed)] = times_s.reshape(-1, 2)
    return zip(route, *visits.T.tolist(), strict=True)
