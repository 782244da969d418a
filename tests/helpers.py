"""Independent references, and graphs to try things on."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import gpucd

QUICK = {"population": 6, "generations": 3}
SEARCHES = {"front": {}, "modularity": {"objective": "modularity"}, "leiden": {"method": "leiden"}}


def naive_scores(graph, labels, resolution=1.0, density_lambda=0.5, r=2.0, alpha=1.0):
    """Every objective of a NetworkX graph, by loops written from the formulas."""
    label = dict(zip(graph, np.asarray(labels).tolist(), strict=True))
    inside, outside = defaultdict(float), defaultdict(float)
    for u, v, weight in graph.edges(data="weight", default=1):
        for end in u, v:
            (inside if label[u] == label[v] else outside)[end] += weight
    groups = defaultdict(list)
    for node in graph:
        groups[label[node]].append(node)
    degree = {node: inside[node] + outside[node] for node in graph}
    two_m = math.fsum(degree.values())
    sums = defaultdict(float)
    for members in groups.values():
        n = len(members)
        internal, cut = (math.fsum(side[node] for node in members) for side in (inside, outside))
        s = (internal / 2 - cut) / (2 * (internal / 2 + cut)) if internal + cut else 0
        entropy = n if s == 0 else -n * s * math.log(s) if s > 0 else n * (1 + s * math.log(-s))
        sums["covered"] += internal / two_m if two_m else 0
        sums["inter"] += ((internal + cut) / two_m) ** 2 if two_m else 0
        sums["modularity_density"] += (2 * density_lambda * internal - 2 * (1 - density_lambda) * cut) / n
        sums["nra"] -= internal / n
        sums["ratio_cut"] += cut / n
        sums["community_score"] += internal * sum((inside[node] / n) ** r for node in members) / n
        sums["partition_entropy"] += entropy / len(groups)
    covered = sums.pop("covered")
    return dict(sums) | {
        "modularity": covered - resolution * sums["inter"],
        "intra": 1 - covered,
        "kkm": 2 * (len(graph) - len(groups)) + sums["nra"],
        "community_fitness": sum(inside[node] / degree[node] ** alpha for node in graph if degree[node]),
        "n_communities": len(groups),
    }


def weighted(graph, scale=1.0, seed=0):
    random, graph = np.random.default_rng(seed), graph.copy()
    for u, v in graph.edges:
        graph[u][v]["weight"] = scale * random.uniform(0.2, 3)
    return graph


def with_loops_and_lone_ends(scale=None):
    graph = nx.empty_graph(42)
    graph.add_edges_from((u + 1, v + 1) for u, v in nx.gnm_random_graph(40, 110, seed=1).edges)
    graph.add_edges_from([(3, 3), (17, 17)])
    return graph if scale is None else weighted(graph, scale)


AWKWARD = {
    "one node": nx.empty_graph(1),
    "no edges": nx.empty_graph(5),
    "one edge": nx.path_graph(2),
    "only loops": nx.Graph([(0, 0), (1, 1)]),
    "disconnected": nx.disjoint_union_all([nx.cycle_graph(4), nx.empty_graph(2), nx.path_graph(3)]),
    "star": nx.star_graph(70),
    "clique": nx.complete_graph(7),
    "self-loops": with_loops_and_lone_ends(),
    "weights": with_loops_and_lone_ends(1.0),
    "string names": nx.florentine_families_graph(),
}


@st.composite
def small_graphs(draw, most=12):
    n = draw(st.integers(1, most))
    graph, node = nx.empty_graph(n), st.integers(0, n - 1)
    weight = draw(st.sampled_from([st.just(1), st.integers(1, 5), st.floats(0.01, 100)]))
    graph.add_weighted_edges_from(draw(st.lists(st.tuples(node, node, weight), max_size=3 * n)))
    return graph


@st.composite
def labelled_graphs(draw, most=12):
    graph = draw(small_graphs(most))
    n = len(graph)
    return graph, np.array(draw(st.lists(st.integers(0, n - 1), min_size=n, max_size=n)))


def all_partitions(n):
    rows = [[0]]
    for _ in range(n - 1):
        rows = [[*row, label] for row in rows for label in range(max(row) + 2)]
    return np.array(rows)


def edge_set(graph: gpucd.Graph):
    """{ends as text: weight}"""
    entries, names = graph.to_scipy().tocoo(), [str(node) for node in graph.nodes]
    return {frozenset((names[u], names[v])): w for u, v, w in zip(entries.row, entries.col, entries.data, strict=True)}


def assert_same_result(a, b):
    np.testing.assert_array_equal(a.front.labels, b.front.labels)
    np.testing.assert_equal(a.front.scores, b.front.scores)
    assert (a.index, a.history) == (b.index, b.history)
