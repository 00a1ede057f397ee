"""Times that are bare numbers, such as 0705, 7.05 or 0.2951. Only many together tell their kind."""

import math
import re
from collections.abc import Callable, Collection
from numbers import Real
from typing import NamedTuple

from railsim.formats.schema.cells import Padded
from railsim.model.units import DAY, HOUR, MINUTE

LATEST_S = 2 * DAY
_SERIALS = 30_000, 70_000  # a spreadsheet's days, from 1982 to 2091
_NUMBER = re.compile(r"\d{1,6}(?:[.,]\d+)?")
_NEARLY_ALL = 0.8  # digits of another kind pass for minutes in 6 cases out of 10


class Reading(NamedTuple):
    """One meaning that bare numbers can have."""

    name: str
    seconds: Callable[[float], float]  # NaN for a number that cannot mean this
    dated: bool = False  # the seconds count from a spreadsheet's day zero


def _digits(pairs: int, scale: int = 1) -> Callable[[float], float]:
    """Return the reading in which the last pairs of digits are minutes, or minutes and seconds."""

    def seconds(number: float) -> float:
        rest, total = round(number * scale), 0.0
        if abs(rest - number * scale) > 1e-3:
            return math.nan
        for unit_s in (1.0, MINUTE)[-pairs:]:
            rest, count = divmod(rest, 100)
            total += count * unit_s if count < 60 else math.nan
        return _within_two_days(total + rest * HOUR)

    return seconds


def _count(unit_s: float, *, whole: bool = False) -> Callable[[float], float]:
    """Return the reading in which a number counts this unit from midnight."""
    return lambda number: math.nan if whole and number % 1 else _within_two_days(number * unit_s)


def _within_two_days(time_s: float) -> float:
    return float(round(time_s)) if time_s < LATEST_S else math.nan


def _serial(number: float) -> float:
    return float(round(number * DAY)) if _SERIALS[0] <= number < _SERIALS[1] else math.nan


READINGS = (  # of two that both fit, the first reads fewer numbers by chance
    Reading("parts of a day", _count(DAY)),
    Reading("hours.minutes", _digits(1, 100)),
    Reading("decimal hours", _count(HOUR)),
    Reading("hours and minutes", _digits(1)),
    Reading("minutes from midnight", _count(MINUTE)),
    Reading("hours, minutes and seconds", _digits(2)),
    Reading("seconds from midnight", _count(1, whole=True)),
    Reading("a spreadsheet's dates with times", _serial, dated=True),
)


def bare_number(cell: object) -> float | None:
    """Return the number that a cell holds, or None if it holds anything else."""
    if isinstance(cell, Padded):
        cell = cell.value
    if isinstance(cell, str):
        return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell.strip()) else None
    if isinstance(cell, Real) and not isinstance(cell, bool) and 0 <= float(cell) < 1e6:
        return float(cell)
    return None


def likeliest(numbers: Collection[float], before: Reading | None) -> Reading | None:
    """Return the first reading that fits nearly as many numbers as any; `before`, if that does."""
    readings = [before, *READINGS] if before else READINGS
    counts = [sum(not math.isnan(each.seconds(n)) for n in numbers) for each in readings]
    pairs = zip(readings, counts, strict=True)
    return next((each for each, n in pairs if n and n >= _NEARLY_ALL * max(counts)), before)
