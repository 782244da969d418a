"""Marking functions for Numba. It is imported only if a kernel's machine code is nowhere to be found.

Compiled code makes no arrays and counts no references, so it needs nothing of Numba to run. See docs/architecture.md.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucd.runtime import randomness
from gpucd.runtime.native import Deferred, Kernel

contiguous = np.ascontiguousarray  # any other layout of an argument costs a compilation of its own


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls with arrays, numbers, None and tuples of those. It runs without the GIL."""
    return Kernel(function, is_wide=False)


def wide_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, for one that gains from the widest vectors, and so is built for those too."""
    return Kernel(function, is_wide=True)


def helper(function: Callable[..., Any], **options: bool) -> Any:
    """A function that only compiled code calls."""

    def for_numba() -> Any:
        from gpucd.runtime.native import compiler

        return compiler.jitted(function, options)

    return Deferred(for_numba, lambda: function)


inlined = functools.partial(helper, forceinline=True)  # for one that is part of a hot loop, however long it is
random_bits = helper(randomness.mix)
