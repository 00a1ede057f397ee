"""Which slow orders a train meets, and when a leg that is timed for some of them may leave."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from railsim.simulation.track.works import Works, spells
from railsim.simulation.trains.legs import Limits
from railsim.simulation.trains.unhindered import Alone

_ROUNDING_S = 1.0
_DOUBT_S = 30.0  # a train that barely meets a slow order would miss it by not braking for it
_TRIES = 60  # departures over a span of time, to find the slow orders that can bind together


class Zone(NamedTuple):
    """A leg's passage over a section that has slow orders. Times count from its departure."""

    section: int
    speed_ms: float  # of the order for which the leg is timed; infinite for none
    enters_s: float
    clears_s: float
    fastest_s: float  # what the section takes without a slow order


def slow_stages(alone: Alone) -> list[int]:
    """Return the stages of a train's way that are ever under a slow order."""
    way, orders = alone.profile.way, alone.profile.layout.works.slow_orders
    return [at for at in way.works if way.stages[at].section in orders]


def fastest_s(alone: Alone, stage: int) -> float:
    """Return about the least time for which a train is on a section."""
    nodes, stops = alone.profile.way.nodes, alone.profile.stops
    start, end = nodes[stage // 2 : stage // 2 + 2].tolist()
    dwell_s = stops[start].least_dwell_s if start in stops else 0.0
    return float(alone.flat_out_s[end] - alone.flat_out_s[start] - dwell_s)


def orders_met(alone: Alone, enters_s: Callable[[int, float], float]) -> Limits:
    """Return the slow orders that bind a train.

    `enters_s` gives the time at which it enters a stage, from the time lost under earlier orders.
    """
    way, works, lost_s, met = alone.profile.way, alone.profile.layout.works, 0.0, []
    for at in slow_stages(alone):
        from_s, lasts_s = enters_s(at, lost_s), fastest_s(alone, at)
        speed_ms = works.speed_ms(way.stages[at].section, from_s, from_s + lasts_s)
        if speed_ms < math.inf:
            length_m = way.end_m[way.first[at + 1] - 1] - way.end_m[way.first[at] - 1]
            lost_s += max(length_m / speed_ms - lasts_s, 0.0)
            met.append((at, speed_ms, length_m))
    return frozenset(met)


def possible_orders(alone: Alone, from_s: float, to_s: float) -> list[Limits]:
    """Return each set of slow orders that a train may meet if it starts in a span of time."""
    leaves_s = np.fmax(alone.reached, alone.left)[alone.profile.way.nodes].tolist()

    def met(start_s: float) -> Limits:
        return orders_met(alone, lambda at, lost_s: start_s + leaves_s[at // 2] + lost_s)

    tries = _TRIES if slow_stages(alone) else 1
    return list(dict.fromkeys(met(from_s + (to_s - from_s) * n / tries) for n in range(tries)))


def departures(works: Works, zones: Iterable[Zone], start: int, length: int) -> int:
    """Return the seconds at which a leg meets just the slow orders for which it is timed.

    Bit i of the result stands for the second `start + i`.
    """

    def seconds(from_s: float, to_s: float) -> int:
        first, end = max(math.ceil(from_s) - start, 0), min(math.floor(to_s) + 1 - start, length)
        return (1 << end - first) - 1 << first if first < end else 0

    allowed = always = (1 << length) - 1
    for section, speed_ms, enters_s, clears_s, least_s in zones:
        meets = always if speed_ms == math.inf else 0
        for order in works.slow_orders[section]:
            for from_s, to_s in spells(order, start - _DOUBT_S, start + length + clears_s):
                if order.speed_ms == speed_ms:
                    soonest_s = from_s - enters_s - max(least_s - _DOUBT_S, 0.0)
                    meets |= seconds(soonest_s, to_s - enters_s - _ROUNDING_S)
                elif order.speed_ms and order.speed_ms < speed_ms:
                    barred = seconds(from_s - clears_s - _ROUNDING_S, to_s - enters_s + _ROUNDING_S)
                    allowed &= ~barred
        allowed &= meets
    return allowed
