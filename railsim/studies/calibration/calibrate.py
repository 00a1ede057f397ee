"""`railsim.calibrate`: a scenario made as late as its records, and tested on other days."""

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from railsim.formats.observed.reading import read_observed
from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load_for
from railsim.formats.schema.dates import parse_date
from railsim.formats.schema.limits import MAX_DAYS
from railsim.model.errors import Fault, InputError, InputWarning
from railsim.model.path import Flags
from railsim.model.railway import Railway
from railsim.model.units import DAY, MINUTE
from railsim.report.words import count, listing
from railsim.simulation.rounding import DECIMALS, rounded
from railsim.simulation.tables.trains import network_tables
from railsim.studies.arguments import Bounds, as_list, check_workers
from railsim.studies.calibration import tables
from railsim.studies.calibration.comparison import Comparison, judged_events, lateness_table
from railsim.studies.calibration.fitted_scenario import fitted_scenario
from railsim.studies.calibration.fitting import Fit, fit
from railsim.studies.calibration.level import USUAL_ERROR
from railsim.studies.calibration.matching import EARLY_DAY, FAR_DATE, THIN_DATE, date_text, match
from railsim.studies.calibration.meets import booked_meets, meet_table
from railsim.studies.calibration.primary import DISTRIBUTIONS
from railsim.studies.calibration.simulating import Simulator
from railsim.studies.calibration.visits import Days, Visits
from railsim.studies.result import Result
from railsim.studies.statistics import CONFIDENCE

FEWEST_DAYS = 5
"""With fewer days held out, Student's t is over 3, and an interval tells next to nothing."""

_TOO_SLOW_S = 30.0
_OTHER_ZONE_MIN, _SAMPLE_DAYS = 45, 30
_POLICIES = ("priority", "first_come")
_WHOLE_DATES = {
    FAR_DATE: ("half a year or more lies between the other records and", "Check the year."),
    THIN_DATE: ("there are next to no records on", "Check those rows' dates."),
    EARLY_DAY: (
        "most times are over half an hour early on",
        "Give local times, with summer time, and not UTC.",
    ),
}


def calibrate(
    scenario: ScenarioSource,
    observed: str | os.PathLike[str] | pd.DataFrame,
    *,
    hold_out: int | str | dt.date | Iterable[str | dt.date] = 2,
    distribution: str = "empirical",
    days: int | None = None,
    show_day: str | dt.date | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Result:
    """Fit a scenario's running times, least dwells and primary delays to what really ran.

    Args:
        scenario: A scenario with a timetable, or whatever `load` takes.
        observed: A CSV file, a workbook or a DataFrame with the columns `date`, `train`, `node`,
            `arrival` and `departure`. A workbook may have them on several sheets.
        hold_out: The days to keep out of the fit and to test it on: every so many-th recorded
            day, or a list of dates. With 0 all days are fitted, and nothing is tested.
        distribution: How the delays are written: "empirical", "lognormal" or "exponential".
        days: The days of each simulation. By default from 7 to 182, fewer on a busier line.
        show_day: The date to draw. By default the held-out day of middling lateness.
        seed: Replaces the scenario's own.
        workers: The processes to use; by default one for each core.

    Returns:
        A result whose `scenarios["scenario"]` is the fitted scenario.
    """
    _check_arguments(distribution, days, workers)
    given = load_for(scenario, None, seed)
    _check_timetable(given)
    visits = Visits(given.railway)
    recorded, left_out, rows = _read(observed, given.railway, visits)
    held = _held_out(recorded, hold_out)
    fitted, tested = recorded.only(~held), recorded.only(held if held.any() else ~held)
    shown = None if show_day is None else _days_named(recorded, [show_day], "show_day").argmax()
    events, judged = judged_events(visits, fitted)
    if np.isnan(fitted.times_s[:, events]).all():
        cause = "no time of the days to be fitted is one that the timetable books"
        raise InputError(Fault(cause, "Give records of the timetable's own calls.", "observed"))

    simulator = Simulator(visits, days, workers)
    found = fit(given.railway, simulator, fitted, events, distribution)
    calibrated = fitted_scenario(given, visits, found)
    _warn(_doubts(found))
    railway = calibrated.railway
    simulated, alone_s = simulator.days(railway), visits.alone_s(railway)
    test = Comparison(visits, tested, simulated)
    on_fitted = Comparison(visits, fitted, simulated).rows("fitted days", None, events)
    by_day = tables.days_table(visits, recorded, events, held, found)
    if shown is None:
        ranked = by_day["mean_s"][held | ~held.any()].sort_values(kind="stable")
        shown = ranked.index[(max(ranked.count(), 1) - 1) // 2]
    frames = {
        "lateness": lateness_table([*test.rows_by_group(events), *on_fitted]),
        "punctuality": test.punctuality(events),
        "days": by_day,
        "meets": _meets(railway, simulator, recorded, simulated),
        "losses": tables.losses_table(visits, found),
        "running_times": tables.running_times_table(found),
        "dwells": tables.dwells_table(found),
        "recorded_day": tables.recorded_day_table(
            railway.network, visits, recorded.times_s[shown].astype(float), alone_s
        ),
    }
    frames = {name: frame.round(DECIMALS) for name, frame in frames.items()}
    summary = {
        "name": railway.name,
        "seed": railway.seed,
        "policy": railway.dispatch.policy,
        "distribution": distribution,
        "judged": judged,
        "rows": rows,
        "left_out": _reasons(left_out),
        "days_fitted": len(fitted),
        "days_held_out": held.sum(),
        "days_simulated": len(simulated),
        "enough_days": _tested_days(frames["days"]) >= FEWEST_DAYS,
        "bad_day_probability": railway.bad_day_probability,
        "restart_s": rounded(found.losses.restart_s),
        "own_share": found.own_share,
        "shown_day": date_text(recorded.dates.item(shown)),
        "confidence_pct": round(100 * CONFIDENCE),
        **_overall(frames["lateness"]),
    }
    frames |= {"left_out": left_out, **network_tables(railway.network)}
    file = None if isinstance(observed, pd.DataFrame) else Path(observed).expanduser()
    inputs = {"scenario": given, "observed": file}
    return Result("calibrate", summary, frames, inputs, {"scenario": calibrated})


def _check_arguments(distribution: str, days: int | None, workers: int | None) -> None:
    check_workers(workers)
    faults = [] if days is None else Bounds("days", 1, MAX_DAYS, whole=True).faults(days)
    if distribution not in DISTRIBUTIONS:
        remedy = f"Choose from {', '.join(DISTRIBUTIONS)}."
        faults.append(Fault(f"distribution is {distribution!r}", remedy))
    if faults:
        raise InputError(faults)


def _check_timetable(scenario: Scenario) -> None:
    railway, remedy = scenario.railway, "Give the daily timetable to which the recorded trains ran."
    if not railway.timetable:
        raise InputError(scenario.document.fault("timetable", "there is none to fit", remedy))
    starts_s = [train.departure_s(0) for train in railway.timetable]
    if not railway.timetable_repeats and max(starts_s) - min(starts_s) >= DAY:
        cause = "a timetable of several days that runs only once cannot be calibrated"
        raise InputError(scenario.document.fault("timetable_repeats", cause, remedy))


def _read(
    source: str | os.PathLike[str] | pd.DataFrame, railway: Railway, visits: Visits
) -> tuple[Days, pd.DataFrame, int]:
    """Return the recorded days, what was left out of them, and the number of rows."""
    observed = read_observed(source)
    _warn(observed.warnings)
    days, left_out = match(observed, railway, visits)
    lost, rows = left_out[left_out["row"].notna()], len(observed.row)
    reasons = ", ".join(f"{n:,} {reason}" for reason, n in _reasons(lost).items())
    remedy = "Names must be the scenario's, times local and like 07:05, and each needs its date."
    if not len(days):
        cause = f"no row can be used ({reasons})" if rows else "the table has no rows"
        raise InputError(Fault(cause, remedy, observed.file))
    if len(lost):
        cause = f"left out, wholly or in part: {len(lost):,} of {count(rows, 'row')} ({reasons})"
        _warn([Fault(cause, "The table left_out names them.", observed.file)])
    for reason, (cause, remedy) in _WHOLE_DATES.items():
        if dates := sorted(set(lost["date"][lost["reason"] == reason].dropna())):
            _warn([Fault(f"{cause} {listing(dates)}", remedy, observed.file)])
    late_s = days.times_s[:_SAMPLE_DAYS] - visits.booked_s
    late_s = late_s[~np.isnan(late_s)]
    if len(late_s) and abs(usual_min := np.median(late_s) / MINUTE) > _OTHER_ZONE_MIN:
        cause = f"most times are about {abs(usual_min):.0f} min from the timetable"
        _warn([Fault(cause, "Check that they are in its time zone.", observed.file)])
    return days, left_out, rows


def _reasons(left_out: pd.DataFrame) -> dict[str, int]:
    return {str(reason): n for reason, n in left_out["reason"].value_counts().items() if n}


def _warn(faults: Iterable[Fault]) -> None:
    for fault in faults:
        warnings.warn(str(fault), InputWarning, stacklevel=3)


def _held_out(days: Days, hold_out: Any) -> Flags:
    if isinstance(hold_out, Integral) and not isinstance(hold_out, bool):
        every = int(hold_out)
        if every < 0 or every == 1:
            remedy = "Give 2 to hold out every second day, 3 for every third, or 0 for none."
            raise InputError(Fault(f"hold_out is {every}", remedy))
        return np.asarray(np.arange(1, len(days) + 1) % (every or len(days) + 1) == 0)
    held = _days_named(days, as_list(hold_out), "hold_out")
    if held.all():
        raise InputError(Fault("hold_out leaves no day to fit", "Name fewer days."))
    return held


def _days_named(days: Days, dates: list[Any], argument: str) -> Flags:
    try:
        named = [parse_date(date).toordinal() for date in dates]
    except ValueError as error:
        raise InputError(Fault(f"{argument}: {error.args[0]}", error.args[1])) from None
    if absent := np.setdiff1d(named, days.dates).tolist():
        first, last = map(date_text, days.dates[[0, -1]].tolist())
        cause = f"{argument}: there are no records of {listing(map(date_text, absent))}"
        raise InputError(Fault(cause, f"They run from {first} to {last}."))
    return np.isin(days.dates, named)


def _doubts(found: Fit) -> Iterator[Fault]:
    slow = [s.place for s in found.speeds if s.too_slow_s > _TOO_SLOW_S]
    if names := list(dict.fromkeys(f"{place.node} to {place.next_node}" for place in slow)):
        yield Fault(
            f"Most recorded trains are faster than the scenario's can be: {listing(names)}",
            "Raise the line speed there, or the trains' power, and calibrate again.",
        )
    if (longer := found.own_share - 1) > 1.5 * USUAL_ERROR:
        yield Fault(
            f"The delays found had to be made {100 * longer:.0f} % longer to match the records",
            "The scenario's trains may wait less than real ones: check its loops and clearance_s.",
        )


def _meets(railway: Railway, simulator: Simulator, recorded: Days, simulated: Days) -> pd.DataFrame:
    visits, rules = simulator.visits, railway.dispatch
    meets = booked_meets(railway.network, visits, visits.alone_s(railway), recorded)
    sources = {"observed": recorded, rules.policy: simulated}
    for policy in _POLICIES if len(meets.own) else ():
        if policy not in sources:
            variant = replace(railway, dispatch=replace(rules, policy=policy))  # type: ignore[arg-type]
            sources[policy] = simulator.days(variant)
    return meet_table(visits, meets, sources)


def _tested_days(by_day: pd.DataFrame) -> int:
    return int(((by_day["role"] == "held out") & (by_day["records"] > 0)).sum())


def _overall(lateness: pd.DataFrame) -> dict[str, dict[str, float]]:
    rows = lateness[lateness["group"] == "all"].set_index("measure")
    return {source: dict(rows[source]) for source in ("observed", "simulated")}
