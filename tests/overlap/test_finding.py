"""`Result.overlapping`, against planted groups and beside the other features."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import gpucd
from benchmarks.harness import index_of_labelled
from benchmarks.overlap import agreement, known
from gpucd import InputError, detect
from gpucd.datasets import lfr, overlapping
from gpucd.metrics import best_match_f1, onmi
from tests.helpers import labelled_graphs, weighted


@pytest.fixture(scope="module")
def planted():
    graph, truth = overlapping(1500, 0.2, overlap=0.3, seed=5)
    return detect(graph, seed=0), truth


def assert_sound(cover, n):
    assert cover.memberships.shape == (n, len(cover.ids))
    assert cover.memberships.sum(axis=1) == pytest.approx(np.ones(n))
    assert cover.memberships.data.min() > 0 and cover.counts.max() <= 8 and all(cover.communities)


def is_same(a, b):
    return a.memberships.shape == b.memberships.shape and not (a.memberships != b.memberships).nnz


def test_planted_groups_and_their_shared_nodes_are_found(planted):
    result, truth = planted
    cover = result.overlapping()
    assert_sound(cover, 1500)
    assert onmi(cover, truth) > 0.9 > onmi(result, truth)
    assert (cover.counts == truth.counts).mean() > 0.95


@pytest.mark.slow
def test_the_graphs_with_known_overlap(data):
    scores = {}
    for name, family in index_of_labelled("overlap").items():
        truth = known(name)
        scores[name] = family, agreement(detect(truth.graph, seed=0).overlapping().communities, truth)

    def of(test):
        return [score for family, score in scores.values() if test(family)]

    assert np.mean(of("lfr".__eq__)) > 0.9 and min(of("lfr".__eq__)) > 0.69
    assert np.mean(of("lfr".__ne__)) > 0.46 and np.mean(of("yeast".__eq__)) > 0.61


@pytest.mark.parametrize("mixing", [0.1, 0.3, 0.5])
def test_disjoint_groups_get_next_to_no_overlap(mixing):
    graph, truth = lfr(2000, mixing, seed=31)
    cover = detect(graph, seed=0).overlapping()
    assert (cover.counts > 1).mean() <= 0.01 and best_match_f1(cover, truth) > 0.98


def test_small_graphs_keep_their_groups(network, data):
    football = network("football")
    for (graph, truth), count in (gpucd.datasets.karate(), 2), ((football, data / "networks" / "football.truth"), 12):
        cover = detect(graph, seed=0).overlapping()
        assert cover.n_communities == count and best_match_f1(cover, truth) > 0.88


def test_a_strength_is_the_share_of_a_node_s_weight():
    graph = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(12))
    graph.add_weighted_edges_from(
        [*(("x", node, 1.5) for node in range(12)), *(("x", node, 1) for node in range(12, 24))]
    )
    cover = gpucd.Result.from_labels(graph, [0] * 12 + [1] * 12 + [0]).overlapping()
    assert cover.membership["x"] == pytest.approx({0: 0.6, 1: 0.4}, abs=1e-6)
    assert cover.counts.tolist() == [1] * 24 + [2]


def test_a_selected_partition_only_gains_members(planted, tmp_path):
    result, _ = planted
    chosen = result.select(n_communities=12)
    chosen.save(tmp_path / "chosen.npz")
    cover = chosen.overlapping()
    assert all(old <= new for old, new in zip(chosen.communities, cover.communities, strict=True))
    assert cover.counts.max() > 1
    assert is_same(gpucd.load(tmp_path / "chosen.npz", result.graph).overlapping(), cover)


def test_threads_and_saving_change_nothing(tmp_path):
    result = detect(overlapping(8000, 0.3, memberships=3)[0], seed=1)
    result.save(tmp_path / "result.npz")
    assert is_same(
        result.overlapping(threads=1), gpucd.load(tmp_path / "result.npz", result.graph).overlapping(threads=3)
    )


def test_backends_give_one_cover(backend):
    graph = weighted(nx.Graph(overlapping(90, 0.1, sizes=(15, 25), mean_degree=12)[0].to_scipy()))
    ours, theirs = (detect(graph, seed=0, population=4, backend=name).overlapping() for name in (backend, "cpu"))
    assert is_same(ours, theirs) and ours.counts.max() > 1


@pytest.mark.parametrize(
    "options",
    [
        {"method": "leiden"},
        {"n_communities": 9},
        {"min_size": 100},
        {"features": np.arange(1500.0)[:, None], "feature_weight": 0.1},
    ],
)
def test_a_scale_that_was_asked_for_is_kept(planted, options):
    result = detect(planted[0].graph, seed=0, **options)
    assert all(old <= new for old, new in zip(result.communities, result.overlapping().communities, strict=True))


def test_an_update_s_and_a_level_s_ids_are_kept():
    graph = nx.ring_of_cliques(12, 8)
    first = detect(graph, seed=0)
    graph.remove_nodes_from(range(8))
    for result in first.update(graph), first.hierarchy(4)[-1]:
        membership = result.overlapping().membership
        assert all(own in membership[node] for node, own in zip(result.nodes, result.ids, strict=True))


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"directed": True}, "undirected"), ({"max_size": 9}, "max_size"), ({"fixed": {0: 0, 33: 1}}, "fixed apart")],
)
def test_what_it_cannot_honour_is_refused(options, cause):
    result = detect(list(nx.karate_club_graph().edges), "leiden", seed=0, **options)
    with pytest.raises(InputError, match=cause):
        result.overlapping()


def test_it_needs_the_edges(planted, tmp_path):
    planted[0].save(tmp_path / "result.npz")
    with pytest.raises(InputError, match="needs the edges"):
        gpucd.load(tmp_path / "result.npz").overlapping()


@pytest.mark.parametrize(
    ("graph", "count"),
    [
        (nx.empty_graph(1), 1),
        (nx.empty_graph(5), 5),
        (nx.Graph([(0, 0), (1, 1)]), 2),
        (nx.complete_graph(40), 1),
        (nx.star_graph(3000), 1),
        (nx.disjoint_union_all([nx.complete_graph(3)] * 200 + [nx.empty_graph(7)]), 207),
    ],
)
def test_odd_graphs_get_their_components(graph, count):
    cover = detect(graph, seed=0).overlapping()
    assert (cover.n_communities, cover.counts.max(), len(cover.describe())) == (count, 1, count)


def test_heavy_tails_and_a_hub_hide_no_group(planted):
    result, truth = planted
    graph, random = nx.Graph(result.graph.to_scipy()), np.random.default_rng(0)
    graph.add_edges_from((1500, node) for node in range(1500))
    nx.set_edge_attributes(graph, {edge: 1e200 * random.lognormal(0, 2) for edge in graph.edges}, "weight")
    cover = detect(graph, seed=0).overlapping()
    assert_sound(cover, 1501)
    assert best_match_f1(cover, truth.communities) > 0.9


@given(labelled_graphs(20))
def test_any_partition_and_any_front_give_a_sound_cover(case):
    graph, labels = case
    given_one = gpucd.Result.from_labels(graph, labels)
    cover = given_one.overlapping()
    assert all(old <= new for old, new in zip(given_one.communities, cover.communities, strict=True))
    for one in cover, detect(graph, seed=0, population=4).overlapping():
        assert_sound(one, len(graph))


def test_the_generator_plants_what_it_is_asked_for():
    graph, truth = overlapping(4000, 0.3, overlap=0.25, memberships=3, sizes=(80, 120))
    sizes, (sources, targets) = truth.memberships.sign().sum(axis=0), graph.to_scipy().nonzero()
    is_inner = (truth.memberships[sources] * truth.memberships[targets]).sum(axis=1) > 0
    assert np.bincount(truth.counts).tolist() == [0, 3000, 0, 1000]
    assert sizes[:-1].min() >= 80 and sizes.max() <= 120
    assert (1 - is_inner.mean(), 2 * graph.n_edges / 4000) == pytest.approx((0.3, 19.5), rel=0.06)
    assert overlapping(4000, 0.3, overlap=0.25, memberships=3, sizes=(80, 120))[0].fingerprint == graph.fingerprint
    with pytest.raises(InputError, match="too few groups"):
        overlapping(30, 0.1, memberships=5, sizes=(30, 30))
