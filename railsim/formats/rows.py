"""A table's rows: the header found, each cell parsed, each fault placed."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from railsim.formats.cells import BadCell, is_blank, is_empty, parse_cell, readings
from railsim.formats.columns import Column, Table
from railsim.formats.grids import HEADER_WITHIN, Grid, known_headers
from railsim.formats.headers import Match, Vocabulary, is_note
from railsim.model.errors import Fault, InputError, nearest

BROKEN: Any = NotImplemented
"""The value of a cell whose fault has been reported."""

Record = tuple[int | None, list[tuple[str, Match, Any]]]
"""A row's number, and for each cell its header, its column and its content."""


@dataclass(frozen=True, eq=False)
class Row(Mapping[str, Any]):
    """Parsed values by column, and where they were written."""

    cells: dict[str, Any]
    file: str | None = None
    number: int | None = None
    changed_at: dict[str, "Row"] = field(default_factory=dict)  # by a variant or an override

    def __getitem__(self, column: str) -> Any:
        return self.cells[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def broken(self) -> bool:
        return any(value is BROKEN for value in self.cells.values())

    def fault(self, column: str | None, cause: str, remedy: str = "") -> Fault:
        place = self.changed_at.get(column or "", self)
        return Fault(cause, remedy, place.file, place.number, column)

    def changed(self, values: Mapping[str, Any], place: "Row") -> "Row":
        changed_at = self.changed_at | dict.fromkeys(values, place)
        return Row(self.cells | dict(values), self.file, self.number, changed_at)


@dataclass
class Remarks:
    """What reading has found wrong, and what it has to say besides."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    close = nearest(name, known)
    return f"Did you mean {close!r}?" if close else otherwise


def with_full_paths(value: Any, column: Column, folder: Path) -> Any:
    """The value, with each file that it names given from the root."""
    if isinstance(value, tuple):
        return tuple(with_full_paths(item, column, folder) for item in value)
    if isinstance(value, str) and value.lower().endswith(column.file_types):
        return str(locate(value, folder).absolute())
    return value


def locate(name: str | Path, folder: Path) -> Path:
    """A file named inside another, also with the backslashes of Windows."""
    return folder / str(name).replace("\\", "/")


class RowReader:
    """Reads one table. With `partial`, rows hold only what they give, and nothing is required."""

    def __init__(
        self, table: Table, remarks: Remarks, folder: Path, partial: bool = False, decimal: str = ""
    ) -> None:
        self.table, self.remarks, self.folder = table, remarks, folder
        self.partial, self.decimal = partial, decimal
        self.vocabulary = Vocabulary(table.columns)

    def from_grid(self, grid: Grid) -> list[Row]:
        if not grid.lines:
            return []
        start = self._header_line(grid)
        number, header = grid.lines[start]
        self._check_title(grid, start)
        bound = self._bind(grid, start)
        present = {match.column.name for _, match in bound.values()}
        records = []
        for number, cells in grid.lines[start + 1 :]:
            if cells == header or self._is_comment(grid.file, number, cells):
                continue
            found = [
                (name, match, cells[at]) for at, (name, match) in bound.items() if at < len(cells)
            ]
            if self._is_shifted(grid, number, cells, len(header), bound):
                found = [(n, m, c if m.column.kind == "text" else BROKEN) for n, m, c in found]
            if not all(is_empty(cell) for *_, cell in found):
                records.append((number, found))
        return self._parse(grid.file, records, present, grid.delimiter)

    def from_mappings(self, items: Iterable[Any], file: str, line: int | None) -> list[Row]:
        """Rows written in place, each a mapping in which every key must be known."""
        records: list[Record] = []
        for position, item in enumerate(items):
            number = getattr(item, "line", position if line is None else line)
            if not isinstance(item, Mapping):
                remedy = f"Write {{{self.table.columns[0].name}: ..., ...}}."
                cause = f"a row of {self.table.name} must name its columns"
                self.remarks.faults.append(Fault(cause, remedy, file, number))
                continue
            records.append((number, self._bind_keys(item, file, number)))
        return self._parse(file, records, {column.name for column in self.table.columns}, "")

    def _bind_keys(self, item: Any, file: str, number: int | None) -> list[tuple[str, Match, Any]]:
        found: dict[str, tuple[str, Match, Any]] = {}
        for key, cell in item.items():
            match = self.vocabulary.match(key)
            if match and match.column.name not in found:
                found[match.column.name] = key, match, cell
            elif match:
                self._report_twice(match, found[match.column.name][0], file, number, key)
            elif not is_note(str(key)):
                meant = self.vocabulary.meant(str(key))
                self._report_unknown(str(key), meant, file, number)
                if meant and not any(self.vocabulary.match(k) == Match(meant) for k in item):
                    found.setdefault(meant.name, (key, Match(meant), BROKEN))
        return list(found.values())

    def _header_line(self, grid: Grid) -> int:
        counts = [known_headers(cells, self.vocabulary) for _, cells in grid.lines[:HEADER_WITHIN]]
        if not max(counts):
            names = ", ".join(column.name for column in self.table.columns if column.required)
            cause = f"there is no header of the table {self.table.name}"
            remedy = f"Put a row of column names above the data: {names}."
            raise InputError(Fault(cause, remedy, grid.file, grid.lines[0][0]))
        return counts.index(max(counts))

    def _check_title(self, grid: Grid, start: int) -> None:
        """Warn of lines above the header that are as full as a row of data."""
        least = max(2, sum(column.required for column in self.table.columns))
        for number, cells in grid.lines[:start]:
            if sum(not is_empty(cell) for cell in cells) >= least:
                remedy = "If it is data, move it below the header."
                cause = "this row stands above the header, and is left out"
                self.remarks.warnings.append(Fault(cause, remedy, grid.file, number))

    def _bind(self, grid: Grid, start: int) -> dict[int, tuple[str, Match]]:
        """The header and column at each place. Reports what is unknown, doubled or missing."""
        number, header = grid.lines[start]
        bound: dict[int, tuple[str, Match]] = {}
        names: dict[str, str] = {}
        for place, cell in enumerate(header):
            if (match := self.vocabulary.match(cell)) and match.column.name in names:
                self._report_twice(match, names[match.column.name], grid.file, number, cell)
            elif match:
                bound[place], names[match.column.name] = (cell.strip(), match), cell.strip()
        filled = {
            place
            for _, cells in grid.lines[start + 1 :]
            for place, cell in enumerate(cells)
            if place not in bound and not is_empty(cell)
        }
        for place in sorted(filled.union(range(len(header)))):
            name = "" if place >= len(header) or is_empty(header[place]) else str(header[place])
            if self.vocabulary.match(name):
                continue
            if meant := self.vocabulary.meant(name, names):
                self._report_unknown(name.strip(), meant, grid.file, number)
                names[meant.name] = name
            elif place in filled and (place < len(header) or grid.delimiter != ","):
                cause = "unknown column" if name else "this column has no header"
                warning = f"{cause}: taken for notes, and left out"
                label = name.strip() or str(place + 1)
                self.remarks.warnings.append(Fault(warning, "", grid.file, number, label))
        for column in self.table.columns:
            if column.required and column.name not in names and not self.partial:
                remedy = f"Add it. {column.meaning}"
                fault = Fault("this column is missing", remedy, grid.file, number, column.name)
                self.remarks.faults.append(fault)
        return bound

    def _report_twice(self, match: Match, first: str, file: str, row: int | None, key: str) -> None:
        cause = f"{match.column.name} is given twice, also as {first!r}"
        self.remarks.faults.append(Fault(cause, "Remove one of them.", file, row, key))

    def _report_unknown(self, name: str, meant: Column | None, file: str, row: int | None) -> None:
        if meant:
            remedy = f"Did you mean {meant.name!r}? If it holds notes, call it 'notes'."
        elif name.isdecimal():
            remedy = "Inside braces a comma ends a value: write decimals with a point."
        else:
            remedy = f"Its columns are {', '.join(column.name for column in self.table.columns)}."
        cause = f"unknown column of {self.table.name}"
        self.remarks.faults.append(Fault(cause, remedy, file, row, name))

    def _is_comment(self, file: str, number: int | None, cells: list[Any]) -> bool:
        first, *rest = (cell for cell in cells if not is_empty(cell))
        if isinstance(first, str) and re.match(r"#(\s|#|$)", first) and not rest:
            self.remarks.warnings.append(
                Fault("taken for a comment, and left out", "", file, number)
            )
            return True
        return False

    def _is_shifted(
        self, grid: Grid, number: int | None, cells: list[Any], width: int, bound: dict[int, Any]
    ) -> bool:
        """Whether a comma inside a value has pushed cells of the row past the header's end."""
        if grid.delimiter != "," or len(cells) <= width:
            return False
        if all(map(is_empty, cells[width:])):
            # Either a trailing comma, or an optional last cell that was pushed out.
            last_required = width - 1 in bound and bound[width - 1][1].column.required
            split_number = any(
                at in bound
                and bound[at][1].column.kind == "number"
                and re.fullmatch(r"\s*-?\d+,\d+", f"{whole},{part}")
                for at, (whole, part) in enumerate(pairwise(cells))
            )
            if last_required or not split_number:
                return False
        cause = f"the row has {len(cells)} cells, and the header {width}"
        remedy = "Write decimals with a point, and put quotes around text that holds a comma."
        self.remarks.faults.append(Fault(cause, remedy, grid.file, number))
        return True

    def _parse(
        self, file: str, records: list[Record], present: set[str], delimiter: str
    ) -> list[Row]:
        marks = dict.fromkeys(".,", self.decimal) if self.decimal else _marks(records, delimiter)
        rows = []
        for number, cells in records:
            values = {}
            for header, match, cell in cells:
                column = match.column
                if cell is BROKEN:
                    values[column.name] = BROKEN
                elif not is_blank(cell, column):
                    try:
                        value = parse_cell(cell, column, match.factor, marks[mark_in(cell)])
                    except BadCell as bad:
                        self.remarks.faults.append(
                            Fault(bad.cause, bad.remedy, file, number, header)
                        )
                        value = BROKEN
                    values[column.name] = with_full_paths(value, column, self.folder)
            rows.append(Row(values, file, number))
        return rows if self.partial else [self._complete(row, present) for row in rows]

    def _complete(self, row: Row, present: set[str]) -> Row:
        values = {}
        for column in self.table.columns:
            values[column.name] = row.cells.get(column.name, column.default)
            if column.required and column.name not in row.cells:
                values[column.name] = BROKEN
                if column.name in present:
                    remedy = f"Fill it in. {column.meaning}"
                    self.remarks.faults.append(row.fault(column.name, "a value is missing", remedy))
        return Row(values, row.file, row.number)


def mark_in(cell: object) -> str:
    return "," if isinstance(cell, str) and "," in cell else "."


USUAL_MARKS = {".": ".", ",": ".,"}
"""For 1.234 and for 1,234, the decimal marks under which each may be read."""


def _marks(records: list[Record], delimiter: str) -> dict[str, str]:
    """As `USUAL_MARKS`, by what the table's other numbers show, or else by its delimiter."""
    shown: set[str] = set()
    for _, cells in records:
        for _, match, cell in cells:
            numeric = match.column.kind in ("number", "integer") and not match.column.many
            if numeric and isinstance(cell, str) and not cell.isdecimal():
                found = readings(cell)
                if len(found) == 1:
                    shown.update(found)
    if shown == {"."}:
        return {".": ".", ",": ".," if delimiter == ";" else "."}
    if shown == {","}:
        return {".": "," if delimiter == ";" else ".,", ",": ","}
    if not shown and delimiter in (",", ""):
        return USUAL_MARKS
    return {".": ".,", ",": "," if delimiter == ";" and not shown else ".,"}
