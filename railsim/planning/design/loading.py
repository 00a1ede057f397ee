"""A plan under construction: the loads on services and sites, and what a change to them costs.

A service with train cost f and frequency q costs f q + D / q. D, its `delay`, is the value of the
time that would be lost with one train a week: waiting for it, at borders and in unloading.
"""

import math
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled, inlined, inner
from railsim.planning.design.arrays import (
    HALF_WEEK,
    NONE,
    TOLERANCE,
    Lines,
    Parcel,
    Problem,
    Records,
    Solution,
    overload_prices,
    record,
    wagon_cost,
)

UNLIMITED = 1 << 30  # trains a week
SPARE_SLOTS = 8  # itineraries that a flow may use beyond the parcels that it starts with

# least and most bound the frequency while a change is tried.
OFFER = record(whole="trains least most touched", real="delay cost")
LEG_LOAD = record(real="wagons kg m value unloaded unloaded_value")
SITE_LOAD = record(real="wagons value")
SLOT = record(whole="entry exit rides", real="wagons")
HOLDING = record(whole="first end limit touched")  # a flow's slots: first to end are in use
# With `held`, frequencies stay as they are and overloads cost their square, as in the paper.
BOOKS = record(
    whole="held touched_services touched_flows", real="total wagon_price train_price work"
)


class Loading(NamedTuple):
    offers: Records
    legs: Records
    sites: Records
    trains: NDArray[np.float64]  # on each link
    holdings: Records
    slots: Records  # the last is for an itinerary not yet loaded
    paths: NDArray[np.int32]  # [slot, n]: its rides, last first
    books: Records
    touched_services: NDArray[np.int32]
    touched_flows: NDArray[np.int32]


def empty_loading(problem: Problem, lines: Lines, parcels: NDArray[Any]) -> Loading:
    """No trains and no freight, with room for so many parcels of each flow."""
    services, flows = len(problem.services), len(problem.flows)
    offers = np.zeros(services, OFFER)
    offers["most"] = UNLIMITED
    holdings = np.zeros(flows, HOLDING)
    holdings["limit"] = np.cumsum(parcels + SPARE_SLOTS)
    holdings["first"] = holdings["end"] = holdings["limit"] - parcels - SPARE_SLOTS
    slots = int(holdings["limit"].max(initial=0)) + 1
    most_rides = int((problem.stations["yard"] != NONE).sum()) + 1
    books = np.zeros(1, BOOKS)
    books["wagon_price"], books["train_price"] = overload_prices(problem)
    return Loading(
        offers,
        np.zeros(len(problem.legs), LEG_LOAD),
        np.zeros(len(problem.sites), SITE_LOAD),
        np.zeros(len(lines.capacity)),
        holdings,
        np.zeros(slots, SLOT),
        np.zeros((slots, most_rides), np.int32),
        books,
        np.zeros(services, np.int32),
        np.zeros(flows, np.int32),
    )


def loading_of(problem: Problem, lines: Lines, solution: Solution) -> Loading:
    """The solution's parcels, each service at the frequency that suits them best."""
    flows = np.array([parcel.flow for parcel in solution.parcels], dtype=int)
    loading = empty_loading(problem, lines, np.bincount(flows, minlength=len(problem.flows)))
    ends = loading.holdings["end"]
    for parcel in solution.parcels:
        slot = ends[parcel.flow]
        ends[parcel.flow] += 1
        loading.slots[slot] = (parcel.wagons, parcel.entry, parcel.exit, len(parcel.rides))
        loading.paths[slot, : len(parcel.rides)] = parcel.rides[::-1]
    loading.offers["trains"] = solution.frequencies
    return reloaded(problem, lines, loading)


def objective_of(problem: Problem, lines: Lines, solution: Solution) -> float:
    """The cost of a solution's parcels at their best frequencies, with the price of overloads."""
    return float(loading_of(problem, lines, solution).books["total"][0])


def reloaded(problem: Problem, lines: Lines, loading: Loading) -> Loading:
    """A copy with all loads and costs summed afresh, on these lines."""
    fresh = deepcopy(loading)._replace(trains=lines.loads(loading.offers["trains"]))
    fresh.legs[:] = 0
    fresh.sites[:] = 0
    fresh.offers["delay"] = fresh.offers["cost"] = 0
    excess = np.ceil(np.maximum(fresh.trains - lines.capacity, 0)).sum()
    fresh.books["total"] = excess * fresh.books["train_price"]
    _load_all(problem, lines, fresh)
    return fresh


def solution_of(loading: Loading) -> Solution:
    """The plan, with parcels of a flow on the same itinerary joined."""
    wagons: dict[tuple[int, int, int, tuple[int, ...]], float] = {}
    for flow, (first, end, *_) in enumerate(loading.holdings.tolist()):
        for slot in range(first, end):
            amount, entry, exit_, rides = loading.slots[slot].tolist()
            key = flow, entry, exit_, tuple(loading.paths[slot, :rides][::-1].tolist())
            wagons[key] = wagons.get(key, 0.0) + amount
    parcels = [Parcel(key[0], amount, *key[1:]) for key, amount in wagons.items()]
    return Solution(loading.offers["trains"].copy(), parcels)


@compiled
def _load_all(problem: Problem, lines: Lines, loading: Loading) -> None:
    for flow in range(len(problem.flows)):
        for slot in range(loading.holdings[flow].first, loading.holdings[flow].end):
            _add_loads(problem, loading, flow, slot, loading.slots[slot].wagons)
    for service in range(len(problem.services)):
        settle(problem, lines, loading, service)


@inner
def site_extra(site: Any, load: Any, books: Any, wagons: float, value: float) -> float:
    """The cost of more wagons, each worth `value` a second, to all who use a site."""
    delay = site.slope_s * wagons * (load.value + value * (load.wagons + wagons))
    before = max(load.wagons - site.capacity - TOLERANCE, 0.0)
    after = max(load.wagons + wagons - site.capacity - TOLERANCE, 0.0)
    over = after * after - before * before if books.held else after - before
    return float(delay + books.wagon_price * over)


@inner
def crowding(leg: Any, load: Any, wagons: float, value: float, unloads: bool) -> float:
    """What more wagons on a leg add to their service's delay."""
    delay = leg.border_s * wagons * (load.value + value * (load.wagons + wagons))
    if unloads:
        delay += leg.unloading_s * wagons * (load.unloaded_value + value * (load.unloaded + wagons))
    return float(delay)


@inner
def best_frequency(train_cost: float, delay: float, needed: float, offer: Any, room: float) -> int:
    """The q that minimises f q + D / q, carries the load, and if it can keeps within `room`."""
    trains = math.ceil(needed - TOLERANCE)
    if needed > 0:
        trains = max(trains, 1)
        if delay > train_cost * trains * (trains + 1):
            economic = math.ceil(math.sqrt(0.25 + delay / train_cost) - 0.5)
            trains = max(trains, int(min(economic, room, offer.most)))
    return int(max(trains, offer.least))


@inlined
def line_room(lines: Lines, trains: NDArray[Any], service: int) -> float:
    """How many more trains of a service its lines take."""
    room = float(UNLIMITED)
    for at in range(lines.starts[service], lines.starts[service + 1]):
        left = lines.capacity[lines.links[at]] - trains[lines.links[at]]
        room = min(room, left / lines.weights[at])
    return float(np.floor(room))


@inlined
def whole_excess(over: float) -> float:
    """Return by how many trains a limit is exceeded, counting a part of one in full."""
    return float(np.ceil(max(over, 0.0)))


@inlined
def add_trains(lines: Lines, trains: NDArray[Any], service: int, more: int) -> None:
    for at in range(lines.starts[service], lines.starts[service + 1]):
        trains[lines.links[at]] += more * lines.weights[at]


@inner
def line_excess(lines: Lines, trains: NDArray[Any], service: int, more: int) -> float:
    """Return how far `more` trains of a service raise the overload, summed over its links."""
    excess = 0.0
    for at in range(lines.starts[service], lines.starts[service + 1]):
        over = trains[lines.links[at]] - lines.capacity[lines.links[at]]
        excess += whole_excess(over + more * lines.weights[at]) - whole_excess(over)
    return excess


@inner
def trains_needed(service: Any, legs: Records) -> float:
    """The trains a week, not rounded, that carry the heaviest and the longest leg."""
    needed = 0.0
    for leg in range(service.first_leg, service.end_leg):
        if legs[leg].wagons > TOLERANCE:
            needed = max(needed, legs[leg].kg / service.max_kg, legs[leg].m / service.max_m)
    return needed


@inner
def settle(problem: Problem, lines: Lines, loading: Loading, index: int) -> None:
    """Give a service the best frequency for its load, and book the change in cost."""
    service, offer, books = problem.services[index], loading.offers[index], loading.books[0]
    if not offer.touched:
        offer.touched = 1
        loading.touched_services[books.touched_services] = index
        books.touched_services += 1
    if books.held:
        return
    needed = trains_needed(service, loading.legs)
    room = offer.trains + line_room(lines, loading.trains, index)
    trains = best_frequency(service.train_cost, offer.delay, needed, offer, room)
    cost = service.train_cost * trains + offer.delay / trains if trains else 0.0
    more = trains - offer.trains
    books.total += cost - offer.cost
    books.total += books.train_price * line_excess(lines, loading.trains, index, more)
    add_trains(lines, loading.trains, index, more)
    offer.trains, offer.cost = trains, cost


@inlined
def _use_site(problem: Problem, loading: Loading, site: int, wagons: float, value: float) -> None:
    if site != NONE:
        load, books = loading.sites[site], loading.books[0]
        books.total += site_extra(problem.sites[site], load, books, wagons, value)
        load.wagons += wagons
        load.value += wagons * value


@inner
def _add_loads(problem: Problem, loading: Loading, index: int, slot: int, wagons: float) -> None:
    flow, parcel = problem.flows[index], loading.slots[slot]
    cost = 0.0
    for end in (parcel.entry, parcel.exit):
        access = problem.accesses[end]
        cost += access.wagon_cost + flow.value * access.time_s
        _use_site(problem, loading, access.site, wagons, flow.value)
    for n in range(parcel.rides):
        ride = problem.rides[loading.paths[slot, n]]
        cost += wagon_cost(flow, ride)
        if n > 0:
            station = problem.stations[ride.end]
            cost += station.transfer_cost + flow.value * station.transfer_s
            _use_site(problem, loading, station.yard, wagons, flow.value)
        offer = loading.offers[ride.service]
        offer.delay += wagons * flow.value * HALF_WEEK
        for at in range(ride.first_leg, ride.end_leg):
            leg, load = problem.legs[at], loading.legs[at]
            unloads = flow.combined != 0 and n == 0 and at == ride.end_leg - 1
            offer.delay += crowding(leg, load, wagons, flow.value, unloads)
            load.wagons += wagons
            load.kg += wagons * flow.gross_kg
            load.m += wagons * flow.length_m
            load.value += wagons * flow.value
            if unloads:
                load.unloaded += wagons
                load.unloaded_value += wagons * flow.value
            for border in range(leg.first_border, leg.end_border):
                _use_site(problem, loading, problem.borders[border], wagons, flow.value)
    loading.books[0].total += wagons * cost


@inner
def shift(
    problem: Problem, lines: Lines, loading: Loading, flow: int, slot: int, wagons: float
) -> None:
    """Put more wagons, or fewer, on the itinerary in a slot of a flow."""
    holding, books = loading.holdings[flow], loading.books[0]
    if not holding.touched:
        holding.touched = 1
        loading.touched_flows[books.touched_flows] = flow
        books.touched_flows += 1
    _add_loads(problem, loading, flow, slot, wagons)
    loading.slots[slot].wagons += wagons
    for n in range(loading.slots[slot].rides):
        settle(problem, lines, loading, problem.rides[loading.paths[slot, n]].service)


@inner
def same_itinerary(loading: Loading, one: int, other: int) -> bool:
    same = loading.slots[one].rides == loading.slots[other].rides
    for n in range(loading.slots[one].rides):
        same = same and loading.paths[one, n] == loading.paths[other, n]
    return bool(same)


@inner
def copy_slot(source: Loading, start: int, target: Loading, end: int) -> None:
    target.slots[end] = source.slots[start]
    for n in range(source.slots[start].rides):
        target.paths[end, n] = source.paths[start, n]


@inner
def copy_changes(problem: Problem, changed: Loading, source: Loading, target: Loading) -> None:
    """Make `target` equal to `source`, which differ only in what `changed` has touched."""
    books = changed.books[0]
    for n in range(books.touched_services):
        index = changed.touched_services[n]
        changed.offers[index].touched = 0
        target.offers[index] = source.offers[index]
        for leg in range(problem.services[index].first_leg, problem.services[index].end_leg):
            target.legs[leg] = source.legs[leg]
    for n in range(books.touched_flows):
        index = changed.touched_flows[n]
        changed.holdings[index].touched = 0
        target.holdings[index] = source.holdings[index]
        for slot in range(source.holdings[index].first, source.holdings[index].end):
            copy_slot(source, slot, target, slot)
    for site in range(len(source.sites)):
        target.sites[site] = source.sites[site]
    for link in range(len(source.trains)):
        target.trains[link] = source.trains[link]
    target.books[0].total = source.books[0].total
    books.touched_services = books.touched_flows = 0
