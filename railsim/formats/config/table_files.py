"""A table in any of its forms: a file, a sheet, a DataFrame, or rows written in place."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from railsim.formats.config.records import InPlace, Records, UnderHeader
from railsim.formats.config.timetable_sheet import as_calls
from railsim.formats.config.values import complete, locate, parse_rows
from railsim.formats.files import grids
from railsim.formats.files.grids import Grid
from railsim.formats.files.text import decode, read_bytes
from railsim.formats.files.workbooks import WORKBOOK_TYPES, XLS_MARK, ZIP_MARK, read_workbook
from railsim.formats.files.yaml_files import read_yaml
from railsim.formats.schema.cells import Null, is_empty
from railsim.formats.schema.columns import Table
from railsim.formats.schema.headers import Vocabulary, squeeze
from railsim.formats.schema.rows import Remarks, Row
from railsim.model.errors import Fault, InputError, did_you_mean

OPTIONS = ("file", "sheet", "encoding", "decimal")


class TableFiles:
    """Reads tables, opening each workbook once, and keeps the list of the files read."""

    def __init__(self, remarks: Remarks) -> None:
        self.remarks = remarks
        self.files: list[Path] = []
        self._workbooks: dict[Path, dict[str, Grid]] = {}

    def read(
        self,
        value: Any,
        table: Table,
        source: Row,
        folder: Path,
        partial: bool,
        nodes: Collection[str] = (),
    ) -> list[Row]:
        """The rows of what is written at `source`. Raises InputError if there are none to check.

        The names of the `nodes` tell which way a timetable is laid out.
        """
        if isinstance(value, Null) or is_empty(value):
            return []
        if isinstance(value, str | os.PathLike):
            value = {"file": value}
        decimal = ""
        if isinstance(value, Mapping) and "file" in value:
            options = _options(value, table, source)
            path, decimal = locate(options["file"], folder), options.get("decimal", "")
            value, folder = self._open(path, options, table, source), path.parent
            source = Row({}, str(path))
        if isinstance(value, pd.DataFrame):
            value = grids.from_frame(value, f"table {table.name}")
        if isinstance(value, Grid):
            value = as_calls(value, table, nodes, self.remarks)
        records = self._records(value, table, source, partial)
        rows = parse_rows(records, folder, decimal, self.remarks)
        return rows if partial else complete(rows, table, records.absent, self.remarks.faults)

    def _records(self, value: Any, table: Table, source: Row, partial: bool) -> Records:
        label = f"table {table.name}"
        if isinstance(value, Grid):
            return UnderHeader(table, value.file, self.remarks).records(value, partial)
        if isinstance(value, list | tuple | Mapping):
            rows = [value] if isinstance(value, Mapping) else value
            return InPlace(table, source.file or label, self.remarks).records(rows, source.number)
        remedy = "Give the name of a file, a list of rows or a DataFrame."
        raise InputError(source.fault(None, f"{table.name} is not a table", remedy))

    def _open(self, path: Path, options: dict[str, str], table: Table, source: Row) -> Any:
        if not os.path.exists(path):
            remedy = did_you_mean(path.name, _beside(path), "Check the name and the folder.")
            raise InputError(source.fault(None, f"{table.name}: there is no file {path}", remedy))
        self.files.append(path.absolute())
        ending = path.suffix.lower()
        if ending in WORKBOOK_TYPES:
            if path not in self._workbooks:
                self._workbooks[path] = read_workbook(path)
            return _with_cells(pick_sheet(self._workbooks[path], options.get("sheet"), table, path))
        if ending in (".yaml", ".yml", ".json"):
            return read_yaml(path, typed=False, warnings=self.remarks.warnings) or []
        data = read_bytes(path)
        if data.startswith((ZIP_MARK, XLS_MARK)):
            remedy = "Save it as CSV, xlsx, ods or xls, with that ending."
            raise InputError(Fault("this kind of spreadsheet cannot be read", remedy, str(path)))
        text = decode(data, str(path), self.remarks.warnings, options.get("encoding"))
        return _with_cells(grids.from_text(text, str(path), Vocabulary(table.columns)))


def _beside(path: Path) -> list[str]:
    try:
        return sorted(os.listdir(path.parent))
    except (OSError, ValueError):
        return []


def _with_cells(grid: Grid) -> Grid:
    """Return the grid, but refuse an empty file, which may be an export that failed."""
    if not grid.lines:
        remedy = "Save it again. A table without rows still needs its header."
        raise InputError(Fault("the file is empty", remedy, grid.file))
    return grid


def _options(value: Mapping[Any, Any], table: Table, source: Row) -> dict[str, str]:
    for key, option in value.items():
        if key not in OPTIONS or not isinstance(option, str | os.PathLike):
            remedy = f"Beside `file`, it takes {', '.join(OPTIONS[1:])}, each as text."
            raise InputError(source.fault(None, f"{table.name} cannot take this {key!r}", remedy))
    if value.get("decimal", ".") not in (".", ","):
        remedy = 'Write decimal: "," or decimal: ".", with the quotes.'
        raise InputError(source.fault(None, f"{table.name} has an unknown decimal mark", remedy))
    return {key: str(option) for key, option in value.items()}


def pick_sheet(sheets: dict[str, Grid], wanted: str | None, table: Table, path: Path) -> Grid:
    """Return the sheet asked for, or that of the table's name, or the only one with its header."""
    found = [
        grid for title, grid in sheets.items() if squeeze(title) == squeeze(wanted or table.name)
    ]
    if not found and wanted is None:
        found = [grid for grid in sheets.values() if grid.lines] or list(sheets.values())[:1]
        if len(found) > 1:
            found = [grid for grid in found if _has_header(grid, table)]
    if len(found) != 1:
        cause = (
            f"there is no sheet {wanted!r}"
            if wanted
            else f"which sheet holds {table.name} is unclear"
        )
        remedy = f"Name one of {', '.join(sheets)}: {{file: {path.name}, sheet: ...}}."
        raise InputError(Fault(cause, remedy, str(path)))
    return found[0]


def _has_header(grid: Grid, table: Table) -> bool:
    required = Vocabulary(column for column in table.columns if column.required)
    lines = grid.lines[: grids.HEADER_WITHIN]
    return any(grids.known_headers(cells, required) == len(required.columns) for _, cells in lines)
