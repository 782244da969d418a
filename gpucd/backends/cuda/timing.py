"""Where a GPU's time goes."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from gpucd.backends.cuda import sources
from gpucd.backends.cuda.gpu import Gpu


@contextlib.contextmanager
def by_kernel(gpu: Gpu) -> Iterator[dict[str, dict[str, float]]]:
    """Each kernel's launches and seconds, for the work done inside. The host waits for every launch, and that counts.

    Where each step of an operation on levels is a launch, it is listed by the step of its first job.
    """
    times: dict[str, dict[str, float]] = {}

    @contextlib.contextmanager
    def timed(name: str, arguments: tuple[Any, ...]) -> Iterator[None]:
        if name.startswith("operate") and not gpu.cooperates:
            layout = sources.layout()
            name += f": {layout.steps[int(arguments[0][0, layout.position])].lower()}"
        gpu.stream.synchronize()
        started = time.perf_counter()
        yield
        gpu.stream.synchronize()
        entry = times.setdefault(name, {"launches": 0, "seconds": 0.0})
        entry["launches"] += 1
        entry["seconds"] += time.perf_counter() - started

    gpu.watcher = timed
    try:
        yield times
    finally:
        gpu.watcher = None
