"""How high the memetic method takes one objective."""

import multiprocessing
import random
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import igraph
import numpy as np
import vieclus

from benchmarks.harness import Bench, edges, network, reference, table
from gpucd.runtime.parallel import thread_count

SECONDS = 10
SEEDS = 3
TABLE_9 = {"karate": 7.845, "dolphins": 11.784, "football": 44.388, "sfi": 26.043, "netscience": 727.82}
TABLE_9 |= {"power": 710.143, "pgp": 1040.2}


def _as_igraph(name: str) -> igraph.Graph:
    graph = network(name).graph
    return igraph.Graph(graph.n_nodes, edges(graph).tolist())


def _leiden_restarts(name: str, seed: int) -> float:
    graph, best = _as_igraph(name), -1.0
    random.seed(seed)
    deadline = time.perf_counter() + SECONDS
    while time.perf_counter() < deadline:
        best = max(best, graph.modularity(graph.community_leiden("modularity", n_iterations=-1).membership))
    return best


def _vieclus(name: str, seed: int) -> float:
    matrix = network(name).graph.to_scipy()
    csr = [1] * matrix.shape[0], matrix.indptr.tolist(), [1] * matrix.nnz, matrix.indices.tolist()
    return _as_igraph(name).modularity(vieclus.cluster(*csr, suppress_output=True, seed=seed, time_limit=SECONDS)[1])


def _on_every_core(peer: Callable[[str, int], float], name: str, seed: int) -> float:
    """The peers use one core, so a copy runs on each and the best counts."""
    cores = thread_count()
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        return max(pool.map(peer, [name] * cores, range(seed * cores, (seed + 1) * cores)))


def against_peers(bench: Bench) -> str:
    """Modularity after ten seconds, as igraph scores it: medians over the seeds."""

    def ours(name: str, seed: int) -> float:
        result = bench.detect(network(name).graph, objective="modularity", time_limit=SECONDS, seed=seed)
        return _as_igraph(name).modularity(result.labels.tolist())

    def rows() -> Iterator[list[Any]]:
        for name in reference("modularity"):
            runs = [
                [ours(name, seed), *(_on_every_core(peer, name, seed) for peer in (_leiden_restarts, _vieclus))]
                for seed in range(SEEDS)
            ]
            values = np.median(runs, axis=0).round(6)
            yield [name, *(f"{value:.6f}" for value in values), f"{values[0] - values[1:].max():+.6f}"]

    return table(["network", "gpucd", "Leiden restarts", "VieClus", "lead"], rows())


def time_to_best_seen(bench: Bench) -> str:
    """Seconds to come within 0.0001 of the best value on record, where that takes a tenth of one or more."""

    def seconds(name: str, best: float, seed: int) -> float:
        def arrived(record: dict[str, float]) -> bool:
            return record["modularity"] >= best - 1e-4

        graph = network(name).graph
        result = bench.detect(graph, objective="modularity", time_limit=60, seed=seed, callback=arrived)
        return result.seconds if arrived(result.scores) else np.inf

    def rows() -> Iterator[list[Any]]:
        bench.detect(network("karate").graph, objective="modularity")
        for name, row in reference("modularity").items():
            runs = [seconds(name, row["best_seen"], seed) for seed in range(SEEDS)]
            if max(runs) >= 0.1:
                yield [name, f"{row['best_seen']:.6f}", f"{statistics.median(runs):.1f}", f"{max(runs):.1f}"]

    return table(["network", "best on record", "median seconds", "slowest"], rows())


def density(bench: Bench) -> str:
    """Modularity density at the defaults, beside the best entry of each row of APMOEA's Table 9."""

    def row(name: str) -> list[Any]:
        graph = network(name).graph
        runs = [bench.detect(graph, objective="modularity_density", seed=seed) for seed in range(SEEDS)]
        lowest = min(run.scores["modularity_density"] for run in runs)
        return [name, str(TABLE_9[name]), lowest, f"{statistics.median(run.seconds for run in runs):.1f}"]

    return table(["network", "best in the paper", "gpucd, worst of 3 seeds", "seconds"], map(row, TABLE_9))
