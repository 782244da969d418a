"""What each of the `intrinsics` does, in plain Python and for one thread. They serve ``NUMBA_DISABLE_JIT=1``."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucd.backends.cpu.intrinsics import LANES
from gpucd.runtime.arrays import Array
from gpucd.runtime.native.interpreter import Cells

_LANES = np.arange(LANES)


class Vector:
    """LANES numbers of one type. An operator's result has the type of its first vector."""

    __array_ufunc__ = None  # so that a NumPy scalar leaves an operator to the vector

    def __init__(self, lanes: Array) -> None:
        self.lanes = np.asarray(lanes)


def _lanes(value: Any, dtype: Any) -> np.ndarray:
    lanes = value.lanes if isinstance(value, Vector) else np.full(LANES, value)
    return lanes.astype(dtype)


def _shift_right(bits: np.ndarray, by: np.ndarray) -> np.ndarray:
    """Without the sign."""
    unsigned = f"u{bits.itemsize}"
    return np.asarray(bits.view(unsigned) >> by.view(unsigned)).view(bits.dtype)


def _define(name: str, function: Callable[[Any, Any], Any], mirrored: str | None = None) -> None:
    def forward(vector: Vector, other: Any) -> Vector:
        return Vector(function(vector.lanes, _lanes(other, vector.lanes.dtype)))

    def backward(vector: Vector, other: Any) -> Vector:
        return Vector(function(_lanes(other, vector.lanes.dtype), vector.lanes))

    setattr(Vector, f"__{name}__", forward)
    setattr(Vector, f"__{mirrored or 'r' + name}__", backward)


for _name in "add", "sub", "mul", "truediv", "pow", "and", "or", "xor", "lshift":
    _define(_name, getattr(operator, f"__{_name}__"))
_define("rshift", _shift_right)
_define("eq", operator.eq, "eq")
_define("gt", operator.gt, "lt")


def _flat(array: Array) -> np.ndarray:
    return np.asarray(array).reshape(-1)


def _dtype(like: Any) -> np.dtype:
    return np.dtype(like.dtype if isinstance(like, np.ndarray) else like)


def load(array: Array, offset: int) -> Vector:
    return Vector(_flat(array)[int(offset) + _LANES])


def store(array: Array, offset: int, value: Any) -> None:
    _flat(array)[int(offset) + _LANES] = _lanes(value, array.dtype)


def cast(value: Any, like: Any) -> Vector:
    return Vector(_lanes(value, _dtype(like)))


def reinterpret(value: Vector, like: Any) -> Vector:
    return Vector(value.lanes.view(_dtype(like)))


def where(mask: Vector, yes: Any, no: Any) -> Vector:
    dtype = (yes if isinstance(yes, Vector) else no).lanes.dtype
    return Vector(np.where(mask.lanes, _lanes(yes, dtype), _lanes(no, dtype)))


def lane_bits(mask: Vector) -> int:
    return int((mask.lanes.astype(np.int64) << _LANES).sum())


def highest(value: Vector) -> Any:
    return value.lanes.max()


def sqrt(value: Vector) -> Vector:
    return Vector(np.sqrt(value.lanes))


def absolute(value: Vector) -> Vector:
    return Vector(np.abs(value.lanes))


def gather(array: Array, indices: Array, at: int) -> Vector:
    return Vector(_flat(array)[load(indices, at).lanes])


def look_up(table: Array, first: int, stride: int, labels: Array, at: int) -> Vector:
    return Vector(_flat(table)[int(first) + load(labels, at).lanes.astype(np.int64) * stride + _LANES])


def transpose(array: Array, offset: int, pitch: int, target: Array, places: Array, first: int, lane: int) -> None:
    starts = load(places, first).lanes.astype(np.int64) + lane
    for row in range(16 // array.itemsize):
        _flat(target)[starts + row] = load(array, offset + row * pitch).lanes


def store_set_bits(array: Array, offset: int, byte: int, base: int) -> int:
    positions = [bit for bit in range(8) if byte >> bit & 1]
    _flat(array)[offset + np.arange(8)] = base + np.array((positions + [0] * 8)[:8])
    return len(positions)


def count_bits(bits: int) -> int:
    return int(bits).bit_count()


def trailing_zeros(bits: int) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1


def bits_of(value: float) -> np.int64:
    return np.float64(value).view(np.int64)


def float_of(bits: int) -> np.float64:
    return np.int64(bits).view(np.float64)


def on_stack(size: int, like: Any) -> Array:
    return np.zeros(size, _dtype(like)).view(Cells)


def peek(array: Array, index: int) -> Any:
    return array[index]


def post(array: Array, index: int, value: int) -> None:
    array[index] = value


def fetch_add(array: Array, index: int, value: int) -> Any:
    array[index] += value
    return array[index] - value


def replace(array: Array, index: int, expected: int, value: int) -> bool:
    if array[index] != expected:
        return False
    array[index] = value
    return True


def _nothing(*_: Any) -> None:
    """A hint to the processor."""


prefetch = prefetch_vector = give_way = pause = _nothing


def task_maker(body: Callable[..., None]) -> Callable[..., Any]:
    return lambda arguments: (body, arguments)


def run_chunk(body: Callable[..., None], arguments: tuple[Any, ...], chunk: int, thread: int) -> None:
    body(chunk, thread, *arguments)
