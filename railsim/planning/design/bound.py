"""A lower bound on the cost of any plan that serves the flows within its trains' capacity.

Flow conservation is relaxed, with a price for each flow at each station: its cost to go from
there. What remains falls apart by service, into a choice of frequency with a knapsack for each.
Any prices give a valid bound. They start from the costs with every train full, and climb along
averaged subgradients. The capacities of lines and sites, and most of the delays that grow with
the traffic, are left out, which can only lower the bound.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled, inner
from railsim.model.path import Floats
from railsim.planning.design.arrays import HALF_WEEK, NONE, Problem, Records, record, wagon_cost
from railsim.planning.design.potentials import (
    costs_so_far,
    costs_to_go,
    least_costs,
    with_full_trains,
)

MOST_STEPS = 300
MOST_WORK = 7e8  # flows looked at on pairs of stations, over all steps
MEMORY = 0.6  # the weight of the earlier subgradients in the direction
FIRST_STEP, LAST_STEP = 0.25, 0.008  # as a share of a wagon's least cost

# A whole flow that gains on a ride. `size` is in trains, and `wait` is for one train a week.
ITEM = record(whole="flow start end next", real="gain wait size rank")


class Market(NamedTuple):
    """The arrays of the relaxed problem. Prices and shares are by station, then flow."""

    leaving: Floats  # the price of a wagon ready to board
    arriving: Floats  # that of one just arrived: the cheaper of leaving the railway and going on
    taken: Floats  # the shares of flows that the services take away ...
    brought: Floats  # ... and bring
    starts: NDArray[np.int64]  # of each station's `boarders`
    boarders: NDArray[np.int64]  # the flows that could board there
    full_rides: Records
    heads: NDArray[np.int64]  # of each service's chain of `items`
    items: Records
    bag: Records  # the items of one service


def lower_bound(problem: Problem, *, effort: float = 1.0, deadline: float = math.inf) -> float:
    """Return a lower bound on a plan's cost. Flows without an itinerary count in neither."""
    problem, certain = _with_certain_crowding(problem)
    relaxation = _Relaxation(problem)
    prices, least = relaxation.first_prices, relaxation.least
    best, direction = float((least * problem.flows["wagons"]).sum()), np.zeros(prices.shape)
    steps = math.ceil(min(max(effort, 1) * MOST_STEPS, effort * MOST_WORK / (relaxation.work or 1)))
    for step in np.geomspace(FIRST_STEP, LAST_STEP, steps).tolist():
        if time.monotonic() >= deadline:
            break
        bound, slope = relaxation.solve(prices)
        best, direction = max(best, bound), MEMORY * direction + (1 - MEMORY) * slope
        prices += step * least * direction
    return certain + best


def _with_certain_crowding(problem: Problem) -> tuple[Problem, float]:
    """Account for the crowding of yards by flows that can enter nowhere else.

    Returns the problem in which a transfer at such a yard pays for the delay by those flows, and
    the cost of their delaying each other.
    """
    flows, stations, slopes = problem.flows, problem.stations.copy(), problem.sites["slope_s"]
    served = np.isfinite(least_costs(problem, costs_to_go(problem)[0]))
    flows = flows[served & (flows["first_exit"] - flows["first_entry"] == 1)]
    sites = problem.accesses["site"][flows["first_entry"]]
    flows, sites = flows[sites != NONE], sites[sites != NONE]
    wagons = np.bincount(sites, flows["wagons"], len(slopes))
    value = np.bincount(sites, flows["wagons"] * flows["value"], len(slopes))
    yards = stations["yard"] != NONE
    stations["transfer_cost"][yards] += (slopes * value)[stations["yard"][yards]]
    stations["transfer_s"][yards] += (slopes * wagons)[stations["yard"][yards]]
    return problem._replace(stations=stations), float((slopes * value * wagons).sum())


class _Relaxation:
    def __init__(self, problem: Problem) -> None:
        flows, accesses, stations = problem.flows, problem.accesses, problem.stations
        full = problem._replace(rides=with_full_trains(problem))
        (to_go, _), so_far = costs_to_go(full), costs_so_far(problem)
        least = least_costs(full, to_go)
        self._served = np.flatnonzero(np.isfinite(least))
        self.least = np.where(np.isfinite(least), least, 0.0)
        usable = (np.isfinite(to_go) & np.isfinite(so_far)).T
        # Off a flow's way, prices as low as this keep it from gaining there.
        prices = np.minimum(to_go, self.least[:, None] - so_far).T
        self.first_prices = np.ascontiguousarray(np.where(usable, prices, 0.0))
        owner = np.repeat(np.arange(len(flows)), flows["end_exit"] - flows["first_entry"])
        is_exit = (np.arange(len(accesses)) >= flows["first_exit"][owner]).astype(int)
        ends = np.full((2, *usable.shape), np.inf)
        costs = accesses["wagon_cost"] + flows["value"][owner] * accesses["time_s"]
        ends[is_exit, accesses["station"], owner] = costs
        self._entry, self._exit = np.where(usable, ends[0], np.inf), ends[1]
        transfer = np.outer(stations["transfer_s"], flows["value"])
        sorts = np.outer(stations["yard"] != NONE, flows["direct"] == 0) & usable
        self._transfer = np.where(sorts, transfer + stations["transfer_cost"][:, None], np.inf)
        station_indices, boarders = np.nonzero(usable)
        self.work = int(usable.sum(axis=1) @ (stations["end_pair"] - stations["first_pair"]))
        leaving, arriving, taken, brought = np.zeros((4, *usable.shape))
        self._problem, self._market = (
            problem,
            Market(
                leaving,
                arriving,
                taken,
                brought,
                np.searchsorted(station_indices, np.arange(len(stations) + 1)),
                np.ascontiguousarray(boarders),
                full.rides,
                np.zeros(len(problem.services), np.int64),
                np.zeros(0, ITEM),
                np.zeros(len(flows) * int(np.bincount(problem.rides["service"]).max()), ITEM),
            ),
        )

    def solve(self, prices: Floats) -> tuple[float, Floats]:
        """Return the bound at these prices, and each flow's imbalance at each station."""
        market, served, going_on = self._market, self._served, self._transfer + prices
        market.leaving[:] = prices
        np.minimum(self._exit, going_on, out=market.arriving)
        market.taken[:] = market.brought[:] = 0
        while (count := _list_items(self._problem, market)) > len(market.items):
            self._market = market = market._replace(items=np.zeros(2 * count, ITEM))
        bound = _run_services(self._problem.services, market)
        slope = market.brought * (going_on < self._exit) - market.taken
        entering = self._entry + prices
        entries = entering.argmin(axis=0)[served]
        slope[entries, served] += 1
        bound += (entering[entries, served] * self._problem.flows["wagons"][served]).sum()
        return float(bound), np.clip(slope, -1, 1)


@compiled
def _list_items(problem: Problem, market: Market) -> int:
    """Chain the gaining flows to each service, as far as there is room. Returns how many."""
    count = 0
    for index in range(len(market.heads)):
        market.heads[index] = NONE
    for start in range(len(problem.stations)):
        for at in range(market.starts[start], market.starts[start + 1]):
            k = market.boarders[at]
            flow = problem.flows[k]
            for p in range(problem.stations[start].first_pair, problem.stations[start].end_pair):
                pair = problem.pairs[p]
                price = market.leaving[start, k] - market.arriving[pair.end, k]
                if price <= wagon_cost(flow, pair):
                    continue
                for r in range(pair.first_ride, pair.end_ride):
                    ride = problem.rides[r]
                    cost = wagon_cost(flow, ride)
                    if price <= cost or not problem.permitted[flow.segment, ride.service]:
                        continue
                    if count < len(market.items):
                        item, share = (
                            market.items[count],
                            wagon_cost(flow, market.full_rides[r]) - cost,
                        )
                        item.flow, item.start, item.end = k, start, ride.end
                        item.gain = flow.wagons * (price - cost)
                        item.wait = flow.wagons * flow.value * HALF_WEEK
                        item.size = flow.wagons * share / problem.services[ride.service].train_cost
                        item.next, market.heads[ride.service] = market.heads[ride.service], count
                    count += 1
    return count


@compiled
def _run_services(services: Records, market: Market) -> float:
    """Return the sum of each service's least cost less its earnings, which is at most 0."""
    total, bag = 0.0, market.bag
    for index in range(len(services)):
        train_cost, count, at = services[index].train_cost, 0, market.heads[index]
        while at != NONE:
            bag[count] = market.items[at]
            count, at = count + 1, bag[count].next
        best, best_trains, trains = 0.0, 0, _most_trains(bag, count, train_cost)
        while trains > 0:
            gain, margin = _fill(bag, count, trains)
            cost = train_cost * trains - gain
            if cost < best:
                best, best_trains = cost, trains
            if margin >= train_cost:
                break
            # Each train less loses at least `margin`, so it takes this many to do better.
            trains -= 1 + int(min((cost - best) / (train_cost - margin), trains))
        if best_trains:
            _fill(bag, count, best_trains)
            for n in range(count):
                market.taken[bag[n].start, bag[n].flow] += bag[n].rank
                market.brought[bag[n].end, bag[n].flow] += bag[n].rank
        total += best
    return total


@inner
def _most_trains(items: Records, count: int, train_cost: float) -> int:
    """Return a number of trains beyond which a service cannot gain from more.

    If the items are charged a part of a full train's cost, what they still gain must pay for the
    rest.
    """
    wait = size = 0.0
    for n in range(count):
        wait, size = wait + items[n].wait, size + items[n].size
    most = max(size, math.sqrt(wait / train_cost)) + 1
    for part in (0.0, 0.6, 0.9, 0.999):
        left = 0.0
        for n in range(count):
            left += max(items[n].gain - part * train_cost * items[n].size, 0.0)
        most = min(most, left / ((1 - part) * train_cost))
    return int(most)


@inner
def _fill(items: Records, count: int, trains: int) -> tuple[float, float]:
    """Return the most that so many trains can gain, and the marginal gain of a train's room.

    It is a continuous knapsack. The share taken of each item is left in its `rank`.
    """
    low = high = 0.0
    for n in range(count):
        items[n].rank = (items[n].gain - items[n].wait / trains) / items[n].size
        high = max(high, items[n].rank)
    # Bisect for the rank of the last to be taken. `sure` is the size of all above `high`.
    sure, pivot = 0.0, 0.0
    while True:
        size, below, above = 0.0, low, high
        for n in range(count):
            if items[n].rank > pivot:
                size, above = size + items[n].size, min(above, items[n].rank)
            else:
                below = max(below, items[n].rank)
        if size > trains:
            low = above
        else:
            high, sure = below, size
        if low >= high:
            break
        pivot = low + (high - low) / 2
        pivot = pivot if pivot < high else low
    room, gain = trains - sure, 0.0
    for n in range(count):
        item, share = items[n], 1.0 if items[n].rank > high else 0.0
        if item.rank == high and high > 0:
            share = min(1.0, room / item.size)
            room -= share * item.size
        gain, item.rank = gain + share * item.size * item.rank, share
    return gain, high
