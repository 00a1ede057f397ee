"""A config written out so that it stands alone and reads back equal."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from railsim.formats.config.overlay import FORMAT
from railsim.formats.config.sources import SETTINGS_SHEET
from railsim.formats.files.names import unreserved
from railsim.formats.files.safe_csv import guard
from railsim.formats.files.staging import staging, swap_in
from railsim.formats.files.workbooks import workbook_bytes
from railsim.formats.schema.cells import write_cell
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.schema.file_cells import file_terms, with_files
from railsim.formats.schema.rows import Row, columns_of


@dataclass(frozen=True)
class Content:
    """What there is to write of a document."""

    schema: Schema
    settings: Mapping[str, Any]
    tables: Mapping[str, tuple[Row, ...]]
    attached: Mapping[str, bytes]


def named_files(
    schema: Schema, settings: Mapping[str, Any], tables: Mapping[str, Iterable[Row]]
) -> Iterator[str]:
    """The files that settings and cells name."""
    cells = [(column, settings.get(column.name)) for column in schema.settings]
    for table in schema.tables:
        for column in (column for column in table.columns if column.file_types):
            cells += [(column, row[column.name]) for row in tables.get(table.name, ())]
    for column, value in cells:
        for item in value if isinstance(value, tuple) else (value,):
            if isinstance(item, str):
                yield from (term["file"] for term in file_terms(item, column.file_types))


def save_folder(content: Content, folder: Path) -> Path:
    """Write all files of `folder_files`, or none."""
    files = folder_files(content)
    with staging(folder) as stage:
        for name, data in files.items():
            (stage / name).write_bytes(data)
        swap_in(stage, folder, files, ())
    return folder / content.schema.file_name


def folder_files(content: Content) -> dict[str, bytes]:
    """A YAML file, a CSV file for each table, and the files named in cells, by name."""
    names = _short_names(content)
    files = {names[path]: data for path, data in content.attached.items()}
    keys: dict[str, Any] = {"format": FORMAT}
    for column, value in _settings(content, names):
        *groups, key = column.name.split(".")
        inner = keys
        for group in groups:
            inner = inner.setdefault(group, {})
        inner[key] = _for_yaml(value, column)
    for name, cells in _sheets(content, names).items():
        keys[name] = f"{name}.csv"
        files[keys[name]] = _csv(cells)
    yaml, stream = YAML(pure=True), io.BytesIO()
    yaml.width = 10_000
    yaml.dump(keys, stream)
    return files | {content.schema.file_name: stream.getvalue()}


def workbook_files(content: Content) -> dict[str, bytes]:
    """One workbook and the files named in its cells, by name."""
    names = _short_names(content)
    settings: list[list[Any]] = [["setting", "value"], ["format", FORMAT]]
    settings += [[c.name, write_cell(value, c)] for c, value in _settings(content, names)]
    book = workbook_bytes({SETTINGS_SHEET: settings, **_sheets(content, names)})
    files = {names[path]: data for path, data in content.attached.items()}
    return files | {f"{Path(content.schema.file_name).stem}.xlsx": book}


def _short_names(content: Content) -> dict[str, str]:
    """For each attached file, a name that no other file in the folder has."""
    taken = {"scenario.yaml", "config.yaml", "scenario.yml", "config.yml", "summary.json"}
    taken.update(f"{name}.csv" for name in content.tables)
    names = {}
    for path in content.attached:
        plain = Path(unreserved(Path(path).name.replace("+", "-")))  # a plus would part a sum
        name, count = plain.name, 1
        while name.lower() in taken:
            count += 1
            name = f"{plain.stem}-{count}{plain.suffix}"
        taken.add(name.lower())
        names[path] = name
    return names


def renamed(value: Any, column: Column, names: Mapping[str, str]) -> Any:
    """Return a cell's value with other names for the files in it."""
    if not column.file_types or not isinstance(value, str | tuple):
        return value
    if isinstance(value, tuple):
        return tuple(renamed(item, column, names) for item in value)
    return with_files(value, column.file_types, lambda file: names.get(file, file))


def _settings(content: Content, names: Mapping[str, str]) -> list[tuple[Column, Any]]:
    return [
        (column, renamed(content.settings[column.name], column, names))
        for column in content.schema.settings
        if column.name in content.settings and column.name != "format"
    ]


def _for_yaml(value: Any, column: Column) -> Any:
    if isinstance(value, tuple):
        return [_for_yaml(item, column) for item in value]
    cell = value if isinstance(value, bool) else write_cell(value, column)
    return DoubleQuotedScalarString(cell) if isinstance(cell, str) else cell


def _sheets(content: Content, names: Mapping[str, str]) -> dict[str, list[list[Any]]]:
    return {
        table.name: _cells(table, content.tables[table.name], names)
        for table in content.schema.tables
        if content.tables[table.name]
    }


def _cells(table: Table, rows: tuple[Row, ...], names: Mapping[str, str]) -> list[list[Any]]:
    """The header and the rows, without the columns that hold only their default."""
    values = columns_of(rows, (column.name for column in table.columns))
    columns = [c for c in table.columns if values[c.name].count(c.default) < len(rows)]
    columns = columns or list(table.columns)
    cells = [_column_cells(values[c.name], c, names) for c in columns]
    return [[column.name for column in columns], *map(list, zip(*cells, strict=True))]


def _column_cells(values: list[Any], column: Column, names: Mapping[str, str]) -> list[Any]:
    """The cells of one column. A value that recurs is written out once."""
    distinct = list(set(values))
    written = (
        [renamed(value, column, names) for value in distinct] if column.file_types else distinct
    )
    cells = dict(zip(distinct, map(write_cell, written, repeat(column)), strict=True))
    return list(map(cells.__getitem__, values))


def _csv(cells: list[list[Any]]) -> bytes:
    """Return the cells as UTF-8 CSV, with a byte-order mark if a spreadsheet would need one."""
    stream = io.StringIO()
    texts = (cell for cell in set(chain.from_iterable(cells)) if isinstance(cell, str))
    guarded = {text: guard(text) for text in texts if guard(text) != text}
    rows = ([guarded.get(cell, cell) for cell in row] for row in cells) if guarded else cells
    csv.writer(stream, lineterminator="\n").writerows(rows)
    text = stream.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
