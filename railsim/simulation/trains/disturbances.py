"""The random delays that strike one train."""

import math

import numpy as np

from railsim.model.disturbance import Delay
from railsim.model.railway import Railway
from railsim.model.units import DAY
from railsim.simulation.randomness import stream
from railsim.simulation.trains.lost_time import RunDelay
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.run_profile import RunProfile
from railsim.simulation.trains.schedule import listed_name
from railsim.simulation.trains.train import NO_DELAYS, PrimaryDelays


def draw_delays(railway: Railway, order: TrainOrder, profile: RunProfile) -> PrimaryDelays:
    """A train's random delays. They depend on the seed, its name, its day and the place alone."""
    if not railway.delays:
        return NO_DELAYS
    route, way, draw = order.route, profile.way, _Draws(railway, order)
    nodes, dwells, runs = way.nodes.tolist(), [], []
    for index, (element, node, ahead) in enumerate(zip(nodes, route, route[1:], strict=False)):
        if element in profile.stops and (dwell_s := draw("dwell", node, ahead)):
            dwells.append((element, dwell_s))
        if run_s := draw("run", node, ahead):
            runs.append(RunDelay(way.first[2 * index + 1], nodes[index + 1], run_s))
    return PrimaryDelays(draw("entry", *route[:2]), tuple(dwells), tuple(runs))


def is_bad_day(railway: Railway, day: int) -> bool:
    """Whether a day of the run, counted from 0, is a bad one. That holds for all its trains."""
    chance = railway.bad_day_probability
    return chance > 0 and stream(railway.seed, "bad day", day).random() < chance


class _Draws:
    """Draws one train's delays."""

    def __init__(self, railway: Railway, order: TrainOrder) -> None:
        self._railway, self._order = railway, order
        day_s, self._listed_as = order.ready_s, None
        if order.kind == "timetable":
            day_s = order.day_s if railway.timetable_repeats else day_s
            self._listed_as = listed_name(railway, order)
        self._day = "bad" if is_bad_day(railway, int(day_s // DAY)) else "normal"

    def __call__(self, kind: str, node: str, next_node: str) -> float:
        delays = [
            delay
            for delay in self._railway.delays_at(kind, node)
            if delay.train_type in (None, self._order.train_type.name)
            and delay.next_node in (None, next_node)
            and delay.train in (None, self._listed_as)
            and delay.on_days in ("all", self._day)
        ]
        if not delays:
            return 0.0
        place = (node, next_node) if kind == "run" else (node,)
        draws = stream(self._railway.seed, "delay", kind, self._order.name, *place)
        return sum(_sample(delay, draws) for delay in delays)


def _sample(delay: Delay, draws: np.random.Generator) -> float:
    """Takes the same three draws whatever the delay is, so that variants stay in step."""
    chance, uniform, normal = draws.random(), draws.random(), draws.standard_normal()
    if chance >= delay.probability or delay.mean_s == 0:
        return 0.0
    if delay.distribution == "empirical":
        return delay.values_s[int(uniform * len(delay.values_s))]
    if delay.distribution == "exponential":
        return -delay.mean_s * math.log1p(-uniform)
    if delay.distribution == "uniform":
        return 2 * delay.mean_s * uniform
    if delay.distribution == "lognormal":
        variance = math.log1p(((delay.sd_s or 0.0) / delay.mean_s) ** 2)
        return delay.mean_s * math.exp(math.sqrt(variance) * normal - variance / 2)
    return delay.mean_s
