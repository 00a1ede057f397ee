"""From a case to its plan: candidates, the paper's method, and then ours or the exact one."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from railsim.analytic.cook.rules import CapacityRules
from railsim.analytic.flows import daily_flows, section_loads, train_classes
from railsim.analytic.sections import section_capacities
from railsim.model.services import Service, ServicePlan
from railsim.model.units import DAY, WEEK
from railsim.planning.design.arrays import Problem, Solution
from railsim.planning.design.bound import lower_bound
from railsim.planning.design.candidates import with_detours
from railsim.planning.design.case import Case
from railsim.planning.design.evaluate import Evaluation, Link
from railsim.planning.design.exact import check_size, solve_exactly
from railsim.planning.design.explode import explode, lines_of, plan_of
from railsim.planning.design.paper_method import route_only, solve_as_paper
from railsim.planning.design.search import ROUNDS, improve

Method = Literal["search", "paper", "exact"]

ADAPTING_EFFORT = 0.15  # for another value of time, as a share of the main search's
FULL_SHARE = 0.95  # of a line's capacity, from which generated services get a way round it


@dataclass(frozen=True)
class Settings:
    method: Method = "search"
    seed: int = 1
    effort: float = 1.0
    time_limit_s: float = math.inf
    time_value_factors: tuple[float, ...] = ()
    detours: bool = False  # the candidates may be added to


@dataclass(frozen=True)
class Design:
    plan: Evaluation
    baseline: Evaluation  # by the paper's method
    candidates: int
    lower_bound: float
    optimal: bool
    cut_short: bool
    sensitivity: dict[float, Evaluation]  # by the factor on the values of time


def line_capacities(case: Case, rules: CapacityRules | None = None) -> dict[Link, float]:
    """The whole trains a week that each directed section has left for the services."""
    railway, classes = case.railway, train_classes(case.railway, rules or CapacityRules())
    scheduled = daily_flows(replace(railway, demand=(), plan=None))
    others = section_loads(flow for flow in scheduled if classes[flow.train_type] == "freight")
    found = section_capacities(case.railway, rules)
    return {
        link: float(
            np.floor(max(one.freight_trains_day - others.get(link, 0), 0) * WEEK / DAY + 1e-9)
        )
        for link, one in found.items()
    }


def route_over(case: Case, services: Sequence[Service]) -> ServicePlan:
    """The services as they are, with the flows routed over them by the paper's routing step."""
    problem = explode(case, services)
    frequencies = np.array([service.trains_week for service in services], np.int32)
    unlimited = {link: math.inf for service in services for link in pairwise(service.route)}
    solution = route_only(problem, lines_of(services, unlimited), frequencies)
    itineraries = plan_of(case, services, problem, solution).itineraries
    return ServicePlan(tuple(services), itineraries, case.flows, case.roles)


def steps_of(settings: Settings) -> int:
    """How often `solve` ticks."""
    return ROUNDS * (1 + len(settings.time_value_factors))


def solve(
    case: Case,
    services: Sequence[Service],
    capacity: Mapping[Link, float],
    settings: Settings,
    tick: Callable[[], object] = lambda: None,
) -> Design:
    problem, lines = explode(case, services), lines_of(services, capacity)
    if settings.method == "exact":
        check_size(problem)
    baseline = solve_as_paper(problem, lines)
    loads = lines.loads(baseline.frequencies)
    full = (loads >= FULL_SHARE * lines.capacity) & (lines.loads(np.ones(len(services))) > 0)
    if settings.detours and full.any():
        links = {link for link, is_full in zip(capacity, full, strict=True) if is_full}
        services = with_detours(case, services, links)
        problem, lines = explode(case, services), lines_of(services, capacity)
        baseline = solve_as_paper(problem, lines)
    solver = _Solver(services, capacity, settings, tick)
    solution, proven = solver.best(problem, baseline, adapting=False)
    plan = Evaluation(case, plan_of(case, services, problem, solution))
    bound, optimal = proven
    if plan.overloads(capacity):  # the proof's bound then holds their price too
        bound, optimal = 0.0, False
    if not optimal:
        relaxed = lower_bound(problem, effort=min(settings.effort, 1), deadline=solver.deadline)
        bound = max(bound, relaxed)
        solver.cut_short |= time.monotonic() >= solver.deadline
    sensitivity = {1.0: plan} if settings.time_value_factors else {}
    for factor in settings.time_value_factors:
        other = case.valuing_time(factor)
        flows = problem.flows.copy()
        flows["value"] *= factor
        adapted, _ = solver.best(problem._replace(flows=flows), solution, adapting=True)
        sensitivity[factor] = Evaluation(other, plan_of(other, services, problem, adapted))
    return Design(
        plan,
        Evaluation(case, plan_of(case, services, problem, baseline)),
        len(services),
        bound,
        optimal,
        solver.cut_short,
        dict(sorted(sensitivity.items())),
    )


class _Solver:
    """The chosen method, under one time limit for all that it is asked."""

    def __init__(
        self,
        services: Sequence[Service],
        capacity: Mapping[Link, float],
        settings: Settings,
        tick: Callable[[], object],
    ) -> None:
        self._lines, self._settings, self._tick = lines_of(services, capacity), settings, tick
        self.deadline = time.monotonic() + settings.time_limit_s
        self.cut_short = False

    def best(
        self, problem: Problem, start: Solution, *, adapting: bool
    ) -> tuple[Solution, tuple[float, bool]]:
        """The solution, with a lower bound on its cost and whether it is the optimum."""
        settings, lines = self._settings, self._lines
        if settings.method == "paper":
            return solve_as_paper(problem, lines) if adapting else start, (0.0, False)
        found = improve(
            problem,
            lines,
            start,
            seed=settings.seed,
            effort=settings.effort * (ADAPTING_EFFORT if adapting else 1),
            deadline=self.deadline,
            adapting=adapting,
            tick=self._tick,
        )
        self.cut_short |= found.cut_short
        if settings.method == "search" or adapting:
            return found.solution, (0.0, False)
        proof = solve_exactly(problem, lines, found.solution, deadline=self.deadline)
        self.cut_short |= not proof.optimal and time.monotonic() >= self.deadline
        return proof.solution, (proof.bound, proof.optimal)
