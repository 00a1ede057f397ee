"""A row of parsed values, which knows where it was written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from railsim.model.errors import Fault


class _Broken(Enum):
    BROKEN = "faulty"


BROKEN: Any = _Broken.BROKEN
"""The value of a cell whose fault has been reported."""

_UNCHANGED: dict[str, "Row"] = {}  # shared by all such rows, of which there may be millions


@dataclass(frozen=True, eq=False, slots=True)
class Row(Mapping[str, Any]):
    """Parsed values by column, and where they were written."""

    cells: dict[str, Any]
    file: str | None = None
    number: int | None = None
    changed_at: dict[str, "Row"] = field(default_factory=lambda: _UNCHANGED)
    """The rows of variants or overrides, by the columns that they changed."""
    dashed: tuple[str, ...] = ()  # the columns that are blank by a dash or n/a

    def __getitem__(self, column: str) -> Any:
        return self.cells[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def broken(self) -> bool:
        return any(value is BROKEN for value in self.cells.values())

    def fault(self, column: str | None, cause: str, remedy: str = "") -> Fault:
        source = self.changed_at.get(column or "", self)
        return Fault(cause, remedy, source.file, source.number, column)

    def changed(self, values: Mapping[str, Any], source: "Row") -> "Row":
        changed_at = self.changed_at | dict.fromkeys(values, source)
        return Row(self.cells | dict(values), self.file, self.number, changed_at, self.dashed)


@dataclass
class Remarks:
    """What reading has found wrong, and what it has to say besides."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
