"""Recorded times that cannot be right. A long delay is no outlier if later times bear it out."""

import numpy as np

from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import HOUR
from railsim.studies.calibration.visits import Times, Visits

TOO_SOON_S = 120.0
"""Assumed: a time is wrong if it is this much sooner than twice the train's speed allows."""

UNCONFIRMED_S = 1 * HOUR
"""Assumed: a run that loses more than this at its last recorded node was recorded wrongly."""

_NEIGHBOURS = 4  # on each side: the times against which one of two is found to be the wrong one


def outliers(times_s: Times, visits: Visits, least_s: Floats, due_s: Floats) -> Flags:
    """Return which of the times are wrong."""
    wrong, soonest_s = np.zeros(times_s.shape, bool), np.cumsum(least_s) / 2
    train = visits.train.repeat(2)
    for day, day_s in enumerate(times_s):
        seen = np.flatnonzero(~np.isnan(day_s))
        within = np.diff(train[seen]) == 0
        backwards = np.diff(day_s[seen] - soonest_s[seen]) < -TOO_SOON_S
        jumps = np.diff(day_s[seen] - due_s[seen]) > UNCONFIRMED_S
        for doubtful in np.unique(train[seen[1:]][within & (backwards | jumps)]).tolist():
            events = seen[train[seen] == doubtful]
            kept = _consistent(events, day_s - soonest_s, day_s - due_s)
            wrong[day, np.setdiff1d(events, kept)] = True
    return wrong


def _consistent(events: Ints, spare_s: Floats, late_s: Floats) -> Ints:
    """Of two times that contradict each other, drop the one less like its neighbours."""
    while len(steps := np.flatnonzero(np.diff(spare_s[events]) < -TOO_SOON_S)):
        at = steps.item(0)
        near = np.append(events[max(at - _NEIGHBOURS, 0) : at], events[at + 2 :][:_NEIGHBOURS])
        usual_s = np.median(np.append(late_s[near], 0.0))
        events = np.delete(events, at + np.argmax(abs(late_s[events[at : at + 2]] - usual_s)))
    earlier = events[events // 2 < events[-1] // 2]
    if len(earlier):
        events = events[
            (events <= earlier[-1]) | (late_s[events] - late_s[earlier[-1]] <= UNCONFIRMED_S)
        ]
    return events
