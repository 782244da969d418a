"""How well the default method recovers known groups."""

from collections.abc import Iterator
from typing import Any

import igraph
import networkx as nx
import numpy as np

import gpucd
from benchmarks.harness import Bench, edges, network, reference, table
from gpucd.datasets import Dataset, girvan_newman, lfr
from gpucd.metrics import ami

SEEDS = 3


def _accuracy(bench: Bench, dataset: Dataset) -> list[float]:
    """The mean AMI of the pick, and of the front's best member."""
    runs = [bench.detect(dataset.graph, seed=seed) for seed in range(SEEDS)]
    pairs = [(ami(run.labels, dataset.truth), ami(run.front.labels, dataset.truth).max()) for run in runs]
    return np.mean(pairs, axis=0).tolist()


def reference_networks(bench: Bench) -> str:
    """AMI beside the peers' stored figures."""

    def rows() -> Iterator[list[Any]]:
        for kind in "real", "LFR":
            values = []
            for name, peers in reference("accuracy").items():
                if name.startswith("lfr") == (kind == "LFR"):
                    values.append([*_accuracy(bench, network(name)), *peers.values()])
                    yield [name, *values[-1]]
            yield [f"**mean, {kind}**", *(f"**{mean:.3f}**" for mean in np.mean(values, axis=0))]

    return table(["network", "gpucd", "best on its front", "Leiden", "Infomap", "rimpso"], rows())


def _blocks(count: int, size: int, inside: float, outside: float) -> Dataset:
    planted = nx.planted_partition_graph(count, size, inside / size, outside / (size * (count - 1)), seed=77)
    return Dataset(gpucd.Graph(planted), np.arange(count * size) // size)


def _ring(count: int, size: int) -> Dataset:
    return Dataset(gpucd.Graph(nx.ring_of_cliques(count, size)), np.arange(count * size) // size)


def other_graphs(bench: Bench) -> str:
    """AMI on generated graphs that had no part in choosing the rule that picks, with peers in the same run."""
    datasets = {
        "LFR, 3,000 nodes, degree 10, mixing 0.5": lfr(3000, 0.5, seed=77, mean_degree=10),
        "LFR, 3,000 nodes, degree 10, mixing 0.6": lfr(3000, 0.6, seed=77, mean_degree=10),
        "LFR, 2,000 nodes, groups of 100 to 400, mixing 0.5": lfr(2000, 0.5, seed=77, sizes=(100, 400)),
        "LFR, 500 nodes, degree 8, mixing 0.4": lfr(500, 0.4, seed=77, mean_degree=8, max_degree=25),
        "Girvan-Newman, mixing 0.48": girvan_newman(0.48, seed=77),
        "3 blocks of 400, degrees 8 in and 3 out": _blocks(3, 400, 8, 3),
        "8 blocks of 60, degrees 5 in and 3 out": _blocks(8, 60, 5, 3),
        "60 blocks of 12, degrees 6 in and 4 out": _blocks(60, 12, 6, 4),
        "ring of 300 six-cliques": _ring(300, 6),
        "ring of 50 triangles": _ring(50, 3),
    }

    def row(name: str) -> list[Any]:
        graph, truth = datasets[name]
        peer = igraph.Graph(graph.n_nodes, edges(graph).tolist())
        finders = (lambda: peer.community_leiden("modularity", n_iterations=-1)), peer.community_infomap
        peers = [ami([find().membership for _ in range(SEEDS)], truth).mean() for find in finders]
        return [name, *_accuracy(bench, datasets[name]), *peers]

    return table(["graph", "gpucd", "best on its front", "Leiden", "Infomap"], map(row, datasets))
