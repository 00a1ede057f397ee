"""The dispatcher: gives each train its next step as soon as it is free, fair and safe."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import chain

import simpy

from railsim.model.railway import Railway
from railsim.model.units import HOUR, MINUTE
from railsim.simulation.alone import Workings, run_alone
from railsim.simulation.deadlock import DeadlockRule
from railsim.simulation.disturbances import Restrictions, draw_setback
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.layout import Layout
from railsim.simulation.log import Log
from railsim.simulation.movement import Movement, Obstacle
from railsim.simulation.orders import Journey, TrainOrder
from railsim.simulation.policy import Conflict, Policy
from railsim.simulation.rivals import Rivals
from railsim.simulation.train import NO_SETBACK, Train

LONGEST_HOLD_S = 6 * HOUR
"""After giving way at one signal for this long, a train goes whatever the policy says."""

SECOND_LOOK_S = 5 * MINUTE
"""A train held by the policy or the deadlock rule asks again at least this often."""


class Dispatcher:
    """A step passes four tests in turn: interlocking, closures, policy and deadlock rule."""

    def __init__(self, env: simpy.Environment, railway: Railway, policy: Policy) -> None:
        self._env, self._railway, self._policy = env, railway, policy
        self.layout = layout = Layout(railway.network)
        self.log = Log()
        clearance_s = railway.dispatch.clearance_s
        self._workings = Workings(layout, railway.dispatch.min_dwell_s)
        self._interlocking = Interlocking(layout.tracks, clearance_s, self._wake)
        self._restrictions = Restrictions(railway, layout)
        self._rivals = Rivals(layout, self._interlocking, policy, clearance_s)
        self._rule = DeadlockRule(layout.tracks)
        self._seated: dict[int, Movement] = {}
        self._queues: dict[tuple[int, float, bool], deque[Movement]] = {}
        self._now = 0.0
        self.sent = 0
        self.busy_until_s = 0.0  # the latest time at which something is known to happen

    @property
    def under_way(self) -> int:
        """The trains handed over that do not yet have their way to the destination."""
        return self.sent - len(self.log.trains)

    def send(self, order: TrainOrder) -> simpy.Event:
        """Run a train. The event fires on its arrival."""
        train = self.announce(order)
        train.arrival = self._env.event()
        return train.arrival

    def announce(self, order: TrainOrder) -> Movement:
        """Run a train whose arrival nobody waits for."""
        alone = self._workings.alone(order)
        train = Movement(order, self.sent, alone, draw_setback(self._railway, order, alone.working))
        self.sent += 1
        train.handicap_s = self._policy.handicap_s(order)
        train.looks_ahead = self._policy.looks_ahead(order)
        train.restricted = self._restrictions.concern(alone.working)
        self._foresee(train)
        self._now = self._env.now
        self._wake(train, train.ask_s)
        self.busy_until_s = max(self.busy_until_s, train.ask_s)
        return train

    def _wake(self, train: Movement, time_s: float) -> None:
        """Have the train ask at this time, unless it will sooner."""
        if time_s < train.alarm_s:
            train.alarm_s = time_s = time_s if time_s > self._now else self._now
            delay_s = time_s - self._env.now
            train.alarm = alarm = simpy.Timeout(self._env, delay_s if delay_s > 0 else 0, train)
            alarm.callbacks.append(self._ask)

    def _ask(self, alarm: simpy.Event) -> None:
        train: Movement = alarm.value  # type: ignore[assignment]
        if train.alarm is not alarm:
            return
        self._now = now = train.alarm_s
        train.alarm_s = math.inf
        if train.obstacle is None:
            train.since_s = now
            if train.at < 0 and not self._join_queue(train, now):
                return
        to = train.working.step_end[train.at + 1]
        obstacle = self._interlocking.find(train, to, now) or self._objection(train, to, now)
        if obstacle is None:
            self._grant(train, to, now)
        else:
            self._refuse(train, obstacle, now)

    def _objection(self, train: Movement, to: int, now: float) -> Obstacle | None:
        """Why a train should not have tracks that are free. Without one, the move is recorded."""
        if train.restricted and (ahead := self._restrictions.ahead(train)):
            self._halt(train)
            until_s = self._restrictions.closed_until(train, ahead, now)
            if until_s is not None:
                self.busy_until_s = max(self.busy_until_s, until_s)
                return Obstacle("closure", None, until_s)
        rivals, elements = self._rivals, train.working.elements
        # On a single track it is in everyone's way until it has got to the next node.
        may_wait = elements[train.at].is_node or to > train.at + 2 - elements[train.at].one_way
        if may_wait and now - train.held_since_s < LONGEST_HOLD_S:
            conflicts: Iterable[Conflict] = ()
            for index in range(train.at + 1, to + 1):
                claims = rivals.claims[elements[index].place]
                if claims and (len(claims) > 1 or train not in claims):
                    conflicts = rivals.waiting(train, to, now)
                    break
            if rivals.expecting and train.looks_ahead and to:
                conflicts = chain(conflicts, rivals.approaching(train, now))
            if conflicts and (obstacle := self._give_way(train, conflicts, now)):
                return obstacle
            if not elements[to].one_way and (ahead := rivals.crowding.leader(train, to, now)):
                train.held_since_s = min(train.held_since_s, now)
                return Obstacle("queue", ahead, now + SECOND_LOOK_S, (), (ahead,))
        stuck = self._rule.advance(train.seat, train.track_array, to)
        if stuck and self._interlocking.find_through(train, to, now):
            stuck = self._rule.advance(train.seat, train.track_array, to)
        if stuck:
            trains = tuple(self._seated[seat] for seat in stuck[1:])
            return Obstacle(
                "deadlock", trains[0] if trains else None, now + SECOND_LOOK_S, (), trains
            )
        return None

    def _give_way(
        self, train: Movement, conflicts: Iterable[Conflict], now: float
    ) -> Obstacle | None:
        for conflict in conflicts:
            rival = conflict.rival
            if self._policy.gives_way(conflict) and self._helps(
                train, rival, conflict.element, now
            ):
                cause = self._policy.cause(train, rival)
                return Obstacle(cause, rival, now + SECOND_LOOK_S, (), (rival,))
        return None

    def _helps(self, train: Movement, rival: Movement, element: int, now: float) -> bool:
        """Whether the rival can get to this element of its route while the train waits."""
        if _waits_for(rival, train):
            return False
        if rival.obstacle is not None and rival.obstacle.cause == "deadlock":
            element = rival.working.last
        self._pin(train, True)
        if not self._rule.can_reach(rival.seat, element):
            return False
        if train.held_since_s == math.inf:
            train.held_since_s = now
            if _gives_way(rival):  # its own rival may now be unable to get by
                self._wake(rival, now)
        return True

    def _grant(self, train: Movement, to: int, now: float) -> None:
        start, released = train.at, train.released
        if train.obstacle is not None:
            self._end_wait(train, now)
            self._rivals.unclaim(train)
            train.obstacle, train.held_since_s = None, math.inf
        if train.pinned:
            self._pin(train, False)
        self._interlocking.take(train, to, now)
        self._interlocking.release(train, released, train.proceed(now))
        if train.foreseen:
            self._rivals.expect_no_more(train, start + 1, to)
        for follower in train.followers:
            self._wake(follower, now)
        if start < 0:
            self._leave_queue(train, now)
        if train.ask_s > self.busy_until_s:
            self.busy_until_s = train.ask_s
        if to == train.working.last:
            self._finish(train)
        else:
            self._wake(train, train.ask_s)

    def _refuse(self, train: Movement, obstacle: Obstacle, now: float) -> None:
        before = train.obstacle
        if before is None:
            self._halt(train)
            self._rivals.claim(train)
            train.obstacle_s = now
        elif before[:2] == obstacle[:2]:
            self._unwatch(train, before)
        else:
            self._end_wait(train, now)
        if obstacle.cause == "deadlock" and (before is None or before.cause != "deadlock"):
            for follower in train.followers:  # it may be waiting for them in turn
                self._wake(follower, now)
        train.obstacle = obstacle
        self._pin(train, obstacle.cause == "closure" or _gives_way(train))
        self._interlocking.watch(train, obstacle.tracks)
        for other in obstacle.trains:
            other.followers.append(train)
        self._wake(train, obstacle.until_s)

    def _pin(self, train: Movement, pinned: bool) -> None:
        if pinned != train.pinned:
            train.pinned = pinned
            self._rule.pin(train.seat, pinned)

    def _halt(self, train: Movement) -> None:
        if not train.halting:
            self._interlocking.release(train, train.released, train.halt())

    def _unwatch(self, train: Movement, obstacle: Obstacle) -> None:
        self._interlocking.unwatch(train, obstacle.tracks)
        for other in obstacle.trains:
            other.followers.remove(train)

    def _end_wait(self, train: Movement, now: float) -> None:
        if train.obstacle is not None:
            self._unwatch(train, train.obstacle)
            self.log.wait(train, train.obstacle.cause, train.obstacle.by, train.obstacle_s, now)
            train.obstacle_s = now

    def _queue(self, train: Movement) -> deque[Movement]:
        """Trains of one class that leave by the same section start in the order of readiness."""
        key = train.working.elements[1].place, train.handicap_s, train.working.boarding_s > 0
        if key not in self._queues:
            self._queues[key] = deque()
        return self._queues[key]

    def _join_queue(self, train: Movement, now: float) -> bool:
        """Only the first in a queue asks, so its length costs nothing. True if that is this one."""
        queue = self._queue(train)
        if not queue or queue[0] is not train:
            queue.append(train)
        if queue[0] is train:
            self._seat(train)
        elif train.foreseen:
            self._rivals.expect_no_more(train, 0, train.working.last)
            self._unseat(train)
            train.foreseen = False
        return queue[0] is train

    def _leave_queue(self, train: Movement, now: float) -> None:
        queue = self._queue(train)
        queue.popleft()
        if queue:
            self.log.wait(queue[0], "queue", train, queue[0].ask_s, now)
            self._foresee(queue[0])
            self._wake(queue[0], now)

    def _foresee(self, train: Movement) -> None:
        train.foreseen = self._policy.foresees(train.order)
        if train.foreseen:
            self._seat(train)
            self._rivals.expect(train)

    def _seat(self, train: Movement) -> None:
        if train.seat < 0:
            train.seat = self._rule.seat(train.working)
            self._seated[train.seat] = train

    def _unseat(self, train: Movement) -> None:
        self._rule.vacate(train.seat)
        del self._seated[train.seat]
        train.seat = -1

    def _finish(self, train: Movement) -> None:
        self._unseat(train)
        train.alarm = None
        self.log.finish(train, self._knock_on_s(train))
        if (arrival := train.arrival) is not None:
            journey = Journey(train.left[0], train.stand_s)
            due = self._env.timeout(max(train.stand_s - self._env.now, 0.0))
            due.callbacks.append(lambda _: arrival.succeed(journey))  # type: ignore[arg-type]

    def _knock_on_s(self, train: Movement) -> float:
        """The arrival, less that of the train alone under the same disturbances."""
        if not train.waited:
            return 0.0
        if train.setback == NO_SETBACK and not train.restricted:
            return train.stand_s - train.ready_s - train.alone.stand_s
        again = Train(train.working, train.ready_s, train.setback)
        return train.stand_s - run_alone(again, self._restrictions).stand_s


def _gives_way(train: Movement) -> bool:
    """Whether the policy is holding the train."""
    obstacle = train.obstacle
    return (
        obstacle is not None
        and not obstacle.tracks
        and obstacle.cause not in ("deadlock", "closure")
    )


def _waits_for(train: Movement, other: Movement) -> bool:
    """Whether the train gives way to the other, directly or by way of further trains."""
    while _gives_way(train) and train.obstacle and train.obstacle.by:
        train = train.obstacle.by
        if train is other:
            return True
    return False
