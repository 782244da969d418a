"""Loops as tasks that any thread can run: a function's address, and that of its arguments."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gpucd.runtime.native import switches
from gpucd.runtime.native.compiler import jitted
from gpucd.runtime.native.loader import YIELD

_WORD = ir.IntType(64)
_CHUNK = ir.FunctionType(ir.IntType(1), [_WORD] * 3)  # from the arguments' address, chunk and thread to a failure
_PAUSES = {("x86_64",): ("llvm.x86.sse2.pause", []), ("aarch64", "arm64"): ("llvm.aarch64.hint", [ir.IntType(32)(1)])}


@intrinsic
def give_way(_: Any) -> Any:
    """Offer this core to other threads."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), YIELD)
        builder.call(function, [])

    return types.void(), generate


@intrinsic
def pause(_: Any) -> Any:
    """Tell the processor that this thread only spins, so that it spares power and the core's other thread."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for processors, (name, arguments) in _PAUSES.items():
            if builder.module.triple.startswith(processors):
                kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
                builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return types.void(), generate


@intrinsic
def run_chunk(_: Any, function: Any, arguments: Any, chunk: Any, thread: Any) -> Any:
    """Of the task that the first two make."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        has_failed = builder.call(builder.inttoptr(args[0], _CHUNK.as_pointer()), args[1:])
        if switches.CHECKING_BOUNDS:  # nothing else in a chunk can fail
            with builder.if_then(has_failed, likely=False):
                context.call_conv.return_user_exc(builder, IndexError)

    return types.void(*[types.int64] * 4), generate


def task_maker(body: Callable[..., None]) -> Any:
    """See `intrinsics.loop`."""
    compiled = jitted(body, {})

    def task(_: Any, arguments: Any) -> Any:
        arguments = types.Tuple([types.unliteral(kind) for kind in arguments])
        kinds = types.int64, types.int64, *arguments
        compiled.compile(kinds)
        result = compiled.overloads[kinds]

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            stored = cgutils.alloca_once_value(builder, args[0])
            function = ir.Function(builder.module, _CHUNK, builder.module.get_unique_name("chunk"))
            function.linkage = "internal"
            within, (address, *place) = ir.IRBuilder(function.append_basic_block()), function.args
            values = cgutils.unpack_tuple(within, within.load(within.inttoptr(address, stored.type)))
            context.add_linking_libs([result.library])
            status, _ = context.call_internal_no_propagate(within, result.fndesc, result.signature, [*place, *values])
            within.ret(status.is_error)
            return cgutils.pack_array(builder, [builder.ptrtoint(pointer, _WORD) for pointer in (function, stored)])

        return types.UniTuple(types.int64, 2)(arguments), generate

    return intrinsic(task)
