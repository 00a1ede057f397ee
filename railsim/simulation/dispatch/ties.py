"""Trains that wait for each other: for their stock, and for passengers who change."""

import math
from dataclasses import replace
from typing import Final

from railsim.simulation.choice.forecast import Forecast
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import NO_BERTHS, Berths, Layout
from railsim.simulation.track.nodes import Berth, Wish
from railsim.simulation.track.resources import NO_TRACK
from railsim.simulation.track.routes import Move
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.links import Change, Links, Stand
from railsim.simulation.trains.movement import Connection, Movement, Obstacle
from railsim.simulation.trains.orders import TrainOrder

_EXACT_S: Final = 0.05  # a connection that misses its limit by less is held


def berths(layout: Layout, links: Links) -> dict[str, Berths]:
    """For each tied order, by name: the track that it shares at its origin and at its end."""
    found: dict[str, Berths] = {}
    for change in links.connections:
        found[change.from_order.name] = found[change.to_order.name] = NO_BERTHS
    for stand in links.stands:
        berth = _berth(layout, stand) if stand.holds else None
        for order in stand.arriving:
            found[order.name] = found.get(order.name, NO_BERTHS)[0], berth
        for order in stand.leaving:
            found[order.name] = berth, found.get(order.name, NO_BERTHS)[1]
    return found


def _berth(layout: Layout, stand: Stand) -> Berth:
    node = layout.network.node(stand.node)
    ends = [(Move(order.route[-2], None, False), order.calls[-1][1]) for order in stand.arriving]
    ends += [(Move(None, order.route[1], False), order.calls[0][1]) for order in stand.leaving]
    sides = stand.arriving, stand.leaving
    return Berth(
        tuple(Wish(move, node.needs_platform(call), call.track) for move, call in ends),
        max(sum(order.train_type.length_m for order in side) for side in sides),
    )


class Ties:
    """Holds trains for their stock and their connections, and hands on the stock's track."""

    def __init__(self, layout: Layout, interlocking: Interlocking) -> None:
        self._layout, self._interlocking = layout, interlocking

    def tie(self, links: Links, trains: dict[str, Movement]) -> None:
        """Enter the links in the trains, which are given by name."""
        for stand in links.stands:
            leaving = tuple(trains[order.name] for order in stand.leaving)
            for before, after, least_s in stand.turns:
                turn_s = max(least_s, self._reversing_s(before, after))
                trains[after.name].feeders += ((trains[before.name], turn_s),)
            for train in leaving:
                train.tied = True
                if stand.holds:
                    train.stands_with, train.ask_s = leaving, train.ready_s
            for order in stand.arriving if stand.holds else ():
                train = trains[order.name]
                train.tied, train.hands_to = True, leaving
        for change in links.connections:
            train = trains[change.to_order.name]
            train.tied = True
            train.connections += (_connection(change, trains[change.from_order.name], train),)

    def hold(self, train: Movement, to: int, now: float) -> Obstacle | None:
        """What the train must wait for before its step to element `to`."""
        if train.at <= 0 and (obstacle := self._for_stock(train, to, now)):
            return obstacle
        for connection in train.connections if to else ():
            if now < connection.until_s and train.element_of(connection.call) == max(train.at, 0):
                obstacle = self._for_passengers(train, connection, now)
                if obstacle is not None:
                    return obstacle
        if to == train.profile.last and (standing := _standing(train)):
            # The train that it joins must have come to a stand.
            free_s = standing.reserved[0] + self._interlocking.clearance_s
            if free_s > now:
                first = next(f for f, _ in _all_feeders(standing) if f.arrived)
                return Obstacle("node_full", first, free_s)
        return None

    def hand_on(self, train: Movement, to: int) -> list[Movement]:
        """After a step: keep the stock's track taken. Returns the trains that now stand on it."""
        placed = []
        if to == train.profile.last and train.joins:
            train.lanes[-1] = train.way.stages[-1].lanes[train.lanes[-1].number]
        elif to == train.profile.last and train.hands_to:
            placed, number = list(train.hands_to), train.lanes[-1].number
            for after in placed:
                after.choose(0, after.way.stages[0].lanes[number])
                after.take_over(train.stand_s)
            self._interlocking.pass_on(placed[-1])
            for feeder, _ in _all_feeders(placed[0]):
                if feeder is not train:
                    feeder.joins = {len(feeder.lanes) - 1: (_alongside(feeder, number),)}
        waiting = [other for other in train.stands_with if other.at == 0]
        if waiting and self._interlocking.holder[train.tracks[0]] is train:
            self._interlocking.pass_on(waiting[-1])
        return placed

    def _reversing_s(self, before: TrainOrder, after: TrainOrder) -> float:
        turns = self._layout.network.reverses(before.route[-2], after.route[0], after.route[1])
        return after.train_type.reverse_s if turns else 0.0

    def _for_stock(self, train: Movement, to: int, now: float) -> Obstacle | None:
        ready_s, last = now, None
        for feeder, turn_s in train.feeders:
            if not feeder.arrived:
                return Obstacle("turn", feeder, math.inf, (), (feeder,))
            if (time_s := feeder.stand_s + (turn_s if to else 0.0)) > ready_s:
                ready_s, last = time_s, feeder
        if last is not None:
            return Obstacle("turn", last, ready_s)
        for other in train.stands_with:  # the parts of a train leave one after the other
            if other.at > 0 and now < other.cleared[0]:
                return Obstacle("headway", other, other.cleared[0], (), (other,), after=0)
        return None

    def _for_passengers(
        self, train: Movement, connection: Connection, now: float
    ) -> Obstacle | None:
        """Wait only for a feeder that is still expected in time."""
        feeder, element = connection.feeder, connection.feeder.element_of(connection.feeder_call)
        ready_s = _unhindered_arrival_s(feeder, element, now)
        if feeder.at < element:
            debt_s = Forecast(self._layout, self._interlocking, train, now).debt_s(feeder, element)
            if debt_s > feeder.debt_now(now) + _EXACT_S:
                ready_s = max(ready_s, feeder.reaches_s(element, debt_s))
        ready_s += connection.change_s
        if not now < ready_s <= connection.until_s + _EXACT_S:
            return None
        return Obstacle("connection", feeder, ready_s, (), (feeder,) * (feeder.at < element))


def _connection(change: Change, feeder: Movement, train: Movement) -> Connection:
    element = int(train.way.nodes[change.to_index])
    booked_s = train.profile.stops[element].departure_s if element in train.profile.stops else 0.0
    if booked_s == -math.inf:
        booked_s = train.alone.left[element]
    until_s = train.ready_s + booked_s + change.max_wait_s
    call, theirs = (
        dict(train.order.calls)[change.to_index],
        dict(feeder.order.calls)[change.from_index],
    )
    return Connection(call, until_s, feeder, theirs, change.min_change_s)


def _unhindered_arrival_s(train: Movement, element: int, now: float) -> float:
    """When a train got to a node, or will if nothing more holds it up."""
    if element < train.passed:
        return train.reached[element]
    if train.at == element and train.halting:
        return train.stand_s
    ahead, time_s = train.double(), max(now, train.ask_s)
    while True:
        to = train.profile.step_end[ahead.at + 1]
        if to >= element:
            leg_s, leg = ahead.prospect(time_s)
            return leg_s + leg.reach_s[element]
        ahead.proceed(time_s, to)
        time_s = ahead.ask_s


def _standing(train: Movement) -> Movement | None:
    """A train that this one will form, if other stock has arrived for it already."""
    return next((after for after in train.hands_to if after.at == 0), None)


def _all_feeders(train: Movement) -> list[tuple[Movement, float]]:
    return [each for other in train.stands_with for each in other.feeders]


def _alongside(train: Movement, number: int) -> Lane:
    """The lane into a train's last node on which it joins stock that holds the track."""
    lane = train.way.stages[-1].lanes[number]
    return replace(lane, resources=(*lane.resources[:-1], NO_TRACK))
