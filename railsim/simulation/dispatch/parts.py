"""An array that is collected in parts."""

from typing import Any, Final

import numpy as np
from numpy.typing import DTypeLike, NDArray

_MOST_LOOSE: Final = 64  # parts


class Parts:
    """A long array that grows is moved again and again, and leaves gaps that nothing fills.

    Small parts fit into the memory that finished trains have left.
    """

    def __init__(self) -> None:
        self._loose: list[Any] = []
        self._packed: list[bytes | bytearray] = []

    def add(self, numbers: object) -> None:
        """Append an array or a `vec`, which must not change afterwards."""
        self._loose.append(numbers)
        if len(self._loose) == _MOST_LOOSE:
            self._packed.append(b"".join(self._loose))
            self._loose.clear()

    def whole(self, dtype: DTypeLike = float) -> NDArray[Any]:
        """Return all the numbers, end to end."""
        if self._loose or len(self._packed) != 1 or isinstance(self._packed[0], bytes):
            self._packed, self._loose = [bytearray().join([*self._packed, *self._loose])], []
        return np.frombuffer(self._packed[0], dtype)
