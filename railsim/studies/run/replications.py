"""The same scenario under many seeds: punctuality and delay with confidence intervals."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import cloudpickle
import numpy as np
import pandas as pd

from railsim.model.errors import InputError
from railsim.model.railway import Railway
from railsim.model.units import MINUTE
from railsim.report.pages.run.delay import PUNCTUAL_S
from railsim.simulation.randomness import stream
from railsim.simulation.rounding import DECIMALS, rounded
from railsim.simulation.run import Outcome, run
from railsim.simulation.train_facts import UserPolicy
from railsim.studies.arguments import REPLICATIONS
from railsim.studies.parallel.pool import run_all
from railsim.studies.result import Result
from railsim.studies.statistics import CONFIDENCE, Estimate, estimate, proportion

if TYPE_CHECKING:
    from railsim.formats.scenario.scenario import Scenario

SEED_LIMIT = 2**48  # exact in a spreadsheet and in JSON, and too many for two to coincide
MARGINS_MIN = (1, 2, 3, 5, 10, 15, 20, 30, 60)
SETTINGS = ("days", "seed")  # of a run's summary; its other numbers are results
TRAIN_MEASURES = ("punctuality_pct", "mean_delay_s", "mean_knock_on_s")
CONNECTION = ["node", "from_train", "to_train"]
_INTERVAL = ("mean", "ci_low", "ci_high")


@dataclass(frozen=True)
class Replication:
    """What is kept of one run."""

    measures: dict[str, float]
    by_type: pd.DataFrame  # TRAIN_MEASURES for each train type
    by_train: pd.DataFrame  # the same for each timetabled train
    by_connection: pd.DataFrame | None  # kept_pct and mean_wait_s, if the scenario has any
    within_pct: list[float]  # punctuality at each of MARGINS_MIN
    outcome: Outcome | None  # the first only


def replication_seed(seed: int, index: int) -> int:
    """The seed of replication `index`, counted from 0. The first is `seed` itself.

    The others are drawn, not counted on, so that studies with seeds 1 and 2 share no run.
    """
    if index == 0:
        return seed
    return int(stream(seed, "replication", index).integers(SEED_LIMIT))


def replicate(
    scenario: "Scenario",
    n: int,
    *,
    policy: UserPolicy | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run `n` replications. The result is that of the first, with the estimates from all added."""
    if faults := REPLICATIONS.faults(n):
        raise InputError(faults)
    railway = scenario.railway
    task = partial(_replication, railway, policy)
    runs = run_all(task, range(n), workers=workers, scheduler=scheduler, label="Replications")
    first = runs[0].outcome
    assert first is not None
    measures = pd.DataFrame([one.measures for one in runs]).round(DECIMALS)
    estimates = {name: _estimate(name, measures[name]) for name in measures}
    numbers = {"replication": range(1, n + 1)}
    seeds = {"seed": [replication_seed(railway.seed, index) for index in range(n)]}
    tables = {
        "replications": pd.concat([pd.DataFrame(numbers | seeds), measures], axis=1),
        "estimates": pd.DataFrame(
            [(name, *found) for name, found in estimates.items()],
            columns=["measure", *_INTERVAL, "replications"],
        ),
        "type_estimates": _estimates_by([one.by_type for one in runs], _estimate),
        "train_estimates": _estimates_by([one.by_train for one in runs], _train_estimate),
        "punctuality": _punctuality(runs),
    }
    if changes := [one.by_connection for one in runs if one.by_connection is not None]:
        tables["connection_estimates"] = _estimates_by(changes, _train_estimate)
    summary = {
        "replications": n,
        "confidence_pct": round(100 * CONFIDENCE),
        "estimates": {k: dict(zip(_INTERVAL, e[:3], strict=True)) for k, e in estimates.items()},
    }
    summary, tables = {**first.summary, **summary}, {**first.tables, **tables}
    return Result("run", summary, tables, scenario, details=first.details)


def _replication(railway: Railway, policy: UserPolicy | None, index: int) -> Replication:
    seeded = replace(railway, seed=replication_seed(railway.seed, index))
    outcome = run(seeded, policy=_fresh(policy))
    trains = _lateness(outcome.tables["trains"])
    timetabled = trains[trains["timetabled"]]
    judged = timetabled if len(timetabled) else trains
    own = {
        "punctuality_pct": judged["punctuality_pct"].mean(),
        "mean_knock_on_s": trains["mean_knock_on_s"].mean(),
    }
    return Replication(
        own | dict(_numbers(outcome.summary)),
        trains.groupby("train_type")[list(TRAIN_MEASURES)].mean(),
        timetabled.set_index("train")[list(TRAIN_MEASURES)],
        _changes(outcome.tables["connections"]) if railway.connections else None,
        [100 * (judged["late_s"] <= margin * MINUTE).mean() for margin in MARGINS_MIN],
        outcome if index == 0 else None,
    )


def _fresh(policy: UserPolicy | None) -> UserPolicy | None:
    """Return a copy of the policy, so that what it remembers never reaches another run."""
    try:
        return cast("UserPolicy | None", pickle.loads(cloudpickle.dumps(policy)))
    except (pickle.PicklingError, TypeError, ValueError):
        return policy  # then the pool cannot copy it either, and says so


def _lateness(trains: pd.DataFrame) -> pd.DataFrame:
    """Return each train's lateness: against its timetable, or without one against its run alone."""
    scheduled_s = trains["scheduled_arrival_s"].astype(float)
    late_s = (
        (trains["arrival_s"] - scheduled_s).round(DECIMALS).fillna(trains["delay_s"]).astype(float)
    )
    return pd.DataFrame(
        {
            "train": trains["train"].astype(str),
            "train_type": trains["train_type"].astype(str),
            "timetabled": scheduled_s.notna(),
            "late_s": late_s,
            "punctuality_pct": 100.0 * (late_s <= PUNCTUAL_S),
            "mean_delay_s": trains["delay_s"].astype(float),
            "mean_knock_on_s": trains["knock_on_s"].astype(float),
        }
    )


def _changes(connections: pd.DataFrame) -> pd.DataFrame:
    measures = {"kept_pct": 100.0 * connections["kept"], "mean_wait_s": connections["wait_s"]}
    return connections[CONNECTION].astype(str).assign(**measures).set_index(CONNECTION)


def _numbers(summary: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in summary.items():
        if isinstance(value, Real) and not isinstance(value, bool) and key not in SETTINGS:
            yield key, value


def _estimate(measure: str, values: Any) -> Estimate:
    """Return a measure's mean and interval, cut at 100 % and, unless a value is negative, at 0."""
    least = -np.inf if np.any(values < 0) else 0.0
    return _rounded(estimate(values).within(least, 100 if measure.endswith("_pct") else np.inf))


def _train_estimate(measure: str, values: Any) -> Estimate:
    """Return a mean and interval for one train or connection.

    A share gets the binomial interval, as Student's is too narrow for an outcome of yes or no.
    """
    if not measure.endswith("_pct"):
        return _estimate(measure, values)
    mean, low, high, n = proportion(int(np.count_nonzero(values)), len(values))
    return _rounded(Estimate(100 * mean, 100 * low, 100 * high, n))


def _rounded(found: Estimate) -> Estimate:
    mean, low, high = map(rounded, found[:3])
    return Estimate(mean, low, high, found.n)


def _estimates_by(
    frames: Sequence[pd.DataFrame], method: Callable[[str, Any], Estimate]
) -> pd.DataFrame:
    """A row for each label and measure. A replication without that label does not count."""
    values = pd.concat(frames)
    samples = values.to_numpy(dtype=float)
    keys = list(values.index.names)
    rows = [
        (*(label if len(keys) > 1 else [label]), measure, *method(measure, samples[at, column]))
        for label, at in values.groupby(level=keys, sort=False).indices.items()
        for column, measure in enumerate(values.columns)
    ]
    return pd.DataFrame(rows, columns=[*keys, "measure", *_INTERVAL, "replications"])


def _punctuality(runs: Sequence[Replication]) -> pd.DataFrame:
    shares = np.array([one.within_pct for one in runs]).T
    rows = [
        (margin, *_estimate("punctuality_pct", share)[:3])
        for margin, share in zip(MARGINS_MIN, shares, strict=True)
    ]
    return pd.DataFrame(
        rows, columns=["within_min", "punctuality_pct", "ci_low_pct", "ci_high_pct"]
    )
