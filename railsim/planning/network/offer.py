"""The trains that would run if capacity were no object, and the wagons booked on them."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from railsim.analytic.capacity.flows import Flow
from railsim.model.path import Floats
from railsim.model.railway import Railway
from railsim.model.stock import TrainType
from railsim.planning.network.case import AppraisalCase
from railsim.planning.network.closure import Closure
from railsim.planning.traffic import scheduled_flows, usual_train
from railsim.simulation.freight.empties import add_empties
from railsim.simulation.freight.free_running import run_free
from railsim.simulation.freight.wagons import Wagons, release_wagons
from railsim.simulation.freight.yard_map import YardMap
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import scheduled_orders
from railsim.simulation.trains.timer import Timer

Category = Literal["passenger", "local", "wagonload", "trainload", "feeder", "other_freight"]
Fate = Literal["planned", "diverted", "road", "cancelled"]

FIXED: tuple[Category, ...] = ("passenger", "local")


@dataclass(slots=True, eq=False)
class PlannedTrain:
    """A train as planned, and what the assignment makes of it."""

    planned: TrainOrder
    category: Category
    order: TrainOrder  # with the route that it takes and the wagons that are left
    usual: TrainType  # by which it is timed against capacity
    share: float = 1.0  # of a train, so that the trains drawn for a stream add up to its mean
    via: tuple[int, ...] = ()  # the indices in its planned route of nodes that it must pass
    wagons: set[int] = field(default_factory=set)  # of the demand; a scheduled train has none
    fate: Fate = "planned"

    @property
    def runs(self) -> bool:
        return self.fate in ("planned", "diverted")


@dataclass(frozen=True)
class Offer:
    trains: list[PlannedTrain]
    undrawn: list[Flow]  # the streams of which this run has no train
    yard_map: YardMap
    wagons: Wagons
    bookings: list[list[PlannedTrain]]  # for each wagon, its trains in order
    ready_s: Floats  # of each wagon, the empties too
    payload_kg: Floats
    findings: dict[str, Any]  # the summary of the yards' simulation


def plan_offer(case: AppraisalCase, closure: Closure, timer: Timer) -> Offer:
    """Plan the trains by Kessel's first step: yards and route search, on unlimited lines."""
    railway = closure.railway
    trains, undrawn = _scheduled(case, railway)

    freight, sent = run_free(railway, timer)
    yard_map, formed = YardMap(railway), {}
    for order, _ in sent.trains:
        category: Category = "wagonload" if order.kind == "yard" else "trainload"
        formed[order.name] = PlannedTrain(order, category, order, usual_train(yard_map, order))
    wagons = release_wagons(yard_map)  # the same as in that run, for the draws are
    if railway.freight.empty_wagons:
        wagons = add_empties(yard_map, wagons)
    bookings: list[list[PlannedTrain]] = [[] for _ in range(len(wagons))]
    delivered_s = np.zeros(len(wagons))
    for leg in freight.legs:
        train = formed[leg.train]
        train.wagons.update(leg.wagons)
        delivered_s[leg.wagons] = leg.arrival_s
        for wagon in leg.wagons:
            bookings[wagon].append(train)
    unloaded_s = delivered_s[wagons.follows] + railway.freight.handling_s
    return Offer(
        sorted([*trains, *formed.values()], key=lambda train: train.planned.ready_s),
        undrawn,
        yard_map,
        wagons,
        bookings,
        np.append(wagons.ready_s[: wagons.loaded], unloaded_s),
        _payloads_kg(case, closure, wagons),
        freight.summary(),
    )


def scheduled_category(case: AppraisalCase, train_type: str) -> Category:
    """Return the category of a scheduled train. Only a feeder's type is not the scenario's."""
    kind = case.classes.get(train_type)
    return "feeder" if kind is None else "other_freight" if kind == "freight" else kind


def _scheduled(case: AppraisalCase, railway: Railway) -> tuple[list[PlannedTrain], list[Flow]]:
    """Return the trains of timetable and traffic, and the flows that have none in this run."""
    orders = scheduled_orders(railway)
    flows = {(flow.train_type, flow.route): flow for flow in scheduled_flows(railway)}
    drawn = Counter((order.train_type.name, order.route) for order in orders)
    via = {}
    for stream in (stream for stream in railway.traffic if stream.via):
        router = railway.router(railway.train_type(stream.train_type))
        if found := router.through(stream.nodes, direct=True):
            via[stream.train_type, found[0]] = found[1]
    trains = []
    for order in orders:
        key = order.train_type.name, order.route
        share = flows[key].trains_day * railway.days / drawn[key]
        category = scheduled_category(case, key[0])
        trains.append(
            PlannedTrain(order, category, order, order.train_type, share, via.get(key, ()))
        )
    return trains, [flow for key, flow in flows.items() if key not in drawn]


def _payloads_kg(case: AppraisalCase, closure: Closure, wagons: Wagons) -> Floats:
    """Return each wagon's payload: that of its own origin's wagons, even if that yard is closed."""
    origins = YardMap(case.railway)
    by_flow = [
        origins.train(origins.index[f.origin], 1).wagons[0].payload_kg for f in closure.booked
    ]
    return np.append(np.array(by_flow)[wagons.flow[: wagons.loaded]], np.zeros(len(wagons.follows)))
