"""Hierarchies and updates."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import gpucd
from benchmarks.harness import Bench, dataset, table

_NESTED = "as-22july06", "cora_full", "fb_amherst41", "astro-ph", "cond-mat-2005", "com-dblp"
_TUNED = "pgp", "as-22july06", "cora_full", "fb_amherst41", "astro-ph", "cond-mat-2005", "lfr 100,000", "com-dblp"
_OTHERS = "fashion10k_knn", "lfr 10,000", "dense social", "fashion70k_fuzzy"
_LIMIT, _STEPS, _CHURN, _RUNS = 10, 20, 0.005, 5


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    outcome = function(*arguments, **options)
    return time.perf_counter() - started, outcome


def against_graspologic(bench: Bench) -> str:
    """From the same list of triples to the list of records. Medians of five seeds."""
    import graspologic_native

    def row(name: str) -> list[Any]:
        graph = dataset(name).graph
        upper, names = scipy.sparse.triu(graph.to_scipy()).tocoo(), [f"entity {node}" for node in range(graph.n_nodes)]
        edges = [(names[u], names[v], w) for u, v, w in zip(upper.row, upper.col, upper.data.tolist(), strict=True)]
        graph = gpucd.Graph(edges)

        def run(function: Callable[..., Any], seed: int, **options: Any) -> tuple[float, float, int]:
            seconds, records = _timed(function, edges, max_cluster_size=_LIMIT, seed=seed, **options)
            top = {record.node: record.cluster for record in records if record.level == 0}
            sizes = np.bincount([record.cluster for record in records if record.is_final_cluster])
            return seconds, gpucd.evaluate(graph, top, "modularity")["modularity"].item(), int((sizes > _LIMIT).sum())

        run(gpucd.hierarchical_leiden, 0, backend=bench.backend)
        pairs = [
            (
                run(gpucd.hierarchical_leiden, seed, backend=bench.backend),
                run(graspologic_native.hierarchical_leiden, seed),
            )
            for seed in range(_RUNS)
        ]
        ours, theirs = np.median(pairs, axis=0)
        cells = ["{:.3f} s, {:.4f}, {:,.0f}".format(*one) for one in (ours, theirs)]
        return [name, f"{graph.n_edges:,}", *cells, f"**{theirs[0] / ours[0]:.1f}×**"]

    return table(["graph", "edges", "gpucd", "graspologic-native", "lead"], map(row, _NESTED))


def churned(graph: gpucd.Graph, random: np.random.Generator, share: float = _CHURN) -> gpucd.Graph:
    """Without a share of its edges, and with as many between random pairs. Weights are dropped."""
    upper = scipy.sparse.triu(graph.to_scipy()).tocoo()
    pairs, count = np.column_stack([upper.row, upper.col]), round(share * upper.nnz)
    pairs = np.concatenate([random.permutation(pairs)[count:], random.integers(0, graph.n_nodes, (count, 2))])
    keys = np.unique(pairs.min(axis=1) << 32 | pairs.max(axis=1))
    return gpucd.Graph.from_edges(np.column_stack([keys >> 32, keys & (2**32 - 1)]), n_nodes=graph.n_nodes)


def updates(bench: Bench) -> str:
    """Twenty in a row, from a run of `leiden`. Each graph is new to both the update and the new run."""

    def row(name: str) -> list[Any]:
        random = np.random.default_rng(0)
        graph = churned(dataset(name).graph, random, 0)
        result, moved, ratios = bench.detect(graph, "leiden", seed=0), [], []
        for step in range(_STEPS):
            graph = churned(graph, random)
            seconds, later = _timed(result.update, gpucd.Graph(graph), backend=bench.backend)
            anew, _ = _timed(bench.detect, gpucd.Graph(graph), "leiden", seed=step)
            moved.append((later.ids != result.ids).mean())
            ratios.append(seconds / anew)
            result = later
        usual = statistics.median(
            bench.detect(graph, "leiden", seed=seed).scores["modularity"] for seed in range(_RUNS)
        )
        shares = f"{statistics.mean(moved):.2%}", f"{max(moved):.2%}"
        title = name + " †" * (name in _TUNED)
        return [
            title,
            f"{graph.n_edges:,}",
            *shares,
            f"{result.scores['modularity'] - usual:+.4f}",
            f"{statistics.median(ratios):.2f}",
        ]

    titles = [
        "graph",
        "edges",
        "nodes that change id in a step",
        "at most",
        "last modularity, against a new run",
        "time, in new runs",
    ]
    return table(titles, map(row, (*_OTHERS, *_TUNED)))
