"""The rows of a CSV file, put together in compiled code from numbers and numbered texts."""

from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import compiled
from railsim.model.path import Floats, Ints

Bytes = NDArray[np.uint8]

_LARGEST = 1e10  # from here on a number is written with an exponent
_NUMBER_BYTES = 15  # a sign, ten digits, the point and three more
_BATCH_BYTES = 1 << 19
_COMMA, _NEWLINE, _MINUS = b",\n-"
_ZERO, _TEN, _THOUSAND = np.array([ord("0"), 10, 1000], np.uint64)
_POWERS = _TEN ** np.arange(12, dtype=np.uint64)
_DECIMALS = np.array(
    [(*text, len(text.rstrip(b".0"))) for text in (b".%03d" % rest for rest in range(1000))],
    np.uint8,
)
"""By thousandths: the point and three digits, and how many of these four are written."""


class Texts(NamedTuple):
    """A column whose cells are chosen from texts, which lie end to end in `data`."""

    codes: NDArray[np.integer]  # -1 for a blank
    edges: Ints
    data: Bytes


def in_thousandths(numbers: NDArray[Any]) -> bool:
    """Whether three decimals give each of these numbers exactly. NaN counts as a blank."""
    for start in range(0, len(numbers), _BATCH_BYTES // 32):
        part = numbers[start : start + _BATCH_BYTES // 32].astype(float, copy=False)
        if (np.abs(part) >= _LARGEST).any():
            return False
        written = np.rint(part * 1000) / 1000 + 0.0  # which has no negative zero
        if not np.isnan(part[written.view(np.int64) != part.view(np.int64)]).all():
            return False
    return True


def write_rows(file: BinaryIO, columns: Sequence[Texts | NDArray[Any]]) -> None:
    """Write columns of one length. Those of numbers must be `in_thousandths`."""
    values, edges, data = [], [np.zeros(0, np.int64)], [np.zeros(0, np.uint8)]
    first, row_bytes = np.full(len(columns), -1), len(columns)
    for at, column in enumerate(columns):
        if isinstance(column, Texts):
            first[at] = sum(map(len, edges))
            edges.append(column.edges + sum(map(len, data)))
            data.append(column.data)
            row_bytes += int(np.diff(column.edges).max(initial=0))
        else:
            row_bytes += _NUMBER_BYTES
        values.append(column.codes if isinstance(column, Texts) else column)
    texts = first, np.concatenate(edges), np.concatenate(data)
    rows, batch = len(values[0]), max(min(_BATCH_BYTES // row_bytes, len(values[0])), 1)
    cells, out = np.empty((len(columns), batch)), np.empty(batch * row_bytes, np.uint8)
    for start in range(0, rows, batch):
        count = min(batch, rows - start)
        for row, each in zip(cells, values, strict=True):
            row[:count] = each[start : start + count]
        file.write(out.data[: _join(cells, count, *texts, out)])


@compiled
def _join(cells: Floats, rows: int, first: Ints, edges: Ints, data: Bytes, out: Bytes) -> int:
    """Write `cells[column, row]` into `out`, and return the number of bytes.

    `first` is where a column's texts begin in `edges`, or -1 for a column of numbers.
    """
    at = 0
    for row in range(rows):
        for column in range(len(first)):
            value = cells[column, row]
            if first[column] >= 0:
                if value >= 0:
                    text = first[column] + int(value)
                    for byte in range(edges[text], edges[text + 1]):
                        out[np.uint64(at)] = data[np.uint64(byte)]
                        at += 1
            elif value == value:
                if value < 0:
                    out[at], value = _MINUS, -value
                    at += 1
                number = np.uint64(value * 1000 + 0.5)
                whole, rest = number // _THOUSAND, number % _THOUSAND
                end = at + 1
                while _POWERS[end - at] <= whole:
                    end += 1
                for place in range(end - 1, at - 1, -1):
                    out[np.uint64(place)], whole = _ZERO + whole % _TEN, whole // _TEN
                for place in range(4):
                    out[np.uint64(end + place)] = _DECIMALS[rest, place]
                at = end + int(_DECIMALS[rest, 4])
            out[np.uint64(at)] = _COMMA
            at += 1
        out[at - 1] = _NEWLINE
    return at
