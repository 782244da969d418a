"""The time and memory of whole searches."""

import functools
from typing import Any

import numpy as np

import gpucd
from benchmarks import peers
from benchmarks.harness import Bench, apart, medians, network, peak_megabytes, table, timed
from gpucd.metrics import ami


def against_rimpso(bench: Bench) -> str:
    """The default method against pymocd's, each at its defaults."""
    graph, truth = network("lfr10000-mu30")
    bench.detect(graph)

    def measure(find: peers.Finder) -> np.ndarray:
        runs = [timed(functools.partial(find, seed)) for seed in range(3)]
        return np.median([(seconds, ami(labels, truth)) for seconds, labels in runs], axis=0)

    ours, problem = measure(lambda seed: bench.detect(graph, seed=seed).labels), peers.problem(peers.pymocd)
    theirs = np.full(2, np.nan) if problem else measure(peers.pymocd(graph))
    cells = ["{:.2f} s, {:.3f}".format(*outcome) for outcome in (ours, theirs)]
    row = ["lfr10000-mu30", cells[0], problem or cells[1], "" if problem else f"**{theirs[0] / ours[0]:.0f}×**"]
    return table(["network", "gpucd time, AMI", "rimpso", "ratio"], [row])


def against_moga_net(bench: Bench) -> str:
    """Population 300 for 100 generations, on both."""
    graph = network("lfr10000-mu30").graph
    bench.detect(graph, "moga-net", generations=1)
    ours = functools.partial(bench.detect, graph, "moga-net")
    if problem := peers.problem(peers.pymocd):
        cells: list[Any] = [f"{medians(3, ours)[0]:.1f}", problem, ""]
    else:
        own, other = medians(3, ours, functools.partial(peers.pymocd(graph, "moga_net", pop_size=300, num_gens=100), 0))
        cells = [f"{own:.1f}", f"{other:.1f}", f"**{other / own:.1f}×**"]
    return table(["network", "gpucd seconds", "pymocd seconds", "ratio"], [["lfr10000-mu30", *cells]])


def _one_method(bench: Bench, method: str) -> tuple[float, float, float]:
    bench.detect(network("karate").graph, method, generations=1)
    result = bench.detect(network("as-22july06").graph, method, seed=0)
    return result.seconds, peak_megabytes(), result.front.scores["modularity"].max()


def every_method(bench: Bench) -> str:
    """One run of each method at its defaults on as-22july06, each in its own process."""
    runs = {method: apart(_one_method, bench, method) for method in gpucd.methods.NAMES}
    rows = [
        [f"`{method}`", f"{seconds:.1f}", f"{seconds / runs['moga-net'][0]:.2f}", f"{peak:,.0f}", best]
        for method, (seconds, peak, best) in runs.items()
    ]
    return table(["method", "seconds", "ratio to `moga-net`", "peak MB", "best modularity"], rows)
