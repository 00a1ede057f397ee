"""An evaluated service plan as tables and key figures."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from railsim.model.services import Service
from railsim.model.units import HOUR, KM, TONNE
from railsim.planning.design.evaluate import KINDS, Evaluation, Overload
from railsim.planning.design.line_room import LineRoom
from railsim.simulation.rounding import DECIMALS
from railsim.simulation.tables.trains import network_tables

Rows = Sequence[Mapping[str, Any]]

COLUMNS = {
    "services": "service origin destination train_type max_wagons segments high_priority "
    "multi_voltage trains_per_week first_departure stops length_km journey_h cost_per_train "
    "wagons_per_week tonnes_per_week load_pct",
    "itineraries": "itinerary origin destination segment share wagons_per_week tonnes_per_week "
    "services nodes transfers length_km door_to_door_h promised_h connection_wait_h cost_per_wagon",
    "itinerary_legs": "itinerary service from to",
    "link_loads": "from to trains_per_week wagons_per_week tonnes_per_week capacity_trains_week "
    "load_pct",
    "node_loads": "node role trains_per_week wagons_per_week capacity_wagons_week load_pct",
    "costs": "kind operating_cost time_cost cost",
    "overloads": " ".join(Overload._fields),
    "unserved": "origin destination segment wagons_per_week tonnes_per_week reason",
    "sensitivity": "time_value_factor cost operating_cost time_cost services trains_per_week "
    "mean_door_to_door_h mean_transfers overloads",
}


def key_figures(plan: Evaluation, room: LineRoom) -> dict[str, Any]:
    """Return a plan's key figures: totals for a week, and means over wagons."""
    trips, services, unserved = plan.trips, plan.services.values(), plan.plan.unserved()
    wagons = [trip.itinerary.wagons_week for trip in trips]
    loads_t = [trip.itinerary.flow.segment.wagon.payload_kg / TONNE for trip in trips]

    def total(values: Sequence[float]) -> float:
        return sum(n * value for n, value in zip(wagons, values, strict=True))

    def mean(values: Sequence[float]) -> float:
        return total(values) / sum(wagons) if trips else math.nan

    train_m = sum(one.trains_week * _length_m(plan, one) for one in services)
    figures = {
        "operating_cost": sum(plan.operating_costs.values()),
        "time_cost": sum(plan.time_costs.values()),
        "services": len(services),
        "trains_per_week": sum(one.trains_week for one in services),
        "train_km_per_week": train_m / KM,
        "flows": len(plan.plan.flows),
        "wagons_per_week": sum(wagons),
        "tonnes_per_week": total(loads_t),
        "wagon_km_per_train_km": total([t.length_m for t in trips]) / train_m if train_m else None,
        "mean_door_to_door_h": mean([trip.door_to_door_s / HOUR for trip in trips]),
        "mean_promised_transit_h": mean([trip.rail_s / HOUR for trip in trips]),
        "mean_transfers": mean([len(trip.itinerary.rides) - 1 for trip in trips]),
        "overloads": len(plan.overloads(room)),
        "flows_unserved": len(unserved),
        "unserved_wagons_per_week": sum(left for _, left in unserved),
    }
    figures = {key: value and round(value, DECIMALS) for key, value in figures.items()}
    return {"cost": round(plan.cost, 2), **figures}


def tables(
    plan: Evaluation,
    stored: Mapping[str, Rows],
    room: LineRoom,
    sensitivity: Mapping[float, Evaluation],
) -> dict[str, pd.DataFrame]:
    """Return the result tables. `stored` has the plan's own rows, which these extend."""
    rows: dict[str, Any] = {
        "services": _services(plan, stored["services"]),
        "itineraries": _itineraries(plan, stored["itineraries"]),
        "itinerary_legs": stored["itinerary_legs"],
        "link_loads": _links(plan, room),
        "node_loads": _nodes(plan),
        "costs": (
            (kind, operating, time, operating + time)
            for kind in KINDS
            for operating, time in [(plan.operating_costs[kind], plan.time_costs[kind])]
        ),
        "overloads": map(tuple, plan.overloads(room)),
        "unserved": _unserved(plan),
        "sensitivity": (
            {"time_value_factor": factor, **key_figures(other, room)}
            for factor, other in sensitivity.items()
        ),
    }
    frames = {name: pd.DataFrame(list(rows[name]), columns=COLUMNS[name].split()) for name in rows}
    exact = ("share", "time_value_factor")
    return {
        name: frame.round(
            {column: DECIMALS for column in frame.select_dtypes(float) if column not in exact}
        )
        for name, frame in frames.items()
    } | network_tables(plan.case.railway.network)


def _length_m(plan: Evaluation, service: Service) -> float:
    return sum(timed.run.length_m for timed in plan.stages[service.name])


def _percent(load: float, capacity: float) -> float:
    return 100 * load / capacity if 0 < capacity < math.inf else math.nan


def _services(plan: Evaluation, stored: Rows) -> Iterator[dict[str, Any]]:
    for row, service in zip(stored, plan.services.values(), strict=True):
        stages, trains = plan.stages[service.name], service.trains_week
        loads = [plan.aboard[service.name, stage.leg] for stage, *_ in stages]
        journey_s = sum(
            stage.stop_s + stage.held_s(load.wagons / trains) + run.time_s
            for (stage, run, _), load in zip(stages, loads, strict=True)
        )
        full = max(
            max(one.gross_kg / service.max_kg, one.length_m / service.max_m) for one in loads
        )
        yield {
            **row,
            "max_wagons": service.max_wagons,
            "stops": "; ".join(service.calls[1:-1]),
            "length_km": _length_m(plan, service) / KM,
            "journey_h": journey_s / HOUR,
            "cost_per_train": sum(timed.costs.train for timed in stages),
            "wagons_per_week": plan.boarding[service.name].wagons,
            "tonnes_per_week": plan.boarding[service.name].net_kg / TONNE,
            "load_pct": _percent(full, trains),
        }


def _itineraries(plan: Evaluation, stored: Rows) -> Iterator[dict[str, Any]]:
    for row, trip in zip(stored, plan.trips, strict=True):
        itinerary, rides = trip.itinerary, trip.itinerary.rides
        yield {
            **row,
            "wagons_per_week": itinerary.wagons_week,
            "tonnes_per_week": itinerary.wagons_week
            * itinerary.flow.segment.wagon.payload_kg
            / TONNE,
            "services": "; ".join(ride.service for ride in rides),
            "nodes": "; ".join([rides[0].start, *(ride.end for ride in rides)]),
            "transfers": len(rides) - 1,
            "length_km": trip.length_m / KM,
            "door_to_door_h": trip.door_to_door_s / HOUR,
            "promised_h": trip.rail_s / HOUR,
            "connection_wait_h": trip.waiting_s / HOUR,
            "cost_per_wagon": trip.cost,
        }


def _links(plan: Evaluation, room: LineRoom) -> Iterator[tuple[Any, ...]]:
    loads = plan.link_loads()
    for link, use in room.use(plan.services.values()).items():
        trains, wagons, kg = loads.get(link, (0, 0.0, 0.0))
        yield *link, trains, wagons, kg / TONNE, use.room, 100 * use.utilisation


def _nodes(plan: Evaluation) -> Iterator[tuple[Any, ...]]:
    """Each role of each node, with the trains that start, halt or end there."""
    roles, capacities = plan.case.roles, plan.case.capacities()
    trains: dict[tuple[str, str], int] = {}
    wagons = {site: load.wagons for site, load in plan.handled.items()}
    for name, service in plan.services.items():
        stations = ("yard", "stop", "terminal")
        work = [(role, node) for node in service.calls for role in stations]
        for stage, *_ in plan.stages[name]:
            node, aboard = stage.route[0], plan.aboard[name, stage.leg].wagons
            work.append(("border", node))
            for role, time_s in (
                ("locomotive_change", stage.change_s),
                ("helper", stage.coupling_s),
            ):
                if time_s:
                    work.append((role, node))
                    wagons[role, node] = wagons.get((role, node), 0.0) + aboard
        for facility in work:
            trains[facility] = trains.get(facility, 0) + service.trains_week
    by_role: dict[str, Iterable[str]] = {
        "yard": roles.yards,
        "border": roles.borders,
        "locomotive_change": roles.changes,
        "helper": [node for role, node in trains if role == "helper"],
        "stop": roles.stops,
        "terminal": roles.terminals,
    }
    for role, nodes in by_role.items():
        for node in nodes:
            load, limit = wagons.get((role, node), 0.0), capacities.get((role, node), math.inf)
            shown = limit if limit < math.inf else math.nan
            yield node, role, trains.get((role, node), 0), load, shown, _percent(load, limit)


def _unserved(plan: Evaluation) -> Iterator[tuple[Any, ...]]:
    partly = {itinerary.flow.key for itinerary in plan.plan.itineraries}
    for flow, wagons in plan.plan.unserved():
        facility = "terminal" if flow.segment.combined else "yard or freight stop"
        if not flow.entries or not flow.exits:
            reason = f"{flow.destination if flow.entries else flow.origin} has no {facility}"
        elif flow.local:
            reason = f"both zones use only {flow.entries[0].node}, so it needs no train"
        elif flow.key in partly:
            reason = "the shares of its itineraries add up to less than 1"
        else:
            reason = "no itinerary over the services that may carry it"
        yield *flow.key, wagons, wagons * flow.segment.wagon.payload_kg / TONNE, reason
