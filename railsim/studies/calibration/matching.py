"""Records laid on the timetable's events, and an account of all that could not be."""

import datetime as dt
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.formats.observed.dates import NO_DATE
from railsim.formats.observed.reading import Observed, Small
from railsim.formats.observed.times import CANCELLED, UNREADABLE
from railsim.formats.station_names import name_key
from railsim.model.path import Flags, Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import DAY, HOUR, MINUTE
from railsim.studies.calibration.outliers import outliers
from railsim.studies.calibration.stray_days import far_from_the_rest, too_thin
from railsim.studies.calibration.visits import Days, Times, Visits

EARLIEST_S, LATEST_S = -1 * HOUR, 4 * HOUR
"""Assumed: a time further from the timetable than this is wrong, or is another train's."""

OTHER_ZONE_S = 30 * MINUTE
"""Assumed: if most of a day's times are earlier than this, they are of another time zone."""

EARLY_DAY = "whole day too early"
FAR_DATE, THIN_DATE = "date far from the others", "too few records on that date"
REASONS = (
    "cancelled",
    "unknown train",
    "unknown node",
    "not on the train's route",
    "no time",
    "unreadable time",
    "no readable date",
    FAR_DATE,
    "not booked on that day",
    THIN_DATE,
    "too far from the timetable",
    EARLY_DAY,
    "repeated",
    "outlier",
    "run not recorded",
)
_NOT_ALIKE_S = 10 * MINUTE


def match(observed: Observed, railway: Railway, visits: Visits) -> tuple[Days, pd.DataFrame]:
    """Return the recorded days, and the table of what was left out of them."""
    matcher = _Matcher(observed, railway, visits)
    return matcher.days(), matcher.left_out()


class _Matcher:
    def __init__(self, observed: Observed, railway: Railway, visits: Visits) -> None:
        self._observed, self._railway, self._visits = observed, railway, visits
        self._least_s, self._alone_s = visits.least_s(railway), visits.alone_s(railway)
        self._due_s = np.where(np.isnan(visits.booked_s), self._alone_s, visits.booked_s)
        self._reason = np.full(len(observed.row), -1, np.int8)  # of each row; the first counts
        self._date = np.where(observed.date == NO_DATE, observed.stamp_date.max(1), observed.date)
        weekdays = [[day in train.days for day in range(7)] for train in railway.timetable]
        self._runs_on = np.array(weekdays)
        self._missing: tuple[Ints, Ints] = np.empty(0, int), np.empty(0, int)  # dates, trains

    def _leave(self, rows: Any, reason: str) -> None:
        marks = self._reason[rows]
        self._reason[rows] = np.where(marks < 0, REASONS.index(reason), marks)

    def days(self) -> Days:
        rows, visit = self._known_rows()
        parts = [self._events(rows, visit, side) for side in (0, 1)]
        rows, event, date, time_s = map(np.concatenate, zip(*parts, strict=True))
        del parts, visit
        date -= self._dated_by_calendar(rows, event, date, time_s)
        booked = self._on_real_days(rows, event, date)
        dates = np.unique(date[booked])
        source = np.full((len(dates), 2 * len(self._visits)), -1, np.int32)
        times_s = np.full(source.shape, np.nan, np.float32)
        rows, at = rows[booked], (dates.searchsorted(date[booked]), event[booked])
        source[at], times_s[at] = rows, time_s[booked]  # of two, the later row holds
        self._leave(rows[source[at] != rows], "repeated")
        early = self._early_days(times_s)[:, None] & (source >= 0)
        self._leave(source[early], EARLY_DAY)
        times_s[early] = np.nan
        wrong = outliers(times_s, self._visits, self._least_s, self._due_s)
        self._leave(source[wrong], "outlier")
        times_s[wrong] = np.nan
        return self._completed(Days(dates.astype(int), times_s, np.ones(len(dates))))

    def _on_real_days(self, rows: Small, event: Small, date: Small) -> Flags:
        """Return which times are on a day on which their train runs, and not on a stray date."""
        train, dates = self._visits.train, np.unique(date).astype(int)
        day = dates.searchsorted(date)
        far, runs = far_from_the_rest(dates)[day], self._runs_on[train[event // 2], (date - 1) % 7]
        booked = self._runs_on[train].sum(0)[(dates - 1) % 7]
        counts = np.bincount(day[runs & ~far], minlength=len(dates))
        thin = too_thin(counts / np.maximum(booked, 1))[day]
        self._leave(rows[far], FAR_DATE)
        self._leave(rows[~runs], "not booked on that day")
        self._leave(rows[thin], THIN_DATE)
        kept: Flags = runs & ~far & ~thin
        return kept

    def _early_days(self, times_s: Times) -> Flags:
        """Return the days that are so early that they must be in another time zone, such as UTC."""
        early = (times_s < (self._due_s - OTHER_ZONE_S).astype(np.float32)).sum(1)
        found: Flags = 2 * early > (~np.isnan(times_s)).sum(1)
        return found

    def _known_rows(self) -> tuple[Small, Small]:
        """Return the rows that have a time and a place in the timetable, and the visit of each."""
        observed, railway, visits = self._observed, self._railway, self._visits
        trains = [(train.name, at) for at, train in enumerate(railway.timetable)]
        train = _numbers(observed.trains, trains, _train_key)[observed.train]
        listed = list(enumerate(railway.network.nodes))
        nodes = [(n.label, at) for at, n in listed if n.label] + [(n.name, at) for at, n in listed]
        node = _numbers(observed.nodes, nodes, name_key)[observed.node]
        keys = visits.train * len(listed) + visits.node
        order = np.argsort(keys, kind="stable")
        wanted = train * len(listed) + node
        at = keys[order].searchsorted(wanted).clip(max=len(keys) - 1)
        self._leave((observed.time_s == CANCELLED).any(1), "cancelled")
        self._leave(train < 0, "unknown train")
        self._leave(node < 0, "unknown node")
        self._leave(keys[order[at]] != wanted, "not on the train's route")
        self._leave(np.isnan(observed.time_s).all(1), "no time")
        rows = np.flatnonzero(self._reason < 0).astype(np.int32)
        self._leave((observed.time_s == UNREADABLE).any(1), "unreadable time")
        at, visit = at[rows], order[at[rows]]
        for further in range(1, np.unique(keys, return_counts=True)[1].max()):
            other = order[(at + further).clip(max=len(keys) - 1)]  # it comes to the node again
            again = np.flatnonzero(keys[other] == keys[visit])
            seen_s = np.fmax.reduce(observed.time_s[rows[again]], axis=1)
            off_s = [abs(_within_day(seen_s - self._due_s[2 * v[again]])) for v in (other, visit)]
            visit[again] = np.where(off_s[0] < off_s[1], other[again], visit[again])
        return rows, visit.astype(np.int32)

    def _events(
        self, rows: Small, visit: Small, side: int
    ) -> tuple[Small, Small, Small, NDArray[np.float32]]:
        """Return the row, event, run's date and time of each arrival (0) or departure (1)."""
        observed, visits = self._observed, self._visits
        given = observed.time_s[rows, side] >= 0
        beyond = (visits.last if side else visits.first)[visit]  # of its run in the scenario
        rows, event = rows[given & ~beyond], 2 * visit[given & ~beyond] + side
        due_s, stamp, date = self._due_s[event], observed.stamp_date[rows, side], self._date[rows]
        late_s = _within_day(observed.time_s[rows, side] - due_s)
        days_on = np.round((observed.time_s[rows, side] - due_s - late_s) / DAY).astype(np.int32)
        stamped = stamp != NO_DATE
        astray = stamped & (observed.date[rows] != NO_DATE) & (stamp + days_on != date)
        astray &= (observed.stamp_date[rows] != date[:, None]).all(1)
        far = astray | (late_s < EARLIEST_S) | (late_s > LATEST_S)
        self._leave(rows[date == NO_DATE], "no readable date")
        self._leave(rows[far], "too far from the timetable")
        kept = ~far & (date != NO_DATE)
        date = np.where(stamped, stamp + days_on, date)
        return rows[kept], event[kept], date[kept], (due_s + late_s)[kept].astype(np.float32)

    def _dated_by_calendar(self, rows: Small, event: Small, date: Small, time_s: Floats) -> Small:
        """Return the days by which each date lies after the start of its run.

        Some records change the date at midnight. That shows in a train's lateness, which then
        carries on from the run of the day before. A stop over midnight may bear either date.
        """
        observed, shifts = self._observed, np.zeros(len(rows), np.int32)
        days_on = (time_s // DAY).astype(np.int32)
        wraps = (observed.time_s[:, 0] - observed.time_s[:, 1] > DAY / 2)[rows]
        by_now = (days_on > 0) | wraps
        after = np.flatnonzero(by_now)
        side = event[after] % 2
        by_clock = observed.stamp_date[rows[after], side] == NO_DATE
        after = after[by_clock & (observed.time_s[rows[after], side] < DAY)]
        train = self._visits.train.astype(np.int32)[event // 2]
        before = np.flatnonzero(~by_now & np.isin(train, train[after]))
        if not len(before):
            return shifts
        before = before[np.argsort(event[before], kind="stable")]
        late_s = pd.Series(time_s[before] - self._due_s[event[before]])
        late_s = late_s.groupby([train[before], date[before]]).last()

        def misfit_s(shift: Small) -> float:
            runs = pd.MultiIndex.from_arrays([train[after], date[after] - shift])
            change_s = time_s[after] - self._due_s[event[after]] - late_s.reindex(runs).to_numpy()
            return float(np.fmin(abs(change_s), _NOT_ALIKE_S).mean())

        by_arrival = days_on[after] - (wraps[after] & (event[after] % 2 == 1))
        shifts[after] = min(shifts[after], by_arrival, by_arrival + wraps[after], key=misfit_s)
        return shifts

    def _completed(self, days: Days) -> Days:
        """Give a passing train's one time to both its events, and note the runs that are absent."""
        visits, passing = self._visits, 2 * np.flatnonzero(~self._visits.stop)
        for own, other in ((passing, passing + 1), (passing + 1, passing)):
            seen_s = days.times_s[:, own]
            days.times_s[:, own] = np.where(np.isnan(seen_s), days.times_s[:, other], seen_s)
        if not len(days):
            return days
        seen = np.logical_or.reduceat(~np.isnan(days.times_s), 2 * visits.first_of, axis=1)
        some = seen.sum(1) > 0
        booked, start = self._runs_on[:, (days.dates - 1) % 7].T, self._railway.start_date
        for at, listed in enumerate(self._railway.timetable):
            if start and listed.not_on:
                booked[:, at] &= ~np.isin(days.dates - start.toordinal(), list(listed.not_on))
        day, train = np.nonzero(booked & ~seen & some[:, None])
        self._missing = days.dates[day], train
        return days.only(some)

    def left_out(self) -> pd.DataFrame:
        """Return a row for each record that lost a time, and for each booked run without any."""
        observed, rows = self._observed, np.flatnonzero(self._reason >= 0)
        dates, trains = self._missing
        absent = np.full(len(dates), -1)
        names = [*observed.trains, *(train.name for train in self._railway.timetable)]
        ordinals, day = np.unique(np.append(self._date[rows], dates), return_inverse=True)
        numbers = pd.array(np.append(observed.row[rows], absent), dtype="Int64")
        numbers[len(rows) :] = pd.NA
        return pd.DataFrame(
            {
                "reason": _texts(REASONS, np.append(self._reason[rows], absent)),
                "date": _texts([date_text(each) for each in ordinals.tolist()], day),
                "train": _texts(
                    names, np.append(observed.train[rows], trains + len(observed.trains))
                ),
                "node": _texts([*observed.nodes, ""], np.append(observed.node[rows], absent)),
                "sheet": _texts([*observed.sheets, ""], np.append(observed.sheet[rows], absent)),
                "row": numbers,
            }
        )


def date_text(ordinal: int) -> str:
    return dt.date.fromordinal(ordinal).isoformat() if ordinal > 0 else ""


def _texts(names: Iterable[str], codes: Ints) -> pd.Categorical:
    return pd.Categorical([name or None for name in names]).take(codes)


def _within_day(time_s: Floats) -> Floats:
    return (time_s + DAY / 2) % DAY - DAY / 2


def _train_key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).lstrip("0")


def _numbers(names: list[str], known: list[tuple[str, int]], key: Callable[[str], str]) -> Ints:
    """Return the number of each name, or -1. Another spelling counts if it fits only one."""
    exact, alike = dict(known), dict[str, int]()
    for name, number in known:
        alike[key(name)] = number if alike.get(key(name), number) == number else -1
    found = [exact.get(name, alike.get(key(name), -1)) if name else -1 for name in names]
    return np.array(found, int)
