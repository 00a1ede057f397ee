"""A row of parsed values, which knows where it was written."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache
from typing import Any

from railsim.model.errors import Fault


class _Broken(Enum):
    BROKEN = "faulty"


BROKEN: Any = _Broken.BROKEN
"""The value of a cell whose fault has been reported."""

_UNCHANGED: dict[str, "Row"] = {}  # shared by all such rows, of which there may be millions


@lru_cache(maxsize=1024)
def _positions(columns: tuple[str, ...]) -> dict[str, int]:
    return {column: at for at, column in enumerate(columns)}


class Row(Mapping[str, Any]):
    """Parsed values by column, and where they were written. Rows share their columns' names.

    `changed_at` has the rows of variants or overrides, by the columns that they changed.
    `dashed` names the columns that are blank by a dash or n/a.
    """

    __slots__ = ("_positions", "_values", "changed_at", "dashed", "file", "number")

    def __init__(
        self,
        cells: Mapping[str, Any],
        file: str | None = None,
        number: int | None = None,
        changed_at: dict[str, "Row"] = _UNCHANGED,
        dashed: tuple[str, ...] = (),
    ) -> None:
        self._positions, self._values = _positions(tuple(cells)), tuple(cells.values())
        self.file, self.number, self.changed_at, self.dashed = file, number, changed_at, dashed

    def __getitem__(self, column: str) -> Any:
        return self._values[self._positions[column]]

    def __contains__(self, column: object) -> bool:
        return column in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Row({self.cells}, {self.file!r}, {self.number})"

    @property
    def cells(self) -> dict[str, Any]:
        """The values as a new dict."""
        return dict(zip(self._positions, self._values, strict=True))

    @property
    def broken(self) -> bool:
        return any(value is BROKEN for value in self._values)

    def fill(self, defaults: Mapping[str, Any]) -> None:
        """Give the row those of these columns that it lacks."""
        added = [column for column in defaults if column not in self._positions]
        self._positions = _positions((*self._positions, *added))
        self._values += tuple(map(defaults.__getitem__, added))

    def fault(self, column: str | None, cause: str, remedy: str = "") -> Fault:
        source = self.changed_at.get(column or "", self)
        return Fault(cause, remedy, source.file, source.number, column)

    def changed(self, values: Mapping[str, Any], source: "Row") -> "Row":
        changed_at = self.changed_at | dict.fromkeys(values, source)
        return Row(self.cells | dict(values), self.file, self.number, changed_at, self.dashed)


def columns_of(rows: Sequence[Row], names: Iterable[str]) -> dict[str, list[Any]]:
    """The values of the rows, for each of these columns."""
    return {name: [row._values[row._positions[name]] for row in rows] for name in names}


@dataclass
class Remarks:
    """What reading has found wrong, and what it has to say besides."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
