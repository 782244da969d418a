"""Linking machine code into this process, as functions that Python can call."""

import ctypes
import functools
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import binding

from gpucd.runtime.native import switches
from gpucd.runtime.native.store import Code

YIELD = "gpucd_yield"  # the name by which compiled code offers its core to other threads

_VARARGS = 1  # METH_VARARGS
_new_function = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


class _Method(ctypes.Structure):
    """CPython's PyMethodDef."""

    _fields_ = [("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p)]


_methods: dict[str, _Method] = {}


@functools.cache
def engine() -> Any:
    """The process's one linker. It is never freed, since threads may be running its code."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    give_way = ctypes.CDLL("kernel32").SwitchToThread if sys.platform == "win32" else ctypes.CDLL(None).sched_yield
    binding.add_symbol(YIELD, ctypes.cast(give_way, ctypes.c_void_p).value)
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def bound(code: Code, classes: tuple[type, ...]) -> Callable[..., Any]:
    """The code's entry, for arguments of just these classes."""
    if code.identity not in _methods:
        engine().add_object_file(binding.ObjectFileRef.from_data(code.content))
        engine().finalize_object()
        _methods[code.identity] = _Method(b"kernel", engine().get_function_address(code.identity), _VARARGS, None)
    given = NotImplemented, IndexError if switches.CHECKING_BOUNDS else RuntimeError, *classes
    return _new_function(ctypes.addressof(_methods[code.identity]), given, None)
