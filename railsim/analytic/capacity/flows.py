"""The trains that a scenario sends over its network each day, by route and class."""

from collections import defaultdict
from dataclasses import dataclass

from railsim.analytic.capacity.rules import CapacityRules, TrainClass
from railsim.model.errors import Fault, InputError
from railsim.model.network import Route
from railsim.model.railway import Railway
from railsim.model.stock import TrainType
from railsim.model.units import DAY, WEEK


@dataclass(frozen=True)
class Flow:
    """Like trains on one route. Those of a yard vary in length, and are timed by a usual one."""

    route: Route
    train: TrainType
    trains_day: float
    from_yard: bool = False
    size: float = 1.0  # their mean number of wagons, over that of `train`
    loaded: float = 1.0  # the share of those that carry a load

    @property
    def train_type(self) -> str:
        return self.train.name

    @property
    def full_kg(self) -> float:
        """What one of them would carry without empty wagons."""
        return self.size * self.train.payload_kg

    @property
    def payload_kg(self) -> float:
        return self.loaded * self.full_kg


def reference_train(railway: Railway, rules: CapacityRules) -> TrainType:
    """The through freight train: the one named, or the heaviest that carries goods."""
    return ranked_trains(railway, rules)[0]


def ranked_trains(railway: Railway, rules: CapacityRules) -> list[TrainType]:
    """Return all train types, in the order of preference for counting capacity in them."""
    if not railway.train_types:
        cause = "Capacity is counted in trains, and the scenario has no train type"
        raise InputError(Fault(cause, "Add the table train_types."))

    def rank(train: TrainType) -> tuple[bool, bool, bool, float]:
        through = rules.classes.get(train.name, "freight") == "freight"
        named = train.name == rules.train_type
        return named, through, _carries_goods(railway, train), train.mass_kg

    return sorted(railway.train_types, key=rank, reverse=True)


def train_classes(railway: Railway, rules: CapacityRules) -> dict[str, TrainClass]:
    """The class of each train type.

    Unless the rules name its class, a type that carries no goods is a passenger train if it
    is timetabled or outranks the through freight train. All others are freight.
    """
    priority = reference_train(railway, rules).priority
    timetabled = {train.train_type for train in railway.timetable}
    found: dict[str, TrainClass] = {}
    for train in railway.train_types:
        favoured = train.name in timetabled or train.priority < priority
        passenger = favoured and not _carries_goods(railway, train)
        found[train.name] = rules.classes.get(train.name, "passenger" if passenger else "freight")
    return found


def carries_tonnes(railway: Railway, rules: CapacityRules, train: TrainType) -> bool:
    """Whether the payload of a type is freight: by its wagons, or because the rules say so."""
    if train.name in rules.classes:
        return rules.classes[train.name] != "passenger"
    timetabled = any(one.train_type == train.name for one in railway.timetable)
    return _carries_goods(railway, train) or (train.name == rules.train_type and not timetabled)


def _carries_goods(railway: Railway, train: TrainType) -> bool:
    """Return whether a type has wagons that can carry their own mass, which no coach can."""
    return any(yard.train_type == train.name for yard in railway.yards) or any(
        group.vehicle.payload_kg >= group.vehicle.tare_kg for group in train.wagons
    )


def daily_flows(railway: Railway) -> list[Flow]:
    """Where the trains go, roughly: timetable, traffic, and a plan or else the wagon demand.

    Wagons go by the fastest route, in full trains of the origin's yard or else of the nearest.
    That is enough to tell a main line from a branch. A load comes from `planning.traffic`.
    """
    asked: dict[tuple[TrainType, Route | None], float] = defaultdict(float)
    for train in railway.timetable:
        found = railway.timetabled_route(train)
        asked[railway.train_type(train.train_type), found[0] if found else None] += (
            railway.runs_per_day(train)
        )
    for stream in railway.traffic:
        route = railway.stream_route(stream)
        asked[railway.train_type(stream.train_type), route] += stream.trains_per_day
    for service in railway.plan.services if railway.plan else ():
        asked[railway.train_type(service.train.name), service.route] += (
            service.trains_week * DAY / WEEK
        )
    yards = {yard.node: yard for yard in railway.yards}
    for demand in () if railway.plan else railway.demand:
        yard = yards.get(demand.origin) or railway.nearest_yard(demand.origin)
        if yard is not None:
            route = railway.router(railway.yard_train(yard)).route(
                demand.origin, demand.destination
            )
            asked[railway.train_type(yard.train_type), route] += (
                demand.wagons_per_day / yard.max_wagons
            )
    return [Flow(route, train, count) for (train, route), count in asked.items() if route and count]
