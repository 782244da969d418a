"""The operations of `lowering` by name, for kernels to import without importing Numba."""

import pkgutil
from typing import Any

from gpucd.runtime.native import Deferred

LANES = 32  # of a vector


def _lowered(name: str) -> Any:
    return pkgutil.resolve_name(f"gpucd.backends.cpu.lowering:{name}")


def _in_python(name: str) -> Any:
    return pkgutil.resolve_name(f"gpucd.backends.cpu.in_python:{name}")


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return Deferred(lambda: _lowered(name), lambda: _in_python(name))


def loop(body: Any) -> Any:
    """Turn ``body(chunk, thread, *arguments)`` into a function from a tuple of the arguments to a task for `spread`."""
    return Deferred(lambda: _lowered("task_maker")(body), lambda: _in_python("task_maker")(body))
