"""Columns of whole numbers, packed small enough for a page to hold a week of a national network."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from railsim.model.path import Floats
from railsim.report.html.plots import Json

Columns = Mapping[str, ArrayLike]


def whole(values: ArrayLike) -> Floats:
    """Return the values rounded, with 0 for what is missing."""
    rounded: Floats = np.rint(np.asarray(values, float))
    rounded[~np.isfinite(rounded)] = 0.0
    return rounded


def pack(plain: Columns, rising: Columns | None = None) -> Json:
    """Return the columns, rounded, for `unpack` in packing.js.

    A `rising` one is stored as steps from value to value, which are small. Each number is doubled,
    with its sign as the lowest bit. A column's lowest bytes come first, then the next lowest, and
    so on while there are any, because like bytes deflate well.
    """
    columns, parts = [], []
    for in_steps, given in enumerate((plain, rising or {})):
        for name, column in given.items():
            values = np.asarray(column)
            values = (whole(values) if values.dtype.kind in "fO" else values).astype(np.int32)
            values = np.diff(values, prepend=np.int32(0)) if in_steps else values
            unsigned = ((values << 1) ^ (values >> 31)).astype("<u4")
            width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
            columns.append([name, len(values), width, in_steps])
            parts.append(unsigned.view(np.uint8).reshape(-1, 4)[:, :width].T.tobytes())
    packed = zlib.compress(b"".join(parts), 4)
    return {"columns": columns, "bytes": base64.b64encode(packed).decode()}
