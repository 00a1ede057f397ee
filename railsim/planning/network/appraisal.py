"""One scenario through all of Kessel's steps: trains, assignment, operation and accounts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.model.units import HOUR, KM, KWH, TONNE
from railsim.planning.network.accounts import Accounts, load_kg, wagon_count
from railsim.planning.network.assignment import Assignment, assign_trains
from railsim.planning.network.case import AppraisalCase
from railsim.planning.network.closure import Closure, close
from railsim.planning.network.offer import FIXED, PlannedTrain, plan_offer
from railsim.planning.network.operation import Deliveries, Trip, carry_wagons, run_trains
from railsim.simulation.run import Progress
from railsim.simulation.trains.timer import Timer


class Figures(NamedTuple):
    """What is kept of an appraisal when many are made."""

    measures: dict[str, float]
    overloaded_yards: list[str]
    routes_settled: bool  # also where nothing was searched


@dataclass(frozen=True)
class Appraisal:
    case: AppraisalCase
    closure: Closure
    assignment: Assignment
    trips: dict[PlannedTrain, Trip]
    deliveries: Deliveries
    accounts: Accounts

    def figures(self) -> Figures:
        accounts, findings = self.accounts, self.assignment.offer.findings
        costs = accounts.costs()
        totals = {
            "wagon_hours": accounts.wagon_s / HOUR,
            "wagon_km": accounts.wagon_m / KM,
            "trains": accounts.trains,
            "train_km": accounts.train_m / KM,
            "resortings": accounts.resortings,
            "energy_kwh": accounts.energy_j / KWH,
            "road_t": accounts.road_kg / TONNE,
            "trains_diverted": sum(train.fate == "diverted" for train in self.trips),
            "freight_delay_h": self._delay_h(t for t in self.trips if t.category not in FIXED),
            "passenger_delay_h": self._delay_h(t for t in self.trips if t.category == "passenger"),
            "cost": sum(costs.values()),
            **{f"cost_{item}": cost for item, cost in costs.items()},
        }
        days = self.case.railway.days
        measures = {f"{name}_per_day": total / days for name, total in totals.items()}
        return Figures(measures, findings["overloaded_yards"], findings.get("routes_settled", True))

    def _delay_h(self, trains: Iterable[PlannedTrain]) -> float:
        return sum(self.trips[train].delay_s for train in trains) / HOUR


def appraise(
    case: AppraisalCase, timer: Timer, *, dispatch: bool = True, progress: Progress | None = None
) -> Appraisal:
    """Plan, assign, run and price one case.

    Without `dispatch`, every train has the line to itself. `timer` is that of the case's network.
    """
    closure = close(case.railway, case.closed)
    assignment = assign_trains(case, plan_offer(case, closure, timer))
    trips = run_trains(closure.railway, assignment, timer, dispatch, progress)
    deliveries = carry_wagons(assignment, trips, case.connection_margin_s)
    accounts = Accounts(case.prices)
    accounts.keep_yards(case.railway, closure)
    _book_trains(accounts, case, assignment, trips, timer)
    _book_wagons(accounts, assignment, deliveries)
    _book_road(accounts, case, closure, assignment)
    return Appraisal(case, closure, assignment, trips, deliveries, accounts)


def figures_of(
    cases: Sequence[AppraisalCase], timers: Sequence[Timer], dispatch: bool, task: tuple[int, int]
) -> Figures:
    """Appraise one case and return its figures. `task` is the case's number and the seed."""
    number, seed = task
    return appraise(cases[number].with_seed(seed), timers[number], dispatch=dispatch).figures()


def _book_trains(
    accounts: Accounts,
    case: AppraisalCase,
    assignment: Assignment,
    trips: dict[PlannedTrain, Trip],
    timer: Timer,
) -> None:
    """Book each train's run, and the wagons of scheduled freight trains.

    The wagons of the demand are booked by `_book_wagons`.
    """
    yards = {yard.node: yard for yard in case.railway.yards}
    for train in assignment.offer.trains:
        order, stock = train.order, train.order.train_type
        scheduled_freight = train.category in ("feeder", "other_freight")
        length_m = timer.length_m(order.route)
        if train.runs:
            time_s = trips[train].arrival_s - order.ready_s
            accounts.run(stock, length_m, time_s, trips[train].energy_j)
            if scheduled_freight:
                accounts.carry(wagon_count(stock), load_kg(stock), length_m, time_s)
            else:
                accounts.carry(len(train.wagons), 0.0, length_m, 0.0)
            if train.category == "wagonload":
                accounts.sort(yards[order.route[0]], len(train.wagons))
        elif scheduled_freight:
            start, end = order.route[0], order.route[-1]
            road_m = length_m if start == end else case.roads.length_m(start, end)
            accounts.by_road(wagon_count(stock, loaded=True), load_kg(stock), road_m)
            accounts.empties_by_road(stock, road_m)


def _book_wagons(accounts: Accounts, assignment: Assignment, deliveries: Deliveries) -> None:
    offer, off_rail = assignment.offer, assignment.off_rail
    accounts.wagon_s += float(deliveries.transit_s.sum())
    accounts.load_kg_s += float((deliveries.transit_s * offer.payload_kg).sum())
    accounts.resortings += sum(len(offer.bookings[w]) - 1 for w in np.flatnonzero(~off_rail))


def _book_road(
    accounts: Accounts, case: AppraisalCase, closure: Closure, assignment: Assignment
) -> None:
    """Book each shifted load by road between its own ends, even if those yards are closed."""
    offer = assignment.offer
    for wagon in np.flatnonzero(assignment.off_rail[: offer.wagons.loaded]).tolist():
        flow = closure.booked[offer.wagons.flow[wagon]]
        road_m = case.roads.length_m(flow.origin, flow.destination)
        accounts.by_road(1, float(offer.payload_kg[wagon]), road_m)
