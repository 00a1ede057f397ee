"""The method of Guglielminetti et al. (3.5 and 4.2), which is the baseline for our own.

From high frequencies it alternates two steps: route each flow on its one best itinerary with the
frequencies held, then set each frequency with the routing held. An overload costs its square.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled, inner
from railsim.model.units import TONNE
from railsim.planning.design.arrays import Lines, Problem, Solution, overload_prices
from railsim.planning.design.loading import (
    Loading,
    add_trains,
    copy_slot,
    empty_loading,
    same_itinerary,
    shift,
    solution_of,
    trains_needed,
    whole_excess,
)
from railsim.planning.design.routing import Guide, find_itinerary, guide_for, train_overload

PARCEL_KG = 3000 * TONNE  # net, a week (footnote 11)
HIGH_FREQUENCY = 28  # trains a week; the paper gives no figure
LEAST_GAIN = 1e-5  # of the objective in a cycle, below which the method stops
MOST_CYCLES = 100
FIRST_PENALTY = 1e-9  # of the full price of a wagon too many
PENALTY_STEPS = 30


def solve_as_paper(problem: Problem, lines: Lines) -> Solution:
    loading, guide = _routed(problem, lines, starting_frequencies(problem, lines))
    _alternate(problem, lines, loading, guide, MOST_CYCLES)
    return solution_of(loading)


def solve_with_rising_penalty(problem: Problem, lines: Lines) -> Solution:
    """The same two steps, with a price of overloads that starts low and rises to the full one.

    While a train may be overfilled cheaply, freight can gather on few services. At the full price
    from the start, a service that has been cut to its load never gains more.
    """
    shares = np.geomspace(FIRST_PENALTY, 1.0, PENALTY_STEPS)
    wagon_price, _ = overload_prices(problem)
    loading, guide = _routed(problem, lines, starting_frequencies(problem, lines))
    for share in shares:
        loading.books["wagon_price"] = share * wagon_price
        _set_frequencies(problem, lines, loading)
        _route_all(problem, lines, loading, guide)
    _alternate(problem, lines, loading, guide, MOST_CYCLES)
    return solution_of(loading)


def _alternate(problem: Problem, lines: Lines, loading: Loading, guide: Guide, cycles: int) -> None:
    objective = math.inf
    for _ in range(cycles):
        before, objective = objective, _set_frequencies(problem, lines, loading)
        if before - objective <= LEAST_GAIN * objective:
            break
        _route_all(problem, lines, loading, guide)


def route_only(problem: Problem, lines: Lines, frequencies: NDArray[np.int32]) -> Solution:
    """The routing step alone, repeated until no parcel moves, for frequencies that are given."""
    loading, guide = _routed(problem, lines, frequencies)
    for _ in range(MOST_CYCLES):
        if _route_all(problem, lines, loading, guide) == 0:
            break
    return solution_of(loading)


def starting_frequencies(problem: Problem, lines: Lines) -> NDArray[np.int32]:
    """Return frequencies that carry twice the largest flow, within each service's lines."""
    flows, services = problem.flows, problem.services
    by_weight = (flows["wagons"] * flows["gross_kg"]).max(initial=0) / services["max_kg"]
    by_length = (flows["wagons"] * flows["length_m"]).max(initial=0) / services["max_m"]
    high = np.maximum(HIGH_FREQUENCY, np.ceil(2 * np.maximum(by_weight, by_length)))
    owners = np.repeat(np.arange(len(services)), np.diff(lines.starts))
    np.minimum.at(high, owners, np.floor(lines.capacity[lines.links] / lines.weights))
    frequencies: NDArray[np.int32] = np.maximum(high, 1).astype(np.int32)
    return frequencies


def _routed(problem: Problem, lines: Lines, frequencies: NDArray[Any]) -> tuple[Loading, Guide]:
    """Each flow cut into equal parcels of 3,000 t at most, and these routed one after another."""
    flows = problem.flows
    parcels = np.maximum(1, np.ceil(flows["wagons"] * flows["net_kg"] / PARCEL_KG - 1e-9))
    loading, guide = empty_loading(problem, lines, parcels.astype(int)), guide_for(problem)
    loading.books["held"] = 1
    loading.offers["trains"] = frequencies
    loading.trains[:] = lines.loads(frequencies)
    loading.holdings["end"] += parcels.astype(int)
    for (first, end, *_), wagons in zip(loading.holdings, flows["wagons"] / parcels, strict=True):
        loading.slots["wagons"][first:end] = wagons
    _route_all(problem, lines, loading, guide)
    return loading, guide


@compiled
def _route_all(problem: Problem, lines: Lines, loading: Loading, guide: Guide) -> int:
    """The routing step. Returns how many parcels changed their itinerary."""
    found, moved = len(loading.slots) - 1, 0
    for flow in range(len(problem.flows)):
        holding = loading.holdings[flow]
        for slot in range(holding.first, holding.end):
            wagons = loading.slots[slot].wagons
            if loading.slots[slot].rides:
                shift(problem, lines, loading, flow, slot, -wagons)
            if find_itinerary(problem, lines, loading, guide, flow, wagons, math.inf) == math.inf:
                holding.end = holding.first  # the flow cannot be served
                break
            moved += not same_itinerary(loading, found, slot)
            copy_slot(loading, found, loading, slot)
            shift(problem, lines, loading, flow, slot, wagons)
    return moved


@compiled
def _set_frequencies(problem: Problem, lines: Lines, loading: Loading) -> float:
    """The frequency step, a train at a time while that pays. Returns the objective."""
    changed = True
    while changed:
        changed = False
        for index in range(len(problem.services)):
            offer = loading.offers[index]
            if offer.trains == 0:
                continue
            now = _offer_cost(problem, loading, index, offer.trains)
            for more in (-1, 1):
                cost = _offer_cost(problem, loading, index, offer.trains + more)
                for at in range(lines.starts[index], lines.starts[index + 1]):
                    over = loading.trains[lines.links[at]] - lines.capacity[lines.links[at]]
                    after = whole_excess(over + more * lines.weights[at])
                    squares = after**2 - whole_excess(over) ** 2
                    cost += loading.books[0].train_price * squares
                if cost < now * (1 - 1e-12):
                    offer.trains += more
                    add_trains(lines, loading.trains, index, more)
                    changed = True
                    break
    total = loading.books[0].total
    for index in range(len(problem.services)):
        total += _offer_cost(problem, loading, index, loading.offers[index].trains)
    for link in range(len(lines.capacity)):
        over = whole_excess(loading.trains[link] - lines.capacity[link])
        total += loading.books[0].train_price * over * over
    return float(total)


@inner
def _offer_cost(problem: Problem, loading: Loading, index: int, trains: int) -> float:
    """A service's cost at a frequency, with the penalty on trains too heavy or too long."""
    service = problem.services[index]
    if trains == 0:
        return math.inf if trains_needed(service, loading.legs) > 0 else 0.0
    cost = service.train_cost * trains + loading.offers[index].delay / trains
    for at in range(service.first_leg, service.end_leg):
        over = train_overload(service, loading.legs[at].kg, loading.legs[at].m, trains)
        cost += loading.books[0].wagon_price * over * over
    return float(cost)
