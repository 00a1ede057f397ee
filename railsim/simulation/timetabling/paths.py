"""A wished train, and a path for it: where it stops, when it leaves, and on which lanes.

A timetable cannot hold a train at a signal. So a path is a row of legs from stop to stop, each
with the kernel's blocking times, and only the departures are free. Times are whole seconds.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.model.traffic import DispatchRules
from railsim.simulation.timetabling.slow_orders import Zone, departures, fastest_s, slow_stages
from railsim.simulation.track.resources import NO_TRACK
from railsim.simulation.track.stages import Lane, alike
from railsim.simulation.trains.legs import NO_LIMITS, Limits
from railsim.simulation.trains.movement import Movement

LATE_S = 0.05
"""The kernel meets a booked time to within this."""

_ON_TIME_S = 0.5


class Leg(NamedTuple):
    """A run from one stop to another. Times count from its departure."""

    takes: list[int]  # for each element beyond the first stop's track, up to the second's
    frees: list[int]  # for each element that it clears, from the first that it covers at the start
    arrival_s: float
    passes_s: list[float]  # at the nodes between
    soonest_s: float  # the departure, from ready, before which it would be earlier than wished
    paced: bool  # it runs slower than it could, to keep to wished times
    zones: list[Zone]


class Tie(NamedTuple):
    """A train leaves a node no sooner than so long after another has come to one."""

    feeder: "Wish"
    feeder_node: int
    node: int
    gap_s: float


class Wish:
    """A train to find a path for. Nodes are counted along its route."""

    def __init__(
        self, train: Movement, rules: DispatchRules, buffer_s: float, kept: dict[object, Leg]
    ) -> None:
        """`kept` has the legs timed so far, which all wishes share."""
        self.train, self.order, self.way, self._kept = train, train.order, train.way, kept
        self.profile = train.profile
        self.gap_s = rules.clearance_s + buffer_s + LATE_S
        self.tracks: list[int] = train.way.nodes.tolist()
        self.last = len(self.tracks) - 1
        alone = train.alone
        self.stops = [n for n, e in enumerate(self.tracks) if not math.isnan(alone.left[e])]
        self.due_s = train.ready_s + alone.stand_s  # its arrival if it were alone
        self.booked = self  # the same train on its booked route, from which its delay counts
        self.formed_of: Wish | None = None  # whose stock it takes over on the same track
        self.forms: Wish | None = None
        self.turn_s = 0.0  # from the arrival of that stock
        self.ties: list[Tie] = []
        self.barred_until: dict[int, int] = {}  # by stage: the second before which it may not enter
        self.awaited: list[tuple[Wish, Tie]] = []  # the ties of others to this train
        self.shared: dict[int, Wish] = {}
        """Its tracks in a split or join, by element, each with the train that leaves it last."""

    @property
    def is_diverted(self) -> bool:
        return self.order.route != self.booked.order.route

    @property
    def first(self) -> "Wish":
        """The first train of its duty."""
        wish = self
        while wish.formed_of is not None:
            wish = wish.formed_of
        return wish

    def tie(self, tie: Tie) -> None:
        """Have this train wait for another."""
        self.ties.append(tie)
        tie.feeder.awaited.append((self, tie))

    def duty(self) -> Iterator["Wish"]:
        """Yield this train, and those that its stock forms one after another."""
        wish: Wish | None = self
        while wish is not None:
            yield wish
            wish = wish.forms

    def resource(self, lane: Lane, element: int) -> int:
        """Return the resource that the train needs to take an element on a lane."""
        own = lane.resources[element - self.way.first[self.way.stage_of[element]]]
        return NO_TRACK if element in self.shared else own

    def may_stop(self, node: int) -> bool:
        return self.profile.may_stand[self.tracks[node]]

    def may_take(self, stage: int, lane: Lane) -> bool:
        """Return whether a lane is as fast as the usual one, or its limit reaches no other node."""
        usual, way = self.way.stages[stage].lanes[0], self.way
        lengths_m = [self.profile.train_type.length_m, lane.length_m, usual.length_m]
        nodes_m = way.end_m[way.nodes[max(stage // 2 - 1, 0) : stage // 2 + 2]]
        reach_m = max(each for each in lengths_m if each < math.inf)
        return alike(lane, usual) or bool(np.diff(nodes_m).min() >= reach_m)

    def dwell_s(self, node: int) -> float:
        stop = self.profile.stops.get(self.tracks[node])
        return stop.least_dwell_s if stop else 0.0

    def leaves_s(self, node: int) -> float | None:
        """Return when the train alone leaves a node, counted from ready; None if it passes."""
        left_s = self.train.alone.left[self.tracks[node]]
        return None if math.isnan(left_s) else left_s

    def soonest(self, leg: Leg) -> int:
        return math.ceil(self.train.ready_s + leg.soonest_s - LATE_S)

    def leg(
        self,
        start: int,
        end: int,
        lanes: Iterable[tuple[int, Lane]] = (),
        since_s: float | None = None,
        slow: Limits = NO_LIMITS,
    ) -> Leg:
        """Return the leg between two nodes, under these slow orders and on these lanes of stages.

        It is the fastest, or with `since_s` that of a train which leaves so long after it is ready
        and spends what is left of its slack.
        """
        stages = self.way.stages
        limits = slow | {
            (at, lane.speed_ms, lane.length_m)
            for at, lane in lanes
            if stages[at].slow and not alike(lane, stages[at].lanes[0])
        }
        if not self.profile.due_s or self.tracks[end] not in self.profile.stops:
            since_s = None
        key = self.profile, start, end, limits, since_s
        if key not in self._kept:
            self._kept[key] = self._time(start, end, limits, since_s)
        return self._kept[key]

    def _time(self, start: int, end: int, limits: Limits, since_s: float | None) -> Leg:
        profile, first, last = self.profile, self.tracks[start], self.tracks[end]
        way = self.way
        run = profile.legs.from_rest(first, since_s, limits, keep=since_s is None)
        arrival_s, reach_s = run.stand_s[last], run.reach_s
        ends = np.array(profile.step_end[first + 1 : last + 1])
        asked = np.where(np.diff(ends, prepend=first) > 0, np.r_[first, ends[:-1]], first)
        takes_s = np.asarray(run.ask_s)[np.maximum.accumulate(asked)]
        takes_s[ends == ends[0]] = 0.0
        rear = profile.rear[first]
        frees_s = np.array(run.clear_s[rear : last + 1 if end == self.last else profile.rear[last]])
        stop_m = profile.mark_m[last]
        for at in np.flatnonzero(frees_s > run.brake_s[last] * (end < self.last)).tolist():
            if rear + at >= profile.rear[last]:
                frees_s[at] = arrival_s + self.stay_s
            elif frees_s[at] > run.brake_s[last] or profile.clear_m[rear + at] >= stop_m:
                frees_s[at] = arrival_s - run.braking.time_s(stop_m, profile.clear_m[rear + at])

        passes_s = [
            reach_s[track]
            if profile.mark_m[track] <= run.brake_m[last]
            else arrival_s - run.braking.time_s(stop_m, profile.mark_m[track])
            for track in self.tracks[start + 1 : end]
        ]
        due_s = zip(self.tracks[start + 1 : end + 1], [*passes_s, arrival_s], strict=True)
        bounds_s = [profile.due_s[e] - time_s for e, time_s in due_s if e in profile.due_s]
        if (
            since_s is not None
            and 0 < since_s + arrival_s - profile.due_s.get(last, math.inf) < LATE_S
        ):
            arrival_s = profile.due_s[last] - since_s
        own_s = profile.stops[first].departure_s if first in profile.stops else 0.0
        if end == self.last:  # a late train may pass points faster
            own_s = max(own_s, self.train.alone.stand_s - arrival_s - _ON_TIME_S)
        return Leg(
            np.floor(takes_s).astype(int).tolist(),
            np.ceil(frees_s + self.gap_s).astype(int).tolist(),
            arrival_s,
            passes_s,
            max([own_s, profile.due_s.get(first, 0.0), *bounds_s]),
            since_s is not None and any(b > since_s - LATE_S for b in bounds_s),
            [
                Zone(
                    way.stages[at].section,
                    next((speed_ms for stage, speed_ms, _ in limits if stage == at), math.inf),
                    reach_s[way.first[at] - 1],
                    min(run.clear_s[way.first[at + 1] - 1], arrival_s),
                    fastest_s(self.train.alone, at),
                )
                for at in slow_stages(self.train.alone)
                if start <= at // 2 < end
            ],
        )

    @property
    def stay_s(self) -> float:
        """How long it keeps its last track after arriving."""
        profile = self.profile
        stay_s = profile.stops[profile.last].departure_s - profile.due_s.get(profile.last, 0.0)
        return max(stay_s, 0.0)

    @property
    def tail_s(self) -> float:
        """For how long after arriving it may keep others from the track."""
        return self.stay_s + self.gap_s + 2


class Hold(NamedTuple):
    """A path has a resource from one time to another, each counted from the departure of a leg."""

    element: int
    resource: int
    taking: int
    takes: int
    freeing: int  # one more than the last leg: the departure of the train that it forms
    frees: int


@dataclass(eq=False)
class Path:
    wish: Wish
    stops: list[int]  # with both ends
    legs: list[Leg]
    lanes: list[Lane]  # by stage
    departures: list[int] = field(default_factory=list)

    def arrival_s(self, node: int) -> float:
        """Return when the train comes to one of its stops, or leaves its origin."""
        if node == 0:
            return self.departures[0]
        leg = self.stops.index(node) - 1
        return self.departures[leg] + self.legs[leg].arrival_s

    def sections_s(self) -> Iterator[tuple[float, float]]:
        """Yield the times at which it enters each section, and comes to the node at its end."""
        for leg, time in zip(self.legs, self.departures, strict=True):
            yield from pairwise(time + each for each in (0.0, *leg.passes_s, leg.arrival_s))

    @property
    def delay_s(self) -> float:
        return self.arrival_s(self.wish.last) - self.wish.booked.due_s

    @property
    def moved_s(self) -> float:
        """The total by which it leaves its own stops late, beyond the rounding to whole seconds."""
        ready_s = self.wish.train.ready_s
        own = zip(self.departures, map(self.wish.leaves_s, self.stops), strict=False)
        return sum(max(time - ready_s - own_s - 1, 0.0) for time, own_s in own if own_s is not None)

    @property
    def is_retimed(self) -> bool:
        """Whether it differs from its wish by more than the rounding to whole seconds."""
        wish = self.wish
        return wish.is_diverted or self.stops != wish.stops or self.delay_s > 1 or self.moved_s > 0

    @property
    def cost(self) -> float:
        return self.wish.order.train_type.delay_weight * self.delay_s

    @property
    def meets_its_slow_orders(self) -> bool:
        """Whether each leg, at its time, meets just the slow orders for which it is timed."""
        works, legs = self.wish.profile.layout.works, zip(self.legs, self.departures, strict=True)
        return all(departures(works, leg.zones, time, 1) for leg, time in legs)

    def holds(self) -> Iterator[Hold]:
        wish = self.wish
        takes = [(0, -math.ceil(wish.profile.boarding_s))]
        takes += [(number, each) for number, leg in enumerate(self.legs) for each in leg.takes]
        frees = [(number, each) for number, leg in enumerate(self.legs) for each in leg.frees]
        if wish.forms is not None:
            frees[-1] = len(self.legs), 0
        for element, stage in enumerate(wish.way.stage_of):
            resource = wish.resource(self.lanes[stage], element)
            yield Hold(element, resource, *takes[element], *frees[element])


def demerit(paths: Collection[Path]) -> tuple[float, int, float]:
    """Return what a timetable keeps low: weighted delay, then stops, then late departures."""
    cost = round(math.fsum(max(path.cost, 0.0) for path in paths), 1)
    return cost, sum(len(path.stops) for path in paths), sum(path.moved_s for path in paths)


def ready_again(arrival_s: float, dwell_s: float) -> int:
    """Return the first whole second at which a train can leave again."""
    return math.ceil(arrival_s + dwell_s - 1e-6)
