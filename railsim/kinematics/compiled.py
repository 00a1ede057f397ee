"""Compiling with Numba, and keeping the machine code on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])

# Numba notices a change only in a function's own file. These are compiled into other files'
# functions, so their fingerprint goes into the name under which each function is cached.
_SHARED_SOURCES = ("physics.py", "kernel.py", "bands.py")


def _fingerprint() -> str:
    files = (Path(__file__).with_name(name) for name in _SHARED_SOURCES)
    text = b"".join(file.read_bytes() for file in files if file.is_file())
    return hashlib.sha256(text).hexdigest()[:8]


_FINGERPRINT = _fingerprint()


def compiled(function: F) -> F:
    """Compile on first use, and cache beside the package or else in the user's cache folder.

    Where neither can be written, each process compiles for itself.
    """
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return cast(F, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, njit(nogil=True, error_model="numpy")(function))


def jitable(function: F) -> F:
    """Leave a function as plain Python, and let compiled functions call it too."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True)(function))
