"""The dates of records, in the forms in which people write them."""

import datetime as dt
import re
from itertools import pairwise

from railsim.formats.files.spreadsheets.sheet import DAY_ZERO
from railsim.formats.schema.cells import is_empty
from railsim.formats.schema.dates import parse_date

NO_DATE = -1

_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:\.0+)?)?(?:z|[-+][\d:]+)?|12:00(?::00)? ?am)$")
_SLASHED = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d\d|\d{4})")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH, _YEAR = r"(?P<month>[a-z]{3})[a-z]*", r"(?P<year>\d\d|\d{4})"
_WORDED = (
    re.compile(rf"{_DAY}[ ./-]*{_MONTH}[ .,/-]*{_YEAR}"),
    re.compile(rf"{_MONTH}[ ./-]*{_DAY}[ ,/-]+{_YEAR}"),
)
_CHINESE = re.compile(r"(\d{4})年(\d\d?)月(\d\d?)日")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SERIAL = re.compile(r"([3-6]\d{4})(?:\.0)?")  # a spreadsheet's date that has lost its format
_LONG_GAP = 60  # days; no gap counts for more, so that a mistyped year decides nothing


class Dates:
    """Gives each distinct date cell a number. Only all together tell what 3/4/2025 means."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}

    def number(self, cell: object) -> int:
        return NO_DATE if is_empty(cell) else self._numbers.setdefault(cell, len(self._numbers))

    def ordinals(self) -> tuple[list[int], str]:
        """Return each date as a count of days, or NO_DATE; and the order assumed, if both would do.

        Day and month are taken in the order that reads more dates, and then leaves smaller gaps.
        """
        readings = {
            order: [_ordinal(cell, order == "day/month") for cell in self._numbers]
            for order in ("day/month", "month/day")
        }

        def badness(order: str) -> tuple[int, int]:
            read = sorted(each for each in readings[order] if each != NO_DATE)
            return -len(read), sum(min(b - a, _LONG_GAP) for a, b in pairwise(read))

        best, other = sorted(readings, key=badness)
        doubtful = readings[best] != readings[other] and badness(best)[0] == badness(other)[0]
        return readings[best], best if doubtful else ""


def _ordinal(cell: object, day_first: bool) -> int:
    if isinstance(cell, dt.date):
        return cell.toordinal()
    text = _MIDNIGHT.sub("", _WEEKDAY.sub("", " ".join(str(cell).lower().split())))
    try:
        if parts := _SLASHED.fullmatch(text):
            day, month = int(parts[1]), int(parts[3])
            if not day_first and parts[2] != ".":
                day, month = month, day
            return _of(parts[4], month, day)
        if parts := _WORDED[0].fullmatch(text) or _WORDED[1].fullmatch(text):
            return _of(parts["year"], _MONTHS.index(parts["month"]) + 1, int(parts["day"]))
        if parts := _CHINESE.fullmatch(text):
            return _of(parts[1], int(parts[2]), int(parts[3]))
        if parts := _SERIAL.fullmatch(text):
            return DAY_ZERO.toordinal() + int(parts[1])
        return parse_date(text).toordinal()
    except ValueError:
        return NO_DATE


def _of(year: str, month: int, day: int) -> int:
    return dt.date(int(year) + 2000 * (len(year) == 2), month, day).toordinal()
