"""Running a kernel as plain Python, under ``NUMBA_DISABLE_JIT=1``, where a debugger and `print` work."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucd.runtime.native import replace_deferred


class Cells(np.ndarray):
    """An array whose integers behave as in compiled code: widened when they are read, and cut when they are written."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return int(item) if isinstance(item, np.integer) and item.itemsize < 8 else item

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, np.asarray(value).astype(self.dtype))


def _as_cells(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_cells, value))
    return value.view(Cells) if isinstance(value, np.ndarray) else value


def _as_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """With the arguments and the result of the compiled kernel."""
    replace_deferred(function.__module__)

    @functools.wraps(function)
    def entry(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _as_python(function(*map(_as_cells, arguments)))

    return entry
