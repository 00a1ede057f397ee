"""Assignment with capacity: diversion, then the shift to road (Kessel, sections 3.1 and 3.2)."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railsim.model.errors import Fault, InputError
from railsim.model.network import Route
from railsim.model.path import Flags
from railsim.model.stock import TrainType
from railsim.model.units import GOLDEN_SECTION
from railsim.planning.network.case import AppraisalCase
from railsim.planning.network.loads import Detours, Loads
from railsim.planning.network.offer import FIXED, Offer, PlannedTrain


@dataclass(frozen=True)
class Assignment:
    """The offered trains, each with its outcome, and the links' loads after each step."""

    offer: Offer
    planned: Loads
    after_diversion: Loads
    loads: Loads  # in the end
    off_rail: Flags  # by wagon: loads that go by road, and empties that do not run


def assign_trains(case: AppraisalCase, offer: Offer) -> Assignment:
    """Move freight trains until no link has more of them than it has room for."""
    _refuse_unknown_capacity(case, offer)
    loads = Loads(case.lines, case.railway.days)
    freight = _evenly_spread([train for train in offer.trains if train.category not in FIXED])
    alike: dict[tuple[TrainType, Route], float] = defaultdict(float)
    for train in freight:
        alike[train.usual, train.order.route] += train.share
    undrawn = {
        (flow.train, flow.route): flow.trains_day * case.railway.days
        for flow in offer.undrawn
        if case.lines.rating.kind(flow) == "freight"
    }
    for key, trains in (*alike.items(), *undrawn.items()):
        loads.add(*key, trains)
    planned = loads.snapshot()
    if planned.bottleneck().any():
        _divert(freight, loads, Detours(case.railway.network, loads, case.max_detour))
    after_diversion = loads.snapshot()
    off_rail = _shift(freight, loads, offer)
    for (usual, route), trains in undrawn.items():
        if loads.bottlenecks(route):  # their trains would find no room either
            loads.add(usual, route, -trains)
    return Assignment(offer, planned, after_diversion, loads, off_rail)


def _refuse_unknown_capacity(case: AppraisalCase, offer: Offer) -> None:
    rating, network = case.lines.rating, case.railway.network
    unknown = {
        link: problem
        for link in (rating.links if case.lines.limited else ())
        if (problem := rating.problem(link)) and network.section(*link).capacity_trains_day is None
    }
    routes = {train.order.route for train in offer.trains} if unknown else set()
    used = {route[n : n + 2] for route in routes for n in range(len(route) - 1)}
    faults = [
        Fault(
            f"Trains run from {link[0]!r} to {link[1]!r}, where the capacity is unknown: {problem}",
            "Give the section a capacity_trains_day, or name a lighter capacity.train_type.",
        )
        for link, problem in unknown.items()
        if link in used
    ]
    if faults:
        raise InputError(faults)


def _evenly_spread(trains: list[PlannedTrain]) -> list[PlannedTrain]:
    """Order the trains so that any first few are spread over the routes and the days."""
    routes: dict[Route, list[PlannedTrain]] = {}
    for train in trains:
        routes.setdefault(train.order.route, []).append(train)
    in_turn = [train for route in sorted(routes) for train in routes[route]]
    order = ((np.arange(1, len(in_turn) + 1) * GOLDEN_SECTION) % 1).argsort()
    return [in_turn[turn] for turn in order.tolist()]


def _most_bottlenecks_first(trains: list[PlannedTrain], loads: Loads) -> Iterator[PlannedTrain]:
    """Yield, each time, the train that crosses the most of the remaining bottlenecks.

    No move makes a new bottleneck, so a count can only fall, and is renewed when its turn comes.
    """
    crossed = {route: loads.bottlenecks(route) for route in {t.order.route for t in trains}}
    queue = [(-crossed[train.order.route], turn) for turn, train in enumerate(trains)]
    heapq.heapify(queue)
    while queue and queue[0][0] < 0:
        rank, turn = heapq.heappop(queue)
        now = -loads.bottlenecks(trains[turn].order.route) if trains[turn].runs else 0
        if now == rank:
            yield trains[turn]
        else:
            heapq.heappush(queue, (now, turn))


def _divert(trains: list[PlannedTrain], loads: Loads, detours: Detours) -> None:
    """Divert trains until none can be, as one diversion may open a way for another."""
    moved = True
    while moved:
        moved = False
        for train in _most_bottlenecks_first(trains, loads):
            order = train.order
            calls = [
                (route_index, call)
                for route_index, call in order.calls
                if call.stop or route_index in (0, len(order.route) - 1)
            ]
            stops = [route_index for route_index, _ in calls]
            found = detours.find(train, stops or train.via or (0, len(order.route) - 1))
            if found is not None:
                route, route_indices = found
                loads.add(train.usual, order.route, -train.share)
                loads.add(train.usual, route, train.share)
                kept = tuple((route_indices[n], call) for n, (_, call) in enumerate(calls))
                train.order, train.fate = replace(order, route=route, calls=kept), "diverted"
                moved = True


def _shift(trains: list[PlannedTrain], loads: Loads, offer: Offer) -> Flags:
    """Shift trains to road until no bottleneck is left, and return which wagons left the rails.

    A shifted train's wagons leave their other trains too, and one left empty is cancelled.

    A load and the empty run after it leave the rails together: a wagon that cannot return is a
    load that cannot go by rail.
    """
    wagons = offer.wagons
    off_rail = np.zeros(len(wagons), dtype=bool)
    empty_after = {load: wagons.loaded + n for n, load in enumerate(wagons.follows.tolist())}
    partner = empty_after | {empty: load for load, empty in empty_after.items()}
    lightened: set[PlannedTrain] = set()
    for train in _most_bottlenecks_first(trains, loads):
        train.fate = "road"
        loads.add(train.usual, train.order.route, -train.share)
        leaving = [*train.wagons, *(partner[w] for w in train.wagons if w in partner)]
        off_rail[leaving] = True
        for wagon in leaving:
            for other in (other for other in offer.bookings[wagon] if other.runs):
                other.wagons.discard(wagon)
                lightened.add(other)
                if not other.wagons:
                    other.fate = "cancelled"
                    loads.add(other.usual, other.order.route, -other.share)
    for train in (train for train in trains if train in lightened and train.runs):
        empty = sum(wagon >= wagons.loaded for wagon in train.wagons)
        yard_index = offer.yard_map.index[train.order.route[0]]
        shorter = offer.yard_map.train(yard_index, len(train.wagons) - empty, empty)
        train.order = replace(train.order, train_type=shorter)
    return off_rail
