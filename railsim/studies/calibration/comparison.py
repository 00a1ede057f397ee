"""Recorded lateness beside simulated, with intervals that count days and not departures."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from railsim.model.path import Floats, Ints
from railsim.model.units import MINUTE
from railsim.report.pages.run.delay import PUNCTUAL_S
from railsim.studies.calibration.visits import Days, Times, Visits, groups
from railsim.studies.run.replications import MARGINS_MIN
from railsim.studies.statistics import Estimate, ratio

QUANTILES = {"q25_s": 0.25, "median_s": 0.5, "q75_s": 0.75, "q90_s": 0.9}
SIDES = [f"{source}{end}" for source in ("observed", "simulated") for end in ("", "_low", "_high")]
_NOTHING = Estimate(math.nan, math.nan, math.nan, 0)


def judged_events(visits: Visits, days: Days) -> tuple[Ints, str]:
    """Return the events to judge lateness by: departures, unless records have mainly arrivals."""
    booked = np.flatnonzero(~np.isnan(visits.booked_s))
    seen, leaving = (~np.isnan(days.times_s)).sum(0)[booked], booked % 2 == 1
    if 2 * seen[leaving].sum() >= seen[~leaving].sum():
        return booked[leaving], "departure"
    return booked[~leaving], "arrival"


def weights_like(observed_s: Times, simulated_s: Times, day_weights: Floats) -> Floats:
    """Return weights that make each simulated event count as often as it was recorded."""
    weights: Floats = ~np.isnan(simulated_s) * day_weights[:, None]
    simulated = weights.sum(0)
    weights *= (~np.isnan(observed_s)).sum(0) / np.where(simulated > 0, simulated, 1)
    return weights


class Lateness:
    """The lateness of some events on some days."""

    def __init__(self, late_s: Times, weights: Floats | None = None) -> None:
        weights = np.broadcast_to(1.0, late_s.shape) if weights is None else weights
        day, event = np.nonzero(~np.isnan(late_s) & (weights > 0))
        order = np.argsort(late_s[day, event])
        self._day, self._weights = day[order], weights[day, event][order]
        self._late_s = late_s[day, event][order].astype(float)
        self._by_day = np.bincount(self._day, self._weights)
        self.count, self.days = len(order), int(np.count_nonzero(self._by_day))

    def _mean(self, values: Floats) -> Estimate:
        return ratio(np.bincount(self._day, self._weights * values), self._by_day)

    def within_pct(self, margin_s: float) -> Estimate:
        return self._mean(np.where(self._late_s <= margin_s, 100.0, 0.0)).within(0, 100)

    def quantile_s(self, share: float) -> Estimate:
        """Return a quantile. Its interval comes from that of the share of events up to it."""
        if not self.count:
            return _NOTHING
        shares = np.cumsum(self._weights) / self._weights.sum()

        def value_s(at: float) -> float:
            index = min(int(shares.searchsorted(at)), self.count - 1)
            return math.nan if math.isnan(at) else float(self._late_s[index])

        below = self.within_pct(value_s(share))
        half = max(below.high - below.mean, below.mean - below.low) / 100
        return Estimate(value_s(share), value_s(share - half), value_s(share + half), self.days)

    def measures(self) -> dict[str, Estimate]:
        return {
            "mean_s": self._mean(self._late_s).within(0),
            **{name: self.quantile_s(share) for name, share in QUANTILES.items()},
            "punctuality_pct": self.within_pct(PUNCTUAL_S),
        }


class Comparison:
    def __init__(self, visits: Visits, observed: Days, simulated: Days) -> None:
        self._visits, self._observed, self._simulated = visits, observed, simulated

    def _pair(self, events: Ints) -> tuple[Lateness, Lateness]:
        observed_s = self._observed.lateness_s(self._visits, events)
        simulated_s = self._simulated.lateness_s(self._visits, events)
        weights = weights_like(observed_s, simulated_s, self._simulated.weights)
        return Lateness(observed_s), Lateness(simulated_s, weights)

    def rows(self, group: str, name: str | None, events: Ints) -> Iterator[list[object]]:
        observed, simulated = self._pair(events)
        if observed.count:
            pairs = zip(observed.measures().items(), simulated.measures().values(), strict=True)
            for (measure, ours), theirs in pairs:
                yield [group, name, measure, *ours[:3], *theirs[:3], observed.count, observed.days]

    def rows_by_group(self, events: Ints) -> Iterator[list[object]]:
        """Yield the rows for all events, for arrivals at the destination, and by node and train."""
        visits, ends = self._visits, 2 * np.flatnonzero(self._visits.last)
        yield from self.rows("all", None, events)
        yield from self.rows("destination", None, ends)
        for node, at in groups(visits.node[events // 2]).items():
            yield from self.rows("node", visits.names[node], events[at])
        for train, at in groups(visits.train[events // 2]).items():
            yield from self.rows("train", visits.orders[train].name, events[at])

    def punctuality(self, events: Ints) -> pd.DataFrame:
        pair = self._pair(events)
        rows = [
            [margin, *(value for side in pair for value in side.within_pct(margin * MINUTE)[:3])]
            for margin in MARGINS_MIN
        ]
        return pd.DataFrame(rows, columns=["within_min", *(f"{side}_pct" for side in SIDES)])


def lateness_table(rows: list[list[object]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["group", "name", "measure", *SIDES, "records", "days"])
