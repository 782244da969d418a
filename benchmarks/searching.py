"""The time and memory of whole searches."""

from collections.abc import Iterator
from typing import Any

import igraph
import networkx as nx
import numpy as np

import gpucd
from benchmarks.harness import Bench, apart, edges, lfr, medians, network, peak_megabytes, table, timed
from benchmarks.scoring import OBJECTIVES, noisy_rows
from gpucd.metrics import ami
from gpucd.runtime.parallel import thread_count


def _pymocd() -> Any:
    import pymocd

    pymocd.max_cores(thread_count())
    return pymocd


def against_rimpso(bench: Bench) -> str:
    """The default method against pymocd's, each at its defaults, with one Leiden run for scale."""
    pymocd = _pymocd()
    bench.detect(network("karate").graph)

    def rows() -> Iterator[list[Any]]:
        for (graph, truth), seeds in (network("lfr10000-mu30"), 3), (lfr(100_000), 1):
            theirs, peer = nx.from_scipy_sparse_array(graph.to_scipy()), igraph.Graph(edges(graph).tolist())
            runs = []
            for seed in range(seeds):
                own, result = timed(lambda: bench.detect(graph, seed=seed))  # noqa: B023
                other, found = timed(lambda: pymocd.rimpso(theirs, seed=seed))  # noqa: B023
                quick, once = timed(lambda: peer.community_leiden("modularity"))  # noqa: B023
                partitions = [result.labels, [found[node] for node in theirs], once.membership]
                runs.append([own, other, quick, *ami(partitions, truth)])
            own, other, quick, *scores = np.median(runs, axis=0)
            cells = [f"{time:.2f} s, {score:.3f}" for time, score in zip((own, other, quick), scores, strict=True)]
            yield [f"{graph.n_nodes:,}", seeds, cells[0], cells[1], f"**{other / own:.1f}×**", cells[2]]

    return table(["nodes", "runs", "gpucd time, AMI", "rimpso", "ratio", "one Leiden run"], rows())


def against_moga_net(bench: Bench) -> str:
    """Population 300 for 100 generations, on both."""
    pymocd, graph = _pymocd(), network("lfr10000-mu30").graph
    theirs = nx.from_scipy_sparse_array(graph.to_scipy())
    bench.detect(graph, "moga-net", generations=1)
    own, other = medians(
        3, lambda: bench.detect(graph, "moga-net"), lambda: pymocd.moga_net(theirs, pop_size=300, num_gens=100)
    )
    row = ["lfr10000-mu30", f"{own:.1f}", f"{other:.1f}", f"**{other / own:.1f}×**"]
    return table(["network", "gpucd seconds", "pymocd seconds", "ratio"], [row])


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


def _one_size(bench: Bench, name: Any) -> list[Any]:
    bench.detect(network("karate").graph)
    graph, truth = network(name) if isinstance(name, str) else lfr(name)
    result = bench.detect(graph, seed=0)
    searching = (
        f"{result.seconds:.1f}",
        f"{peak_megabytes():,.0f}",
        "" if truth is None else ami(result.labels, truth),
    )
    labels = noisy_rows(result.labels if truth is None else truth)
    (seconds,) = medians(7, lambda: gpucd.evaluate(graph, labels, OBJECTIVES, bench.backend))
    title = name if isinstance(name, str) else "LFR"
    return [title, f"{graph.n_edges:,}", *searching, f"{seconds * 1e3:,.1f}", f"{peak_megabytes():,.0f}"]


def scaling(bench: Bench) -> str:
    """The default method, and then `evaluate` of 256 rows, on ever larger graphs, each in its own process."""
    sizes = 10_000, 100_000, 1_000_000
    for n in sizes:
        lfr(n)
    header = ["graph", "edges", "`detect` seconds", "peak MB", "AMI", "`evaluate` ms", "peak MB by then"]
    return table(header, (apart(_one_size, bench, name) for name in (*sizes, "com-dblp")))
