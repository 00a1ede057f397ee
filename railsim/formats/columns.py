"""The declaration of a table's columns, which drives the reader, the checks and the docs."""

from dataclasses import dataclass
from typing import Any, Literal

REQUIRED: Any = ...


@dataclass(frozen=True)
class Column:
    """A column of a table, or a key of a config. The unit is the end of its name.

    Values are read in that unit. A `time` is a clock time, read as seconds from midnight.
    """

    name: str
    kind: Literal["text", "number", "integer", "flag", "time"]
    meaning: str
    default: Any = REQUIRED  # anything else makes it optional
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()  # text: all that is allowed; numbers: words allowed besides
    refers_to: str | None = None  # the table whose key it names


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # columns that no two rows may share
    required: bool = False


@dataclass(frozen=True)
class Schema:
    """The keys of a YAML file: plain settings (`dispatch.policy` nests) and tables."""

    settings: tuple[Column, ...] = ()
    tables: tuple[Table, ...] = ()
