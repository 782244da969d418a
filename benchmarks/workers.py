"""One search on the workers of a cluster."""

import time
from typing import Any

import numpy as np
import psutil

from benchmarks.harness import Bench, lfr, table

_GENERATIONS, _ROUNDS = 20, 5
_LINK = 125e6  # bytes a second: 1 Gbit


def _loopback_bytes() -> int:
    return sum(one.bytes_sent for name, one in psutil.net_io_counters(pernic=True).items() if name.startswith("lo"))


def one_search(bench: Bench) -> str:
    """A long search for modularity, with one thread and with two workers of one thread each."""
    from gpucd.workers.cluster import local_cluster

    graph, labels = lfr(30_000).graph, []

    def search(client: Any, generations: int = _GENERATIONS) -> np.ndarray:
        """Its seconds, and for one generation the bytes and the seconds of this process."""
        marks, started = [], time.perf_counter()
        result = bench.detect(
            *(graph, "memetic"),
            **{"objective": "modularity", "generations": generations, "seed": 0, "threads": 1, "client": client},
            callback=lambda _: marks.append([_loopback_bytes(), time.process_time()]),
        )
        labels.append(result.labels)
        return np.array([time.perf_counter() - started, *np.diff(marks, axis=0).mean(axis=0)])

    with local_cluster(2) as client:
        search(None, 2), search(client, 2), labels.clear()  # type: ignore[func-returns-value]
        (alone, _, work), (shared, sent, serial) = np.median(
            [[search(None), search(client)] for _ in range(_ROUNDS)], 0
        )
    assert all(np.array_equal(labels[0], other) for other in labels)

    def predicted(workers: int, population: int) -> list[Any]:
        scale = population / 12
        seconds = scale * (work / workers + serial + sent / _LINK)
        return [f"{workers}, predicted", population, f"{scale * sent / 1e6:.0f}", f"{scale * work / seconds:.0f}×"]

    measured = ["2, measured", 12, f"{sent / 1e6:.1f}", f"**{alone / shared:.2f}×**"]
    header = ["workers", "population", "MB sent in a generation", "speed-up over one thread"]
    return (
        f"{table(header, [measured, predicted(8, 24), predicted(64, 192)])}\n"
        f"The graph has {graph.n_edges:,} edges. One thread took {alone:.1f} s and two workers {shared:.1f} s. In each "
        f"generation of the latter, the client and the scheduler were busy for {serial * 1e3:.0f} ms.\n"
    )
