"""Kernels as machine code: shipped with the package, kept from an earlier run, or compiled now."""

import functools
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from gpucd.errors import BackendError
from gpucd.runtime import clock
from gpucd.runtime.native import signatures, store, switches

_lock = threading.RLock()
used: set[str] = set()  # each kernel and signature that this process has called, as `ahead.txt` lists them

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class Deferred:
    """Stands in for what a kernel calls, until one is compiled or interpreted. Each argument makes one version."""

    def __init__(self, for_numba: Callable[[], Any], in_python: Callable[[], Any]) -> None:
        self.for_numba, self.in_python = functools.cache(for_numba), in_python


def replace_deferred(module_name: str) -> None:
    """By now a kernel's module has imported all that it calls, and the real objects must be found there."""
    for name, module in list(sys.modules.items()):
        if name.startswith("gpucd.") or name == module_name:
            for key, value in list(vars(module).items()):
                if isinstance(value, Deferred):
                    setattr(module, key, value.in_python() if switches.INTERPRETING else value.for_numba())


class CannotCompile(BackendError):
    """The installed Numba runs the kernels that ship, but must not compile any."""


def _check_numba() -> None:
    """Earlier ones have LLVM 15, which crashes on some kernels."""
    import numba

    if tuple(map(int, numba.__version__.split(".")[:2])) < (0, 62):
        raise CannotCompile(
            f"this call needs a kernel to be compiled, which takes Numba 0.62 or later, and {numba.__version__} is "
            'installed. Run pip install "numba>=0.62", in a new environment if another package needs the old one'
        )


class Kernel:
    """Each entry is machine code for some types of arguments, and returns NotImplemented for any others."""

    def __init__(self, function: Callable[..., Any], is_wide: bool) -> None:
        self.function, self.is_wide = function, is_wide
        self._entries: list[Callable[..., Any]] = []

    def __call__(self, *arguments: Any) -> Any:
        for entry in self._entries:
            if (result := entry(*arguments)) is not NotImplemented:
                return result
        if switches.INTERPRETING:
            from gpucd.runtime.native.interpreter import interpreted

            self._entries = [interpreted(self.function)]
            return self(*arguments)
        from gpucd.runtime.native import loader

        signature, classes = signatures.describe(arguments)
        with _lock:
            name = f"{self.function.__module__}:{self.function.__name__}"
            entry = loader.bound(self._code(name, signature), classes)
            used.add(signatures.as_line(name, signature))
            self._entries = [*self._entries, entry]
        return entry(*arguments)

    def _code(self, name: str, signature: signatures.Signature) -> store.Code:
        identity = store.identity(name, signature)
        code = None if switches.DEBUGGING else store.find(identity, self.is_wide)
        if code:
            return code
        with clock.paused():
            _check_numba()
            clock.announce_compilation()
            from gpucd.runtime.native import compiler

            code = compiler.compiled(self.function, signature, identity)
        if not switches.DEBUGGING:
            store.keep(code)
        return code
