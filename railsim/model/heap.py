"""Gives freed memory back to the system."""

import ctypes
import sys


def give_back_memory() -> None:
    """Return the gaps in the C library's heap to the system, where the library is one that can.

    Long arrays do not fit into the gaps that many small objects leave, and would come on top.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
