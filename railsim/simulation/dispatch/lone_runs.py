"""What the tables need of the ways of trains, and of their runs alone."""

import math
from array import array

import numpy as np

from railsim.simulation.dispatch.parts import Parts
from railsim.simulation.track.layout import Calls
from railsim.simulation.track.stages import Stage
from railsim.simulation.trains.unhindered import Alone


class LoneRun:
    """The parts of an `Alone` and its way by which delay is traced, under the same names.

    `booked` is the run on the booked route, if the train was diverted from that.
    """

    def __init__(self, alone: Alone, booked: Alone | None = None) -> None:
        profile, way = alone.profile, alone.profile.way
        self.booked: LoneRun | None = None if booked is None else LoneRun(booked)
        self.route, self.stages, self.first = way.route, way.stages, way.first
        self.places, self.nodes, self.end_m = way.places, way.nodes, way.end_m
        self.works, self.slow_nodes, self.boarding_s = way.works, way.slow_nodes, profile.boarding_s
        self.reserved, self.reached = alone.reserved, alone.reached
        self.left, self.cleared, self.slack_s = alone.left, alone.cleared, alone.slack_s
        self.stand_s, self.energy_j = alone.stand_s, alone.energy_j
        self.wants = array("i")
        """Where there are closures, by element: the stage up to which a train that asks for it
        must run before others can pass."""
        if profile.layout.works.closures:
            self.wants.extend(way.stage_of[profile.passing_place[end]] for end in profile.step_end)


class LoneRuns:
    """Numbers the runs, and has them end to end. Only if it is `disturbed` does it keep `whole`."""

    def __init__(self, disturbed: bool) -> None:
        self._disturbed = disturbed
        self._numbers: dict[object, int] = {}  # by the key of the profile
        self.whole: list[LoneRun] = []
        self.calls: list[Calls] = []
        self.elements, self.node_counts = array("q"), array("q")
        self.stand_s, self.due_s = array("d"), array("d")  # at the end of the booked route
        self.nodes = Parts()  # by node: the element that is its track
        self.places, self.end_m, self.mark_m = Parts(), Parts(), Parts()  # by element
        self.reached, self.left = Parts(), Parts()
        self.stages: dict[Stage, None] = {}  # each of them once

    def number(self, alone: Alone, booked: Alone | None) -> int:
        """Return the number of a run, which is entered if it is new or that of a diverted train."""
        profile, way = alone.profile, alone.profile.way
        if booked is None:
            number = self._numbers.setdefault(profile.key, len(self.calls))
            if number < len(self.calls):
                return number
        if self._disturbed:
            self.whole.append(LoneRun(alone, booked))
        self.calls.append(profile.calls)
        self.elements.append(profile.last + 1)
        self.node_counts.append(len(way.route))
        self.stand_s.append((booked or alone).stand_s)
        self.due_s.append(profile.due_s.get(profile.last, math.nan))
        self.nodes.add(way.nodes.astype(np.int64, copy=False))
        self.places.add(way.places.astype(np.int64, copy=False))
        self.end_m.add(way.end_m)
        self.mark_m.add(profile.mark_m)
        self.reached.add(alone.reached)
        self.left.add(alone.left)
        for stage in way.stages:
            self.stages[stage] = None
        return len(self.calls) - 1
