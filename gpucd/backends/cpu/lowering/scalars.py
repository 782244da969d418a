"""The bits of numbers, and small arrays on the stack."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def bits_of(_: Any, value: Any) -> Any:
    """Of a float."""
    return types.int64(types.float64), lambda context, builder, _, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def float_of(_: Any, bits: Any) -> Any:
    """The float with these bits."""
    return types.float64(types.int64), lambda context, builder, _, args: builder.bitcast(args[0], ir.DoubleType())


@intrinsic
def trailing_zeros(_: Any, bits: Any) -> Any:
    """Of an integer."""
    return bits(bits), lambda context, builder, _, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic(prefer_literal=True)
def on_stack(_: Any, size: Any, like: Any) -> Any:
    """An array that lasts until the function returns. `size` is a constant, and `like` a NumPy type or an array."""
    kind = types.Array(like.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, element = context.make_array(kind)(context, builder), context.get_data_type(like.dtype)
        with builder.goto_entry_block():
            data = builder.alloca(element, size.literal_value)
        data.align, step = 64, cgutils.intp_t(context.get_abi_sizeof(element))
        shape = [cgutils.intp_t(size.literal_value)]
        context.populate_array(array, data=data, shape=shape, strides=[step], itemsize=step, meminfo=None)
        return array._getvalue()

    return kind(size, like), generate
