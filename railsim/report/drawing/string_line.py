"""The string-line diagram of a run: each train's line of time and distance along a corridor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY
from railsim.report.drawing.corridors import Corridor, find_corridors
from railsim.report.drawing.journeys import AT_NODE_KM, Journeys


@dataclass(frozen=True)
class Lines:
    """Points of the trains' lines. A train that leaves the corridor and returns has two lines."""

    line: Ints  # rising
    train: Ints  # its row in `trains`
    time_s: Floats
    km: Floats
    delay_s: Floats


@dataclass(frozen=True)
class Marks:
    time_s: Floats
    km: Floats


@dataclass(frozen=True)
class Sheet:
    """All that the diagram shows of one corridor."""

    corridor: Corridor
    labels: list[str]
    has_loop: Flags  # of each node: trains can pass each other there
    importance: Floats  # of each node, for when not all labels fit
    single: Flags  # of each section
    run: Lines
    planned: Lines
    meets: Marks
    holds: Marks
    conflicts: Marks

    @property
    def busiest_day(self) -> int:
        """Counted from 1."""
        days = (self.run.time_s // DAY).astype(int)
        return int(np.bincount(days, minlength=1).argmax()) + 1


class StringLine:
    """A part of a page, made of a run's nodes, sections, trains, passages and waits."""

    def __init__(
        self, name: str, title: str, tables: Mapping[str, pd.DataFrame], caption: str = ""
    ) -> None:
        self.name, self.title, self.caption = name, title, caption
        self.journeys = journeys = Journeys(tables)
        self.graph, self.days = journeys.graph, journeys.days
        self.train_types, self.train_type = journeys.train_types, journeys.train_type
        self._train, self._columns = journeys.train, journeys.columns

    @cached_property
    def corridors(self) -> list[Corridor]:
        """The busiest first."""
        trains = np.bincount(self.journeys.section + 1, minlength=len(self.graph.start) + 1)[1:]
        return find_corridors(self.graph, self.journeys.routes, trains)

    def importance(self, corridor: Corridor) -> Floats:
        """Return a weight for each node of a corridor, for when not all labels fit."""
        nodes = corridor.nodes
        stops, has_loop = self.journeys.stops[nodes], self.journeys.node_tracks[nodes] != 1
        weight: Floats = has_loop + self.graph.degree[nodes] + 4 * stops / max(stops.max(), 1)
        weight[[0, -1]] = weight.max() + 1
        return weight

    def sheet(self, corridor: Corridor) -> Sheet:
        rows, line = self._rows_on(corridor)
        node_km = np.zeros(len(self.graph))
        node_km[corridor.nodes] = corridor.km
        km = node_km[self.journeys.node[rows]]
        holds, at_signals = self._holds(rows, line, km)
        met = self.journeys.met[rows] & (np.diff(line, prepend=-1) == 0)
        return Sheet(
            corridor=corridor,
            labels=[self.graph.labels[node] for node in corridor.nodes],
            has_loop=self.journeys.node_tracks[corridor.nodes] != 1,
            importance=self.importance(corridor),
            single=self.graph.single[corridor.sections],
            run=_merged(self._lines(rows, line, km, ""), at_signals),
            planned=self._lines(rows, line, km, "scheduled_"),
            meets=Marks(self._columns["arrival_s"][rows[met]], km[met]),
            holds=holds,
            conflicts=self._conflicts(rows, line, km),
        )

    def _rows_on(self, corridor: Corridor) -> tuple[Ints, Ints]:
        """The passages at either end of a move along the corridor, and the line of each."""
        moves = np.flatnonzero(np.isin(self.journeys.section, corridor.sections))
        is_last = np.diff(moves, append=-1) != 1
        lasts = np.flatnonzero(is_last)
        rows = np.insert(moves, lasts + 1, moves[lasts] + 1)
        return rows, np.repeat(np.arange(len(lasts)), np.diff(lasts, prepend=-1) + 1)

    def _lines(self, rows: Ints, line: Ints, km: Floats, prefix: str) -> Lines:
        """A point for each arrival, and one more for a departure that is later."""
        arrival, departure = (
            self._columns[f"{prefix}{t}_s"][rows] for t in ("arrival", "departure")
        )
        times = np.column_stack([arrival, np.where(departure == arrival, np.nan, departure)])
        at, which = np.nonzero(np.isfinite(times))
        delay_s = np.nan_to_num(self._columns["delay_s"][rows[at]])
        return Lines(line[at], self._train[rows[at]], times[at, which], km[at], delay_s)

    def _placed(
        self, table: pd.DataFrame, rows: Ints, line: Ints, km: Floats
    ) -> tuple[Floats, Ints, Flags, Floats]:
        """Return those waits or conflicts that lie on the corridor, train by train.

        Of each: its start and end, its place in `rows`, whether it is beyond that node, and its km.
        """
        row = self.journeys.row_at(table)
        beyond_km = table["km"].to_numpy(float) - self._columns["km"][row]
        at = np.searchsorted(rows, row).clip(max=max(len(rows) - 1, 0))
        here = np.flatnonzero(rows[at] == row) if len(rows) else at[:0]
        goes_on = np.diff(line, append=-1) == 0
        here = here[goes_on[at[here]] | (beyond_km[here] <= AT_NODE_KM)]
        here = here[np.argsort(row[here], kind="stable")]
        at, between = at[here], beyond_km[here] > AT_NODE_KM
        where = km[at] + np.sign(np.diff(km, append=0))[at] * beyond_km[here] * between
        return table[["start_s", "end_s"]].to_numpy(float)[here], at, between, where

    def _conflicts(self, rows: Ints, line: Ints, km: Floats) -> Marks:
        """Return the conflicts of a timetable. A run has none left."""
        if "conflicts" not in self.journeys.tables:
            return Marks(np.zeros(0), np.zeros(0))
        times, _, _, where = self._placed(self.journeys.tables["conflicts"], rows, line, km)
        return Marks(times[:, 0], where)

    def _holds(self, rows: Ints, line: Ints, km: Floats) -> tuple[Marks, Lines]:
        """Where trains were held, and the points that holds between nodes add to the lines."""
        waits = self.journeys.waits
        stands = waits[waits["stopped"].to_numpy(bool)]
        times, at, between, where = self._placed(stands, rows, line, km)
        twice = np.repeat(at[between], 2)
        points = Lines(
            line[twice],
            self._train[rows[twice]],
            times[between].ravel(),
            np.repeat(where[between], 2),
            np.nan_to_num(self._columns["delay_s"][rows[twice]]),
        )
        # A stand whose cause changes is several waits, and gets one mark.
        first = (times[:, 0] != np.roll(times[:, 1], 1)) | (np.diff(at, prepend=-1) != 0)
        return Marks(times[first, 0], where[first]), points


def _merged(lines: Lines, more: Lines) -> Lines:
    if len(more.line) == 0:
        return lines
    both = {name: np.append(values, vars(more)[name]) for name, values in vars(lines).items()}
    order = np.lexsort((both["time_s"], both["line"]))
    return Lines(**{name: values[order] for name, values in both.items()})
