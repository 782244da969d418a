"""How high the memetic method takes one objective."""

import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import gpucd
from benchmarks import peers
from benchmarks.harness import Bench, network, reference, table
from gpucd.runtime.parallel import thread_count

SECONDS = 10
SEEDS = 3
TABLE_9 = {"karate": 7.845, "dolphins": 11.784, "football": 44.388, "sfi": 26.043, "netscience": 727.82}
TABLE_9 |= {"power": 710.143, "pgp": 1040.2}


def _modularity(name: str, labels: Any) -> float:
    return float(gpucd.evaluate(network(name).graph, labels, "modularity", "numpy")["modularity"][0])


def _leiden_restarts(name: str, seed: int) -> float:
    find, found = peers.leiden(network(name).graph, iterations=-1), set()
    deadline, attempt = time.perf_counter() + SECONDS, seed * 10**6
    while time.perf_counter() < deadline:
        found.add(tuple(find(attempt := attempt + 1)))
    return max(_modularity(name, list(labels)) for labels in found)


def _vieclus(name: str, seed: int) -> float:
    return _modularity(name, peers.vieclus(network(name).graph, SECONDS)(seed))


def _on_every_core(peer: Callable[[str, int], float], name: str, seed: int) -> float:
    """The peers use one core, so a copy runs on each and the best counts."""
    cores = thread_count()
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        return max(pool.map(peer, [name] * cores, range(seed * cores, (seed + 1) * cores)))


def against_peers(bench: Bench) -> str:
    """Modularity after ten seconds: medians over the seeds."""
    rivals = {_leiden_restarts: peers.problem(peers.leiden), _vieclus: peers.problem(peers.vieclus)}

    def ours(name: str, seed: int) -> float:
        result = bench.detect(network(name).graph, objective="modularity", time_limit=SECONDS, seed=seed)
        return result.scores["modularity"]

    def row(name: str) -> list[Any]:
        own = round(statistics.median(ours(name, seed) for seed in range(SEEDS)), 6)
        others = {
            peer: round(statistics.median(_on_every_core(peer, name, seed) for seed in range(SEEDS)), 6)
            for peer, problem in rivals.items()
            if not problem
        }
        cells = [problem or f"{others[peer]:.6f}" for peer, problem in rivals.items()]
        return [name, f"{own:.6f}", *cells, f"{own - max(others.values()):+.6f}" if others else ""]

    return table(["network", "gpucd", "Leiden restarts", "VieClus", "lead"], map(row, reference("modularity")))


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
