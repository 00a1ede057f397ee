"""A table as bare columns, which is far cheaper to make and to write than a DataFrame."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

Columns = dict[str, Any]
"""By name: arrays of NumPy or pandas, and `Names`, all of one length."""


class Names:
    """A column of text: for each row the index of its label, or -1 for a blank.

    In a DataFrame it is categorical, for which the labels must differ, or else `plain` text.
    """

    def __init__(self, codes: ArrayLike, labels: Sequence[str], *, plain: bool = False) -> None:
        self.codes = np.asarray(codes).astype(np.min_scalar_type(-len(labels) - 1))
        self.labels, self.plain = labels, plain

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        """A plain column with these texts in turn."""
        labels = list(texts)
        return cls(np.arange(len(labels)), labels, plain=True)

    @classmethod
    def among(cls, chosen: ArrayLike, texts: Sequence[str]) -> Self:
        """A categorical column of the chosen texts, which may recur. An empty one is a blank."""
        used = np.zeros(len(texts) + 1, dtype=bool)  # the last is for -1
        used[np.asarray(chosen)] = True
        rows = np.flatnonzero(used[:-1])
        found = [texts[row] for row in rows.tolist()]
        labels = sorted(set(found) - {""})
        numbers = {"": -1} | dict(zip(labels, range(len(labels)), strict=True))
        codes = np.full(len(used), -1)
        codes[rows] = list(map(numbers.__getitem__, found))
        return cls(codes[np.asarray(chosen)], labels)

    def __len__(self) -> int:
        return len(self.codes)


def from_rows(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    """The columns of rows of texts and numbers, in which None is a blank."""
    columns: Columns = {}
    for at, name in enumerate(names):
        cells = [row[at] for row in rows]
        kinds = set(map(type, cells))
        if kinds == {str}:
            columns[name] = Names.of(cells)
        elif kinds <= {str, type(None)}:
            columns[name] = np.array(cells, dtype=object)
        else:
            columns[name] = np.array(cells, dtype=float if type(None) in kinds else None)
    return columns
