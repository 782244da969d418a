"""Choosing a backend: ``numpy``, ``cpu`` (Numba) or ``cuda`` (CuPy)."""

from typing import Any

from gpucd.backends import auto
from gpucd.backends.protocol import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.runtime import checks, parallel
from gpucd.runtime.arrays import is_on_device

__all__: list[str] = []

NAMES = ("auto", "cuda", "cpu", "numpy")


def open_backend(
    graph: Graph, name: str = "auto", device: int | None = None, threads: int | None = None, job: auto.Job | None = None
) -> Backend:
    """The backend called `name`, bound to `graph`. ``auto`` is ``cuda`` if the `job` should end sooner there."""
    checks.one_of("backend", name, NAMES)
    if threads is not None:
        checks.integer("threads", threads, 1)
    if device is not None:
        device = checks.integer("device", device, 0)
        if name not in ("auto", "cuda"):
            raise InputError(f"device={device} chooses a GPU, so it cannot go with backend={name!r}")
        name = "cuda"
    if name == "auto":
        name = "cuda" if job and auto.takes_gpu(job, parallel.thread_count(threads)) else "cpu"
    if name == "cuda":
        from gpucd.backends.cuda.backend import CudaBackend

        return CudaBackend(graph, device, threads)
    if name == "cpu":
        from gpucd.backends.cpu.backend import CpuBackend

        return CpuBackend(graph, threads)
    from gpucd.backends.numpy.backend import NumpyBackend

    return NumpyBackend(graph)


def place_of(array: Any, name: str, device: int | None) -> int | None:
    """The GPU that an array is on, or None for the host. It is an error if the user has asked for another place."""
    if not is_on_device(array):
        return None
    if name in ("cpu", "numpy"):
        raise InputError(f"the labels are on a GPU, but backend={name!r}; copy them to the host first")
    from gpucd.backends.cuda.probe import device_array

    number = int(device_array(array).device.id)
    if device not in (None, number):
        raise InputError(f"the labels are on GPU {number}, but device={device!r}")
    return number
