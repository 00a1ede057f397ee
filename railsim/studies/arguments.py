"""Checks of the arguments that a study is given in Python."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from railsim.formats.schema.columns import Column
from railsim.model.errors import Fault, InputError


class Bounds:
    """The numbers that an argument may take, both ends included."""

    def __init__(
        self, name: str, least: float, most: float | None = None, whole: bool = False
    ) -> None:
        self._column = Column(
            name, "integer" if whole else "number", "", at_least=least, at_most=most
        )

    def faults(self, *values: object) -> list[Fault]:
        """Return a fault for each value that is not a number within these bounds."""
        column = self._column
        kind = "a whole number" if column.kind == "integer" else "a number"
        end = "up" if column.at_most is None else f"to {column.at_most:,.15g}"
        remedy = f"Give {kind} from {column.at_least:g} {end}."
        return [Fault(f"{column.name} is {v!r}", remedy) for v in values if not self._allows(v)]

    def _allows(self, value: Any) -> bool:
        kind = Integral if self._column.kind == "integer" else Real
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        return is_number and self._column.broken_bound(value) is None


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
