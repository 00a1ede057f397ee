"""The table `observed`, read into arrays. A bad cell costs its row, and not the file."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.formats.files.grids import Grid
from railsim.formats.observed.bare_times import Reading, bare_number, likeliest
from railsim.formats.observed.dates import NO_DATE, Dates
from railsim.formats.observed.header import read_header
from railsim.formats.observed.lines import parts
from railsim.formats.observed.times import CANCELLED, read_time, says_cancelled
from railsim.formats.schema.cells import BadCell, is_empty, parse_flag, parse_text
from railsim.model.clock import clock
from railsim.model.errors import Fault, InputError

_MOST_STATES = 10

Small = NDArray[np.int32]


@dataclass(frozen=True)
class Observed:
    """The rows of the table. Dates are ordinals, or NO_DATE; the pairs are arrival, departure."""

    file: str
    sheet: NDArray[np.int16]  # in `sheets`
    row: Small  # as an editor or a spreadsheet counts
    date: Small
    train: Small  # in `trains`
    node: Small  # in `nodes`
    time_s: NDArray[np.float32]  # pairs: from midnight, or BLANK, UNREADABLE or CANCELLED
    stamp_date: Small  # pairs: the date of a timestamp
    sheets: list[str]  # "" stands for a CSV file or a DataFrame
    trains: list[str]  # "" stands for a blank cell
    nodes: list[str]
    warnings: list[Fault]


def read_observed(source: str | os.PathLike[str] | pd.DataFrame) -> Observed:
    """Read the records. Raises InputError only if there is no one table to read."""
    reader = _Reader("table observed" if isinstance(source, pd.DataFrame) else str(source))
    for sheet, blocks in parts(source, reader.warnings):
        reader.add(sheet, blocks)
    observed = reader.finish()
    if len(observed.sheets) > 1:
        _check_sheets_differ(observed)
    return observed


def _check_sheets_differ(observed: Observed) -> None:
    """Refuse a sheet that mostly repeats another's calls: one of them may hold the booked times."""
    date = np.maximum(observed.date[:, None], observed.stamp_date)
    rows, side = np.nonzero((observed.time_s >= 0) & (date != NO_DATE))
    sheet = pd.Series(observed.sheet[rows])
    calls = [date[rows, side], observed.train[rows], observed.node[rows], side]
    first = sheet.groupby(calls).transform("first")
    for later, earlier in first.groupby(sheet):
        if (others := earlier[earlier != later]).size > earlier.size / 2:
            one, other = (observed.sheets[at] for at in (others.mode()[0], sheet[earlier.index[0]]))
            cause = f"the sheets {one!r} and {other!r} have times for the same trains and days"
            remedy = "Call the one with the records observed, or delete the other."
            raise InputError(Fault(cause, remedy, observed.file))


class _Cells:
    """A column of a block, of which each distinct cell is parsed only once."""

    def __init__(self, cells: Iterable[object]) -> None:
        self._codes, distinct = pd.factorize(np.fromiter(cells, object), use_na_sentinel=False)
        self.distinct = [None if cell != cell else cell for cell in distinct]

    def parsed(self, parse: Callable[[Any], object], kind: Any) -> NDArray[Any]:
        found: NDArray[Any] = np.fromiter(map(parse, self.distinct), kind)[self._codes]
        return found


class _Reader:
    def __init__(self, file: str) -> None:
        self.warnings: list[Fault] = []
        self._file, self._dates = file, Dates()
        self._sheets: list[str] = []
        self._names: dict[str, dict[str, int]] = {"train": {}, "node": {}}
        self._other_states: set[str] = set()
        self._bare: Reading | None = None  # of the sheet or file that is being read
        self._told: set[Reading] = set()
        self._blocks: list[tuple[NDArray[Any], ...]] = []

    def add(self, sheet: str, blocks: Iterable[Grid]) -> None:
        """Read a file or a sheet, whose first block has the header."""
        self._sheets.append(sheet)
        self._bare, header = None, None
        for grid in blocks:
            if header is None:
                header = read_header(grid, self.warnings)
                grid = replace(grid, lines=grid.lines[header.start + 1 :])
            self._add_block(grid, header.columns)

    def _add_block(self, grid: Grid, columns: dict[str, int]) -> None:
        lines, dates = grid.unmerged(grid.lines, columns.values()), self._dates

        def cells(name: str, absent: str | None = None) -> _Cells:
            at = columns.get(name, -1)
            if at < 0:
                return _Cells([absent] * len(lines))
            return _Cells(own[at] if at < len(own) else None for _, own in lines)

        sides = cells("arrival"), cells("departure")
        self._choose_bare(grid.file, [cell for side in sides for cell in side.distinct])
        times = [s.parsed(lambda c: read_time(c, dates, self._bare), (float, 2)) for s in sides]
        stamps, time_s = np.stack(times, axis=2).transpose(1, 0, 2)
        time_s[cells("cancelled").parsed(self._is_cancelled, bool)] = CANCELLED
        self._blocks.append(
            (
                np.full(len(lines), len(self._sheets) - 1, np.int16),
                np.array([number or 0 for number, _ in lines], np.int32),
                cells("date", self._sheets[-1]).parsed(dates.number, np.int32),
                cells("train").parsed(lambda cell: self._number("train", cell), np.int32),
                cells("node").parsed(lambda cell: self._number("node", cell), np.int32),
                time_s.astype(np.float32),
                stamps.astype(np.int32),
            )
        )

    def _choose_bare(self, file: str, cells: list[object]) -> None:
        """Decide what the times that are bare numbers mean, and say so once."""
        numbers = sorted({n for cell in cells if (n := bare_number(cell)) is not None})
        self._bare = reading = likeliest(numbers, self._bare)
        if reading and reading not in self._told:
            self._told.add(reading)
            read = [n for n in numbers if reading.seconds(n) >= 0]
            shown = read[len(read) // 2]
            time_s = read_time(shown, self._dates, reading)[1]
            cause = f"bare numbers are read as {reading.name}: {shown:.10g} is {clock(time_s)}"
            self.warnings.append(Fault(cause, "If that is wrong, write times as 07:05.", file))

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

    def finish(self) -> Observed:
        joined = map(np.concatenate, zip(*self._blocks, strict=True))
        sheet, row, date, train, node, time_s, stamps = joined
        (listed, order), warnings = self._dates.ordinals(), self.warnings
        if order:
            remedy = "If that is wrong, write them as 2030-05-15."
            warnings.append(Fault(f"dates are read as {order}/year", remedy, self._file))
        if states := sorted(self._other_states):
            shown = ", ".join(states[:_MOST_STATES]) + ", ..." * (len(states) > _MOST_STATES)
            remedy = "Write 'cancelled' for a train that did not."
            warnings.append(Fault(f"rows marked {shown} are taken to have run", remedy, self._file))
        ordinals = np.array([*listed, NO_DATE], np.int32)
        trains, nodes = map(list, self._names.values())
        columns = sheet, row, ordinals[date], train, node, time_s, ordinals[stamps]
        return Observed(self._file, *columns, self._sheets, trains, nodes, warnings)
