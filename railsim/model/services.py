"""A service plan: freight trains at fixed times, and the wagons' itineraries over them.

The terms are those of Guglielminetti, Leyvraz and Rivier (2001), sections 3.1 and 3.2.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from railsim.model.freight import Yard
from railsim.model.network import Route
from railsim.model.stock import Group, TrainType
from railsim.model.units import GOLDEN_SECTION, MINUTE, WEEK

SHARE_TOLERANCE = 1e-6  # for rounding, in the sum of the shares of a flow


@dataclass(frozen=True)
class Segment:
    """A kind of freight."""

    name: str
    wagon: Group  # one loaded wagon
    value: float  # of time, for a kg and a second
    combined: bool = False  # enters and leaves at terminals
    direct: bool = False  # a trainload: never sorted, so it takes one service

    @property
    def wagon_value(self) -> float:
        return self.value * self.wagon.payload_kg


@dataclass(frozen=True)
class Connector:
    """The way between a zone and a node, by feeder train or lorry."""

    node: str
    time_s: float = 0.0
    cost_per_kg: float = 0.0
    feeder: bool = False  # False: the zone is the node itself


@dataclass(frozen=True)
class Flow:
    """The freight of one segment from zone to zone, with the connectors open to it."""

    origin: str
    destination: str
    segment: Segment
    wagons_week: float
    entries: tuple[Connector, ...]
    exits: tuple[Connector, ...]
    from_demand: bool = False  # a row of the wagon demand between yards

    @property
    def key(self) -> tuple[str, str, str]:
        return self.origin, self.destination, self.segment.name

    @property
    def local(self) -> bool:
        """Return whether both zones have the same single node, so that no train is needed."""
        return len({way.node for way in (*self.entries, *self.exits)}) == 1

    @property
    def label(self) -> str:
        return f"{self.segment.name} from {self.origin} to {self.destination}"


@dataclass(frozen=True)
class Border:
    wagon_s: float  # the check of one wagon
    capacity_week: float  # wagons, both ways together


@dataclass(frozen=True)
class LocomotiveChange:
    change_s: float
    crew_change_s: float  # all that a multi-voltage locomotive needs at a border


@dataclass(frozen=True)
class Helper:
    """Further locomotives on a steep stretch."""

    locomotives: Group
    coupling_s: float  # and as long to uncouple


@dataclass(frozen=True)
class FreightStop:
    stop_s: float
    coupling_s: float
    uncoupling_s: float


@dataclass(frozen=True)
class Terminal:
    loading_s: float
    preparation_s: float
    unloading_s: float  # of one wagon; those of a train are unloaded in turn
    capacity_week: float  # wagons loaded and unloaded
    cost_per_wagon: float


@dataclass(frozen=True, eq=False)
class Roles:
    """What is done at which node. A node may have several roles; a junction has none."""

    yards: dict[str, Yard] = field(default_factory=dict)
    sidings: dict[str, Yard] = field(default_factory=dict)  # of trainloads, with the nearest yard
    borders: dict[str, Border] = field(default_factory=dict)
    changes: dict[str, LocomotiveChange] = field(default_factory=dict)
    helpers: dict[tuple[str, str], Helper] = field(default_factory=dict)  # by directed section
    stops: dict[str, FreightStop] = field(default_factory=dict)
    terminals: dict[str, Terminal] = field(default_factory=dict)
    stop_s: float = 1800.0  # of a train on its way, at a yard or terminal that is no freight stop
    priority_share: float = 0.5  # of the time at borders and stops, for a service with priority

    @cached_property
    def stations(self) -> dict[str, int]:
        """The nodes at which freight may board or leave, numbered."""
        names = dict.fromkeys([*self.yards, *self.stops, *self.terminals, *self.sidings])
        return {name: index for index, name in enumerate(names)}

    def admits(self, node: str, segment: Segment) -> bool:
        """Whether freight of this segment may enter or leave the railway here."""
        if segment.combined:
            return node in self.terminals
        return node in self.yards or node in self.stops or (segment.direct and node in self.sidings)

    def depot(self, node: str) -> Yard:
        """The yard whose trains and transfer time hold at a yard or siding."""
        return self.yards.get(node) or self.sidings[node]

    def sorts(self, node: str, segment: Segment) -> bool:
        """Whether freight that enters here goes over a hump."""
        return node in self.yards and not (segment.combined or segment.direct)

    def entry_s(self, node: str, segment: Segment) -> float:
        """The least time from being handed over here until ready to board."""
        if segment.combined:
            return self.terminals[node].loading_s + self.terminals[node].preparation_s
        if node in self.yards or (segment.direct and node in self.sidings):
            return self.depot(node).min_transfer_s
        return self.stops[node].coupling_s


@dataclass(frozen=True)
class Service:
    """Trains alike in route, stops, type and what they may carry."""

    name: str
    train: TrainType  # when full: its wagons' mass and length are the service's capacity
    route: Route
    stops: tuple[int, ...]  # route indices where wagons may board or leave, with both ends
    high_priority: bool = False
    multi_voltage: bool = False
    segments: tuple[str, ...] = ()  # none named: all
    trains_week: int = 0
    first_departure_s: float = 0.0

    @cached_property
    def calls(self) -> tuple[str, ...]:
        return tuple(self.route[route_index] for route_index in self.stops)

    @cached_property
    def max_wagons(self) -> int:
        return sum(group.count for group in self.train.wagons)

    @cached_property
    def max_kg(self) -> float:
        return sum(group.mass_kg for group in self.train.wagons)

    @cached_property
    def max_m(self) -> float:
        return sum(group.count * group.vehicle.length_m for group in self.train.wagons)

    @property
    def interval_s(self) -> float:
        return WEEK / self.trains_week

    def carries(self, segment: Segment) -> bool:
        """Whether the segment is permitted, and one of its wagons fits in a train."""
        wagon = segment.wagon
        fits = wagon.mass_kg <= self.max_kg and wagon.vehicle.length_m <= self.max_m
        return fits and (not self.segments or segment.name in self.segments)


def spread_departure_s(position: int, service: Service) -> float:
    """Return a first departure in whole minutes, spread apart from the earlier services'."""
    return (position * GOLDEN_SECTION) % 1 * service.interval_s // MINUTE * MINUTE


@dataclass(frozen=True)
class Stage:
    """A service's run from one halt to the next, and what is done at the first before it leaves."""

    route: Route
    leg: int  # how many of the service's stops on the way lie behind it
    boards: bool  # wagons may board at its first node
    stop_s: float  # before they do
    check_s: float  # at a border, for each wagon aboard
    change_s: float  # of locomotive or crew
    changes_locomotive: bool
    coupling_s: float  # of helpers, on and off
    helper: Helper | None
    takes_helper: bool

    def held_s(self, wagons: float) -> float:
        """Return the time from taking up wagons until leaving."""
        return self.check_s * wagons + self.change_s + self.coupling_s

    def hauled(self, train: TrainType) -> TrainType:
        """The train as it runs this stage."""
        if self.helper is None:
            return train
        return replace(train, formation=(self.helper.locomotives, *train.formation))


def stages(service: Service, roles: Roles) -> tuple[Stage, ...]:
    """Cut a service into stages.

    Every train that leaves a border is checked, and one that passes a locomotive change changes.
    """
    route = service.route
    helpers = [None, *(roles.helpers.get(link) for link in pairwise(route))]
    halts = [
        route_index
        for route_index, node in enumerate(route[:-1])
        if route_index in service.stops
        or node in roles.borders
        or node in roles.changes
        or helpers[route_index] is not helpers[route_index + 1]
    ]
    share = roles.priority_share if service.high_priority else 1.0
    found = []
    for start, end in pairwise([*halts, len(route) - 1]):
        node, before, helper = route[start], helpers[start], helpers[start + 1]
        stop_s = roles.stops[node].stop_s if node in roles.stops else roles.stop_s
        change = roles.changes.get(node) if start else None
        crew_only = service.multi_voltage and node in roles.borders
        swapped = () if before is helper else (before, helper)
        found.append(
            Stage(
                route[start : end + 1],
                leg=sum(0 < stop <= start for stop in service.stops),
                boards=start in service.stops,
                stop_s=share * stop_s if start and start in service.stops else 0.0,
                check_s=share * roles.borders[node].wagon_s if node in roles.borders else 0.0,
                change_s=(change.crew_change_s if crew_only else change.change_s) if change else 0,
                changes_locomotive=change is not None and not crew_only,
                coupling_s=sum(one.coupling_s for one in swapped if one),
                helper=helper,
                takes_helper=helper is not None and helper is not before,
            )
        )
    return tuple(found)


class Ride(NamedTuple):
    service: str
    start: str
    end: str


@dataclass(frozen=True)
class Itinerary:
    """The services that a share of a flow takes, with a yard between any two."""

    name: str
    flow: Flow
    share: float
    rides: tuple[Ride, ...]
    promised_s: float = 0.0  # from being handed over at the first node to arriving at the last

    @property
    def wagons_week(self) -> float:
        return self.share * self.flow.wagons_week


@dataclass(frozen=True)
class ServicePlan:
    """The services and itineraries, which replace route trees in a scenario that has them."""

    services: tuple[Service, ...]
    itineraries: tuple[Itinerary, ...]
    flows: tuple[Flow, ...]  # also those that it does not serve
    roles: Roles

    def unserved(self) -> list[tuple[Flow, float]]:
        """The flows whose shares fall short of the whole, with the wagons a week left behind."""
        left = {flow.key: 1.0 for flow in self.flows}
        for itinerary in self.itineraries:
            left[itinerary.flow.key] -= itinerary.share
        short = (flow for flow in self.flows if left[flow.key] > SHARE_TOLERANCE)
        return [(flow, left[flow.key] * flow.wagons_week) for flow in short if flow.wagons_week]
