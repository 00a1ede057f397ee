"""Simulated runs of a line: its mean delay at some traffic, and its saturation flow."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from railsim.analytic.delay.line import Line
from railsim.model.units import DAY
from railsim.simulation.run import run
from railsim.studies.parallel.pool import run_all
from railsim.studies.run.replications import replication_seed
from railsim.studies.statistics import Estimate, estimate

MARGIN_TRIPS = 4  # running times that are left out at each end of a run, at least
LONGEST_WARM_UP = 5  # times the time that is measured
OVERLOAD = 3.0  # times the estimated capacity
SATURATED_SHARE = 0.75  # of the trains; after them the line empties
SATURATION_TRAINS = 240  # in a run, at least
SATURATION_TRAINS_PER_NODE = 16  # so that filling the line takes a small part
SPARE_RUNS = 1.1  # times the runs that should just be enough
MOST_GROWTH = 4  # of a level's runs in one round, as a few runs tell the spread poorly

Sampler = Callable[[Line, float, int], float]
"""(line, trains a day, seed) to what one run measures."""


@dataclass(frozen=True)
class Sweep:
    """Runs of a line. Which runs are made depends on the seed alone, never on the workers."""

    line: Line
    replications: int  # at each level, at first
    trains: int  # measured in each run
    workers: int | None = None
    scheduler: str | None = None
    precision: float = math.inf  # runs are added until half the interval is this share of the mean
    most_replications: int = 0  # or until there are so many

    def saturation(self, estimate_day: float) -> Estimate:
        runs = {estimate_day: range(self.replications)}
        return estimate(self._run(sample_saturation, runs, "Saturation")[estimate_day]).within(0.0)

    def delays(self, levels: Sequence[float], saturation_day: float) -> dict[float, Estimate]:
        """Return the mean delay at each level of traffic that has a steady state."""
        sample = partial(sample_delay, trains=self.trains, saturation_day=saturation_day)
        values: dict[float, list[float]] = {q: [] for q in levels if q < saturation_day}
        while runs := {q: more for q, own in values.items() if (more := self._next_runs(own))}:
            for level, more_values in self._run(sample, runs, "Delay").items():
                values[level] += more_values
        return {level: estimate(own).within(0.0) for level, own in values.items()}

    def _next_runs(self, values: list[float]) -> range:
        """Return the numbers of the further runs that the spread so far calls for."""
        done = len(values)
        if not done:
            return range(self.replications)
        wanted = min(runs_for(estimate(values), self.precision) or done, MOST_GROWTH * done)
        return range(done, min(wanted, self.most_replications))

    def _run(
        self, sample: Sampler, runs: dict[float, range], label: str
    ) -> dict[float, list[float]]:
        seed = partial(replication_seed, self.line.railway.seed)
        found = run_all(
            partial(_sample, sample, self.line),
            [(level, seed(number)) for level, numbers in runs.items() for number in numbers],
            workers=self.workers,
            scheduler=self.scheduler,
            label=label,
        )
        values = iter(found)
        return {level: [next(values) for _ in numbers] for level, numbers in runs.items()}


def half_width(found: Estimate) -> float:
    """Half the confidence interval, as a share of the mean; NaN where that is 0 or unknown."""
    return found.high / found.mean - 1 if found.mean > 0 else math.nan


def runs_for(found: Estimate, precision: float) -> int:
    """Return the total runs that should narrow an interval to the precision; 0 if it is there."""
    excess = half_width(found) / precision
    return math.ceil(found.n * excess**2 * SPARE_RUNS) if excess > 1 else 0


def _sample(sample: Sampler, line: Line, task: tuple[float, int]) -> float:
    return sample(line, *task)


def relaxation_s(trains_day: float, saturation_day: float) -> float:
    """Return the time that a queue with random arrivals and steady service needs to settle."""
    return DAY / saturation_day / (2 * (1 - math.sqrt(trains_day / saturation_day)) ** 2)


def sample_delay(
    line: Line, trains_day: float, seed: int, *, trains: int, saturation_day: float
) -> float:
    """The mean delay of about so many trains, from readiness to arrival.

    Trains that are ready during the warm-up are left out, and so are the last ones, which
    find the line emptying.
    """
    measured_s = trains / (2 * trains_day) * DAY
    trips_s = MARGIN_TRIPS * max(each.running_s for way in line.stairways for each in way)
    settling_s = min(relaxation_s(trains_day, saturation_day), LONGEST_WARM_UP * measured_s)
    from_s = trips_s + settling_s
    days = (from_s + measured_s + trips_s) / DAY
    table = run(replace(line.at_traffic(trains_day), days=days, seed=seed)).tables["trains"]
    delays_s = table["delay_s"][table["ready_s"].between(from_s, from_s + measured_s)]
    return math.fsum(delays_s) / len(delays_s) if len(delays_s) else math.nan


def sample_saturation(line: Line, estimate_day: float, seed: int) -> float:
    """The trains a day each way that arrive while queues stand at both ends.

    They go first come, first served: by priority the line would carry its best class only. The
    count begins once the line has filled, and ends when equally many have come each way.
    """
    count = max(SATURATION_TRAINS, SATURATION_TRAINS_PER_NODE * len(line.route))
    offered_day = OVERLOAD * estimate_day
    railway = replace(
        line.at_traffic(offered_day),
        days=count / (2 * offered_day),
        seed=seed,
        dispatch=replace(line.railway.dispatch, policy="first_come"),
    )
    table = run(railway).tables["trains"]
    ways = [np.sort(group["arrival_s"]) for _, group in table.groupby("origin", observed=True)]
    pairs = int(SATURATED_SHARE * min(map(len, ways)))
    until_s = max(arrivals_s[pairs] for arrivals_s in ways)
    steady_s = np.sort(table["arrival_s"][table["arrival_s"] <= until_s])[len(line.route) :]
    return float((len(steady_s) - 1) / 2 / np.ptp(steady_s) * DAY)
