"""The plan for the next hours, made again as trains come into view or stray from it."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from threading import Event

import numpy as np

from railsim.model.path import Ints
from railsim.model.traffic import DispatchRules
from railsim.model.units import MINUTE
from railsim.planner.problem import NoPlanError, Plan, Problem
from railsim.planner.search import Progress, solve
from railsim.simulation.planned.claims import Claims
from railsim.simulation.planned.graph import TICKS, Graph
from railsim.simulation.planned.ties import add_trains, ties
from railsim.simulation.planned.translation import UNIT_WEIGHT, Part, Translation
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Movement

REVIEW_S = 2 * MINUTE
"""The plan is compared with the trains at most this often."""

REVIEWED_TRAINS = 20
"""With more trains in view the reviews are further apart, as each new plan takes longer to make."""

NEWCOMERS = 0.1
"""Trains that are not needed soon are planned once they are this share of those in view."""

STRAYED_S = 2 * MINUTE
"""A train that is this far off the plan is a reason for a new one."""

MOVES_PER_TRAIN, MOST_MOVES = 40, 1200
MOST_IN_LINE = 6  # of the trains of one kind that are ready at an origin
_SETTLED_S = 1  # a plan that costs no more than this for each train is not improved
_KEPT_GRAPHS = 256


@dataclass(eq=False)
class Course:
    """What the plan has for one train, by layer of its graph from `layer` on."""

    graph: Graph
    layer: int
    operations: Ints  # of the graph. The last only ends the plan
    times_s: np.ndarray
    ranks: Ints  # in the order of all events
    after: dict[int, list[tuple[Movement, int]]] = field(default_factory=dict)
    """For an element: the trains that come first, each with the element that it must be given."""
    holds_up: list[tuple[int, Movement, int]] = field(default_factory=list)
    """Its elements behind which a train is planned to be late, each with that train's element."""

    def reaches(self, element: int) -> bool:
        return self.graph.taking(element) - self.layer < len(self.operations) - 1

    def lane(self, stage: int) -> Lane:
        taking = self.graph.taking(self.graph.profile.way.first[stage])
        return self.graph.lane(self.operations.item(taking - self.layer), stage)

    def time_s(self, element: int) -> float:
        """Return when the train is to ask for an element, or to be given it after a wait."""
        taking = self.graph.taking(element)
        return float(self.times_s[taking - self.layer] - self.graph.leeway[taking] / TICKS)


class RollingPlan:
    """Plans the trains that need track within the horizon, and follows them for as long again."""

    def __init__(self, layout: Layout, rules: DispatchRules, seed: int) -> None:
        self._layout, self._rules, self._seed = layout, rules, seed
        self._claims = Claims(layout.resources)
        self._graph = lru_cache(_KEPT_GRAPHS)(lambda alone: Graph(alone, rules.clearance_s))
        self.trains: dict[Movement, None] = {}  # announced, and not yet off the track
        self._courses: dict[Movement, Course] = {}
        self._seen: dict[Movement, int] = {}  # in view when the plan was made, with its ties then
        self.broken = False  # a train has not kept to it
        self.review_s = self._made_s = -math.inf
        self._made = 0

    def course(self, train: Movement) -> Course | None:
        """Return what the plan has for a train, unless that has been diverted since."""
        course = self._courses.get(train)
        return course if course and course.graph.alone is train.alone.usual else None

    def review(self, now: float) -> bool:
        """Plan again if that is due and needed. Returns whether it did."""
        if now < self.review_s:
            return False
        trains = self._in_view(now)
        lasts_s = self._rules.horizon_s / 4
        self.review_s = now + max(min(REVIEW_S * len(trains) / REVIEWED_TRAINS, lasts_s), REVIEW_S)
        off_plan = [train for train in trains if self._is_off_plan(train, now)]
        urgent = any(train.at >= 0 or train.ask_s < now + 2 * lasts_s for train in off_plan)
        many = len(off_plan) > NEWCOMERS * len(trains)
        if not (self.broken or urgent or many or now > self._made_s + lasts_s):
            return False
        self._courses = self._plan(trains, now)
        self._seen = {train: _count_ties(train, now) for train in trains}
        self.broken, self._made_s = False, now
        self._made += 1
        return True

    def _in_view(self, now: float) -> list[Movement]:
        """Return the trains to plan, in the order in which they ask."""
        clearance_s, until_s = self._rules.clearance_s, now + self._rules.horizon_s
        for train in [t for t in self.trains if t.arrived]:
            self.trains.update(dict.fromkeys(each for each in train.hands_to if each.at == 0))
        for train in [t for t in self.trains if t.arrived and t.cleared[-1] + clearance_s < now]:
            del self.trains[train]
        trains, in_line = [], Counter[object]()
        for train in sorted(self.trains, key=lambda train: (train.ask_s, train.number)):
            if train.at < 0:
                in_line[_kind(train)] += 1
                if train.ask_s > until_s or in_line[_kind(train)] > MOST_IN_LINE:
                    continue
            if not train.arrived:
                trains.append(train)
        return trains

    def _is_off_plan(self, train: Movement, now: float) -> bool:
        if (course := self.course(train)) is None:
            return train.at >= 0 or train not in self._seen
        if not course.reaches(train.at + 1):
            return True
        if train.connections and _count_ties(train, now) != self._seen.get(train):
            return True  # it may be planned to wait for a connection that is lost
        late_s = max(train.ask_s, now) - course.time_s(train.at + 1)
        late_s -= course.graph.leeway[course.graph.taking(train.at + 1)] / TICKS
        early_s = course.time_s(train.at) - train.reserved[train.at] if train.at >= 0 else 0.0
        moved = course.graph.layer_at(train.at) > course.layer and train.at > train.hurries_to
        return late_s > STRAYED_S or (moved and early_s > STRAYED_S)

    def _plan(self, trains: list[Movement], now: float) -> dict[Movement, Course]:
        """Return a new course for each train, or none if the planner finds no plan."""
        translation = self._translate(trains, now)
        if not translation.parts:
            return {}
        lightest = min(train.order.train_type.delay_weight for train in trains)
        stop, settled = Event(), _SETTLED_S * len(trains) * lightest * TICKS * UNIT_WEIGHT

        def watch(progress: Progress) -> None:
            if progress.cost - progress.least_cost <= settled:
                stop.set()

        problem = translation.problem()
        try:
            plan = solve(
                problem,
                seed=self._seed * 1_000_003 + self._made,
                moves=min(MOVES_PER_TRAIN * len(trains), MOST_MOVES),
                stop=stop,
                start=self._start(translation, problem),
                progress=watch,
            )
        except NoPlanError:
            return {}
        courses = {part.train: course_of(part, plan, now) for part in translation.parts}
        trains = [part.train for part in translation.parts]
        for number, element, first, theirs in zip(
            *(column.tolist() for column in translation.turns(plan)), strict=True
        ):
            train, other = trains[number], trains[first]
            course = courses[train]
            course.after.setdefault(element, []).append((other, theirs))
            if other.profile.calls and course.time_s(element) > train.needs_s(element, 0.0) + 1:
                courses[other].holds_up.append((theirs, train, element))
        return courses

    def _translate(self, trains: list[Movement], now: float) -> Translation:
        translation = Translation(self._layout, self._claims, now, now + 2 * self._rules.horizon_s)

        def add(train: Movement) -> Part:
            known = self.course(train)
            return translation.add(train, known.graph if known else self._graph(train.alone.usual))

        add_trains(translation, trains, add)
        ahead: dict[object, Part] = {}
        for part in translation.parts:
            if part.train.at < 0:  # trains of one kind start in the order in which they are ready
                if (kind := _kind(part.train)) in ahead:
                    translation.link(ahead[kind], 1, part, 1)
                ahead[kind] = part
        for train in self.trains:
            if train.at >= 0:
                self._add_tail(translation, train, now)
        return translation

    def _add_tail(self, translation: Translation, train: Movement, now: float) -> None:
        """Add what a train has been given, and will clear even if it is stopped."""
        way, debt_s = train.way, train.debt_s
        self._claims.learn(way)
        end = train.at + 1 if train.arrived else train.profile.rear[train.at]
        for element in range(end - 1, -1, -1):
            clears_s = train.cleared[element]
            if clears_s == math.inf:
                clears_s = max(train.clears_s(element, debt_s), now)
            if (free_s := clears_s + self._rules.clearance_s) < now:
                break
            translation.add_clearing(
                way.stages[way.stage_of[element]], train.tracks[element], free_s
            )

    def _start(self, translation: Translation, problem: Problem) -> Plan:
        """Return what is left of the last plan, for the trains that have kept to it."""
        others = problem.entries[problem.entries >= translation.count]
        rows = [np.c_[others, others + 1].ravel()]
        times = [problem.operations["earliest"][rows[0]]]
        ranks = [np.zeros(len(rows[0]), np.int64)]
        stock_on = None  # the track on which the part before ends, if all of it is kept
        for part, after in pairwise([*translation.parts, None]):
            assert part is not None
            course, came_on, stock_on = self.course(part.train), stock_on, None
            if course is None or not course.reaches(part.train.at + 1):
                continue
            first = part.graph.layer_at(part.train.at) - course.layer
            if course.operations[first] != part.kept[0]:
                continue
            if part.formed and came_on != course.lane(0).name:
                continue
            end = min(int(course.operations.searchsorted(part.kept[-1])), len(course.ranks) - 1)
            if part.is_whole and course.operations[end] == part.kept[-1]:
                stock_on = course.lane(len(part.train.way.stages) - 1).name
                end += not (after and after.formed)
            span = slice(first + part.formed, end)
            rows.append(part.first + part.kept.searchsorted(course.operations[span]))
            times.append(((course.times_s[span] - translation.now) * TICKS).round().clip(0))
            ranks.append(course.ranks[span] + 1)
            if part.train.at >= 0:
                times[-1][0], ranks[-1][0] = 0, 0
        all_times = np.concatenate(times).astype(np.int64)
        order = np.lexsort((np.concatenate(ranks), all_times))
        return Plan(np.concatenate(rows)[order], all_times[order])


def course_of(part: Part, plan: Plan, now: float) -> Course:
    """Return a train's share of a plan, with the ends that a turn leaves out put back."""
    run = part.run(plan)
    rows = plan.operations[run] - part.first
    ends = (int(rows[0] > 0), int(rows[-1] < len(part.kept) - 1))
    operations = part.kept[np.pad(rows, ends, constant_values=(0, -1)) if any(ends) else rows]
    run = np.pad(run, ends, "edge") if any(ends) else run
    layer = int(part.graph.layer_of[operations[0]])
    return Course(part.graph, layer, operations, now + plan.times[run] / TICKS, run)


def _count_ties(train: Movement, now: float) -> int:
    return len(list(ties(train, now))) if train.connections else 0


def _kind(train: Movement) -> object:
    if train.tied:
        return train
    return train.profile if train.profile.calls else (train.way, train.profile.train_type.name)
