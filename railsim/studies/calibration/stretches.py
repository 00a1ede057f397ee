"""Each train's run, cut at the events that the records usually have."""

from dataclasses import dataclass

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.studies.calibration.visits import Days, Times, Visits

SELDOM = 1 / 3
"""A place that is recorded less than this share as often as most is passed over."""


@dataclass(frozen=True)
class Stretches:
    """Parts of runs, each from one recorded event to the next, or from the booked start.

    What is lost on a stretch is put down to its last step, where no slack can make up for it.
    """

    start: Ints  # the event before; for a train's first stretch, its first event
    end: Ints
    place: Ints
    opens: Ints  # the indices of those that are the first of their train

    def start_s(self, days: Days, visits: Visits) -> Times:
        times_s = days.times_s[:, self.start]
        times_s[:, self.opens] = visits.booked_s[self.start[self.opens] + 1]
        return times_s

    def total(self, by_event: Floats) -> Floats:
        """Return for each stretch the sum over its steps."""
        sums = np.cumsum(by_event)
        found: Floats = sums[self.end] - sums[self.start]
        return found


def find_stretches(visits: Visits, days: Days) -> Stretches:
    seen, events = ~np.isnan(days.times_s), np.flatnonzero(visits.place >= 0)
    train = visits.train.repeat(2)
    runs = np.logical_or.reduceat(seen, 2 * visits.first_of, axis=1).sum(0)
    chances = np.bincount(visits.place[events], runs[train[events]])
    share = np.bincount(visits.place[events], seen.sum(0)[events]) / np.maximum(chances, 1)
    usual = share >= SELDOM * (np.median(share[share > 0]) if share.any() else 1)
    end = events[usual[visits.place[events]]]
    opens = np.flatnonzero(np.diff(train[end], prepend=-1))
    start, place = np.roll(end, 1), visits.place[end]
    start[opens] = 2 * visits.first_of[train[end[opens]]]
    place[opens] = visits.place[start[opens] + 1]
    return Stretches(start, end, place, opens)
