"""Graphs on which a search once went wrong, each as a kind."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from benchmarks import peers
from gpucd import detect
from gpucd.metrics import nmi
from tests.helpers import SEARCHES, labelled_graphs, naive_scores, small_graphs

both_methods = pytest.mark.parametrize("method", ["leiden", "memetic"])


def simple(pairs, n):
    pairs = np.unique(np.sort(pairs), axis=0)
    return gpucd.Graph.from_edges(pairs[pairs[:, 0] < pairs[:, 1]], n_nodes=n)


def planted(n, size, isolated=0):
    """Ten edges a node, of which eight stay in its group."""
    random, sources = np.random.default_rng(0), np.arange(10 * n) // 10
    fellows, strangers = sources // size * size + random.integers(0, size, 10 * n), random.integers(0, n, 10 * n)
    return simple(np.column_stack([sources, np.where(random.random(10 * n) < 0.8, fellows, strangers)]), n + isolated)


def best(result):
    return result.front.scores["modularity"].max()


@pytest.mark.slow
@both_methods
@pytest.mark.parametrize(("count", "isolated"), [(10, 20), (2, 0), (5, 3000)])
def test_fewer_communities_than_groups_are_unions_of_as_many_groups_each(method, count, isolated):
    graph = planted(20_000, 200, isolated)
    even = gpucd.evaluate(graph, np.arange(graph.n_nodes) // 200 % count)["modularity"][0]
    assert best(detect(graph, method, n_communities=count, seed=0)) >= even - 1e-4


@both_methods
def test_a_thousand_isolated_nodes_do_not_hide_four_cliques(method):
    graph = nx.disjoint_union(nx.ring_of_cliques(4, 10), nx.empty_graph(1000))
    assert nmi(detect(graph, method, n_communities=4, seed=0).labels[:40], np.arange(40) // 10) == 1


@pytest.mark.parametrize("options", [{"method": "leiden"}, {"method": "leiden", "iterations": -1}, {}])
@pytest.mark.parametrize("n", [260, 800])
def test_a_complete_graph_is_one_community(options, n):
    assert detect(np.ones((n, n)) - np.eye(n), seed=0, **options).n_communities == 1


@pytest.mark.parametrize(("graph", "resolution"), [(nx.lollipop_graph(400, 600), 1), (nx.barbell_graph(400, 0), 1.99)])
def test_a_clique_that_barely_gains_stays_whole(graph, resolution):
    assert len(set(detect(graph, "leiden", resolution=resolution, seed=0).labels[:399])) == 1


@pytest.mark.parametrize("options", [{"objective": "modularity"}, {"method": "leiden"}])
@pytest.mark.parametrize(("size", "least", "pooled"), [(2, 5, 6), (3, 10, 12)])
def test_tiny_components_are_pooled_no_more_than_they_must_be(options, size, least, pooled):
    result = detect(nx.disjoint_union_all([nx.complete_graph(size)] * 300), min_size=least, seed=0, **options)
    assert set(np.bincount(result.labels)) == {pooled}


@pytest.mark.parametrize("n", [1000, 8000])
@pytest.mark.parametrize("seed", range(6))
def test_after_endless_iterations_no_node_can_gain(n, seed):
    graph = gpucd.Graph(nx.barabasi_albert_graph(n, 3, seed=seed))
    labels, matrix = detect(graph, "leiden", iterations=-1, seed=seed).labels, graph.to_scipy()
    members, degree = np.eye(labels.max() + 2)[labels], matrix.sum(axis=1)
    worth = matrix @ members - degree[:, None] * (degree @ members - degree[:, None] * members) / degree.sum()
    assert (worth.max(axis=1) <= worth[np.arange(n), labels] + 1e-9).all()


@pytest.mark.slow
@both_methods
def test_a_random_graph_gets_igraph_s_modularity(method):
    graph = simple(np.random.default_rng(0).integers(0, 20_000, (100_000, 2)), 20_000)
    theirs = gpucd.evaluate(graph, np.array([peers.leiden(graph)(seed) for seed in range(4)]))["modularity"].mean()
    assert np.mean([best(detect(graph, method, seed=seed)) for seed in range(4)]) >= theirs


@given(labelled_graphs(30), st.floats(0, 4), st.sampled_from([1, -1]), st.booleans())
def test_leiden_is_no_worse_than_one_community_for_each_component(low_borders, case, resolution, iterations, is_warm):
    graph, options = case[0], {"resolution": resolution, "iterations": iterations}
    parts = {node: number for number, part in enumerate(nx.connected_components(graph)) for node in part}
    floor = naive_scores(graph, np.array([parts[node] for node in graph]), resolution)["modularity"]
    result = detect(graph, "leiden", initial=case[1] if is_warm else None, seed=0, **options)
    assert result.scores["modularity"] >= floor - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [*SEARCHES.values(), {"max_size": 3}, {"method": "leiden", "n_communities": 2}, {"n_communities": 2}]
)
@given(small_graphs(30), st.lists(st.floats(-1, 30).filter(lambda x: x % 1), min_size=1, max_size=9))
def test_isolated_nodes_change_no_answer_s_quality(low_borders, options, graph, places):
    graph = nx.Graph(graph.subgraph(node for node, degree in graph.degree if degree))
    graph.add_edge(40, 41)
    plain, padded = nx.Graph(), nx.Graph()
    for copy, nodes in (plain, graph), (padded, {*graph, *places}):
        copy.add_nodes_from(sorted(nodes))
        copy.add_edges_from(graph.edges(data=True))
    a, b = (detect(one, seed=0, population=3, **options) for one in (plain, padded))
    assert b.scores["modularity"] == pytest.approx(a.scores["modularity"], abs=1e-12)
    assert best(b) == pytest.approx(best(a), abs=1e-12)
