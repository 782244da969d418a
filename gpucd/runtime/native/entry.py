"""The function through which Python enters a kernel, in LLVM's language.

Numba's own entry needs Numba at run time. This one uses only CPython's stable ABI and the layout of NumPy 2's arrays,
so one object file serves any version of those. It gets the tuple that `loader.bound` makes, and the arguments.
"""

import itertools
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

_BYTE, _INT, _WORD, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_OBJECT = _BYTE.as_pointer()
_HEAD = object.__basicsize__  # of every object; it ends with the object's class
_DATA, _NDIM, _SHAPE, _STRIDES, _DTYPE, _FLAGS = (_HEAD + at for at in (0, 8, 16, 24, 40, 48))  # of an array
_KIND, _ORDER, _ITEMSIZE = (_HEAD + at for at in (8, 10, 24))  # of a dtype
_NOT_IMPLEMENTED, _ERROR, _CLASSES = 0, 1, 2


class _Entry:
    def __init__(self, context: Any, module: ir.Module, name: str) -> None:
        self._context, self._places = context, itertools.count(_CLASSES)
        function = ir.Function(module, ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT]), name)
        (self._given, self.arguments), self.code = function.args, ir.IRBuilder(function.append_basic_block())
        self._mismatch = function.append_basic_block()
        with self.code.goto_block(self._mismatch):
            self.code.ret(self._build("O", [self._item(self._given, _NOT_IMPLEMENTED)]))

    def call(self, name: str, result: ir.Type, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return self.code.call(cgutils.get_or_insert_function(self.code.module, kind, name), values)

    def _text(self, text: str) -> Any:
        return self._context.insert_const_string(self.code.module, text)

    def _build(self, form: str, values: list[Any]) -> Any:
        kind = ir.FunctionType(_OBJECT, [_OBJECT], var_arg=True)
        function = cgutils.get_or_insert_function(self.code.module, kind, "Py_BuildValue")
        return self.code.call(function, [self._text(form), *values])

    def _item(self, items: Any, place: int) -> Any:
        return self.call("PyTuple_GetItem", _OBJECT, items, _WORD(place))

    def _field(self, address: Any, offset: int, kind: ir.Type) -> Any:
        return self.code.load(self.code.bitcast(self.code.gep(address, [_WORD(offset)]), kind.as_pointer()))

    def _require(self, a: Any, b: Any, relation: str = "==") -> None:
        fine = self.code.append_basic_block()
        self.code.cbranch(self.code.icmp_unsigned(relation, a, b), fine, self._mismatch)
        self.code.position_at_end(fine)

    def items(self, value: Any, kinds: Any) -> list[Any]:
        """A tuple's, as Numba holds them."""
        self._require_class(value)
        self._require(self.call("PyTuple_Size", _WORD, value), _WORD(len(kinds)))
        return [self._unboxed(self._item(value, place), kind) for place, kind in enumerate(kinds)]

    def _require_class(self, value: Any) -> None:
        self._require(self._field(value, _HEAD - 8, _OBJECT), self._item(self._given, next(self._places)))

    def _unboxed(self, value: Any, kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(self.code, kind, self.items(value, kind))
        self._require_class(value)
        if isinstance(kind, types.Array):
            return self._array(value, kind)
        if isinstance(kind, types.Float):
            return self._context.cast(self.code, self.call("PyFloat_AsDouble", _DOUBLE, value), types.float64, kind)
        if isinstance(kind, types.Integer):
            return self.call("PyLong_AsLongLong" if kind.signed else "PyLong_AsUnsignedLongLongMask", _WORD, value)
        if kind == types.boolean:
            return self.code.trunc(self.call("PyObject_IsTrue", _INT, value), ir.IntType(1))
        return self._context.get_dummy_value()

    def _array(self, value: Any, kind: Any) -> Any:
        code, dtype, wanted = self.code, self._field(value, _DTYPE, _OBJECT), as_dtype(kind.dtype)
        self._require(self._field(value, _NDIM, _INT), _INT(kind.ndim))
        self._require(code.and_(self._field(value, _FLAGS, _INT), _INT(1)), _INT(int(kind.layout == "C")))
        self._require(self._field(dtype, _KIND, _BYTE), _BYTE(ord(wanted.kind)))
        self._require(self._field(dtype, _ITEMSIZE, _WORD), _WORD(wanted.itemsize))
        self._require(self._field(dtype, _ORDER, _BYTE), _BYTE(ord(">" if sys.byteorder == "little" else "<")), "!=")
        array = self._context.make_array(kind)(self._context, code)
        shape, strides = (
            [self._field(self._field(value, offset, _OBJECT), 8 * axis, _WORD) for axis in range(kind.ndim)]
            for offset in (_SHAPE, _STRIDES)
        )
        data = self._field(value, _DATA, array.data.type)
        self._context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=wanted.itemsize, meminfo=None
        )
        return array._getvalue()

    def _flattened(self, value: Any, kind: Any) -> tuple[str, list[Any]]:
        """As Py_BuildValue takes it."""
        if isinstance(kind, types.BaseTuple):
            parts = list(map(self._flattened, cgutils.unpack_tuple(self.code, value), kind))
            return f"({''.join(form for form, _ in parts)})", [one for _, values in parts for one in values]
        if kind == types.none:
            return "", []
        form, wide = ("d", types.float64) if isinstance(kind, types.Float) else ("L", types.int64)
        return form, [self._context.cast(self.code, value, kind, wide)]

    def finish(self, has_failed: Any, value: Any, kind: Any) -> None:
        """Return the kernel's value, or raise."""
        with self.code.if_then(has_failed, likely=False):
            message = self._text(f"the kernel {self.code.function.name} failed")
            self.call("PyErr_SetString", ir.VoidType(), self._item(self._given, _ERROR), message)
            self.code.ret(_OBJECT(None))
        self.code.ret(self._build(*self._flattened(value, kind)))


def module_of(compiled: Any, name: str) -> ir.Module:
    """The entry for one of Numba's compilations."""
    context, signature = compiled.target_context, compiled.signature
    entry = _Entry(context, module := context.create_module(name), name)
    values = entry.items(entry.arguments, signature.args)
    with entry.code.if_then(cgutils.is_not_null(entry.code, entry.call("PyErr_Occurred", _OBJECT)), likely=False):
        entry.code.ret(_OBJECT(None))  # an integer was too large
    thread = entry.call("PyEval_SaveThread", _OBJECT)
    status, value = context.call_internal_no_propagate(entry.code, compiled.fndesc, signature, values)
    entry.call("PyEval_RestoreThread", ir.VoidType(), thread)
    entry.finish(status.is_error, value, signature.return_type)
    for counting in "NRT_incref", "NRT_decref":  # which Numba's own functions may call, for arrays that have no count
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_OBJECT]), counting)
        ir.IRBuilder(function.append_basic_block()).ret_void()
    return module
