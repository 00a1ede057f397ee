"""What the kinds of workbook have in common: a sheet, and the meaning of number formats."""

import datetime as dt
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from railsim.formats.files.grids import Line, Merge
from railsim.formats.schema.cells import Labelled, Padded, Unreadable
from railsim.formats.schema.headers import squeeze
from railsim.model.units import DAY, HOUR, MINUTE

DAY_ZERO = dt.datetime(1899, 12, 30)
DAY_ZERO_1904 = dt.datetime(1904, 1, 1)
LONGEST_TIME = dt.timedelta(days=60)  # a spreadsheet keeps 25:10 as a date just after its day zero
MAX_COLUMNS = 16_384

# In a number format: quoted or escaped text, a currency, a colour or condition, padding, a sign.
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*]|\[[^]]*]|[_*].|(General|E[-+]|.)')
_ELAPSED = re.compile(r"\[(h+|m+|s+)]", re.IGNORECASE)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_CLOCK = re.compile(r"T?(\d+):(\d\d)(?::([\d.]+))?Z?")
# The formats that a workbook names by number alone, as far as they change a cell's meaning.
BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)), "d h:mm"),
    46: "[h]:mm:ss",
}


class Sheet(NamedTuple):
    title: str
    lines: Iterator[Line]
    merges: list[Merge]  # whole only once the lines have been read


def error_cell(shown: str) -> Unreadable:
    return Unreadable(f"the cell shows the error {shown}", "Mend its formula.")


def not_calculated(row: int, column_index: int) -> Unreadable:
    letters, rest = "", column_index + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return Unreadable(
        f"the formula has no stored result: {letters}{row} was never calculated",
        "Open the workbook in a spreadsheet program, recalculate it and save it.",
    )


def as_shown(value: float, style: str, day_zero: dt.datetime) -> Any:
    """Return what a number means in its format: 1.2% is not 0.012, nor 007 the number 7."""
    value = plain_number(value)
    if style in ("", "General"):
        return value
    label, scale, signs = _parts(style, value < 0)
    if (elapsed := _ELAPSED.search(style)) or re.search("[dmyhs]", signs, re.IGNORECASE):
        try:
            time = _to_milliseconds(value * DAY)
            return time if elapsed or time < LONGEST_TIME else day_zero + time
        except (OverflowError, ValueError):
            return Unreadable(f"{value:g} is formatted as a date", "Format it as a number.")
    if "%" in signs:
        return percentage(value)
    if isinstance(value, int) and re.fullmatch("00+", style):
        return Padded(value, f"{value:0{len(style)}}")
    return Labelled(value, label, scale) if label else value


def plain_number(value: float) -> float:
    """Return a whole number as an int, so that train 4400 is not 4400.0."""
    return int(value) if abs(value) < 2**53 and value == int(value) else value


def percentage(share: float) -> str:
    return f"{share * 100:.12f}%"


def iso_time(text: str, day_zero: dt.datetime) -> dt.datetime | dt.timedelta:
    """Return the date, or the time since day zero, that is written in ISO 8601."""
    if parts := _DURATION.fullmatch(text):
        sizes = zip(parts.groups()[1:], (DAY, HOUR, MINUTE, 1), strict=True)
        seconds = sum(float(count or 0) * size for count, size in sizes)
        return _to_milliseconds(-seconds if parts[1] else seconds)
    if parts := _CLOCK.fullmatch(text):
        return _to_milliseconds(
            int(parts[1]) * HOUR + int(parts[2]) * MINUTE + float(parts[3] or 0)
        )
    moment = dt.datetime.fromisoformat(text).replace(tzinfo=None)
    zero = DAY_ZERO if moment < day_zero else day_zero
    time = _to_milliseconds((moment - zero).total_seconds())
    return time if dt.timedelta() <= time < LONGEST_TIME else zero + time


def _to_milliseconds(seconds: float) -> dt.timedelta:
    return dt.timedelta(milliseconds=round(seconds * 1000))


@lru_cache(maxsize=256)
def _parts(style: str, negative: bool) -> tuple[str, float, str]:
    """Split a number format into its words, the divisor of its trailing commas, and its signs."""
    sections = [["", "", ""]]  # for positive numbers, negative ones, ...
    for quoted, escaped, currency, code in _FORMAT_PART.findall(
        style.replace("GENERAL", "General")
    ):
        if code == ";":
            sections.append(["", "", ""])
        elif code and re.fullmatch(r"General|E[-+]|[0#?.,@]", code):
            sections[-1][0] += " "
            sections[-1][1] += code
        else:
            sections[-1][0] += quoted + escaped + currency + code
            sections[-1][2] += code
    text, digits, signs = sections[1 if negative and len(sections) > 1 else 0]
    label = " ".join(text.split()) if squeeze(text) else ""
    return label, 1000.0 ** (len(digits) - len(digits.rstrip(","))), signs
