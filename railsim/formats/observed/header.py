"""The columns of the table `observed`, and the row that names them."""

from typing import Any, NamedTuple

from railsim.formats.files.grids import HEADER_WITHIN, Grid
from railsim.formats.schema.cells import is_empty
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
_REAL = ("actual", "act", "observed", "recorded", "real")


class Header(NamedTuple):
    start: int  # its place among the grid's lines
    columns: dict[str, int]  # the index of each known column


def has_header(grid: Grid) -> bool:
    """Return whether a sheet is meant to hold records: it names most of the columns needed."""
    columns = _best(grid).columns
    return len(columns) > 2 or not _missing(columns)


def read_header(grid: Grid, warnings: list[Fault]) -> Header:
    """Find the header, and warn of the columns that are not read."""
    start, columns = header = _best(grid)
    remedy = "Put a row of column names above the data: date, train, node, arrival, departure."
    if not columns:
        cause = "there is no header of the table observed" if grid.lines else "the file is empty"
        raise InputError(Fault(cause, remedy, grid.file))
    number, cells = grid.lines[start]
    if missing := _missing(columns):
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
    return header


def _best(grid: Grid) -> Header:
    rows = enumerate(grid.lines[:HEADER_WITHIN])
    found = (Header(at, _columns(cells)) for at, (_, cells) in rows)
    return max(found, key=lambda header: len(header.columns), default=Header(0, {}))


def _missing(columns: dict[str, int]) -> list[str]:
    missing = [name for name in ("train", "node") if name not in columns]
    return missing + ([] if columns.keys() & {"arrival", "departure"} else ["departure"])


def _columns(cells: list[Any]) -> dict[str, int]:
    """Return the index of each known column in a row of names.

    A column's own name is preferred to its other names, but `actual arrival` to `arrival`.
    """
    words = [squeeze(cell) if isinstance(cell, str) else "" for cell in cells]
    found = {}
    for name, others in _OTHER_NAMES.items():
        known = [name, *(["station"] if name == "node" else []), *others.split()]
        if name in ("arrival", "departure"):
            known = [w for real in _REAL for own in known for w in (real + own, own + real)] + known
        if word := next((word for word in known if word in words), None):
            found[name] = words.index(word)
    return found
