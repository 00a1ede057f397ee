"""A recorded time: a clock time, or a timestamp with its date."""

import datetime as dt
import math
import re
from functools import lru_cache

from railsim.formats.files.spreadsheets.sheet import DAY_ZERO
from railsim.formats.observed.bare_times import Reading, bare_number
from railsim.formats.observed.dates import NO_DATE, Dates
from railsim.formats.schema.cells import BadCell, Unreadable, is_blank, parse_time
from railsim.formats.schema.columns import Column
from railsim.model.units import DAY

BLANK, UNREADABLE, CANCELLED = math.nan, -1.0, -2.0
"""What a cell gives in place of a time."""

_TIME = Column("time", "time", "", None)
_CANCELLED = re.compile(r"cancel|cxl|cape|aus(ge)?fall|supprim|annul|取消|停运", re.IGNORECASE)
_ZONE = r"\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?"
_STAMP = re.compile(rf"(.{{5,}}?[\d日]),?(?:\s+|T)(\d\d?[:.h].*?|\d{{4}}|\d{{6}}){_ZONE}")
_DIGITS_STAMP = re.compile(r"(\d{8})(\d{4}|\d{6})(?:\.0)?")
_WITHOUT_COLONS = re.compile(
    r"(\d\d?) ?[.hH时時]? ?(\d\d)(?:[.m分]?(\d\d)[s秒]?)? ?(?:分|h|hrs|Uhr|([ap]\.? ?m\.?))?", re.I
)


def says_cancelled(cell: object) -> bool:
    return isinstance(cell, str) and _CANCELLED.match(cell.strip()) is not None


def read_time(cell: object, dates: Dates, bare: Reading | None) -> tuple[int, float]:
    """Return the number of the cell's own date, or NO_DATE, and its seconds from midnight.

    A timestamp counts as the clock showed it: its offset from UTC is ignored. `bare` says what a
    bare number means.
    """
    if (number := bare_number(cell)) is not None:
        if bare is None or math.isnan(time_s := bare.seconds(number)):
            return NO_DATE, UNREADABLE
        if not bare.dated:
            return NO_DATE, time_s
        return dates.number(DAY_ZERO.date() + dt.timedelta(time_s // DAY)), time_s % DAY
    if isinstance(cell, dt.datetime):
        return dates.number(cell.date()), _clock_s(cell.time())
    if isinstance(cell, Unreadable | list | dict | set):
        return NO_DATE, UNREADABLE
    text = str(cell).strip()
    if len(text) > 10 and (stamp := _STAMP.fullmatch(text) or _DIGITS_STAMP.fullmatch(text)):
        return dates.number(stamp[1]), _clock_s(stamp[2])
    return NO_DATE, _clock_s(cell)


@lru_cache(maxsize=200_000)
def _clock_s(cell: object) -> float:
    if is_blank(cell, _TIME):
        return BLANK
    if isinstance(cell, str) and (parts := _WITHOUT_COLONS.fullmatch(cell.strip())):
        cell = f"{parts[1]}:{parts[2]}:{parts[3] or '00'}{parts[4] or ''}"
    try:
        return parse_time(cell)
    except BadCell:
        return CANCELLED if says_cancelled(cell) else UNREADABLE
