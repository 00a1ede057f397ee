"""The capacity of every section of a scenario, by the model of Cook et al. (1994)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from railsim.analytic.cook import equations, trains
from railsim.analytic.cook.capacity import STOPS_PER_LOOP, Capacity, Haul, Load, TonnageLimit, rate
from railsim.analytic.cook.rules import CapacityRules
from railsim.analytic.flows import daily_flows, reference_train, section_loads, train_classes
from railsim.analytic.stretches import Stretches, can_meet
from railsim.model.network import Route, Section
from railsim.model.path import Path
from railsim.model.railway import Railway
from railsim.model.stock import TrainType


def section_capacities(
    railway: Railway, rules: CapacityRules | None = None
) -> dict[tuple[str, str], Capacity]:
    """Each section's capacity in each direction, under (from, to), in the order of sections."""
    rules = rules or CapacityRules()
    flows, classes = daily_flows(railway), train_classes(railway, rules)
    loads = [
        section_loads(flow for flow in flows if classes[flow.train_type] == kind)
        for kind in ("freight", "passenger", "local")
    ]
    train = reference_train(railway, rules)
    stretches = Stretches(railway.network, train.length_m, flows)
    timer = _Timer(railway, train, rules)
    found = {}
    for section in railway.network.sections:
        stretch = stretches.around(section)
        for ends, nodes in (
            ((section.start, section.end), stretch),
            ((section.end, section.start), stretch[::-1]),
        ):
            haul: Haul | str
            try:
                haul = timer.haul(section, ends, nodes)
            except trains.Impassable as reason:
                haul = str(reason)
            found[ends] = rate(
                ends,
                section.length_m,
                section.tracks,
                haul,
                Load(*(load.get(ends, 0.0) for load in loads)),
                rules,
                stretch=nodes,
                given_day=section.capacity_trains_day,
            )
    return found


@dataclass(frozen=True)
class _Crossing:
    """The through freight train on one stretch, in one direction."""

    train: TrainType
    tonnage_limit: TonnageLimit
    ruling_grade: float
    path: Path
    running: trains.Running


class _Timer:
    """Times the through freight train, once for each stretch and direction."""

    def __init__(self, railway: Railway, train: TrainType, rules: CapacityRules) -> None:
        self._network, self._train, self._rules = railway.network, train, rules
        self._clearance_s = railway.dispatch.clearance_s
        self._run = trains.run_flying if rules.running_time == "kernel" else trains.run_steadily
        self._crossing, self._loss = cache(self._cross), cache(self._lose)

    def haul(self, section: Section, ends: Route, stretch: Route) -> Haul:
        there = self._crossing(stretch)
        basis = (there.train, there.tonnage_limit, there.ruling_grade)
        if section.tracks != 1:
            return Haul(*basis, there.running, self._headway_s(section, there))
        back = self._crossing(stretch[::-1])
        (lost_s, lost_j), (lost_back_s, _) = self._loss(stretch), self._loss(stretch[::-1])
        delay_s = self._rules.stop_delay_s
        if delay_s is None:
            delay_s = equations.stop_delay_s((lost_s + lost_back_s) / 2, self._clearance_s)
        round_trip_s = there.running.time_s + back.running.time_s
        running = there.running
        if ends != stretch:
            running = self._run(there.train, self._path(there.train, ends))
        stops = STOPS_PER_LOOP * section.length_m / there.path.length_m
        cycle_s = equations.single_track_cycle_s(round_trip_s, delay_s)
        return Haul(*basis, running, cycle_s, stops, delay_s, lost_j)

    def _headway_s(self, section: Section, crossing: _Crossing) -> float:
        """Equation 6 in the block that takes longest."""
        train, running = crossing.train, crossing.running
        block_m = section.length_m / section.blocks
        signals_m = np.linspace(0.0, section.length_m, section.blocks + 1)
        speeds = block_m / np.diff(np.interp(signals_m, running.positions_m, running.times_s))
        return max(
            equations.double_track_cycle_s(
                equations.headway_m(
                    block_m, train.length_m, v, train.braking_ms2, self._clearance_s
                ),
                v,
            )
            for v in (float(speeds.min()), float(speeds.max()))
        )

    def _path(self, train: TrainType, route: Route) -> Path:
        return trains.with_stopping_rule(train, self._network.path(route), self._rules)

    def _cross(self, stretch: Route) -> _Crossing:
        train, limit, grade = self._make_up(stretch)
        path = self._path(train, stretch)
        return _Crossing(train, limit, grade, path, self._run(train, path))

    def _lose(self, stretch: Route) -> tuple[float, float]:
        crossing = self._crossing(stretch)
        flying = crossing.running
        if self._rules.running_time != "kernel":
            flying = trains.run_flying(crossing.train, crossing.path)
        return trains.stop_loss(crossing.train, crossing.path, flying)

    def _make_up(self, stretch: Route) -> tuple[TrainType, TonnageLimit, float]:
        """The train as formed or as long as the loops allow, cut to what the grade allows."""
        train, path = self._train, self._network.path(stretch)
        limit: TonnageLimit = "as_formed"
        ends = [self._network.node(stretch[0]), self._network.node(stretch[-1])]
        loops_m = [node.loop_length_m for node in ends if can_meet(node, train.length_m)]
        loop_m = min(loops_m, default=math.inf)
        if self._rules.make_up == "longest" and math.isfinite(loop_m):
            train, limit = trains.resized(train, trains.fitting_share(train, loop_m)), "loop"
        while True:  # a shorter train may feel a steeper grade
            grade = trains.ruling_grade(train, path)
            share = trains.haulable_share(train, grade, self._rules.min_speed_ms)
            if round(share, 6) >= 1:
                return train, limit, grade
            train, limit = trains.resized(train, share), "grade"
