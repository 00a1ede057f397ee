"""A train among others: its order, the tracks that it is given, and what it is waiting for."""

import math
from typing import Any, Final, Literal, NamedTuple, cast

import numpy as np
import simpy
from librt.vecs import extend, vec
from mypy_extensions import i64

from railsim.model.path import Ints
from railsim.model.traffic import Call
from railsim.simulation.track.stages import Lane, Stage
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.train import PrimaryDelays, Train
from railsim.simulation.trains.unhindered import Alone

Cause = Literal[
    "meet",
    "headway",
    "node_full",
    "priority",
    "deadlock",
    "closure",
    "queue",
    "policy",
    "route",
    "turn",
    "connection",
]


OpenLanes = dict[int, tuple[Lane, ...]]
"""For the stages in which a train may not take every lane: those that it may."""

_ANY_LANE: Final[OpenLanes] = {}


def as_array(tracks: vec[i64]) -> Ints:
    """The same memory, for NumPy and Numba to read."""
    return np.frombuffer(cast(Any, tracks), np.int64)


class Obstacle:
    """Why a train may not take its next step, and what would be a reason to ask again."""

    __slots__ = ("after", "by", "cause", "resources", "trains", "until_s")

    def __init__(
        self,
        cause: Cause,
        by: "Movement | None",
        until_s: float = math.inf,
        resources: tuple[int, ...] = (),
        trains: tuple["Movement", ...] = (),
        after: int = -1,
    ) -> None:
        self.cause, self.by, self.until_s = cause, by, until_s
        self.resources = resources  # one of these gets a time at which it is free
        self.trains = trains  # one of these moves, or is held
        self.after = after  # where it gives way: the element that the other train is to clear

    @property
    def by_itself(self) -> bool:
        """Whether the train would wait even if its track were free."""
        return self.cause in ("closure", "turn", "connection")


class Connection(NamedTuple):
    """A train waits at a call, until a time at most, for the passengers of a feeder."""

    call: Call
    until_s: float
    feeder: "Movement"
    feeder_call: Call
    change_s: float


class Movement(Train):
    """A train under the dispatcher, with the times at which it is expected.

    Those follow from one number, its *debt*: its lateness, plus the slack of its timetable that
    lies behind it. Wherever the slack so far exceeds the debt, it is on time again.
    """

    __slots__ = (
        "alarm",
        "alarm_s",
        "alone",
        "arrival",
        "booked",
        "chose",
        "connections",
        "debt_s",
        "delays",
        "expected_from",
        "feeders",
        "followers",
        "hands_to",
        "heeds_below",
        "joins",
        "lanes",
        "number",
        "obstacle",
        "obstacle_s",
        "order",
        "rank",
        "since_s",
        "slack_s",
        "stands_with",
        "tied",
        "told_s",
        "track_array",
        "tracks",
        "waited",
        "wanted",
        "wants",
        "way",
        "weighed_s",
    )

    def __init__(
        self,
        order: TrainOrder,
        number: int,
        alone: Alone,
        delays: PrimaryDelays,
        rank: tuple[int, float],
    ) -> None:
        Train.__init__(self, alone.profile, order.ready_s, delays)
        self.order, self.number, self.alone, self.delays = order, number, alone, delays
        self.way, self.slack_s = alone.profile.way, alone.slack_s
        self.lanes = list(self.way.lanes)  # taken, or chosen for the step
        self.chose = False  # one of them, in the next step, may not be the preferred one
        self.tracks = self.way.tracks[:]  # the resource of each element, in those lanes
        self.track_array = as_array(self.tracks)
        self.rank, self.heeds_below = rank
        self.expected_from = 0  # the first stage of which it has still to ask for something

        # Its ties to other trains are entered before the run.
        self.tied = False  # it waits for another, or leaves its track to one
        self.feeders: tuple[tuple[Movement, float], ...] = ()  # its stock, with the turn's time
        self.stands_with: tuple[Movement, ...] = ()  # all that start on the track of that stock
        self.hands_to: tuple[Movement, ...] = ()  # those that start on the track where it ends
        self.connections: tuple[Connection, ...] = ()
        self.joins = _ANY_LANE  # the lane to stock that is there

        # Only the dispatcher writes the rest.
        self.debt_s = 0.0  # as of its last step
        self.since_s = math.inf  # when its wait for the next step began
        self.obstacle: Obstacle | None = None  # None unless it waits
        self.wants = -1  # while it waits: the last stage of the way to the next place to pass
        self.wanted = vec[i64]()  # the places of that way
        self.obstacle_s = self.alarm_s = math.inf  # since when that holds it; when it asks next
        self.told_s = -math.inf  # when it was last woken by another's wait
        self.alarm = 0  # the number of its entry in the agenda
        self.arrival: simpy.Event | None = None
        self.followers: list[Movement] = []  # the trains that wait for it to move
        self.booked: Alone | None = None  # once it is diverted: the run on its booked route
        self.weighed_s = -math.inf  # its debt when a diversion was last considered
        self.waited = False  # for another train, anywhere

    @property
    def stays_until_s(self) -> float:
        """The time before which it will not move on, whatever other trains do."""
        obstacle = self.obstacle
        return obstacle.until_s if obstacle and obstacle.by_itself else self.ask_s

    def choose(self, stage: int, lane: Lane) -> None:
        """Intend a lane of a stage ahead."""
        self.lanes[stage], self.chose = lane, True
        element = self.way.first[stage]
        for resource in lane.resources:
            self.tracks[element] = resource
            element += 1
        if self.way.stages[stage].slow:
            self.run_on(stage, lane)

    def hurry(self, timed: int, hurried: Alone) -> None:
        """Run flat out to a timed point, and be expected as in the run `hurried`."""
        self.hurries_to, self.alone, self.slack_s = timed, hurried, hurried.slack_s
        self._prospect = self._leg_limits = None  # so that it begins a new leg

    def ease(self) -> None:
        """Spend slack again, if it was hurrying."""
        if self.at < self.hurries_to:
            self.hurry(-1, self.alone.usual)

    def lane_on(self, stage: Stage) -> Lane | None:
        """The lane of another way through the node where the train is, on the track that it has."""
        name = self.lanes[self.way.stage_of[self.at]].name
        return next((lane for lane in stage.lanes if lane.name == name), None)

    def divert(self, order: TrainOrder, alone: Alone, delays: PrimaryDelays) -> None:
        """Go on by another route. It keeps the tracks that it has."""
        way, at = alone.profile.way, self.at
        kept = way.stage_of[at] + 1 if at >= 0 else 0
        lanes = self.lanes[:kept] + [stage.lanes[0] for stage in way.stages[kept:]]
        if kept % 2:
            lanes[kept - 1] = self.lane_on(way.stages[kept - 1]) or lanes[kept - 1]
        booked = self.booked or self.alone.usual
        self.booked = None if booked.profile.way.route == way.route else booked
        self.order, self.alone, self.delays = order, alone, delays
        self.way, self.slack_s, self.lanes = way, alone.slack_s, lanes
        tracks = vec[i64]([resource for lane in lanes for resource in lane.resources])
        self.tracks = extend(self.tracks[: at + 1], tracks[at + 1 :])
        self.track_array = as_array(self.tracks)
        if self.joins:
            self.joins = {len(lanes) - 1: next(iter(self.joins.values()))}
        self.change_to(alone.profile, delays)
        if kept % 2 and way.stages[kept - 1].slow:  # its track may be a loop for the new way
            self.run_on(kept - 1, lanes[kept - 1])

    def element_of(self, call: Call) -> int:
        """The track of the node at which the train makes one of its calls."""
        return next(int(self.way.nodes[at]) for at, each in self.order.calls if each is call)

    def stage(self, element: int) -> Stage:
        return self.way.stages[self.way.stage_of[element]]

    def debt_if(self, element: int, time_s: float) -> float:
        """Its debt if it is given an element at this time."""
        return time_s - self.ready_s - self.alone.reserved[element] + self.slack_s[element]

    def debt_now(self, now: float) -> float:
        """Its debt if it takes its next step as soon as it can."""
        time_s, element = now if now > self.ask_s else self.ask_s, self.at + 1
        return time_s - self.ready_s - self.alone.reserved[element] + self.slack_s[element]

    def debt_under_way(self, now: float, element: int) -> float:
        """Its debt on reaching an element if let on now, with what getting up to speed costs."""
        if self.profile.step_end[self.at + 1] == 0:
            return self.debt_now(now)
        leg_s, leg = self.prospect(now)
        element = min(element, leg.end)
        late_s = leg_s + leg.reach_s[element] - self.ready_s - self.alone.reached[element]
        return late_s + self.slack_s[element] if late_s > 0.05 else self.debt_now(now)

    def needs_s(self, element: int, debt_s: float) -> float:
        """When it will need an element."""
        late_s = debt_s - self.slack_s[element]
        return self.ready_s + self.alone.reserved[element] + (late_s if late_s > 0 else 0.0)

    def reaches_s(self, element: int, debt_s: float) -> float:
        """When it will come to a node at which it stops."""
        soonest_s = debt_s + self.alone.flat_out_s[element]
        return self.ready_s + max(self.alone.reached[element], soonest_s)

    def clears_s(self, element: int, debt_s: float) -> float:
        """When its tail will have left an element."""
        if element < self.released:
            return self.cleared[element]
        late_s = debt_s - self.alone.clear_slack_s[element]
        return self.ready_s + self.alone.cleared[element] + (late_s if late_s > 0 else 0.0)
