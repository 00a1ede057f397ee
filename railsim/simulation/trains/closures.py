"""When a train may enter sections that are closed at times, and on which of their tracks.

It enters only if, unhindered, its tail will be out before a closure begins. Where it cannot stand
clear of such a section without entering the next, that one must be open for it too.
"""

import math
from typing import NamedTuple

from railsim.model.clock import clock
from railsim.model.errors import Fault, InputError
from railsim.model.units import DAY
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.train import Train

_LEAST_RETRY_S = 10.0
_MOMENT_S = 1e-3


class Opening(NamedTuple):
    from_s: float  # when the train may take its step: now, or later
    lanes: dict[int, tuple[Lane, ...]]  # if now: for each section of the step that has closures
    until_s: float  # when they change, as a closure of some tracks ends


class _Passage(NamedTuple):
    stage: int
    enters_s: float
    clears_s: float


def opening(train: Train, name: str, now: float) -> Opening | None:
    """The first time from now at which closures allow the next step; None if it meets none.

    Raises `InputError` if there is no such time.
    """
    profile = train.profile
    way, layout = profile.way, profile.layout
    closures = layout.works.closures
    closing = _closing(train)
    if not closing:
        return None
    time_s, last_try_s = now, math.inf
    while True:
        passages = _passages(train, closing, time_s, stopped=time_s > now)
        retry_s = time_s
        for stage, enters_s, clears_s in passages:
            section = way.stages[stage].section
            if reopens_s := layout.works.reopens_s(section, enters_s, clears_s):
                ahead_s = 0.0 if way.first[stage] <= train.at + 3 else enters_s - time_s
                least_s = min(time_s + _LEAST_RETRY_S, reopens_s)
                retry_s = max(retry_s, reopens_s - ahead_s, least_s)
        if retry_s == time_s:
            break
        if last_try_s == math.inf:
            dated = [c.until_s for rows in closures.values() for c in rows if not c.daily]
            last_try_s = max([retry_s, *dated]) + 2 * DAY
        if retry_s > last_try_s:
            raise InputError(_never_open(train, name, passages))
        time_s = retry_s
    lanes, changes_s = {}, math.inf
    for at, enters_s, clears_s in passages:
        closed, until_s = layout.works.closed(way.stages[at].section, enters_s, clears_s)
        changes_s = min(changes_s, until_s)
        lanes[at] = layout.open_lanes(way.stages[at], closed)
    return Opening(time_s, lanes, changes_s)


def too_early_s(train: Train, lanes: list[Lane], now: float) -> float:
    """By how much the next step, on these lanes, would enter a track before it has reopened.

    The tracks of the nodes are chosen after `opening`, and their limits can make a train faster.
    """
    way, layout, early_s = train.profile.way, train.profile.layout, 0.0
    closing, to = _closing(train) if way.slow_nodes else [], train.profile.step_end[train.at + 1]
    for at, enters_s, _ in _passages(train, closing, now, stopped=False) if closing else ():
        stage = way.stages[at]
        closed, until_s = layout.works.closed(stage.section, enters_s, enters_s + _MOMENT_S)
        if closed and way.first[at] <= to and lanes[at] not in layout.open_lanes(stage, closed):
            early_s = max(early_s, until_s - enters_s)
    return early_s


def _closing(train: Train) -> list[int]:
    """The sections ahead that have closures, if the next step enters one of them."""
    way, closures = train.profile.way, train.profile.layout.works.closures
    found = [s for s in way.works if way.first[s] > train.at and way.stages[s].section in closures]
    return found if found and way.first[found[0]] <= train.profile.step_end[train.at + 1] else []


def _passages(train: Train, closing: list[int], now: float, *, stopped: bool) -> list[_Passage]:
    """Run a double of the train until it could stand clear of all such sections it has entered."""
    ahead, profile = train.double(), train.profile
    first = profile.way.first
    if stopped and not ahead.halting:
        ahead.halt()
    enters_s: dict[int, float] = {}
    while True:
        to = profile.step_end[ahead.at + 1]
        leg_s, leg = ahead.prospect(now)
        for stage in closing:
            if ahead.at < first[stage] <= to:
                enters_s[stage] = leg_s + leg.reach_s[first[stage] - 1]
        ahead.proceed(now, to)
        if ahead.arrived or profile.rear[to] >= first[max(enters_s) + 1]:
            break
        now = ahead.ask_s
    found = []
    stand_s, released = leg_s + leg.stand_s[to], ahead.released
    for stage, time_s in enters_s.items():
        last = first[stage + 1] - 1
        while last >= ahead.released and not ahead.arrived:
            ahead.proceed(ahead.ask_s, profile.step_end[ahead.at + 1])
        # It may stop where it stands clear, or run on.
        clears_s = ahead.cleared[last] if last < released else max(stand_s, ahead.cleared[last])
        found.append(_Passage(stage, time_s, clears_s))
    return found


def _never_open(train: Train, name: str, passages: list[_Passage]) -> Fault:
    way, closures = train.profile.way, train.profile.layout.works.closures
    listed = [
        f"{each.start}-{each.end} from {clock(each.from_s % DAY)} to {clock(each.until_s % DAY)}"
        for passage in passages
        for each in closures[way.stages[passage.stage].section]
        if each.daily
    ]
    start, end = way.route[passages[0].stage // 2], way.route[passages[-1].stage // 2 + 1]
    minutes = (passages[-1].clears_s - passages[0].enters_s) / 60
    nowhere = ", with no place between where it can wait clear of them" * (len(passages) > 1)
    return Fault(
        f"The daily closures of {' and of '.join(listed)} never leave the line open for the "
        f"{minutes:.0f} min that train {name!r} needs from {start} to {end}{nowhere}",
        "Shorten a closure, or give it a day.",
        "closures",
    )
