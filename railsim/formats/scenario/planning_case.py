"""A scenario as the case that assign, compare and close-yards work on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from railsim.formats.config.document import Document
from railsim.formats.scenario.capacity_tables import read_rules
from railsim.formats.scenario.design_case import cost_factors
from railsim.formats.scenario.planning_tables import closed_yards
from railsim.formats.scenario.railway import build_railway
from railsim.formats.scenario.scenario import Scenario
from railsim.model.errors import InputError
from railsim.model.railway import Railway
from railsim.model.units import HOUR, KM, MINUTE, TONNE
from railsim.planning.network.case import AppraisalCase, Prices, rate_lines
from railsim.planning.network.roads import Roads


def read_case(scenario: Scenario) -> AppraisalCase:
    document, settings = scenario.document, scenario.document.settings
    railway = with_yards_open(scenario)
    if railway.plan is not None:
        cause = "this study forms trains by route trees, and the scenario has a service plan"
        remedy = "Give the scenario that the plan was designed for, or use design --evaluate."
        raise InputError(document.fault("services", cause, remedy))
    if not (railway.demand or railway.traffic or railway.timetable):
        remedy = "Add demand, traffic or a timetable."
        raise InputError(document.fault("demand", "the scenario has no trains to plan for", remedy))
    return AppraisalCase(
        railway,
        closed_yards(document),
        rate_lines(railway, read_rules(document)),
        read_prices(settings, railway, yard_costs(document)),
        Roads([railway.network]),
        settings["planning.max_detour_pct"] / 100,
        settings["planning.connection_margin_min"] * MINUTE,
    )


def with_yards_open(scenario: Scenario) -> Railway:
    """The railway before its table `closed_yards` is applied."""
    document = scenario.document
    if not closed_yards(document):
        return scenario.railway
    return build_railway(replace(document, sound=document.sound | {"closed_yards": ()}), [])


def yard_costs(document: Document) -> dict[str, float]:
    return {row["node"]: row["cost_per_day"] for row in document.rows("yard_costs")}


def read_prices(
    settings: Mapping[str, Any], railway: Railway, yards: Mapping[str, float]
) -> Prices:
    """Return the prices in SI units. `yards` has the fixed costs that are given by name."""
    return Prices(
        cost_factors(settings),
        settings["design.time_value_per_t_h"] / (TONNE * HOUR),
        settings["planning.road_cost_per_tkm"] / (TONNE * KM),
        {y.node: yards.get(y.node, settings["planning.yard_cost_per_day"]) for y in railway.yards},
    )
