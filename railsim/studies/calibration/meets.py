"""What a train loses at a booked meet, against how much later the opposing train is."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from railsim.model.network import Network
from railsim.model.path import Floats, Ints
from railsim.model.units import MINUTE
from railsim.studies.calibration.holds import NOISE_S
from railsim.studies.calibration.visits import Days, Visits, groups
from railsim.studies.statistics import ratio

BANDS_MIN = ((-2, 2), (2, 5), (5, 15), (15, math.inf))
NEARLY_S = 1 * MINUTE
"""Assumed: opposing trains that are booked this close together at a loop are booked to meet."""


class Meets(NamedTuple):
    """The visits of booked meets. Each meet is listed twice, once for each of its trains."""

    own: Ints
    other: Ints
    own_before: Ints  # the last with a booked departure that the records have
    other_before: Ints


def booked_meets(network: Network, visits: Visits, alone_s: Floats, days: Days) -> Meets:
    timed = ~np.isnan(visits.booked_s + np.fmax.reduce(days.times_s, axis=0))[1::2]
    before = np.roll(np.maximum.accumulate(np.where(timed, np.arange(len(visits)), 0)), 1)
    usable = timed & visits.loop & timed[before] & (visits.train[before] == visits.train)
    candidates, pairs = np.flatnonzero(usable & ~visits.first), [np.empty((2, 0), int)]
    for node, at in groups(visits.node[candidates]).items():
        here = candidates[at]
        onward = [(visits.names[node], visits.names[n]) for n in visits.next_node[here]]
        single = np.array([network.sections[network.section_index[s]].tracks == 1 for s in onward])
        opposing = (visits.next_node[here, None] == visits.came_from[here]) & single[:, None]
        waits = alone_s[2 * here] <= alone_s[2 * here + 1, None] + NEARLY_S
        pairs.append(here[np.array(np.nonzero(opposing & waits & waits.T))])
    own, other = np.concatenate(pairs, axis=1)
    return Meets(own, other, before[own], before[other])


def meet_table(visits: Visits, meets: Meets, sources: Mapping[str, Days]) -> pd.DataFrame:
    rows = [[name, *row] for name, days in sources.items() for row in _curve(visits, meets, days)]
    columns = ["source", "later_from_min", "later_to_min", "meets", "days"]
    columns += ["lost_s", "lost_low_s", "lost_high_s", "moved_pct", "restart_s"]
    return pd.DataFrame(rows, columns=columns)


def _curve(visits: Visits, meets: Meets, days: Days) -> Iterator[list[float]]:
    """Yield a row for each band. A loss counts from leaving the station before to leaving."""

    def late_s(at: Ints) -> Floats:
        found: Floats = days.times_s[:, 2 * at + 1] - visits.booked_s[2 * at + 1]
        return found

    later_s = late_s(meets.other_before) - late_s(meets.own_before)
    lost_s = late_s(meets.own) - late_s(meets.own_before)
    after_s = days.times_s[:, 2 * meets.own + 1] - days.times_s[:, 2 * meets.other]
    weights = days.weights
    for low_min, high_min in BANDS_MIN:
        cases = (later_s > low_min * MINUTE) & (later_s <= high_min * MINUTE) & ~np.isnan(lost_s)
        if cases.any():
            lost = ratio(np.where(cases, lost_s, 0).sum(1) * weights, cases.sum(1) * weights)
            known_s = after_s[cases & ~np.isnan(after_s)]
            kept_s = known_s[known_s >= -NOISE_S]
            moved_pct = 100 * (1 - len(kept_s) / len(known_s)) if len(known_s) else math.nan
            restart_s = float(np.median(kept_s)) if len(kept_s) else math.nan
            band = low_min, high_min if high_min < math.inf else math.nan
            yield [*band, cases.sum(), lost.n, *lost[:3], moved_pct, restart_s]
