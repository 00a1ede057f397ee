"""The timetable as `check` lays it out, in the tables from which a report draws trains."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from railsim.model.railway import Railway
from railsim.model.units import DAY, KM
from railsim.simulation.rounding import DECIMALS
from railsim.simulation.tables.details import Details, track_details
from railsim.simulation.tables.record import ints, joined
from railsim.simulation.tables.speeds import Drives
from railsim.simulation.tables.trains import network_tables
from railsim.simulation.timetable_check.booked import leaves_s
from railsim.simulation.timetable_check.conflicts import Conflicts
from railsim.simulation.timetable_check.findings import booked_trains
from railsim.simulation.timetable_check.overlay import Clash, Owner, Visit
from railsim.simulation.track.layout import Layout

_COLUMNS = {
    "trains": "train train_type arrival_s scheduled_arrival_s delay_s",
    "passages": "train node km arrival_s departure_s stopped scheduled_arrival_s "
    "scheduled_departure_s reserved_s cleared_s delay_s track",
    "blocking": "train from to block reserved_s cleared_s track",
    "turns": "train next_train min_turn_s",
    "conflicts": "train by_train km needs start_s end_s",
    "waits": "train km start_s end_s stopped cause by_train",  # trains that run alone have none
}


class _Run(NamedTuple):
    number: int
    day: int


def timetable_details(railway: Railway) -> Details:
    """Return the tables of a timetable's trains, each run alone, and of their conflicts."""
    if not railway.timetable:
        return {}
    later = _Later(railway)
    names = (*_COLUMNS, "speeds", "nodes", "sections")
    return {name: partial(later.table, name) for name in names} | track_details(railway)


class _Later:
    """Lays the timetable out when the first table is asked for."""

    def __init__(self, railway: Railway) -> None:
        self._railway = railway

    def table(self, name: str) -> pd.DataFrame:
        return self._tables[name]

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return _Diagram(self._railway).tables() | network_tables(self._railway.network)


class _Diagram:
    """One cycle of the timetable, and the later trains that its last ones or dated works meet."""

    def __init__(self, railway: Railway) -> None:
        layout = Layout(railway)
        self._railway, self._period = railway, railway.cycle.length
        self._trains = booked_trains(railway, layout)
        self._conflicts = conflicts = Conflicts(railway, layout, self._trains)
        self._clashes = self._distinct(conflicts.clashes())
        self._tracks = {
            part: visit.lane.name if visit.lane else None
            for visit, parts in conflicts.given.items()
            for part in parts
        }
        self._runs = self._shown()
        numbers = {each.train.name: number for number, each in enumerate(self._trains)}
        self._handovers = {
            (numbers[each.turn.train], each.day, numbers[each.turn.next_train]): each
            for each in railway.handovers
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _COLUMNS}
        since_s, stays_s = self._turns(rows["turns"])
        for run in self._runs:
            passages = list(
                self._passages(run, since_s.get(run, math.inf), stays_s.get(run, -math.inf))
            )
            rows["passages"] += passages
            rows["blocking"] += self._blocks(run)
            name, _, _, arrival_s, _, _, due_s, *_ = passages[-1]
            kind = self._trains[run.number].order.train_type.name
            rows["trains"].append((name, kind, arrival_s, due_s, 0.0))
        rows["conflicts"] += map(self._conflict, self._clashes)
        tables = {
            name: pd.DataFrame(rows[name], columns=columns.split()).round(DECIMALS)
            for name, columns in _COLUMNS.items()
        }
        return tables | {"speeds": self._speeds()}

    def _name(self, run: _Run) -> str:
        name = self._trains[run.number].train.name
        dated = run.day or (self._period > 1 and self._railway.timetable_repeats)
        return f"{name}/{run.day + 1}" if dated else name

    def _ready_s(self, run: _Run) -> float:
        return self._trains[run.number].order.ready_s + run.day * DAY

    def _run_of(self, owner: Owner, visit: Visit) -> _Run:
        days = (day for *part, day in self._conflicts.given[visit] if tuple(part) == owner[:2])
        return _Run(owner.train, next(days))

    def _parties(self, clash: Clash) -> tuple[_Run, _Run]:
        needing, holding = clash.visits
        return self._run_of(clash.needing, needing), self._run_of(clash.holding, holding)

    def _distinct(self, clashes: list[Clash]) -> list[Clash]:
        """Return each clash once, in the first cycle that has both its trains."""
        first: dict[tuple[object, ...], Clash] = {}
        for clash in sorted(clashes, key=lambda clash: clash.needs_s):
            if min(run.day for run in self._parties(clash)) >= 0:
                when_s = round(clash.needs_s) % round(self._period * DAY)
                key = clash.needing, clash.holding, when_s, round(clash.short_s)
                first.setdefault(key, clash)
        return list(first.values())

    def _shown(self) -> list[_Run]:
        cycle, numbered = self._railway.cycle, list(enumerate(self._trains))

        def runs_on(days: range | set[int]) -> set[_Run]:
            return {
                _Run(n, d) for n, each in numbered for d in days if cycle.runs(each.train.name, d)
            }

        runs = runs_on(range(self._period))
        ends_s = (self._ready_s(run) + self._trains[run.number].alone.stand_s for run in runs)
        end_s = max(ends_s, default=0.0)
        later = runs_on(range(self._period, int(end_s // DAY) + 1))
        runs |= {run for run in later if self._ready_s(run) < end_s}
        parties = {run for clash in self._clashes for run in self._parties(clash)}
        runs |= runs_on({run.day for run in parties - runs})
        return sorted(runs, key=lambda run: (self._ready_s(run), run))

    def _track(self, run: _Run, stage: int) -> str | None:
        """Return the name of a run's track, or None if it has none or any will do."""
        days = run.day, run.day % self._period, run.day % self._period - self._period
        parts = ((run.number, stage, day) for day in days)
        return next((self._tracks[part] or None for part in parts if part in self._tracks), None)

    def _turns(self, rows: list[tuple[Any, ...]]) -> tuple[dict[_Run, float], dict[_Run, float]]:
        """Add the turns to `rows`, and return since and until when runs have their track for them.

        Stock that arrives in the cycle before is there from the first midnight.
        """
        shown, since_s, stays_s = set(self._runs), dict[_Run, float](), dict[_Run, float]()
        last_day = max((run.day for run in shown), default=0)
        for (number, first_day, after), each in self._handovers.items():
            for day in range(first_day - 7 * self._period, last_day + 1, self._period):
                run, formed = _Run(number, day), _Run(after, day + each.days_later)
                if not each.turn.stabled:
                    stays_s[run] = max(self._ready_s(formed), stays_s.get(run, -math.inf))
                    if run.day < 0:
                        arrival_s = self._ready_s(run) + self._trains[number].alone.stand_s
                        since_s[formed] = max(arrival_s, 0.0)
                if run in shown and formed in shown:
                    rows.append((self._name(run), self._name(formed), each.turn.min_turn_s))
        return since_s, stays_s

    def _passages(self, run: _Run, since_s: float, stays_s: float) -> Iterator[tuple[Any, ...]]:
        train, order = self._conflicts.runs.run(*run), self._trains[run.number].order
        name, way, zero_s = self._name(run), train.profile.way, self._ready_s(run) - train.ready_s
        booked_s = self._ready_s(run) - (order.calls[0][1].departure_s or 0.0)
        calls = dict(order.calls)
        for index, element in enumerate(way.nodes.tolist()):
            call, last = calls.get(index), element == train.profile.last
            due_s = (call.arrival_s, call.departure_s) if call else (None, None)
            if last and due_s[0] is None:
                due_s = due_s[1], None
            yield (
                name,
                order.route[index],
                way.end_m.item(element) / KM,
                zero_s + train.reached[element],
                zero_s + leaves_s(train, element),
                not math.isnan(train.left[element]),
                *(math.nan if time_s is None else booked_s + time_s for time_s in due_s),
                min(zero_s + train.reserved[element], math.inf if index else since_s),
                max(zero_s + train.cleared[element], stays_s if last else -math.inf),
                0.0,
                self._track(run, 2 * index),
            )

    def _blocks(self, run: _Run) -> Iterator[tuple[Any, ...]]:
        train = self._conflicts.runs.run(*run)
        name, way, zero_s = self._name(run), train.profile.way, self._ready_s(run) - train.ready_s
        for stage in range(1, len(way.stages), 2):
            ends, track = way.route[stage // 2 : stage // 2 + 2], self._track(run, stage)
            for block, element in enumerate(range(way.first[stage], way.first[stage + 1]), 1):
                times_s = zero_s + train.reserved[element], zero_s + train.cleared[element]
                yield name, *ends, block, *times_s, track

    def _conflict(self, clash: Clash) -> tuple[Any, ...]:
        """Return a clash, placed at its node or at the start of its block."""
        number, at, element = clash.needing
        way = self._trains[number].alone.profile.way
        stage = way.stages[at]
        needs = "block" if not stage.is_node else "track" if element == stage.track_at else "route"
        km = way.end_m.item(way.first[at] + element - (needs == "block")) / KM
        names = map(self._name, self._parties(clash))
        return *names, km, needs, clash.needs_s, clash.needs_s + clash.short_s

    def _speeds(self) -> pd.DataFrame:
        trains = [self._conflicts.runs.run(*run) for run in self._runs]
        orders = [self._trains[run.number].order for run in self._runs]
        sizes = ints(len(train.driven) for train in trains)
        return Drives(
            self._railway.network,
            [self._name(run) for run in self._runs],
            [order.train_type for order in orders],
            [order.route for order in orders],
            joined(train.driven for train in trains),
            np.cumsum(sizes) - sizes,
            np.cumsum(sizes),
            np.array(list(map(self._ready_s, self._runs))) - [each.ready_s for each in trains],
        ).table()
