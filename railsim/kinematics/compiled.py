"""Compiling with Numba, and keeping the machine code on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])

KERNEL_FILES = tuple(Path(__file__).with_name(name) for name in ("physics.py", "kernel.py"))


def compiler(*files: Path, allocates: bool = True) -> Callable[[F], F]:
    """A decorator that compiles a function on first use, and caches the code.

    The cache lies beside the package, or else in the user's cache folder. Where neither can be
    written, each process compiles for itself. Numba notices a change only in the function's own
    file: name in `files` the others whose code it uses, and their fingerprint joins its name.
    A function that never `allocates` an array needs no reference counts, and compiles faster.
    """
    source = b"".join(file.read_bytes() for file in files if file.is_file())
    fingerprint = hashlib.sha256(source).hexdigest()[:8]
    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}

    def decorate(function: F) -> F:
        function.__qualname__ += f"_{fingerprint}"
        try:
            return cast(F, njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(F, njit(**options)(function))

    return decorate


def compiled(function: F) -> F:
    """For a function that uses no compiled code of other files than the kernel's."""
    return _with_kernel(function)


def lean(function: F) -> F:
    """As `compiled`, for a function that allocates no array."""
    return _lean_with_kernel(function)


def jitable(function: F) -> F:
    """Leave a function as plain Python, and let compiled functions call it too."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True)(function))


_with_kernel = compiler(*KERNEL_FILES)
_lean_with_kernel = compiler(*KERNEL_FILES, allocates=False)
