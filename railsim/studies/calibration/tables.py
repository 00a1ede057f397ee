"""The tables that say what was fitted, where time is lost, and how one recorded day went."""

import math

import numpy as np
import pandas as pd

from railsim.model.network import Network
from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import KM, KMH
from railsim.report.pages.run.delay import PUNCTUAL_S
from railsim.studies.calibration.fitting import Fit
from railsim.studies.calibration.matching import date_text
from railsim.studies.calibration.visits import Days, Place, Visits, groups

_PLACE = list(Place._fields)


def days_table(visits: Visits, days: Days, events: Ints, held: Flags, fit: Fit) -> pd.DataFrame:
    late_s = days.lateness_s(visits, events)
    counts = (~np.isnan(late_s)).sum(1)
    each = 1 / np.where(counts > 0, counts, math.nan)
    role = np.full(len(days), "held out", object)
    role[~held] = np.where(fit.bad, "fitted as bad", "fitted")
    return pd.DataFrame(
        {
            "date": [date_text(date) for date in days.dates.tolist()],
            "role": role.astype(str),
            "records": counts,
            "mean_s": np.nansum(late_s, axis=1, dtype=float) * each,
            "punctuality_pct": 100 * (late_s <= PUNCTUAL_S).sum(1) * each,
        }
    )


def running_times_table(fit: Fit) -> pd.DataFrame:
    rows = [
        [*s.place[1:], s.records, s.before_s, s.fitted_s, s.limit_ms / KMH, s.too_slow_s]
        for s in fit.speeds
    ]
    columns = [*_PLACE[1:], "records", "before_s", "fitted_s", "speed_kmh", "too_slow_s"]
    return pd.DataFrame(rows, columns=columns).replace(math.inf, math.nan)


def dwells_table(fit: Fit) -> pd.DataFrame:
    rows = [[*d.place[1:], d.records, d.before_s, float(d.fitted_s)] for d in fit.dwells]
    return pd.DataFrame(rows, columns=[*_PLACE[1:], "records", "before_s", "fitted_s"])


def losses_table(visits: Visits, fit: Fit) -> pd.DataFrame:
    """Return the mean time that a train lost at each place, on the normal days of the fit."""
    rows, losses = [], fit.losses
    for number, at in groups(fit.stretches.place).items():
        own = np.flatnonzero(~fit.bad)[:, None], at
        known = ~np.isnan(losses.lost_s[own])
        if known.any():
            lost_s = losses.lost_s[own][known].mean(dtype=float)
            primary_s = min(np.average(fit.primary_s[at], weights=known.sum(0)), max(lost_s, 0))
            held_pct = 100 * (losses.low_s[own] < losses.high_s[own])[known].mean()
            primary_s = primary_s if held_pct else max(lost_s, 0)
            made_up_s = losses.made_up_s[own][known].mean(dtype=float) - min(lost_s, 0)
            times_s = primary_s, max(lost_s, 0) - primary_s, made_up_s
            rows.append([*visits.places[number], known.sum(), held_pct, *times_s])
    columns = [*_PLACE, "records", "held_pct", "primary_s", "waiting_s", "made_up_s"]
    return pd.DataFrame(rows, columns=columns)


def recorded_day_table(
    network: Network, visits: Visits, times_s: Floats, alone_s: Floats
) -> pd.DataFrame:
    """Return one day's trains at every node from their first record to their last.

    Where a train was not seen, its lateness is interpolated, so that it can be drawn.
    """
    parts = []
    for order, first in zip(visits.orders, visits.first_of.tolist(), strict=True):
        events = np.arange(2 * first, 2 * (first + len(order.route)))
        seen = events[~np.isnan(times_s[events])]
        if not len(seen) or seen[0] // 2 == seen[-1] // 2:
            continue
        at = np.arange(seen[0] // 2, seen[-1] // 2 + 1)
        both = np.column_stack([2 * at, 2 * at + 1])
        late_s = np.interp(alone_s[both], alone_s[seen], times_s[seen] - alone_s[seen])
        drawn_s = np.where(np.isnan(times_s[both]), alone_s[both] + late_s, times_s[both])
        drawn_s = np.maximum.accumulate(drawn_s.ravel()).reshape(-1, 2).clip(min=0)
        km = [network.length_m(order.route[: index + 1]) / KM for index in at - first]
        columns = {
            "train": order.name,
            "train_type": order.train_type.name,
            "node": [order.route[index] for index in at - first],
            "km": km,
            "arrival_s": drawn_s[:, 0],
            "departure_s": drawn_s[:, 1],
            "scheduled_arrival_s": visits.booked_s[2 * at],
            "scheduled_departure_s": visits.booked_s[2 * at + 1],
            "stopped": visits.stop[at],
            "recorded": ~np.isnan(times_s[both]).all(1),
            "delay_s": drawn_s[:, 1] - alone_s[2 * at + 1],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"train": []})
