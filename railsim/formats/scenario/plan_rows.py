"""A service plan as the rows of its tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from railsim.formats.schema.cells import write_list
from railsim.model.clock import clock
from railsim.model.railway import Railway
from railsim.model.services import Service, ServicePlan


def plan_tables(railway: Railway, plan: ServicePlan) -> dict[str, list[dict[str, Any]]]:
    """The rows that `service_plan.read_plan` makes this plan of."""
    return {
        "services": [_service_row(railway, service) for service in plan.services],
        "service_calls": [
            {
                "service": service.name,
                "node": service.route[route_index],
                "stop": route_index in service.stops,
            }
            for service in plan.services
            for route_index in _route_indices_to_list(railway, service)
        ],
        "itineraries": [
            {
                "itinerary": one.name,
                **dict(zip(("origin", "destination", "segment"), one.flow.key, strict=True)),
                "share": one.share,
            }
            for one in plan.itineraries
        ],
        "itinerary_legs": [
            {"itinerary": one.name, "service": ride.service, "from": ride.start, "to": ride.end}
            for one in plan.itineraries
            for ride in one.rides
        ],
    }


def _service_row(railway: Railway, service: Service) -> dict[str, Any]:
    as_formed = service.train == railway.train_type(service.train.name)
    uniform = len(service.train.wagons) == 1
    return {
        "service": service.name,
        "origin": service.route[0],
        "destination": service.route[-1],
        "train_type": service.train.name,
        "max_wagons": None if as_formed and not uniform else service.max_wagons,
        "segments": write_list(service.segments),
        "high_priority": service.high_priority,
        "multi_voltage": service.multi_voltage,
        "trains_per_week": service.trains_week,
        "first_departure": clock(service.first_departure_s),
    }


def _route_indices_to_list(railway: Railway, service: Service) -> Sequence[int]:
    """Return the indices of the nodes that must be listed for a service to take its own route."""
    route, few = service.route, list(_leg_ends(railway, service))
    found = railway.router(service.train).through([route[at] for at in (0, *few, -1)])
    return few if found and found[0] == route else range(1, len(route) - 1)


def _leg_ends(railway: Railway, service: Service) -> Iterator[int]:
    """Yield the indices that cut a service's route into parts that are each the fastest way."""
    router, route, start = railway.router(service.train), service.route, 0
    while True:
        end = next(stop for stop in service.stops if stop > start)
        while end > start + 1 and router.route(route[start], route[end]) != route[start : end + 1]:
            end -= 1
        if end == len(route) - 1:
            return
        yield end
        start = end
