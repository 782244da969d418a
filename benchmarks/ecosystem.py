"""gpucd inside scanpy and NetworkX, conversions included, and its constraints."""

import functools
import importlib.util
import warnings
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

import gpucd
from benchmarks import peers
from benchmarks.harness import Bench, dataset, table, timed
from gpucd.metrics import nmi

SEEDS = 3


def _measured(graph: gpucd.Graph, finders: dict[str, Callable[[int], Any]], seeds: int = SEEDS) -> dict[str, Any]:
    """Each one's median seconds and mean modularity."""
    runs = [{name: timed(functools.partial(find, seed)) for name, find in finders.items()} for seed in range(seeds)]
    scores = {name: gpucd.evaluate(graph, [run[name][1] for run in runs], "modularity") for name in finders}
    return {name: (np.median([run[name][0] for run in runs]), scores[name]["modularity"].mean()) for name in finders}


def _against_last(found: dict[str, Any]) -> str:
    slowest = list(found.values())[-1][0]
    rows = [
        [f"`{name}`", f"{seconds:.2f}", f"{score:.4f}", f"{slowest / seconds:.1f}×"]
        for name, (seconds, score) in found.items()
    ]
    return table(["call", "seconds", "modularity", "speed"], rows)


def in_scanpy(bench: Bench) -> str:
    """On fashion70k_fuzzy."""
    if not importlib.util.find_spec("scanpy"):
        return table(["call"], [["scanpy is not installed"]])
    import scanpy

    graph = dataset("fashion70k_fuzzy").graph
    adata = scanpy.AnnData(
        np.zeros((graph.n_nodes, 1), np.float32), obsp={"connectivities": graph.to_scipy().astype(np.float32)}
    )
    adata.uns["neighbors"] = {"connectivities_key": "connectivities", "distances_key": "distances"}

    def calling(tool: Any, **options: Any) -> Callable[[int], Any]:
        return lambda seed: (
            tool(adata, random_state=seed, key_added="x", **options) or adata.obs["x"].cat.codes.to_numpy()
        )

    ours = {"backend": bench.backend, "progress": False}
    calling(gpucd.tl.communities, **ours)(0)
    finders = {
        "gpucd.tl.leiden(adata)": calling(gpucd.tl.leiden, **ours),
        "gpucd.tl.leiden(adata, n_iterations=-1)": calling(gpucd.tl.leiden, n_iterations=-1, **ours),
        "gpucd.tl.communities(adata)": calling(gpucd.tl.communities, **ours),
        'sc.tl.leiden(adata, flavor="igraph", n_iterations=2)': calling(
            scanpy.tl.leiden, flavor="igraph", n_iterations=2
        ),
    }
    return _against_last(_measured(graph, finders))


def in_networkx(_: Bench) -> str:
    """On LFR with 100,000 nodes, with NetworkX's cache of conversions off."""
    graph = dataset("lfr 100,000").graph
    theirs = nx.from_scipy_sparse_array(graph.to_scipy())
    finders = {
        f'louvain_communities(G, backend="{name}")': functools.partial(_louvain, theirs, name)
        for name in ("gpucd", "networkx")
    }
    with nx.config(cache_converted_graphs=False), warnings.catch_warnings(action="ignore"):
        _louvain(theirs, "gpucd", 0)
        return _against_last(_measured(graph, dict(finders)))


def _louvain(graph: Any, backend: str, seed: int) -> Any:
    return nx.community.louvain_communities(graph, seed=seed, backend=backend)


def max_size(bench: Bench) -> str:
    """Seconds and modularity."""

    def row(name: str, size: int) -> list[Any]:
        graph, problem = dataset(name).graph, peers.problem(peers.leidenalg)
        bench.detect(graph, "leiden", max_size=size)
        finders = {"leiden": lambda seed: bench.detect(graph, "leiden", max_size=size, seed=seed)}
        finders["memetic"] = lambda seed: bench.detect(graph, max_size=size, seed=seed).select("modularity")
        found = _measured(graph, finders | ({} if problem else {"peer": peers.leidenalg(graph, size)}))
        return [
            name,
            size,
            *("{:.2f} s, {:.4f}".format(*outcome) for outcome in found.values()),
            *filter(None, [problem]),
        ]

    cases = [("football", 8), ("polblogs", 100), ("power", 40), ("pgp", 100), ("lfr10000-mu30", 50), ("astro-ph", 200)]
    cases += [("mouse_bladder_fuzzy", 100), ("fashion70k_fuzzy", 3000)]  # which have weights
    return table(
        ["network", "`max_size`", "`leiden`", "the default's best", "leidenalg"], (row(*case) for case in cases)
    )


def planted_number(bench: Bench) -> str:
    """NMI with the planted groups, given their number."""

    def row(name: str) -> list[Any]:
        graph, truth = dataset(name)
        runs = [
            bench.detect(graph, method, n_communities=len(np.unique(np.asarray(truth))), seed=0)
            for method in ("leiden", "memetic")
        ]
        return [name, runs[0].n_communities, *(f"{run.seconds:.2f} s, {nmi(run.labels, truth):.3f}" for run in runs)]

    names = "lfr1000-mu30", "lfr1000-mu60", "lfr10000-mu30", "lfr10000-mu60", "lfr 100,000"
    return table(["network", "`n_communities`", "`leiden`", "the default"], map(row, names))
