"""Where a config comes from: a YAML file, a workbook, a folder, an example or a mapping."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railsim.formats.files.examples import CONFIG_NAMES, example_files
from railsim.formats.files.grids import Grid, Line
from railsim.formats.files.workbooks import WORKBOOK_TYPES, read_workbook
from railsim.formats.files.yaml_files import Keys, read_yaml
from railsim.formats.schema.cells import Null, is_empty
from railsim.formats.schema.columns import Column, Schema
from railsim.formats.schema.headers import Vocabulary, squeeze
from railsim.formats.schema.limits import MAX_BASES
from railsim.model.errors import Fault, InputError, did_you_mean

SETTINGS_SHEET = "scenario"
CHANGES = ("remove", "change", "add")  # in the order in which they are made
_SETTINGS_SHEETS = (SETTINGS_SHEET, "settings", "config")
_YAML_TYPES = (".yaml", ".yml")


@dataclass(frozen=True)
class Config:
    """Keys and their values as written, and the folder from which their file names count."""

    keys: Mapping[Any, Any]
    file: str | None
    folder: Path


def find_config(source: str | os.PathLike[str], schema: Schema, folder: Path = Path()) -> Path:
    """The file meant by a file, a folder or, where neither exists, the name of an example."""
    try:
        path = folder / os.path.expanduser(source)
        if path.is_file():
            return path
        if path.is_dir() and (file := _file_in(path, schema)):
            return file
        is_folder = path.is_dir()
    except (OSError, ValueError) as error:
        cause = f"this cannot be opened ({getattr(error, 'strerror', None) or error})"
        raise InputError(Fault(cause, "Check the name.", str(source)[:200])) from None
    examples = example_files()
    if str(source) in examples:
        return examples[str(source)]
    if is_folder:
        cause = f"the folder holds no {schema.file_name}"
        raise InputError(Fault(cause, "Name the YAML or xlsx file itself.", str(path)))
    remedy = did_you_mean(str(source), examples, "`railsim example` lists the examples.")
    raise InputError(Fault("there is no such file, folder or example", remedy, str(path)))


def _file_in(folder: Path, schema: Schema) -> Path | None:
    files = {file.name.lower(): file for file in sorted(folder.iterdir()) if file.is_file()}
    for name in (schema.file_name, *CONFIG_NAMES):
        for ending in (*_YAML_TYPES, *WORKBOOK_TYPES):
            if file := files.get(Path(name).stem + ending):
                return file
    for endings in (WORKBOOK_TYPES[:2], WORKBOOK_TYPES):  # an xlsx goes before its older copies
        books = [f for name, f in files.items() if name.endswith(endings) and name[0] not in "~."]
        if len(books) == 1:
            return books[0]
    return None


def best_schema(source: Any, schemas: Sequence[Schema]) -> Schema:
    """The schema that knows most of the keys of a source and its bases; of equals, the first."""
    if isinstance(source, Mapping):
        config = Config(source, None, Path())
    elif isinstance(source, str | os.PathLike):
        config = Config({"base": source}, None, Path())
    else:
        return next((each for each in schemas if each == getattr(source, "schema", 0)), schemas[0])
    union, keys = sum(schemas[1:], schemas[0]), set[str]()
    for _ in range(MAX_BASES):
        keys.update(squeeze(str(key).partition(".")[0]) for key in config.keys)
        base = config.keys.get("base")
        if not isinstance(base, str | os.PathLike):
            break
        try:
            config = read_config(find_config(base, union, config.folder), union, [])
        except InputError:
            break  # reading it will report that
    return max(schemas, key=lambda schema: len(keys & _top_keys(schema)))


def _top_keys(schema: Schema) -> set[str]:
    names = [*(column.name for column in schema.settings), *(t.name for t in schema.tables)]
    return {squeeze(name.partition(".")[0]) for name in names}


def default_name(file: Path) -> str:
    """The folder's name for a file called scenario or config, else the file's."""
    usual = file.stem.lower() in _SETTINGS_SHEETS
    return (usual and file.resolve().parent.name) or file.stem


def read_config(file: Path, schema: Schema, warnings: list[Fault]) -> Config:
    if file.suffix.lower() in WORKBOOK_TYPES:
        return _from_workbook(file, schema, warnings)
    is_table = file.suffix.lower() in (".csv", ".tsv")
    keys = "" if is_table else read_yaml(file, typed=False, warnings=warnings)
    if keys is not None and not isinstance(keys, Mapping):
        remedy = f"Give a YAML file of `key: value` lines, such as {schema.file_name}, or an xlsx."
        raise InputError(Fault("this file holds no settings", remedy, str(file)))
    return Config(keys or {}, str(file), file.parent)


def is_config(sheets: Mapping[str, Grid], tables: Sequence[str]) -> bool:
    """Whether a workbook has a base, or gives one of these tables as a sheet or a setting."""
    by_name = {squeeze(title): grid for title, grid in sheets.items()}
    lines = [line for name in _SETTINGS_SHEETS if name in by_name for line in by_name[name].lines]
    keys = {squeeze(cell) for _, cells in lines for cell in cells if isinstance(cell, str)}
    return "base" in keys or not {*by_name, *keys}.isdisjoint(tables)


def _from_workbook(file: Path, schema: Schema, warnings: list[Fault]) -> Config:
    """Read a workbook as a config.

    It has a sheet of settings, and one for each table or for each change, such as `add sections`.
    """
    tables = [table.name for table in schema.tables]
    known = {squeeze(name): name for name in tables}
    known |= {squeeze(f"{c}{name}"): f"{c}.{name}" for c in CHANGES for name in tables}
    known |= dict.fromkeys(_SETTINGS_SHEETS, SETTINGS_SHEET)
    sheets: dict[str, Grid] = {}
    others = {}
    for title, grid in read_workbook(file).items():
        name = known.get(squeeze(title))
        if name in sheets:
            raise InputError(Fault(f"this is a second sheet of {name}", "Remove one.", grid.file))
        if name:
            sheets[name] = grid
        elif grid.lines:
            others[title] = grid
    names = Vocabulary(Column(name, "text", "") for name in (*tables, SETTINGS_SHEET))
    for title, grid in others.items():
        if meant := names.meant(title, sheets):
            raise InputError(Fault("unknown sheet", f"Did you mean {meant.name!r}?", grid.file))
        warnings.append(Fault("unknown sheet: taken for notes, and left out", "", grid.file))
    settings = sheets.pop(SETTINGS_SHEET, Grid(str(file), []))
    keys = _settings(settings, warnings)
    if doubled := [name for name in sheets if name in keys]:
        cause = f"{doubled[0]} is given both here and as a sheet"
        raise InputError(Fault(cause, "Remove one of them.", settings.file, keys.lines[doubled[0]]))
    keys.update(sheets)
    return Config(keys, settings.file, file.parent)


def _settings(grid: Grid, warnings: list[Fault]) -> Keys:
    lines, key_at, value_at = _below_header(grid.lines)
    keys = Keys()
    for number, cells in grid.unmerged(lines, [value_at]):
        filled = {
            column_index: cell for column_index, cell in enumerate(cells) if not is_empty(cell)
        }
        key, value = str(filled.pop(key_at, "")).strip(), filled.pop(value_at, None)
        if filled:
            cause = "cells beside the key and its value are taken for notes, and left out"
            warnings.append(Fault(cause, "", grid.file, number))
        if key in keys:
            raise InputError(Fault(f"{key!r} is given twice", "Remove one.", grid.file, number))
        if key or value is not None:
            keys[key], keys.lines[key] = Null("") if value is None else value, number
    return keys


def _below_header(lines: list[Line]) -> tuple[list[Line], int, int]:
    """The lines of settings, and the columns of key and value. The header is optional."""
    left = min((at for _, row in lines for at, c in enumerate(row) if not is_empty(c)), default=0)
    for line_index, (_, cells) in enumerate(lines):
        headers = {squeeze(cell): at for at, cell in enumerate(cells) if isinstance(cell, str)}
        if "value" in headers:
            key_at = headers.get("setting", headers.get("key", left))
            return lines[line_index + 1 :], key_at, headers["value"]
    return lines, left, left + 1
