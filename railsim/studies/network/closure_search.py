"""The greedy search of close-yards: screen every yard, simulate a few, close the cheapest."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from railsim.model.errors import InputError
from railsim.model.railway import Railway
from railsim.model.units import DAY
from railsim.planning.network.appraisal import Figures, figures_of
from railsim.planning.network.case import AppraisalCase
from railsim.planning.network.closure import Closed, close
from railsim.planning.network.screening import Screen
from railsim.simulation.freight.route_trees import wagonload_demand
from railsim.simulation.freight.yard_map import YardMap
from railsim.simulation.trains.timer import Timer
from railsim.studies.run.replications import replication_seed
from railsim.studies.statistics import difference

COST = "cost_per_day"
CANDIDATE_COLUMNS = (
    *("step", "yard", "fed_to", "estimated_loss_per_day"),
    *("loss_per_day", "ci_low", "ci_high", "overloaded_yards", "chosen", "impossible"),
)

RunAll = Callable[..., list[Any]]


class Screened(NamedTuple):
    """The estimate for a closure."""

    cost: float = math.nan  # a day
    overloaded: tuple[str, ...] = ()  # the humps that the wagons starting there overload alone
    fed_to: str | None = None
    impossible: str | None = None  # why


@dataclass(frozen=True)
class State:
    """The network after some closures."""

    case: AppraisalCase
    screened: Screened
    runs: list[Figures]  # one for each replication

    @property
    def costs(self) -> list[float]:
        return [run.measures[COST] for run in self.runs]

    @property
    def overloaded(self) -> list[str]:
        """The humps that are overloaded in every replication."""
        first = self.runs[0].overloaded_yards
        return [yard for yard in first if all(yard in run.overloaded_yards for run in self.runs)]


class Search:
    """The search for the order in which to close yards.

    An overloaded hump's queue grows without end, so the cost of a few days understates it.
    Closures that overload a further hump therefore rank behind all others.
    """

    def __init__(
        self, case: AppraisalCase, kept: set[str], shortlist: int, replications: int, pool: RunAll
    ) -> None:
        self._kept, self._shortlist, self._pool = kept, shortlist, pool
        self._seeds = [replication_seed(case.railway.seed, n) for n in range(replications)]
        self._timer = Timer(case.railway)
        self._estimate = partial(_estimate, Screen(case, self._timer), case.railway)
        runs = self.simulate([case], self._seeds, dispatch=False)[0]
        self.states = [State(case, self._estimate(case.closed), runs)]
        self.candidates: list[tuple[Any, ...]] = []
        self.in_doubt = 0  # steps at which chance may have decided between the best two

    def simulate(
        self, cases: list[AppraisalCase], seeds: list[int], *, dispatch: bool
    ) -> list[list[Figures]]:
        """For each case, a run with each seed."""
        task = partial(figures_of, cases, [self._timer] * len(cases), dispatch)
        tasks = [(number, seed) for number in range(len(cases)) for seed in seeds]
        found = self._pool(task, tasks, label="Dispatching" if dispatch else "Simulating")
        return [found[first : first + len(seeds)] for first in range(0, len(found), len(seeds))]

    def close_one(self) -> bool:
        """Close the yard whose loss costs least. Return False if none can be closed."""
        now = self.states[-1]
        screened = self._screen(now)
        listed = [yard for yard, one in screened.items() if not one.impossible][: self._shortlist]
        cases = [now.case.closing(yard) for yard in listed]
        runs = self.simulate(cases, self._seeds, dispatch=False)
        tried = {
            yard: State(case, screened[yard], found)
            for yard, case, found in zip(listed, cases, runs, strict=True)
        }
        harms = {yard: not set(tried[yard].overloaded) <= set(now.overloaded) for yard in tried}
        ranked = sorted(tried, key=lambda yard: (harms[yard], sum(tried[yard].costs)))
        for yard, one in screened.items():
            self._record(yard, one, tried.get(yard), chosen=[yard] == ranked[:1])
        if len(ranked) > 1 and harms[ranked[0]] == harms[ranked[1]]:
            self.in_doubt += difference(tried[ranked[1]].costs, tried[ranked[0]].costs).low <= 0
        self.states += [tried[yard] for yard in ranked[:1]]
        return bool(ranked)

    def _screen(self, now: State) -> dict[str, Screened]:
        """The yards that may be closed, the most promising first."""

        def rank(item: tuple[str, Screened]) -> tuple[bool, bool, float]:
            one = item[1]
            harms = not set(one.overloaded) <= set(now.screened.overloaded)
            return bool(one.impossible), harms, 0.0 if one.impossible else one.cost

        yards = [yard for yard in now.case.open_yards if yard not in self._kept]
        closures = [now.case.closing(yard).closed for yard in yards]
        answers = self._pool(self._estimate, closures, label="Screening")
        return dict(sorted(zip(yards, answers, strict=True), key=rank))

    def _record(self, yard: str, one: Screened, tried: State | None, chosen: bool) -> None:
        now = self.states[-1]
        loss = difference(tried.costs, now.costs)[:3] if tried else (math.nan,) * 3
        overloaded = "; ".join(tried.overloaded if tried else one.overloaded) or None
        names = len(self.states), yard, one.fed_to
        self.candidates.append(
            (*names, one.cost - now.screened.cost, *loss, overloaded, chosen, one.impossible)
        )


def _estimate(screen: Screen, railway: Railway, closed: Closed) -> Screened:
    """Return the fast estimate for these closures, with the neighbour of the one closed last."""
    try:
        closure = close(railway, closed)
    except InputError as error:
        return Screened(impossible=error.faults[0].cause)
    starting_day = wagonload_demand(YardMap(closure.railway)).sum(axis=1)
    overloaded = tuple(
        yard.node
        for yard, wagons in zip(closure.railway.yards, starting_day, strict=True)
        if wagons > yard.hump_wagons_s * yard.working_share * DAY
    )
    fed_to = closure.fed_to[list(closed)[-1]] if closed else None
    return Screened(screen.cost_per_day(closure), overloaded, fed_to)
