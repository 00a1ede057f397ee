"""The trains that yards and services form, as trains that a timetable can name.

Their times and wagons come from a run of the scenario. Each formation becomes a train type.
"""

import math
import warnings
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from railsim.formats.scenario import service_tables
from railsim.formats.scenario.scenario import Scenario
from railsim.formats.scenario.stock import build_vehicles
from railsim.model.errors import InputWarning
from railsim.model.railway import Railway
from railsim.model.stock import TrainType, Vehicle, resistance_from_catalogue
from railsim.model.units import KMH, KN, KW, PERMILLE, TONNE
from railsim.simulation.freight.wagons import WagonLeg
from railsim.simulation.run import formed_trains
from railsim.simulation.trains.links import Stand
from railsim.simulation.trains.orders import TrainOrder

Row = dict[str, Any]


class YardTrains(NamedTuple):
    scenario: Scenario  # with their train types, and without demand or services
    orders: list[TrainOrder]
    transfers: list[Stand]  # each has a train wait for the wagons that another brings


def yard_trains(scenario: Scenario) -> YardTrains:
    """Return the trains that a run of the scenario forms, and a scenario that can list them."""
    railway = scenario.railway
    if not railway.demand and railway.plan is None:
        return YardTrains(scenario, [], [])
    orders, legs = formed_trains(railway)
    stock = _Stock(scenario)
    names = {each: stock.add(each) for each in dict.fromkeys(o.train_type for o in orders)}
    wagon_tables = "demand", *(table.name for table in service_tables.SCHEMA.tables)
    with warnings.catch_warnings():  # they were given for the scenario itself
        warnings.simplefilter("ignore", InputWarning)
        made = scenario.replace(**stock.changes(), **{table: [] for table in wagon_tables})
    types = {
        each: replace(made.railway.train_type(name), based_on=each.kind)
        for each, name in names.items()
    }
    orders = [replace(order, train_type=types[order.train_type]) for order in orders]
    return YardTrains(made, orders, _transfers(railway, orders, legs))


def _transfers(
    railway: Railway, orders: Sequence[TrainOrder], legs: Sequence[WagonLeg]
) -> list[Stand]:
    """Return a tie for each pair of trains between which wagons change or stay aboard."""
    named = {order.name: order for order in orders}
    least_s = {yard.node: yard.min_transfer_s for yard in railway.yards}
    came_by: dict[int, WagonLeg] = {}
    found = []
    for leg in legs:
        after = named[leg.train]
        feeders = {came_by[wagon].train: came_by[wagon] for wagon in leg.wagons if wagon in came_by}
        for name, feeder in feeders.items():
            had_s = after.ready_s - feeder.arrival_s
            gap_s = had_s if feeder.stays else min(had_s, least_s.get(leg.start, 0.0))
            turn = named[name], after, max(gap_s, 0.0)
            found.append(Stand(leg.start, turn[:1], (after,), (turn,), holds=False))
        came_by |= dict.fromkeys(leg.wagons, leg)
    return found


class _Stock:
    """Collects the rows that describe new train types."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._vehicles = {each: n for n, each in build_vehicles(scenario.document, []).items()}
        self._types = {each.name for each in scenario.railway.train_types}
        self._electric = list(scenario.document.settings["electric_types"] or ())
        tables = "train_types", "vehicles", "tractive_effort", "speed_limits", "delays"
        self._rows: dict[str, list[Row]] = {
            name: scenario.document.frame(name).to_dict("records") for name in tables
        }

    def add(self, train: TrainType) -> str:
        """Add a type for a formation, with the limits and delays of its kind. Return its name."""
        groups = train.formation
        wagons = sum(group.count for group in train.wagons)
        name = _unused(f"{train.name} with {wagons} wagon{'s' * (wagons != 1)}", self._types)
        self._types.add(name)
        full_kg = sum(group.count * group.vehicle.payload_kg for group in groups)
        self._rows["train_types"].append(
            {
                "train_type": name,
                "formation": " + ".join(f"{g.count} {self._vehicle(g.vehicle)}" for g in groups),
                "load_factor": round(train.payload_kg / full_kg, 6) if full_kg else 1.0,
                "target_speed_kmh": _kmh(train.target_speed_ms),
                "braking_ms2": train.braking_ms2,
                "max_braking_ms2": train.max_braking_ms2,
                "priority": train.priority,
                "delay_weight": train.delay_weight,
                "restart_s": train.restart_s,
                "reverse_s": train.reverse_s,
            }
        )
        for table, kind in (("speed_limits", train.kind), ("delays", train.name)):
            rows = self._rows[table]
            rows += [row | {"train_type": name} for row in rows if row["train_type"] == kind]
        self._electric += [name] * (train.kind in self._electric)
        return name

    def changes(self) -> dict[str, Any]:
        """Return the tables and settings that have grown."""
        tables = self._scenario.document.tables
        grown = {
            name: pd.DataFrame(rows)
            for name, rows in self._rows.items()
            if len(rows) > len(tables[name])
        }
        return grown | ({"electric_types": self._electric} if self._electric else {})

    def _vehicle(self, vehicle: Vehicle) -> str:
        """Return a vehicle's name. One that the scenario does not list gets rows of its own."""
        if vehicle not in self._vehicles:
            name = self._vehicles[vehicle] = _unused(vehicle.name, set(self._vehicles.values()))
            units, at_rest = resistance_from_catalogue(1, 1, 1), vehicle.start_resistance
            resistance = zip("abc", vehicle.resistance, units, strict=True)
            self._rows["vehicles"].append(
                {
                    "vehicle": name,
                    "mass_t": vehicle.tare_kg / TONNE,
                    "length_m": vehicle.length_m,
                    "max_speed_kmh": _kmh(vehicle.max_speed_ms),
                    **{f"resistance_{term}": value / unit for term, value, unit in resistance},
                    "payload_t": vehicle.payload_kg / TONNE,
                    "power_kw": vehicle.power_w / KW,
                    "start_force_kn": vehicle.start_force_n / KN,
                    "start_resistance": None if at_rest is None else at_rest / PERMILLE,
                    "rotating_mass": vehicle.rotating_mass,
                }
            )
            self._rows["tractive_effort"] += [
                {"vehicle": name, "speed_kmh": _kmh(speed_ms), "force_kn": force_n / KN}
                for speed_ms, force_n in vehicle.effort
            ]
        return self._vehicles[vehicle]


def _kmh(speed_ms: float) -> float | None:
    return round(speed_ms / KMH, 6) if speed_ms < math.inf else None


def _unused(name: str, taken: Container[str]) -> str:
    return next(new for n in count(1) if (new := name + f" ({n})" * (n > 1)) not in taken)
