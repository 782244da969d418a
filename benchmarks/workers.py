"""One search on the workers of a cluster."""

import time
from typing import Any

import numpy as np
import psutil

from benchmarks.harness import Bench, lfr, table

_GENERATIONS, _ROUNDS = 15, 5
_LINK = 125e6  # bytes a second: 1 Gbit


def _loopback_bytes() -> int:
    return sum(one.bytes_sent for name, one in psutil.net_io_counters(pernic=True).items() if name.startswith("lo"))


def one_search(bench: Bench) -> str:
    """A long search for modularity, with one thread, with two, and with two workers of one thread each."""
    from gpucd.workers.cluster import local_cluster

    graph, labels = lfr(30_000).graph, []

    def search(client: Any, threads: int = 1, generations: int = _GENERATIONS) -> np.ndarray:
        """Its seconds, and for one generation the bytes and the seconds of this process."""
        marks, started = [], time.perf_counter()
        result = bench.detect(
            *(graph, "memetic"),
            **{"objective": "modularity", "generations": generations, "seed": 0, "threads": threads, "client": client},
            callback=lambda _: marks.append([_loopback_bytes(), time.process_time()]),
        )
        labels.append(result.labels)
        return np.array([time.perf_counter() - started, *np.diff(marks, axis=0).mean(axis=0)])

    with local_cluster(2) as client:
        search(client, generations=1)
        labels.clear()
        rounds = np.array([[search(None), search(None, 2), search(client)] for _ in range(_ROUNDS)])
    (alone, _, work), _, (_, sent, serial) = np.median(rounds, axis=0)
    _, by_threads, by_workers = np.median(rounds[:, :1, 0] / rounds[:, :, 0], axis=0)
    assert all(np.array_equal(labels[0], other) for other in labels)

    def predicted(workers: int, population: int) -> list[Any]:
        scale = population / 12
        seconds = scale * (work / workers + serial + sent / _LINK)
        return [f"{workers}, predicted", population, f"{scale * sent / 1e6:.0f}", f"{scale * work / seconds:.0f}×"]

    measured = ["2, measured", 12, f"{sent / 1e6:.1f}", f"**{by_workers:.2f}×**"]
    header = ["workers", "population", "MB sent in a generation", "speed-up over one thread"]
    return (
        f"{table(header, [measured, predicted(8, 24), predicted(64, 192)])}\n"
        f"The graph has {graph.n_edges:,} edges. One thread took {alone:.0f} s, and two threads in one process were "
        f"{by_threads:.2f} times as fast. The client and the scheduler worked {serial * 1e3:.0f} ms a generation.\n"
    )
