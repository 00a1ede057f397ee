"""What the trains did, kept compactly until the tables are made.

The log holds on to no train, profile or way, so that each is freed once the run is done with it.
"""

import math
import struct
from array import array
from typing import get_args
from weakref import WeakKeyDictionary

from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.run_profile import RunProfile
from railsim.simulation.trains.train import NO_DELAYS, PrimaryDelays
from railsim.simulation.trains.unhindered import Alone

SHORTEST_WAIT_S = 1e-3  # anything less is rounding

CAUSES = get_args(Cause)
_CAUSE_NUMBERS = {cause: number for number, cause in enumerate(CAUSES)}
_pack_wait = struct.Struct("7d").pack


class LoneRun:
    """What the tables need of a train's way and of its run alone, under the same names.

    `booked` is the run on the booked route, if the train was diverted from that.
    """

    def __init__(self, alone: Alone, booked: Alone | None = None) -> None:
        profile, way = alone.profile, alone.profile.way
        self.booked: LoneRun | None = None if booked is None else LoneRun(booked)
        self.route, self.stages, self.first = way.route, way.stages, way.first
        self.places, self.nodes, self.end_m = way.places, way.nodes, way.end_m
        self.works, self.slow_nodes = way.works, way.slow_nodes
        self.calls, self.mark_m, self.boarding_s = profile.calls, profile.mark_m, profile.boarding_s
        self.reserved, self.reached = alone.reserved, alone.reached
        self.left, self.cleared, self.slack_s = alone.left, alone.cleared, alone.slack_s
        self.stand_s, self.energy_j = alone.stand_s, alone.energy_j
        self.due_s = profile.due_s.get(profile.last, math.nan)  # at the destination
        self.wants = array("i")
        """Where there are closures, by element: the stage up to which a train that asks for it
        must run before others can pass."""
        if profile.layout.works.closures:
            self.wants.extend(way.stage_of[profile.passing_place[end]] for end in profile.step_end)


class Log:
    """Each list and array has the finished trains end to end, in the order of `trains`."""

    def __init__(self) -> None:
        self.trains: list[TrainOrder] = []
        self.runs: list[LoneRun] = []
        self.numbers, self.energy_j, self.knock_on_s = array("q"), array("d"), array("d")
        self.lanes: list[Lane] = []  # by stage
        self.reserved, self.reached = array("d"), array("d")  # by element, as in `Train`
        self.left, self.cleared = array("d"), array("d")
        self.driven, self.driven_edges = array("d"), array("q", [0])  # as in `Train`
        self.struck: dict[int, tuple[PrimaryDelays, list[tuple[float, float]]]] = {}
        """By train number: its random delays, and the `Stop` at which each dwell delay struck."""
        self.waits = bytearray()
        """Seven floats for each: the train, the element where its authority ended, the start and
        the end, whether it stopped, the cause, and the train that was the cause or else -1."""
        self._runs = WeakKeyDictionary[RunProfile, LoneRun]()

    def wait(
        self, train: Movement, cause: Cause, by: Movement | None, start_s: float, end_s: float
    ) -> None:
        if end_s - start_s > SHORTEST_WAIT_S:
            train.waited |= by is not None
            by_train = -1 if by is None else by.number
            at, stopped = max(train.at, 0), train.stand_s <= end_s
            why = _CAUSE_NUMBERS[cause]
            self.waits += _pack_wait(train.number, at, start_s, end_s, stopped, why, by_train)

    def finish(self, train: Movement, knock_on_s: float) -> None:
        profile, delays = train.profile, train.delays
        if train.booked is not None:
            run = LoneRun(train.alone, train.booked)
        else:
            run = self._runs.get(profile) or self._runs.setdefault(profile, LoneRun(train.alone))
        if delays != NO_DELAYS:
            self.struck[train.number] = delays, [profile.stops[at] for at, _ in delays.dwell_s]
        self.trains.append(train.order)
        self.runs.append(run)
        self.numbers.append(train.number)
        self.energy_j.append(train.energy_j)
        self.knock_on_s.append(knock_on_s)
        self.lanes += train.lanes
        self.reserved.extend(train.reserved)
        self.reached.extend(train.reached)
        self.left.extend(train.left)
        self.cleared.extend(train.cleared)
        self.driven.extend(train.driven)
        self.driven_edges.append(len(self.driven))
