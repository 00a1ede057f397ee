"""Shortens compiling, by making machine code only for the functions that Python calls.

Numba optimises and assembles each function together with all that it calls, so a function six
calls deep is done six times. Here an inner function only hands its code on to its caller.
This overrides private methods of Numba's, so it is used with the tested releases alone.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED_RELEASES = ((0, 68),)


class _OnlyLinked(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Leave that to the function that Python calls."""

    def _finalize_final_module(self) -> None:
        """Give the engine just the variables that Numba sets after compiling."""
        code = self._final_module
        variables = (each for each in code.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(map(str, variables)))
        super()._finalize_final_module()
        self._variables, self._final_module = self._final_module, code


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _OnlyLinked(self.state.targetctx.codegen(), "inner")


INNER_OPTIONS = (
    {"pipeline_class": _InnerCompiler} if numba.version_info.short in TESTED_RELEASES else {}
)
"""The options of `njit` for a function that only compiled code calls."""
