"""The distribution of a delay, from values of which some are known only to lie in an interval."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from railsim.model.path import Floats

_ROUNDS = 200
_SETTLED_S = 0.01
_TRACE = 1e-6  # the weight from which a value that nothing supports starts


class Sample(NamedTuple):
    """Values in rising order, and their probabilities."""

    values_s: Floats
    weights: Floats

    @property
    def mean_s(self) -> float:
        return float(self.values_s @ self.weights)

    def means(self, parts: int, low: float = 0.0, high: float = 1.0) -> Floats:
        """Cut the range between two quantiles into equally likely parts, and return their means."""
        shares = np.append(0, np.cumsum(self.weights))
        sums = np.append(0, np.cumsum(self.values_s * self.weights))
        edges = np.linspace(low, high, parts + 1)
        means_s: Floats = np.diff(np.interp(edges, shares, sums)) / np.diff(edges)
        return means_s

    def never_negative(self) -> "Sample":
        """Return a sample with the same mean and no negative value: gains come off the losses."""
        values_s, mean_s = self.values_s, self.mean_s

        def surplus_s(cut_s: float) -> float:
            return float(np.maximum(values_s - cut_s, 0) @ self.weights) - mean_s

        if mean_s <= 0:
            return Sample(np.zeros(1), np.ones(1))
        cut_s = brentq(surplus_s, 0, values_s[-1]) if surplus_s(0) > 0 else 0.0
        return Sample(np.maximum(values_s - cut_s, 0), self.weights)


def estimate(low_s: Floats, high_s: Floats, prior: Sample | None, prior_cases: float) -> Sample:
    """Return the most likely distribution, to the second, by the self-consistency algorithm.

    Each interval's case is shared among the values within it, in proportion to their
    probabilities, until those no longer change. `prior` counts as so many further cases.
    """
    low_s, high_s = np.round(low_s), np.round(high_s)
    exact = low_s == high_s
    prior = prior or Sample(np.empty(0), np.empty(0))
    spare_s = np.unique(np.clip(0, low_s[~exact], high_s[~exact]))
    pooled_s = np.concatenate([low_s[exact], np.round(prior.values_s), spare_s])
    cases = [np.ones(exact.sum()), prior_cases * prior.weights, np.full(len(spare_s), _TRACE)]
    values_s, index = np.unique(pooled_s, return_inverse=True)
    known = np.bincount(index, np.concatenate(cases))
    first, end = (
        values_s.searchsorted(low_s[~exact]),
        values_s.searchsorted(high_s[~exact], "right"),
    )
    weights = known / known.sum()
    for _ in range(_ROUNDS):
        below = np.append(0, np.cumsum(weights))
        each = 1 / np.maximum(below[end] - below[first], 1e-12)
        steps = np.bincount(first, each, len(below)) - np.bincount(end, each, len(below))
        counts = known + weights * np.maximum(np.cumsum(steps)[:-1], 0)
        before, weights = weights, counts / counts.sum()
        if abs((weights - before) @ values_s) < _SETTLED_S:
            break
    return Sample(values_s, weights)
