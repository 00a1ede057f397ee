"""Faults in what the user gave, each with its place, cause and remedy."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input.

    Attributes:
        cause: What is wrong.
        remedy: How to mend it.
        file, row, column: Where it is, if known. A file's rows count as in an editor or a
            spreadsheet, and those of a DataFrame or a list from 0.
    """

    cause: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        location = [
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
        ]
        where = ", ".join(part for part in location if part)
        text = f"{self.cause.rstrip('.')}. {self.remedy}".strip()
        return f"{where}: {text}" if where else text


class InputError(ValueError):
    """The input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, faults: Fault | Iterable[Fault]) -> None:
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class InputWarning(UserWarning):
    """A warning that something in the input was left out or assumed."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name most like `name`, ignoring case, or None if none is like it."""
    folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return folded[close[0]] if close else None


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The remedy for an unknown name: the known one most like it, or else `otherwise`."""
    close = nearest(name, known)
    return f"Did you mean {close!r}?" if close else otherwise
