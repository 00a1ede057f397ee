"""The dispatcher: gives each train its next step as soon as it is free, fair and safe."""

import math
from collections.abc import Sequence
from itertools import islice, product
from typing import Final

import simpy
from mypy_extensions import mypyc_attr

from railsim.model.railway import Railway
from railsim.model.units import MINUTE
from railsim.simulation.choice.policy import Policy
from railsim.simulation.dispatch.agenda import Agenda
from railsim.simulation.dispatch.choosing import precedence_for
from railsim.simulation.dispatch.diversions import Diversions
from railsim.simulation.dispatch.lineup import Lineup
from railsim.simulation.dispatch.log import Log
from railsim.simulation.dispatch.roster import Roster
from railsim.simulation.dispatch.ties import Ties, berths
from railsim.simulation.safety.deadlock import DeadlockTest
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import NO_BERTHS, Berths, Layout
from railsim.simulation.trains.closures import opening, too_early_s
from railsim.simulation.trains.disturbances import draw_delays
from railsim.simulation.trains.links import Links
from railsim.simulation.trains.movement import Movement, Obstacle, OpenLanes
from railsim.simulation.trains.orders import Journey, TrainOrder
from railsim.simulation.trains.train import NO_DELAYS
from railsim.simulation.trains.unhindered import RunProfiles, run_disturbed

RETRY_S: Final = 5 * MINUTE
"""A train that the deadlock test holds asks again at least this often."""

RECONSIDER_S: Final = 30.0
"""A diversion is considered again once a train has lost this much more time."""

_MOST_COMBINATIONS: Final = 4096  # of lanes, for a train that stands across many short stages


@mypyc_attr(weakrefs=True)
class Dispatcher:
    """A step passes five tests in turn: ties, closures, interlocking, precedence and deadlock."""

    def __init__(self, env: simpy.Environment, railway: Railway, policy: Policy) -> None:
        self._env, self._railway, self._policy = env, railway, policy
        self.layout = layout = Layout(railway)
        self.log = Log(railway)
        self._agenda = Agenda(env, self._ask)
        self._profiles = RunProfiles(layout, railway.dispatch)
        clearance_s = railway.dispatch.clearance_s
        self._interlocking = Interlocking(layout.resources, clearance_s, self._agenda.wake)
        self._deadlock = DeadlockTest(layout)
        self._precedence = precedence_for(railway, layout, self._interlocking, policy, self._agenda)
        self._expected = self._precedence.expected
        self._lineup = Lineup()
        self._roster = Roster(self._interlocking)
        self.sent = 0
        self._ties = Ties(layout, self._interlocking)
        divert = railway.dispatch.divert and layout.works.closures
        self._diversions = Diversions(railway, layout, self._profiles) if divert else None
        self._tied: dict[str, Movement] = {}  # by name, until they are announced
        dated = (each.until_s for each in railway.restrictions if not each.daily)
        self.busy_until_s = max(dated, default=0.0)
        """The latest time at which something is known to happen, other than daily closures."""

    @property
    def under_way(self) -> int:
        """The trains handed over that do not yet have their way to the destination."""
        return self.sent - len(self.log.trains)

    def locked_out(self) -> list[str]:
        """The trains whose stock finds no way through its turns, even on the empty network."""
        return [train.order.name for train in self._deadlock.locked_out() if train.tied]

    def close(self) -> None:
        """End the run, and free what the tables do not need."""
        self.layout.finish()
        self._agenda.close()

    def send(self, order: TrainOrder) -> simpy.Event:
        """Run a train. The event fires on its arrival."""
        train = self.announce(order)
        train.arrival = self._env.event()
        return train.arrival

    def tie(self, orders: Sequence[TrainOrder], links: Links) -> None:
        """Take note, before the run, of those of its trains that wait for each other."""
        self._profiles.expect(orders)
        shared = berths(self.layout, links)
        tied = sorted((o for o in orders if o.name in shared), key=lambda o: (o.ready_s, o.name))
        self._tied = {order.name: self._train(order, shared[order.name]) for order in tied}
        self._ties.tie(links, self._tied)
        self._deadlock.tie(list(self._tied.values()))

    def announce(self, order: TrainOrder) -> Movement:
        """Run a train whose arrival nobody waits for."""
        train = self._tied.pop(order.name, None) or self._train(order, NO_BERTHS)
        self._precedence.announce(train)
        self._agenda.add(train)
        self.busy_until_s = max(self.busy_until_s, train.ask_s)
        return train

    def _train(self, order: TrainOrder, shared: Berths) -> Movement:
        alone = self._profiles.alone(order, shared)
        delays = draw_delays(self._railway, order, alone.profile)
        self._interlocking.grow()
        self.sent += 1
        train = Movement(order, self.sent - 1, alone, delays, self._policy.rank(order))
        self._roster.unfinished.add(train)
        return train

    def _ask(self, train: Movement, now: float) -> None:
        if train.pending_s:
            return self._strike(train, now)
        way, to = train.way, train.profile.step_end[train.at + 1]
        if train.tied and (obstacle := self._ties.hold(train, to, now)):
            return self._refuse(train, obstacle, now)
        if train.since_s == math.inf:
            train.since_s = now
            if train.at < 0 and not self._lineup.join(train):
                self._expected.remove(train)
                return self._tell_followers(train, now)
        open_lanes, changes_s = train.joins, math.inf
        if way.works:
            if self._diversions and self._divert(self._diversions, train, now):
                way, to = train.way, train.profile.step_end[train.at + 1]
                open_lanes = train.joins
            if found := opening(train, train.order.name, now):
                if found.from_s > now:
                    return self._refuse(train, Obstacle("closure", None, found.from_s), now)
                open_lanes, changes_s = {**found.lanes, **open_lanes}, found.until_s
        obstacle, stage = self._interlocking.find(train, to, now, open_lanes), way.stage_of[to]
        if obstacle is None and train.expected_from <= stage:
            obstacle = self._precedence.objection(train, to, now, open_lanes)
        if obstacle is None and way.works and (early_s := too_early_s(train, train.lanes, now)):
            obstacle = Obstacle("closure", None, now + early_s)
        if obstacle is None:
            if stage % 2 and (further := self._further(train, stage, to, now)) > to:
                if not self._deadlock.advance(train, further, now):
                    return self._grant(train, further, now)
                if way.stage_of[further] > stage:
                    train.choose(stage + 1, way.stages[stage + 1].lanes[0])
            obstacle = self._lock(train, to, now, open_lanes)
            if obstacle is None:
                return self._grant(train, to, now)
        self._refuse(train, obstacle, now)
        if changes_s < obstacle.until_s:
            self._agenda.wake(train, changes_s)

    def _divert(self, diversions: Diversions, train: Movement, now: float) -> bool:
        """Give the train a way round a closure, if there is a better one and that is safe."""
        debt_s, at = train.debt_now(now), train.at
        if abs(debt_s - train.weighed_s) < RECONSIDER_S:
            return False
        found = diversions.better_way(train, now)
        self._interlocking.grow()
        if found is None:
            train.weighed_s = debt_s
            return False
        order, alone = found
        stage = alone.profile.way.stage_of[max(at, 0)]
        in_node = at >= 0 and stage % 2 == 0
        lane = (in_node and train.lane_on(alone.profile.way.stages[stage])) or train.lanes[stage]
        if in_node and not self._interlocking.surely_free(train, lane.track, now):
            return False
        if not self._deadlock.divert(train, alone.profile, lane):
            return False
        if in_node and lane.track != train.tracks[at]:
            self._interlocking.exchange(train, lane.track)
        self._expected.remove(train)
        train.divert(order, alone, draw_delays(self._railway, order, alone.profile))
        train.debt_s = train.weighed_s = train.debt_now(now)
        self._expected.unwant(train)
        self._expected.add(train)
        for follower in train.followers:  # what they know of its way no longer holds
            if follower.obstacle is not None:
                follower.obstacle.after = -1
                self._agenda.wake(follower, now)
        return True

    def _further(self, train: Movement, stage: int, to: int, now: float) -> int:
        """How far the train can be let on at once, up to the next node, as nobody else is affected.

        Its step ends in the section `stage`. Each further step is on record from the time at which
        it is needed.
        """
        leg_s, leg = train.prospect(now)
        node, step_end = train.way.first[stage + 1], train.profile.step_end
        end, needs_s = step_end[to + 1], leg_s + leg.ask_s[to]
        if to + 1 < node:
            sure_s, tracks, ask_s = self._interlocking.sure_s, train.tracks, leg.ask_s
            for block in range(to + 1, node):
                if sure_s[tracks[block]] > needs_s:
                    return to
                if block == end:
                    to, end, needs_s = block, step_end[block + 1], leg_s + ask_s[block]
        if end > node or not (lane := self._precedence.ahead_of_time(train, stage + 1, needs_s)):
            return to
        if lane is not train.lanes[stage + 1]:
            train.choose(stage + 1, lane)
        return node

    def _lock(self, train: Movement, to: int, now: float, open_lanes: OpenLanes) -> Obstacle | None:
        """Put the step to the deadlock test: on the chosen lanes, and then on any that are free."""
        stuck = self._deadlock.advance(train, to, now)
        if not stuck:
            return None
        way = train.way
        covered = range(
            way.stage_of[max(train.profile.rear[to], train.at + 1)], way.stage_of[to] + 1
        )
        chosen = tuple(train.lanes[stage] for stage in covered)
        free = (self._interlocking.free_lanes(train, s, to, now, open_lanes) for s in covered)
        for lanes in islice(product(*free), _MOST_COMBINATIONS):
            if lanes != chosen:
                for stage, lane in zip(covered, lanes, strict=True):
                    train.choose(stage, lane)
                early = bool(way.works) and too_early_s(train, train.lanes, now) > 0
                if not (early or self._deadlock.advance(train, to, now)):
                    return None
        others = stuck[1:]
        return Obstacle("deadlock", others[0] if others else None, now + RETRY_S, (), others)

    def _grant(self, train: Movement, to: int, now: float) -> None:
        start, asked_s = train.at, train.ask_s
        if train.obstacle is not None:
            self._end_wait(train, train.obstacle, now)
            self._expected.unwant(train)
            train.obstacle = None
        train.chose, train.since_s = False, math.inf
        self._interlocking.move(train, start, train.released, train.proceed(now, to))
        self._expected.move(train)
        if train.tied:
            for after in self._ties.hand_on(train, to):
                self._expected.add(after)
        if train.followers:
            for follower in train.followers:
                self._agenda.wake(follower, now)
        if start < 0 and (behind := self._lineup.leave(train, asked_s, now)):
            self.log.wait(behind, "queue", train, behind.ask_s, now)
            self._expected.add(behind)
            self._agenda.wake(behind, now)
        ask_s = train.ask_s
        if ask_s > self.busy_until_s:
            self.busy_until_s = ask_s
        if to == train.profile.last:
            self._finish(train)
        else:
            train.debt_s = train.debt_if(to + 1, ask_s)
            self._agenda.wake(train, ask_s)

    def _refuse(self, train: Movement, obstacle: Obstacle, now: float) -> None:
        before = train.obstacle
        same = before is not None and before.cause == obstacle.cause and before.by is obstacle.by
        if before is None:
            if not train.halting:
                self._interlocking.move(train, train.at, train.released, train.halt())
            train.obstacle_s = now
        elif same:
            self._unwatch(train, before)
        else:
            self._end_wait(train, before, now)
        train.obstacle = obstacle
        if train.wants < 0 and train.since_s <= now:
            self._expected.want(train)
        tied = obstacle.by_itself and obstacle.cause != "closure"
        if tied and self.busy_until_s < obstacle.until_s < math.inf:
            self.busy_until_s = obstacle.until_s
        if train.followers and not same:
            self._tell_followers(train, now, again=before is not None)
        self._interlocking.watch(train, obstacle.resources)
        for other in obstacle.trains:
            other.followers.append(train)
        self._agenda.wake(train, obstacle.until_s)

    def _strike(self, train: Movement, now: float) -> None:
        """A primary delay happens. Nobody has known of it until now."""
        train.strike()
        train.debt_s = train.debt_now(now)
        self.busy_until_s = max(self.busy_until_s, train.ask_s)
        self._tell_followers(train, now)
        self._agenda.wake(train, train.ask_s)

    def _tell_followers(self, train: Movement, now: float, *, again: bool = False) -> None:
        """Let those that wait for a train think again, as it is held.

        If it was held before, each does so but once at any one time, which ends their going round.
        """
        for follower in train.followers:
            told = again and follower.told_s == now
            if not told and follower.obstacle and follower.obstacle.cause != "deadlock":
                follower.told_s = now
                self._agenda.wake(follower, now)

    def _unwatch(self, train: Movement, obstacle: Obstacle) -> None:
        self._interlocking.unwatch(train, obstacle.resources)
        for other in obstacle.trains:
            other.followers.remove(train)

    def _end_wait(self, train: Movement, obstacle: Obstacle, now: float) -> None:
        self._unwatch(train, obstacle)
        self.log.wait(train, obstacle.cause, obstacle.by, train.obstacle_s, now)
        train.obstacle_s = now

    def _finish(self, train: Movement) -> None:
        train.alarm, train.alone = 0, train.alone.usual
        self.log.finish(train, self._knock_on_s(train))
        train.forget_leg()
        self._roster.finish(train, self._env.now)
        self._profiles.finish((train.booked or train.alone).profile)
        if (arrival := train.arrival) is not None:
            journey = Journey(train.left[0], train.stand_s)
            due = self._agenda.event_at(train.stand_s)
            due.callbacks.append(lambda _: arrival.succeed(journey))  # type: ignore[arg-type]

    def _knock_on_s(self, train: Movement) -> float:
        """The delay, less that of the train alone under the same disturbances."""
        if not (train.waited or train.way.slow_nodes):
            return 0.0
        if train.delays == NO_DELAYS and not train.way.works:
            return max(train.stand_s - train.ready_s - train.alone.stand_s, 0.0)
        due_s = train.ready_s + (train.booked or train.alone).stand_s
        disturbed_s = run_disturbed(train.order, train.profile, train.delays).stand_s
        return max(train.stand_s, due_s) - max(disturbed_s, due_s)
