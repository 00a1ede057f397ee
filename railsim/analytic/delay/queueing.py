"""railsim's own delay formula: the conflicts of pairs of trains, raised by queueing.

docs/delay.md derives it.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from railsim.analytic.delay import conflicts
from railsim.analytic.delay.line import Line
from railsim.model.path import Floats
from railsim.model.units import DAY


class Traits(NamedTuple):
    """What sets a line apart from a single stretch, for which all are 0."""

    length: float  # 1 - 1 / the number of stretches
    unevenness: float  # 1 - the mean cycle / the longest
    room: float  # the share of loops with a third track
    fleeting: float  # 1 - two headways / the longest cycle
    mixture: float  # the spread of the classes' running times / their mean


class Constants(NamedTuple):
    """The logarithm of the crowding is the sum of the traits, with these weights."""

    length: float
    unevenness: float
    room: float
    fleeting: float
    mixture: float
    softening: float  # how much fleets flatten the rise near capacity


FITTED = Constants(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
"""By `python benchmarks/delay.py --fit`, on synthetic lines."""


@dataclass(frozen=True)
class Terms:
    """All that the formula needs to know of a line. Each is a mean over the classes."""

    conflict_s2: float  # C
    cycle_s: float  # one train each way over the worst stretch; 0 without single track
    headway_s: float  # of trains that follow each other, in the worst block
    single_headway_s: float  # the same on single track
    traits: Traits

    @property
    def capacity_day(self) -> float:
        """Each way, with trains that alternate on single track."""
        return DAY / max(self.cycle_s, self.headway_s)

    def delay_s(self, trains_day: float, constants: Constants = FITTED) -> float:
        """A train's mean delay; NaN at or past the formula's capacity."""
        flow = trains_day / DAY
        crowding = math.exp(float(np.dot(constants[:-1], self.traits)))
        power = 1 + constants.softening * self.traits.fleeting
        spare = 1 - crowding * flow * self.cycle_s / power
        if spare <= 0 or flow * max(self.headway_s, 2 * self.single_headway_s) >= 1:
            return math.nan
        return flow * self.conflict_s2 / min(math.pow(spare, power), 1 - flow * self.headway_s)


def terms(line: Line, weight: float) -> Terms:
    """`weight` is that of `conflicts.meeting_s2`."""
    outbound, inbound = line.stairways
    meeting_s2 = sum(
        out.share * back.share * conflicts.meeting_s2(line, out, back, weight)
        for out, back in product(outbound, inbound)
    )
    following_s2 = sum(
        leader.share * follower.share * conflicts.following_s2(leader, follower)
        for way in line.stairways
        for leader, follower in product(way, way)
    )
    cycles_s, headways_s = _cycles_s(line), _headways_s(line)
    single_headway_s = float(headways_s.mean(axis=0)[line.single].max(initial=0.0))
    return Terms(
        (meeting_s2 + following_s2) / 2,
        float(cycles_s.max(initial=0.0)),
        float(headways_s.max()),
        single_headway_s,
        _traits(line, cycles_s, single_headway_s),
    )


def _cycles_s(line: Line) -> Floats:
    """For each single-track section, the cycle of the stretch that it lies in."""
    cycles_s = np.zeros(line.single.sum())
    for out, back in product(*line.stairways):
        first, last = line.stretches(out.fits | back.fits[::-1])
        times_s = np.sum(conflicts.stretch_times_s(line, out, back), axis=0)
        cycles_s += out.share * back.share * np.repeat(times_s, last - first)
    return cycles_s


def _headways_s(line: Line) -> Floats:
    """For each direction, the worst block's headway in each section, in outbound order."""
    found = []
    for way in line.stairways:
        blocks_s = np.sum([each.share * conflicts.headway_s(each, each) for each in way], axis=0)
        found.append(np.maximum.reduceat(blocks_s, way[0].first_blocks[:-1]))
    return np.array([found[0], found[1][::-1]])


def _traits(line: Line, cycles_s: Floats, single_headway_s: float) -> Traits:
    if not len(cycles_s):
        return Traits(0.0, 0.0, 0.0, 0.0, 0.0)
    loops = line.railway.network.nodes[1:-1]
    outbound = line.stairways[0]
    shares, times_s = np.array([(each.share, each.running_s) for each in outbound]).T
    return Traits(
        1 - 1 / len(line.stretches(line.holds_all)[0]),
        float(1 - cycles_s.mean() / cycles_s.max()),
        sum(node.tracks not in (1, 2) for node in loops) / max(len(loops), 1),
        max(0.0, float(1 - 2 * single_headway_s / cycles_s.max())),
        float(np.sqrt(shares @ (times_s / (shares @ times_s) - 1) ** 2)),
    )
