"""Simulated days, in the form of recorded ones."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from railsim.model.path import Flags
from railsim.model.railway import Railway
from railsim.model.units import DAY
from railsim.simulation.run import run
from railsim.studies.calibration.visits import Days, Times, Visits
from railsim.studies.parallel.pool import run_all
from railsim.studies.run.replications import replication_seed

WEEK = 7
_VISITS_IN_ALL = 30_000
_VISITS_IN_A_RUN = 8_000
_MOST_WEEKS = 26


class Simulator:
    """Simulates variants of one timetable, each with the same random draws.

    By default it runs so many days that their mean is steady: more of a quiet line, and a week of
    a busy one.
    """

    def __init__(self, visits: Visits, days: int | None, workers: int | None) -> None:
        weeks = min(math.ceil(_VISITS_IN_ALL / (WEEK * len(visits))), _MOST_WEEKS)
        self.visits, self.count, self._workers = visits, days or WEEK * weeks, workers

    def bad_days(self, railway: Railway) -> Flags:
        """Return which of the simulated days are bad. They are the last, and not left to chance.

        There is at least one day of each kind, and a normal week if weekdays differ.
        """
        share = railway.bad_day_probability
        bad = max(round(self.count * share), int(share > 0))
        weekly = any(len(train.days) < WEEK for train in railway.timetable)
        return np.repeat([False, True], [max(self.count - bad, WEEK if weekly else 1), bad])

    def days(self, railway: Railway) -> Days:
        """Simulate the days, in runs of whole weeks and without works on particular dates.

        Normal and bad days are weighted to their shares.
        """
        each = WEEK * max(_VISITS_IN_A_RUN // (WEEK * len(self.visits)), 1)
        share = railway.bad_day_probability
        normal, bad = np.bincount(self.bad_days(railway), minlength=2).tolist()
        runs = [
            _Run(index, min(each, count - first), chance)
            for chance, count in ((0.0, normal), (1.0, bad))
            for index, first in enumerate(range(0, count, each))
        ]
        daily = tuple(works for works in railway.restrictions if works.daily)
        railway = replace(railway, restrictions=daily, timetable_repeats=True)
        task = partial(_simulate, railway, self.visits)
        found = run_all(task, runs, workers=self._workers, label="Simulating")
        weights = np.repeat([(1 - share) / normal, share / max(bad, 1)], [normal, bad])
        return Days(np.arange(normal + bad), np.concatenate(found), weights)


class _Run(NamedTuple):
    number: int
    days: int
    bad_day_probability: float


def _simulate(railway: Railway, visits: Visits, task: _Run) -> Times:
    number, days, chance = task
    seed = replication_seed(railway.seed, 2 * number + int(chance))
    railway = replace(railway, days=days, seed=seed, bad_day_probability=chance)
    return times_of(run(railway).tables, visits, days)


def times_of(tables: dict[str, pd.DataFrame], visits: Visits, days: int) -> Times:
    """Return the times of a run's timetabled trains, except those that were diverted."""
    trains, passages = tables["trains"], tables["passages"]
    numbers = {order.name: at for at, order in enumerate(visits.orders)}
    names = trains["train"].astype(str).tolist()
    listed = (name.rpartition("/")[0] if days > 1 else name for name in names)
    train = np.array([numbers.get(name, -1) for name in listed], int)
    train[trains["kind"] != "timetable"] = -1
    day = np.round((trains["ready_s"] - visits.booked_s[2 * visits.first_of[train] + 1]) / DAY)
    row = pd.Index(names).get_indexer(pd.Index(passages["train"].astype(str)))
    position = passages.groupby(row).cumcount().to_numpy()
    visit = (visits.first_of[train[row]] + position).clip(max=len(visits) - 1)
    elsewhere = np.array(visits.names)[visits.node[visit]] != passages["node"].astype(str)
    kept = (train[row] >= 0) & ~np.isin(row, row[elsewhere])
    visit, on = visit[kept], day.to_numpy().astype(int)[row[kept]]
    times_s = np.full((days, 2 * len(visits)), np.nan, np.float32)
    for side, column in enumerate(("arrival_s", "departure_s")):
        times_s[on, 2 * visit + side] = passages[column].to_numpy()[kept] - on * DAY
    times_s[:, 2 * visits.first_of] = times_s[:, 2 * np.flatnonzero(visits.last) + 1] = np.nan
    return times_s
