"""Dates that are slips of the pen. They would count as days, and weigh as much as real ones."""

import numpy as np

from railsim.model.path import Flags, Floats, Ints

FAR_DAYS, FEW_DATES = 180, 3
"""Assumed: up to so many dates that lie so far from the others have a mistyped year."""

THIN = 0.1
"""Assumed: a date with under this share of the usual records is mistyped, or is no whole day."""


def far_from_the_rest(dates: Ints) -> Flags:
    """Return which of the rising dates stand apart from a spell with at least twice as many."""
    spell = np.cumsum(np.diff(dates, prepend=dates[:1]) > FAR_DAYS)
    sizes = np.bincount(spell)[spell]
    far: Flags = (sizes <= FEW_DATES) & (2 * sizes <= sizes.max(initial=0))
    return far


def too_thin(shares: Floats) -> Flags:
    """Return which days have next to no records, given each one's share of its booked times.

    The usual share is the lower quartile by records, so that many slips do not lower it.
    """
    if not len(shares):
        return np.zeros(0, bool)
    rising = np.sort(shares)
    thin: Flags = shares < THIN * rising[np.cumsum(rising).searchsorted(rising.sum() / 4)]
    return thin
