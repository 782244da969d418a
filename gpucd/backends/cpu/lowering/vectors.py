"""A 32-lane vector type for Numba.

LLVM does not vectorise loops that compare gathered labels, so the kernels say what they mean with
these. They map to LLVM's own vector types, which it lowers to AVX-512, AVX2 or NEON. Arithmetic and
comparisons use Python's operators, and a scalar operand stands for all lanes. Offsets count elements
of a contiguous array, and are not checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gpucd.backends.cpu.intrinsics import LANES

_I32 = ir.IntType(32)


class Vector(types.Type):
    """LANES numbers of one type."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(picks)), picks))


def _coerce(context: Any, builder: Any, value: Any, source: Any, dtype: Any) -> Any:
    """A scalar or vector as a vector of `dtype`."""
    target = context.get_value_type(Vector(dtype))
    if not isinstance(source, Vector):
        one = builder.insert_element(target(None), context.cast(builder, value, source, dtype), _I32(0))
        return _shuffle(builder, one, one, [0] * LANES)
    old = source.dtype
    if value.type == target:
        return value
    if isinstance(dtype, types.Float):
        return builder.fpext(value, target) if isinstance(old, types.Float) else builder.sitofp(value, target)
    if isinstance(old, types.Float):
        return builder.fptosi(value, target)
    if old.bitwidth > dtype.bitwidth:
        return builder.trunc(value, target)
    return (builder.sext if old.signed else builder.zext)(value, target)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any, element: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), element.as_pointer())


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _prefetch(builder: Any, address: Any) -> None:
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, _I32(0), _I32(3), _I32(1)])


def _gather(context: Any, builder: Any, values: tuple[Any, Any, Any], indices: tuple[Any, Any, Any], cell: Any) -> Any:
    """Both are (type, array, offset). Loading each index by itself is faster than taking it out of a vector."""
    element, index_type = (context.get_value_type(array[0].dtype) for array in (values, indices))
    cells, source = _address(context, builder, *values, element), _address(context, builder, *indices, index_type)
    result = ir.VectorType(element, LANES)(None)
    for i in range(LANES):
        index = builder.load(builder.gep(source, [_I32(i)], source_etype=index_type), typ=index_type)
        offset = cell(context.cast(builder, index, indices[0].dtype, types.intp), i)
        value = builder.load(builder.gep(cells, [offset], source_etype=element), typ=element)
        result = builder.insert_element(result, value, _I32(i))
    return result


def _suffix(dtype: Any) -> str:
    return f"v{LANES}{'f' if isinstance(dtype, types.Float) else 'i'}{dtype.bitwidth}"


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """array[offset : offset + LANES]"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, array, args[0], args[1], vector), align=1, typ=vector)

    return Vector(array.dtype)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """array[offset : offset + LANES] = value, converted to the array's type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = _coerce(context, builder, args[2], value, array.dtype)
        builder.store(vector, _address(context, builder, array, args[0], args[1], vector.type), align=1)

    return types.void(array, types.intp, value), generate


@intrinsic
def cast(_: Any, value: Any, like: Any) -> Any:
    """A scalar or vector as a vector of the type of `like`: a NumPy type, or an array."""
    dtype = like.dtype

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _coerce(context, builder, args[0], value, dtype)

    return Vector(dtype)(value, like), generate


@intrinsic
def reinterpret(_: Any, value: Any, like: Any) -> Any:
    """The same bits as another type of the same width."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return Vector(like.dtype)(value, like), generate


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """As NumPy's. At least one of the two choices is a vector."""
    result = yes if isinstance(yes, Vector) else no

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (_coerce(context, builder, args[i], signature.args[i], result.dtype) for i in (1, 2))
        return builder.select(args[0], a, b)

    return result(mask, yes, no), generate


@intrinsic
def lane_bits(_: Any, mask: Any) -> Any:
    """The mask as an integer, with lane 0 in the lowest bit."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """The number of bits that are set in an integer."""
    return bits(bits), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def store_set_bits(_: Any, array: Any, offset: Any, byte: Any, base: Any) -> Any:
    """From array[offset] on, `base` plus the position of each set bit. Returns their number, but overwrites eight."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        eight = ir.VectorType(context.get_value_type(array.dtype), 8)
        rows = [eight(([bit for bit in range(8) if bits >> bit & 1] + [0] * 8)[:8]) for bits in range(256)]
        name = f"set_bits_{array.dtype}"
        table = builder.module.globals.get(name)
        table = table or cgutils.global_constant(builder, name, ir.ArrayType(eight, 256)(rows))
        bases = builder.insert_element(eight(None), context.cast(builder, args[3], types.intp, array.dtype), _I32(0))
        positions = builder.load(builder.gep(table, [_I32(0), args[2]]), typ=eight)
        positions = builder.add(positions, _shuffle(builder, bases, bases, [0] * 8))
        builder.store(positions, _address(context, builder, array, args[0], args[1], eight), align=1)
        return builder.ctpop(args[2])

    return types.intp(array, types.intp, types.intp, types.intp), generate


@intrinsic
def highest(_: Any, value: Any) -> Any:
    """The greatest of the lanes, which hold floats."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (half := vector.type.count // 2) > 0:
            a, b = (_shuffle(builder, vector, vector, list(range(i, i + half))) for i in (0, half))
            vector = builder.select(builder.fcmp_ordered(">", a, b), a, b)
        return builder.extract_element(vector, _I32(0))

    return value.dtype(value), generate


@intrinsic
def gather(_: Any, array: Any, indices: Any, at: Any) -> Any:
    """array[indices[at : at + LANES]]"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = context.get_constant(types.intp, 0)
        return _gather(context, builder, (array, args[0], first), (indices, args[1], args[2]), lambda index, _: index)

    return Vector(array.dtype)(array, indices, types.intp), generate


@intrinsic
def look_up(_: Any, table: Any, first: Any, stride: Any, labels: Any, at: Any) -> Any:
    """``table[first + labels[at + lane] * stride + lane]`` for each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def cell(label: Any, lane: int) -> Any:
            return builder.add(builder.mul(label, args[2]), label.type(lane))

        return _gather(context, builder, (table, args[0], args[1]), (labels, args[3], args[4]), cell)

    return Vector(table.dtype)(table, types.intp, types.intp, labels, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to fetch the cache line of array[offset]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _prefetch(builder, _address(context, builder, array, args[0], args[1], ir.IntType(8)))

    return types.void(array, types.intp), generate


@intrinsic
def prefetch_vector(_: Any, array: Any, offset: Any) -> Any:
    """Start to fetch all the cache lines of array[offset : offset + LANES]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = _address(context, builder, array, args[0], args[1], ir.IntType(8))
        for byte in range(0, LANES * array.dtype.bitwidth // 8, 64):
            _prefetch(builder, builder.gep(first, [_I32(byte)], source_etype=ir.IntType(8)))

    return types.void(array, types.intp), generate


@intrinsic
def transpose(_: Any, array: Any, offset: Any, pitch: Any, target: Any, places: Any, first: Any, lane: Any) -> Any:
    """Transpose k vectors that lie `pitch` apart from array[offset] on, where k numbers make 16 bytes.

    Column i goes to ``target[places[first + i] + lane]``. Shuffles within 16 bytes are the cheapest.
    """
    k = 128 // array.dtype.bitwidth

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector, element = context.get_value_type(Vector(array.dtype)), context.get_value_type(places.dtype)
        starts = (builder.add(args[1], builder.mul(args[2], args[2].type(i))) for i in range(k))
        rows = [
            builder.load(_address(context, builder, array, args[0], at, vector), align=1, typ=vector) for at in starts
        ]
        zips = [[i - i % k + half + i % k // 2 + LANES * (i % 2) for i in range(LANES)] for half in (0, k // 2)]
        for _ in range(k.bit_length() - 1):  # each round rotates the bits of (row, column) by one
            rows = [_shuffle(builder, rows[i], rows[i + k // 2], picks) for i in range(k // 2) for picks in zips]
        where_to = _address(context, builder, places, args[4], args[5], element)
        for i in range(LANES):
            column = _shuffle(builder, rows[i % k], rows[i % k], list(range(i - i % k, i - i % k + k)))
            place = builder.load(builder.gep(where_to, [_I32(i)], source_etype=element), typ=element)
            place = builder.add(context.cast(builder, place, places.dtype, types.intp), args[6])
            builder.store(column, _address(context, builder, target, args[3], place, column.type), align=1)

    return types.void(array, types.intp, types.intp, target, places, types.intp, types.intp), generate


def _float_function(name: str) -> Any:
    @intrinsic
    def function(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _call(builder, f"llvm.{name}.{_suffix(value.dtype)}", args[0].type, list(args))

        return value(value), generate

    return function


sqrt, absolute = _float_function("sqrt"), _float_function("fabs")


def _define(function: Any, on_integers: str, on_floats: str, compares: bool = False) -> None:
    """Give vectors an operator. The result has the type of the first vector operand."""

    @type_callable(function)
    def _type(_: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            vector = a if isinstance(a, Vector) else b if isinstance(b, Vector) else None
            return Vector(types.boolean) if compares and vector else vector

        return typer

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        dtype = next(kind for kind in signature.args if isinstance(kind, Vector)).dtype
        a, b = (_coerce(context, builder, args[i], signature.args[i], dtype) for i in (0, 1))
        is_float = isinstance(dtype, types.Float)
        if compares:
            on_ints = builder.icmp_signed if getattr(dtype, "signed", False) else builder.icmp_unsigned
            return (builder.fcmp_ordered if is_float else on_ints)(on_floats, a, b)
        if on_floats == "pow":
            return _call(builder, f"llvm.pow.{_suffix(dtype)}", a.type, [a, b])
        return getattr(builder, on_floats if is_float else on_integers)(a, b)

    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(generate)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, "", "fdiv")
_define(operator.pow, "", "pow")
_define(operator.and_, "and_", "")
_define(operator.or_, "or_", "")
_define(operator.xor, "xor", "")
_define(operator.lshift, "shl", "")
_define(operator.rshift, "lshr", "")
_define(operator.eq, "==", "==", compares=True)
_define(operator.gt, ">", ">", compares=True)
