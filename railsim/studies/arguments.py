"""Checks of the arguments that a study is given in Python."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from railsim.model.errors import Fault, InputError


@dataclass(frozen=True)
class Bounds:
    """The numbers that an argument may take, both ends included."""

    name: str
    least: float
    most: float = math.inf
    whole: bool = False

    def faults(self, *values: object) -> list[Fault]:
        """One for each value that is no such number."""
        kind = "a whole number" if self.whole else "a number"
        end = "up" if math.isinf(self.most) else f"to {self.most:,.15g}"
        remedy = f"Give {kind} from {self.least:g} {end}."
        return [Fault(f"{self.name} is {v!r}", remedy) for v in values if not self._allows(v)]

    def _allows(self, value: object) -> bool:
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        if self.whole and not isinstance(value, Integral):
            return False
        return not value < self.least and value <= self.most


REPLICATIONS = Bounds("replications", 1, 100_000, whole=True)
SEED = Bounds("seed", 0, whole=True)


def as_list(given: object) -> list[Any]:
    """For an argument that takes several values, or one by itself. Text is one value."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]


def check_workers(workers: object) -> None:
    """Refuse anything but None, which stands for all cores, or a count."""
    if workers is not None and (faults := Bounds("workers", 1, whole=True).faults(workers)):
        raise InputError(faults)
