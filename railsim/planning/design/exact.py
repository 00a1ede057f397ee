"""The proven optimum of a small case, through HiGHS.

Each service has a binary for each frequency, and each flow a variable for each ride at each
frequency, which makes the connection wait linear. The delays that grow with the traffic are
products V W of the value and the wagons at one resource. With P and M the half sum and the half
difference of V / c and W, that is c (P² - M²). Tangents lie under P² and chords under -M², so each
programme gives a lower bound. Both are refined at its solution until the bound meets the cost.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from railsim.model.errors import Fault, InputError
from railsim.model.path import Floats
from railsim.planning.design.arrays import (
    HALF_WEEK,
    NONE,
    Lines,
    Parcel,
    Problem,
    Solution,
    overload_prices,
)
from railsim.planning.design.loading import loading_of, solution_of
from railsim.planning.design.milp import Programme, Solver, Terms
from railsim.planning.design.potentials import costs_so_far, costs_to_go, ride_costs

GAP = 1e-4  # between bound and cost, at which the optimum counts as proven
MOST_VARIABLES = 100_000
TANGENTS = 16
DUST = 1e-7  # wagons a week


class Proof(NamedTuple):
    solution: Solution
    objective: float
    bound: float  # on the objective, with the price of any overload
    gap: float

    @property
    def optimal(self) -> bool:
        return self.objective - self.bound <= self.gap * self.objective


class _Move(NamedTuple):
    """A flow on a ride, and then to an exit or, with none, over the hump."""

    flow: int
    ride: int
    exit: int
    cost: float  # for a wagon, without the wait


class _Product:
    """One delay V W, as tightly as its tangents and chords now bound it."""

    def __init__(self, problem: Problem, slope: float, uses: list[tuple[int, int, float]]) -> None:
        """`uses` are (column, flow, weight). A flow uses a resource at most twice."""
        values = {flow: float(problem.flows["value"][flow]) for _, flow, _ in uses}
        mean = (min(values.values()) + max(values.values())) / 2 or 1.0
        self._price = slope * mean * any(values.values())
        self._sum = [(column, w * (values[flow] / mean + 1) / 2) for column, flow, w in uses]
        self._difference = [(column, w * (values[flow] / mean - 1) / 2) for column, flow, w in uses]
        wagons = problem.flows["wagons"][list(values)]
        halves = wagons * (np.array(list(values.values())) / mean - 1) / 2
        self._tangents = list(np.linspace(0, wagons.sum() + halves.sum(), TANGENTS + 1)[1:])
        self._corners = sorted({2 * halves[halves < 0].sum(), 2 * halves[halves > 0].sum()})

    def add_to(self, programme: Programme) -> None:
        total, square = programme.column(0.0), programme.column(self._price)
        programme.row([*self._sum, (total, -1.0)], least=0, most=0)
        for at in self._tangents:
            programme.row([(square, 1.0), (total, -2 * at)], least=-at * at)
        if len(self._corners) < 2:
            return
        # M lies on one chord: `chosen` is that chord's binary, and `on_chord` is M there, else 0.
        on_chords, choice = [], []
        for low, high in pairwise(self._corners):
            chosen = programme.column(self._price * low * high, 1, whole=True)
            on_chord = programme.column(-self._price * (low + high), least=-math.inf)
            programme.row([(on_chord, 1.0), (chosen, -low)], least=0)
            programme.row([(on_chord, 1.0), (chosen, -high)], most=0)
            on_chords.append((on_chord, -1.0))
            choice.append((chosen, 1.0))
        programme.row(choice, least=1, most=1)
        programme.row([*self._difference, *on_chords], least=0, most=0)

    def refine(self, values: Floats, allowed: float) -> bool:
        """Tighten the bound around a solution, if it is out by more than `allowed` there."""
        total, difference = (_sum(terms, values) for terms in (self._sum, self._difference))
        before = len(self._tangents) + len(self._corners)
        if self._price * min(abs(total - at) for at in (0, *self._tangents)) ** 2 > allowed:
            self._tangents += [0.9 * total, total, 1.1 * total]
        for low, high in list(pairwise(self._corners)):
            if self._price * (difference - low) * (high - difference) > allowed:
                self._corners = sorted([*self._corners, difference])
        return len(self._tangents) + len(self._corners) > before


def solve_exactly(
    problem: Problem, lines: Lines, start: Solution, *, deadline: float = math.inf, gap: float = GAP
) -> Proof:
    """The optimum, or at the deadline the best plan so far, which is no worse than `start`."""
    proof = Proof(start, _objective(problem, lines, start)[0], 0.0, gap)
    with Solver() as solver:
        proof = _refined(problem, lines, proof, solver, deadline)
    return proof._replace(bound=min(proof.bound, proof.objective))


def _refined(
    problem: Problem, lines: Lines, proof: Proof, solver: Solver, deadline: float
) -> Proof:
    """Solve and tighten the programme in turn, until the proof is complete or time is up."""
    model, gap = _Model(problem, lines), proof.gap
    while not proof.optimal and time.monotonic() < deadline:
        programme = model.programme.copy()
        for product in model.products:
            product.add_to(programme)
        left_s = deadline - time.monotonic()
        values, bound = programme.solve(solver, gap=gap / 4, time_limit_s=left_s)
        proof = proof._replace(bound=max(proof.bound, bound))
        if values is None:
            break
        objective, solution = _objective(problem, lines, model.solution(values))
        if objective < proof.objective:
            proof = proof._replace(solution=solution, objective=objective)
        allowed = gap / 4 * proof.objective / max(len(model.products), 1)
        if not [one for one in model.products if one.refine(values, allowed)]:
            break
    return proof


def check_size(problem: Problem) -> None:
    """Refuse a case that is far too large, before any work is spent on it."""
    _moves(problem)


def _objective(problem: Problem, lines: Lines, solution: Solution) -> tuple[float, Solution]:
    loading = loading_of(problem, lines, solution)
    return float(loading.books["total"][0]), solution_of(loading)


def _sum(terms: Terms, values: Floats) -> float:
    return float(sum(values[column] * weight for column, weight in terms))


def _moves(problem: Problem) -> dict[int, tuple[list[_Move], int]]:
    """For each service that could be of use, its moves and the highest frequency that could pay."""
    so_far, (to_go, _) = costs_so_far(problem), costs_to_go(problem)
    moves: dict[int, list[_Move]] = defaultdict(list)
    size = 0
    for flow in range(len(problem.flows)):
        for move in _moves_of(problem, flow, so_far[flow], to_go[flow]):
            moves[int(problem.rides["service"][move.ride])].append(move)
            size += 1
        if size > MOST_VARIABLES:
            break
    found = {index: (own, _most_trains(problem, index, own)) for index, own in moves.items()}
    if sum(len(own) * trains for own, trains in found.values()) > MOST_VARIABLES:
        cause = f"This case is too large for the exact method: over {MOST_VARIABLES:,} variables"
        raise InputError(Fault(cause, "Use the default method, or fewer flows and services."))
    return found


def _moves_of(problem: Problem, index: int, so_far: Floats, to_go: Floats) -> Iterator[_Move]:
    flow, costs = problem.flows[index], ride_costs(problem, index)
    exits = {
        problem.accesses["station"][at]: at for at in range(flow["first_exit"], flow["end_exit"])
    }
    for ride in np.flatnonzero(np.isfinite(costs + so_far[problem.rides["start"]])).tolist():
        end = problem.rides["end"][ride]
        if end in exits:
            yield _Move(
                index, ride, exits[end], costs[ride] + _access_cost(problem, flow, exits[end])
            )
        station = problem.stations[end]
        if station["yard"] != NONE and not flow["direct"] and to_go[end] < math.inf:
            transfer = station["transfer_cost"] + flow["value"] * station["transfer_s"]
            yield _Move(index, ride, NONE, costs[ride] + transfer)


def _access_cost(problem: Problem, flow: Any, access: int) -> float:
    way = problem.accesses[access]
    return float(way["wagon_cost"] + flow["value"] * way["time_s"])


def _most_trains(problem: Problem, index: int, moves: list[_Move]) -> int:
    """Return the highest frequency that a service could need, if all its possible flows took it."""
    service, flows = problem.services[index], problem.flows[sorted({m.flow for m in moves})]
    legs, wagons = problem.legs[service["first_leg"] : service["end_leg"]], flows["wagons"]
    by_weight = wagons @ flows["gross_kg"] / service["max_kg"]
    by_length = wagons @ flows["length_m"] / service["max_m"]
    crowding_s = wagons.sum() * (legs["border_s"].sum() + legs["unloading_s"].sum())
    delay = wagons @ flows["value"] * (len(legs) * HALF_WEEK + crowding_s)
    return math.ceil(max(by_weight, by_length, math.sqrt(delay / service["train_cost"])))


class _Model:
    def __init__(self, problem: Problem, lines: Lines) -> None:
        self._problem, self.programme = problem, Programme()
        self.products: list[_Product] = []
        self._taken: dict[tuple[int, int], list[tuple[int, _Move]]] = defaultdict(list)
        self._brought: dict[tuple[int, int], list[int]] = defaultdict(list)  # by flow and station
        self._uses: dict[int, list[tuple[int, int, float]]] = defaultdict(list)  # by site
        self._entries: list[tuple[int, int, int]] = []  # column, flow, access
        self._levels: dict[int, Terms] = {}  # by service: each binary with its frequency
        for index, (moves, most) in _moves(problem).items():
            self._add_service(index, moves, most)
        self._add_flows()
        self._add_capacities(lines)

    def _add_service(self, index: int, moves: list[_Move], most: int) -> None:
        service, programme = self._problem.services[index], self.programme
        crowds: dict[tuple[int, str], list[tuple[int, int, float]]] = defaultdict(list)
        self._levels[index] = levels = [
            (programme.column(service["train_cost"] * trains, 1, whole=True), trains)
            for trains in range(1, most + 1)
        ]
        programme.row([(chosen, 1.0) for chosen, _ in levels], most=1)
        for chosen, trains in levels:
            loads: dict[tuple[int, str], list[tuple[int, float]]] = defaultdict(list)
            for move in moves:
                flow, ride = self._problem.flows[move.flow], self._problem.rides[move.ride]
                column = self._add_move(move, move.cost + flow["value"] * HALF_WEEK / trains)
                programme.row([(column, 1.0), (chosen, -flow["wagons"])], most=0)
                use = column, move.flow, 1 / math.sqrt(trains)
                for leg in range(ride["first_leg"], ride["end_leg"]):
                    loads[leg, "kg"].append((column, flow["gross_kg"] / service["max_kg"]))
                    loads[leg, "m"].append((column, flow["length_m"] / service["max_m"]))
                    crowds[leg, "border_s"].append(use)
                if flow["combined"] and move.exit != NONE:
                    crowds[ride["end_leg"] - 1, "unloading_s"].append(use)
            for terms in loads.values():
                programme.row([*terms, (chosen, -trains)], most=0)
        for (leg, name), uses in crowds.items():
            if slope := self._problem.legs[name][leg]:
                self.products.append(_Product(self._problem, slope, uses))

    def _add_move(self, move: _Move, cost: float) -> int:
        problem, column = self._problem, self.programme.column(cost)
        ride = problem.rides[move.ride]
        self._taken[move.flow, int(ride["start"])].append((column, move))
        if move.exit == NONE:
            self._brought[move.flow, int(ride["end"])].append(column)
            site = problem.stations["yard"][ride["end"]]
        else:
            site = problem.accesses["site"][move.exit]
        first, last = problem.legs[ride["first_leg"]], problem.legs[ride["end_leg"] - 1]
        for passed in (site, *problem.borders[first["first_border"] : last["end_border"]]):
            self._uses[int(passed)].append((column, move.flow, 1.0))
        return column

    def _add_flows(self) -> None:
        for index, flow in enumerate(self._problem.flows):
            supply = []
            for at in range(flow["first_entry"], flow["first_exit"]):
                station, site = self._problem.accesses[["station", "site"]][at].tolist()
                if (index, station) in self._taken:
                    column = self.programme.column(_access_cost(self._problem, flow, at))
                    self._brought[index, station].append(column)
                    self._uses[site].append((column, index, 1.0))
                    self._entries.append((column, index, at))
                    supply.append((column, 1.0))
            if supply:
                self.programme.row(supply, least=flow["wagons"], most=flow["wagons"])
        for resource, taken in self._taken.items():
            terms = [(column, -1.0) for column, _ in taken]
            terms += [(column, 1.0) for column in self._brought[resource]]
            self.programme.row(terms, least=0, most=0)

    def _add_capacities(self, lines: Lines) -> None:
        wagon_price, train_price = overload_prices(self._problem)
        for site, (capacity, slope_s) in enumerate(self._problem.sites.tolist()):
            self._limit([(column, 1.0) for column, *_ in self._uses[site]], capacity, wagon_price)
            if slope_s and self._uses[site]:
                self.products.append(_Product(self._problem, slope_s, self._uses[site]))
        trains: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for index, levels in self._levels.items():
            for at in range(lines.starts[index], lines.starts[index + 1]):
                trains[int(lines.links[at])] += [(x, n * lines.weights[at]) for x, n in levels]
        for link, terms in trains.items():
            self._limit(terms, lines.capacity[link], train_price, whole=True)

    def _limit(self, terms: Terms, capacity: float, price: float, whole: bool = False) -> None:
        if terms and capacity < math.inf:
            excess = self.programme.column(price, whole=whole)
            self.programme.row([*terms, (excess, -1.0)], most=capacity)

    def solution(self, values: Floats) -> Solution:
        """The frequencies, and each flow taken apart into itineraries."""
        frequencies = np.zeros(len(self._problem.services), np.int32)
        for index, levels in self._levels.items():
            frequencies[index] = round(_sum(levels, values))
        left, parcels = values.copy(), []
        for column, flow, entry in self._entries:
            while left[column] > DUST:
                station = int(self._problem.accesses["station"][entry])
                path = self._follow(left, flow, station)
                columns = [column, *(step for step, _ in path)]
                wagons = float(left[columns].min())
                left[columns] -= wagons
                if wagons <= 0:
                    break
                rides = tuple(move.ride for _, move in path)
                parcels.append(Parcel(flow, wagons, entry, path[-1][1].exit, rides))
        return Solution(frequencies, parcels)

    def _follow(self, left: Floats, flow: int, station: int) -> list[tuple[int, _Move]]:
        """The heaviest way from a station to an exit. Wagons that go in a circle are dropped."""
        path: list[tuple[int, _Move]] = []
        stations = [station]
        while not path or path[-1][1].exit == NONE:
            step = max(self._taken[flow, stations[-1]], key=lambda one: left[one[0]])
            path.append(step)
            end = int(self._problem.rides["end"][step[1].ride])
            if step[1].exit == NONE and end in stations:
                at = stations.index(end)
                circle = [column for column, _ in path[at:]]
                spent = min(circle, key=lambda column: left[column])
                left[circle] -= max(left[spent], 0.0)
                left[spent] -= DUST  # never taken again
                del path[at:], stations[at:]
            stations.append(end)
        return path
