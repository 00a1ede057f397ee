"""A lower bound on the cost of any plan that serves the flows within its trains' capacity.

Flow conservation is relaxed, with a price for each flow at each station: its cost to go from
there. What remains falls apart by service, into a choice of frequency with a knapsack for each.
Any prices give a valid bound. They start from the costs with every train full, and climb along
averaged subgradients (the volume algorithm of Barahona and Anbil). Delays that grow with the
traffic and the capacities of lines and sites are left out, which can only lower the bound.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.path import Floats
from railsim.planning.design.arrays import HALF_WEEK, NONE, Problem, Records, inner_loop, record
from railsim.planning.design.potentials import (
    costs_so_far,
    costs_to_go,
    least_costs,
    with_full_trains,
)

MOST_STEPS = 600
MOST_WORK = 6e9  # pairs of a flow and a ride looked at, over all steps
MEMORY = 0.9  # the weight of the earlier subgradients in the direction
FIRST_STEP, LONGER, SHORTER = 0.02, 1.1, 0.96  # as a share of a wagon's least cost

# What a flow would gain on a ride but for the wait; `size` is in trains.
ITEM = record(whole="flow ride", real="gain wait size rank")


class Market(NamedTuple):
    """Arrays by station, then flow, so that the loops over flows run in step."""

    leaving: Floats  # the price of a wagon ready to board; -inf where it cannot be
    arriving: Floats  # that of one just arrived: the cheaper of leaving the railway and going on
    taken: Floats  # [ride's station, flow]: shares that the services take away ...
    brought: Floats  # ... and bring
    gross_kg: Floats
    value: Floats
    gains: Floats
    full_rides: Records
    by_service: NDArray[np.int64]  # rides
    starts: NDArray[np.int64]
    items: Records


def lower_bound(problem: Problem, *, effort: float = 1.0, deadline: float = math.inf) -> float:
    """Flows without any itinerary are left out, as they are from a plan's cost."""
    full = problem._replace(rides=with_full_trains(problem))
    to_go, _ = costs_to_go(full)
    least = least_costs(full, to_go)
    served = np.isfinite(least)
    if not served.any():
        return 0.0
    least = np.where(served, least, 0.0)
    usable = (np.isfinite(to_go) & np.isfinite(costs_so_far(problem))).T
    prices = np.ascontiguousarray(np.where(usable, to_go.T, 0.0))
    relaxation = _Relaxation(problem, full.rides, usable, served)
    best, direction = relaxation.solve(prices)
    steps = effort * min(MOST_STEPS, MOST_WORK / len(problem.rides) / len(problem.flows))
    step = FIRST_STEP
    for _ in range(math.ceil(steps)):
        if time.monotonic() >= deadline:
            break
        trial = prices + step * least * direction
        bound, slope = relaxation.solve(trial)
        direction = MEMORY * direction + (1 - MEMORY) * slope
        if bound > best:
            best, prices, step = bound, trial, step * LONGER
        else:
            step *= SHORTER
    return best


class _Relaxation:
    def __init__(
        self, problem: Problem, full_rides: Records, usable: NDArray[Any], served: NDArray[Any]
    ) -> None:
        flows, accesses, stations = problem.flows, problem.accesses, problem.stations
        self._problem, self._usable, self._served = problem, usable, np.flatnonzero(served)
        owner = np.repeat(np.arange(len(flows)), flows["end_exit"] - flows["first_entry"])
        is_exit = (np.arange(len(accesses)) >= flows["first_exit"][owner]).astype(int)
        ends = np.full((2, *usable.shape), np.inf)
        costs = accesses["wagon_cost"] + flows["value"][owner] * accesses["time_s"]
        ends[is_exit, accesses["station"], owner] = costs
        self._entry, self._exit = np.where(usable, ends[0], np.inf), ends[1]
        transfer = stations["transfer_cost"][:, None] + np.outer(
            stations["transfer_s"], flows["value"]
        )
        sorts = np.outer(stations["yard"] != NONE, flows["direct"] == 0) & usable
        self._transfer = np.where(sorts, transfer, np.inf)
        by_service = np.argsort(problem.rides["service"], kind="stable")
        starts = np.searchsorted(
            problem.rides["service"][by_service], np.arange(len(problem.services) + 1)
        )
        self._market = Market(
            *(np.zeros(usable.shape) for _ in range(4)),  # type: ignore[call-arg]
            flows["gross_kg"].copy(),
            flows["value"].copy(),
            np.zeros(len(flows)),
            full_rides,
            by_service,
            starts,
            np.zeros(len(flows) * int(np.diff(starts).max()), ITEM),
        )

    def solve(self, prices: Floats) -> tuple[float, Floats]:
        """The bound, and by what share of each flow more reaches each station than leaves it."""
        market, served = self._market, self._served
        going_on = self._transfer + prices
        market.leaving[:] = np.where(self._usable, prices, -np.inf)
        np.minimum(self._exit, going_on, out=market.arriving)
        market.taken[:] = market.brought[:] = 0
        bound = _run_services(self._problem, market)
        slope = market.brought * (going_on < self._exit) - market.taken
        entering = self._entry + prices
        entries = entering.argmin(axis=0)[served]
        slope[entries, served] += 1
        bound += entering[entries, served] @ self._problem.flows["wagons"][served]
        return float(bound), slope


@inner_loop
def _run_services(problem: Problem, market: Market) -> float:
    """The sum of each service's least cost net of the prices that it earns, which is at most 0."""
    total = 0.0
    for index in range(len(problem.services)):
        train_cost, count = problem.services[index].train_cost, _list_items(problem, market, index)
        gain = wait = size = 0.0
        for n in range(count):
            item = market.items[n]
            gain, wait, size = gain + item.gain, wait + item.wait, size + item.size
        most = min(gain / train_cost, max(size, math.sqrt(wait / train_cost)) + 1)
        best, best_trains = 0.0, 0
        for trains in range(1, int(most) + 1):
            if train_cost * trains - gain >= best:
                break
            cost = train_cost * trains - _fill(problem, market, count, trains, False)
            if cost < best:
                best, best_trains = cost, trains
        if best_trains:
            _fill(problem, market, count, best_trains, True)
        total += best
    return total


@inner_loop
def _list_items(problem: Problem, market: Market, index: int) -> int:
    """The flows that would gain on some ride of a service. Returns how many."""
    count, gains = 0, market.gains
    for at in range(market.starts[index], market.starts[index + 1]):
        number = market.by_service[at]
        ride, full = problem.rides[number], market.full_rides[number]
        leaving, arriving = market.leaving[ride.start], market.arriving[ride.end]
        wagon_cost, kg_cost, time_s = ride.wagon_cost, ride.kg_cost, ride.time_s
        gainers = 0
        for k in range(len(gains)):
            cost = wagon_cost + market.gross_kg[k] * kg_cost + market.value[k] * time_s
            gains[k] = leaving[k] - arriving[k] - cost
            gainers += gains[k] > 0
        for k in range(len(gains) if gainers else 0):
            if gains[k] > 0 and problem.permitted[problem.flows[k].segment, index]:
                flow, item = problem.flows[k], market.items[count]
                share = full.wagon_cost - wagon_cost + flow.gross_kg * (full.kg_cost - kg_cost)
                item.flow, item.ride, item.gain = k, number, flow.wagons * gains[k]
                item.wait = flow.wagons * flow.value * HALF_WEEK
                item.size = flow.wagons * share / problem.services[index].train_cost
                count += 1
    return count


@inner_loop
def _fill(problem: Problem, market: Market, count: int, trains: int, book: bool) -> float:
    """The most that so many trains gain: a continuous knapsack, best gain for its size first."""
    items, size = market.items, 0.0
    for n in range(count):
        items[n].rank = (items[n].gain - items[n].wait / trains) / items[n].size
        size += items[n].size if items[n].rank > 0 else 0.0
    room, gain = float(trains), 0.0
    for n in range(count):
        at = n
        if size > trains:
            for other in range(count):
                if items[other].rank > items[at].rank:
                    at = other
        item = items[at]
        if item.rank > 0:
            share = min(1.0, room / item.size)
            gain += share * item.size * item.rank
            room -= share * item.size
            item.rank = 0.0
            if book:
                market.taken[problem.rides[item.ride].start, item.flow] += share
                market.brought[problem.rides[item.ride].end, item.flow] += share
            if share < 1:
                break
    return gain
