"""What node features add, and what they cost."""

import re
from typing import Any

import numpy as np
import scipy.sparse

from benchmarks import peers
from benchmarks.harness import Bench, apart, data_path, labelled, peak_megabytes, table, timed
from benchmarks.planted import planted
from gpucd.metrics import ami

_SEEDS = 3


def attributed(name: str) -> scipy.sparse.csr_array:
    """The features of one of the graphs that have some."""
    with np.load(data_path(f"attributed/{name}.npz")) as stored:
        parts = stored["x_data"], stored["x_indices"].astype(np.int32), stored["x_indptr"]
        return scipy.sparse.csr_array(parts, (int(stored["n"]), int(stored["x_columns"])))


def accuracy(bench: Bench) -> str:
    """AMI with the known groups, as means over the seeds."""

    def row(name: str) -> list[Any]:
        (graph, groups), features = labelled(name, "attributed"), attributed(name)
        truth = np.asarray(groups)
        shuffled = features[np.random.default_rng(0).permutation(graph.n_nodes)]
        alone, fused, misled = (
            [bench.detect(graph, seed=seed, features=given) for seed in range(_SEEDS)]
            for given in (None, features, shuffled)
        )
        found = [[*map(peers.leiden(graph), range(_SEEDS))]]
        found += [[result.labels for result in results] for results in (alone, fused, misled)]
        scores = [float(ami(np.array(labels)[:, truth >= 0], truth[truth >= 0]).mean()) for labels in found]
        return [name, *scores, f"{fused[0].parameters['feature_weight']:g}"]

    names = re.findall(r"(?m)^\w+", data_path("attributed/INDEX.tsv").read_text("utf-8"))[1:]
    rows = [row(name) for name in names]
    rows.append(["**mean**", *np.mean([row[1:5] for row in rows], axis=0).tolist(), ""])
    return table(["graph", "Leiden", "edges alone", "with features", "with them shuffled", "weight chosen"], rows)


def _cost(bench: Bench, n_nodes: int) -> list[Any]:
    graph, groups = planted(n_nodes, 500, 0.3, "constant", False, 0, degree=10)
    random, truth = np.random.default_rng(0), np.asarray(groups)
    features = 0.4 * random.standard_normal((truth.max() + 1, 128))[truth] + random.standard_normal((n_nodes, 128))
    alone = bench.detect(graph, seed=0)
    seconds, fused = timed(lambda: bench.detect(graph, seed=0, features=features))
    scores = [float(ami(result.labels, truth)) for result in (alone, fused)]
    return [f"{n_nodes:,}", f"{seconds:.1f}", f"{peak_megabytes():,.0f}", *scores]


def cost(bench: Bench) -> str:
    """Planted groups of 500 that the edges hardly show, with 128 noisy features. Each size has a process of its own."""
    rows = (apart(_cost, bench, n_nodes) for n_nodes in (25_000, 50_000, 100_000, 200_000))
    return table(["nodes", "seconds", "peak MB", "AMI, edges alone", "with features"], rows)
