"""The objectives on request, those of a user, and searching or picking by them."""

import igraph
import infomap
import leidenalg
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given

import gpucd
from gpucd import InputError
from tests.helpers import AWKWARD, all_partitions, assert_same_result, labelled_graphs, small_graphs
from tests.kinds.cases import KINDS, case

ON_REQUEST = ["conductance", "normalized_cut", "surprise", "map_equation"]


def value(graph, labels, name):
    return gpucd.evaluate(graph, labels, name)[name][0]


def by_infomap(graph, labels=None):
    theirs = infomap.Infomap(two_level=True, silent=True, seed=1, no_infomap=labels is not None)
    theirs.add_links(list(graph.edges(data="weight", default=1)))
    given = {} if labels is None else {"initial_partition": {v: int(labels[v]) for v in graph if graph.degree(v)}}
    return theirs.run(**given).codelength


@given(labelled_graphs())
def test_cuts_equal_networkx_s(drawn):
    graph, labels = drawn
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))  # which its volume and its modularity count alike
    assume(len(set(labels)) > 1 and all(degree for _, degree in graph.degree))
    each = [nx.conductance(graph, np.flatnonzero(labels == label).tolist(), weight="weight") for label in set(labels)]
    assert value(graph, labels, "conductance") == pytest.approx(np.mean(each), abs=1e-9)
    side = labels == labels[0]
    expected = nx.normalized_cut_size(graph, np.flatnonzero(side).tolist(), weight="weight")
    assert value(graph, side.astype(int), "normalized_cut") == pytest.approx(expected, abs=1e-9)


@given(labelled_graphs())
def test_surprise_equals_leidenalg_s(drawn):
    graph, labels = drawn
    assume(graph.number_of_edges() and not nx.number_of_selfloops(graph))
    theirs = igraph.Graph(len(graph), list(graph.edges))
    weights = [float(weight) for *_, weight in graph.edges(data="weight")]
    partition = leidenalg.SurpriseVertexPartition(theirs, labels.tolist(), weights)
    assert value(graph, labels, "surprise") == pytest.approx(partition.quality(), rel=1e-7, abs=1e-7)


@given(labelled_graphs())
def test_the_map_equation_equals_infomap_s(drawn):
    graph, labels = drawn
    assume(graph.number_of_edges())
    assert value(graph, labels, "map_equation") == pytest.approx(by_infomap(graph, labels), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_they_have_the_same_bits_on_every_backend_and_for_any_labels(name, backend):
    labels = np.random.default_rng(0).integers(0, 4, (3, len(AWKWARD[name])))
    expected = gpucd.evaluate(AWKWARD[name], labels, ON_REQUEST, "numpy")
    assert np.isfinite(list(expected.values())).all()
    for renamed in labels, 10**9 - 7 * labels:
        np.testing.assert_equal(gpucd.evaluate(AWKWARD[name], renamed, ON_REQUEST, backend), expected)
    assert not set(ON_REQUEST) & set(gpucd.evaluate(AWKWARD[name], labels))


@given(small_graphs(7))
def test_a_long_search_finds_the_shortest_code_of_a_tiny_graph(graph):
    best = gpucd.evaluate(graph, all_partitions(len(graph)), "map_equation")["map_equation"].min()
    found = gpucd.detect(graph, objective="map_equation", seed=0, population=8, generations=6)
    assert found.scores["map_equation"] == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("name", ["football", "jazz", "email_urv", "power"])
def test_the_default_search_for_a_code_is_as_good_as_infomap(name, network):
    graph = network(name)
    found = [gpucd.detect(graph, objective="map_equation", seed=seed).scores["map_equation"] for seed in range(5)]
    assert np.median(found) < 1.003 * by_infomap(nx.from_scipy_sparse_array(graph.to_scipy()))


@pytest.mark.slow
def test_the_search_for_a_code_meets_the_other_features(backend, tmp_path):
    graph, options = nx.ring_of_cliques(12, 5), {"objective": "map_equation", "seed": 0}
    result = gpucd.detect(graph, backend=backend, generations=1, **options)
    assert_same_result(result, gpucd.detect(graph, backend="cpu", generations=1, **options))
    assert result.n_communities == 12
    assert "codelength" in repr(result)
    assert gpucd.detect(graph, backend=backend, n_communities=4, **options).n_communities == 4
    assert np.bincount(gpucd.detect(graph, backend=backend, max_size=3, **options).labels).max() <= 3
    result.save(tmp_path / "code.npz")
    loaded = gpucd.load(tmp_path / "code.npz", graph)
    assert loaded.communities in [level.communities for level in loaded.hierarchy()]
    graph.add_edges_from(nx.complete_graph(range(60, 65)).edges)
    updated = loaded.update(graph)
    assert (updated.n_communities, updated.front.objectives) == (13, {"map_equation": False})


@pytest.mark.parametrize("options", [{"directed": True}, {"method": "leiden"}, {"resolution": 2}])
def test_what_the_map_equation_cannot_do_is_refused(options):
    with pytest.raises(InputError, match="map_equation"):
        gpucd.detect(nx.DiGraph([(0, 1), (1, 0), (1, 2)]), objective="map_equation", **options)


@pytest.mark.parametrize("spread", [1, 7, -(10**11)])
def test_totals_equal_pandas_sums(spread, karate, backend):
    random = np.random.default_rng(0)
    labels, values = random.integers(0, 5, (3, 34)) * spread, random.normal(size=(34, 2)) * [1e-30, 1e30]
    values[0, 0] = 1e-10
    sums, plain = (gpucd.community_sums(karate, labels, one) for one in (backend, "numpy"))
    np.testing.assert_array_equal(sums.total(values), plain.total(values))
    np.testing.assert_array_equal(sums.total(np.ones(34, bool)), sums.size)
    for row, columns in enumerate(sums.labels):
        assert gpucd.metrics.ari(columns, labels[row]) == 1
        expected = pd.DataFrame(values).groupby(columns).sum()
        np.testing.assert_allclose(sums.total(values)[row, expected.index], expected, 1e-10)


def test_totals_match_values_by_name():
    graph = nx.Graph([("a", "b"), ("b", "c")])
    nx.set_node_attributes(graph, {"a": 1, "b": 10, "c": 100}, "age")
    sums, ages = gpucd.community_sums(graph, [0, 0, 1]), {"c": 100, "a": 1, "b": 10}
    for values in "age", ages, pd.Series(ages):
        assert sums.total(values).tolist() == [[11, 100]]
    for values, message in [({"a": 1, "b": 1}, "'c'"), ([1, np.nan, 1], "'b'"), ([1, 2], "shape"), ("size", "age")]:
        with pytest.raises(InputError, match=message):
            sums.total(values)


@pytest.mark.parametrize("kind", KINDS)
def test_the_sums_of_every_kind_give_its_surplus(kind, backend):
    made = case(kind, 9, 1)
    labels = np.random.default_rng(0).integers(0, 3, (2, made.graph.n_nodes))
    if made.graph.kind.coupling:
        made = case(kind, 9, 1, omega=0)  # the sums leave out the ties
    (surplus,) = gpucd.evaluate(
        made.graph, labels, lambda sums: (sums.internal_weight - sums.expected).sum(axis=1), backend
    ).values()
    modularity = gpucd.evaluate(made.graph, labels, "modularity")["modularity"]
    np.testing.assert_allclose(surplus / (2 * np.abs(made.matrices).sum()), modularity, atol=1e-9)


def three_communities(sums):
    return abs((sums.size > 0).sum(axis=1) - 3)


def test_the_default_method_and_select_pick_by_a_user_s_objective(karate, tmp_path):
    usual, picked = gpucd.detect(karate, seed=0), gpucd.detect(karate, objective=three_communities, seed=0)
    np.testing.assert_array_equal(picked.front.labels, usual.front.labels)
    assert picked.n_communities == usual.select(three_communities).n_communities == 3
    farthest = usual.select(gpucd.Objective("far", three_communities, maximize=True))
    assert farthest.index == len(usual.front) - 1
    codes = gpucd.evaluate(karate, usual.front.labels, "map_equation")["map_equation"]
    assert usual.select("map_equation").scores["map_equation"] == codes.min()
    picked.save(tmp_path / "picked.npz")
    assert gpucd.load(tmp_path / "picked.npz").scores["three_communities"] == 0
    with pytest.raises(InputError, match="needs the edges"):
        gpucd.load(tmp_path / "picked.npz").select("surprise")


@pytest.mark.parametrize("method", ["moga-net", "moead"])
def test_a_front_on_four_objectives_is_one(method, karate, backend):
    options = {"objectives": ["nra", "ratio_cut", "inter", three_communities], "population": 11, "generations": 3}
    result = gpucd.detect(karate, method, seed=0, backend=backend, **options)
    assert_same_result(result, gpucd.detect(karate, method, seed=0, backend="numpy", **options))
    assert len(result.front) > 2
    assert not gpucd.selection.ranks(gpucd.Evaluator(karate, options["objectives"]).costs(result.front.labels)).any()


def test_other_tools_partitions_become_a_result(tmp_path):
    graph = nx.les_miserables_graph()
    theirs = nx.community.louvain_communities(graph, seed=0)
    result = gpucd.Result.from_labels(graph, [[set(graph)], theirs, theirs[::-1]])
    assert len(result.front) == 2
    assert set(map(frozenset, result.communities)) == set(map(frozenset, theirs))
    assert result.scores["modularity"] == pytest.approx(nx.community.modularity(graph, theirs))
    result.save(tmp_path / "theirs.npz")
    result.write(tmp_path / "theirs.graphml")
    assert gpucd.load(tmp_path / "theirs.npz").to_frame().equals(result.to_frame())
    assert result.update(graph).communities == result.communities
    assert len(result.hierarchy()) > 0
    assert gpucd.plot.overview(result).axes
