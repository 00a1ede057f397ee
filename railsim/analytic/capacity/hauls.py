"""How one train works each section of a scenario: its size, running time, headway and cycle."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from railsim.analytic.capacity import equations, trains
from railsim.analytic.capacity.link_capacity import STOPS_PER_LOOP, Haul, TonnageLimit
from railsim.analytic.capacity.rules import CapacityRules
from railsim.analytic.capacity.stretches import Stretches
from railsim.kinematics.course import build_course
from railsim.model.meeting import can_meet, loop_length_m
from railsim.model.network import Link, Node, Route, Section
from railsim.model.path import Path
from railsim.model.railway import Railway
from railsim.model.stock import TrainType


@dataclass(frozen=True)
class Crossing:
    """A train on one stretch, in one direction."""

    train: TrainType
    tonnage_limit: TonnageLimit
    ruling_grade: float
    path: Path
    running: trains.Running
    by_kernel: bool  # or else at steady speeds
    loop_speeds_ms: tuple[float, float]  # where it starts, and where it stops
    headways_s: dict[tuple[float | None, ...], float] = field(default_factory=dict)  # by signals
    parts: dict[Link, trains.Running] = field(default_factory=dict)  # of its sections, each alone

    @cached_property
    def braking_ms2(self) -> float:
        if self.path.grade.min() >= 0:
            return self.train.braking_ms2
        return trains.least_braking_ms2(build_course(self.train, self.path))

    @cached_property
    def stop_loss(self) -> tuple[float, float]:
        flying = self.running if self.by_kernel else None
        return trains.stop_loss(self.train, self.path, self.loop_speeds_ms, flying)


Crossings = dict[tuple[TrainType, bool], dict[tuple[Route, float], Crossing]]
"""By train and whether it is filled up, then by stretch and the length of its loops."""


class Hauls:
    """Times one train, once for each stretch and direction.

    With `fill`, the train is first made as long as the loops allow.
    """

    def __init__(
        self,
        railway: Railway,
        train: TrainType,
        rules: CapacityRules,
        stretches: Stretches,
        known: Crossings,
        fill: bool = False,
    ) -> None:
        self.train = train
        self._network, self._dispatch, self._rules = railway.network, railway.dispatch, rules
        self._stretches, self._fill = stretches, fill
        self._run = trains.run_flying if rules.running_time == "kernel" else trains.run_steadily
        self._known = known.setdefault((train, fill), {})
        self._hauls: dict[Link, Haul | str] = {}

    def stretch(self, link: Link) -> Route:
        """Return the nodes between which the train's cycle runs, in the link's direction."""
        section = self._network.section(*link)
        nodes = self._stretches.around(section, self.train.length_m)
        return nodes if link[0] == section.start else nodes[::-1]

    def on(self, link: Link, opposing: "Hauls | None") -> Haul | str:
        """Return the haul, or why the train cannot make it.

        `opposing` times the trains of the other direction; None where that is closed.
        """
        if opposing is self and link in self._hauls:
            return self._hauls[link]
        found: Haul | str
        try:
            found = self._haul(link, opposing)
        except trains.Impassable as reason:
            found = str(reason)
        if opposing is self:
            self._hauls[link] = found
        return found

    def _haul(self, link: Link, opposing: "Hauls | None") -> Haul:
        section, stretch = self._network.section(*link), self.stretch(link)
        there = self._crossing(stretch)
        basis = (there.train, there.tonnage_limit, there.ruling_grade)
        running, headway_s = there.running, self._headway_s(stretch, there)
        if link != stretch:
            if link not in there.parts:
                there.parts[link] = self._run(there.train, self._ruled(there.train, link))
            running = there.parts[link]
        if section.tracks % 2 == 0 or opposing is None:
            return Haul(*basis, running, headway_s)
        back = opposing._crossing(stretch[::-1])
        (lost_s, lost_j), (lost_back_s, _) = there.stop_loss, back.stop_loss
        delay_s = self._rules.stop_delay_s
        if delay_s is None:
            delay_s = equations.stop_delay_s((lost_s + lost_back_s) / 2, self._dispatch.clearance_s)
        pair_s = equations.single_track_cycle_s(there.running.time_s + back.running.time_s, delay_s)
        headway_s = min(headway_s, there.running.time_s + delay_s / 2)
        if section.tracks > 1:
            return Haul(*basis, running, headway_s, pair_s)
        stops = STOPS_PER_LOOP * section.length_m / there.path.length_m
        return Haul(*basis, running, headway_s, pair_s, True, stops, delay_s, lost_j)

    def _headway_s(self, stretch: Route, crossing: Crossing) -> float:
        """Return equation 6 in the block that takes longest."""
        sections = [self._network.section(*link) for link in pairwise(stretch)]
        signals = tuple(section.block_m for section in sections)
        if signals in crossing.headways_s:
            return crossing.headways_s[signals]
        longest_s = start_m = 0.0
        for section in sections:
            block_m = section.length_m / section.blocks
            signals_m = start_m + block_m * np.arange(section.blocks + 1)
            times_s = np.interp(signals_m, crossing.running.positions_m, crossing.running.times_s)
            blocks_s = (times_s[1:] - times_s[:-1]).tolist()
            for speed_ms in {block_m / max(blocks_s), block_m / min(blocks_s)}:
                longest_s = max(longest_s, self._block_time_s(section, crossing, speed_ms))
            start_m += section.length_m
        crossing.headways_s[signals] = longest_s
        return longest_s

    def _block_time_s(self, section: Section, crossing: Crossing, speed_ms: float) -> float:
        rules, block_m = self._dispatch, section.length_m / section.blocks
        warned = rules.signalling == "lineside" and section.block_m is not None
        headway_m = equations.headway_m(
            block_m + rules.overlap_m,
            crossing.train.length_m,
            speed_ms,
            crossing.braking_ms2,
            rules.clearance_s,
            warning_m=block_m if warned else 0.0,
        )
        return equations.double_track_cycle_s(headway_m, speed_ms)

    def _ruled(self, train: TrainType, route: Route) -> Path:
        return trains.with_stopping_rule(train, self._network.path(route, train.kind), self._rules)

    def _crossing(self, stretch: Route) -> Crossing:
        ends = self._network.node(stretch[0]), self._network.node(stretch[-1])
        loops_m = [loop_length_m(node) for node in ends if can_meet(node, self.train.length_m)]
        key = stretch, min(loops_m, default=math.inf)
        if key not in self._known:
            path = self._network.path(stretch, self.train.kind)
            train, limit, grade = self._make_up(path, key[1])
            path = trains.with_stopping_rule(train, path, self._rules)
            speeds_ms = _loop_speed_ms(ends[0], train), _loop_speed_ms(ends[1], train)
            running, by_kernel = self._run(train, path), self._run is trains.run_flying
            self._known[key] = Crossing(train, limit, grade, path, running, by_kernel, speeds_ms)
        return self._known[key]

    def _make_up(self, path: Path, loop_m: float) -> tuple[TrainType, TonnageLimit, float]:
        """Return the train for a path, what limits its size, and the ruling grade.

        The train is as formed, or as long as the loops allow, and is then cut to what the grade
        allows.
        """
        train = self.train
        limit: TonnageLimit = "as_formed"
        if self._fill and math.isfinite(loop_m):
            train, limit = trains.resized(train, trains.fitting_share(train, loop_m)), "loop"
        while True:  # a shorter train may feel a steeper grade
            grade = trains.ruling_grade(train, path)
            share = trains.haulable_share(train, grade, self._rules.min_speed_ms)
            if round(share, 6) >= 1:
                return train, limit, grade
            train, limit = trains.resized(train, share), "grade"


def _loop_speed_ms(node: Node, train: TrainType) -> float:
    """Return the limit for the train that stands aside: it has the second fastest track."""
    speeds_ms = sorted(t.speed_ms for t in node.named_tracks if t.holds(train.length_m))
    return min(speeds_ms[-2:], default=node.loop_speed_ms)
