"""Writes a figure's pixels as PNG.

Pillow tries five filters on each row. Flat colours deflate as well with none, in far less time.
"""

import struct
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGBA = 8, 6
_METRES_PER_INCH = 0.0254


def write_png(path: Path, pixels: NDArray[np.uint8], dpi: int) -> None:
    """Write rows of RGBA, from the top down."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each begins with its filter
    rows[:, 1:] = pixels.reshape(height, -1)
    per_metre = round(dpi / _METRES_PER_INCH)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, _BITS, _RGBA, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    path.write_bytes(_SIGNATURE + b"".join(framed))
