"""Choosing a backend: ``numpy``, ``cpu`` (Numba) or ``cuda`` (CuPy)."""

from gpucd.backends.protocol import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.runtime import checks

__all__: list[str] = []

NAMES = ("auto", "cuda", "cpu", "numpy")


def open_backend(graph: Graph, name: str = "auto", device: int | None = None, threads: int | None = None) -> Backend:
    """The backend called `name`, bound to `graph`. ``auto`` is ``cuda`` if a trial kernel runs."""
    checks.one_of("backend", name, NAMES)
    if threads is not None:
        checks.integer("threads", threads, 1)
    if device is not None:
        device = checks.integer("device", device, 0)
        if name not in ("auto", "cuda"):
            raise InputError(f"device={device} chooses a GPU, so it cannot go with backend={name!r}")
        name = "cuda"
    if name == "auto":
        from gpucd.backends.cuda.probe import works

        name = "cuda" if works() else "cpu"
    if name == "cuda":
        from gpucd.backends.cuda.backend import CudaBackend

        return CudaBackend(graph, device)
    if name == "cpu":
        from gpucd.backends.cpu.backend import CpuBackend

        return CpuBackend(graph, threads)
    from gpucd.backends.numpy.backend import NumpyBackend

    return NumpyBackend(graph)
