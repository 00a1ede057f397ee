"""From recorded days to a railway that is as late."""

from dataclasses import dataclass, replace

import numpy as np

from railsim.model.disturbance import Delay
from railsim.model.path import Flags, Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import MINUTE
from railsim.studies.calibration.least_times import (
    Dwell,
    Speed,
    fit_dwells,
    fit_speeds,
    with_dwells,
    with_limits,
)
from railsim.studies.calibration.level import own_share
from railsim.studies.calibration.losses import Losses, find_losses
from railsim.studies.calibration.primary import PrimaryFit, as_distribution, scaled
from railsim.studies.calibration.simulating import Simulator
from railsim.studies.calibration.stretches import Stretches, find_stretches
from railsim.studies.calibration.visits import Days, Visits

BAD_TIMES_MEDIAN, BAD_DEVIATIONS = 1.5, 3.0
"""Assumed: a bad day's mean lateness exceeds both so many medians and the median by so many
standard deviations, which are estimated from the median deviation."""

_MEDIAN_DEVIATIONS_IN_SD = 1.4826


@dataclass(frozen=True)
class Fit:
    stretches: Stretches
    dwells: list[Dwell]
    speeds: list[Speed]
    losses: Losses
    primary_s: Floats  # the mean of each stretch on normal days, before `own_share`
    bad: Flags  # of each day
    delays: list[Delay]  # of the recorded types of train
    train_types: list[str]
    own_share: float  # the factor with which the delays found are drawn


def fit(railway: Railway, simulator: Simulator, days: Days, events: Ints, distribution: str) -> Fit:
    """Fit least times and primary delays to the days, whose lateness is judged at `events`."""
    visits = simulator.visits
    stretches = find_stretches(visits, days)
    dwells = fit_dwells(railway, visits, stretches, days)
    railway = with_dwells(railway, visits, dwells)
    speeds = fit_speeds(railway, visits, stretches, days)
    railway = with_limits(railway, {speed.place: speed.limit_ms for speed in speeds})
    losses = find_losses(railway, visits, stretches, days)
    bad = bad_days(visits, days, events)
    primary = PrimaryFit(visits, stretches, losses, bad)
    recorded = np.unique(visits.train[np.flatnonzero(~np.isnan(days.times_s).all(0)) // 2])
    types = sorted({visits.orders[train].train_type.name for train in recorded})
    delays = [
        replace(delay, train_type=name)
        for delay in primary.delays
        for name in types
        if delay.train_type in (None, name)
    ]
    kept = kept_delays(railway, types)
    railway = replace(railway, delays=kept, bad_day_probability=float(bad.mean()))
    share = own_share(railway, delays, simulator, days, events)
    delays = [as_distribution(scaled(delay, share), distribution) for delay in delays]
    delays = [delay for delay in delays if delay.mean_s]
    return Fit(stretches, dwells, speeds, losses, primary.mean_s, bad, delays, types, share)


def bad_days(visits: Visits, days: Days, events: Ints) -> Flags:
    late_s = days.lateness_s(visits, events)
    counts = (~np.isnan(late_s)).sum(1)
    means_s = np.nansum(late_s, axis=1, dtype=float) / np.maximum(counts, 1)
    whole = counts >= np.median(counts) / 4  # a few trains do not make a day
    usual_s = np.median(means_s[whole])
    sd_s = _MEDIAN_DEVIATIONS_IN_SD * np.median(abs(means_s[whole] - usual_s))
    limit_s = max(BAD_TIMES_MEDIAN * usual_s, usual_s + max(BAD_DEVIATIONS * sd_s, MINUTE))
    bad: Flags = whole & (means_s > limit_s)
    return bad


def kept_delays(railway: Railway, recorded_types: list[str]) -> tuple[Delay, ...]:
    """Return the scenario's own delays for the types of train that have no records."""
    types = {train.name: train.train_type for train in railway.timetable}
    return tuple(
        replace(delay, train_type=other.name)
        for delay in railway.delays
        for other in railway.train_types
        if other.name not in recorded_types
        and delay.train_type in (None, other.name)
        and types.get(delay.train or "", other.name) == other.name
    )
