"""The decorators for all code that Numba compiles.

Python calls a `compiled` or `allocating` function, which is compiled on first use and cached.
An `inner` or `inlined` function stays plain Python, and is compiled into those that call it.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit, typeof
from numba.extending import register_jitable

from railsim.kinematics.code_cache import keep_on_disk
from railsim.kinematics.inner_code import INNER_OPTIONS, OUTER_OPTIONS, remembering_types
from railsim.model.garbage import without_collecting

F = TypeVar("F", bound=Callable[..., object])

# No function is passed to another as a value, so none needs a wrapper for C, which is slow to make.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """Compile a function that makes no array.

    It then counts no references to its arrays, which would take most of a tight loop's time.
    """
    return _compile(function, allocates=False)


def allocating(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, allocates=True)


def inner(function: F) -> F:
    """Let compiled functions call this one."""
    return cast(F, register_jitable(**_OPTIONS, **INNER_OPTIONS)(function))


def inlined(function: F) -> F:
    """As `inner`, where handing over the arguments would take longer than the work."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS, **INNER_OPTIONS)(function))


def unchecked(function: F, arguments: tuple[object, ...]) -> F:
    """Return the machine code of a `compiled` function for arguments of just these types.

    Calling it saves looking at the types each time. With any others it would crash.
    """
    compile_for = getattr(function, "compile", None)
    return function if compile_for is None else cast(F, compile_for(tuple(map(typeof, arguments))))


def _compile(function: F, allocates: bool) -> F:
    options = _OPTIONS if allocates else _OPTIONS | OUTER_OPTIONS
    dispatcher = njit(nogil=True, _nrt=allocates, **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        keep_on_disk(dispatcher)
        dispatcher.compile = without_collecting()(remembering_types()(dispatcher.compile))
    return cast(F, dispatcher)
