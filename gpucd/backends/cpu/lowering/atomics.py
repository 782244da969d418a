"""Atomic operations for Numba. Whoever sees what one wrote sees that thread's earlier writes too."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def _at_cell(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Code for ``operation(builder, the address of array[index], *the other arguments)``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        return operation(builder, builder.gep(array.data, [args[1]]), *args[2:])

    return generate


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """array[index], read anew each time."""
    size = array.dtype.bitwidth // 8
    return array.dtype(array, types.intp), _at_cell(lambda code, at: code.load_atomic(at, "acquire", size))


@intrinsic
def post(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value."""

    def store(code: Any, at: Any, value: Any) -> None:
        code.store_atomic(value, at, "release", array.dtype.bitwidth // 8)

    return types.void(array, types.intp, array.dtype), _at_cell(store)


@intrinsic
def fetch_add(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Add to array[index], and return what it was."""
    adding = _at_cell(lambda code, at, value: code.atomic_rmw("add", at, value, "acq_rel"))
    return array.dtype(array, types.intp, array.dtype), adding


@intrinsic
def replace(_: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Set array[index] if it is as expected, and return whether it was."""
    swap = _at_cell(lambda code, at, *values: code.extract_value(code.cmpxchg(at, *values, "acq_rel", "acquire"), 1))
    return types.boolean(array, types.intp, array.dtype, array.dtype), swap
