"""What closures and slow orders did to the trains, spell by spell."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim.model.disturbance import Restriction
from railsim.model.units import DAY
from railsim.simulation.dispatch.lone_runs import LoneRun
from railsim.simulation.tables.baseline import Detour, detours
from railsim.simulation.tables.tracing.setbacks import (
    CLOSURE,
    CONNECTION,
    DIVERSION,
    SLOW_ORDER,
    TURN,
    Setback,
    Setbacks,
    Timing,
)
from railsim.simulation.track.works import spells


class Spell(NamedTuple):
    """One time that a restriction holds."""

    restriction: Restriction
    start_s: float
    end_s: float


class WorksBlame:
    """`spells` numbers those that are to blame for some setback."""

    def __init__(self, timing: Timing) -> None:
        self._timing, self._record = timing, timing.record
        self._works = timing.record.layout.works
        self.spells: dict[Spell, int] = {}
        self._detours = {
            row: [
                (each, self._avoided(row, booked, each))
                for each in detours(self._record.run_of(row).route, booked.route)
            ]
            for row in range(len(self._record.orders))
            if (booked := self._record.run_of(row).booked)
        }

    def setbacks(self) -> Iterator[Setback]:
        """Each run through a slow order, and each detour."""
        for row in self._record.trains_where(run.works for run in self._record.runs):
            for stage in self._record.run_of(row).works:
                yield from self._slowed(row, stage)
        behind_s = self._record.comes_behind_s
        for row, found in self._detours.items():
            first = self._record.run_of(row).first
            for detour, spell in found:
                element = first[2 * detour.rejoins] - 1
                plan = self._record.first_plan[row] + element
                size_s = behind_s[plan + 1] - behind_s[plan]
                setback = self._timing.on_section(row, element, DIVERSION, max(size_s, 0.0))
                yield setback._replace(works=self._number(spell))

    def claim(self, waits: Setbacks) -> None:
        """Mark the waits for a closed section, for its last open track, and on a detour."""
        touched = np.array([bool(run.works or run.booked) for run in self._record.runs])
        concerned = touched[self._record.plan[waits["train"]]]
        concerned |= np.isin(waits["other"], list(self._detours))
        concerned &= ~np.isin(waits["kind"], (TURN, CONNECTION))
        waits["works"][concerned] = [
            self._number(self._behind(Setback(*wait))) for wait in waits[concerned].tolist()
        ]

    def _number(self, spell: Spell | None) -> int:
        return -1 if spell is None else self.spells.setdefault(spell, len(self.spells))

    def _behind(self, wait: Setback) -> Spell | None:
        train, way = wait.train, self._record.run_of(wait.train)
        first = bisect_right(way.first, wait.element) - 1
        ahead = [
            s for s in way.works if s >= first and way.stages[s].section in self._works.closures
        ]
        if wait.kind == CLOSURE:
            for stage in ahead:
                found = self._closures(train, stage, wait.start_s)
                if over := [
                    each for each in found if each.end_s <= self._span(train, stage)[0] + 1
                ]:
                    return max(over, key=lambda each: each.end_s)
            return None
        if wait.other < 0 or not self._works.closures:
            return None
        other, last = self._record.run_of(wait.other), way.wants[wait.element]
        for stage in (stage for stage in ahead if stage <= last):
            section = way.stages[stage].section
            tracks = self._record.network.sections[section].tracks
            opposing = way.stages[stage].opposite in other.places
            for each in self._closures(train, stage, wait.start_s):
                left = tracks - (each.restriction.tracks or tracks)
                if left and (opposing or tracks > 2):
                    return each
        places = {way.stages[stage].place for stage in range(first, last + 1)}
        places |= {way.stages[stage].opposite for stage in range(first, last + 1)}
        return self._off_route(wait.train, places) or self._off_route(wait.other, places)

    def _closures(self, train: int, stage: int, from_s: float) -> list[Spell]:
        """The closures of a stage from this time until the train had left it."""
        to_s = self._span(train, stage)[1]
        closures = self._works.closures[self._record.run_of(train).stages[stage].section]
        return [Spell(each, *spell) for each in closures for spell in spells(each, from_s, to_s)]

    def _off_route(self, row: int, places: set[int]) -> Spell | None:
        """The closure that sent a train over one of these places."""
        for detour, spell in self._detours.get(row, ()):
            stages = self._record.run_of(row).stages
            if any(s.place in places for s in stages[2 * detour.leaves + 1 : 2 * detour.rejoins]):
                return spell
        return None

    def _span(self, train: int, stage: int) -> tuple[float, float]:
        """When the train's head entered a section, and its tail left it."""
        record, first = self._record, self._record.run_of(train).first
        rows = record.first_rows.item(train)
        before, last = rows + first[stage] - 1, rows + first[stage + 1] - 1
        left_s = record.left.item(before)
        entered_s = record.reached.item(before) if math.isnan(left_s) else left_s
        return entered_s, record.cleared.item(last)

    def _slowed(self, row: int, stage: int) -> Iterator[Setback]:
        """The size is the least that the slowest order can have cost."""
        way, span = self._record.run_of(row), self._span(row, stage)
        orders = self._works.slow_orders.get(way.stages[stage].section, ())
        found = [Spell(each, *spell) for each in orders for spell in spells(each, *span)]
        if found:
            spell = min(found, key=lambda each: (each.restriction.speed_ms, each.start_s))
            first, node = way.first[stage], way.first[stage + 1]
            usual_s = way.reached[node] - np.fmax(way.left[first - 1], way.reached[first - 1])
            slow_s = (way.end_m[node] - way.end_m[first - 1]) / (spell.restriction.speed_ms or 0.0)
            setback = self._timing.on_section(row, first, SLOW_ORDER, max(slow_s - usual_s, 0.0))
            yield setback._replace(works=self._number(spell))

    def _avoided(self, train: int, booked: LoneRun, detour: Detour) -> Spell | None:
        """The nearest closure in time: on the track that a detour leaves out, or else anywhere."""
        stages = booked.stages
        left_out = stages[2 * detour.booked_leaves + 1 : 2 * detour.booked_rejoins : 2]
        closed = [stage for stage in left_out if stage.section in self._works.closures]
        time_s = self._span(train, 2 * detour.leaves + 1)[0]
        found = [
            Spell(each, *spell)
            for stage in closed or stages[1::2]
            for each in self._works.closures.get(stage.section, ())
            for spell in spells(each, self._record.ready_s.item(train), time_s + DAY)
        ]
        return min(found, key=lambda s: max(s.start_s - time_s, time_s - s.end_s, 0), default=None)
