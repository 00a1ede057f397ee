"""A table's cells parsed into rows, with its decimal mark taken from all its numbers."""

from pathlib import Path
from typing import Any

from railsim.formats.cells import BadCell, Marks, is_blank, parse_cell, readings
from railsim.formats.columns import Column, Table
from railsim.formats.headers import Match
from railsim.formats.records import Records
from railsim.formats.rows import BROKEN, Row
from railsim.model.errors import Fault

_USUAL: Marks = {".": ".", ",": ".,"}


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
    is_file = value.lower().endswith(column.file_types)
    return str(locate(value, folder).absolute()) if is_file else value


def parse_rows(records: Records, folder: Path, decimal: str, faults: list[Fault]) -> list[Row]:
    """Rows that hold only the values given."""
    marks = decimal or _marks(records)
    rows = []
    for number, entries in records.rows:
        values = {}
        for header, match, cell in entries:
            if is_blank(cell, match.column):
                continue
            try:
                value = cell if cell is BROKEN else parse_value(cell, match, folder, marks)
            except BadCell as bad:
                faults.append(Fault(bad.cause, bad.remedy, records.file, number, header))
                value = BROKEN
            values[match.column.name] = value
        rows.append(Row(values, records.file, number))
    return rows


def complete(
    rows: list[Row], table: Table, absent: frozenset[str], faults: list[Fault]
) -> list[Row]:
    """The rows with their defaults. A required value is missing unless its column is `absent`."""
    defaults = {c.name: BROKEN if c.required else c.default for c in table.columns}
    required = [c for c in table.columns if c.required and c.name not in absent]
    faults += (
        row.fault(column.name, "a value is missing", f"Fill it in. {column.meaning}")
        for row in rows
        for column in required
        if column.name not in row.cells
    )
    return [Row(defaults | row.cells, row.file, row.number) for row in rows]


def _marks(records: Records) -> Marks:
    """By what the table's unambiguous numbers show, or else by its delimiter.

    Semicolons go with decimal commas, and all other forms with decimal points. A number is read
    against that custom only if it has the very mark that the others show to be the decimal one.
    """
    shown: set[str] = set()
    for _, entries in records.rows:
        for _, match, cell in entries:
            numeric = match.column.kind in ("number", "integer") and not match.column.many
            if numeric and isinstance(cell, str) and not cell.isdecimal():
                found = readings(cell)
                if len(found) == 1:
                    shown.update(found)
    semicolons = records.delimiter == ";"
    if shown == {"."}:
        return {".": ".", ",": ".," if semicolons else "."}
    if shown == {","}:
        return {".": "," if semicolons else ".,", ",": ","}
    if not shown and records.delimiter in (",", ""):
        return _USUAL
    return {".": ".,", ",": "," if semicolons and not shown else ".,"}
