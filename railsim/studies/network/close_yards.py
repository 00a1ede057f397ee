"""`railsim.close_yards`: the order in which to close yards, and the cost at each number."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from railsim.analytic.capacity.omissions import left_out
from railsim.formats.scenario.planning_case import read_case
from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load_for
from railsim.model.errors import Fault, InputError, InputWarning, did_you_mean
from railsim.planning.network.appraisal import Figures
from railsim.planning.network.case import AppraisalCase
from railsim.planning.network.closure import close
from railsim.planning.week import uneven_week
from railsim.simulation.rounding import DECIMALS, rounded
from railsim.simulation.tables.trains import network_tables
from railsim.studies.arguments import REPLICATIONS, Bounds, as_list, check_workers
from railsim.studies.network.closure_search import CANDIDATE_COLUMNS, COST, Search, State
from railsim.studies.network.savings import SAVING_COLUMNS, savings
from railsim.studies.parallel.pool import run_all
from railsim.studies.progress import bar
from railsim.studies.result import Result
from railsim.studies.statistics import CONFIDENCE, difference

ON_THE_LINE = [  # the measures that are zero while lines have no limit
    f"{name}_per_day"
    for name in ("road_t", "cost_road", "trains_diverted", "freight_delay_h", "passenger_delay_h")
]
SHORTLIST = Bounds("shortlist", 1, 10_000, whole=True)


def close_yards(
    scenario: ScenarioSource,
    *,
    down_to: int | None = None,
    keep: Iterable[str] = (),
    shortlist: int = 3,
    replications: int = 3,
    days: float | None = None,
    seed: int | None = None,
    dispatch: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Close one yard after another, each time the one whose loss costs least.

    Args:
        scenario: A `Scenario`, or whatever `load` takes.
        down_to: The number of yards to stop at. By default half of them, rounded up.
        keep: Yards that stay open.
        shortlist: How many closures are simulated at each step: those that a fast estimate finds
            cheapest. One that overloads a further hump ranks last.
        replications: Simulations of each. As in Kessel's section 4.2, lines have no limit in them.
        days: The days for which trains and wagons are released; by default the scenario's.
        seed: The seed of the random draws; by default the scenario's.
        dispatch: Check each step with one more run as in `assign`: against the capacity of the
            lines, and with every train dispatched. That check then decides the cheapest number.
        workers: Processes to use; all cores by default.
        scheduler: The address of a Dask cluster to use instead.

    Returns:
        The tables `closures`, `candidates`, `savings` and `feeding`. `scenarios["cheapest"]` has
        the cheapest number of yards.
    """
    scenario = load_for(scenario, days, seed)
    check_workers(workers)
    case, faults = read_case(scenario), list[Fault]()
    kept = _kept(scenario, case, as_list(keep), faults)
    down_to = _target(case, down_to, kept, faults)
    faults += SHORTLIST.faults(shortlist) + REPLICATIONS.faults(replications)
    if faults:
        raise InputError(faults)

    pool = partial(run_all, workers=workers, scheduler=scheduler)
    search = Search(case.unrestricted(), kept, shortlist, replications, pool)
    steps = len(case.open_yards) - down_to
    with bar(steps, "Closing yards") as shown:
        while len(search.states) <= steps and search.close_one():
            shown.update(1)
    cases = [replace(case, closed=state.case.closed) for state in search.states]
    checks = search.simulate(cases, [case.railway.seed], dispatch=True) if dispatch else []
    curve = _curve(search.states, [runs[0].measures for runs in checks])
    change = "dispatched_change_per_day" if dispatch else "change_per_day"
    cheapest = curve.loc[curve[change].idxmin()]
    deciding = checks or [state.runs for state in search.states]
    summary = {
        **{key: scenario.document.settings[key] for key in ("name", "days", "seed")},
        "replications": replications,
        "confidence_pct": 100 * CONFIDENCE,
        "shortlist": shortlist,
        "dispatched": bool(dispatch),
        "yards_before": len(case.open_yards),
        "yards_after": len(cases[-1].open_yards),
        "down_to": down_to,
        "order": curve["closed"].tolist()[1:],
        "steps_in_doubt": search.in_doubt if replications > 1 else None,
        "cheapest_yards": int(cheapest["yards"]),
        "saving_per_day": rounded(0.0 - cheapest[change]),
        "routes_settled": bool(curve["routes_settled"].all()),
        "left_out": left_out(case.railway) if dispatch else [],
        **uneven_week(case.railway),
    }
    tables = {
        "closures": curve.round(DECIMALS),
        "candidates": pd.DataFrame(search.candidates, columns=CANDIDATE_COLUMNS).round(DECIMALS),
        "savings": _savings(deciding, curve["yards"].tolist()).round(DECIMALS),
        "feeding": _feeding(cases),
        **network_tables(case.railway.network),
    }
    best = _with_closures(scenario, cases[int(cheapest["step"])])
    return Result("close-yards", summary, tables, scenario, {"cheapest": best})


def _kept(
    scenario: Scenario, case: AppraisalCase, keep: list[str], faults: list[Fault]
) -> set[str]:
    """Return the yards that must stay open: those asked for, and those named in `fed_to`."""
    yards = case.open_yards
    if len(yards) < 2 or not any(flow.kind == "wagonload" for flow in case.railway.demand):
        cause = "closing yards needs two open ones at least, and wagonloads between them"
        raise InputError(scenario.document.fault("yards", cause, "Add the yards and the demand."))
    for name in (name for name in keep if name not in yards):
        remedy = did_you_mean(str(name), yards, "Name a node of the table yards.")
        faults.append(Fault(f"keep: {name!r} is no open yard", remedy))
    return {*keep, *filter(None, case.closed.values())} & set(yards)


def _target(case: AppraisalCase, down_to: int | None, kept: set[str], faults: list[Fault]) -> int:
    yards, least = len(case.open_yards), max(1, len(kept))
    if least == yards:
        faults.append(Fault("every yard is to be kept", "Leave one that may be closed."))
    if down_to is None or least == yards:
        return max(least, math.ceil(yards / 2))
    faults += Bounds("down_to", least, yards - 1, whole=True).faults(down_to)
    return down_to


def _curve(states: list[State], checks: list[dict[str, float]]) -> pd.DataFrame:
    """A row for the network as given, and one after each closure. Changes count from the first."""
    curve = pd.DataFrame([_step(states, step) for step in range(len(states))])
    checked = pd.DataFrame(checks, columns=[COST, "road_t_per_day"], dtype=float).reindex(
        curve.index
    )
    checked.insert(1, "change_per_day", checked[COST] - checked[COST].iloc[0])
    return curve.join(checked.add_prefix("dispatched_"))


def _step(states: list[State], step: int) -> dict[str, Any]:
    state = states[step]
    yard = list(state.case.closed)[-1] if step else None
    change = difference(state.costs, states[0].costs)
    means = pd.DataFrame([run.measures for run in state.runs]).drop(columns=ON_THE_LINE).mean()
    return {
        "step": step,
        "yards": len(state.case.open_yards),
        "closed": yard,
        "fed_to": close(state.case.railway, state.case.closed).fed_to.get(yard or ""),
        COST: means[COST],
        "loss_per_day": difference(state.costs, states[step - 1].costs).mean if step else math.nan,
        **dict(zip(("change_per_day", "ci_low", "ci_high"), change[:3], strict=True)),
        "estimated_change_per_day": state.screened.cost - states[0].screened.cost,
        **{str(name): mean for name, mean in means.items()},
        "overloaded_yards": "; ".join(state.overloaded) or None,
        "routes_settled": all(run.routes_settled for run in state.runs),
    }


def _savings(steps: list[list[Figures]], yards: list[int]) -> pd.DataFrame:
    """What each step's network saves on the first, by source."""
    measures = [pd.DataFrame([run.measures for run in runs]) for runs in steps]
    rows = [
        (step, yards[step], *row)
        for step in range(1, len(steps))
        for row in savings(measures[0], measures[step])
    ]
    return pd.DataFrame(rows, columns=["step", "yards", *SAVING_COLUMNS])


def _feeding(cases: list[AppraisalCase]) -> pd.DataFrame:
    """Each yard after each step, and where it is fed to if it is closed by then."""
    rows = []
    for step, case in enumerate(cases):
        fed_to = close(case.railway, case.closed).fed_to
        rows += [(step, yard.node, fed_to.get(yard.node)) for yard in case.railway.yards]
    return pd.DataFrame(rows, columns=["step", "yard", "fed_to"])


def _with_closures(scenario: Scenario, case: AppraisalCase) -> Scenario:
    rows = [{"node": yard, "fed_to": neighbour} for yard, neighbour in case.closed.items()]
    if not rows:
        return scenario
    name = f"{scenario.railway.name} with {len(case.open_yards)} yards"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # it is issued when the scenario is used
        return scenario.replace(name=name, closed_yards=rows)
