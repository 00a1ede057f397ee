"""The labels and the cells of a timetable that is laid out as a sheet."""

import datetime as dt
import re
from dataclasses import dataclass, field
from typing import Any

from railsim.formats.files.grids import Line, header_text
from railsim.formats.schema.cells import BadCell, Unreadable, is_empty, parse_text, parse_time
from railsim.formats.schema.headers import squeeze

STATION_LABELS = ("node", "nodes", "station", "stations", "location", "stationtrain")
TRAIN_LABELS = ("train", "trains", "trainno", "trainnos", "trainnumber", "trainnumbers")
DISTANCE_LABELS = ("km", "mi", "miles", "distance", "distancekm", "distancemi")
# What a line may say of each whole train.
TRAIN_FACTS = {"traintype": "type", "type": "type", "direction": "direction", "days": "days"}
TRACK = "track"
EVENTS = dict.fromkeys(("arrival", "arrive", "arr", "a", "an"), "arrival")
EVENTS |= dict.fromkeys(("departure", "depart", "dep", "d", "ab"), "departure")
EVENTS |= dict.fromkeys(("track", "platform", "plat", "pl", "gleis"), TRACK)

_EVENT_AT_END = re.compile(
    r"(.*?)[ _(]{1,3}(arr|dep|arrival|departure|track|platform)\.?\)?", re.IGNORECASE
)
_NO_CALL = re.compile(r"[\s|¦│.…:\-–—↓↑]*")
_PASSING = re.compile(r"\((.*)\)|pass (.*)", re.IGNORECASE)
_WITH_TRACK = re.compile(r"(.*)\[([^][]+)]", re.DOTALL)
_LIKE_A_TIME = re.compile(r".*\d:\d.*|\D?\d{1,2}[.,h][0-5]\d\D{0,3}", re.IGNORECASE)


@dataclass
class Mention:
    """What one cell, or all the cells of a train at one station, say."""

    line: Line
    station: Any
    times: list[tuple[str, float]] = field(default_factory=list)  # by event; "" if unmarked
    stop: bool | None = True  # None where only a track is given
    tracks: list[str] = field(default_factory=list)


def word(cell: object) -> str:
    return squeeze(cell) if isinstance(cell, str) else ""


def name_in(cell: object) -> str:
    return "" if is_empty(cell) else header_text(cell).strip()


def filled(cells: list[Any]) -> list[int]:
    return [column_index for column_index, cell in enumerate(cells) if not is_empty(cell)]


def cell_at(line: Line, column_index: int | None) -> Any:
    inside = column_index is not None and column_index < len(line[1])
    return line[1][column_index or 0] if inside else None


def split_event(name: str, before: object) -> tuple[str, str]:
    """Split a label such as `Ash dep` into its name and its event, which may be empty.

    `Race Track` may be a station, so a track is split off only from the name `before` it.
    """
    if parts := _EVENT_AT_END.fullmatch(name):
        event = EVENTS[parts[2].lower()]
        if event != TRACK or parts[1] == before:
            return parts[1], event
    return name, ""


def read_cell(mention: Mention, cell: Any, event: str) -> list[Mention]:
    """Parse a cell: `9:12`, `9:12/9:24`, `(9:12)` for passing, `stop`, or no call.

    A booked track may follow in square brackets.
    """
    if cell is None or (isinstance(cell, str) and _NO_CALL.fullmatch(cell)):
        return []
    if isinstance(cell, Unreadable):
        raise BadCell(cell.cause, cell.remedy)
    if event == TRACK:
        mention.stop, mention.tracks = None, [parse_text(cell)]
        return [mention]
    if not isinstance(cell, str):
        mention.times = [(event, parse_time(cell))]
        return [mention]
    text = cell.strip()
    if booked := _WITH_TRACK.fullmatch(text):
        text, mention.tracks = booked[1].strip(), [booked[2].strip()]
    if passing := _PASSING.fullmatch(text):
        text, mention.stop = passing[1] or passing[2] or "", False
    pair = re.split(r"(?<=\S)\s*[/\-–\n]\s*", text)
    if len(pair) == 2:
        mention.times = [("arrival", parse_time(pair[0])), ("departure", parse_time(pair[1]))]
    elif text.lower() not in ("stop", "x"):
        mention.times = [(event, parse_time(text))]
    return [mention]


def holds_notes(name: str, cells: list[Any]) -> bool:
    """Return whether a column holds only notes: nothing that looks like a time."""
    given = [c for c in cells if c is not None and not _NO_CALL.fullmatch(str(c))]
    numbered = any(sign.isdigit() for sign in name)
    for cell in given:
        try:
            if read_cell(Mention((None, []), None), cell, "")[0].times or numbered:
                return False
        except BadCell:
            text = str(cell).strip()
            number = re.fullmatch(r"[\d.,]+", text)
            if isinstance(cell, Unreadable | dt.date) or _LIKE_A_TIME.fullmatch(text):
                return False
            if numbered and number:
                return False
    return bool(given)
