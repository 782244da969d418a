"""The batch evaluator."""

import os
import tracemalloc
from collections.abc import Iterator
from typing import Any
from unittest import mock

import igraph
import numpy as np

import gpucd
from benchmarks.harness import Bench, apart, edges, lfr, medians, table
from gpucd.backends import open_backend
from gpucd.runtime.parallel import for_each, thread_count

OBJECTIVES = ["modularity", "modularity_density", "nra", "ratio_cut", "partition_entropy"]
ROWS = 256


def noisy_rows(truth: Any, rows: int = ROWS) -> np.ndarray:
    """The planted partition with a fifth of its labels redrawn, in each row."""
    random = np.random.default_rng(0)
    labels = np.tile(truth.astype(np.int32), (rows, 1))
    for row in labels:
        redrawn = random.random(len(row)) < 0.2
        row[redrawn] = random.integers(0, truth.max() + 1, redrawn.sum())
    return labels


def _row(bench: Bench, n: int, case: str) -> list[Any]:
    graph, truth = lfr(n)
    pairs = edges(graph)
    labels = np.tile(np.arange(n, dtype=np.int32), (ROWS, 1)) if case == "singletons" else noisy_rows(truth)
    weights = np.random.default_rng(1).uniform(0.5, 2, len(pairs)) if case == "weighted" else None
    graph, peer = gpucd.Graph.from_edges(pairs, weights, n), igraph.Graph(n, pairs.tolist())
    # The peer gets lists, which it reads fastest, and they are made outside the timing.
    lists, weight_list = labels.tolist(), None if weights is None else weights.tolist()
    backend = open_backend(graph, bench.backend)
    resident = backend.upload(labels)

    def ours() -> np.ndarray:
        values = gpucd.evaluate(graph, resident, OBJECTIVES, bench.backend)["modularity"]
        return backend.download(values)

    def loop() -> list[float]:
        return [peer.modularity(row, weight_list) for row in lists]

    def read() -> None:
        for_each(8, thread_count(), lambda part: labels[part * ROWS // 8 : (part + 1) * ROWS // 8].max())

    np.testing.assert_allclose(ours(), loop(), rtol=1e-9)
    rounds = [(*medians(1, loop), *medians(7, ours), *medians(7, read)) for _ in range(5 if n < 10**5 else 3)]
    theirs, own, floor = np.median(rounds, axis=0)
    gathered = graph.n_edges * ROWS * (2 if labels.max() < 2**16 and bench.backend == "cpu" else 4)
    times = f"{own * 1e3:.1f}", f"{theirs * 1e3:,.0f}", f"**{theirs / own:.0f}×**", f"{floor * 1e3:.1f}"
    return [f"{n:,}", case, *times, f"{gathered / own / 1e9:.1f}"]


def _table(rows: Any) -> str:
    return table(["nodes", "rows", "gpucd ms", "igraph ms", "ratio", "ms to read the labels", "GB/s gathered"], rows)


def against_igraph(bench: Bench) -> str:
    """Five objectives in one call, against a loop over igraph's modularity."""
    return _table(_row(bench, n, case) for n in (10_000, 100_000) for case in ("planted", "singletons", "weighted"))


def held_to_avx2(_: Bench) -> str:
    """The same, with Numba compiling for a Haswell laptop."""
    features = "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt,+sse4.2"
    with mock.patch.dict(os.environ, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES=features):
        return _table(apart(_row, Bench("cpu"), n, "planted") for n in (10_000, 100_000))


def scratch_memory(bench: Bench) -> str:
    """The peak of host memory during a call, beyond its input."""

    def rows() -> Iterator[list[Any]]:
        graph, truth = lfr(10_000)
        for population in 256, 4096:
            labels = noisy_rows(truth, population)
            gpucd.evaluate(graph, labels, OBJECTIVES, bench.backend)
            tracemalloc.start()
            gpucd.evaluate(graph, labels, OBJECTIVES, bench.backend)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield [f"{population:,}", f"{labels.nbytes / 1e6:.0f}", f"{peak / 1e6:.1f}"]

    return table(["rows of 10,000 nodes", "labels MB", "scratch and results MB"], rows())
