"""A scenario's settings and tables for the capacity model."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, get_args

from railsim.analytic.capacity.costs import ITEMS, PRICED_BY, CostRules
from railsim.analytic.capacity.measures import Ends, Investment, Kind, Measure
from railsim.analytic.capacity.rules import CapacityRules, TrainClass
from railsim.formats.config.document import Document, conclude
from railsim.formats.scenario import stock
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.schema.rows import BROKEN, Row
from railsim.model.errors import Fault, did_you_mean
from railsim.model.railway import Railway
from railsim.model.stock import Vehicle
from railsim.model.units import KM, KMH, MINUTE, TONNE

_RULES, _COSTS = CapacityRules(), CostRules()


def _number(key: str, meaning: str, default: float | None, **limits: Any) -> Column:
    return Column(f"capacity.{key}", "number", meaning, default, **limits)


def _types(kind: str) -> Column:
    meaning = f"Train types that count as {kind} trains."
    return Column(f"capacity.{kind}_types", "text", meaning, (), refers_to="train_types", many=True)


# fmt: off
SCENARIO_ONLY = (
    Column("capacity.train_type", "text", "The through freight train, in which capacity is "
           "counted. Default: the heaviest type that carries goods.", None,
           refers_to="train_types"),
    *map(_types, get_args(TrainClass)),
    Column("capacity.make_up", "text", "Run that train as formed, or as long as the loops allow. "
           "The ruling grade limits both.", _RULES.make_up, choices=("as_formed", "longest")),
    Column("capacity.running_time", "text", "Running times from the kernel, or from the steady "
           "speed on each gradient.", _RULES.running_time, choices=("kernel", "steady")),
)
SHARED = Schema(
    settings=(
        _number("stop_delay_min", "The delay by a stop. Default: from the kernel.", None,
                at_least=0, at_most=600),
        _number("maintenance_min", "The daily maintenance window.",
                _RULES.maintenance_s / MINUTE, at_least=0, at_most=1400),
        _number("single_track_reserve_pct", "Capacity held in reserve on single track (assumed).",
                _RULES.reserve_single * 100, at_least=0, at_most=500),
        _number("double_track_reserve_pct", "Capacity held in reserve on double track (assumed).",
                _RULES.reserve_double * 100, at_least=0, at_most=500),
        _number("season", "Peak traffic over mean traffic (assumed).", _RULES.season,
                at_least=1, at_most=20),
        _number("passenger_removal", "Freight trains that a passenger train displaces. Default: "
                "by tracks, headway and passenger trains.", None, at_least=0, at_most=20),
        _number("local_removal", "Freight trains that a local train displaces.",
                _RULES.local_removal, at_least=0, at_most=20),
        _number("local_load_factor", "What a local train carries, as a share of what it could.",
                _RULES.local_load_factor, at_least=0, at_most=1),
        Column("capacity.share_fixed_costs", "flag", "Whether passenger and local trains bear "
               "fixed costs, by the paths that they take.", _COSTS.share_fixed),
        _number("stopping_distance_m", "Downhill, trains must be able to stop within this.",
                _RULES.stopping_distance_m, at_least=10, at_most=10_000, choices=("unlimited",)),
        _number("emergency_braking_ms2", "The deceleration on the level for that rule, unless "
                "the train's own is higher (assumed).", _RULES.emergency_braking_ms2,
                above=0, at_most=5),
        _number("min_speed_kmh", "The least speed on the ruling grade (assumed).",
                round(_RULES.min_speed_ms / KMH, 6), at_least=1, at_most=200),
        _number("efficiency", "Work at the wheel over energy consumed (assumed).",
                _COSTS.efficiency, above=0, at_most=1),
        Column("capacity.electrified", "flag", "Whether the fixed costs include substations and "
               "catenary.", _COSTS.electrified),
        Column("capacity.wagon_axles", "integer", "Axles of a wagon, for its axle load.",
               _COSTS.axles, at_least=1, at_most=32),
        _number("reference_axle_load_t", "The axle load at which track costs its unit cost.",
                _COSTS.reference_axle_kg / TONNE, above=0, at_most=100),
        _number("axle_load_exponent", "Track upkeep grows with this power of the axle load.",
                _COSTS.axle_load_exponent, at_least=0, at_most=10),
    ),
    tables=(
        Table("capacity_costs", "Service-unit costs, in place of the assumed ones.", (
            Column("item", "text", "The service unit.", choices=tuple(ITEMS)),
            Column("type", "text", "The vehicle, rail or signals that it holds for. Default: any.",
                   None),
            Column("cost", "number", "For one unit; fixed costs for a year.",
                   at_least=0, at_most=1e15),
        ), key=("item", "type")),
        Table("capacity_investments", "Investments to compare by the capacity gained.", (
            Column("investment", "text", "Its name. Rows of one name are built together."),
            Column("kind", "text", "What is built or bought.", choices=get_args(Kind)),
            Column("from", "text", "One end of the link. Default: every link.", None),
            Column("to", "text", "Its other end.", None),
            Column("node", "text", "longer_loop, in a scenario: where. Default: every loop.", None),
            Column("at_km", "number", "loop, in a scenario: its distance from `from`. Default: "
                   "halfway.", None, above=0, at_most=20_000),
            Column("loop_length_m", "number", "The length of a new or longer loop. Default: long "
                   "enough.", None, above=0, at_most=20_000),
            Column("spacing_km", "number", "The new spacing of signals or, for a loop in a table "
                   "of links, of loops. Default: half.", None, at_least=0.05, at_most=20_000),
            Column("locomotive", "text", "The new locomotive. Default: the train's own.", None),
            Column("locomotives", "integer", "How many. Default: as many of a new kind, or one "
                   "more of the train's own.", None, at_least=1, at_most=50),
            Column("cost", "number", "What it costs.", None, above=0, at_most=1e15),
        ), picked_by=("investment",)),
    ),
)
# fmt: on
SCHEMA = Schema(SCENARIO_ONLY) + SHARED

_LOCATION = ("from", "to")
USED_IN_SCENARIO = {
    "loop": (*_LOCATION, "at_km", "loop_length_m"),
    "longer_loop": ("node", "loop_length_m"),
    "second_track": (*_LOCATION, "spacing_km"),
    "locomotive": ("locomotive", "locomotives"),
    "blocks": (*_LOCATION, "spacing_km"),
}
USED_IN_LINKS = USED_IN_SCENARIO | {
    "loop": (*_LOCATION, "spacing_km"),
    "longer_loop": (*_LOCATION, "loop_length_m"),
    "locomotive": (*_LOCATION, "locomotive", "locomotives"),
}


def scaled(value: float | None, unit: float) -> float | None:
    """An optional value in SI."""
    return None if value is None else value * unit


def read_rules(document: Document) -> CapacityRules:
    """The rules of a scenario or of a table of links."""
    own = _settings(document)
    classes = {name: kind for kind in get_args(TrainClass) for name in own.get(f"{kind}_types", ())}
    conclude(_train_type_faults(document), ())
    stopping_m = own["stopping_distance_m"]
    return CapacityRules(
        train_type=own.get("train_type"),
        classes=classes,
        make_up=own.get("make_up", _RULES.make_up),
        running_time=own.get("running_time", _RULES.running_time),
        stop_delay_s=scaled(own["stop_delay_min"], MINUTE),
        maintenance_s=own["maintenance_min"] * MINUTE,
        reserve_single=own["single_track_reserve_pct"] / 100,
        reserve_double=own["double_track_reserve_pct"] / 100,
        season=own["season"],
        passenger_removal=own["passenger_removal"],
        local_removal=own["local_removal"],
        local_load_factor=own["local_load_factor"],
        stopping_distance_m=math.inf if stopping_m == "unlimited" else stopping_m,
        emergency_braking_ms2=own["emergency_braking_ms2"],
        min_speed_ms=own["min_speed_kmh"] * KMH,
    )


def _train_type_faults(document: Document) -> list[Fault]:
    known = [row["train_type"] for row in document.tables["train_types"]]
    faults, listed = [], set()
    for column in SCENARIO_ONLY:
        value = document.settings.get(column.name)
        if not column.refers_to or value is None or value is BROKEN:
            continue
        for name in value if column.many else (value,):
            if name not in known:
                remedy = did_you_mean(name, known, "Add it to the table train_types.")
                faults.append(document.fault(column.name, f"unknown train type {name!r}", remedy))
            elif column.many and name in listed:
                faults.append(document.fault(column.name, f"{name!r} has a class", "List it once."))
            if column.many:
                listed.add(name)
    return faults


def _settings(document: Document) -> dict[str, Any]:
    return {
        key.removeprefix("capacity."): value
        for key, value in document.settings.items()
        if key.startswith("capacity.")
    }


class Options(NamedTuple):
    costs: CostRules
    investments: list[Investment]


def scenario_options(document: Document, railway: Railway, faults: list[Fault]) -> Options:
    """Read a scenario's costs and investments. Its kinds of signals are `block` and `station`."""
    lengths_m = {(s.start, s.end): s.length_m for s in railway.network.sections}
    vehicles = [group.vehicle for train in railway.train_types for group in train.formation]
    types = _vehicle_types(vehicles) | {"signals": ["block", "station"]}
    faults += _train_type_faults(document)
    return read_options(document, lengths_m, types, USED_IN_SCENARIO, faults)


def _vehicle_types(vehicles: Collection[Vehicle]) -> dict[str, list[str]]:
    return {
        "locomotive": [vehicle.name for vehicle in vehicles if vehicle.powered],
        "wagon": [vehicle.name for vehicle in vehicles if not vehicle.powered],
    }


def read_options(
    document: Document,
    lengths_m: Mapping[Ends, float],
    types: Mapping[str, list[str]],
    used: Mapping[str, tuple[str, ...]],
    faults: list[Fault],
) -> Options:
    """Read the unit costs and the investments.

    `types` has the names that may have costs of their own, by the values of `PRICED_BY`.

    `used` has the columns that each investment reads.
    """
    vehicles = stock.build_vehicles(document, faults)
    both_ways = {**lengths_m, **{(b, a): length_m for (a, b), length_m in lengths_m.items()}}
    declared = _vehicle_types(vehicles.values())
    known = {of: [*declared.get(of, ()), *types.get(of, ())] for of in PRICED_BY.values()}
    return Options(
        _read_costs(document, known, faults),
        _read_investments(document, both_ways, vehicles, used, faults),
    )


def _read_costs(
    document: Document, types: Mapping[str, list[str]], faults: list[Fault]
) -> CostRules:
    own, rows = _settings(document), document.rows("capacity_costs")
    for row in (row for row in rows if row["type"] is not None):
        item, of = row["item"], PRICED_BY.get(row["item"])
        if of is None:
            faults.append(row.fault("type", f"{item} has one cost for all", "Leave this empty."))
        elif row["type"] not in types[of]:
            cause = f"{item} is priced by the type of {of}, and none is called {row['type']!r}"
            remedy = did_you_mean(row["type"], types[of], "Leave it empty for any type.")
            faults.append(row.fault("type", cause, remedy))
    if any(value is BROKEN for value in own.values()):
        return _COSTS
    return CostRules(
        {(row["item"], row["type"]): row["cost"] for row in rows},
        own["efficiency"],
        own["electrified"],
        own["wagon_axles"],
        own["reference_axle_load_t"] * TONNE,
        own["axle_load_exponent"],
        own["share_fixed_costs"],
    )


def _read_investments(
    document: Document,
    lengths_m: Mapping[Ends, float],
    vehicles: Mapping[str, Vehicle],
    used: Mapping[str, tuple[str, ...]],
    faults: list[Fault],
) -> list[Investment]:
    packages: dict[str, list[Row]] = {}
    for row in document.rows("capacity_investments"):
        faults += _unused_faults(row, used[row["kind"]])
        faults += _location_faults(row, lengths_m)
        name = row["locomotive"]
        if name is not None and not (name in vehicles and vehicles[name].powered):
            powered = [each for each, vehicle in vehicles.items() if vehicle.powered]
            remedy = did_you_mean(name, powered, "Add it to the table vehicles.")
            faults.append(row.fault("locomotive", f"there is no locomotive {name!r}", remedy))
        needs_length = row["kind"] == "longer_loop" and "node" not in used["longer_loop"]
        if needs_length and row["loop_length_m"] is None:
            faults.append(row.fault("loop_length_m", "a value is missing", "Fill it in."))
        packages.setdefault(row["investment"], []).append(row)
    return [
        Investment(
            name,
            tuple(_measure(row, vehicles) for row in rows),
            sum(row["cost"] or 0.0 for row in rows) or None,
        )
        for name, rows in packages.items()
    ]


def _unused_faults(row: Row, used: Collection[str]) -> list[Fault]:
    cause = f"an investment of the kind {row['kind']} does not use this"
    return [
        row.fault(column, cause, f"Leave it empty. It uses {', '.join(used)}.")
        for column, value in row.items()
        if value is not None and column not in (*used, "investment", "kind", "cost")
    ]


def _location_faults(row: Row, lengths_m: Mapping[Ends, float]) -> list[Fault]:
    ends, node = (row["from"], row["to"]), row["node"]
    if node is not None and node not in (nodes := [start for start, _ in lengths_m]):
        return [row.fault("node", f"there is no node {node!r}", did_you_mean(node, nodes))]
    if ends == (None, None):
        if row["at_km"] is None:
            return []
        return [row.fault("at_km", "a place needs its link", "Fill in from and to.")]
    if ends not in lengths_m:
        cause = f"no link joins {ends[0]!r} and {ends[1]!r}"
        return [row.fault("to", cause, "Name both ends of one link, or neither for all links.")]
    if row["at_km"] is not None and row["at_km"] * KM >= lengths_m[ends]:
        cause = f"the link is only {lengths_m[ends] / KM:g} km long"
        return [row.fault("at_km", cause, "Count from the node in the column from.")]
    return []


def _measure(row: Row, vehicles: Mapping[str, Vehicle]) -> Measure:
    return Measure(
        row["kind"],
        None if row["from"] is None else (row["from"], row["to"]),
        row["node"],
        scaled(row["at_km"], KM),
        row["loop_length_m"],
        scaled(row["spacing_km"], KM),
        vehicles.get(row["locomotive"]),
        row["locomotives"],
    )
