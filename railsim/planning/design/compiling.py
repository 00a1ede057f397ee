"""How the solvers' loops are compiled.

None of them allocates, so Numba need not count references to their many arrays, which would
take most of their time.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SHARED = (Path(__file__).with_name(f"{name}.py") for name in ("arrays", "loading", "routing"))
_FINGERPRINT = hashlib.sha256(b"".join(file.read_bytes() for file in _SHARED)).hexdigest()[:8]


def inner_loop(function: F) -> F:
    """For a function that only compiled code calls."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """The same, where handing over the arrays would take longer than the work."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def compiled(function: F) -> F:
    """For a function that Python calls."""
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return cast(F, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, njit(**_OPTIONS)(function))
