"""How the solvers' loops are compiled.

None of them allocates, so Numba need not count references to their many arrays, which would
take most of their time.
"""

from pathlib import Path
from typing import cast

from numba.extending import register_jitable

from railsim.kinematics.compiled import F, compiler

_SHARED = ("arrays.py", "loading.py", "routing.py")  # compiled into other files' functions

compiled = compiler(*(Path(__file__).with_name(name) for name in _SHARED), allocates=False)
"""For a function that Python calls."""


def inner_loop(function: F) -> F:
    """For a function that only compiled code calls."""
    return cast(F, register_jitable(_nrt=False, error_model="numpy")(function))


def inlined(function: F) -> F:
    """The same, where handing over the arrays would take longer than the work."""
    return cast(F, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))
