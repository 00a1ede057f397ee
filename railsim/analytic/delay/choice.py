"""Which line of a scenario is studied, and with which trains."""

from collections import defaultdict
from itertools import pairwise

from railsim.analytic.capacity.flows import Flow, daily_flows, reference_train
from railsim.analytic.capacity.rules import CapacityRules
from railsim.analytic.delay.line import Line, isolate
from railsim.model.errors import Fault, InputError, did_you_mean
from railsim.model.network import Route
from railsim.model.railway import Railway
from railsim.model.stock import TrainType


def choose_line(
    railway: Railway,
    rules: CapacityRules,
    origin: str | None,
    destination: str | None,
    train_type: str | None,
) -> Line:
    """Choose the line to study and its trains: between two nodes, or else the busiest route."""
    _check_names(railway, origin, destination, train_type)
    flows = daily_flows(railway)
    train = railway.train_type(train_type) if train_type else reference_train(railway, rules)
    if origin is None or destination is None:
        route = _busiest(railway, flows) or _longest(railway, train)
    else:
        route = railway.router(train).route(origin, destination) or ()
    if len(route) < 2:
        cause = f"No line leads from {origin!r} to {destination!r}"
        raise InputError(Fault(cause, "Name two different nodes that sections join."))
    if len(set(route)) < len(route):
        cause = f"The route from {route[0]!r} to {route[-1]!r} turns back on itself"
        raise InputError(Fault(cause, "Name the ends of a line that comes to no node twice."))
    mix = {} if train_type else _mix(railway, route, flows)
    return isolate(railway, route, mix or {train.name: 1.0})


def _check_names(
    railway: Railway, origin: str | None, destination: str | None, train_type: str | None
) -> None:
    faults = []
    if (origin is None) != (destination is None):
        faults.append(Fault("A line has two ends", "Give both its origin and its destination."))
    types = [train.name for train in railway.train_types]
    nodes = list(railway.network.node_index)
    for kind, name, known in (
        ("node", origin, nodes),
        ("node", destination, nodes),
        ("train type", train_type, types),
    ):
        if name is not None and name not in known:
            remedy = did_you_mean(str(name), known, "Name one of the scenario's.")
            faults.append(Fault(f"There is no {kind} {name!r}", remedy))
    if faults:
        raise InputError(faults)


def _busiest(railway: Railway, flows: list[Flow]) -> Route:
    """The route with the most train-km, of those that come to no node twice."""
    train_m: dict[Route, float] = defaultdict(float)
    for flow in flows:
        if len(set(flow.route)) == len(flow.route):
            route = flow.route[::-1] if flow.route[::-1] in train_m else flow.route
            train_m[route] += flow.trains_day * railway.network.length_m(route)
    return max(train_m, key=train_m.__getitem__, default=())


def _longest(railway: Railway, train: TrainType) -> Route:
    """Return a long route: go to the farthest node, and from there to the farthest again."""
    router, end = railway.router(train), railway.network.sections[0].start
    route: Route = ()
    for _ in range(2):
        routes = filter(None, (router.route(end, name) for name in railway.network.node_index))
        route = max(routes, key=lambda found: router.time_s(found[0], found[-1]))
        end = route[-1]
    return route[::-1]


def _mix(railway: Railway, route: Route, flows: list[Flow]) -> dict[str, float]:
    """Each train type's train-km on the line."""
    links = {*pairwise(route), *pairwise(route[::-1])}
    train_m: dict[str, float] = defaultdict(float)
    for flow in flows:
        for link in pairwise(flow.route):
            if link in links:
                length_m = railway.network.section(*link).length_m
                train_m[flow.train_type] += flow.trains_day * length_m
    return dict(train_m)
