"""Which way a timetable is laid out: a row for each call, stations down, or trains down."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from railsim.formats.config.timetable_words import (
    EVENTS,
    STATION_LABELS,
    TRAIN_FACTS,
    TRAIN_LABELS,
    cell_at,
    filled,
    holds_notes,
    name_in,
    split_event,
    word,
)
from railsim.formats.files.grids import HEADER_WITHIN, Grid, Line
from railsim.formats.schema.columns import Table
from railsim.formats.schema.headers import Vocabulary, is_note
from railsim.model.errors import Fault

NOTES = "this column is taken for notes, and left out"


@dataclass(frozen=True)
class Layout:
    """A timetable with its stations down, as it was written or once it is turned."""

    grid: Grid
    start: int  # the index of the line that names the trains
    train_rows: list[int | None] | None = None  # if it was turned: the row of each column

    def place(self, line: Line, column_index: int, train: str) -> tuple[int | None, str]:
        """Return the row and the column at which the user finds a cell."""
        if self.train_rows is None:
            return line[0], train or str(column_index + 1)
        return self.train_rows[column_index], name_in(line[1][0]) or str(line[0])


def find_layout(
    grid: Grid, table: Table, nodes: Collection[str], warnings: list[Fault]
) -> Layout | None:
    """Return None for a table with a row for each call."""
    vocabulary = Vocabulary(table.columns)
    headers = [
        [match.column.name for match in map(vocabulary.match, cells) if match and not match.synonym]
        for _, cells in grid.lines[:HEADER_WITHIN]
    ]
    nodes = {str(name).casefold() for name in nodes}  # a wrong case is a fault of one name only
    start = _stations_line(grid.lines, nodes)
    if start is not None and not any({"train", "node"} <= set(known) for known in headers):
        return _turned(grid, start, nodes, warnings)
    if any(len(set(k)) > 1 and ("train" in k or len(set(k)) == len(k)) for k in headers):
        return None
    start = _trains_line(grid.lines[:HEADER_WITHIN], nodes)
    return None if start is None else Layout(grid, start)


def _trains_line(lines: list[Line], nodes: Collection[str]) -> int | None:
    """Return the index of the line that names the trains, or None.

    That line has a label, or a blank corner, or stands right above the stations.
    """
    for labels in (TRAIN_LABELS, STATION_LABELS):
        for line_index, (_, cells) in enumerate(lines):
            if any(word(cell) in labels for cell in cells) and filled(cells)[1:]:
                return line_index
    left = min((filled(cells)[0] for _, cells in lines), default=0)
    heading = None
    for at, (_, cells) in enumerate(lines):
        if filled(cells)[0] > left:
            return at
        if _stem(cells[left]) in nodes:
            return heading
        if filled(cells)[1:] and word(cells[left]) not in TRAIN_FACTS:
            heading = at
    return None


def _stem(cell: Any) -> str:
    return split_event(name_in(cell), None)[0].casefold()


def _stations_line(lines: list[Line], nodes: Collection[str]) -> int | None:
    """The line that names the stations, if they run across.

    A corner that says `Train` does not tell, as it may label its row or its column.
    """
    head = lines[:HEADER_WITHIN]
    counts = [len({name for name in map(_stem, cells) if name in nodes}) for _, cells in head]
    if max(counts, default=0) < 2:
        return None
    start = counts.index(max(counts))
    below = head[start + 1 :]
    if any(word(cell) in TRAIN_LABELS for _, cells in head[:start] for cell in cells):
        return None  # the line tells where trains start, or is a call
    firsts = [_stem(cells[filled(cells)[0]]) for _, cells in below]
    return start if 2 * sum(name in nodes for name in firsts) < len(firsts) else None


def _turned(grid: Grid, start: int, nodes: Collection[str], warnings: list[Fault]) -> Layout:
    """Transpose a sheet that has its stations across.

    The lines are then the trains' names, the facts about the trains, and the stations.
    """
    header, *body = grid.lines[start:]
    used = sorted({at for _, cells in (header, *body) for at in filled(cells)})
    rows = [header, *grid.unmerged(body, used)]
    names_at = next((at for at in used if word(cell_at(header, at)) in TRAIN_LABELS), used[0])
    facts: list[Line] = []
    stations: list[Line] = []
    for at in (at for at in used if at != names_at):
        name, *cells = (cell_at(row, at) for row in rows)
        line = at + 1, [name, *cells]
        marks = [word(cell) in EVENTS for cell in cells if name_in(cell)]
        if _stem(name) in nodes or _stem(name).rpartition(" ")[0] in nodes:
            stations.append(line)
        elif word(name) in TRAIN_FACTS or (len(marks) > 1 and all(marks)):
            facts.append(line)
        elif is_note(name_in(name)) or (not any(marks[:1]) and holds_notes("", cells)):
            warnings.append(Fault(NOTES, "", grid.file, header[0], name_in(name) or str(at + 1)))
        else:
            stations.append(line)
    names: Line = names_at + 1, ["station", *(cell_at(row, names_at) for row in rows[1:])]
    lines = [line for line in (names, *facts, *stations) if filled(line[1])]
    return Layout(Grid(grid.file, lines), 0, [number for number, _ in rows])
