"""Delay formulas against the simulation of one line."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from railsim.analytic.capacity.flows import reference_train
from railsim.analytic.capacity.rules import CapacityRules
from railsim.analytic.capacity.sections import section_capacities
from railsim.analytic.delay import queueing
from railsim.analytic.delay.choice import choose_line
from railsim.analytic.delay.classic import fit_exponential
from railsim.analytic.delay.line import Line
from railsim.analytic.delay.omissions import omissions
from railsim.analytic.link_cost.meets import SWITCHING_S
from railsim.formats.scenario.capacity_tables import read_rules
from railsim.formats.scenario.scenario import ScenarioSource, load
from railsim.model.errors import Fault, InputError
from railsim.model.units import DAY, MILE, MINUTE
from railsim.simulation.choice.policy import CLASS_WEIGHT
from railsim.studies.arguments import SEED, Bounds, as_list
from railsim.studies.lines.delay_formulas import (
    EXPONENTIAL,
    OURS,
    Formula,
    UserFormula,
    all_formulas,
    facts,
)
from railsim.studies.lines.delay_runs import Sweep, half_width, runs_for
from railsim.studies.result import Result
from railsim.studies.statistics import Estimate

LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # of the saturation flow
TOLERANCE_PCT = 10.0
LEVEL = Bounds("trains_per_day", 0.1, 10_000)
REPLICATIONS = Bounds("replications", 2, 1000, whole=True)
TRAINS = Bounds("trains", 20, 100_000, whole=True)
DELAY = Bounds("delay_min_per_100mi", 0.01, 10_000)
MOST_LEVELS = 200
FIRST_REPLICATIONS = 10
USUAL_EFFORT, FULL_EFFORT = 12, 100  # the most runs at a level: by default, and for a precision
PRECISION_PCT = 3.0
PRECISION = Bounds("precision_pct", 0.1, 100)
MAX_REPLICATIONS = Bounds("max_replications", 2, 100_000, whole=True)
SWITCHES = Bounds("switch_category", 1, 3, whole=True)


def validate_delay(
    scenario: ScenarioSource,
    *,
    trains_per_day: Iterable[float] | None = None,
    formulas: Mapping[str, UserFormula] | None = None,
    origin: str | None = None,
    destination: str | None = None,
    train_type: str | None = None,
    replications: int | None = None,
    precision_pct: float | None = None,
    max_replications: int | None = None,
    trains: int = 600,
    switch_category: int | None = None,
    delay_min_per_100mi: float = 70.0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Simulate a line at rising traffic, and set delay formulas beside the result.

    Args:
        scenario: A scenario, or whatever `load` takes.
        trains_per_day: Levels of traffic, each way. Default: 10 to 90 % of the saturation flow.
        formulas: Your own, by name. `formula(line, trains_per_day)` returns a train's mean delay
            in seconds. `line` is a `LineFacts`.
        origin, destination: The line's ends. Default: those of the route with most train-km.
        train_type: Run only this type. Default: the scenario's mix on the line.
        replications: Independent runs at each level; with `precision_pct`, the first ones.
            Default: 10, and then more towards the precision.
        precision_pct: Add runs at each level until its confidence interval is within this share
            of its delay. Default: 3, unless `replications` is given.
        max_replications: The runs at which a level stops short of that precision. Default: 12,
            or 100 if `precision_pct` is given.
        trains: About how many trains are measured in each run.
        switch_category: Each train that is stopped also stands for the switching time of this
            category of the World Bank's Table 1.
        delay_min_per_100mi: The delay at which the traffic is reported.
        seed: In place of the scenario's.
        workers, scheduler: As for `simulate`. Results do not depend on them.

    Returns:
        The tables `delay`, with a row for each level and formula, and `formulas`.
    """
    if max_replications is None:
        max_replications = USUAL_EFFORT if precision_pct is None else FULL_EFFORT
    faults = MAX_REPLICATIONS.faults(max_replications)
    if replications is None:
        replications = FIRST_REPLICATIONS if faults else min(FIRST_REPLICATIONS, max_replications)
        precision_pct = PRECISION_PCT if precision_pct is None else precision_pct
    faults += REPLICATIONS.faults(replications)
    faults += TRAINS.faults(trains) + DELAY.faults(delay_min_per_100mi)
    for bounds, value in ((PRECISION, precision_pct), (SWITCHES, switch_category), (SEED, seed)):
        faults += [] if value is None else bounds.faults(value)
    levels = _levels(trains_per_day, faults)
    scenario = load(scenario)
    railway = scenario.railway if seed is None else replace(scenario.railway, seed=int(seed))
    rules = read_rules(scenario.document)
    line = choose_line(railway, rules, origin, destination, train_type)
    if switch_category is not None:
        line = line.with_switching(SWITCHING_S[switch_category])
    terms = queueing.terms(line, CLASS_WEIGHT)
    curves = all_formulas(line, terms, formulas or {})
    for curve in curves.values():  # a user's fault should show before the long work
        curve(LOADS[0] * terms.capacity_day)

    precision = math.inf if precision_pct is None else precision_pct / 100
    sweep = Sweep(line, replications, trains, workers, scheduler, precision, max_replications)
    saturation = sweep.saturation(terms.capacity_day)
    levels = levels or [float(f"{share * saturation.mean:.3g}") for share in LOADS]
    simulated = sweep.delays(levels, saturation.mean)
    fit = fit_exponential(list(simulated), [each.mean for each in simulated.values()])
    if fit:
        curves[EXPONENTIAL] = fit[0]

    limit_s = delay_min_per_100mi * MINUTE * line.length_m / (100 * MILE)
    delay = _delay_table(levels, simulated, curves, saturation.mean)
    left_out = omissions(line)
    delay["doubt"] = [
        queueing.doubt(terms, load_pct / 100, left_out) if name == OURS else None
        for name, load_pct in zip(delay["formula"], delay["load_pct"].tolist(), strict=True)
    ]
    summary = {
        "name": railway.name,
        "seed": railway.seed,
        "replications": replications,
        "precision_pct": precision_pct,
        "levels_short_of_precision": [q for q, e in simulated.items() if half_width(e) > precision],
        "runs_for_precision": max((runs_for(e, precision) for e in simulated.values()), default=0),
        "trains": trains,
        "switching_s": SWITCHING_S[switch_category] if switch_category else 0.0,
        **_about(line),
        "formulas_leave_out": left_out,
        "saturation_trains_per_day": round(saturation.mean, 2),
        "saturation_ci_low": round(saturation.low, 2),
        "saturation_ci_high": round(saturation.high, 2),
        **_cook(line, rules),
        "delay_min_per_100mi": delay_min_per_100mi,
        "delay_limit_s": round(limit_s, 1),
        "trains_per_day_at_delay_limit": round(_simulated_traffic_at(limit_s, simulated), 2),
        "exponential_fit": fit and {key: float(f"{value:.6g}") for key, value in fit[1].items()},
    }
    verdicts = [
        _verdict(name, rows, _traffic_at(limit_s, curves[name], saturation.mean))
        for name, rows in delay.groupby("formula", sort=False)
    ]
    return Result(
        "validate-delay", summary, {"delay": delay, "formulas": pd.DataFrame(verdicts)}, scenario
    )


def _levels(trains_per_day: Iterable[float] | None, faults: list[Fault]) -> list[float]:
    """The levels of traffic, rising. Raises InputError for their faults and those given."""
    levels = [] if trains_per_day is None else as_list(trains_per_day)
    faults = LEVEL.faults(*levels) + faults
    if trains_per_day is not None and not 0 < len(levels) <= MOST_LEVELS:
        cause = f"trains_per_day has {len(levels):,} levels"
        faults.append(Fault(cause, f"Give 1 to {MOST_LEVELS}."))
    if faults:
        raise InputError(faults)
    return sorted(set(map(float, levels)))


def _about(line: Line) -> dict[str, Any]:
    streams = line.railway.traffic
    return {
        "origin": line.route[0],
        "destination": line.route[-1],
        **vars(facts(line)),
        "policy": line.railway.dispatch.policy,
        "mix_pct": {stream.train_type: round(100 * stream.trains_per_day, 2) for stream in streams},
        "barred_types": list(line.barred),
    }


def _cook(line: Line, rules: CapacityRules) -> dict[str, Any]:
    """Equation 7 at the limiting section, and the same without the maintenance window."""
    on_line = rules.train_type in [train.name for train in line.railway.train_types]
    rules = replace(rules, train_type=rules.train_type if on_line else None)
    links = section_capacities(line.railway, rules).values()
    trains_day = min(link.theoretical_day for link in links)
    return {
        "cook_train_type": reference_train(line.railway, rules).name,
        "cook_trains_per_day": round(trains_day, 2),
        "cook_trains_per_day_without_window": round(
            trains_day / (1 - rules.maintenance_s / DAY), 2
        ),
    }


def _delay_table(
    levels: Sequence[float],
    simulated: Mapping[float, Estimate],
    curves: Mapping[str, Formula],
    saturation_day: float,
) -> pd.DataFrame:
    """Return a row for each level and formula.

    At or past saturation the delay grows for as long as the run lasts, so none is given.
    """
    rows = []
    for level in levels:
        found = simulated.get(level, Estimate(math.nan, math.nan, math.nan, 0))
        for name, curve in curves.items():
            delay_s = curve(level)
            rows.append(
                {
                    "trains_per_day": level,
                    "formula": name,
                    "formula_delay_s": round(delay_s, 2),
                    "simulated_delay_s": round(found.mean, 2),
                    "ci_low_s": round(found.low, 2),
                    "ci_high_s": round(found.high, 2),
                    "error_pct": round(100 * (delay_s / (found.mean or math.nan) - 1), 2),
                    "load_pct": round(100 * level / saturation_day, 1),
                    "saturated": level not in simulated,
                    "runs": found.n,
                    "interval_pct": round(100 * half_width(found), 2),
                }
            )
    return pd.DataFrame(rows)


def _verdict(name: str, rows: pd.DataFrame, traffic_at_limit: float) -> dict[str, Any]:
    """Return a formula's errors, and the last level before it first exceeds the tolerance."""
    rows = rows[rows["simulated_delay_s"] > 0]
    errors = rows["error_pct"].abs()
    held = rows[(errors <= TOLERANCE_PCT).cummin().astype(bool)]
    return {
        "formula": name,
        "mean_error_pct": round(errors.mean(), 2),
        "max_error_pct": errors.max(),
        "holds_to_trains_per_day": held["trains_per_day"].max(),
        "holds_to_load_pct": held["load_pct"].max(),
        "trains_per_day_at_delay_limit": round(traffic_at_limit, 2),
    }


def _simulated_traffic_at(limit_s: float, simulated: Mapping[float, Estimate]) -> float:
    """Return the traffic at which the simulated delay reaches a limit; NaN if it never does.

    Between two levels it is interpolated in the logarithms, and below the first in proportion.
    """
    below = None
    for level, found in simulated.items():
        if found.mean >= limit_s:
            if below is None:
                return level * limit_s / found.mean
            delays, flows = np.log([below[1], found.mean]), np.log([below[0], level])
            return math.exp(np.interp(math.log(limit_s), delays, flows))
        below = (level, found.mean) if found.mean > 0 else None
    return math.nan


def _traffic_at(limit_s: float, curve: Formula, saturation_day: float) -> float:
    """Where a formula first reaches the limit, if it does under twice the saturation flow."""

    def excess(trains_day: float) -> float:
        delay_s = curve(trains_day)
        return 1.0 if math.isnan(delay_s) else delay_s / limit_s - 1

    below = None
    for level in (saturation_day * np.linspace(0.001, 2, 41)).tolist():
        if excess(level) >= 0:
            found = math.nan if below is None else float(brentq(excess, below, level))
            return found if found > 0 and abs(excess(found)) < 1e-3 else math.nan
        below = level
    return math.nan
