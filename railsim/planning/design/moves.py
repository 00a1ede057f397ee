"""The changes that the search tries: reroute, thin out or drop a service, add or swap one."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled, inner
from railsim.planning.design.arrays import (
    NONE,
    TOLERANCE,
    Lines,
    Problem,
    Records,
    record,
)
from railsim.planning.design.loading import (
    UNLIMITED,
    Loading,
    copy_changes,
    copy_slot,
    same_itinerary,
    settle,
    shift,
)
from railsim.planning.design.routing import Guide, find_itinerary

LIFTED = record(whole="flow", real="wagons rank")  # freight taken off its itinerary
SLIVER = 1e-4  # wagons a week; less is never split off
MOST_SPLITS = 3
MOST_NEIGHBOURS = 12  # flows offered a new train in one move
WORK_OF_A_MOVE = 300
# The shares of the moves; the rest reroute one flow.
SHRINK, GROW, SWAP = 0.25, 0.2, 0.15


class Workshop(NamedTuple):
    """Which flows and services suit each other, and the working space of the moves."""

    options: NDArray[np.int64]  # [flow, n]: services that it might use, the best first
    starts: NDArray[np.int64]  # `customers` of each service, as compressed rows
    customers: NDArray[np.int64]
    lifted: Records
    dice: NDArray[np.uint64]


@inner
def _random(dice: NDArray[Any]) -> float:
    """Uniform in [0, 1), by Knuth's linear congruential generator of 64 bits."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(dice[0] >> np.uint64(11)) * 2.0**-53


@inner
def _pick(dice: NDArray[Any], first: int, end: int) -> int:
    return first + int(_random(dice) * (end - first))


@inner
def _room(problem: Problem, loading: Loading, index: int, slot: int) -> float:
    """The further wagons that an itinerary takes without another train or a full site."""
    flow, parcel = problem.flows[index], loading.slots[slot]
    room = math.inf
    for site in (problem.accesses[parcel.entry].site, problem.accesses[parcel.exit].site):
        if site != NONE:
            room = min(room, problem.sites[site].capacity - loading.sites[site].wagons)
    for n in range(parcel.rides):
        ride = problem.rides[loading.paths[slot, n]]
        service, trains = problem.services[ride.service], loading.offers[ride.service].trains
        if n > 0:
            site = problem.stations[ride.end].yard
            room = min(room, problem.sites[site].capacity - loading.sites[site].wagons)
        for at in range(ride.first_leg, ride.end_leg):
            room = min(room, _leg_room(service, trains, loading.legs[at], flow))
            for border in range(problem.legs[at].first_border, problem.legs[at].end_border):
                site = problem.borders[border]
                room = min(room, problem.sites[site].capacity - loading.sites[site].wagons)
    return room


@inner
def _leg_room(service: Any, trains: int, load: Any, flow: Any) -> float:
    by_weight = (trains * service.max_kg - load.kg) / flow.gross_kg
    return float(min(by_weight, (trains * service.max_m - load.m) / flow.length_m))


@inner
def _slot_for(loading: Loading, flow: int) -> int:
    """The flow's slot for the itinerary just found, or NONE if it has too many."""
    holding, found = loading.holdings[flow], len(loading.slots) - 1
    for slot in range(holding.first, holding.end):
        if same_itinerary(loading, slot, found):
            return slot
    if holding.end == holding.limit:
        return NONE
    copy_slot(loading, found, loading, holding.end)
    holding.end += 1
    return int(holding.end - 1)


@inner
def _assign_flow(
    problem: Problem,
    lines: Lines,
    loading: Loading,
    guide: Guide,
    dice: NDArray[Any],
    flow: int,
    wagons: float,
    split: bool,
    ceiling: float,
) -> bool:
    """Route wagons so that the total stays under `ceiling`; False if they cannot be.

    To split them, route a random part, fill the room left on its itinerary, and go on.
    """
    for n in range(MOST_SPLITS + 1):
        part = wagons
        if split and n < MOST_SPLITS and wagons > 100 * SLIVER and (n == 0 or _random(dice) < 0.5):
            part *= 0.01 + 0.98 * _random(dice) ** 2
        bound = ceiling - loading.books[0].total - (wagons - part) * guide.least[flow]
        if find_itinerary(problem, lines, loading, guide, flow, part, bound) == math.inf:
            return False
        slot = _slot_for(loading, flow)
        if slot == NONE:
            return False
        shift(problem, lines, loading, flow, slot, part)
        wagons -= part
        room = _room(problem, loading, flow, slot) if wagons > 0 else 0.0
        if room > SLIVER:
            part = wagons if room > wagons - TOLERANCE else room
            shift(problem, lines, loading, flow, slot, part)
            wagons -= part
        if wagons <= 0:
            break
    return True


@inner
def _lift(
    problem: Problem, lines: Lines, loading: Loading, flow: int, slot: int, wagons: float
) -> float:
    """Take about so many wagons off a slot, which is given up if none stay. Returns them."""
    if wagons > loading.slots[slot].wagons - SLIVER:
        wagons = loading.slots[slot].wagons
    shift(problem, lines, loading, flow, slot, -wagons)
    if loading.slots[slot].wagons <= 0:
        loading.holdings[flow].end -= 1
        copy_slot(loading, loading.holdings[flow].end, loading, slot)
    return wagons


@inner
def _note(shop: Workshop, count: int, flow: int, wagons: float) -> int:
    """Add lifted wagons to the list, larger lots mostly first, and return the list's length."""
    rank, at = wagons * _random(shop.dice) ** 2, count
    while at > 0 and shop.lifted[at - 1].rank < rank:
        shop.lifted[at] = shop.lifted[at - 1]
        at -= 1
    shop.lifted[at].flow, shop.lifted[at].wagons, shop.lifted[at].rank = flow, wagons, rank
    return count + 1


@inner
def _thin_out(problem: Problem, lines: Lines, loading: Loading, shop: Workshop, index: int) -> int:
    """Cap a service below its frequency, and lift all its freight or what no longer fits."""
    service, offer = problem.services[index], loading.offers[index]
    offer.most = offer.trains - 1
    if _random(shop.dice) < 0.3:
        offer.most = 0 if _random(shop.dice) < 0.7 else _pick(shop.dice, 0, offer.trains + 1)
    everything = offer.most == 0 or _random(shop.dice) < 0.25
    flows, count = len(problem.flows), 0
    loading.books[0].work += flows
    flow = _pick(shop.dice, 0, flows)
    for _ in range(flows):
        flow = flow + 1 if flow + 1 < flows else 0
        for slot in range(loading.holdings[flow].end - 1, loading.holdings[flow].first - 1, -1):
            over = 0.0
            for n in range(loading.slots[slot].rides):
                ride = problem.rides[loading.paths[slot, n]]
                for at in range(ride.first_leg, ride.end_leg if ride.service == index else 0):
                    room = _leg_room(service, offer.most, loading.legs[at], problem.flows[flow])
                    over = math.inf if everything else max(over, -room)
            if over > TOLERANCE:
                wagons = _lift(problem, lines, loading, flow, slot, max(over, SLIVER))
                count = _note(shop, count, flow, wagons)
    settle(problem, lines, loading, index)
    return count


@inner
def _lift_customers(
    problem: Problem, lines: Lines, loading: Loading, shop: Workshop, service: int, count: int
) -> int:
    """Lift a parcel each of a few flows that a service might suit."""
    first, end = shop.starts[service], shop.starts[service + 1]
    for _ in range(_pick(shop.dice, 1, min(MOST_NEIGHBOURS, end - first) + 1)):
        flow = shop.customers[first + int(_random(shop.dice) ** 2 * (end - first))]
        holding = loading.holdings[flow]
        if holding.end > holding.first:
            slot = _pick(shop.dice, holding.first, holding.end)
            count = _note(shop, count, flow, _lift(problem, lines, loading, flow, slot, math.inf))
    return count


@inner
def _try_move(
    problem: Problem, lines: Lines, loading: Loading, guide: Guide, shop: Workshop, ceiling: float
) -> bool:
    """Lift some freight, with a frequency forced down or up or both, and route it again."""
    dice = shop.dice
    flow = _pick(dice, 0, len(problem.flows))
    holding = loading.holdings[flow]
    if holding.end == holding.first:
        return False
    slot = _pick(dice, holding.first, holding.end)
    kind, count = _random(dice), 0
    cut = added = NONE
    if kind < SHRINK + SWAP:
        cut = problem.rides[loading.paths[slot, _pick(dice, 0, loading.slots[slot].rides)]].service
        count = _thin_out(problem, lines, loading, shop, cut)
    else:
        wagons = _lift(problem, lines, loading, flow, slot, math.inf)
        if holding.end > holding.first and _random(dice) < 0.3:
            slot = _pick(dice, holding.first, holding.end)
            wagons += _lift(problem, lines, loading, flow, slot, math.inf)
        count = _note(shop, count, flow, wagons)
    if SHRINK <= kind < SHRINK + SWAP + GROW:
        added = shop.options[flow, int(_random(dice) ** 2 * shop.options.shape[1])]
        if added != cut:
            offer = loading.offers[added]
            offer.least = offer.trains + 1 + int(4 * _random(dice) ** 3)
            settle(problem, lines, loading, added)
        if cut == NONE or _random(dice) < 0.5:
            count = _lift_customers(problem, lines, loading, shop, added, count)
    still_to_pay = 0.0
    for n in range(count):
        still_to_pay += shop.lifted[n].wagons * guide.least[shop.lifted[n].flow]
    assigned, splitting = True, _random(dice)
    for n in range(count):
        flow, wagons = shop.lifted[n].flow, shop.lifted[n].wagons
        still_to_pay -= wagons * guide.least[flow]
        split, limit = _random(dice) < splitting * splitting, ceiling - still_to_pay
        assigned = assigned and _assign_flow(
            problem, lines, loading, guide, dice, flow, wagons, split, limit
        )
    for service in (cut, added):
        if service != NONE:
            loading.offers[service].least, loading.offers[service].most = 0, UNLIMITED
            settle(problem, lines, loading, service)
    return assigned and loading.books[0].total < ceiling


@compiled
def anneal(
    problem: Problem,
    lines: Lines,
    loading: Loading,
    kept: Loading,
    guide: Guide,
    shop: Workshop,
    temperature: float,
    work: float,
) -> None:
    """Try moves until so much work is done, keeping each by Metropolis's rule.

    `kept` is working space of the same shape as `loading`.
    """
    books = loading.books[0]
    copy_changes(problem, loading, loading, kept)
    books.work = 0.0
    while books.work < work:
        books.work += WORK_OF_A_MOVE
        ceiling = books.total - temperature * math.log(1 - _random(shop.dice))
        if _try_move(problem, lines, loading, guide, shop, ceiling):
            copy_changes(problem, loading, loading, kept)
        else:
            copy_changes(problem, loading, kept, loading)
