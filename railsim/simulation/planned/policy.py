"""The policy `optimise`: trains take the planned tracks, in the planned order.

Only the order is enforced, never a time. Where the plan does not reach, cannot be kept, or would
hold a train for ever, the rules decide. So the plan can cost minutes, and cannot stop the run.
"""

import math
from collections.abc import Callable

from railsim.model.railway import Railway
from railsim.model.units import MINUTE
from railsim.simulation.choice.policy import LONGEST_HOLD_S, Policy
from railsim.simulation.choice.precedence import SECOND_LOOK_S, Precedence
from railsim.simulation.planned.rolling import Course, RollingPlan
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement, Obstacle, OpenLanes

_LOCKED_S = 10 * MINUTE  # a train that the deadlock test has held for so long is not waited for
_MOST_FOLLOWED = 150  # trains that wait for each other


class PlannedPrecedence(Precedence):
    """Answers the dispatcher from a rolling plan, and else as the rules do."""

    def __init__(
        self,
        layout: Layout,
        interlocking: Interlocking,
        rules: Policy,
        railway: Railway,
        wake: Callable[[Movement, float], None],
    ) -> None:
        super().__init__(layout, interlocking, rules)
        self._plan, self._wake = RollingPlan(layout, railway.dispatch, railway.seed), wake

    def announce(self, train: Movement) -> None:
        super().announce(train)
        self._plan.trains[train] = None

    def ahead_of_time(self, train: Movement, stage: int, needs_s: float) -> Lane | None:
        """No track is promised, as the plan may change before the train needs it."""
        return None

    def objection(
        self, train: Movement, to: int, now: float, open_lanes: OpenLanes
    ) -> Obstacle | None:
        """Choose the planned lanes for a step, or say whom the plan has first."""
        plan = self._plan
        if plan.review(now):
            for other in plan.trains:
                if other.obstacle is not None and other is not train:
                    self._wake(other, now)
        course = plan.course(train)
        if course is not None and course.reaches(to) and self._has_kept(train, course):
            obstacle = self._follow(train, course, to, now, open_lanes)
            if obstacle is None and course.holds_up:
                self._make_way(train, course, now)
            if obstacle is None or self._can_wait(train, obstacle, now):
                return obstacle
        plan.broken = True
        return super().objection(train, to, now, open_lanes)

    def _make_way(self, train: Movement, course: Course, now: float) -> None:
        """Let a train hurry if it would spend its slack in the way of one that follows it."""
        debt_s, end = train.debt_now(now), train.profile.leg_end[train.at + 1]
        for element, other, theirs in course.holds_up:
            if train.at < element <= end and other.at < theirs and self._plan.course(other):
                free_s = train.clears_s(element, debt_s) + self._interlocking.clearance_s
                waits = other.needs_s(theirs, other.debt_now(now)) < free_s
                if waits and self._haste.hurry(train, element, now):
                    return

    def _has_kept(self, train: Movement, course: Course) -> bool:
        """Return whether the train is on the lanes that the plan has it on."""
        graph = course.graph
        layer = graph.layer_at(train.at)
        lanes = graph.lanes[course.operations[layer - course.layer]]
        own = train.lanes[graph.layers[layer].stage :]
        return all(lane is taken for lane, taken in zip(lanes, own, strict=False))

    def _follow(
        self, train: Movement, course: Course, to: int, now: float, open_lanes: OpenLanes
    ) -> Obstacle | None:
        way, again_s = train.way, max(self._plan.review_s, now + 1.0)
        for element in range(train.at + 1, to + 1):
            for rival, theirs in course.after.get(element, ()):
                if rival.at < theirs and self._plan.course(rival):
                    here = way.stages[way.stage_of[element]]
                    there = rival.way.stages[rival.way.stage_of[theirs]]
                    meets = there.place == here.opposite
                    cause: Cause = "meet" if meets else "policy"
                    return Obstacle(cause, rival, again_s, (), (rival,), theirs)
        for stage in range(way.stage_of[train.at + 1], way.stage_of[to] + 1):
            if way.first[stage] > train.at:
                lane = train.joins[stage][0] if stage in train.joins else course.lane(stage)
                if lane not in (open_lanes.get(stage) or way.stages[stage].lanes):
                    return Obstacle("closure", None)
                found = self._interlocking.first_free(train, stage, to, now, (lane,))
                if isinstance(found, Obstacle):
                    found.until_s = min(found.until_s, now + SECOND_LOOK_S)
                    return found
                if lane is not train.lanes[stage]:
                    train.choose(stage, lane)
        return None

    def _can_wait(self, train: Movement, obstacle: Obstacle, now: float) -> bool:
        """Return whether what the plan has the train wait for can happen while it waits."""
        if obstacle.by is None or now - train.since_s >= LONGEST_HOLD_S:
            return False
        return not self._is_stuck(obstacle, {train: True}, now)

    def _is_stuck(self, obstacle: Obstacle | None, known: dict[Movement, bool], now: float) -> bool:
        """Whether an obstacle stays for as long as the trains that are `known` to be stuck do."""

        def stuck(train: Movement) -> bool:
            if train not in known:
                known[train] = False  # a circle among others is broken by one of them
                held = train.obstacle
                locked = held and held.cause == "deadlock" and now - train.since_s > _LOCKED_S
                known[train] = bool(locked) or self._is_stuck(held, known, now)
            return known[train]

        if obstacle is None or len(known) > _MOST_FOLLOWED:
            return False
        if obstacle.trains:
            return any(stuck(other) for other in obstacle.trains)
        holder, free_s = self._interlocking.holder, self._interlocking.free_s
        holders = [
            holder[each] if free_s[each] == math.inf else None for each in obstacle.resources
        ]
        blocking = [other is not None and stuck(other) for other in holders]
        return bool(blocking) and (all if obstacle.cause == "node_full" else any)(blocking)
