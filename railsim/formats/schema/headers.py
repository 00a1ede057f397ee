"""Headers and keys as people spell them, matched to declared columns and their units."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache

from railsim.formats.schema.columns import Column
from railsim.model import units

UNITS: dict[str, dict[str, float]] = {
    "length": {"km": units.KM, "m": 1.0, "mi": units.MILE, "ft": units.FOOT},
    "speed": {"kmh": units.KMH, "mph": units.MPH, "ms": 1.0},
    "acceleration": {"ms2": 1.0},
    "time": {"s": 1.0, "min": units.MINUTE, "h": units.HOUR},
    "mass": {"t": units.TONNE, "kg": 1.0, "lb": units.POUND, "short_tons": units.SHORT_TON},
    "force": {"kn": units.KN, "n": 1.0, "lbf": units.POUND * units.GRAVITY},
    "power": {"kw": units.KW, "w": 1.0, "mw": 1000 * units.KW, "hp": units.HORSEPOWER},
    "area": {"m2": 1.0, "ft2": units.FOOT**2},
    "volume": {"l": 0.001, "gal": 231 * (units.FOOT / 12) ** 3},  # the US gallon
    "haul": {"tkm": units.TONNE * units.KM, "short_ton_mi": units.SHORT_TON * units.MILE},
    "share": {"permille": units.PERMILLE, "pct": 0.01},
}
_SPELLINGS = {
    "km": "kilometres kilometers",
    "m": "metres meters",
    "mi": "mile miles",
    "ft": "feet",
    "kmh": "kph kmph kmperh kmhr",
    "ms": "mps",
    "s": "sec secs seconds",
    "min": "mins minutes",
    "h": "hr hrs hour hours",
    "t": "tonne tonnes",
    "lb": "lbs",
    "short_tons": "shortton",
    "permille": "permil promille",
    "pct": "percent",
}
# Before a unit, these words make it the divisor of a rate (`hump_wagons_h`) or part of a product.
_COUNTED = {"wagons", "trains", "cars", "cost", "price", "value", "rate", "kwh", "km", "t", "h"}
# Everyday words for a column, by its name without the unit.
_SYNONYMS = {
    "lat": ("latitude",),
    "lon": ("longitude", "lng"),
    "node": ("station",),
    "from": ("fromstation", "fromnode"),
    "to": ("tostation", "tonode"),
    "tracks": ("numberoftracks",),
    "grade": ("gradient", "slope"),
    "speed": ("speedlimit", "linespeed"),
    "radius": ("curveradius",),
    "at": ("position", "chainage"),
}
_NOTE = re.compile(r"\s*(#|(notes?|comments?|remarks?|descriptions?|sources?)(\b|_))", re.I)
_MISSPELT = 0.75  # the likeness from which an unknown header is taken for a slip


@dataclass(frozen=True)
class Match:
    """A declared column, and the factor from the header's unit to the column's."""

    column: Column
    factor: float = 1.0
    synonym: bool = False  # it yields to a header with the column's own name


def words(header: str) -> list[str]:
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.findall(r"[^\W_]+", text.replace("‰", " permille").replace("%", " pct"))


@lru_cache(maxsize=4096)
def squeeze(header: str) -> str:
    """A header without its case, spacing and punctuation: `Speed (km/h)` is `speedkmh`."""
    return "".join(words(header))


def is_note(header: str) -> bool:
    return _NOTE.match(header) is not None


def is_unit(cell: object, match: Match | None = None) -> bool:
    """Whether a cell spells a unit; with `match`, the very one that its header stands for."""
    word = squeeze(cell) if isinstance(cell, str) else None
    if match:
        return other_units(match.column.name).get(word or "") == match.factor
    return any(word in _spellings(unit) for dimension in UNITS.values() for unit in dimension)


def _spellings(unit: str) -> list[str]:
    return [squeeze(unit), *_SPELLINGS.get(unit, "").split()]


def _split_unit(name: str) -> tuple[str, str, dict[str, float]]:
    """A name's stem, its unit, and all units of that dimension; without a unit, none."""
    stem, _, unit = name.rpartition("_")
    for dimension in UNITS.values():
        if stem and unit in dimension:
            return stem, unit, dimension
    return name, "", {}


@lru_cache(maxsize=1024)
def other_units(name: str) -> dict[str, float]:
    """Each spelling of a unit that a column may be given in, with the factor to its own."""
    stem, unit, dimension = _split_unit(name)
    before = words(stem.rpartition(".")[2])
    rate = "per" in before
    if not rate and _COUNTED.intersection(before):
        dimension = {unit: 1.0} if unit else {}
    return {
        spelling: dimension[unit] / size if rate else size / dimension[unit]
        for other, size in dimension.items()
        for spelling in _spellings(other)
    }


class Vocabulary:
    """All the spellings of some columns."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self.columns = tuple(columns)
        self._matches: dict[str, Match] = {}
        named = {column.name: column for column in self.columns}
        if "at_km" in named:
            self._matches["km"] = Match(named["at_km"], synonym=True)
            if "name" in named:  # of a point on a path
                self._matches["station"] = Match(named["name"], synonym=True)
        for column in self.columns:
            stem, unit, _ = _split_unit(column.name)
            for word in _SYNONYMS.get(stem, ()):
                self._matches[word + unit] = Match(column, synonym=True)
                self._add_units(word, column, synonym=True)
        for column in self.columns:
            self._add_units(squeeze(_split_unit(column.name)[0]), column, synonym=False)
        self._matches.update((squeeze(column.name), Match(column)) for column in self.columns)

    def _add_units(self, stem: str, column: Column, *, synonym: bool) -> None:
        if column.kind == "number":
            for unit, factor in other_units(column.name).items():
                match = Match(column, factor, synonym)
                self._matches[stem + unit] = self._matches[f"{stem}in{unit}"] = match

    def match(self, header: object) -> Match | None:
        if not isinstance(header, str) or header.lstrip().startswith("#"):
            return None
        return self._matches.get(squeeze(header))

    def meant(self, header: str, present: Collection[str] = ()) -> Column | None:
        """Return the absent column that an unknown header probably misspells, or None."""
        if is_note(header):
            return None
        absent = [column for column in self.columns if column.name not in present]
        best = max(absent, key=lambda column: _likeness(header, column), default=None)
        return best if best and _likeness(header, best) >= _MISSPELT else None


def _likeness(header: str, column: Column) -> float:
    """Return how like a column a header is, from 0 to 1.

    The same stem with an unknown unit, or with none, counts as very like.
    """
    stem, unit, dimension = _split_unit(column.name)
    given, declared = words(header), words(stem)
    likeness = SequenceMatcher(None, squeeze(header)[:100], squeeze(column.name)).ratio()
    if not unit or not given:
        return likeness
    if squeeze(header).startswith(squeeze(stem)) or squeeze(header) in _SYNONYMS.get(stem, ()):
        return max(likeness, 0.9)
    of_its_dimension = any(squeeze(header).endswith(each) for each in dimension if len(each) > 2)
    shares_a_word = given[-1] in dimension and not set(given).isdisjoint(declared)
    return max(likeness, _MISSPELT) if of_its_dimension or shares_a_word else likeness
