"""A table's cells parsed into rows, with its decimal mark taken from all its numbers."""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from railsim.formats.config.records import Records
from railsim.formats.schema.cells import (
    BadCell,
    Marks,
    Null,
    is_blank,
    is_empty,
    parse_cell,
    readings,
)
from railsim.formats.schema.columns import Column, Table
from railsim.formats.schema.file_cells import with_files
from railsim.formats.schema.headers import Match
from railsim.formats.schema.rows import BROKEN, Remarks, Row
from railsim.model.errors import Fault

_USUAL: Marks = {".": ".", ",": ".,"}
_REMEMBERED_CELLS = 100_000


def locate(name: str | Path, folder: Path) -> Path:
    """A file named inside another, also with the backslashes of Windows."""
    return folder / str(name).replace("\\", "/")


def parse_value(cell: Any, match: Match, folder: Path, marks: Marks = _USUAL) -> Any:
    """A cell's value, with any file that it names given from the root. Raises `BadCell`."""
    if (
        match.column.many
        and match.column.kind == "number"
        and isinstance(cell, str)
        and "," in cell
        and "," in readings(cell)
    ):
        remedy = "Write one number with a point, or part two with a semicolon."
        raise BadCell(f"{cell!r} may be one number or two", remedy)
    value = parse_cell(cell, match.column, match.factor, marks)
    return _with_full_paths(value, match.column, folder) if match.column.file_types else value


def _with_full_paths(value: Any, column: Column, folder: Path) -> Any:
    if isinstance(value, tuple):
        return tuple(_with_full_paths(item, column, folder) for item in value)
    return locate_files(value, column.file_types, folder)


def locate_files(text: str, endings: tuple[str, ...], folder: Path) -> str:
    """Return the text with each file that it names given from the root.

    A file's name may itself look like a count or a sum, as `2 cars + engine.yaml` does.
    """

    def from_root(name: str) -> str:
        return str(locate(os.path.expanduser(name), folder).absolute())

    for name in (text, text.rpartition("#")[0]):
        if name.lower().endswith(endings) and os.path.isfile(from_root(name)):
            return from_root(name) + text[len(name) :]
    return with_files(text, endings, from_root)


def parse_rows(records: Records, folder: Path, decimal: str, remarks: Remarks) -> list[Row]:
    """Parse the records into rows that hold only the values given, without defaults."""
    shown = {} if decimal else _marks_shown(records)
    marks = decimal or _marks(set().union(*shown.values()), records.delimiter)
    remarks.warnings += _doubtful_thousands(records, marks, shown)

    @lru_cache(maxsize=_REMEMBERED_CELLS)  # names and times recur, and their rows share one value
    def parse_typed(cell: str, header: str) -> Any:
        return parse_value(cell, matches[header], folder, marks)

    rows = []
    matches: dict[str, Match] = {}
    for number, entries in records.rows:
        values, dashed = {}, []
        for header, match, cell in entries:
            if is_blank(cell, match.column):
                if not is_empty(cell) and not isinstance(cell, Null):
                    dashed.append(match.column.name)
                continue
            try:
                if type(cell) is str:
                    matches[header] = match
                    value = parse_typed(cell, header)
                else:
                    value = cell if cell is BROKEN else parse_value(cell, match, folder, marks)
            except BadCell as bad:
                remarks.faults.append(Fault(bad.cause, bad.remedy, records.file, number, header))
                value = BROKEN
            values[match.column.name] = value
        rows.append(Row(values, records.file, number, dashed=tuple(dashed)))
    return rows


def complete(
    rows: list[Row], table: Table, absent: frozenset[str], faults: list[Fault]
) -> list[Row]:
    """Fill in the rows' defaults. A required value is missing unless its column is `absent`."""
    defaults = {c.name: BROKEN if c.required else c.default for c in table.columns}
    required = [c for c in table.columns if c.required and c.name not in absent]
    faults += (
        row.fault(column.name, "a value is missing", f"Fill it in. {column.meaning}")
        for row in rows
        for column in required
        if column.name not in row
    )
    for row in rows:
        row.fill(defaults)
    return rows


def _marks_shown(records: Records) -> dict[str, set[str]]:
    """The decimal marks that the unambiguous numbers of each column show."""
    shown: dict[str, set[str]] = {}
    for _, entries in records.rows:
        for _, match, cell in entries:
            if _is_typed_number(cell, match.column) and len(found := readings(cell)) == 1:
                shown.setdefault(match.column.name, set()).update(found)
    return shown


def _is_typed_number(cell: Any, column: Column) -> bool:
    numeric = column.kind in ("number", "integer") and not column.many
    return numeric and isinstance(cell, str) and not cell.isdecimal()


def _doubtful_thousands(
    records: Records, marks: Marks, shown: dict[str, set[str]]
) -> Iterator[Fault]:
    """Warn of each column's first number that is read as thousands because of other columns."""
    if isinstance(marks, str):
        return
    for separator, decimal in (".,", ",."):
        if marks[separator] != decimal:
            continue
        settled, grouped = set(shown), re.compile(rf"\d[{separator}]\d{{3}}")
        for number, entries in records.rows:
            for header, match, cell in entries:
                column = match.column
                if column.name in settled or not _is_typed_number(cell, column):
                    continue
                both = _both_readings(cell, match) if grouped.search(cell) else None
                if both and both[separator] != both[decimal]:
                    settled.add(column.name)
                    cause = (
                        f"{cell.strip()!r} is read as {both[decimal]:.12g}, "
                        f"not {both[separator]:g}, because other columns have the decimal mark "
                        f"{decimal!r}; so are any like it below"
                    )
                    remedy = (
                        f"For a decimal write {cell.strip().replace(separator, decimal)}; for "
                        f"thousands leave out the {separator!r}, or give the table as "
                        f'{{file: ..., decimal: "{decimal}"}}.'
                    )
                    yield Fault(cause, remedy, records.file, number, header)


def _both_readings(cell: str, match: Match) -> dict[str, float] | None:
    """Return a number as read with either decimal mark, if its column could take both."""
    try:
        return {m: parse_cell(cell, match.column, match.factor, m) / match.factor for m in ".,"}
    except BadCell:
        return None


def _marks(shown: set[str], delimiter: str) -> Marks:
    """Return the decimal marks by which a doubtful number may be read in this table.

    The table's unambiguous numbers decide, or else its delimiter.

    Semicolons go with decimal commas, and all other forms with decimal points. A number is read
    against that custom only if it has the very mark that the others show to be the decimal one.
    """
    semicolons = delimiter == ";"
    if shown == {"."}:
        return {".": ".", ",": ".," if semicolons else "."}
    if shown == {","}:
        return {".": "," if semicolons else ".,", ",": ","}
    if not shown and delimiter in (",", ""):
        return _USUAL
    return {".": ".,", ",": "," if semicolons and not shown else ".,"}
