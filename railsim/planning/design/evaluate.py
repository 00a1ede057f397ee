"""The price of any plan: the objective of section 3.3 with the terms of 3.4.

It follows each itinerary operation by operation and shares no sums with the solvers. The cost
holds no penalty: overloads and unserved flows are listed beside it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from railsim.model.network import Link
from railsim.model.services import Connector, Itinerary, Ride, ServicePlan
from railsim.model.units import TONNE
from railsim.planning.design.case import DesignCase, Handling, Site, TimedStage

if TYPE_CHECKING:  # reading a plan needs its evaluation, and should not wait for the solvers
    from railsim.planning.design.line_room import LineRoom

KINDS = (
    "trains",
    "line",
    "connection",
    "yard",
    "border",
    "locomotive_change",
    "stop",
    "terminal",
    "connector",
)
ROUNDING = 1e-6  # of a capacity, by which a load may exceed it unremarked


class Step(NamedTuple):
    """One operation on one wagon."""

    kind: str
    cost: float
    time_s: float


class Overload(NamedTuple):
    kind: str
    name: str
    load: float
    capacity: float
    unit: str


class Trip(NamedTuple):
    """One wagon's way along an itinerary."""

    itinerary: Itinerary
    cost: float  # of the operations on it, without its share of the trains
    door_to_door_s: float
    rail_s: float  # from being handed over at the first node to arriving at the last
    waiting_s: float
    length_m: float


@dataclass
class Load:
    """A week's freight."""

    wagons: float = 0.0
    gross_kg: float = 0.0
    net_kg: float = 0.0
    length_m: float = 0.0

    def add(self, itinerary: Itinerary) -> None:
        wagons, wagon = itinerary.wagons_week, itinerary.flow.segment.wagon
        self.wagons += wagons
        self.gross_kg += wagons * wagon.mass_kg
        self.net_kg += wagons * wagon.payload_kg
        self.length_m += wagons * wagon.vehicle.length_m


class Evaluation:
    """A plan's loads, times and costs, all for one week."""

    def __init__(self, case: DesignCase, plan: ServicePlan) -> None:
        self.case, self.plan = case, plan
        self.services = {service.name: service for service in plan.services if service.trains_week}
        self.stages = {name: case.timed(service) for name, service in self.services.items()}
        self.aboard: dict[tuple[str, int], Load] = defaultdict(Load)  # by service and leg
        self.boarding: dict[str, Load] = defaultdict(Load)  # by service
        self.handled: dict[tuple[str, str], Load] = defaultdict(Load)  # by role and node
        self._unloaded: dict[tuple[str, str], float] = defaultdict(float)  # by service and node
        for itinerary in plan.itineraries:
            self._load(itinerary)
        self.operating_costs = dict.fromkeys(KINDS, 0.0)
        self.time_costs = dict.fromkeys(KINDS, 0.0)
        self._price_trains()
        self.trips = [self._price(itinerary) for itinerary in plan.itineraries]

    @property
    def cost(self) -> float:
        return sum(self.operating_costs.values()) + sum(self.time_costs.values())

    def promising(self) -> ServicePlan:
        """The plan, with the transit time that the model promises on each itinerary."""
        itineraries = (replace(trip.itinerary, promised_s=trip.rail_s) for trip in self.trips)
        return replace(self.plan, itineraries=tuple(itineraries))

    def link_loads(self) -> dict[Link, tuple[int, float, float]]:
        """Trains, wagons and net kg on each directed section in use."""
        loads: dict[Link, tuple[int, float, float]] = {}
        for name, service in self.services.items():
            for timed in self.stages[name]:
                load = self.aboard[name, timed.stage.leg]
                for link in pairwise(timed.stage.route):
                    trains, wagons, kg = loads.get(link, (0, 0.0, 0.0))
                    trains += service.trains_week
                    loads[link] = trains, wagons + load.wagons, kg + load.net_kg
        return loads

    def overloads(self, lines: "LineRoom") -> list[Overload]:
        """Every capacity of section 3.3 that the plan exceeds."""
        loads = [
            Overload("line", f"{start} to {end}", use.trains, use.room, "trains")
            for (start, end), use in lines.use(self.services.values()).items()
            if use.overloaded
        ]
        for site, capacity in self.case.capacities().items():
            loads.append(Overload(*site, self.handled[site].wagons, capacity, "wagons"))
        for name, service in self.services.items():
            trains = service.trains_week * self.case.usable_share
            for leg, (start, end) in enumerate(pairwise(service.calls)):
                load, location = self.aboard[name, leg], f"{name}, {start} to {end}"
                weights = load.gross_kg / TONNE, trains * service.max_kg / TONNE
                loads.append(Overload("train_weight", location, *weights, "t"))
                lengths = load.length_m, trains * service.max_m
                loads.append(Overload("train_length", location, *lengths, "m"))
        return [one for one in loads if one.load > one.capacity * (1 + ROUNDING)]

    def _ridden(self, ride: Ride) -> list[TimedStage]:
        calls = self.services[ride.service].calls
        legs = range(calls.index(ride.start), calls.index(ride.end))
        return [timed for timed in self.stages[ride.service] if timed.stage.leg in legs]

    def _ends(self, itinerary: Itinerary) -> tuple[Connector, Connector]:
        flow, rides = itinerary.flow, itinerary.rides
        return (
            next(way for way in flow.entries if way.node == rides[0].start),
            next(way for way in flow.exits if way.node == rides[-1].end),
        )

    def handlings(self, itinerary: Itinerary) -> list[Handling]:
        """Return how a wagon is handled before each ride of an itinerary, and after the last."""
        segment, (entry, exit_) = itinerary.flow.segment, self._ends(itinerary)
        transfers = (self.case.sorting(ride.start) for ride in itinerary.rides[1:])
        return [self.case.entering(segment, entry), *transfers, self.case.leaving(segment, exit_)]

    def _load(self, itinerary: Itinerary) -> None:
        rides = itinerary.rides
        nodes = [*(ride.start for ride in rides), rides[-1].end]
        for node, handling in zip(nodes, self.handlings(itinerary), strict=True):
            if handling.site or handling.kind == "stop":
                self.handled[handling.kind, node].add(itinerary)
        for ride in rides:
            self.boarding[ride.service].add(itinerary)
            for stage, *_ in self._ridden(ride):
                if stage.boards:
                    self.aboard[ride.service, stage.leg].add(itinerary)
                if stage.route[0] in self.case.roles.borders:
                    self.handled["border", stage.route[0]].add(itinerary)
        if itinerary.flow.segment.combined:
            self._unloaded[rides[-1].service, rides[-1].end] += itinerary.wagons_week

    def _price_trains(self) -> None:
        for name, service in self.services.items():
            for timed in self.stages[name]:
                self.operating_costs["trains"] += service.trains_week * timed.costs.line
                self.operating_costs["stop"] += service.trains_week * timed.costs.stop
                self.operating_costs["locomotive_change"] += (
                    service.trains_week * timed.costs.change
                )

    def _price(self, itinerary: Itinerary) -> Trip:
        segment, last = itinerary.flow.segment, itinerary.rides[-1]
        *handlings, leaving = self.handlings(itinerary)
        rail = []
        for handling, ride in zip(handlings, itinerary.rides, strict=True):
            rail += [self._handle(handling), *self._ride(ride, segment.wagon.mass_kg)]
        steps = [*rail, self._handle(leaving)]
        if segment.combined:
            wagons = (
                self._unloaded[last.service, last.end] / self.services[last.service].trains_week
            )
            unloading_s = self.case.roles.terminals[last.end].unloading_s
            steps.append(Step("terminal", 0.0, unloading_s * wagons / 2))
        for way in self._ends(itinerary):
            steps.append(Step("connector", way.cost_per_kg * segment.wagon.payload_kg, way.time_s))
        for kind, cost, time_s in steps:
            self.operating_costs[kind] += itinerary.wagons_week * cost
            self.time_costs[kind] += itinerary.wagons_week * segment.wagon_value * time_s
        return Trip(
            itinerary,
            cost=sum(step.cost for step in steps),
            door_to_door_s=sum(step.time_s for step in steps),
            rail_s=sum(step.time_s for step in rail),
            waiting_s=sum(step.time_s for step in rail if step.kind == "connection"),
            length_m=sum(
                one.run.length_m for ride in itinerary.rides for one in self._ridden(ride)
            ),
        )

    def _handle(self, handling: Handling) -> Step:
        site: Site | None = handling.site
        crowding_s = self.case.slope_s(site) * self.handled[site].wagons if site else 0.0
        return Step(handling.kind, handling.cost, handling.time_s + crowding_s)

    def _ride(self, ride: Ride, gross_kg: float) -> Iterator[Step]:
        service = self.services[ride.service]
        yield Step("connection", 0.0, service.interval_s / 2)
        for n, (stage, run, costs) in enumerate(self._ridden(ride)):
            if n:
                yield Step("stop", 0.0, stage.stop_s)
            if border := self.case.roles.borders.get(stage.route[0]):
                wagons = self.aboard[ride.service, stage.leg].wagons / service.trains_week
                yield Step("border", self.case.factors.checking(border), stage.check_s * wagons)
            yield Step("locomotive_change", 0.0, stage.change_s + stage.coupling_s)
            yield Step("line", costs.per_wagon + gross_kg * costs.per_gross_kg, run.time_s)
