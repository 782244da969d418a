"""The search in sub-rounds, with the borders lowered so that tiny graphs cross them."""

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import detect
from gpucd.backends import open_backend
from gpucd.backends.levels import GainRule, Pace, Partition, integer_level
from gpucd.cli.speed import planted
from gpucd.metrics import nmi
from tests import first_calls
from tests.helpers import SEARCHES, assert_same_result, labelled_graphs, naive_scores, weighted

every_search = pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
on_the_host = pytest.mark.parametrize("name", ["numpy", "cpu"])


def with_wild_weights(graph):
    random = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: 10.0 ** random.integers(-9, 10) for edge in graph.edges}, "weight")
    return graph


HARD = {
    "ring": nx.cycle_graph(64),
    "hypercube": nx.hypercube_graph(6),
    "star": nx.star_graph(300),
    "complete bipartite": nx.complete_bipartite_graph(20, 20),
    "pairs": nx.Graph([(2 * i, 2 * i + 1) for i in range(40)]),
    "wild weights": with_wild_weights(nx.gnm_random_graph(120, 400, seed=0)),
    "wild weights and loops": with_wild_weights(nx.Graph([*nx.path_graph(50).edges, (3, 3), (60, 60)])),
}


def level_search(graph, name):
    graph = gpucd.Graph(graph)
    return open_backend(graph, name).level_search(integer_level(graph))


def all_connected(graph, result):
    members = (result.select(index) for index in range(len(result.front)))
    return all(nx.is_connected(graph.subgraph(group)) for member in members for group in member.communities)


@pytest.mark.slow
@every_search
@given(labelled_graphs(30), st.booleans(), st.integers(1, 5))
def test_backends_and_threads_agree_and_lose_nothing(low_borders, options, case, warm, threads):
    graph, labels = case
    options = options | {"seed": 1, "population": 3, "generations": 2, "initial": labels if warm else None}
    result = detect(graph, backend="cpu", threads=threads, **options)
    assert_same_result(result, detect(graph, backend="numpy", **options))
    assert all_connected(graph, result)
    start = naive_scores(graph, labels if warm else np.arange(len(graph)))["modularity"]
    assert result.front.scores["modularity"].max() >= start - 1e-9
    assert (np.diff([record["modularity"] for record in result.history]) >= -1e-12).all()


@pytest.mark.slow
@every_search
@pytest.mark.parametrize("name", HARD)
def test_ties_hubs_and_extreme_weights_end_well(low_borders, options, name):
    graph = HARD[name]
    endless = {"iterations": -1} if "method" in options else {"patience": 2, "population": 4}
    result = detect(graph, seed=0, threads=3, backend="cpu", **options, **endless)
    assert_same_result(result, detect(graph, seed=0, backend="numpy", **options, **endless))
    assert result.stop_reason == "stalled"
    assert all_connected(graph, result)
    theirs = nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0))
    assert nx.community.modularity(graph, result.select("modularity").communities) >= theirs - 0.02


@every_search
@pytest.mark.parametrize("scale", [1e-9, 0.1, 3, 1e9])
def test_scaling_the_weights_changes_nothing(low_borders, options, scale):
    matrix = nx.to_numpy_array(nx.les_miserables_graph())
    a, b = (detect(matrix * by, seed=2, population=4, generations=2, **options) for by in (1, scale))
    np.testing.assert_array_equal(a.front.labels, b.front.labels)


@on_the_host
@given(labelled_graphs(30))
def test_blocks_are_networkx_s_components_and_contract_to_its_sums(name, case):
    graph, labels = nx.Graph(nx.to_numpy_array(case[0], weight=None)), case[1]
    search = level_search(graph, name)
    blocks = search.components(search.base, labels)
    groups = (graph.subgraph(np.flatnonzero(labels == label)) for label in set(labels))
    parts = sorted((part for group in groups for part in nx.connected_components(group)), key=min)
    assert [set(np.flatnonzero(blocks.labels == block)) for block in range(blocks.number)] == parts

    level = search.contract(search.base, Partition(*blocks))
    assert level.masses.tolist() == [nx.volume(graph, part) for part in parts]
    for block, part in enumerate(parts):
        row = slice(level.starts[block], level.starts[block] + level.indptr[block + 1] - level.indptr[block])
        cuts = {other: nx.cut_size(graph, part, parts[other]) for other in range(len(parts)) if other != block}
        assert dict(zip(level.indices[row], level.weights[row], strict=True)) == {k: v for k, v in cuts.items() if v}


@on_the_host
@given(labelled_graphs(30), st.integers(0, 99))
def test_refined_blocks_are_connected_and_inside_their_communities(name, case, key):
    graph, labels = case[0], (case[1] % 3).astype(np.int32)
    search = level_search(graph, name)
    blocks = search.refine(search.base, GainRule(0.2 / max(1, search.base.masses.sum())), labels, Pace(key))
    for members in (np.flatnonzero(blocks.labels == block) for block in range(blocks.number)):
        assert len(set(labels[members])) == 1
        assert nx.is_connected(graph.subgraph(members))


@pytest.mark.parametrize("resolution", [0.3, 1, 5])
def test_leiden_is_as_good_as_igraph_s(network, resolution):
    graph = network("pgp")
    peer = igraph.Graph(graph.n_nodes, np.column_stack(graph.to_scipy().nonzero()).tolist()).simplify()
    theirs = [peer.community_leiden("modularity", resolution=resolution).membership for _ in range(5)]
    bar = gpucd.evaluate(graph, theirs, resolution=resolution)["modularity"].mean()
    once, long = (detect(graph, "leiden", resolution=resolution, seed=0, iterations=count) for count in (1, -1))
    assert bar - 0.002 < once.scores["modularity"] <= long.scores["modularity"]
    others = [detect(graph, "leiden", resolution=resolution, seed=seed, iterations=-1) for seed in (1, 2, 3)]
    assert np.mean([result.scores["modularity"] for result in (long, *others)]) > once.scores["modularity"]
    assert once.scores["modularity"] == pytest.approx(peer.modularity(once.labels.tolist(), resolution=resolution))
    assert (len(once.history), long.stop_reason) == (1, "stalled")


def test_the_cascade_keeps_the_planted_partition_and_time_buys_more():
    graph, truth = gpucd.datasets.lfr(4000, 0.5)
    result = detect(graph, seed=0)
    assert nmi(result.labels, truth) > 0.99
    assert (len(result.history), result.front.scores["n_communities"][0]) == (1, 1)
    assert len(detect(graph, seed=0, time_limit=600, callback=lambda record: record["generation"] == 4).history) == 4


@pytest.mark.slow
@every_search
@pytest.mark.parametrize("polls", [0, 3, 12, 40])
def test_a_first_generation_that_is_cut_short_is_usable(monkeypatch, options, polls):
    graph, asked = weighted(nx.from_scipy_sparse_array(planted(2500).to_scipy())), []

    def poll(stop):
        asked.append(None)
        stop.cut_short = len(asked) > polls
        return stop.cut_short

    monkeypatch.setattr("gpucd.runtime.stopping.Stop.poll", poll)
    monkeypatch.setattr("gpucd.runtime.stopping.Stop.reason", property(lambda stop: stop.cut_short and "time_limit"))
    result = detect(graph, seed=0, threads=1, **options)
    assert len(asked) <= polls + 30
    assert all_connected(graph, result)
    assert result.scores["modularity"] > (0.6 if polls > 3 else 0)


def test_a_first_generation_shows_progress(capsys):
    detect(planted(2500), seed=0, progress=True)
    assert "scale 7 of 24" in capsys.readouterr().err


@pytest.mark.parametrize("has_weights", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_margins_spare_visits_and_change_no_label(has_weights, seed):
    """`numpy` keeps no margins. On a dense graph most nodes are woken again and again, and stay."""
    graph = nx.planted_partition_graph(6, 100, 0.3, 0.12, seed=seed)
    graph = gpucd.Graph(weighted(graph) if has_weights else graph)
    found, visits = {}, {}
    for name in "numpy", "cpu":
        search = level_search(graph, name)
        rule = GainRule(1 / search.base.masses.sum())
        found[name], visits[name] = search.move(search.base, rule, None, Pace(seed, 100)).labels, search.visits
    np.testing.assert_array_equal(found["cpu"], found["numpy"])
    assert visits["cpu"] < visits["numpy"]


@pytest.mark.parametrize("options", [{}, {"directed": True}, {"max_size": 30}], ids=["plain", "terms", "limits"])
def test_threads_may_share_a_sub_round_s_thousands_of_movers(options):
    edges = first_calls.planted(30_000)
    one, two = (detect(edges, "leiden", seed=0, threads=threads, backend="cpu", **options) for threads in (1, 2))
    assert_same_result(one, two)
