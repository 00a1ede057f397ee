"""A timetable as planners lay it out, with trains across or down, turned into calls."""

import datetime as dt
from collections.abc import Collection
from itertools import groupby, pairwise
from typing import Any

from railsim.formats.config.timetable_layout import NOTES, Layout, find_layout
from railsim.formats.config.timetable_words import (
    DISTANCE_LABELS,
    EVENTS,
    STATION_LABELS,
    TRACK,
    TRAIN_FACTS,
    TRAIN_LABELS,
    Mention,
    cell_at,
    filled,
    holds_notes,
    name_in,
    read_cell,
    split_event,
    word,
)
from railsim.formats.files.grids import Grid, Line
from railsim.formats.schema.cells import BadCell, Unreadable, is_empty
from railsim.formats.schema.columns import Table
from railsim.formats.schema.headers import is_note, squeeze
from railsim.formats.schema.rows import Remarks
from railsim.model.errors import Fault, InputError
from railsim.model.units import DAY, HOUR

_CLEAR_DIRECTION_S = 8 * HOUR  # a longer journey might as well be the rest of the day, backwards

_Columns = list[tuple[int, str]]
"""The index of each of a train's columns, with the event that it holds."""


def as_calls(grid: Grid, table: Table, nodes: Collection[str], remarks: Remarks) -> Grid:
    """Return a timetable with a row for each call, converting it if it is laid out as a sheet."""
    if table.name != "timetable":
        return grid
    layout = find_layout(grid, table, nodes, remarks.warnings)
    return grid if layout is None else _Sheet(layout, remarks).calls()


class _Sheet:
    def __init__(self, layout: Layout, remarks: Remarks) -> None:
        grid = layout.grid
        self.layout, self.file, self.remarks = layout, grid.file, remarks
        self.header = grid.lines[layout.start]
        self.stations_at = _station_column(grid.lines[layout.start :])
        self.labelled: dict[str, Line] = {}  # the lines of types, days, directions and events
        self.body: list[Line] = []
        self.faults: list[Fault] = []
        for line_index, line in enumerate(grid.lines):
            if label := None if self.body or line is self.header else self._label(line[1]):
                self.labelled[label] = line
            elif line_index > layout.start:
                self.body.append(line)
        self.events_at = self._event_column()
        used = {at for _, cells in (self.header, *self.body) for at in filled(cells)}
        self.columns = sorted(used - {self.stations_at, self.events_at})
        self.body = grid.unmerged(grid.unmerged(self.body, self.columns), [self.stations_at])
        for label, line in self.labelled.items():
            (self.labelled[label],) = grid.unmerged([line], self.columns)

    def _label(self, cells: list[Any]) -> str | None:
        rest = [word(cells[at]) for at in filled(cells) if at > self.stations_at]
        if len(rest) > 1 and all(each in EVENTS for each in rest):
            return "events"
        return TRAIN_FACTS.get(word(cells[filled(cells)[0]]))

    def _event_column(self) -> int | None:
        """The column next to the stations that marks lines as arrivals, departures and tracks."""
        for at in range(self.stations_at + 1, self.stations_at + 3):
            cells = [cell_at(line, at) for line in self.body if not is_empty(cell_at(line, at))]
            if cells and all(word(cell) in EVENTS for cell in cells):
                return at
        return None

    def calls(self) -> Grid:
        header = ["train", "train_type", "node", "arrival", "departure", "stop", "track"]
        facts = ["days"] if "days" in self.labelled else []
        lines: list[Line] = [(self.layout.place(self.header, 0, "")[0], header + facts)]
        for name, columns in self._trains().items():
            at = columns[0][0]
            kind, own = self._above("type", at), [self._above(fact, at) for fact in facts]
            calls = self._calls(name, columns)
            if not calls:
                self._warn(at, name, "this train has no times, and is left out")
            step = -1 if self._runs_up(name, calls, at) else 1
            for call in calls[::step]:
                times, track = self._times(name, at, call, step), next(iter(call.tracks), None)
                row, _ = self.layout.place(call.line, at, name)
                lines.append((row, [name, kind, call.station, *times, call.stop, track, *own]))
        if self.faults:
            raise InputError(self.faults)
        return Grid(self.file, lines)

    def _above(self, label: str, column_index: int) -> Any:
        return cell_at(self.labelled.get(label, (None, [])), column_index)

    def _trains(self) -> dict[str, _Columns]:
        trains: dict[str, _Columns] = {}
        name = ""
        for at in self.columns:
            if isinstance(cell := cell_at(self.header, at), Unreadable):
                self._fault(self.header, at, "", cell.cause, cell.remedy)
                continue
            given = name_in(cell)
            event = EVENTS.get(word(self._above("events", at)), "")
            if given or not event:
                name, in_name = split_event(given, name)
                event = in_name or event
            if self._is_notes(at, name, event):
                if squeeze(name) not in TRAIN_LABELS:
                    turned = self.layout.train_rows is not None
                    self._warn(at, name, NOTES.replace("column", "row") if turned else NOTES)
            elif not name:
                self._fault(self.header, at, "", "these times are of no train", "Name it.")
            elif any(_clash(event, other) for _, other in trains.get(name, ())):
                self._fault(
                    self.header, at, name, "this train is given twice", "Rename one of them."
                )
            else:
                trains.setdefault(name, []).append((at, event))
        return trains

    def _is_notes(self, at: int, name: str, event: str) -> bool:
        if at < self.stations_at or squeeze(name) in DISTANCE_LABELS or is_note(name):
            return True
        plainly_a_train = event or not is_empty(self._above("type", at))
        return not plainly_a_train and holds_notes(name, [cell_at(line, at) for line in self.body])

    def _fault(self, line: Line, at: int, train: str, cause: str, remedy: str) -> None:
        self.faults.append(Fault(cause, remedy, self.file, *self.layout.place(line, at, train)))

    def _warn(self, at: int, train: str, cause: str) -> None:
        place = self.layout.place(self.header, at, train)
        self.remarks.warnings.append(Fault(cause, "", self.file, *place))

    def _calls(self, name: str, columns: _Columns) -> list[Mention]:
        """A train's calls from the top down."""
        calls = []
        mentions = self._mentions(name, columns)
        for _, group in groupby(mentions, lambda mention: name_in(mention.station)):
            parts = list(group)
            stops = [part.stop for part in parts if part.stop is not None]
            times = [time for part in parts for time in part.times]
            tracks = list(dict.fromkeys(track for part in parts for track in part.tracks))
            call = Mention(parts[0].line, parts[0].station, times, all(stops), tracks)
            if len(tracks) > 1 or not stops:
                cause = "there are two tracks" if stops else "there is a track, but no call,"
                remedy = "Give one track, with a time or `stop`."
                self._fault(call.line, columns[0][0], name, f"{cause} at {call.station}", remedy)
            calls.append(call)
        return calls

    def _mentions(self, name: str, columns: _Columns) -> list[Mention]:
        """Return what a train's columns say at each station.

        A line without a station continues the one above, with either times or tracks.
        """
        found, station, lines_of_times = [], None, 0
        for line in self.body:
            cell = cell_at(line, self.stations_at)
            event = EVENTS.get(word(cell_at(line, self.events_at)), "")
            if isinstance(cell, str):
                cell, in_name = split_event(cell.strip(), station)
                event = in_name or event
            lines_of_times = (lines_of_times if is_empty(cell) else 0) + (event != TRACK)
            station = station if is_empty(cell) and lines_of_times <= 2 else cell
            for at, own in columns:
                kind = TRACK if TRACK in (own, event) else own or event
                try:
                    found += read_cell(Mention(line, station), cell_at(line, at), kind)
                except BadCell as bad:
                    self._fault(line, at, name, bad.cause, bad.remedy)
        return found

    def _runs_up(self, name: str, calls: list[Mention], at: int) -> bool:
        """Return whether a train runs up the page, by the line `direction` or else by its times."""
        stated = self._above("direction", at)
        remedy = "In a line `direction` next to the trains' names, write down or up (the list)."
        times = [call.times[0][1] for call in calls if call.times]
        down = sum((later - earlier) % DAY for earlier, later in pairwise(times))
        up = sum((earlier - later) % DAY for earlier, later in pairwise(times))
        if not is_empty(stated):
            if word(stated) not in ("up", "down"):
                cause = f"{stated!r} is no direction"
                self._fault(self.labelled["direction"], at, name, cause, remedy)
            return word(stated) == "up"
        if times and max(times) >= DAY:
            return times[-1] < times[0]
        if min(up, down) >= _CLEAR_DIRECTION_S and max(up, down) < DAY:
            self._fault(self.header, at, name, "this train may run either up or down", remedy)
        return up < down

    def _times(self, name: str, at: int, call: Mention, step: int) -> list[dt.timedelta | None]:
        """Return a call's arrival and departure. A single unmarked time is both."""
        times = call.times[::step]
        events = [event for event, _ in times]
        if events == [""]:
            times *= 2
        elif len(events) > 2 or (len(events) == 2 and events[0] == events[1] != ""):
            remedy = "Give one arrival and one departure."
            self._fault(call.line, at, name, f"there are too many times at {call.station}", remedy)
        marked = {event: time for event, time in times if event}
        open_events = [event for event in ("arrival", "departure") if event not in marked]
        marked.update(zip(open_events, (time for event, time in times if not event), strict=False))
        return [
            dt.timedelta(seconds=marked[event]) if event in marked else None
            for event in ("arrival", "departure")
        ]


def _clash(event: str, other: str) -> bool:
    """Whether two columns of one train say the same. An unmarked one holds both times."""
    return event == other or ("" in (event, other) and TRACK not in (event, other))


def _station_column(lines: list[Line]) -> int:
    for _, cells in lines[:3]:
        for column_index, cell in enumerate(cells):
            if word(cell) in STATION_LABELS:
                return column_index
    return min(filled(cells)[0] for _, cells in lines)
