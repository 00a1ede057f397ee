"""What each of two trains loses if the other goes first."""

import math
from typing import Final

from railsim.simulation.choice.expected import Expected
from railsim.simulation.choice.forecast import Forecast
from railsim.simulation.choice.overlap import Overlap, Overlaps, Pair
from railsim.simulation.choice.policy import Side
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.legs import NO_LIMITS
from railsim.simulation.trains.movement import Movement
from railsim.simulation.trains.run_profile import UNTIMED
from railsim.simulation.trains.train import SIGHTING_M

NOTHING_S: Final = 0.1  # a loss that is only rounding


class Request:
    """A train that could take its step to element `to` now, and the future if it does not."""

    __slots__ = ("forecast", "now", "to", "train")

    def __init__(self, train: Movement, to: int, now: float, forecast: Forecast) -> None:
        self.train, self.to, self.now, self.forecast = train, to, now, forecast


class Conflict:
    """The train's step would hold up a rival, which can get by if the train waits."""

    __slots__ = ("after", "committed", "last", "own", "rival")

    def __init__(self, own: Side, rival: Side, after: int, last: int, committed: bool) -> None:
        self.own, self.rival = own, rival
        self.after = after  # the element that the rival must clear before the train can follow
        self.last = last  # the element that the train must clear before the rival can follow
        self.committed = committed  # the rival is on the track already, coming the other way


class _Wait:
    """What a train loses at one element if it goes second."""

    __slots__ = ("element", "loss_s", "needs_s")

    def __init__(self, element: int, needs_s: float, loss_s: float) -> None:
        self.element, self.needs_s, self.loss_s = element, needs_s, loss_s


class Conflicts:
    """Sets a train against one rival at a time."""

    def __init__(
        self, layout: Layout, overlaps: Overlaps, interlocking: Interlocking, expected: Expected
    ) -> None:
        self._expected = expected
        self._layout, self._overlaps, self._interlocking = layout, overlaps, interlocking

    def weigh(self, request: Request, stage: int, rival: Movement, theirs: int) -> Conflict | None:
        """The conflict with a rival that also needs a stage of the step, if there is one."""
        train, to, now, forecast = request.train, request.to, request.now, request.forecast
        if self._in_its_way(train, stage, rival, theirs, now):
            return None
        overlap = self._overlap(request, stage, rival, theirs)
        if overlap is None:
            return None
        if overlap.head_on and stage % 2 and self._cannot_get_in(request, stage, rival, theirs):
            return None
        pairs = overlap.train_first
        entry = min(element for _, element in pairs)
        committed, waiting = entry <= rival.at, _waits_for(rival, entry)
        if not (committed or waiting or rival.rank < train.heeds_below):
            return None
        debt_s = self._own_debt_s(train, train.profile.clearer[pairs[-1][0]], now)
        clearance_s, soonest_s = self._interlocking.clearance_s, rival.debt_now(now)
        frees = [(train.clears_s(mine, debt_s) + clearance_s, element) for mine, element in pairs]
        if not committed and all(s <= rival.needs_s(e, soonest_s) + NOTHING_S for s, e in frees):
            return None

        after = overlap.rival_first[0][1]
        if forecast.frees_s(rival, after) == math.inf:
            return None
        most_s = math.inf
        if stage % 2 and not overlap.head_on:
            most_s = self._loss_beside(request, stage, rival, theirs)
        rival_waits = []
        for free_s, element in frees:
            needs_s = forecast.needs_s(rival, element)
            rival_waits.append(_wait(rival, element, needs_s, min(free_s - needs_s, most_s)))
        if all(wait.loss_s <= NOTHING_S for wait in rival_waits):
            return None
        own_s, own_waits = train.debt_now(now), []
        for mine, element in overlap.rival_first:
            mine, needs_s = (
                (train.at + 1, now) if mine <= to else (mine, train.needs_s(mine, own_s))
            )
            if (free_s := forecast.frees_s(rival, element)) < math.inf:
                own_waits.append(_wait(train, mine, needs_s, free_s - needs_s))
        asks_s = rival.since_s if waiting else max(forecast.needs_s(rival, entry), now)
        own = _side(train, now, train.since_s, own_waits)
        if train.profile.calls and not committed:  # what it must wait further on is not lost here
            beyond = min(train.profile.clearer[pairs[-1][0]] + 1, train.profile.last)
            held_s = self._held_s(train, train.profile.step_end[max(beyond, to)], now)
            own.late_s -= max(held_s - own_s, 0.0)
        return Conflict(own, _side(rival, now, asks_s, rival_waits), after, pairs[-1][0], committed)

    def _own_debt_s(self, train: Movement, element: int, now: float) -> float:
        """The train's debt at an element if it goes now, with what will hold it up on the way."""
        return max(train.debt_under_way(now, element), self._held_s(train, element, now))

    def _held_s(self, train: Movement, element: int, now: float) -> float:
        """The debt with which other trains and works leave it there, as far as that can be told."""
        debt_s = Forecast(self._layout, self._interlocking, None, now).going(train, element)
        return debt_s if debt_s < math.inf else -math.inf

    def _overlap(
        self, request: Request, stage: int, rival: Movement, theirs: int
    ) -> Overlap | None:
        """At a node there is one only if the train leaves the rival no other way through."""
        train, to, now, forecast = request.train, request.to, request.now, request.forecast
        if stage % 2:
            return self._overlaps.find(train, stage, rival, theirs, now)
        first, their_first = train.way.first[stage], rival.way.first[theirs]
        lane, excludes = train.lanes[stage], self._interlocking.excludes
        taken = {
            lane.resources[element - first]: element
            for element in range(max(first, train.at + 1), min(to + 1, train.way.first[stage + 1]))
        }
        ahead = range(max(their_first, rival.at + 1), rival.way.first[theirs + 1])
        needs_s = rival.needs_s(ahead[0], rival.debt_now(now))
        least: list[Pair] | None = None
        others = []
        for other in forecast.lanes(rival, theirs, now):
            resources = other.resources[ahead[0] - their_first :]
            clash = [
                (taken[excluded], element)
                for element, resource in zip(ahead, resources, strict=True)
                for excluded in excludes[resource]
                if excluded in taken
            ]
            if clash:
                least = clash if least is None else min(least, clash)
            elif self._interlocking.surely_free(rival, resources[0], needs_s):
                return None
            else:
                others.append(resources[0])
        if least is None:
            return None
        if others:
            needs_s = forecast.needs_s(rival, ahead[0]) + NOTHING_S
            if any(forecast.resource_free_s(rival, resource) <= needs_s for resource in others):
                return None
        track = first + train.way.stages[stage].track_at
        if all(own != track for own, _ in least):
            return Overlap(least, least, stage, False)
        found = self._overlaps.find(train, stage, rival, theirs, now)
        if others and not found.head_on:  # it loses only until one of the others is free
            return Overlap(least, least, stage, False)
        return found

    def _in_its_way(
        self, train: Movement, stage: int, rival: Movement, theirs: int, now: float
    ) -> bool:
        """Whether the rival needs the place where the train stands, before it has one to wait at.

        The deadlock test would then not let it come.
        """
        if train.at < 0 or (here := train.stage(train.at)).passing:
            return False
        if here.is_node and len(here.lanes) > 1:
            return False
        if not (here.is_node or self._overlaps.single(here, now)):
            return False
        later = self._expected.at[here.place if here.is_node else here.opposite].get(rival, -1)
        if stage % 2 == 0 and later == theirs + 1:
            return True
        waits_at = rival.profile.passing_place[rival.way.first[theirs]]
        return theirs < later <= rival.way.stage_of[waits_at]

    def _cannot_get_in(self, request: Request, stage: int, rival: Movement, theirs: int) -> bool:
        """Whether the train stands outside a node in which the rival could not wait for it."""
        train, now = request.train, request.now
        if train.at >= train.way.first[stage - 1]:
            return False
        visits = (train, stage - 1), (rival, theirs + 1)
        return self._needs_its_section(*visits[0], *visits[1], now) and (
            not self._overlaps.room(visits, now) or self._overlaps.taken(*visits[0], *visits[1])
        )

    def _needs_its_section(
        self, train: Movement, stage: int, rival: Movement, theirs: int, now: float
    ) -> bool:
        """Whether the rival goes on from this node by the single track that the train is on."""
        if stage == 0 or theirs + 1 == len(rival.way.stages):
            return False
        behind = train.way.stages[stage - 1]
        opposed = rival.way.stages[theirs + 1].place == behind.opposite
        return (
            opposed
            and train.at >= train.way.first[stage - 1]
            and self._overlaps.single(behind, now)
        )

    def _loss_beside(self, request: Request, stage: int, rival: Movement, theirs: int) -> float:
        """What the rival loses on the best track of a section other than the train's."""
        train, now, forecast = request.train, request.now, request.forecast
        first, last = rival.way.first[theirs], rival.way.first[theirs + 1] - 1
        losses_s = [math.inf]
        for lane in forecast.lanes(rival, theirs, now):
            if lane.track != train.lanes[stage].track:
                free_s, out_s = forecast.lane_free_s(rival, lane)
                loss_s = free_s - forecast.needs_s(rival, first)
                losses_s.append(max(loss_s, out_s - forecast.needs_s(rival, last)))
        return min(losses_s)


def _waits_for(train: Movement, element: int) -> bool:
    """Whether a train is waiting for an element: in its step, or on the way out of a deadlock."""
    if train.way.stage_of[element] > train.wants or train.obstacle is None:
        return False
    return element <= train.profile.step_end[train.at + 1] or train.obstacle.cause == "deadlock"


def _wait(train: Movement, element: int, needs_s: float, wait_s: float) -> _Wait:
    """What it costs a train to be given an element so much later than it asks for it.

    With lineside signals it asks at the signal before. It loses time only from its braking point
    on, and by slowing down until it can see that the signal has cleared.
    """
    profile = train.profile
    if not (profile.lineside and 0 < wait_s < math.inf):
        return _Wait(element, needs_s, wait_s)
    signal = _held_at(train, element)
    if signal == 0 or signal in profile.stops:
        return _Wait(element, needs_s, wait_s)
    start = max((stop for stop in profile.stops if stop < signal), default=0)
    leg = profile.legs.from_rest(start, None, NO_LIMITS, keep=True)
    braking_s = leg.stand_s[signal] - leg.brake_s[signal]
    if signal == train.at and train.halting:
        warned_s, slowing_s = max(train.stand_s - braking_s - needs_s, 0.0), 0.0
    else:
        warned_s = leg.brake_s[signal] - leg.ask_s[signal]
        blind_s = braking_s - math.sqrt(2 * SIGHTING_M / profile.train_type.braking_ms2)
        slowing_s = blind_s * blind_s / braking_s if blind_s > 0 else 0.0
    return _Wait(element, needs_s, max(wait_s - warned_s, slowing_s))


def _held_at(train: Movement, element: int) -> int:
    """The last place before an element at which the train may stand."""
    signal = max(element - 1, 0)
    while not train.profile.may_stand[signal]:
        signal -= 1
    return signal


def _side(train: Movement, now: float, asks_s: float, waits: list[_Wait]) -> Side:
    """The lateness is the worst that one of the waits causes, at the first booked time after it."""
    loss_s, late_s = max(wait.loss_s for wait in waits), -math.inf
    for wait in waits:
        if wait.loss_s > NOTHING_S or wait.loss_s == loss_s:
            behind_s = train.debt_if(wait.element, wait.needs_s) - _slack_s(train, wait.element)
            without_s = max(behind_s - max(now - asks_s, 0.0), 0.0)
            late_s = max(late_s, behind_s + wait.loss_s - without_s)
    return Side(train, asks_s, loss_s, late_s)


def _slack_s(train: Movement, element: int) -> float:
    """The debt that a train can make up by its first booked time after a wait for an element.

    That is its departure, if it waits where one is booked.
    """
    profile, alone = train.profile, train.alone.usual
    if not profile.calls:
        return 0.0
    stands = _held_at(train, element)
    for timed in range(stands, profile.last):
        stop = profile.stops.get(timed)
        if timed in profile.due_s and stop and timed > stands:
            return max(alone.slack_s[timed], alone.reached[timed] - alone.flat_out_s[timed])
        if stop.departure_s != UNTIMED if stop else timed == 0 or timed in profile.due_s:
            return alone.slack_s[timed + 1]
    return alone.slack_s[-1]
