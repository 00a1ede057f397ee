"""railsim's own delay formula: the conflicts of pairs of trains, raised by queueing.

docs/models/delay-formulas.md derives it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from railsim.analytic.delay import conflicts
from railsim.analytic.delay.line import Line
from railsim.model.path import Floats
from railsim.model.units import DAY


class Constants(NamedTuple):
    knock_on: float  # a
    in_fleets: float  # b
    by_priority: float  # c
    unevenness: float  # d
    fleet_gain: float  # e
    overtaking: float  # f


FITTED = Constants(1.15, 1.89, 0.39, 2.3, 0.22, 0.3)
"""By `python benchmarks/delay.py --fit`, on synthetic lines."""


@dataclass(frozen=True)
class Terms:
    """All that the formula needs to know of a line. Each is a mean over the classes."""

    conflict_s2: float  # C
    following_s2: float  # the part of it that trains of one direction cause
    cycle_s: float  # one train each way over the worst stretch; 0 without single track
    headway_s: float  # of trains that follow each other, in the worst block
    single_headway_s: float  # the same on single track
    unevenness: float  # U: 1 - the mean cycle / the longest
    ranked: float  # P: the share of pairs of trains that differ in priority
    classes: int

    @property
    def capacity_day(self) -> float:
        """Return the trains a day each way that fit if they alternate on single track."""
        return DAY / max(self.cycle_s, self.headway_s)

    @property
    def fleeting(self) -> float:
        """Return F, the share of the cycle that trains save by following each other."""
        return max(0.0, 1 - 2 * self.single_headway_s / self.cycle_s) if self.cycle_s else 0.0

    def delay_s(self, trains_day: float, constants: Constants = FITTED) -> float:
        """A train's mean delay; NaN at or past the formula's capacity."""
        a, b, c, d, e, f = constants
        flow, fleeting = trains_day / DAY, self.fleeting
        load = flow * self.cycle_s * (1 - c * self.ranked * fleeting)
        block_load = flow * self.headway_s * (1 + f * self.ranked)
        spare = 1 - load * (1 - e * fleeting)
        if spare <= 0 or block_load >= 1:
            return math.nan
        worst_s2 = min(self.cycle_s**2 / 4, self.conflict_s2)
        knock_on = a * load + b * fleeting
        elsewhere_s2 = (self.conflict_s2 - worst_s2) * knock_on * math.exp(-d * self.unevenness)
        single_s2 = load * (worst_s2 / spare + elsewhere_s2)
        block_s2 = max(self.headway_s**2 / 2, self.following_s2) * block_load / (1 - block_load)
        return flow * (self.conflict_s2 + max(single_s2, block_s2))


def doubt(found: Terms, load: float, omissions: Sequence[str]) -> str | None:
    """Why the formula cannot be trusted at this share of the saturation flow, if it cannot.

    The limits are where its errors passed 30 % on the lines that it is fitted to.
    """
    if omissions:
        return "it leaves out a part of this line's layout"
    most, where = 0.7, "it is not fitted"
    if found.classes > 1:
        most = 0.5 if found.cycle_s else 0.3
        where = "with several classes of train it can be off by a third or more"
    return f"{where} above {100 * most:.0f} % of saturation" if round(load, 2) > most else None


def terms(line: Line, weight: float) -> Terms:
    """Return the formula's terms for a line. `weight` is that of `conflicts.meeting_s2`."""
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
    return Terms(
        (meeting_s2 + following_s2) / 2,
        following_s2 / 2,
        float(cycles_s.max(initial=0.0)),
        float(headways_s.max()),
        float(headways_s.mean(axis=0)[line.single].max(initial=0.0)),
        float(1 - cycles_s.mean() / cycles_s.max()) if len(cycles_s) else 0.0,
        sum(a.share * b.share for a, b in product(outbound, inbound) if a.priority != b.priority),
        len(outbound),
    )


def _cycles_s(line: Line) -> Floats:
    """For each single-track section, the cycle of the stretch that it lies in."""
    cycles_s = np.zeros(line.single.sum())
    for out, back in product(*line.stairways):
        first, last = line.stretches(conflicts.meeting_nodes(out, back))
        times_s = np.sum(conflicts.stretch_times_s(line, out, back), axis=0)
        cycles_s += out.share * back.share * np.repeat(times_s, last - first)
    return cycles_s


def _headways_s(line: Line) -> Floats:
    """For each direction, the worst block's headway in each section, in outbound order.

    Several tracks share the trains of a direction, and a middle track counts half.
    """
    found = []
    for way in line.stairways:
        blocks_s = np.sum([each.share * conflicts.headway_s(each, each) for each in way], axis=0)
        blocks_s = blocks_s / np.maximum(way[0].block_tracks / 2, 1.0)
        found.append(np.maximum.reduceat(blocks_s, way[0].first_blocks[:-1]))
    return np.array([found[0], found[1][::-1]])
