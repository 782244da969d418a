"""Choosing a backend: ``numpy``, ``cpu`` (Numba) or ``cuda`` (CuPy)."""

from gpucd.backends import auto
from gpucd.backends.protocol import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.runtime import checks, parallel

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
