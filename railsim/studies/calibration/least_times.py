"""How fast late trains really are: least dwells, and a speed for each section and direction."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.model.network import Network, SpeedLimit
from railsim.model.path import Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import KMH
from railsim.studies.calibration.stretches import Stretches
from railsim.studies.calibration.visits import Days, Place, Visits, groups

QUICK = 0.2
"""The quantile of the recorded times that counts as the least. Lower ones are mostly noise."""

FEWEST = 5  # recorded times from which a least time is fitted
_SLOWEST_MS = 5 * KMH
_ROUNDS = 12
_CLOSE_S = 1.0


class Dwell(NamedTuple):
    place: Place
    visits: Ints
    records: int
    before_s: float
    fitted_s: float


class Speed(NamedTuple):
    place: Place
    records: int
    limit_ms: float  # infinite where the scenario's trains are not too fast
    before_s: float  # the mean least time on the section, of the trains of the timetable
    fitted_s: float
    too_slow_s: float  # by how much most recorded trains beat the fitted time


def fit_dwells(railway: Railway, visits: Visits, stretches: Stretches, days: Days) -> list[Dwell]:
    """Return the least dwell at each place, from the trains too late to wait for their time.

    Stops that have a least dwell of their own are fitted apart from those with another.
    """
    least_s, found = visits.least_s(railway), []
    own_s = np.full(len(visits), -1.0)
    for order, first in zip(visits.orders, visits.first_of, strict=True):
        for index, call in order.calls:
            own_s[first + index] = -1.0 if call.min_dwell_s is None else call.min_dwell_s
    for number, at in groups(stretches.place).items():
        if visits.places[number].kind != "dwell":
            continue
        stops = stretches.end[at] // 2
        for same in groups(own_s[stops].astype(int)).values():
            events = 2 * stops[same] + 1
            arrival_s = days.times_s[:, events - 1]
            dwell_s = days.times_s[:, events] - arrival_s
            hurried = ~(arrival_s + least_s[events] < visits.booked_s[events])
            sample = dwell_s[hurried & ~np.isnan(dwell_s)]
            if len(sample) >= FEWEST:
                quick_s = min(np.quantile(sample, QUICK), np.nanquantile(dwell_s, QUICK))
                times_s = float(least_s[events].mean()), max(round(float(quick_s)), 0)
                found.append(Dwell(visits.places[number], stops[same], len(sample), *times_s))
    return found


def with_dwells(railway: Railway, visits: Visits, dwells: list[Dwell]) -> Railway:
    fitted = {visit: dwell.fitted_s for dwell in dwells for visit in dwell.visits.tolist()}
    timetable = []
    for train, order, first in zip(railway.timetable, visits.orders, visits.first_of, strict=True):
        calls = (
            replace(call, min_dwell_s=fitted.get(first + index, call.min_dwell_s))
            for index, call in order.calls
        )
        timetable.append(replace(train, calls=tuple(calls)))
    return replace(railway, timetable=tuple(timetable))


def fit_speeds(railway: Railway, visits: Visits, stretches: Stretches, days: Days) -> list[Speed]:
    """Return the speed limits, by section, direction and type, that give the least times.

    A stretch of several sections is shared among them by their running times. The pace of all is
    corrected together, as a train carries its speed from one into the next.
    """
    before_s = visits.least_s(railway)
    samples = _Samples(railway, visits, stretches, days, before_s)
    network, places = railway.network, [visits.places[number] for number in samples.covering]
    sections = [network.sections[network.section_index[p.node, p.next_node]] for p in places]
    length_m = np.array([section.length_m for section in sections])
    tops_ms = [
        min(s.path_from(p.node, p.train_type).speed_ms.max(), _top_ms(railway, p))
        for s, p in zip(sections, places, strict=True)
    ]
    fastest = pace = 1 / np.array(tops_ms)
    least_s, limits_ms = before_s, np.full(len(places), math.inf)
    for _ in range(_ROUNDS):
        short_s = samples.shortfall_s(least_s, QUICK)
        short_s[np.where(pace > fastest, abs(short_s), short_s) < _CLOSE_S] = 0
        if not short_s.any():
            break
        pace = np.clip(pace + short_s / length_m, fastest, np.maximum(1 / _SLOWEST_MS, fastest))
        limits_ms = np.where(pace > fastest, np.round(1 / pace / KMH, 1) * KMH, math.inf)
        least_s = visits.least_s(with_limits(railway, dict(zip(places, limits_ms, strict=True))))
    too_slow_s, found = np.maximum(-samples.shortfall_s(least_s, 0.5), 0), []
    for at, number in enumerate(samples.covering):
        events = samples.run_place == number
        times_s = before_s[events].mean(), least_s[events].mean(), too_slow_s[at]
        found.append(Speed(places[at], samples.records[number], limits_ms[at], *times_s))
    return found


def with_limits(railway: Railway, limits_ms: dict[Place, float]) -> Railway:
    network, sections = railway.network, list(railway.network.sections)
    for place, limit_ms in limits_ms.items():
        if limit_ms < math.inf:
            at = network.section_index[place.node, place.next_node]
            limit = SpeedLimit(place.node, float(limit_ms), place.train_type)
            sections[at] = replace(sections[at], limits=(*sections[at].limits, limit))
    return replace(railway, network=Network(network.nodes, tuple(sections)))


def _top_ms(railway: Railway, place: Place) -> float:
    return railway.train_type(place.train_type).top_speed_ms


class _Samples:
    """The recorded times of the stretches that cover each section."""

    def __init__(
        self, railway: Railway, visits: Visits, stretches: Stretches, days: Days, least_s: Floats
    ) -> None:
        self._stretches = stretches
        start_s = stretches.start_s(days, visits)
        self._taken_s = days.times_s[:, stretches.end] - start_s
        self._taken_s[:, stretches.opens] = np.nan
        due_s = visits.alone_s(railway)[stretches.end]
        self._hurried = start_s + stretches.total(least_s) >= due_s
        self.run_place = np.full(len(least_s), -1)  # by event: the section that leads to it
        arrivals = 2 * np.flatnonzero(~visits.first)
        self.run_place[arrivals] = visits.place[arrivals + ~visits.stop[arrivals // 2]]
        at = stretches.end.searchsorted(arrivals).clip(max=len(stretches.end) - 1)
        inside = (stretches.start[at] < arrivals) & (arrivals <= stretches.end[at])
        arrivals, at = arrivals[inside], at[inside]
        share = least_s[arrivals] / stretches.total(least_s * (self.run_place >= 0))[at]
        self.covering: dict[int, tuple[Ints, Floats]] = {}
        self.records: dict[int, int] = {}
        for number, own in groups(self.run_place[arrivals]).items():
            self.records[number] = int((~np.isnan(self._taken_s[:, at[own]])).sum())
            if self.records[number] >= FEWEST:
                self.covering[number] = at[own], share[own]

    def shortfall_s(self, least_s: Floats, quantile: float) -> Floats:
        """Return for each section a quantile of the recorded times less the least ones.

        Trains with time in hand may dawdle, so the late ones decide if they are the quicker.
        """
        total_s, found = self._stretches.total(least_s), []
        for at, share in self.covering.values():
            over_s = (self._taken_s[:, at] - total_s[at]) * share
            known = ~np.isnan(over_s)
            samples = over_s[known], over_s[known & self._hurried[:, at]]
            found.append(min(np.quantile(s, quantile) for s in samples if len(s) >= FEWEST))
        return np.array(found)
