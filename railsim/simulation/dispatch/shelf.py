"""Keeps arrays in small parts for as long as they grow."""

from array import array
from typing import Any


class Shelf:
    """A long array that grows is moved again and again, and leaves gaps that nothing fills.

    Small parts fit into the memory that finished trains have left.
    """

    def __init__(self, *arrays: "array[Any]") -> None:
        self._shelved = [(each, list[bytes]()) for each in arrays]

    def put_away(self) -> None:
        """Empty each array onto the shelf."""
        for each, parts in self._shelved:
            parts.append(each.tobytes())
            del each[:]

    def bring_back(self) -> None:
        """Give each array all that it has been given."""
        self.put_away()
        for each, parts in self._shelved:
            whole = b"".join(parts)
            parts.clear()
            each.frombytes(whole)
