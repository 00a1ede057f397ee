"""Least costs for each flow when every cost is proportional to the wagons."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled
from railsim.model.path import Floats
from railsim.planning.design.arrays import NONE, Problem, Records, wagon_cost


def with_full_trains(problem: Problem, wait_s: float = 0.0) -> Records:
    """Return the rides with each wagon also paying its share of a full train, and waiting.

    A service runs at least the trains that any one leg needs by weight or by length, and so at
    least any weighted mean of these. The shares therefore never add up to more than its cost.
    """
    rides, flows = problem.rides.copy(), problem.flows
    services = problem.services[rides["service"]]
    shares = np.concatenate([[0], np.cumsum(problem.legs["cost_share"])])
    cost = services["train_cost"] * (shares[rides["end_leg"]] - shares[rides["first_leg"]])
    mean_kg = flows["wagons"] @ flows["gross_kg"] / max(flows["wagons"].sum(), 1e-9)
    shortest_m = flows["length_m"].min(initial=np.inf)
    by_weight = mean_kg / services["max_kg"] > shortest_m / services["max_m"]
    rides["kg_cost"] += np.where(by_weight, cost / services["max_kg"], 0)
    rides["wagon_cost"] += np.where(by_weight, 0, cost * shortest_m / services["max_m"])
    rides["time_s"] += wait_s
    return rides


def costs_to_go(problem: Problem) -> tuple[Floats, Floats]:
    """[flow, station]: a wagon's least cost on from there, ready to board and just arrived."""
    return _potentials(problem, forward=False)


def costs_so_far(problem: Problem) -> Floats:
    """[flow, station]: a wagon's least cost until it is ready to board there."""
    return _potentials(problem, forward=True)[1]


def least_costs(problem: Problem, to_go: Floats) -> Floats:
    """A wagon's least cost from zone to zone, for each flow; infinite if it has no itinerary."""
    flows, accesses = problem.flows, problem.accesses
    counts = flows["end_exit"] - flows["first_entry"]
    owner = np.repeat(np.arange(len(flows)), counts)
    entries = np.arange(len(accesses)) < flows["first_exit"][owner]
    costs = accesses["wagon_cost"] + flows["value"][owner] * accesses["time_s"]
    least = np.full(len(flows), np.inf)
    np.minimum.at(least, owner[entries], (costs + to_go[owner, accesses["station"]])[entries])
    return least


def ride_costs(problem: Problem, flow: int) -> NDArray[Any]:
    """The cost of each ride to one wagon of a flow; infinite where it is not permitted."""
    wagon, rides = problem.flows[flow], problem.rides
    costs = rides["wagon_cost"] + wagon["gross_kg"] * rides["kg_cost"]
    costs += wagon["value"] * rides["time_s"]
    return np.where(problem.permitted[wagon["segment"], rides["service"]], costs, np.inf)


def _potentials(problem: Problem, *, forward: bool) -> tuple[Floats, Floats]:
    shape = len(problem.flows), len(problem.stations)
    aboard, aground = np.full(shape, np.inf), np.full(shape, np.inf)
    rides = problem.rides
    if not forward:
        rides = rides[np.argsort(rides["end"], kind="stable")]
        rides["start"], rides["end"] = rides["end"].copy(), rides["start"].copy()
    starts = np.searchsorted(rides["start"], np.arange(shape[1] + 1))
    _settle(problem._replace(rides=rides), starts, forward, aboard, aground, np.zeros(shape[1]))
    return aboard, aground


@compiled
def _settle(
    problem: Problem,
    starts: NDArray[Any],
    forward: bool,
    aboard: Floats,
    aground: Floats,
    waiting: Floats,
) -> None:
    """Dijkstra's method. `aboard` follows a ride, `aground` a connector or a transfer."""
    for index in range(len(problem.flows)):
        flow = problem.flows[index]
        first = flow.first_entry if forward else flow.first_exit
        for at in range(first, flow.first_exit if forward else flow.end_exit):
            access = problem.accesses[at]
            aground[index, access.station] = access.wagon_cost + flow.value * access.time_s
        for at in range(len(waiting)):
            waiting[at] = aground[index, at]
        while True:
            here = 0
            for at in range(len(waiting)):
                here = at if waiting[at] < waiting[here] else here
            if waiting[here] == np.inf:
                break
            waiting[here] = np.inf
            for at in range(starts[here], starts[here + 1]):
                ride = problem.rides[at]
                cost = aground[index, here] + wagon_cost(flow, ride)
                if cost < aboard[index, ride.end] and problem.permitted[flow.segment, ride.service]:
                    aboard[index, ride.end], station = cost, problem.stations[ride.end]
                    cost += station.transfer_cost + flow.value * station.transfer_s
                    if station.yard != NONE and not flow.direct and cost < aground[index, ride.end]:
                        aground[index, ride.end] = waiting[ride.end] = cost
