"""From a case to its plan: candidates, the paper's method, and then ours or the exact one."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from railsim.model.services import Service, ServicePlan
from railsim.planning.design.arrays import Lines, Problem, Solution
from railsim.planning.design.bound import lower_bound
from railsim.planning.design.candidates import with_detours
from railsim.planning.design.case import DesignCase
from railsim.planning.design.evaluate import Evaluation
from railsim.planning.design.exact import Proof, check_size, solve_exactly
from railsim.planning.design.explode import explode, plan_of
from railsim.planning.design.line_room import LineRoom
from railsim.planning.design.loading import objective_of
from railsim.planning.design.paper_method import (
    route_only,
    solve_as_paper,
    solve_with_rising_penalty,
)
from railsim.planning.design.search import HOT, ROUNDS, WARM, improve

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
    rising_penalty: Evaluation  # by its two steps, with a penalty that rises
    candidates: int
    lower_bound: float
    optimal: bool
    cut_short: bool
    sensitivity: dict[float, Evaluation]  # by the factor on the values of time


def route_over(case: DesignCase, services: Sequence[Service]) -> ServicePlan:
    """The services as they are, with the flows routed over them by the paper's routing step."""
    problem = explode(case, services)
    frequencies = np.array([service.trains_week for service in services], np.int32)
    solution = route_only(problem, Lines.unlimited(len(services)), frequencies)
    itineraries = plan_of(case, services, problem, solution).itineraries
    return ServicePlan(tuple(services), itineraries, case.flows, case.roles)


def steps_of(settings: Settings) -> int:
    """How often `solve` ticks."""
    return ROUNDS * (1 + len(settings.time_value_factors))


def solve(
    case: DesignCase,
    services: Sequence[Service],
    room: LineRoom,
    settings: Settings,
    tick: Callable[[], object] = lambda: None,
) -> Design:
    deadline = time.monotonic() + settings.time_limit_s
    problem = explode(case, services)
    if settings.method == "exact":
        check_size(problem)
    lines, baseline = _by_the_paper(problem, services, room)
    loads, one_each = lines.loads(baseline.frequencies), lines.loads(np.ones(len(services)))
    full = (loads >= np.floor(lines.capacity) * FULL_SHARE) & (one_each > 0)
    if settings.detours and full.any():
        services = with_detours(case, services, room.links_of(full))
        problem = explode(case, services)
        lines, baseline = _by_the_paper(problem, services, room)
    rising = solve_with_rising_penalty(problem, lines)
    solver = _Solver(lines, settings, deadline, tick)
    solution, proof = solver.best(problem, baseline, rising)
    plan = Evaluation(case, plan_of(case, services, problem, solution))
    if plan.overloads(room):
        proof = None  # its bound is on the cost together with their price
    optimal = proof is not None and proof.optimal
    bound = max(proof.bound if proof else 0.0, 0.0 if optimal else solver.bound(problem))
    sensitivity = {1.0: plan} if settings.time_value_factors else {}
    for factor in settings.time_value_factors:
        other, flows = case.valuing_time(factor), problem.flows.copy()
        flows["value"] *= factor
        adapted = solver.adapt(problem._replace(flows=flows), solution)
        sensitivity[factor] = Evaluation(other, plan_of(other, services, problem, adapted))
    return Design(
        plan,
        Evaluation(case, plan_of(case, services, problem, baseline)),
        Evaluation(case, plan_of(case, services, problem, rising)),
        len(services),
        bound,
        optimal,
        solver.cut_short,
        dict(sorted(sensitivity.items())),
    )


def _by_the_paper(
    problem: Problem, services: Sequence[Service], room: LineRoom
) -> tuple[Lines, Solution]:
    """Return the limits of the lines and the paper's plan within them.

    A plan on lines without limits tells which direction of a shared track is the busier.
    """
    wished = solve_as_paper(problem, Lines.unlimited(len(services)))
    lines = room.lines(services, wished.frequencies)
    return lines, solve_as_paper(problem, lines)


@dataclass
class _Solver:
    """The chosen method, under one deadline for all that it is asked."""

    lines: Lines
    settings: Settings
    deadline: float
    tick: Callable[[], object]
    cut_short: bool = False

    def best(
        self, problem: Problem, baseline: Solution, rising: Solution
    ) -> tuple[Solution, Proof | None]:
        if self.settings.method == "paper":
            return baseline, None
        start = min(baseline, rising, key=lambda one: objective_of(problem, self.lines, one))
        solution = self._search(problem, start, 1.0, HOT)
        if self.settings.method == "search":
            return solution, None
        proof = solve_exactly(problem, self.lines, solution, deadline=self.deadline)
        self.cut_short |= not proof.optimal and time.monotonic() >= self.deadline
        return proof.solution, proof

    def adapt(self, problem: Problem, solution: Solution) -> Solution:
        """Adapt a plan to other values of time."""
        if self.settings.method == "paper":
            return solve_as_paper(problem, self.lines)
        return self._search(problem, solution, ADAPTING_EFFORT, WARM)

    def bound(self, problem: Problem) -> float:
        bound = lower_bound(problem, effort=self.settings.effort, deadline=self.deadline)
        self.cut_short |= time.monotonic() >= self.deadline
        return bound

    def _search(self, problem: Problem, start: Solution, share: float, hot: float) -> Solution:
        found = improve(
            problem,
            self.lines,
            start,
            seed=self.settings.seed,
            effort=share * self.settings.effort,
            hot=hot,
            deadline=self.deadline,
            tick=self.tick,
        )
        self.cut_short |= found.cut_short
        return found.solution
