"""When trains will get where, given what is known to be in their way."""

import math
from typing import Final

from railsim.model.units import HOUR
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Movement

NOTICE_S: Final = 2 * HOUR
"""The dispatcher knows of a scheduled train at least this long before it is ready."""

_DEEPEST: Final = 60  # a train behind more trains than this counts as held indefinitely
_MOST_RETRIES: Final = 12  # of following a train again, where trains wait for each other


class _Walk:
    """A train's way ahead, as far as it has been followed."""

    __slots__ = ("debts_s", "depth", "leader", "leader_ahead")

    def __init__(self) -> None:
        self.debts_s: list[float] = []  # for each element beyond its authority
        self.depth = 0  # while it is being followed: among how many, counting itself
        self.leader: Movement | None = None  # the train that it cannot get past for now
        self.leader_ahead = 0  # what to add to a stage for the leader's number of it


class Forecast:
    """The future as seen at one moment, if one train stays where it is.

    A train runs as it would alone, but waits for the trains that hold its tracks, follows the one
    ahead until it can pass, lets by the one that it is giving way to, and waits out closures. Its
    times are infinite beyond a place where it depends on the standing train, or on itself.
    """

    def __init__(
        self, layout: Layout, interlocking: Interlocking, standing: Movement | None, now: float
    ) -> None:
        self._layout, self._interlocking = layout, interlocking
        self._standing, self.now = standing, now
        self._walks: dict[Movement, _Walk] = {}
        self._depth = 0
        self._circle = 0  # the least depth of a train that was found to wait for itself
        self._retries = _MOST_RETRIES

    def needs_s(self, train: Movement, element: int) -> float:
        """When the train can take the step with an element; minus infinity if it has it."""
        if element <= train.at:
            return -math.inf
        return train.needs_s(element, self.debt_s(train, train.profile.step_end[element]))

    def frees_s(self, train: Movement, element: int) -> float:
        """When another train can have what this one takes as `element`."""
        if element < train.released:
            return train.cleared[element] + self._interlocking.clearance_s
        debt_s = self.debt_s(train, train.profile.clearer[element])
        return train.clears_s(element, debt_s) + self._interlocking.clearance_s

    def resource_free_s(self, train: Movement, resource: int) -> float:
        """When the present holders will have left a resource to this train."""
        interlocking, free_s = self._interlocking, -math.inf
        for other in interlocking.excludes[resource]:
            if interlocking.free_s[other] > free_s and interlocking.holder[other] is not train:
                left_s = self._left_s(other)
                free_s = left_s if left_s > free_s else free_s
        return free_s

    def _left_s(self, resource: int) -> float:
        """When the last train to be given a resource will have left it."""
        holder, free_s = self._interlocking.holder[resource], self._interlocking.free_s[resource]
        if holder is None or free_s < math.inf:
            return free_s
        return self.frees_s(holder, self._interlocking.held_as[resource])

    def lane_free_s(self, train: Movement, lane: Lane) -> tuple[float, float]:
        """When the first and the last block of a section's lane will be free for this train."""
        free_s, ahead = (
            self.resource_free_s(train, lane.track),
            self._interlocking.holder[lane.track],
        )
        if ahead is None or ahead is train:
            return free_s, free_s
        last = self._interlocking.held_as[lane.track] + len(lane.resources) - 1
        return free_s, self.frees_s(ahead, last)

    def lanes(self, train: Movement, stage: int, time_s: float) -> tuple[Lane, ...]:
        """The lanes of a stage that the train can count on at this time."""
        here = train.way.stages[stage]
        if train.at >= train.way.first[stage]:
            return (train.lanes[stage],)
        if stage in train.joins:
            return train.joins[stage]
        if here.spare:
            closed, _ = self._layout.works.closed(here.section, time_s, time_s + 1.0)
            return self._layout.open_lanes(here, closed) or here.lanes
        return here.lanes

    def going(self, train: Movement, element: int) -> float:
        """A train's debt on being given an element, if it is let on now."""
        walk = self._walks[train] = _Walk()
        walk.debts_s.append(train.debt_now(self.now))
        return self.debt_s(train, element)

    def debt_s(self, train: Movement, element: int) -> float:
        """The train's debt on being given an element."""
        ahead = element - train.at - 1
        if ahead < 0:
            return train.debt_s
        walk = self._walks.get(train)
        if walk is None:
            if train is self._standing:
                return math.inf
            walk = self._walks[train] = _Walk()
        known = len(walk.debts_s)
        if ahead < known:
            return walk.debts_s[ahead]
        if walk.depth:
            self._circle = min(self._circle, walk.depth)
            return math.inf
        if self._depth >= _DEEPEST:
            return math.inf
        outer, leader = self._circle, (walk.leader, walk.leader_ahead)
        self._depth += 1
        walk.depth = self._circle = self._depth
        self._follow(train, walk, element)
        debt_s = walk.debts_s[ahead]
        if self._circle < self._depth and self._retries:  # it may look better from another side
            self._retries -= 1
            del walk.debts_s[known:]
            walk.leader, walk.leader_ahead = leader
        self._circle, walk.depth = outer if outer < self._circle else self._circle, 0
        self._depth -= 1
        return debt_s

    def _follow(self, train: Movement, walk: _Walk, last: int) -> None:
        way, debts_s = train.way, walk.debts_s
        debt_s = debts_s[-1] if debts_s else self._first_debt_s(train)
        element = train.at + 1 + len(debts_s)
        any_lane = not (way.works or train.joins)  # so the one that it intends will do
        while element <= last and debt_s < math.inf:
            if element or not train.stands_with:
                needs_s = train.needs_s(element, debt_s)
                if any_lane and walk.leader is None:
                    clear = self._interlocking.surely_clear(train, element, last, needs_s)
                    if clear:
                        debts_s += [debt_s] * clear
                        element += clear
                        continue
                stage = way.stage_of[element]
                free_s = self._free_s(train, walk, stage, element, needs_s)
                if free_s > needs_s:
                    debt_s = train.debt_if(element, free_s)
                if way.works and element == way.first[stage] and debt_s < math.inf:
                    if stage in way.works:
                        debt_s = self._reopened(train, stage, debt_s)
                    elif stage - 1 in way.works and way.first[stage - 1] > train.at:
                        debt_s = self._slowed(train, stage - 1, debt_s)
            debts_s.append(debt_s)
            element += 1
        if element <= last:
            debts_s += [debt_s] * (last + 1 - element)

    def _first_debt_s(self, train: Movement) -> float:
        """Its debt once it is no longer held by what it is waiting for."""
        obstacle, from_s = train.obstacle, self.now
        if obstacle is not None and obstacle.by_itself:
            from_s = obstacle.until_s if obstacle.until_s < math.inf else self.now
        elif obstacle is not None and obstacle.cause == "deadlock":
            from_s = self._unlocked_s(train, obstacle.trains)
        elif obstacle is not None and obstacle.by is not None and obstacle.after >= 0:
            from_s = self.frees_s(obstacle.by, obstacle.after)
        elif obstacle is not None and train.alarm_s == math.inf:
            held = (r for r in obstacle.resources if self._interlocking.free_s[r] == math.inf)
            from_s = min(map(self._left_s, held), default=self.now)
        debt_s = train.debt_now(from_s if from_s > self.now else self.now)
        for feeder, turn_s in train.feeders if train.at <= 0 else ():
            last = feeder.profile.last
            in_s = (
                feeder.stand_s
                if feeder.arrived
                else feeder.reaches_s(last, self.debt_s(feeder, last))
            )
            debt_s = max(debt_s, in_s + turn_s - train.ready_s + train.slack_s[1])
        return debt_s

    def _unlocked_s(self, train: Movement, stuck: tuple[Movement, ...]) -> float:
        """When the trains that it would lock with have come by, or at least one has moved."""
        if self._standing in stuck:
            return math.inf
        stages = train.way.stages
        ahead = stages[min(train.way.stage_of[train.at + 1] | 1, len(stages) - 2)]
        passed_s, moved_s = [], [math.inf]
        for other in stuck:
            if not other.arrived:
                way = other.way
                moved_s.append(self.needs_s(other, other.profile.step_end[other.at + 1]))
                for stage in range(way.stage_of[max(other.at, 0)], len(way.stages)):
                    if way.stages[stage].place == ahead.opposite and not ahead.one_way:
                        passed_s.append(self.frees_s(other, way.first[stage + 1] - 1))
                        break
        return max((time_s for time_s in passed_s if time_s < math.inf), default=min(moved_s))

    def _free_s(
        self, train: Movement, walk: _Walk, stage: int, element: int, needs_s: float
    ) -> float:
        """When the first lane is free at an element, and the train ahead is out of it."""
        interlocking, here = self._interlocking, train.way.stages[stage]
        at, lanes = element - train.way.first[stage], self.lanes(train, stage, needs_s)
        for lane in lanes:
            if interlocking.surely_free(train, lane.resources[at], needs_s):
                free_s = needs_s
                break
        else:
            free_s = math.inf
            for lane in lanes:
                lane_s = self.resource_free_s(train, lane.resources[at])
                free_s = lane_s if lane_s < free_s else free_s
                if free_s <= needs_s:
                    break
        if not here.is_node and len(lanes) == 1:
            block = lanes[0].resources[at]
            holder = interlocking.holder[block]
            if (
                holder is not None
                and holder is not train
                and interlocking.sure_s[block] == math.inf
            ):
                walk.leader = holder
                walk.leader_ahead = holder.way.stage_of[interlocking.held_as[block]] - stage
        leader = walk.leader
        if leader is None:
            return free_s
        theirs = stage + walk.leader_ahead
        there = leader.way.stages[theirs] if theirs < len(leader.way.stages) else None
        if (
            there is None
            or there.place != here.place
            or there.passing
            or (len(lanes) > 1 and not here.is_node)
        ):
            walk.leader = None
        elif not here.is_node or (at == here.track_at and (len(lanes) == 1 or here.one_way)):
            same = leader.way.first[theirs] + (there.track_at if here.is_node else at)
            free_s = max(free_s, self.frees_s(leader, same))
        return free_s

    def _reopened(self, train: Movement, stage: int, debt_s: float) -> float:
        """Its debt on entering a section, once it has waited for any closure."""
        works, way = self._layout.works, train.way
        section, first, last = way.stages[stage].section, way.first[stage], way.first[stage + 1] - 1
        for _ in range(_DEEPEST):
            span_s = train.needs_s(first, debt_s), train.clears_s(last, debt_s)
            until_s = works.reopens_s(section, *span_s)
            if until_s is None:
                break
            debt_s = train.debt_if(first, until_s)
        return debt_s

    def _slowed(self, train: Movement, stage: int, debt_s: float) -> float:
        """Its debt at the node after a section that it has yet to enter, under any slow order."""
        way = train.way
        first, node = way.first[stage], way.first[stage + 1]
        enters_s = train.needs_s(first, debt_s)
        span_s = enters_s, train.clears_s(node - 1, debt_s)
        speed_ms = self._layout.works.speed_ms(way.stages[stage].section, *span_s)
        run_s = (way.end_m.item(node) - way.end_m.item(first - 1)) / speed_ms
        return max(debt_s, train.debt_if(node, enters_s + run_s)) if run_s else debt_s
