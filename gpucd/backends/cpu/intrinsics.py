"""The operations of `lowering` by name, for kernels to import without importing Numba."""

from typing import Any

from gpucd.runtime.native import Deferred

LANES = 32  # of a vector


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return Deferred("gpucd.backends.cpu.lowering", name)


def loop(body: Any) -> Any:
    """Turn ``body(chunk, thread, *arguments)`` into a function from a tuple of the arguments to a task for `spread`."""
    return Deferred("gpucd.backends.cpu.lowering", "task_maker", (body,))
