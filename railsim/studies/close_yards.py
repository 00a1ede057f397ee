"""`railsim.close_yards`: the order in which to close yards, and the cost at each number."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from railsim.formats.columns import Column
from railsim.formats.document import InputWarning
from railsim.formats.planning_case import read_case
from railsim.formats.rows import did_you_mean
from railsim.formats.scenario import Scenario, ScenarioSource
from railsim.model.errors import Fault, InputError
from railsim.model.railway import Railway
from railsim.planning.network.appraisal import Figures, figures_of
from railsim.planning.network.case import Case
from railsim.planning.network.closure import close
from railsim.planning.network.offer import Timer
from railsim.planning.network.screening import Screen
from railsim.simulation.run import DECIMALS
from railsim.simulation.tables import network_tables
from railsim.studies.planning_inputs import REPLICATIONS, argument, load_for
from railsim.studies.pool import check_workers, run_all
from railsim.studies.progress import bar
from railsim.studies.replications import replication_seed
from railsim.studies.result import Result
from railsim.studies.statistics import CONFIDENCE, difference

COST = "cost_per_day"
SHORTLIST = Column("shortlist", "integer", "", at_least=1, at_most=10_000)
CANDIDATE_COLUMNS = (
    *("step", "yard", "fed_to", "estimated_loss_per_day"),
    *("loss_per_day", "ci_low", "ci_high", "chosen", "impossible"),
)

RunAll = Callable[..., list[Any]]


@dataclass(frozen=True)
class State:
    """The network after some closures."""

    case: Case
    estimate: float  # of the cost a day
    runs: list[Figures]  # one for each replication

    @property
    def costs(self) -> list[float]:
        return [run.measures[COST] for run in self.runs]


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
        shortlist: At each step, the closures that the estimate finds cheapest are simulated, so
            many of them, and the cheapest in the simulation is made.
        replications: Simulations of each, with every train having the line to itself.
        days: In place of the scenario's own.
        seed: Likewise.
        dispatch: Check each step with one more simulation, in which every train is dispatched.
        workers: Processes to use; all cores by default.
        scheduler: The address of a Dask cluster to use instead.
    """
    scenario = load_for(scenario, days, seed)
    check_workers(workers)
    case, faults = read_case(scenario), list[Fault]()
    kept = _kept(scenario, case, [keep] if isinstance(keep, str) else list(keep), faults)
    down_to = _target(case, down_to, kept, faults)
    shortlist = argument(shortlist, SHORTLIST, faults)
    replications = argument(replications, REPLICATIONS, faults)
    if faults:
        raise InputError(faults)

    pool = partial(run_all, workers=workers, scheduler=scheduler)
    search = _Search(case, kept, shortlist, replications, pool)
    steps = len(_open(case)) - down_to
    with bar(steps, "Closing yards") as shown:
        while len(search.states) <= steps and search.close_one():
            shown.update(1)
    cases = [state.case for state in search.states]
    checks = search.simulate(cases, [case.railway.seed], True) if dispatch else []
    curve = _curve(search.states, [runs[0].measures[COST] for runs in checks])
    cheapest = curve.loc[curve[COST].idxmin()]
    summary = {
        **{key: scenario.document.settings[key] for key in ("name", "days", "seed")},
        "replications": replications,
        "confidence_pct": 100 * CONFIDENCE,
        "shortlist": shortlist,
        "dispatched": bool(dispatch),
        "yards_before": len(_open(case)),
        "yards_after": len(_open(cases[-1])),
        "down_to": down_to,
        "order": curve["closed"].tolist()[1:],
        "cheapest_yards": int(cheapest["yards"]),
        "saving_per_day": round(0.0 - cheapest["change_per_day"], DECIMALS),
        "routes_settled": bool(curve["routes_settled"].all()),
    }
    tables = {
        "closures": curve.round(DECIMALS),
        "candidates": pd.DataFrame(search.candidates, columns=CANDIDATE_COLUMNS).round(DECIMALS),
        "feeding": _feeding(cases),
        **network_tables(case.railway.network),
    }
    best = _with_closures(scenario, cases[int(cheapest["step"])])
    return Result("close-yards", summary, tables, scenario, {"cheapest": best})


class _Search:
    """Greedy: screen every open yard, simulate the most promising, close the cheapest."""

    def __init__(
        self, case: Case, kept: set[str], shortlist: int, replications: int, pool: RunAll
    ) -> None:
        self._kept, self._shortlist, self._pool = kept, shortlist, pool
        self._seeds = [replication_seed(case.railway.seed, n) for n in range(replications)]
        self._timer = Timer(case.railway.network)
        self._screen = Screen(case, self._timer)
        estimate = self._screen.cost_per_day(close(case.railway, case.closed))
        self.states = [State(case, estimate, self.simulate([case], self._seeds, False)[0])]
        self.candidates: list[tuple[Any, ...]] = []

    def simulate(self, cases: list[Case], seeds: list[int], dispatch: bool) -> list[list[Figures]]:
        """For each case, a run with each seed."""
        task = partial(figures_of, cases, [self._timer] * len(cases), dispatch)
        tasks = [(number, seed) for number in range(len(cases)) for seed in seeds]
        found = self._pool(task, tasks, label="Dispatching" if dispatch else "Simulating")
        return [found[first : first + len(seeds)] for first in range(0, len(found), len(seeds))]

    def close_one(self) -> bool:
        """False if no further yard can be closed."""
        now, step = self.states[-1], len(self.states)
        options = {y: now.case.closing(y) for y in _open(now.case) if y not in self._kept}
        closures = [case.closed for case in options.values()]
        estimate = partial(_estimate, self._screen, now.case.railway)
        answers = self._pool(estimate, closures, label="Screening")
        screened = dict(zip(options, answers, strict=True))
        possible = sorted(
            (y for y in options if screened[y].fed_to), key=lambda y: screened[y].cost
        )
        listed = possible[: self._shortlist]
        runs = self.simulate([options[yard] for yard in listed], self._seeds, False)
        tried = {
            yard: State(options[yard], screened[yard].cost, found)
            for yard, found in zip(listed, runs, strict=True)
        }
        chosen = min(tried, key=lambda yard: sum(tried[yard].costs), default=None)
        for yard in (*possible, *(yard for yard in options if yard not in possible)):
            one = screened[yard]
            loss = difference(tried[yard].costs, now.costs)[:3] if yard in tried else [math.nan] * 3
            estimated = one.cost - now.estimate
            self.candidates.append(
                (step, yard, one.fed_to, estimated, *loss, yard == chosen, one.impossible)
            )
        if chosen is not None:
            self.states.append(tried[chosen])
        return chosen is not None


@dataclass(frozen=True)
class _Screened:
    cost: float = math.nan
    fed_to: str | None = None
    impossible: str | None = None  # why


def _estimate(screen: Screen, railway: Railway, closed: dict[str, str | None]) -> _Screened:
    """For the last yard of `closed`."""
    try:
        closure = close(railway, closed)
    except InputError as error:
        return _Screened(impossible=error.faults[0].cause)
    return _Screened(screen.cost_per_day(closure), closure.fed_to[next(reversed(closed))])


def _open(case: Case) -> list[str]:
    return [yard.node for yard in case.railway.yards if yard.node not in case.closed]


def _kept(scenario: Scenario, case: Case, keep: list[str], faults: list[Fault]) -> set[str]:
    """Also the yards that a closed one is fed to by name."""
    yards = _open(case)
    if len(yards) < 2 or not any(flow.kind == "wagonload" for flow in case.railway.demand):
        cause = "closing yards needs two open ones at least, and wagonloads between them"
        raise InputError(scenario.document.fault("yards", cause, "Add the yards and the demand."))
    for name in (name for name in keep if name not in yards):
        remedy = did_you_mean(str(name), yards, "Name a node of the table yards.")
        faults.append(Fault(f"keep: {name!r} is no open yard", remedy))
    return {*keep, *filter(None, case.closed.values())} & set(yards)


def _target(case: Case, down_to: int | None, kept: set[str], faults: list[Fault]) -> int:
    yards, least = len(_open(case)), max(1, len(kept))
    if least == yards:
        faults.append(Fault("every yard is to be kept", "Leave one that may be closed."))
    if down_to is None or least == yards:
        return max(least, math.ceil(yards / 2))
    column = Column("down_to", "integer", "", at_least=least, at_most=yards - 1)
    return int(argument(down_to, column, faults) or 0)


def _curve(states: list[State], dispatched: list[float]) -> pd.DataFrame:
    """A row for the network as given, and one after each closure. Changes count from the first."""
    rows = []
    for step, state in enumerate(states):
        yard = list(state.case.closed)[-1] if step else None
        change = difference(state.costs, states[0].costs)
        loss = difference(state.costs, states[step - 1].costs).mean if step else math.nan
        means = pd.DataFrame([run.measures for run in state.runs]).mean()
        overloaded = dict.fromkeys(yard for run in state.runs for yard in run.overloaded_yards)
        rows.append(
            {
                "step": step,
                "yards": len(_open(state.case)),
                "closed": yard,
                "fed_to": close(state.case.railway, state.case.closed).fed_to.get(yard or ""),
                COST: means[COST],
                "loss_per_day": loss,
                **dict(zip(("change_per_day", "ci_low", "ci_high"), change[:3], strict=True)),
                "estimated_change_per_day": state.estimate - states[0].estimate,
                "dispatched_cost_per_day": dispatched[step] if dispatched else math.nan,
                "dispatched_change_per_day": (
                    dispatched[step] - dispatched[0] if dispatched else math.nan
                ),
                **{name: mean for name, mean in means.items() if "delay" not in str(name)},
                "overloaded_yards": "; ".join(overloaded) or None,
                "routes_settled": all(run.routes_settled for run in state.runs),
            }
        )
    return pd.DataFrame(rows)


def _feeding(cases: list[Case]) -> pd.DataFrame:
    """Each yard after each step, and where it is fed to if it is closed by then."""
    rows = []
    for step, case in enumerate(cases):
        fed_to = close(case.railway, case.closed).fed_to
        rows += [(step, yard.node, fed_to.get(yard.node)) for yard in case.railway.yards]
    return pd.DataFrame(rows, columns=["step", "yard", "fed_to"])


def _with_closures(scenario: Scenario, case: Case) -> Scenario:
    rows = [{"node": yard, "fed_to": neighbour} for yard, neighbour in case.closed.items()]
    if not rows:
        return scenario
    name = f"{scenario.railway.name} with {len(_open(case))} yards"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # it is issued when the scenario is used
        return scenario.replace(name=name, closed_yards=rows)
