"""Choosing a backend: ``numpy``, ``cpu`` (Numba) or ``cuda`` (CuPy)."""

from gpucd.backends.protocol import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.runtime import checks

__all__: list[str] = []

NAMES = ("auto", "cuda", "cpu", "numpy")


# Nodes and edges, times the rows of one operation. Below this the launches would cost more than the CPU's work.
LEAST_GPU_WORK = 2**20


def open_backend(
    graph: Graph, name: str = "auto", device: int | None = None, threads: int | None = None, rows: int = 1
) -> Backend:
    """The backend called `name`, bound to `graph`.

    ``auto`` is ``cuda`` if operations on so many `rows` are large enough, and a trial kernel runs.
    """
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

        name = "cuda" if (graph.n_nodes + graph.n_edges) * rows >= LEAST_GPU_WORK and works() else "cpu"
    if name == "cuda":
        from gpucd.backends.cuda.backend import CudaBackend

        return CudaBackend(graph, device, threads)
    if name == "cpu":
        from gpucd.backends.cpu.backend import CpuBackend

        return CpuBackend(graph, threads)
    from gpucd.backends.numpy.backend import NumpyBackend

    return NumpyBackend(graph)
