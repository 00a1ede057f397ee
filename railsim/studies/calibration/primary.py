"""Primary delays by place, as rows of the table `delays`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, TypeAlias, cast

import numpy as np
from scipy.stats import kruskal

from railsim.model.disturbance import Delay
from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY, MINUTE
from railsim.studies.calibration.distributions import Sample, estimate
from railsim.studies.calibration.losses import Losses
from railsim.studies.calibration.stretches import Stretches
from railsim.studies.calibration.visits import Place, Visits, groups

Kind: TypeAlias = Literal["entry", "dwell", "run"]
KINDS: tuple[Kind, ...] = ("entry", "dwell", "run")
DISTRIBUTIONS = ("empirical", "lognormal", "exponential")

VALUES = 10  # in one row
RARE = 0.1
"""The worst delays at a place, up to this share of trains, have a row of their own."""

ENOUGH = 5
"""A place with fewer records than this borrows the rest from other places of its kind."""

_TRAINS_DIFFER = 0.01  # the level of the test
_POOLED_VALUES = 200
_POOLED_CASES = 200_000


class PrimaryFit:
    """The distribution at each place on normal days, and what bad days add."""

    def __init__(self, visits: Visits, stretches: Stretches, losses: Losses, bad: Flags) -> None:
        self._visits, self._stretches, self._losses, self._bad = visits, stretches, losses, bad
        self._kind = np.array([place.kind for place in visits.places])[stretches.place]
        self.mean_s = np.zeros(len(stretches.place))  # of each stretch, on normal days
        self.delays: list[Delay] = []
        for kind in KINDS:
            own = np.flatnonzero(self._kind == kind)
            if (pooled := self._pooled(own, ~bad)) is not None:
                for number, at in groups(stretches.place[own]).items():
                    self._fit_place(visits.places[number], own[at], pooled)
        if bad.any():
            self.delays += [delay for kind in KINDS for delay in self._bad_days(kind)]

    def _bounds(self, at: Ints, days: Flags) -> tuple[Floats, Floats]:
        low_s, high_s = (m[np.ix_(days, at)] for m in (self._losses.low_s, self._losses.high_s))
        known = ~np.isnan(high_s)
        return low_s[known].astype(float), high_s[known].astype(float)

    def _pooled(self, at: Ints, days: Flags) -> Sample | None:
        low_s, high_s = self._bounds(at, days)
        if not len(low_s):
            return None
        some = np.random.default_rng(0).permutation(len(low_s))[:_POOLED_CASES]
        return _coarse(estimate(low_s[some], high_s[some], None, 0))

    def _sample(self, at: Ints, prior: Sample) -> Sample:
        low_s, high_s = self._bounds(at, ~self._bad)
        return estimate(low_s, high_s, prior, max(ENOUGH - len(low_s), 1))

    def _fit_place(self, place: Place, at: Ints, pooled: Sample) -> None:
        sample = self._sample(at, pooled)
        parts: list[tuple[str | None, Ints, Sample]] = [(None, at, sample)]
        if place.kind == "entry" and self._trains_differ(at):
            trains = self._visits.train[self._stretches.end[at] // 2]
            names = (self._visits.orders[train].name for train in trains)
            parts = [
                (name, own, self._sample(own, _coarse(sample)))
                for name, own in zip(names, at[:, None], strict=True)
            ]
        for train, own, found in parts:
            self.mean_s[own] = max(found.mean_s, 0)
            kind, train_type, node, next_node = place
            blank = Delay(cast(Kind, kind), "empirical", 0, None, 1, train_type, node, next_node)
            self.delays += _rows(replace(blank, train=train), found.never_negative())

    def _trains_differ(self, at: Ints) -> bool:
        """Return whether some trains enter later than others, by the test of Kruskal and Wallis."""
        lost_s = self._losses.lost_s[np.ix_(~self._bad, at)]
        samples = [own[~np.isnan(own)] for own in lost_s.T if not np.isnan(own).all()]
        varies = len(samples) > 1 and np.nanmax(lost_s) > np.nanmin(lost_s)
        return bool(varies and kruskal(*samples).pvalue < _TRAINS_DIFFER)

    def _bad_days(self, kind: Kind) -> Iterator[Delay]:
        """Yield what bad days add, as one row for the whole line: the next may strike anywhere."""
        own = np.flatnonzero(self._kind == kind)
        sample = self._pooled(own, self._bad)
        if sample is None:
            return
        cases = (~np.isnan(self._losses.lost_s[np.ix_(self._bad, own)])).sum(0)
        normal_s = np.average(self.mean_s[own], weights=cases)
        places = [at for at, place in enumerate(self._visits.places) if place.kind == kind]
        steps = np.isin(self._visits.place, places).sum()  # more than are recorded
        more_s = (sample.mean_s - normal_s) * len(own) / steps
        if more_s < 1:
            return
        for worst in np.arange(RARE, 1 + RARE / 2, RARE):  # as few as account for it
            values_s = np.maximum(sample.means(VALUES, max(1 - worst, 0)) - normal_s, 0)
            if (chance := more_s / values_s.mean()) <= worst:
                break
        yield from _row(Delay(kind, "empirical", 0, on_days="bad"), values_s, min(chance, 1))


def _coarse(sample: Sample) -> Sample:
    return Sample(sample.means(_POOLED_VALUES), np.full(_POOLED_VALUES, 1 / _POOLED_VALUES))


def _rows(blank: Delay, sample: Sample) -> Iterator[Delay]:
    """Yield a row for everyday delays, and another for the rare ones if they are much longer."""
    strikes = sample.weights[sample.values_s >= 0.5].sum()
    if strikes < 1e-3:
        return
    rare_s = sample.means(VALUES, 1 - RARE)
    if strikes <= 2 * RARE or rare_s[-1] - rare_s[0] < 2 * MINUTE:
        yield from _row(blank, sample.means(VALUES, 1 - strikes), strikes)
    else:
        usual_s, chance = sample.means(VALUES, 1 - strikes, 1 - RARE), (strikes - RARE) / (1 - RARE)
        yield from _row(blank, usual_s, chance)
        yield from _row(blank, rare_s - chance * usual_s.mean(), RARE)


def _row(blank: Delay, values_s: Floats, chance: float) -> Iterator[Delay]:
    delay = scaled(replace(blank, values_s=tuple(values_s), probability=round(float(chance), 3)), 1)
    if delay.mean_s and delay.probability:
        yield delay


def scaled(delay: Delay, factor: float) -> Delay:
    """Return an empirical delay with its values multiplied by `factor`, in whole seconds."""
    values_s = np.round(np.clip(np.array(delay.values_s) * factor, 0, DAY))
    return replace(delay, values_s=tuple(values_s.tolist()), mean_s=float(values_s.mean()))


def as_distribution(delay: Delay, name: str) -> Delay:
    """Return an empirical delay as one of DISTRIBUTIONS, with its mean and if possible spread."""
    if name == "empirical":
        return delay
    plain = replace(delay, values_s=(), mean_s=round(delay.mean_s, 1))
    if name == "exponential":
        return replace(plain, distribution="exponential")
    return replace(plain, distribution="lognormal", sd_s=round(float(np.std(delay.values_s)), 1))
