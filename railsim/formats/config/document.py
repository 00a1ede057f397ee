"""A config and its tables, read against their declarations."""

import hashlib
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from railsim.formats.config import saving
from railsim.formats.config.overlay import Overlay
from railsim.formats.config.references import sound_rows, unknown_in_settings
from railsim.formats.config.sources import Config
from railsim.formats.files.text import read_bytes
from railsim.formats.schema.cells import write_cell
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.schema.limits import MAX_FAULTS
from railsim.formats.schema.rows import Row
from railsim.model.errors import Fault, InputError, InputWarning


@dataclass(frozen=True, eq=False)
class Document:
    """Checked values in the units of their names, and where each was written."""

    schema: Schema
    file: str | None
    settings: dict[str, Any]  # by dotted key, with the defaults filled in
    given: frozenset[str]  # the settings and tables that the user gave
    tables: dict[str, tuple[Row, ...]]  # with any faulty rows; see `rows`
    sound: dict[str, tuple[Row, ...]]
    sources: dict[str, Row]
    unread: frozenset[str]  # keys whose content is unknown because of a fault
    warnings: tuple[Fault, ...]
    files: tuple[Path, ...]  # all that were read
    attached: dict[str, bytes]  # the files named in cells, by their full paths

    def rows(self, table: str) -> list[Row]:
        """The rows that have no fault, and name no row that has one."""
        return list(self.sound[table])

    def whole(self, *tables: str) -> bool:
        """Return whether these tables were read, and none of their rows has a fault."""
        return all(
            name not in self.unread and len(self.sound[name]) == len(self.tables[name])
            for name in tables
        )

    def frame(self, table: str) -> pd.DataFrame:
        """A table with all its columns. Clock times are text, such as `25:10:00`."""
        rows, columns = self.sound[table], self.schema.table(table).columns
        return pd.DataFrame({c.name: _series([row[c.name] for row in rows], c) for c in columns})

    def fault(self, key: str, cause: str, remedy: str = "") -> Fault:
        """A fault of a setting or of a whole table."""
        source = self.sources.get(key, Row({}, self.file))
        return source.fault(None, f"{key}: {cause}", remedy)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a YAML file, with all that it names beside it. Returns the YAML file."""
        return saving.save_folder(self.content(), Path(folder))

    def comparable(self) -> object:
        """Return all values, with each file that a cell names known by content and not by place."""
        sums = {file: hashlib.sha256(data).hexdigest() for file, data in self.attached.items()}
        return self.settings, {
            table.name: [
                [saving.renamed(row[column.name], column, sums) for column in table.columns]
                for row in self.tables[table.name]
            ]
            for table in self.schema.tables
        }

    def content(self) -> saving.Content:
        given = {key: value for key, value in self.settings.items() if key in self.given}
        return saving.Content(self.schema, given, self.sound, self.attached)


def _series(values: list[Any], column: Column) -> pd.Series:
    if column.many or any(isinstance(value, str) and column.kind != "text" for value in values):
        return pd.Series(values, dtype=object)
    if column.kind in ("text", "time", "date", "weekdays"):
        return pd.Series(
            [write_cell(value, column) for value in values], dtype=None if any(values) else object
        )
    if column.kind == "number":
        return pd.Series(values, dtype=float)
    if column.kind == "integer":
        plain = object if column.choices else int
        return pd.Series(values, dtype="Int64" if None in values else plain)
    return pd.Series(values, dtype="boolean" if None in values else bool)


Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Document


def read_document(
    source: Source, schema: Schema, overrides: Mapping[str, Any] | None = None
) -> Document:
    """Read a config, issue its warnings, and raise InputError with all its faults."""
    document, faults = gather(source, schema, overrides)
    conclude(faults, document.warnings, source.warnings if isinstance(source, Document) else ())
    return document


def conclude(faults: list[Fault], remarks: Iterable[Fault], issued: Iterable[Fault] = ()) -> None:
    """Issue the warnings that are new, and raise the faults, by file and row and each once."""
    known = set(issued)
    for warning in in_order([each for each in remarks if each not in known]):
        warnings.warn(str(warning), InputWarning, stacklevel=4)
    if faults:
        raise InputError(in_order(faults))


def in_order(faults: Iterable[Fault]) -> list[Fault]:
    """Sort the faults by file and row, and cut them to `MAX_FAULTS`.

    The cut leaves some of the faults of each file and column.
    """
    distinct = list(dict.fromkeys(faults))
    counts: dict[object, int] = {}
    ranks = {}
    for fault in distinct:
        ranks[fault] = counts[fault.file, fault.column] = (
            counts.get((fault.file, fault.column), 0) + 1
        )
    files = list(dict.fromkeys(fault.file for fault in distinct))
    listed = sorted(distinct, key=ranks.__getitem__)[:MAX_FAULTS]
    listed.sort(key=lambda fault: (files.index(fault.file), fault.row or 0))
    if len(distinct) > MAX_FAULTS:
        listed.append(
            Fault(f"{len(distinct) - MAX_FAULTS:,} more are not listed", "Mend these first.")
        )
    return listed


def gather(
    source: Source, schema: Schema, overrides: Mapping[str, Any] | None = None
) -> tuple[Document, list[Fault]]:
    """Read as much of a config as possible, and return it with its faults, without raising."""
    overlay = _start(source, schema)
    overlay.apply(Config(overrides or {}, None, Path()))
    _settle_name(overlay)
    faults = overlay.remarks.faults
    faults += _missing(overlay)
    tables = {table.name: tuple(overlay.tables.get(table.name, ())) for table in schema.tables}
    attached = _attach(overlay, source.attached if isinstance(source, Document) else {})
    defaults = {c.name: None if c.required else c.default for c in schema.settings}
    sound = sound_rows(schema, tables, overlay.unread, faults)
    faults += unknown_in_settings(overlay, tables)
    document = Document(
        schema,
        overlay.file,
        defaults | overlay.settings,
        frozenset([*overlay.settings, *overlay.tables]),
        tables,
        sound,
        overlay.sources,
        frozenset(overlay.unread),
        tuple(dict.fromkeys(overlay.remarks.warnings)),
        tuple(dict.fromkeys([*overlay.reader.files, *map(Path, attached)])),
        attached,
    )
    return document, faults


def _start(source: Source, schema: Schema) -> Overlay:
    overlay = Overlay(schema)
    if isinstance(source, Document):
        overlay.file, overlay.sources = source.file, dict(source.sources)
        overlay.settings = {k: v for k, v in source.settings.items() if k in source.given}
        overlay.tables = {k: list(rows) for k, rows in source.tables.items() if k in source.given}
        overlay.remarks.warnings += source.warnings
        overlay.reader.files += source.files
    elif isinstance(source, Mapping):
        overlay.apply(Config(source, None, Path()))
    elif isinstance(source, str | os.PathLike):
        overlay.open(source)
    else:
        remedy = "Give a folder, a YAML or xlsx file, the name of an example, or a dict."
        raise InputError(Fault(f"a {type(source).__name__} cannot be read as input", remedy))
    return overlay


def _settle_name(overlay: Overlay) -> None:
    """Fix the name now, so that saving the config in another folder does not change it."""
    for column in (c for c in overlay.schema.settings if c.name == "name" and not c.required):
        if overlay.name or column.default:
            overlay.settings.setdefault("name", overlay.name or column.default)


def _missing(overlay: Overlay) -> list[Fault]:
    needed: list[Column | Table] = [
        *(c for c in overlay.schema.settings if c.required and c.name not in overlay.settings),
        *(t for t in overlay.schema.tables if t.required and not overlay.tables.get(t.name)),
    ]
    faults = []
    for item in (item for item in needed if item.name not in overlay.unread):
        state = "has no rows" if item.name in overlay.tables else "is missing"
        source = overlay.sources.get(item.name, Row({}, overlay.file))
        faults.append(source.fault(None, f"{item.name} {state}", f"Give it. {item.meaning}"))
        overlay.unread.add(item.name)
    return faults


def _attach(overlay: Overlay, known: dict[str, bytes]) -> dict[str, bytes]:
    """The content of each file that is named in a cell. Its absence is left to its reader."""
    attached = {}
    for name in saving.named_files(overlay.schema, overlay.settings, overlay.tables):
        try:
            attached[name] = known[name] if name in known else read_bytes(Path(name))
        except InputError:
            continue
    return attached
