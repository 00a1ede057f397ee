"""Shortens compiling, by leaving out work that Numba does again and again.

This overrides private methods of Numba's, so it is used with the tested releases alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

TESTED_RELEASES = ((0, 68),)
_TESTED = numba.version_info.short in TESTED_RELEASES

# They serve closures, `with` and arithmetic on whole arrays, which only `allocating` code may have.
_NEEDLESS = "WithLifting", "InlineClosureLikes", "NopythonRewrites"


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """Numba's two earlier rounds prepare for dropping counts of references. These have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _OnlyLinked(_OptimisedOnce):
    """Numba assembles a function with all that it calls, so one six calls deep is done six times.

    Here an inner function only hands its code on to its caller.
    """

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


class _OuterCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self._library(self.state.targetctx.codegen())

    def _library(self, codegen: Any) -> Any:
        library = _OptimisedOnce(codegen, "outer")
        library.enable_object_caching()
        return library

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]


class _InnerCompiler(_OuterCompiler):
    def _library(self, codegen: Any) -> Any:
        return _OnlyLinked(codegen, "inner")


OUTER_OPTIONS = {"pipeline_class": _OuterCompiler} if _TESTED else {}
"""The options of `njit` for a function that Python calls, and that makes no array."""

INNER_OPTIONS = {"pipeline_class": _InnerCompiler} if _TESTED else {}
"""The same for a function that only compiled code calls."""


@contextmanager
def remembering_types() -> Iterator[None]:
    """Have Numba work out only once what type a call or an operator gives for the same types."""
    context = cpu_target.typing_context
    with global_compiler_lock:
        if not _TESTED or "resolve_function_type" in vars(context):
            yield
            return
        resolve = context.resolve_function_type
        signatures: dict[tuple[object, ...], object] = {}

        def remembered(function: object, arguments: Any, keywords: Any) -> object:
            key = function, *arguments
            if keywords:
                return resolve(function, arguments, keywords)
            if signatures.get(key) is None:
                signatures[key] = resolve(function, arguments, keywords)
            return signatures[key]

        context.resolve_function_type = remembered
        try:
            yield
        finally:
            del context.resolve_function_type
