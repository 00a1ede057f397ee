"""Estimates from independent replications."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean and its confidence interval. What the values cannot tell is NaN."""

    mean: float
    low: float
    high: float
    n: int

    def within(self, least: float, most: float = math.inf) -> "Estimate":
        """The interval cut to the values that the quantity can take."""
        low, high = np.clip([self.low, self.high], least, most).tolist()
        return self._replace(low=low, high=high)


def estimate(values: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of independent values with Student's interval, mean ± t s / √n.

    Pass one value for each replication: the trains of one run are not independent. NaN stands
    for a replication without a value, and is not counted in `n`. One value has no interval.
    """
    sample = np.asarray(values, dtype=float).ravel()
    sample = sample[~np.isnan(sample)]
    n = len(sample)
    if n == 0:
        return Estimate(math.nan, math.nan, math.nan, 0)
    # Counted from the first value, equal values give that value and a width of exactly zero.
    mean = float(sample[0]) + math.fsum(sample - sample[0]) / n
    if n == 1:
        return Estimate(mean, math.nan, math.nan, 1)
    variance = math.fsum((sample - mean) ** 2) / (n - 1)
    half = float(stdtrit(n - 1, (1 + confidence) / 2)) * math.sqrt(variance / n)
    return Estimate(mean, mean - half, mean + half, n)


def ratio(sums: ArrayLike, counts: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of values that come in independent clusters, such as the departures of each day.

    Pass each cluster's sum and count. The interval is Student's, with `n` the number of clusters.
    """
    totals, sizes = np.asarray(sums, dtype=float), np.asarray(counts, dtype=float)
    totals, sizes = totals[sizes > 0], sizes[sizes > 0]
    if not len(sizes):
        return estimate(())
    mean = totals.sum() / sizes.sum()
    return estimate(mean + (totals - mean * sizes) / sizes.mean(), confidence)


def proportion(hits: int, n: int, confidence: float = CONFIDENCE) -> Estimate:
    """A share of independent trials, with the exact interval of Clopper and Pearson."""
    tail = (1 - confidence) / 2
    low = float(betaincinv(hits, n - hits + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, n - hits, 1 - tail)) if hits < n else 1.0
    return Estimate(hits / n, low, high, n)


def difference(variant: ArrayLike, base: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """Return the variant less the base, paired by replication so that shared draws cancel."""
    ours, theirs = np.asarray(variant, dtype=float), np.asarray(base, dtype=float)
    if ours.shape != theirs.shape:
        raise ValueError("paired samples must have the same length")
    return estimate(ours - theirs, confidence)
