"""The keys of a config, its bases and its overrides, applied one after another."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from railsim.formats.config import changes
from railsim.formats.config.sources import CHANGES, Config, default_name, find_config, read_config
from railsim.formats.config.table_files import TableFiles
from railsim.formats.config.values import parse_value
from railsim.formats.files.workbooks import WORKBOOK_TYPES
from railsim.formats.schema.cells import BadCell, Null, is_blank, is_empty
from railsim.formats.schema.columns import Schema, Table
from railsim.formats.schema.headers import Match, Vocabulary, squeeze
from railsim.formats.schema.limits import MAX_BASES
from railsim.formats.schema.rows import Remarks, Row
from railsim.model.errors import Fault, InputError, did_you_mean

FORMAT = 1


class Overlay:
    """Settings and rows as far as they could be read, and the faults met on the way."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.remarks = Remarks()
        self.reader = TableFiles(self.remarks)
        self.file: str | None = None
        self.name = ""
        self.settings: dict[str, Any] = {}
        self.tables: dict[str, list[Row]] = {}
        self.sources: dict[str, Row] = {}  # where each setting and table was given
        self.unread: set[str] = set()  # keys whose content is unknown because of a fault
        self._settings = Vocabulary(schema.settings)
        self._tables = {squeeze(table.name): table for table in schema.tables}
        self._chain: list[Path] = []

    def open(self, source: str | os.PathLike[str], folder: Path = Path()) -> None:
        """Apply a file, after the file that it names as its base."""
        file = find_config(source, self.schema, folder)
        if file.resolve() in self._chain or len(self._chain) > MAX_BASES:
            circle = " > ".join(map(str, [*self._chain, file.resolve()][-MAX_BASES:]))
            cause = f"the bases run in a circle, or past the limit of {MAX_BASES}: {circle}"
            raise InputError(self.sources["base"].fault(None, cause, "End at a whole scenario."))
        self._chain.append(file.resolve())
        self.reader.files.append(file.absolute())
        self.apply(read_config(file, self.schema, self.remarks.warnings))
        self.file, self.name = str(file), default_name(file)
        if file.name == self.schema.file_name:
            self._warn_of_unnamed_tables(file)

    def _warn_of_unnamed_tables(self, file: Path) -> None:
        """A table's file takes no part merely by lying in the folder."""
        named = {*self.tables, *self.unread}
        for name in (table.name for table in self.schema.tables if table.name not in named):
            for path in (
                file.with_name(name + ending) for ending in (".csv", ".tsv", *WORKBOOK_TYPES)
            ):
                if os.path.isfile(path) and path.absolute() not in self.reader.files:
                    remedy = f"To use it, write `{name}: {path.name}` there."
                    cause = f"{file.name} does not name this file, so it is left out"
                    self.remarks.warnings.append(Fault(cause, remedy, str(path)))

    def apply(self, config: Config) -> None:
        """First the base, then settings and whole tables, then changes of rows and of cells."""
        entries = list(self._entries(config.keys, config.file))
        # A timetable's layout is told by the names of the nodes, so it is read after them.
        entries.sort(key=lambda entry: (self._turn(entry), squeeze(entry[0]).endswith("timetable")))
        seen: set[str] = set()
        for key, value, source in entries:
            if squeeze(key) == "format":
                _check_format(value, source)
            elif squeeze(key) == "base":
                self._open_base(value, source, config)
            else:
                self._attempt(self._enter, key, value, source, config.folder, seen)

    def _attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except InputError as error:
            self.remarks.faults += error.faults

    def _entries(
        self, keys: Any, file: str | None, above: str = ""
    ) -> Iterator[tuple[str, Any, Row]]:
        """Every key in dotted form, with its value and its source."""
        for key, value in keys.items():
            name = f"{above}{key}".strip()
            inner = f"{'_'.join(name.lower().split())}."
            is_group = name.lower() in CHANGES or any(
                column.name.startswith(inner) for column in self.schema.settings
            )
            if is_group and isinstance(value, Mapping) and "file" not in value:
                yield from self._entries(value, file, f"{name}.")
            elif value is None and self._group(name) and squeeze(name) not in self._tables:
                yield from self._entries(dict.fromkeys(self._group(name)), file)
            elif not (is_group and isinstance(value, Null)):
                yield name, value, Row({}, file, getattr(keys, "lines", {}).get(key))

    def _turn(self, entry: tuple[str, Any, Row]) -> int:
        order = ("format", "base", "whole", *CHANGES)
        key = entry[0]
        if self._settings.match(key) or squeeze(key) in self._tables:
            return 0 if squeeze(key) == "format" else order.index("whole")
        head = squeeze(key.partition(".")[0])
        return order.index(head) if head in order else len(order)

    def _open_base(self, value: Any, source: Row, config: Config) -> None:
        too_late = self.tables or self.settings
        if too_late or not isinstance(value, str | os.PathLike) or is_empty(value):
            remedy = "Give a path or an example's name, in the variant's own file."
            raise InputError(source.fault(None, "this cannot be taken as a base", remedy))
        self.sources["base"] = source
        self.open(value.replace("\\", "/") if isinstance(value, str) else value, config.folder)
        self.settings.pop("name", None)

    def _enter(self, key: str, value: Any, source: Row, folder: Path, seen: set[str]) -> None:
        head, _, rest = key.partition(".")
        match, table = self._settings.match(key), self._tables.get(squeeze(key))
        if name := (match.column.name if match else table.name if table else None):
            if name in seen:
                raise InputError(
                    source.fault(None, f"{name} is given twice", "Remove one of them.")
                )
            seen.add(name)
            self.sources[name] = source
        if match:
            self._set(key, match, value, source, folder)
        elif table:
            self.unread.discard(table.name)
            self.tables[table.name] = self._read(value, table, source, folder)
        elif squeeze(head) in CHANGES and squeeze(rest) in self._tables:
            self._change(squeeze(head), self._tables[squeeze(rest)], value, source, folder)
        elif squeeze(head) in self._tables and not self._group(head):
            self._set_cells(self._tables[squeeze(head)], rest, value, source, folder)
        else:
            raise InputError(source.fault(None, f"unknown key {key!r}", self._remedy(key)))

    def _group(self, name: str) -> list[str]:
        return [c.name for c in self.schema.settings if c.name.startswith(f"{name.lower()}.")]

    def _remedy(self, key: str) -> str:
        """Return the remedy for an unknown key, which names the key that was probably meant.

        A table that was meant is marked as unread, so that it is not also reported as missing.
        """
        head, _, rest = key.partition(".")
        tables = [table.name for table in self.schema.tables]
        if squeeze(head) in CHANGES:
            return did_you_mean(rest, tables, f"Write {head}: {{TABLE: rows}}.")
        if self._group(key):
            return f"It holds the keys {', '.join(self._group(key))}."
        if meant := self._settings.meant(key):
            self.unread.add(meant.name)
            return f"Did you mean {meant.name!r}?"
        settings = [column.name for column in self.schema.settings]
        tops = dict.fromkeys(
            [*(name.partition(".")[0] for name in settings), *tables, "base", *CHANGES]
        )
        nested = [name for name in settings if squeeze(name.rpartition(".")[2]) == squeeze(key)]
        remedy = did_you_mean(key, nested or [*tops, *settings], f"The keys are {', '.join(tops)}.")
        self.unread.update(
            name for name in tables if repr(name) in remedy and name not in self.tables
        )
        return remedy

    def _set(self, key: str, match: Match, cell: Any, source: Row, folder: Path) -> None:
        name = match.column.name
        self.settings.pop(name, None)
        self.unread.add(name)
        if not is_blank(cell, match.column):
            self.settings[name] = _parse(key, match, cell, source, folder)
        self.unread.discard(name)

    def _read(
        self, value: Any, table: Table, source: Row, folder: Path, partial: bool = False
    ) -> list[Row]:
        nodes = {row["node"] for row in self.tables.get("nodes", ())}
        try:
            return self.reader.read(value, table, source, folder, partial, nodes)
        except InputError as error:
            self.remarks.faults += error.faults
            self.unread.add(table.name)
            return []

    def _change(self, kind: str, table: Table, value: Any, source: Row, folder: Path) -> None:
        orders = self._read(value, table, source, folder, partial=kind != "add")
        self.sources.setdefault(table.name, source)
        if kind == "add":
            self.tables[table.name] = [*self.tables.get(table.name, ()), *orders]
        elif table.name not in self.unread:
            for order in (order for order in orders if not order.broken):
                self._attempt(self._obey, kind, table, order)

    def _obey(self, kind: str, table: Table, order: Row) -> None:
        make = changes.remove_rows if kind == "remove" else changes.change_rows
        self.tables[table.name] = make(self.tables.get(table.name, []), order, table)

    def _set_cells(self, table: Table, path: str, cell: Any, source: Row, folder: Path) -> None:
        """Set a cell: in every row if `path` is `column`, or in one key's rows if `KEY.column`."""
        key, _, header = path.rpartition(".")
        match = Vocabulary(table.columns).match(header)
        if not match:
            names = [column.name for column in table.columns]
            remedy = did_you_mean(header, names, f"Its columns are {', '.join(names)}.")
            raise InputError(source.fault(header, f"unknown column of {table.name}", remedy))
        if not is_blank(cell, match.column):
            value = _parse(f"{table.name}.{path}", match, cell, source, folder)
        elif match.column.required:
            raise InputError(source.fault(header, "a value is missing", "This column needs one."))
        else:
            value = match.column.default
        if table.name not in self.unread:
            order = Row({match.column.name: value}, source.file, source.number)
            rows = self.tables.get(table.name, [])
            self.tables[table.name] = changes.set_cells(rows, key, order, table)


def _parse(key: str, match: Match, cell: Any, source: Row, folder: Path) -> Any:
    try:
        return parse_value(cell, match, folder)
    except BadCell as bad:
        raise InputError(source.fault(None, f"{key}: {bad.cause}", bad.remedy)) from None


def _check_format(value: Any, source: Row) -> None:
    if str(value).strip() not in (str(FORMAT), f"{FORMAT}.0"):
        cause = f"this version of railsim reads format {FORMAT}, not {str(value)[:20]!r}"
        raise InputError(source.fault(None, cause, f"Upgrade railsim, or write format: {FORMAT}."))
