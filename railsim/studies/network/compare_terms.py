"""Equal terms for the scenarios of a comparison, and where they still differ."""

import math
from collections import defaultdict
from dataclasses import replace

from railsim.formats.scenario.planning_case import read_prices, yard_costs
from railsim.formats.scenario.scenario import Scenario
from railsim.planning.network.accounts import load_kg
from railsim.planning.network.case import AppraisalCase
from railsim.planning.network.roads import Roads
from railsim.simulation.freight.yard_map import YardMap

SAME_FREIGHT = 1e-3  # relative; lets the same tonnes in other trains be rounded


def on_equal_terms(scenarios: list[Scenario], cases: list[AppraisalCase]) -> list[AppraisalCase]:
    """Return the cases with the first one's roads and prices. A yard's own cost is kept."""
    base = scenarios[0].document
    roads = Roads([case.railway.network for case in cases])
    equal = []
    for scenario, case in zip(scenarios, cases, strict=True):
        named = yard_costs(base) | yard_costs(scenario.document)
        prices = read_prices(base.settings, case.railway, named)
        equal.append(replace(case, prices=prices, roads=roads))
    return equal


def unequal_terms(
    names: list[str], given: list[AppraisalCase], equal: list[AppraisalCase]
) -> dict[str, list[str]]:
    """The variants, by what sets them apart from the base besides their railway."""
    base = equal[0]
    freight, yards = _freight_kg_day(base), base.prices.yard_per_day
    found: dict[str, list[str]] = defaultdict(list)
    for name, own, case in zip(names[1:], given[1:], equal[1:], strict=True):
        other_demand = _differ(freight, _freight_kg_day(case))
        costs = case.prices.yard_per_day.items()
        for key, holds in {
            "other_demand": other_demand,
            "other_trains": not other_demand and _scheduled(case) != _scheduled(base),
            "other_prices": own.prices != case.prices,
            "other_yard_costs": any(yards.get(yard, cost) != cost for yard, cost in costs),
        }.items():
            found[key] += [name] * holds
    return found


def _scheduled(case: AppraisalCase) -> object:
    return set(case.railway.traffic), {train.name for train in case.railway.timetable}


def _freight_kg_day(case: AppraisalCase) -> dict[tuple[str, str], float]:
    """What is to be carried, by origin and destination."""
    railway, yard_map = case.railway, YardMap(case.railway)
    asked: dict[tuple[str, str], float] = defaultdict(float)
    for flow in railway.demand:
        wagon_kg = load_kg(yard_map.train(yard_map.index[flow.origin], 1))
        asked[flow.origin, flow.destination] += flow.wagons_per_day * wagon_kg
    trains = [(t.origin, t.destination, t.train_type, t.trains_per_day) for t in railway.traffic]
    trains += [
        (t.calls[0].node, t.calls[-1].node, t.train_type, railway.runs_per_day(t))
        for t in railway.timetable
    ]
    for origin, destination, kind, trains_day in trains:
        if case.classes[kind] == "freight":
            asked[origin, destination] += trains_day * load_kg(railway.train_type(kind))
    return asked


def _differ(one: dict[tuple[str, str], float], other: dict[tuple[str, str], float]) -> bool:
    return not all(
        math.isclose(one.get(ends, 0.0), other.get(ends, 0.0), rel_tol=SAME_FREIGHT)
        for ends in one | other
    )
