"""What a new user is likely to call. `make ahead` lists the kernels that these need, and a wheel ships them."""

import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import gpucd
from gpucd.cli import main
from gpucd.explore.layout import layout
from gpucd.runtime import native
from gpucd.runtime.native import ahead


def planted(n, degree=10):
    random = np.random.default_rng(0)
    ends = random.integers(0, n, (n * degree // 2, 2))
    inside = random.random(len(ends)) < 0.7
    ends[inside, 1] = ends[inside, 0] // 50 * 50 + ends[inside, 1] % 50
    return np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)


def from_files(folder, edges):
    np.savetxt(folder / "numbers.txt", edges, "%d")
    np.savetxt(folder / "names.csv", edges, "n%d", ",")
    for name in "numbers.txt", "names.csv":
        command = ["detect", str(folder / name), "--seed", "0", "--quiet", "--out", str(folder / "out.csv")]
        assert main(command) == 0


def in_memory(graph):
    result = gpucd.detect(graph, seed=0)
    result.to_frame(), result.confidence, result.scales, repr(result)
    gpucd.detect(graph, "leiden", seed=0)
    for rows in 1, 8, 256:
        gpucd.evaluate(graph, np.tile(result.labels, (rows, 1)))
    gpucd.evaluate(graph, np.tile(result.labels.astype(np.int64), (8, 1)), "modularity")
    result.describe(), layout(result), result.overlapping()
    return result


def own_optimiser(graph):
    score, ops = gpucd.Evaluator(graph, ["modularity", "ratio_cut"]), gpucd.Operators(graph, seed=0)
    genes = ops.migrate(ops.breed(ops.random_genes(8), [[0, 1]] * 8))
    labels = ops.decode(genes)
    ops.encode(ops.combine(ops.improve(labels), labels))
    score(labels), score(labels[0]), score(labels[0].astype(np.int64))
    gpucd.evaluate(graph, labels, ["conductance", lambda sums: sums.total(np.ones(labels.shape[1])).max(axis=1)])


def call_all(sizes):
    random = np.random.default_rng(1)
    for graph in "karate", nx.les_miserables_graph(), nx.florentine_families_graph():
        result = in_memory(graph)
        result.hierarchy(), result.update(graph)
        for options in {"objective": "modularity"}, {"n_communities": 2}, {"max_size": 8}:
            gpucd.detect(graph, seed=0, generations=2, **options)
        gpucd.detect(graph, "leiden", objective="cpm", seed=0)
        gpucd.detect(graph, objective="map_equation", seed=0)
        own_optimiser(graph)
        for method in "moga-net", "moead", "mopio", "ne-net", "apmoea":
            gpucd.detect(graph, method, seed=0, generations=2)
    gpucd.hierarchical_leiden(list(nx.les_miserables_graph().edges(data="weight")), max_cluster_size=10)
    for method in "memetic", "leiden":
        gpucd.detect(nx.gnp_random_graph(200, 0.05, 0, directed=True), method, seed=0, directed=True)
        gpucd.detect(nx.davis_southern_women_graph(), method, seed=0, bipartite=True)
    signed = [np.corrcoef(np.random.default_rng(seed).random((90, 30))) for seed in range(12)]
    gpucd.detect(gpucd.Graph.from_layers(signed, coupling="ordinal", signed=True), seed=0)
    gpucd.detect(nx.davis_southern_women_graph(), seed=0, bipartite=True, n_communities=2)
    of_every_kind(200)
    for n in sizes:
        edges = planted(n)
        with tempfile.TemporaryDirectory() as folder:
            from_files(Path(folder), edges)
        own_optimiser(gpucd.Graph.from_edges(edges, n_nodes=n))
        for weights in None, *random.integers(1, [[5], [10**4]], (2, len(edges))), random.random(len(edges)):
            result = in_memory(gpucd.Graph.from_edges(edges, weights, n))
            result.update(gpucd.Graph.from_edges(edges[200:], None if weights is None else weights[200:], n))


def of_every_kind(n, kinds=({}, {"directed": True})):
    """Each kind of weight, with and without terms and limits. Direction stands for all the kinds that have terms."""
    edges, random = planted(n), np.random.default_rng(2)
    for weights in None, random.integers(1, 5, len(edges)), random.random(len(edges)):
        for kind in kinds:
            graph = gpucd.Graph.from_edges(edges, weights, n, **kind)
            for limits in {}, {"n_communities": 5}, {"max_size": 40}:
                gpucd.detect(graph, seed=0, **limits)
        for objective in ("modularity_density", "map_equation") if n < 1000 else ():
            gpucd.detect(gpucd.Graph.from_edges(edges, weights, n), objective=objective, seed=0, generations=2)


def call_on_large_graphs():
    """Their sums and labels have types of their own."""
    for n, degree in (300_000, 8), (1_100_000, 20):
        graph = gpucd.Graph.from_edges(planted(n, degree), n_nodes=n)
        labels = gpucd.detect(graph, seed=0).labels
        gpucd.evaluate(graph, np.tile(labels % 200, (8, 1)), "modularity")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    call_all([1000, 20_000, 70_000])
    of_every_kind(10_000)
    call_on_large_graphs()
    ahead.LIST.write_text("".join(f"{line}\n" for line in sorted(native.used)))
