"""The time that each recorded train lost on each stretch, and bounds on its own part in that."""

from typing import NamedTuple

import numpy as np

from railsim.model.path import Floats
from railsim.model.railway import Railway
from railsim.studies.calibration.holds import APPROACH_S, find_holds
from railsim.studies.calibration.stretches import Stretches
from railsim.studies.calibration.visits import Days, Times, Visits


class Losses(NamedTuple):
    """Time lost, with a row for each day and a column for each stretch. NaN was not recorded.

    The primary delay lies between `low_s` and `high_s`, which are equal where nothing held it.
    """

    lost_s: Times  # beyond the time of a train that nothing disturbs from the stretch's start on
    low_s: Times
    high_s: Times
    made_up_s: Times  # the lateness that such a train makes up
    restart_s: float  # as in `Holds`


def find_losses(railway: Railway, visits: Visits, stretches: Stretches, days: Days) -> Losses:
    """Return the losses against the fitted least times of `railway`. Early counts as on time."""
    least_s, alone_s = visits.least_s(railway), visits.alone_s(railway)
    start, end = stretches.start, stretches.end
    late_s = np.maximum(stretches.start_s(days, visits) - alone_s[start].astype(np.float32), 0)
    slack_s = (alone_s[end] - alone_s[start] - stretches.total(least_s)).astype(np.float32)
    made_up_s = np.minimum(late_s * _share_to_make_up(visits, stretches, alone_s), slack_s)
    lost_s = np.maximum(days.times_s[:, end] - alone_s[end].astype(np.float32), 0)
    lost_s -= late_s - made_up_s
    first_s = lost_s[:, stretches.opens]  # drawn at the entry, so it has the slack to outlast
    lost_s[:, stretches.opens] += (first_s > 1) * slack_s[stretches.opens]
    holds = find_holds(railway, visits, stretches, days, least_s, alone_s)
    edges = np.column_stack([start + 1, end + 1]).ravel()
    margin_s = np.fmax.reduceat(holds.margin_s, edges, axis=1)[:, ::2]
    at_least_s = np.fmin.reduceat(holds.at_least_s, edges, axis=1)[:, ::2]
    slowed = ~np.isnan(holds.margin_s[:, start]) & ~visits.stop[start // 2] & (lost_s < APPROACH_S)
    margin_s = np.where(slowed, np.fmax(margin_s, APPROACH_S - lost_s), margin_s)
    held = ~np.isnan(margin_s)
    low_s = np.where(at_least_s > 0, np.minimum(at_least_s, lost_s), np.float32(-np.inf))
    low_s, high_s = np.where(held, low_s, lost_s), np.where(held, lost_s + margin_s, lost_s)
    return Losses(lost_s, low_s, high_s, made_up_s, holds.restart_s)


def _share_to_make_up(visits: Visits, stretches: Stretches, alone_s: Floats) -> Times:
    """Return the share of its lateness that a train tries to make up on each stretch.

    It aims to be on time at its next booked time or stop, which may lie beyond the stretch.
    """
    aims = np.flatnonzero(~np.isnan(visits.booked_s) | visits.stop.repeat(2))
    aim, start_s = aims[aims.searchsorted(stretches.end)], alone_s[stretches.start]
    share = (alone_s[stretches.end] - start_s) / np.maximum(alone_s[aim] - start_s, 1e-9)
    return np.where(aim == stretches.end, 1, share).astype(np.float32)
