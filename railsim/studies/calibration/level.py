"""The last step of the fit: a factor on all delays that makes the simulation as late as the days.

Errors of recording, and waits that the records do not show, pass for primary delay and make the
delays found too long. On a crowded line, waits hide primary delay and make them too short.
"""

import math
from dataclasses import replace

import numpy as np

from railsim.model.disturbance import Delay
from railsim.model.path import Flags, Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import MINUTE
from railsim.studies.calibration.comparison import weights_like
from railsim.studies.calibration.primary import scaled
from railsim.studies.calibration.simulating import Simulator
from railsim.studies.calibration.visits import Days, Times

COUNTED_UP_TO_S = 15 * MINUTE
"""No lateness counts for more, so that a few incidents do not set the level."""

USUAL_ERROR = 0.1
"""Assumed: the delays found are typically this much in error."""

MOST_SHARE = 1.25
"""Assumed: if the delays must be longer still, the scenario lacks some cause of waiting."""

_ROUNDS = 4
_CLOSE = 0.05  # a smaller step is taken without trying it


def own_share(
    railway: Railway, delays: list[Delay], simulator: Simulator, days: Days, events: Ints
) -> float:
    """Return the factor on the delays at which the mean lateness is that of the recorded days.

    It is found by the secant method. A short simulation of a few trains is itself in error, so the
    result is the geometric mean of that factor and 1, each weighted by its precision.
    Longer delays could draw waiting a second time, so a factor above 1 first loses two standard
    errors: only what chance cannot explain is added.
    """
    visits, bad = simulator.visits, simulator.bad_days(railway)
    late_s = np.minimum(days.lateness_s(visits, events), COUNTED_UP_TO_S)
    wanted_s, records = float(np.nanmean(late_s, dtype=float)), (~np.isnan(late_s)).sum()
    share, before, error = 1.0, (0.0, 0.0), 0.0
    for _ in range(_ROUNDS if delays else 0):
        trial = (*railway.delays, *(scaled(delay, share) for delay in delays))
        simulated = simulator.days(replace(railway, delays=trial))
        found_s = np.minimum(simulated.lateness_s(visits, events), COUNTED_UP_TO_S)
        weights = weights_like(late_s, found_s, simulated.weights) / records
        mean_s = float(np.nansum(found_s * weights))
        slope_s = (mean_s - before[1]) / (share - before[0])
        if slope_s <= 0:
            break
        before = share, mean_s
        error = _standard_error_s(found_s, weights, bad) / (slope_s * share) if share else 0.0
        share = min(max(share + (wanted_s - mean_s) / slope_s, 0.0), MOST_SHARE)
        if abs(share - before[0]) < _CLOSE:
            break
    if share > 1:
        share = max(share * (1 - 2 * error), 1.0)
    return round(math.pow(share, 1 / (1 + (error / USUAL_ERROR) ** 2)), 3)


def _standard_error_s(late_s: Times, weights: Floats, bad: Flags) -> float:
    """Return the error of the weighted mean, from how the days of each kind differ."""
    variance = 0.0
    for kind in (bad, ~bad):
        own_s, seen = late_s[kind], (~np.isnan(late_s[kind])).sum(0)
        usual_s = np.nansum(own_s, axis=0) / np.maximum(seen, 1)
        variance += float((np.nansum((own_s - usual_s) * weights[kind], axis=1) ** 2).sum())
    return math.sqrt(variance)
