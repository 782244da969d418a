"""Atomic operations for Numba."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _cell(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """array[index], read anew each time."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_cell(context, builder, signature, args), "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.intp), generate


@intrinsic
def post(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value. Whoever sees that sees this thread's earlier writes too."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], _cell(context, builder, signature, args), "release", array.dtype.bitwidth // 8)

    return types.void(array, types.intp, array.dtype), generate


@intrinsic
def fetch_add(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Add to array[index], and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _cell(context, builder, signature, args), args[2], "acq_rel")

    return array.dtype(array, types.intp, array.dtype), generate


@intrinsic
def exchange(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set array[index], and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("xchg", _cell(context, builder, signature, args), args[2], "acq_rel")

    return array.dtype(array, types.intp, array.dtype), generate


@intrinsic
def replace(_: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Set array[index] if it is as expected, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        outcome = builder.cmpxchg(_cell(context, builder, signature, args), args[2], args[3], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(array, types.intp, array.dtype, array.dtype), generate
