"""Simulated runs of a line: its mean delay at some traffic, and its saturation flow."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from railsim.analytic.delay.line import Line
from railsim.model.units import DAY
from railsim.simulation.run import run
from railsim.studies.pool import run_all
from railsim.studies.replications import replication_seed
from railsim.studies.statistics import Estimate, estimate

WARM_UP_SHARE = 0.1  # of the time that is measured
WARM_UP_TRIPS = 4  # at least so many running times
OVERLOAD = 3.0  # times the estimated capacity
SATURATION_TRAINS = 200  # in a run, at least
SATURATION_TRAINS_PER_NODE = 12  # so that filling the line takes a small part

Sampler = Callable[[Line, float, int], float]
"""(line, trains a day, seed) to what one run measures."""


@dataclass(frozen=True)
class Sweep:
    line: Line
    replications: int
    trains: int  # measured in each run
    workers: int | None = None
    scheduler: str | None = None

    def saturation(self, estimate_day: float) -> Estimate:
        return self._estimates(sample_saturation, [estimate_day], "Saturation")[0]

    def delays(self, levels: Sequence[float]) -> dict[float, Estimate]:
        sample = partial(sample_delay, trains=self.trains)
        return dict(zip(levels, self._estimates(sample, levels, "Delay"), strict=True))

    def _estimates(self, sample: Sampler, levels: Sequence[float], label: str) -> list[Estimate]:
        seeds = [replication_seed(self.line.railway.seed, n) for n in range(self.replications)]
        values = run_all(
            partial(_sample, sample, self.line),
            [(level, seed) for level in levels for seed in seeds],
            workers=self.workers,
            scheduler=self.scheduler,
            label=label,
        )
        return [estimate(row).within(0.0) for row in np.reshape(values, (-1, len(seeds)))]


def _sample(sample: Sampler, line: Line, task: tuple[float, int]) -> float:
    return sample(line, *task)


def warm_up_s(line: Line, measured_s: float) -> float:
    longest_s = max(stairway.running_s for way in line.stairways for stairway in way)
    return max(WARM_UP_SHARE * measured_s, WARM_UP_TRIPS * longest_s)


def sample_delay(line: Line, trains_day: float, seed: int, *, trains: int) -> float:
    """The mean delay of about so many trains, from readiness to arrival.

    Trains that are ready during the warm-up are left out, and so are those of as long a time
    at the end, which would find the line emptying.
    """
    measured_s = trains / (2 * trains_day) * DAY
    margin_s = warm_up_s(line, measured_s)
    days = (measured_s + 2 * margin_s) / DAY
    table = run(replace(line.at_traffic(trains_day), days=days, seed=seed)).tables["trains"]
    delays_s = table["delay_s"][table["ready_s"].between(margin_s, margin_s + measured_s)]
    return math.fsum(delays_s) / len(delays_s) if len(delays_s) else math.nan


def sample_saturation(line: Line, estimate_day: float, seed: int) -> float:
    """The trains a day each way that leave while queues stand at both ends.

    They go first come, first served: by priority the line would carry its best class only. The
    count begins once the line has filled, and ends when both ends have sent equally many.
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
    ways = [np.sort(group["departure_s"]) for _, group in table.groupby("origin", observed=True)]
    pairs = min(map(len, ways))
    until_s = max(departures_s[pairs - 1] for departures_s in ways)
    steady_s = np.sort(table["departure_s"][table["departure_s"] <= until_s])[2 * len(line.route) :]
    return float((len(steady_s) - 1) / 2 / np.ptp(steady_s) * DAY)
