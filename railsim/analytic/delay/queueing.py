"""railsim's own delay formula: exact pairs of trains, and queueing on top. See docs/delay.md."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from railsim.analytic.delay import conflicts
from railsim.analytic.delay.line import Line
from railsim.model.units import DAY


class Constants(NamedTuple):
    crowding: float
    power: float


FITTED = Constants(1.0, 2.0)


@dataclass(frozen=True)
class Terms:
    meeting_s2: float
    following_s2: float
    running_s: float
    cycle_s: float

    @property
    def capacity_day(self) -> float:
        return DAY / self.cycle_s

    def delay_s(self, trains_day: float, constants: Constants = FITTED) -> float:
        flow = trains_day / DAY
        load = flow * self.cycle_s
        if load >= 1:
            return math.nan
        return flow * (self.meeting_s2 + self.following_s2) / (1 - load)


def terms(line: Line, weight: float) -> Terms:
    outbound, inbound = line.stairways
    pairs = [(a, b, a.share * b.share) for a, b in product(outbound, inbound)]
    queues = [(a, b, a.share * b.share) for way in line.stairways for a, b in product(way, way)]
    return Terms(
        sum(share * conflicts.meeting_s2(line, a, b, weight) for a, b, share in pairs) / 2,
        sum(share * conflicts.following_s2(a, b) for a, b, share in queues) / 2,
        sum(each.share * each.running_s for each in outbound + inbound) / 2,
        cycle_s(line),
    )


def cycle_s(line: Line) -> float:
    """The mean time in which the busiest track passes one train each way."""
    sections = np.zeros(len(line.single))
    for out, back in product(*line.stairways):
        first, last = line.stretches(out.fits | back.fits[::-1])
        times_s = np.sum(conflicts.stretch_times_s(line, out, back), axis=0)
        sections[line.single] += out.share * back.share * np.repeat(times_s, last - first)
    blocks = [
        np.max(sum(each.share * conflicts.headway_s(each, each) for each in way))
        for way in line.stairways
    ]
    return float(max(sections.max(), *blocks))
