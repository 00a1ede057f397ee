"""The default solver: simulated annealing over services and itineraries, from a given plan.

Its budget is counted in steps of work, never in seconds, so a seed fixes its result. The clock
only says when to give up.
"""

import time
from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled
from railsim.model.path import Floats
from railsim.model.units import HOUR
from railsim.planning.design.arrays import Lines, Problem, Solution, wagon_cost
from railsim.planning.design.loading import Loading, loading_of, reloaded, solution_of
from railsim.planning.design.moves import LIFTED, MOST_NEIGHBOURS, Workshop, anneal
from railsim.planning.design.potentials import (
    costs_so_far,
    costs_to_go,
    least_costs,
    with_full_trains,
)
from railsim.planning.design.routing import guide_for

ROUNDS = 120
WORK_PER_FLOW = 3e6
MOST_WORK = 1e9
HOT, COLD = 0.15, 0.005  # temperatures, in the mean cost of a train
WARM = 0.05  # to adapt a good plan
MOST_COOLINGS = 6
FLOWS_FOR_ONE_COOLING = 120  # fewer flows settle early, and gain more by starting again
OPTIONS = 40  # rides that the search proposes to each flow
TYPICAL_WAIT_S = 12 * HOUR
WATCHED_SHARE = 0.8  # of its capacity, from which a link's load is followed move by move


class Found(NamedTuple):
    solution: Solution
    objective: float  # the cost, and the price of any overload
    cut_short: bool


def improve(
    problem: Problem,
    lines: Lines,
    start: Solution,
    *,
    seed: int,
    effort: float = 1.0,
    deadline: float = np.inf,
    hot: float = HOT,
    tick: Callable[[], object] = lambda: None,
) -> Found:
    """The best plan found, which is no worse than `start`. `deadline` is by `time.monotonic`."""
    best = loading = loading_of(problem, lines, start)
    if not start.parcels:
        return Found(solution_of(best), _total(best), False)
    guide, shop = guide_for(problem), _workshop(problem, len(loading.slots), seed)
    train_cost = np.average(problem.services["train_cost"], weights=loading.offers["trains"])
    work = effort * min(MOST_WORK, WORK_PER_FLOW * len(problem.flows)) / ROUNDS
    watched = lines.capacity < 0
    for temperature in _temperatures(len(problem.flows), hot):
        cut_short = time.monotonic() >= deadline
        watched |= loading.trains >= WATCHED_SHARE * lines.capacity - 1
        tight = lines.only(watched)
        trial = reloaded(problem, tight, loading)
        if cut_short:  # one short, cold round settles what the heat has stirred up
            temperature, work = 0.0, min(work, MOST_WORK / ROUNDS)
        anneal(problem, tight, trial, deepcopy(trial), guide, shop, temperature * train_cost, work)
        loading = reloaded(problem, lines, trial)
        if _total(loading) < _total(best):
            best = loading
        tick()
        if cut_short:
            break
    return Found(solution_of(best), _total(best), cut_short)


def _total(loading: Loading) -> float:
    return float(loading.books["total"][0])


def _temperatures(flows: int, hot: float) -> list[float]:
    """One for each round: geometric coolings, each of which ends at zero."""
    coolings = min(MOST_COOLINGS, max(1, FLOWS_FOR_ONE_COOLING // flows))
    steps = ROUNDS // coolings
    return [
        temperature
        for n in range(coolings)
        for temperature in (*np.geomspace(hot * 2**n, COLD, steps - 2).tolist(), 0.0, 0.0)
    ]


def _workshop(problem: Problem, slots: int, seed: int) -> Workshop:
    """Pair each flow with the services that would be cheapest for it if all trains were full."""
    ideal = problem._replace(rides=with_full_trains(problem, TYPICAL_WAIT_S))
    so_far, (to_go, arrived) = costs_so_far(ideal), costs_to_go(ideal)
    least = least_costs(ideal, to_go)
    options = np.zeros((len(least), OPTIONS), np.int64)
    costs = np.full(options.shape, np.inf)
    _rank_options(ideal, so_far, arrived, options, costs)
    listed = np.isfinite(costs)
    repeated = np.arange(OPTIONS) % np.maximum(listed.sum(axis=1, keepdims=True), 1)
    options = np.take_along_axis(options, repeated, axis=1)
    flows, option_indices = np.nonzero(listed)
    services = options[flows, option_indices]
    order = np.lexsort((costs[flows, option_indices] / np.maximum(least[flows], 1e-9), services))
    starts = np.searchsorted(services[order], np.arange(len(problem.services) + 1))
    return Workshop(
        options,
        starts.astype(np.int64),
        flows[order].astype(np.int64),
        np.zeros(slots + MOST_NEIGHBOURS, LIFTED),
        np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64),
    )


@compiled
def _rank_options(
    problem: Problem, so_far: Floats, arrived: Floats, options: NDArray[Any], costs: Floats
) -> None:
    """For each flow, the services of the rides through which it is cheapest, in that order."""
    for index in range(len(problem.flows)):
        flow = problem.flows[index]
        for number in range(len(problem.rides)):
            ride, at = problem.rides[number], OPTIONS - 1
            cost = so_far[index, ride.start] + wagon_cost(flow, ride) + arrived[index, ride.end]
            if cost < costs[index, at] and problem.permitted[flow.segment, ride.service]:
                while at > 0 and cost < costs[index, at - 1]:
                    costs[index, at], options[index, at] = (
                        costs[index, at - 1],
                        options[index, at - 1],
                    )
                    at -= 1
                costs[index, at], options[index, at] = cost, ride.service
