"""Cells in rows, from delimited text or a DataFrame, before anything is known of their meaning."""

import csv
import io
import re
import sys
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from railsim.formats.files.safe_csv import unguard
from railsim.formats.schema.cells import Padded, is_empty
from railsim.formats.schema.headers import Vocabulary
from railsim.formats.schema.limits import MAX_CELLS, MAX_ROWS
from railsim.model.errors import Fault, InputError

DELIMITERS = ",;\t|"
HEADER_WITHIN = 30  # rows that are not empty

Line = tuple[int | None, list[Any]]
"""A row's number, as an editor or a spreadsheet counts, and its cells."""


class Merge(NamedTuple):
    """Cells that a sheet shows as one, with the value of the first."""

    rows: range  # by number
    columns: range  # by index


@dataclass(frozen=True)
class Grid:
    file: str
    lines: list[Line]  # without the empty ones
    delimiter: str = ""  # none in a sheet or a DataFrame
    merges: tuple[Merge, ...] = ()

    def unmerged(self, lines: list[Line], columns: Collection[int]) -> list[Line]:
        """Return these lines with a merged cell's value in each of the `columns` that it covers.

        Only data is meant to repeat, and not a title or a header. So a merged cell counts only
        if it starts in one of the lines.
        """
        if not self.merges:
            return lines
        width = max(columns, default=-1) + 1
        rows = {n: [*cells, *[None] * (width - len(cells))] for n, cells in lines if n is not None}
        numbers, filled = sorted(rows), 0
        for down, across in self.merges:
            if down.start in rows and across.start in columns:
                value = rows[down.start][across.start]
                covered = [at for at in columns if at in across]
                below = numbers[bisect_left(numbers, down.start) : bisect_left(numbers, down.stop)]
                _check_size(self.file, 0, filled := filled + len(below) * len(covered), MAX_CELLS)
                for number in below:
                    for at in covered:
                        rows[number][at] = value
        return list(rows.items())


def collect(file: str, lines: Iterator[Line], delimiter: str = "", limit: int = MAX_CELLS) -> Grid:
    """A grid of the lines that are not empty, within the limit of rows and that of cells."""
    kept, cells = [], 0
    for count, line in enumerate(lines):
        cells += len(line[1])
        _check_size(file, count, cells, limit)
        if not all(map(is_empty, line[1])):
            kept.append(line)
    return Grid(file, kept, delimiter)


def _check_size(file: str, rows: int, cells: int, limit: int) -> None:
    if rows > MAX_ROWS or cells > limit:
        cause = f"the table exceeds the limit of {MAX_ROWS:,} rows or {limit:,} cells"
        raise InputError(Fault(cause, "Delete unused rows and columns.", file))


def from_text(text: str, file: str, vocabulary: Vocabulary) -> Grid:
    """Split text at the delimiter under which most of its header is known."""
    if hint := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda each: _fit(text, each, vocabulary))
    _check_size(file, text.count("\n") - 1, text.count(delimiter), MAX_CELLS)
    return collect(file, _split(text, delimiter, file), delimiter)


def _fit(text: str, delimiter: str, vocabulary: Vocabulary) -> tuple[int, int]:
    lines = islice(filter(str.strip, text[:100_000].split("\n")), HEADER_WITHIN)
    rows = [line.split(delimiter) for line in lines]
    return max(((known_headers(row, vocabulary), len(row)) for row in rows), default=(0, 0))


def known_headers(cells: list[Any], vocabulary: Vocabulary) -> int:
    return len({match.column.name for cell in cells if (match := vocabulary.match(cell))})


def _split(text: str, delimiter: str, file: str) -> Iterator[Line]:
    # Spaces after a closing quote are harmless, but the strict reader would refuse them.
    text = re.sub(rf'(?m)(?<=[^"\n]") +(?={re.escape(delimiter)}|$)', "", text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True
    )
    number = 1
    try:
        for cells in reader:
            yield number, [sys.intern(_plain(cell)) for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        remedy = 'Close each quote, and write a quote inside a name twice: "".'
        raise InputError(Fault(f"the row cannot be split: {error}", remedy, file, number)) from None


def _plain(cell: str) -> str:
    """Remove the guards that keep a spreadsheet from changing a cell, as in '=A1 and ="007"."""
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return unguard(cell)


def header_text(cell: object) -> str:
    """Return a header as it is shown: 4400 and not 4400.0, 007 and not 7."""
    if isinstance(cell, Padded):
        return cell.text
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def from_frame(frame: Any, file: str) -> Grid:
    """A DataFrame, with a named index as a column. Rows are numbered by position, from 0."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        values = series.to_numpy() if series.dtype.kind == "f" else series.astype(object)
        columns.append([None if gap else v for v, gap in zip(values, series.isna(), strict=True)])
    header: Line = (None, [header_text(name) for name in frame.columns])
    return collect(file, iter([header, *enumerate(map(list, zip(*columns, strict=True)))]))
