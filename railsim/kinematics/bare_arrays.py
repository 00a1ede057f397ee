"""Arrays that compiled code can only index, which makes it shorter and quicker to compile.

Numba hands on an array as seven numbers or more, and allows for negative indices and strides at
every use. A bare array is its address, and if it has rows, their width and count.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

A = TypeVar("A")


def bare(array: A) -> A:
    """Return a contiguous array of one or two dimensions, for indices that are not negative.

    It takes `array[i]` and `array[i, j]`, and with two dimensions `len`. Python uses it as it is.
    """
    return array


class _Rows(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


@register_model(_Rows)
class _RowsModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, rows: _Rows) -> None:
        fields = [
            ("data", types.CPointer(rows.dtype)),
            ("width", types.intp),
            ("count", types.intp),
        ]
        super().__init__(manager, rows, fields)


@type_callable(bare)
def _type_bare(context: Any) -> Callable[..., Any]:
    def typer(array):  # type: ignore[no-untyped-def]
        if isinstance(array, types.Array) and array.layout == "C" and array.ndim in (1, 2):
            return types.CPointer(array.dtype) if array.ndim == 1 else _Rows(array.dtype)
        return None

    return typer


@type_callable(len)
def _type_len(context: Any) -> Callable[..., Any]:
    return lambda rows: types.intp if isinstance(rows, _Rows) else None


@type_callable(operator.getitem)
def _type_get(context: Any) -> Callable[..., Any]:
    def typer(rows, index):  # type: ignore[no-untyped-def]
        if isinstance(rows, _Rows):
            return types.CPointer(rows.dtype) if isinstance(index, types.Integer) else rows.dtype
        return None

    return typer


@type_callable(operator.setitem)
def _type_set(context: Any) -> Callable[..., Any]:
    return lambda rows, index, value: types.none if isinstance(rows, _Rows) else None


@lower_builtin(bare, types.Array)
def _bare(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    if signature.args[0].ndim == 1:
        return array.data
    count, width = cgutils.unpack_tuple(builder, array.shape)
    return cgutils.make_anonymous_struct(builder, [array.data, width, count])


@lower_builtin(len, _Rows)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 2)


@lower_builtin(operator.getitem, _Rows, types.Integer)
def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the address of a row, or of a cell."""
    rows, kinds, indices = values[0], [signature.args[1]], [values[1]]
    if isinstance(kinds[0], types.BaseTuple):
        kinds, indices = kinds[0], cgutils.unpack_tuple(builder, values[1])
    row, *column = (
        context.cast(builder, index, kind, types.intp)
        for index, kind in zip(indices, kinds, strict=True)
    )
    at = builder.mul(row, builder.extract_value(rows, 1))
    return builder.gep(builder.extract_value(rows, 0), [builder.add(at, *column) if column else at])


@lower_builtin(operator.getitem, _Rows, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values))


@lower_builtin(operator.setitem, _Rows, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _address(context, builder, signature, values))
    return context.get_dummy_value()
