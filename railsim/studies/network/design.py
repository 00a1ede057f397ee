"""Choose the freight services to run, or price those that a scenario has."""

from collections.abc import Iterable
from typing import Any, get_args

from railsim.analytic.capacity.omissions import left_out
from railsim.formats.scenario.capacity_tables import read_rules
from railsim.formats.scenario.plan_rows import plan_tables
from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load
from railsim.formats.scenario.service_plan import read_services
from railsim.model.errors import Fault, InputError
from railsim.model.services import Service
from railsim.planning.design.candidates import generate
from railsim.planning.design.case import DesignCase
from railsim.planning.design.evaluate import Evaluation
from railsim.planning.design.line_room import LineRoom
from railsim.planning.design.solve import Design, Method, Settings, solve, steps_of
from railsim.planning.week import uneven_week
from railsim.studies.arguments import SEED, Bounds, as_list
from railsim.studies.network import design_results
from railsim.studies.network.design_simulation import simulate_plan
from railsim.studies.progress import bar
from railsim.studies.result import Result

EFFORT = Bounds("effort", 0.001, 1000)
TIME_LIMIT = Bounds("time_limit_s", 0)
FACTOR = Bounds("one of time_value_factors", 0, 1000)


def design(
    scenario: ScenarioSource,
    *,
    method: Method = "search",
    evaluate: bool = False,
    simulate: bool = False,
    seed: int | None = None,
    effort: float = 1.0,
    time_limit_s: float = 300.0,
    time_value_factors: Iterable[float] = (0.5, 2.0),
) -> Result:
    """Choose freight services, frequencies and itineraries for the least generalised cost.

    Args:
        scenario: A scenario with `demand` or `flows`.
        method: "search", "paper" (Guglielminetti et al.) or, for small cases, "exact".
        evaluate: Price the scenario's own plan, and choose nothing.
        simulate: Also run the plan, and route trees on the same wagons, for the scenario's days.
            Both runs are priced with the plan's unit costs.
        seed: The seed of the search; by default the scenario's.
        effort: Multiplies the search's budget of work.
        time_limit_s: When to give up. Within it, the same seed gives the same result.
        time_value_factors: Design again with the values of time multiplied by each.

    Returns:
        The tables services, itineraries, itinerary_legs, link_loads, node_loads, costs,
        overloads, unserved and sensitivity. `scenarios["plan"]` is the plan, ready to run.
    """
    factors = _check_arguments(method, seed, effort, time_limit_s, time_value_factors)
    source = load(scenario)
    case, given = read_services(source.document, source.railway)
    _check_scenario(source, case, evaluate=evaluate)
    room = LineRoom(case.railway, read_rules(source.document))
    seed = source.railway.seed if seed is None else int(seed)
    summary: dict[str, Any] = {"name": source.railway.name, "seed": seed}
    if evaluate and source.railway.plan:
        plan, sensitivity = Evaluation(case, source.railway.plan), {}
        summary |= {"method": "given", **design_results.key_figures(plan, room)}
    else:
        services, stalled, generated = _candidates(source, case, given)
        settings = Settings(method, seed, effort, time_limit_s, factors, detours=generated)
        with bar(steps_of(settings), "Designing") as progress:
            found = solve(case, services, room, settings, progress.update)
        plan, sensitivity = found.plan, found.sensitivity
        summary |= {"method": method, **design_results.key_figures(plan, room)}
        summary |= _solver_figures(found, room) | {"candidates_too_heavy": stalled}
    rows = plan_tables(source.railway, plan.plan)
    runnable = load(source, {**rows, "freight.empty_wagons": False})
    tables = design_results.tables(plan, rows, room, sensitivity)
    if simulate:
        simulated, figures = simulate_plan(runnable, plan)
        tables, summary = tables | simulated, summary | figures
    summary["left_out"] = left_out(source.railway)
    summary |= uneven_week(source.railway)
    yards, demand = case.railway.yards, case.railway.demand
    summary["uneven_day"] = any(one.hours for one in yards) or any(one.hours for one in demand)
    return Result("design", summary, tables, source, {"plan": runnable})


def _check_arguments(
    method: str, seed: int | None, effort: float, time_limit_s: float, factors: Iterable[float]
) -> tuple[float, ...]:
    """Raise InputError for bad arguments, and return the distinct factors other than 1."""
    listed, faults = as_list(factors), []
    if method not in get_args(Method):
        faults.append(Fault(f"method is {method!r}", "Use search, paper or exact."))
    faults += [] if seed is None else SEED.faults(seed)
    faults += EFFORT.faults(effort) + TIME_LIMIT.faults(time_limit_s) + FACTOR.faults(*listed)
    if faults:
        raise InputError(faults)
    return tuple(sorted(set(map(float, listed)) - {1.0}))


def _check_scenario(source: Scenario, case: DesignCase, *, evaluate: bool) -> None:
    if not case.flows:
        remedy = "Add the table demand (wagons between yards) or flows (tonnes between zones)."
        raise InputError(source.document.fault("demand", "there is no freight to carry", remedy))
    if evaluate and source.railway.plan is None:
        remedy = "List the services with their trains_per_week."
        raise InputError(source.document.fault("services", "there is no plan to price", remedy))


def _candidates(
    source: Scenario, case: DesignCase, given: list[Service]
) -> tuple[list[Service], int, bool]:
    """The candidates, how many more would stall, and whether any were to be generated."""
    choice = source.document.settings["design.candidates"]
    if choice == "auto" and given:
        return given, 0, False
    services, stalled = generate(case, given if choice == "both" else ())
    if not services:
        cause = f"no service could be generated{': every one would stall' if stalled else ''}"
        remedy = "List services, or service_types that can run between the flows' stations."
        raise InputError(source.document.fault("service_types", cause, remedy))
    return services, stalled, True


def _solver_figures(found: Design, room: LineRoom) -> dict[str, Any]:
    cost, baseline = found.plan.cost, found.baseline.cost
    rising = found.rising_penalty.cost
    bound = min(found.lower_bound, cost) if found.optimal else found.lower_bound
    return {
        "cost_paper_method": round(baseline, 2),
        "overloads_paper_method": len(found.baseline.overloads(room)),
        "saving_pct": round(100 * (1 - cost / baseline), 3) if baseline else 0.0,
        "cost_rising_penalty": round(rising, 2),
        "overloads_rising_penalty": len(found.rising_penalty.overloads(room)),
        "saving_on_rising_penalty_pct": round(100 * (1 - cost / rising), 3) if rising else 0.0,
        "lower_bound": round(bound, 2),
        "gap_pct": round(100 * (1 - bound / cost), 3) if cost else 0.0,
        "proven_optimal": found.optimal,
        "time_limit_reached": found.cut_short,
        "candidates": found.candidates,
    }
