"""A leg over sections that are closed or slowed at times. The driver knows of all works."""

import math
from typing import NamedTuple

from railsim.simulation.trains.legs import Leg, Limits
from railsim.simulation.trains.lost_time import Loss
from railsim.simulation.trains.run_profile import RunProfile

_LATE_S = 0.05  # more than the error in meeting a booked time


class Start(NamedTuple):
    """Where and when a leg begins."""

    element: int
    x_m: float
    v_ms: float
    time_s: float
    lost: tuple[Loss, ...] = ()
    early: tuple[int, ...] = ()  # the timed points to which it runs flat out


class _Attempt(NamedTuple):
    shut_out: int  # the sections on which it would be while they are closed
    arrival_s: float
    leg: Leg
    slow: Limits


def leg_through_works(
    profile: RunProfile, start: Start, ready_s: float, limits: Limits, slow: Limits
) -> tuple[Leg, Limits]:
    """The leg, and the slow orders that bind on it. `slow` has those of the leg before.

    A train spends its slack only if that does not take it into works that would make it late.
    """
    way = profile.way
    entered = frozenset(order for order in slow if way.end_m[way.first[order[0]] - 1] < start.x_m)
    best = _attempt(profile, start, ready_s, limits, entered)
    due_s = ready_s + profile.due_s.get(best.leg.end, math.inf)
    if due_s < math.inf and (best.shut_out or (best.slow and best.arrival_s > due_s + _LATE_S)):
        start = start._replace(early=(*start.early, best.leg.end))
        hurried = _attempt(profile, start, ready_s, limits, entered)
        sooner = not hurried.shut_out and hurried.arrival_s < best.arrival_s
        if hurried.shut_out < best.shut_out or sooner:
            best = hurried
    return best.leg, best.slow


def _attempt(
    profile: RunProfile, start: Start, ready_s: float, limits: Limits, slow: Limits
) -> _Attempt:
    """Add slow orders until the leg meets no further one: running slower, it may run into more."""
    way, works, legs = profile.way, profile.layout.works, profile.legs
    element, x_m, v_ms, time_s, lost, early = start
    speeds = {stage: speed_ms for stage, speed_ms, _ in slow}
    while True:
        if v_ms == 0 and not (profile.calls or lost):
            leg = legs.from_rest(element, None, limits | slow, keep=not (limits or slow))
        else:
            leg = legs.leg(element, x_m, v_ms, time_s - ready_s, limits | slow, lost, early)
        arrival_s = time_s + leg.reach_s[leg.end]
        shut_out, before = 0, slow
        for stage in way.works:
            first, last = way.first[stage], way.first[stage + 1] - 1
            if last <= leg.end and way.end_m[last] > x_m:
                section = way.stages[stage].section
                enters_s = time_s + leg.reach_s[first - 1]
                clears_s = min(time_s + leg.clear_s[last], arrival_s)
                speed_ms = works.speed_ms(section, enters_s, clears_s)
                if speed_ms < speeds.get(stage, math.inf):
                    speeds[stage], length_m = speed_ms, way.end_m[last] - way.end_m[first - 1]
                    slow = frozenset(o for o in slow if o[0] != stage) | {
                        (stage, speed_ms, length_m)
                    }
                shut_out += bool(works.reopens_s(section, enters_s, clears_s))
        if slow is before:
            return _Attempt(shut_out, arrival_s, leg, slow)
