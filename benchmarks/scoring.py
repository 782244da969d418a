"""The batch evaluator."""

import itertools
import os
import tracemalloc
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

import gpucd
from benchmarks import peers
from benchmarks.harness import Bench, apart, edges, lfr, medians, table, timed
from gpucd.backends import open_backend
from gpucd.methods import Run
from gpucd.operators.locus import random_genes
from gpucd.runtime.parallel import for_each, thread_count

OBJECTIVES = ["modularity", "modularity_density", "nra", "ratio_cut", "partition_entropy"]
ROWS = 256
PEER_ROWS = 64  # its loop is timed over these, and scaled
ROUNDS = {10_000: 31, 100_000: 7, 1_000_000: 3}


def noisy_rows(truth: Any, rows: int = ROWS) -> np.ndarray:
    """The planted partition with a fifth of its labels redrawn, in each row."""
    random = np.random.default_rng(0)
    labels = np.tile(truth.astype(np.int32), (rows, 1))
    for row in labels:
        redrawn = random.random(len(row)) < 0.2
        row[redrawn] = random.integers(0, truth.max() + 1, redrawn.sum())
    return labels


def _labels(graph: gpucd.Graph, truth: Any, case: str) -> np.ndarray:
    if case == "singletons":
        return np.tile(np.arange(graph.n_nodes, dtype=np.int32), (ROWS, 1))
    if case == "random links":
        run = Run(open_backend(graph, "cpu"), seed=0)
        return run.backend.decode(random_genes(run, ROWS))
    labels = noisy_rows(truth)
    if case == "renumbered":
        random = np.random.default_rng(2)
        for row in labels:
            row[:] = random.permutation(truth.max() + 1)[row]
    return labels


def _row(bench: Bench, n: int, case: str) -> list[Any]:
    graph, truth = lfr(n)
    pairs, labels = edges(graph), _labels(graph, truth, case)
    weights = np.random.default_rng(1).uniform(0.5, 2, len(pairs)) if case == "weighted" else None
    graph = gpucd.Graph.from_edges(pairs, weights, n)
    backend = open_backend(graph, bench.backend)
    resident = backend.upload(labels)

    def ours() -> np.ndarray:
        values = gpucd.evaluate(graph, resident, OBJECTIVES, bench.backend)["modularity"]
        return backend.download(values)

    def read() -> None:
        for_each(8, thread_count(), lambda part: labels[part * ROWS // 8 : (part + 1) * ROWS // 8].max())

    for _ in range(4):  # compiles whatever a graph in use needs
        ours()
    graph = gpucd.Graph(graph)
    early = [timed(ours)[0] for _ in range(4)]

    # The peer gets lists, which it reads fastest, and they are made outside the timing.
    lists, weight_list = labels[:PEER_ROWS].tolist(), None if weights is None else weights.tolist()
    problem = peers.problem(peers.leiden)
    peer = None if problem else peers.as_igraph(gpucd.Graph.from_edges(pairs, n_nodes=n))

    def loop() -> list[float]:
        return [] if peer is None else [peer.modularity(row, weight_list) for row in lists]

    if not problem:
        np.testing.assert_allclose(ours()[:PEER_ROWS], loop(), rtol=1e-9)
    rounds = [(*medians(1, loop), *medians(3, ours), *medians(3, read)) for _ in range(ROUNDS[n])]
    theirs, own, floor = np.median(rounds, axis=0) * [1e3 * ROWS / PEER_ROWS, 1e3, 1e3]
    compared = [problem, ""] if problem else [f"{theirs:,.0f}", f"**{theirs / own:.0f}×**"]
    return [
        f"{n:,}",
        case,
        f"{own:,.1f}",
        *compared,
        f"{floor:.1f}",
        f"{early[0] * 1e3:,.0f}",
        f"{early[3] * 1e3:,.0f}",
    ]


def _table(rows: Any) -> str:
    header = ["nodes", "rows", "gpucd ms", "igraph ms", "ratio", "ms to read the labels", "first call", "fourth call"]
    return table(header, rows)


def against_igraph(bench: Bench) -> str:
    """Five objectives in one call, against a loop over igraph's modularity."""
    cases = itertools.product((10_000, 100_000), ("planted", "renumbered", "random links", "singletons", "weighted"))
    return _table(_row(bench, *case) for case in [*cases, (1_000_000, "planted")])


def held_to_avx2(_: Bench) -> str:
    """The same, with Numba compiling for a Haswell laptop."""
    features = "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt,+sse4.2"
    with mock.patch.dict(os.environ, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES=features):
        cases = itertools.product(ROUNDS, ("planted", "renumbered"))
        return _table(apart(_row, Bench("cpu"), *case) for case in cases)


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
