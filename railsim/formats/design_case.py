"""From the design tables to the flows, node roles and costs that a plan is made for."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from railsim.formats.document import Document
from railsim.formats.rows import Row
from railsim.formats.stock import build_vehicles
from railsim.model.errors import Fault, did_you_mean
from railsim.model.railway import Railway
from railsim.model.services import (
    Border,
    Connector,
    Flow,
    FreightStop,
    Helper,
    LocomotiveChange,
    Roles,
    Segment,
    Terminal,
)
from railsim.model.stock import Group, TrainType, Vehicle
from railsim.model.units import DAY, HOUR, KM, KW, KWH, MINUTE, TONNE, WEEK
from railsim.planning.design.case import Case, ServiceType
from railsim.planning.design.costs import CostFactors
from railsim.simulation.yard_map import YardMap

BUILT_IN_SEGMENTS = ("wagonload", "trainload")
LEAST_WAGONS_A_WEEK = 1e-5  # the solvers take less for rounding


def build_case(document: Document, railway: Railway, faults: list[Fault]) -> Case:
    """What can be built; the rest is appended to `faults`."""
    settings, vehicles = document.settings, build_vehicles(document, [])
    roles = _roles(document, railway, vehicles, faults)
    types = [
        ServiceType(train, permitted_segments(document, row, faults))
        for row in document.rows("service_types")
        if (train := full_train(railway, row, faults))
    ]
    market = _Market(document, railway, roles, vehicles, faults)
    return Case(
        railway,
        roles,
        market.flows(),
        cost_factors(settings),
        tuple(types),
        usable_share=settings["design.usable_pct"] / 100,
        full_yard_delay_s=settings["design.full_yard_delay_min"] * MINUTE,
    )


def unknown(row: Row, column: str, name: str, what: str, known: Iterable[str]) -> Fault:
    remedy = did_you_mean(name, known, f"Name one of the {what}s, or add it.")
    return row.fault(column, f"there is no {what} {name!r}", remedy)


def full_train(railway: Railway, row: Row, faults: list[Fault]) -> TrainType | None:
    train = railway.train_type(row["train_type"])
    if not train.wagons:
        cause = f"train type {train.name!r} has no wagons"
        faults.append(row.fault("train_type", cause, "Name a type of freight train."))
        return None
    return train if row["max_wagons"] is None else train.with_wagons(row["max_wagons"])


def permitted_segments(document: Document, row: Row, faults: list[Fault]) -> tuple[str, ...]:
    known = _segment_names(document)
    names: tuple[str, ...] = row["segments"]
    faults += (unknown(row, "segments", one, "segment", known) for one in names if one not in known)
    return names


def _segment_names(document: Document) -> list[str]:
    return [*(row["segment"] for row in document.rows("segments")), *BUILT_IN_SEGMENTS]


def cost_factors(settings: Mapping[str, Any]) -> CostFactors:
    def cost(name: str) -> float:
        return float(settings[f"design.costs.{name}"])

    return CostFactors(
        driver_per_s=cost("driver_per_h") / HOUR,
        ground_staff_per_s=cost("ground_staff_per_h") / HOUR,
        locomotive_per_s=cost("locomotive_per_h") / HOUR,
        multi_voltage_extra=cost("multi_voltage_extra_pct") / 100,
        shunter_per_s=cost("shunter_per_h") / HOUR,
        wagon_per_s=cost("wagon_per_h") / HOUR,
        wagon_per_m=cost("wagon_per_km") / KM,
        energy_per_j=cost("energy_per_kwh") / KWH,
        track_per_kg_m=cost("track_per_gross_tkm") / (TONNE * KM),
        priority_per_m=cost("priority_per_km") / KM,
        yard_track_per_wagon=cost("yard_track_per_wagon"),
        border_track_per_wagon=cost("border_track_per_wagon"),
        shunting_w=cost("shunting_kw") * KW,
        yard_staff=cost("yard_staff"),
        border_staff=cost("border_staff"),
    )


def _roles(
    document: Document, railway: Railway, vehicles: Mapping[str, Vehicle], faults: list[Fault]
) -> Roles:
    def times_s(row: Row, *names: str) -> list[float]:
        return [row[f"{name}_min"] * MINUTE for name in names]

    def capacity(row: Row) -> float:
        return math.inf if row["capacity_wagons_week"] is None else row["capacity_wagons_week"]

    rows, yard_map = document.rows, YardMap(railway)
    others = range(len(railway.yards), len(yard_map.nodes))
    terminals = {}
    for row in rows("terminals"):
        loading_s, preparation_s, unloading_s = times_s(row, "loading", "preparation", "unloading")
        terminals[row["node"]] = Terminal(
            loading_s, preparation_s, unloading_s, capacity(row), row["cost_per_wagon"]
        )
    return Roles(
        yards={yard.node: yard for yard in railway.yards},
        sidings={yard_map.nodes[place]: yard_map.depot(place) for place in others},
        borders={
            row["node"]: Border(row["check_min"] * MINUTE, capacity(row)) for row in rows("borders")
        },
        changes={
            row["node"]: LocomotiveChange(*times_s(row, "change", "crew_change"))
            for row in rows("locomotive_changes")
        },
        helpers=_helpers(document, railway, vehicles, faults),
        stops={
            row["node"]: FreightStop(*times_s(row, "stop", "coupling", "uncoupling"))
            for row in rows("freight_stops")
        },
        terminals=terminals,
        stop_s=document.settings["design.stop_min"] * MINUTE,
        priority_share=document.settings["design.priority_time_pct"] / 100,
    )


def _helpers(
    document: Document, railway: Railway, vehicles: Mapping[str, Vehicle], faults: list[Fault]
) -> dict[tuple[str, str], Helper]:
    found: dict[tuple[str, str], Helper] = {}
    engines = {name: vehicle for name, vehicle in vehicles.items() if vehicle.powered}
    for row in document.rows("helpers"):
        if row["locomotive"] not in engines:
            faults.append(unknown(row, "locomotive", row["locomotive"], "locomotive", engines))
            continue
        group = Group(engines[row["locomotive"]], row["count"])
        route = railway.router(TrainType("helper", (group,))).route(row["from"], row["to"])
        links = list(pairwise(route or ()))
        if not links:
            cause = f"no line leads from {row['from']} to {row['to']}"
            faults.append(row.fault("to", cause, "Name the two ends of the steep stretch."))
        elif any(link in found for link in links):
            cause = "this stretch overlaps that of an earlier row"
            faults.append(row.fault("from", cause, "Cut them into stretches that do not overlap."))
        else:
            found |= dict.fromkeys(links, Helper(group, row["coupling_min"] * MINUTE))
    return found


class _Market:
    """Makes flows of the tables demand and flows."""

    def __init__(
        self,
        document: Document,
        railway: Railway,
        roles: Roles,
        vehicles: Mapping[str, Vehicle],
        faults: list[Fault],
    ) -> None:
        self._document, self._railway, self._roles, self._faults = document, railway, roles, faults
        self._wagons = {name: vehicle for name, vehicle in vehicles.items() if not vehicle.powered}
        self._names = _segment_names(document)
        self._rows = {
            row["segment"]: row for row in document.rows("segments") if self._is_sound(row)
        }
        self._zones: dict[str, list[Row]] = {}
        for row in document.rows("connectors"):
            self._zones.setdefault(row["zone"], []).append(row)
            self._check_connector(row)

    def flows(self) -> tuple[Flow, ...]:
        found: dict[tuple[str, str, str], Flow] = {}
        for demand in self._railway.demand:
            key = demand.origin, demand.destination, str(demand.kind)
            depot = self._roles.depot(demand.origin)
            segment = self._segment(demand.kind, self._railway.train_type(depot.train_type))
            wagons = demand.wagons_per_day * WEEK / DAY
            wagons += found[key].wagons_week if key in found else 0.0
            ends = (Connector(demand.origin),), (Connector(demand.destination),)
            found[key] = Flow(*key[:2], segment, wagons, *ends, from_demand=True)
        for row in self._document.rows("flows"):
            flow = self._flow(row)
            if flow and flow.key in found:
                cause = f"{flow.label} is in the table demand too"
                self._faults.append(row.fault("origin", cause, "Keep it in one of the two."))
            elif flow:
                found[flow.key] = flow
        for flow in found.values():
            if 0 < flow.wagons_week < LEAST_WAGONS_A_WEEK:
                cause = f"{flow.label} is under {LEAST_WAGONS_A_WEEK:g} wagons a week"
                table = "demand" if flow.from_demand else "flows"
                self._faults.append(self._document.fault(table, cause, "Make it 0, or larger."))
        return tuple(flow for flow in found.values() if flow.wagons_week > 0)

    def _is_sound(self, row: Row) -> bool:
        before = len(self._faults)
        if row["wagon"] is not None and row["wagon"] not in self._wagons:
            self._faults.append(unknown(row, "wagon", row["wagon"], "wagon", self._wagons))
        if row["combined"] and row["segment"] in BUILT_IN_SEGMENTS:
            cause = f"{row['segment']} cannot be combined transport"
            self._faults.append(row.fault("combined", cause, "Give the segment another name."))
        return len(self._faults) == before

    def _check_connector(self, row: Row) -> None:
        if row["segment"] is not None and row["segment"] not in self._names:
            self._faults.append(unknown(row, "segment", row["segment"], "segment", self._names))
        if row["node"] not in self._roles.stations:
            cause = f"no freight is handled at {row['node']}"
            remedy = "List it under yards, freight_stops or terminals."
            self._faults.append(row.fault("node", cause, remedy))

    def _segment(self, name: str, train: TrainType) -> Segment:
        """A segment whose wagon, unless its row names one, is that of this train."""
        row: Mapping[str, Any] = self._rows.get(name, {})
        wagon = replace(train.wagons[0], count=1)
        if row.get("wagon") is not None:
            wagon = Group(self._wagons[row["wagon"]], 1)
        if row.get("load_t") is not None:
            load_kg, payload_kg = row["load_t"] * TONNE, wagon.vehicle.payload_kg
            if load_kg <= payload_kg * (1 + 1e-9):
                wagon = replace(wagon, load_factor=load_kg / payload_kg)
            else:
                cause = f"a {wagon.vehicle.name} holds only {payload_kg / TONNE:g} t"
                fault = self._rows[name].fault("load_t", cause, "Lower it, or name another wagon.")
                self._faults += [] if fault in self._faults else [fault]
        value = row.get("time_value_per_t_h")
        value = self._document.settings["design.time_value_per_t_h"] if value is None else value
        combined = bool(row.get("combined"))
        return Segment(name, wagon, value / (TONNE * HOUR), combined, direct=name == "trainload")

    def _flow(self, row: Row) -> Flow | None:
        before, name = len(self._faults), row["segment"]
        if name not in self._names:
            self._faults.append(unknown(row, "segment", name, "segment", self._names))
        for end in ("origin", "destination"):
            if row[end] not in self._zones and row[end] not in self._roles.stations:
                zones = [*self._zones, *self._roles.stations]
                self._faults.append(unknown(row, end, row[end], "zone", zones))
        if row["origin"] == row["destination"]:
            self._faults.append(row.fault("destination", "it is the origin", "Name another zone."))
        train = self._usual_train()
        if train is None:
            remedy = "Add a row with a freight train to service_types, yards or services."
            self._faults.append(row.fault("segment", "no train is known to carry it", remedy))
        if train is None or len(self._faults) > before:
            return None
        segment = self._segment(name, train)
        if not segment.wagon.payload_kg:
            cause = f"a {segment.wagon.vehicle.name}, which carries {name}, has no load"
            self._faults.append(row.fault("segment", cause, "Give it a payload_t and a load."))
            return None
        wagons = row["tonnes_per_week"] * TONNE / segment.wagon.payload_kg
        entries, exits = (self._ways(row[end], segment) for end in ("origin", "destination"))
        return Flow(row["origin"], row["destination"], segment, wagons, entries, exits)

    def _usual_train(self) -> TrainType | None:
        tables = map(self._document.rows, ("service_types", "yards", "services"))
        trains = (self._railway.train_type(row["train_type"]) for rows in tables for row in rows)
        return next((train for train in trains if train.wagons), None)

    def _ways(self, zone: str, segment: Segment) -> tuple[Connector, ...]:
        ways = {} if zone in self._zones else {zone: Connector(zone)}
        for wanted in (None, segment.name):
            for row in self._zones.get(zone, ()):
                if row["segment"] == wanted:
                    time_s, cost = row["time_h"] * HOUR, row["cost_per_t"] / TONNE
                    ways[row["node"]] = Connector(row["node"], time_s, cost, feeder=True)
        return tuple(way for way in ways.values() if self._roles.admits(way.node, segment))
