"""The rows of a file of records, a block at a time, so that a year of them fits in memory."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from railsim.formats.files import grids
from railsim.formats.files.grids import Grid
from railsim.formats.files.text import decode, read_bytes
from railsim.formats.files.workbooks import WORKBOOK_TYPES, read_workbook
from railsim.formats.observed.header import OBSERVED, has_header
from railsim.formats.schema.headers import Vocabulary, squeeze
from railsim.formats.schema.limits import MEGABYTE
from railsim.model.errors import Fault, InputError

BLOCK_BYTES = 8 * MEGABYTE
_BLOCK_ROWS = 100_000


def parts(
    source: str | os.PathLike[str] | pd.DataFrame, warnings: list[Fault]
) -> list[tuple[str, Iterable[Grid]]]:
    """Return the name and the blocks of each sheet. Other sources are one part, without a name."""
    if isinstance(source, pd.DataFrame):
        return [("", _frame_blocks(source, f"table {OBSERVED.name}"))]
    if not isinstance(source, str | os.PathLike):
        cause = f"a {type(source).__name__} cannot be read as records"
        raise InputError(Fault(cause, "Give a CSV file, a workbook or a DataFrame."))
    if (path := Path(source).expanduser()).suffix.lower() in WORKBOOK_TYPES:
        return [(name, [grid]) for name, grid in _sheets(path, warnings).items()]
    return [("", _text_blocks(path, Vocabulary(OBSERVED.columns), warnings))]


def _sheets(path: Path, warnings: list[Fault]) -> dict[str, Grid]:
    """Return the sheet called observed, or else all that have its header, such as one a month."""
    sheets = {name: grid for name, grid in read_workbook(path).items() if grid.lines}
    headed = [name for name, grid in sheets.items() if has_header(grid)]
    if named := [name for name in sheets if squeeze(name) == OBSERVED.name]:
        read, unread = named, [name for name in headed if name not in named]
        cause, remedy = f"only the sheet {named[0]} is read", "Rename that one to read them all."
    else:
        read = headed or list(sheets)[:1]  # which then is refused for what it lacks
        unread = [name for name in sheets if name not in read]
        cause, remedy = "it has no header of records", "If it holds any, put column names on top."
    warnings += [Fault(f"left out: {cause}", remedy, sheets[name].file) for name in unread]
    return {name: sheets[name] for name in read} or {"": Grid(str(path), [])}


def _frame_blocks(frame: pd.DataFrame, label: str) -> Iterator[Grid]:
    for start in range(0, max(len(frame), 1), _BLOCK_ROWS):
        lines = grids.from_frame(frame.iloc[start : start + _BLOCK_ROWS], label).lines
        yield _numbered_on(Grid(label, lines[1:] if start else lines), start)


def _text_blocks(path: Path, vocabulary: Vocabulary, warnings: list[Fault]) -> Iterator[Grid]:
    delimiter, rows = "", 0
    for data in _pieces(path):
        text = decode(data, str(path), None if delimiter else warnings)
        if delimiter:  # the hint takes up a row of its own
            grid = grids.from_text(f"sep={delimiter}\n{text}", str(path), vocabulary)
            yield _numbered_on(grid, rows - 1)
        else:
            grid = grids.from_text(text, str(path), vocabulary)
            yield grid
        delimiter, rows = grid.delimiter, rows + text.count("\n")


def _pieces(path: Path) -> Iterator[bytes]:
    """Yield pieces that end with a row. UTF-16 cannot be cut at a byte, and stays whole."""
    if not (path.is_file() and os.access(path, os.R_OK)) or path.stat().st_size <= BLOCK_BYTES:
        yield read_bytes(path)
        return
    with path.open("rb") as file:
        if b"\0" in file.peek():
            yield read_bytes(path)
            return
        while data := file.read(BLOCK_BYTES) + file.readline():
            quotes, more = data.count(b'"'), list[bytes]()
            while quotes % 2 and len(more) < _BLOCK_ROWS and (line := file.readline()):
                more.append(line)
                quotes += line.count(b'"')
            yield data + b"".join(more)


def _numbered_on(grid: Grid, rows: int) -> Grid:
    return replace(grid, lines=[(n if n is None else n + rows, cells) for n, cells in grid.lines])
