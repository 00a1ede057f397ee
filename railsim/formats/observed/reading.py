"""The table `observed`, read into arrays. A bad cell costs its row, and not the file."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.formats.files.grids import HEADER_WITHIN, Grid
from railsim.formats.observed.lines import blocks
from railsim.formats.observed.times import (
    CANCELLED,
    NO_DATE,
    Dates,
    read_time,
    says_cancelled,
)
from railsim.formats.schema.cells import BadCell, is_empty, parse_flag, parse_text
from railsim.formats.schema.columns import Column, Table
from railsim.formats.schema.headers import Vocabulary, is_note, squeeze
from railsim.model.errors import Fault, InputError

OBSERVED = Table(
    "observed",
    "What really ran: a row for each train, day and node, in any order.",
    (
        Column("date", "date", "The day on which the train started.", None),
        Column("train", "text", "Its name in the timetable."),
        Column("node", "text", "Where it was seen."),
        Column("arrival", "time", "A clock time or a timestamp. Blank: not seen.", None),
        Column("departure", "time", "The same for its departure, or its passing.", None),
        Column("cancelled", "flag", "Yes leaves the row out.", False),
    ),
)
_OTHER_NAMES = {
    "date": "day servicedate operatingday operatingdate",
    "train": "trainnumber trainno trainid traincode",
    "node": "location stop stationname",
    "arrival": "arr arrivaltime",
    "departure": "dep departuretime",
    "cancelled": "canceled status",
}
_MOST_STATES = 10
_REAL = ("actual", "act", "observed", "recorded", "real")

Small = NDArray[np.int32]


@dataclass(frozen=True)
class Observed:
    """The rows of the table. Dates are ordinals, or NO_DATE; the pairs are arrival, departure."""

    file: str
    row: Small  # as an editor or a spreadsheet counts
    date: Small
    train: Small  # in `trains`
    node: Small  # in `nodes`
    time_s: NDArray[np.float32]  # pairs: from midnight, or BLANK, UNREADABLE or CANCELLED
    stamp_date: Small  # pairs: the date of a timestamp
    trains: list[str]  # "" stands for a blank cell
    nodes: list[str]
    warnings: list[Fault]


def read_observed(source: str | os.PathLike[str] | pd.DataFrame) -> Observed:
    """Read the records. Raise InputError only if there is no table at all."""
    warnings: list[Fault] = []
    reader = None
    for grid in blocks(source, OBSERVED, warnings):
        if reader is None:
            start, columns = _header(grid, warnings)
            reader = _Reader(grid.file, columns)
            grid = replace(grid, lines=grid.lines[start + 1 :])
        reader.add(grid)
    assert reader is not None
    return reader.finish(warnings)


def _header(grid: Grid, warnings: list[Fault]) -> tuple[int, dict[str, int]]:
    """The header's place among the lines, and the index of each known column."""
    found = [_columns(cells) for _, cells in grid.lines[:HEADER_WITHIN]]
    columns: dict[str, int] = max(found, key=len, default={})
    remedy = "Put a row of column names above the data: date, train, node, arrival, departure."
    if not columns:
        cause = "there is no header of the table observed" if found else "the file is empty"
        raise InputError(Fault(cause, remedy, grid.file))
    start = found.index(columns)
    number, cells = grid.lines[start]
    missing = [name for name in ("train", "node") if name not in columns]
    missing += [] if columns.keys() & {"arrival", "departure"} else ["departure"]
    if missing:
        cause = "this column is missing"
        raise InputError(Fault(cause, remedy, grid.file, number, name) for name in missing)
    for at, cell in enumerate(cells):
        if at not in columns.values() and not is_empty(cell) and not is_note(str(cell)):
            meant = Vocabulary(OBSERVED.columns).meant(str(cell), columns)
            hint = f"Did you mean {meant.name!r}?" if meant else ""
            cause = "unknown column: left out"
            for name in columns.keys() & _columns([cell]):
                cause, hint = f"left out: {name} is read from {cells[columns[name]]!r}", ""
            warnings.append(Fault(cause, hint, grid.file, number, str(cell)))
    return start, columns


def _columns(cells: list[Any]) -> dict[str, int]:
    """A column's own name counts before any other, but `actual arrival` before `arrival`."""
    words = [squeeze(cell) if isinstance(cell, str) else "" for cell in cells]
    found = {}
    for name, others in _OTHER_NAMES.items():
        known = [name, *(["station"] if name == "node" else []), *others.split()]
        if name in ("arrival", "departure"):
            known = [w for real in _REAL for own in known for w in (real + own, own + real)] + known
        if word := next((word for word in known if word in words), None):
            found[name] = words.index(word)
    return found


class _Reader:
    def __init__(self, file: str, columns: dict[str, int]) -> None:
        self._file, self._columns, self._dates = file, columns, Dates()
        self._names: dict[str, dict[str, int]] = {"train": {}, "node": {}}
        self._other_states: set[str] = set()
        self._parts: list[tuple[NDArray[Any], ...]] = []

    def add(self, grid: Grid) -> None:
        lines = grid.unmerged(grid.lines, self._columns.values())

        def read(name: str, parse: Any, kind: type, width: int = 1) -> NDArray[Any]:
            """Parse each distinct cell of a column once."""
            at = self._columns.get(name, -1)
            cells = (own[at] if 0 <= at < len(own) else None for _, own in lines)
            codes, distinct = pd.factorize(np.fromiter(cells, object), use_na_sentinel=False)
            values = [parse(None if cell != cell else cell) for cell in distinct]
            found: NDArray[Any] = np.array(values, kind).reshape(-1, width)[codes]
            return found

        dates = self._dates
        times = [read(n, lambda c: read_time(c, dates), float, 2) for n in ("arrival", "departure")]
        stamps, time_s = np.stack(times, axis=2).transpose(1, 0, 2)
        time_s[read("cancelled", self._is_cancelled, bool)[:, 0]] = CANCELLED
        self._parts.append(
            (
                np.array([number or 0 for number, _ in lines], np.int32),
                read("date", lambda c: NO_DATE if is_empty(c) else dates.number(c), np.int32)[:, 0],
                read("train", lambda cell: self._number("train", cell), np.int32)[:, 0],
                read("node", lambda cell: self._number("node", cell), np.int32)[:, 0],
                time_s.astype(np.float32),
                stamps.astype(np.int32),
            )
        )

    def _number(self, column: str, cell: object) -> int:
        try:
            name = "" if is_empty(cell) else parse_text(cell)
        except BadCell:
            name = ""
        return self._names[column].setdefault(name, len(self._names[column]))

    def _is_cancelled(self, cell: object) -> bool:
        try:
            return not is_empty(cell) and parse_flag(cell)
        except BadCell:
            if not says_cancelled(cell):
                self._other_states.add(repr(str(cell).strip()))
            return says_cancelled(cell)

    def finish(self, warnings: list[Fault]) -> Observed:
        row, date, train, node, time_s, stamps = map(np.concatenate, zip(*self._parts, strict=True))
        listed, order = self._dates.ordinals()
        if order:
            remedy = "If that is wrong, write them as 2030-05-15."
            warnings.append(Fault(f"dates are read as {order}/year", remedy, self._file))
        if states := sorted(self._other_states):
            shown = ", ".join(states[:_MOST_STATES]) + ", ..." * (len(states) > _MOST_STATES)
            remedy = "Write 'cancelled' for a train that did not."
            warnings.append(Fault(f"rows marked {shown} are taken to have run", remedy, self._file))
        ordinals = np.array([*listed, NO_DATE], np.int32)
        trains, nodes = map(list, self._names.values())
        columns = row, ordinals[date], train, node, time_s, ordinals[stamps]
        return Observed(self._file, *columns, trains, nodes, warnings)
