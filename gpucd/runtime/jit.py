"""Compiling with Numba, with a cache on disk wherever one can be written."""

import functools
import os
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event

from gpucd.runtime import cache, clock, randomness

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _is_ours(happening: Any) -> bool:
    function = getattr(happening.data["dispatcher"], "py_func", None)
    return str(getattr(function, "__module__", "")).startswith("gpucd.")


class _Compilations(event.Listener):
    """Tells the clock of gpucd's own compilations."""

    def on_start(self, happening: Any) -> None:
        if _is_ours(happening):
            clock.announce_compilation()
            clock.pause()

    def on_end(self, happening: Any) -> None:
        if _is_ours(happening):
            clock.resume()


event.register("numba:compile", _Compilations())


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that Python calls. It runs without the GIL."""
    # Numba notices changes to a function's own file only. Its cache is filed under the qualified name,
    # so a stamp there makes it notice changes to the files of the helpers too.
    function.__qualname__ += f"_{_stamp(function.__module__):08x}"
    compiled = numba.njit(**_OPTIONS, **options)(function)
    cache.keep_on_disk(compiled)
    return compiled


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Any:
    """As `helper`, for one that makes no array. It counts no references, which threads would contend for."""
    return numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """As `inner`, for one that is part of a hot loop, however long it is."""
    return numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, and likewise."""
    return kernel(function, _nrt=False)


random_bits = helper(randomness.mix)


def read_only(array: np.ndarray) -> np.ndarray:
    """A contiguous, read-only view. Numba would compile a kernel again for each other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@functools.cache
def _stamp(module: str) -> int:
    seen, waiting = {module}, [module]
    while waiting:
        for value in list(vars(sys.modules[waiting.pop()]).values()):
            home = getattr(value, "__module__", None) or getattr(value, "__name__", None)
            if isinstance(home, str) and home.startswith("gpucd.") and home not in seen:
                seen.add(home)
                waiting.append(home)
    stamp = 0
    for name in sorted(seen):
        path = sys.modules[name].__file__
        if path and os.path.isfile(path):
            with open(path, "rb") as file:
                stamp = zlib.crc32(file.read(), stamp)
    return stamp
