import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import detect
from tests.helpers import all_partitions, labelled_graphs, naive_scores, small_graphs

OBJECTIVES = ["modularity", "modularity_density"]


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [0.5, 1, 3])
@given(small_graphs(8))
def test_it_finds_the_modularity_that_brute_force_does(resolution, graph):
    best = gpucd.evaluate(graph, all_partitions(len(graph)), resolution=resolution)["modularity"].max()
    found = detect(graph, objective="modularity", resolution=resolution, seed=0, patience=5)
    assert found.scores["modularity"] == pytest.approx(best, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("objective", [None, "modularity"])
@given(labelled_graphs())
def test_communities_are_connected_and_no_worse_than_the_warm_start(objective, case):
    graph, labels = case
    result = detect(graph, objective=objective, initial=labels, seed=0, population=2, generations=1)
    assert result.select("modularity").scores["modularity"] >= naive_scores(graph, labels)["modularity"] - 1e-9
    for index in range(len(result.front)):
        assert all(nx.is_connected(graph.subgraph(group)) for group in result.select(index).communities)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_warm_start_in_any_form_is_kept(objective, tmp_path):
    graph = nx.relabel_nodes(nx.gnm_random_graph(150, 400, seed=0), str)
    good = detect(graph, objective=objective, seed=0)
    good.write(tmp_path / "good.csv")
    brief = {"objective": objective, "seed": 1, "population": 2, "generations": 0}
    assert detect(graph, **brief).scores[objective] < good.scores[objective]
    for initial in good, good.front, good.labels, good.membership, good.communities, [tmp_path / "good.csv"]:
        assert detect(graph, initial=initial, **brief).communities == good.communities


@pytest.mark.slow
@pytest.mark.parametrize("objective", [None, "modularity"])
@given(st.sampled_from([1e-9, 0.1, 3, 1e9]), st.integers(0, 5))
def test_scaling_the_weights_changes_nothing(objective, scale, seed):
    matrix = nx.to_numpy_array(nx.les_miserables_graph())
    a, b = (detect(matrix * by, objective=objective, seed=seed, population=4, generations=2) for by in (1, scale))
    np.testing.assert_array_equal(a.labels, b.labels)


@pytest.mark.slow
@pytest.mark.parametrize("objective", [None, *OBJECTIVES])
@pytest.mark.parametrize("graph", [nx.cycle_graph(24), nx.complete_bipartite_graph(6, 6), nx.hypercube_graph(5)])
def test_exact_ties_end_in_a_stall(graph, objective):
    endless = {} if objective else {"patience": 12}  # by default the front has one generation
    assert detect(nx.to_numpy_array(graph) / 3, objective=objective, seed=0, **endless).stop_reason == "stalled"


@pytest.mark.parametrize("objective", [None, *OBJECTIVES])
def test_an_isolated_node_is_alone(objective):
    graph = nx.disjoint_union(nx.karate_club_graph(), nx.empty_graph(2))
    communities = detect(graph, objective=objective, initial=np.zeros(36, int), seed=0).communities
    assert {34} in communities
    assert {35} in communities


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("karate", 0.419790), ("dolphins", 0.528519), ("polbooks", 0.527237), ("football", 0.604570)]
)
def test_ten_seeds_of_ten_find_the_optimum(network, name, optimum):
    graph = network(name)
    assert {round(detect(graph, objective="modularity", seed=s).scores["modularity"], 6) for s in range(10)} == {
        optimum
    }


def test_the_best_density_of_karate(karate):
    assert round(detect(karate, objective="modularity_density", seed=0).scores["modularity_density"], 4) == 7.8451


def test_it_passes_modularity_s_resolution_limit():
    result = detect(nx.ring_of_cliques(30, 5), seed=0)
    assert sorted(map(len, result.communities)) == [5] * 30
    assert result.select("modularity").n_communities < 30
    assert result.front.scores["n_communities"][0] == 1 < 60 < result.front.scores["n_communities"][-1]


def test_weights_count():
    graph = nx.complete_graph(24)
    nx.set_edge_attributes(graph, {(u, v): 20 if u % 3 == v % 3 else 1 for u, v in graph.edges}, "weight")
    assert detect(graph, seed=0).labels.tolist() == [0, 1, 2] * 8


def test_confidence_where_all_weight_is_on_loops():
    assert detect([(0, 0, 0.5), (1, 1, 2.0)], seed=0).confidence.tolist() == [1, 1]
