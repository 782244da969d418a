"""How well `Result.overlapping` recovers groups that overlap, and what it costs."""

import collections
import csv
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

import gpucd
from benchmarks.harness import Bench, data_path, dataset, edges, index_of_labelled, medians, table
from gpucd.metrics import onmi

_SEEDS = 3
_SMALLEST = 3  # nodes in a group that counts
_PEERS = {"infomap": "Infomap", "lfm": "LFM", "oslom_fast": "OSLOM", "clusterone": "ClusterONE"}
_FAMILIES = {"lfr": "LFR", "yeast": "protein complexes of yeast"}


def known(name: str) -> gpucd.Cover:
    """A graph's groups."""
    with np.load(data_path(f"overlap/{name}.npz")) as stored:
        n, (nodes, groups) = int(stored["n"]), stored["members"].T
        graph = gpucd.Graph.from_edges(stored["edges"], stored.get("weights"), n)
    return gpucd.Cover.from_groups(
        graph, scipy.sparse.csr_array((np.ones(len(nodes)), (nodes, groups)), (n, groups.max() + 1))
    )


def _distinct(groups: list[set[Any]]) -> list[frozenset[Any]]:
    return list(dict.fromkeys(frozenset(group) for group in groups if len(group) >= _SMALLEST))


def agreement(found: list[set[Any]], truth: gpucd.Cover) -> float:
    """On the nodes that have a known group, and without tiny or repeated groups."""
    wanted = _distinct(truth.communities)
    nodes = set().union(*wanted)
    return onmi(_distinct([group & nodes for group in found]), wanted)


def accuracy(bench: Bench) -> str:
    """Means by family. The peers' figures come with the data, from one run at their defaults."""
    with open(data_path("overlap/PEERS.tsv"), encoding="utf-8") as file:
        theirs = {(row["graph"], row["peer"]): float(row["ONMI"]) for row in csv.DictReader(file, delimiter="\t")}
    families = collections.defaultdict[str, list[list[float]]](list)
    for name, family in index_of_labelled("overlap").items():
        truth = known(name)
        assert truth.graph is not None
        results = [bench.detect(truth.graph, seed=seed) for seed in range(_SEEDS)]
        ours = [[agreement(one.communities, truth) for one in (result.overlapping(), result)] for result in results]
        row = [*np.mean(ours, axis=0), *(theirs.get((name, peer), np.nan) for peer in _PEERS)]
        for title in [_FAMILIES.get(family, "circles, colleges and venues"), *["all real graphs"] * (family != "lfr")]:
            families[title].append(row)

    def rows() -> Iterator[list[Any]]:
        for title in sorted(families, key=lambda title: (title != "LFR", title.startswith("all"))):
            values = np.array(families[title])
            cells = ["" if np.isnan(mean) else mean for mean in values.mean(axis=0).tolist()]
            yield [title, len(values), cells[0], float(values[:, 0].min()), *cells[1:]]

    return table(["graphs", "number", "`overlapping()`", "its least", "the pick", *_PEERS.values()], rows())


def _with_hubs(n_nodes: int) -> gpucd.Graph:
    """Three nodes are each joined to a third of the others."""
    pairs, others = edges(gpucd.datasets.overlapping(n_nodes, 0.3)[0]), np.arange(n_nodes)
    return gpucd.Graph.from_edges(np.concatenate([pairs, np.column_stack([others, n_nodes + others % 3])]))


def cost(bench: Bench) -> str:
    """Medians of three, beside the default search."""

    def row(name: str, graph: gpucd.Graph) -> list[Any]:
        result = bench.detect(graph, seed=0)
        several = (result.overlapping().counts > 1).mean()
        search, more = medians(3, lambda: bench.detect(gpucd.Graph(graph), seed=0), result.overlapping)
        return [
            name,
            f"{graph.n_edges:,}",
            f"{several:.1%}",
            f"{more / search:.2f}",
            f"{1e6 * more / graph.n_edges:.2f}",
        ]

    graphs = {name: dataset(name).graph for name in ("lfr 100,000", "com-dblp", "dense social")}
    for n in 30_000, 120_000, 480_000:
        graphs[f"planted {n:,}, with hubs"] = _with_hubs(n)
    titles = ["graph", "edges", "nodes in several", "time, in default searches", "µs an edge"]
    return table(titles, (row(*one) for one in graphs.items()))
