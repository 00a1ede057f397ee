"""Line capacity and its cost, by the Facility Performance Model (Cook et al. 1994)."""

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd

from railsim.analytic.capacity import costs
from railsim.analytic.capacity.equations import trains_per_year
from railsim.analytic.capacity.flows import Flow, daily_flows
from railsim.analytic.capacity.link_capacity import Capacity, Haul
from railsim.analytic.capacity.measures import Ends, Investment
from railsim.analytic.capacity.omissions import left_out
from railsim.analytic.capacity.rules import CapacityRules
from railsim.analytic.capacity.systems import (
    LinkTable,
    RailwaySystem,
    System,
    limiting,
    usual_investments,
)
from railsim.formats.config.document import Document, conclude
from railsim.formats.config.sources import best_schema
from railsim.formats.scenario import railway
from railsim.formats.scenario.capacity_tables import Options, read_rules, scenario_options
from railsim.formats.scenario.planning_case import with_yards_open
from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load
from railsim.formats.studies import terrain_links
from railsim.model.errors import Fault, InputError
from railsim.model.garbage import without_collecting
from railsim.model.railway import Railway
from railsim.model.units import KM, KMH, KWH, MINUTE, PERMILLE, TONNE
from railsim.planning.traffic import formed_trains, planned_flows
from railsim.planning.week import busiest_weekday, uneven_week
from railsim.simulation.trains.orders import TrainOrder
from railsim.studies.lines.capacity_costs import COST_COLUMNS, OTHER_COLUMNS, link_costs
from railsim.studies.result import Result

HAUL_COLUMNS = (
    "wagons",
    "gross_t",
    "net_t",
    "tonnage_limit",
    "ruling_grade_permille",
    "running_time_min",
    "running_speed_kmh",
    "stop_delay_min",
    "link_time_min",
    "energy_kwh",
)
GAIN_TOLERANCE = 1e-6  # trains a day


def capacity(scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None) -> Result:
    """Compute each link's capacity and cost, the limiting link, and what investments gain.

    Args:
        scenario: A scenario, or a config with a table of `links` and their `terrains`.
        overrides: Changes to it, as `load` takes them: `{"capacity.season": 1.2}`.

    Returns:
        The tables `capacity`, `costs` and `other_train_costs`, with rows for each link and
        direction, and `investments`.
    """
    with without_collecting():  # a large network keeps a million small objects until the end
        return _study(*_read(scenario, overrides))


def _study(
    inputs: Scenario | Document, system: System, options: Options, about: dict[str, Any]
) -> Result:
    cost_rules, investments = options
    base = system.capacities()
    rules = system.rules
    limit = limiting(base, rules)
    line = [ends for ends in system.line_through(limit) if not base[ends].barred] or [limit]
    charges = {ends: link_costs(link, system, cost_rules) for ends, link in base.items()}
    table = pd.DataFrame(_row(link, rules) | charges[ends].columns for ends, link in base.items())
    gains = _gains(system, base, line, investments or usual_investments(system, base[limit]))
    trains_day, net_t = _line_capacity(base, line, rules)
    summary = {
        **about,
        "limiting": _row(base[limit], rules) | {"stretch": base[limit].stretch},
        "line_freight_trains_per_day": trains_day,
        "line_net_t_per_year": net_t,
        "line_one_way": not any(ends[::-1] in line for ends in line),
        "links_over_capacity": sum(link.overloaded for link in base.values()),
        "links_impassable": sum(not (link.haul or link.barred) for link in base.values()),
        "links_barred": sum(link.barred for link in base.values()),
        "assumed_costs": [item for item in costs.ITEMS if (item, None) not in cost_rules.given],
    }
    freight_rows = [row for one in charges.values() for row in one.freight]
    other_rows = [row for one in charges.values() for row in one.others]
    tables = {
        "capacity": table,
        "investments": gains,
        "costs": pd.DataFrame(freight_rows, columns=COST_COLUMNS),
        "other_train_costs": pd.DataFrame(other_rows, columns=OTHER_COLUMNS),
    }
    return Result("capacity", summary, tables, inputs)


def _read(
    source: ScenarioSource, overrides: Mapping[str, Any] | None
) -> tuple[Scenario | Document, System, Options, dict[str, Any]]:
    """Read the input, and return it with its system, its options and the summary's facts."""
    schemas = (railway.SCHEMA, terrain_links.WHOLE_SCHEMA)
    if not isinstance(source, Scenario) and best_schema(source, schemas) is schemas[1]:
        document, links, options = terrain_links.read_links(source, overrides)
        table = LinkTable(links, read_rules(document))
        return document, table, options, {"name": document.settings["name"]}
    scenario = load(source, overrides)
    faults: list[Fault] = []
    options = scenario_options(scenario.document, scenario.railway, faults)
    conclude(faults, ())
    rules = read_rules(scenario.document)
    flows, formed, estimated = _load(scenario.railway)
    yards = {yard.node for yard in scenario.railway.yards}
    system = RailwaySystem(
        with_yards_open(scenario), rules, flows, yards, options.costs.electrified
    )
    about = {
        "name": scenario.railway.name,
        "train_type": system.train.name,
        "train_classes": system.classes,
        "load_estimated": estimated,
        "left_out": left_out(scenario.railway),
        **uneven_week(scenario.railway),
        "busiest_weekday": (
            None if estimated else busiest_weekday(scenario.railway, system.rating, formed)
        ),
    }
    return scenario, system, options, about


def _load(scenario: Railway) -> tuple[list[Flow], list[TrainOrder], str | None]:
    """Return the flows that load the lines, the yards' trains, and any reason why those fail.

    If the yards cannot run, the load is estimated with full trains.
    """
    try:
        formed = formed_trains(scenario)
        return planned_flows(scenario, formed), formed, None
    except InputError as error:
        return daily_flows(scenario), [], error.faults[0].cause


def _row(link: Capacity, rules: CapacityRules) -> dict[str, Any]:
    haul, shown = link.haul, link.freight or link.haul
    load_kg = link.load.freight_kg
    if load_kg is None:
        load_kg = link.load.freight * link.net_kg
    return {
        "from": link.start,
        "to": link.end,
        "length_km": round(link.length_m / KM, 6),
        "tracks": link.tracks,
        "cycle_min": round(haul.cycle_s / MINUTE, 3) if haul else math.nan,
        "trains_per_day": round(link.theoretical_day, 3),
        "usable_trains_per_day": round(link.trains_day, 3),
        "freight_trains_per_day": round(link.freight_trains_day, 3),
        "net_t_per_year": _yearly_t(link, link.freight_trains_day * link.net_kg, rules),
        "utilisation_pct": _percent(link, link.utilisation),
        "passenger_trains": round(link.load.passenger, 3),
        "local_trains": round(link.load.local, 3),
        "freight_trains": round(link.load.freight, 3),
        "given": link.given,
        "cycle_from": link.stretch[0],
        "cycle_to": link.stretch[-1],
        **dict(zip_longest(HAUL_COLUMNS, _haul_cells(link, shown) if shown else ())),
        "problem": link.problem,
        "headway_min": round(haul.headway_s / MINUTE, 3) if haul else math.nan,
        "available_trains_per_day": round(link.available_day, 3),
        "available_freight_trains_per_day": round(link.available_freight_day, 3),
        "available_net_t_per_year": _yearly_t(
            link, link.available_freight_day * link.net_kg, rules
        ),
        "load_net_t_per_year": _yearly_t(link, load_kg, rules),
        "alternating_utilisation_pct": _percent(link, link.alternating_utilisation),
    }


def _percent(link: Capacity, share: float) -> float:
    return round(100 * share, 2) if link.trains_day else math.nan


def _has_tonnes(link: Capacity) -> bool:
    """Whether tonnes mean anything here. They are 0 where the freight train cannot pass."""
    return link.freight is not None or link.haul is None


def _yearly_t(link: Capacity, kg_day: float, rules: CapacityRules) -> float:
    """Return the tonnes a year by equation 9, for a day that is one of the peak season."""
    return round(trains_per_year(kg_day, rules.season) / TONNE) if _has_tonnes(link) else math.nan


def _haul_cells(link: Capacity, haul: Haul) -> list[Any]:
    return [
        sum(group.count for group in haul.train.wagons),
        round(haul.train.mass_kg / TONNE, 1),
        round(haul.train.payload_kg / TONNE, 1) if link.freight else math.nan,
        haul.tonnage_limit,
        round(haul.ruling_grade / PERMILLE, 2),
        round(haul.running.time_s / MINUTE, 3),
        round(link.length_m / haul.running.time_s / KMH, 2),
        round(haul.stop_delay_s / MINUTE, 3),
        round(haul.link_time_s / MINUTE, 3),
        round(haul.traction_j / KWH, 1),
    ]


def _line_capacity(
    capacities: dict[Ends, Capacity], line: Sequence[Ends], rules: CapacityRules
) -> tuple[float, float]:
    """The freight trains a day and net tonnes a year that can pass all links of the line."""
    links = [capacities[ends] for ends in line]
    net_kg = [link.net_kg_per_year(rules) for link in links if _has_tonnes(link)]
    return (
        round(min(link.freight_trains_day for link in links), 3),
        round(min(net_kg) / TONNE) if net_kg else math.nan,
    )


def _gains(
    system: System,
    base: dict[Ends, Capacity],
    line: Sequence[Ends],
    investments: Sequence[Investment],
) -> pd.DataFrame:
    """A row for each investment, the greatest gain first."""
    rules, rows = system.rules, []
    trains_day, net_t = _line_capacity(base, line, rules)
    for investment in investments:
        after = system.capacities(investment.measures)
        trains_after, net_after = _line_capacity(after, line, rules)
        on_links = [after[ends].freight_trains_day - base[ends].freight_trains_day for ends in base]
        limit, gain_t = limiting(after, rules), net_after - net_t
        cost = investment.cost or math.nan
        rows.append(
            {
                "investment": investment.name,
                "freight_trains_per_day": trains_after,
                "gain_trains_per_day": round(trains_after - trains_day, 3),
                "net_t_per_year": net_after,
                "gain_net_t_per_year": gain_t,
                "best_link_gain_trains_per_day": round(max(on_links), 3),
                "links_improved": sum(gain > GAIN_TOLERANCE for gain in on_links),
                "limit_from": limit[0],
                "limit_to": limit[1],
                "utilisation_pct": _row(after[limit], rules)["utilisation_pct"],
                "cost": cost,
                "cost_per_net_t_gained": round(cost / gain_t, 6) if gain_t > 0 else math.nan,
            }
        )
    order = ["gain_net_t_per_year", "gain_trains_per_day", "best_link_gain_trains_per_day"]
    return pd.DataFrame(rows).sort_values(order, ascending=False, kind="stable")
