"""What does not depend on the seed, what is said where it does, and the consensus of several runs."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

import gpucd
from benchmarks.harness import labelled
from gpucd import InputError, detect
from gpucd.cli import main
from gpucd.metrics import ami
from tests.helpers import assert_same_result


@pytest.mark.slow
def test_the_karate_club_is_significant_whatever_the_seed():
    assert all(detect(nx.karate_club_graph(), seed=seed).significant for seed in range(20))


def test_level_scales_are_named(data):
    results = [detect(labelled("zhengmix8_fuzzy", "labelled-more").graph, seed=seed) for seed in range(4)]
    silent = [one for one in results if "close call" not in str(one)]
    assert len({one.n_communities for one in silent}) <= 1
    assert not detect(nx.ring_of_cliques(12, 8), seed=0).remarks


@pytest.mark.parametrize("dimensions", [2, 5, 30])
def test_a_smooth_cloud_comes_with_a_warning(dimensions, caplog):
    nearest = kneighbors_graph(np.random.default_rng(0).normal(size=(2000, dimensions)), 15)
    assert "smooth cloud" in str(detect((nearest + nearest.T) > 0, seed=0).remarks)
    assert "smooth cloud" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"n_nodes": 3000, "mixing": 0.65, "sizes": (10, 200)}, 0.9),
        ({"n_nodes": 5000, "mixing": 0.5, "mean_degree": 10}, 0.96),
    ],
)
def test_faint_groups_are_found_on_every_seed(options, least):
    graph, truth = gpucd.datasets.lfr(**options, seed=3)
    assert min(ami(detect(graph, seed=seed).labels, truth) for seed in range(4)) > least


def test_two_equal_layers_give_the_scale_of_one(data):
    graph = labelled("jurkat_293t_knn", "labelled-more").graph
    once, twice = (detect(one, seed=0) for one in (graph, gpucd.Graph.from_layers([graph, graph])))
    assert adjusted_rand_score(once.labels, twice.labels) > 0.99
    with pytest.raises(InputError, match="from_layers"):
        detect([graph, graph])


def test_small_groups_stay_apart_in_every_kind_of_graph():
    truth, arcs = np.arange(1500) // 15, nx.planted_partition_graph(100, 15, 0.5, 0.001, seed=1, directed=True)
    matrix = nx.to_scipy_sparse_array(arcs, range(1500))
    layers = gpucd.Graph.from_layers([matrix + matrix.T] * 2, coupling="ordinal")
    for graph in gpucd.Graph(matrix, directed=True), gpucd.Graph(matrix, bipartite=True), layers:
        found, groups = detect(graph, seed=0), np.resize(truth, graph.n_nodes)
        assert adjusted_rand_score(found.labels, groups) > 0.99
        assert adjusted_rand_score(found.select("modularity").labels, groups) < 0.95


def cliques_and_noise():
    graph = nx.disjoint_union(nx.ring_of_cliques(6, 12), nx.gnm_random_graph(200, 700, seed=0))
    graph.add_edge(0, 100)
    return graph


def test_stability_tells_real_groups_from_noise(tmp_path):
    found = detect(cliques_and_noise(), objective="modularity", seed=0, runs=6, generations=1)
    is_clique = np.array([max(members) < 72 for members in found.communities])
    assert (found.stability[is_clique] > 0.95).tolist() == [True] * 6
    assert found.stability[~is_clique].max() < 0.8
    assert found.describe()["stability"].sort_index().tolist() == found.stability.tolist()
    assert found.scores["modularity"] == pytest.approx(nx.community.modularity(cliques_and_noise(), found.communities))
    found.save(tmp_path / "result.npz")
    assert gpucd.load(tmp_path / "result.npz").stability.tolist() == found.stability.tolist()
    assert detect("karate").stability is None


@pytest.mark.slow
def test_a_consensus_is_steadier_than_a_run(network):
    def agreement(**options):
        rows = [detect(network("email_urv"), "leiden", seed=seed, **options).labels for seed in range(5)]
        return np.mean([adjusted_rand_score(*pair) for pair in itertools.combinations(rows, 2)])

    assert agreement(runs=15) > agreement() + 0.05


def test_a_consensus_is_seeded_and_keeps_limits(karate, backend):
    assert_same_result(detect(karate, seed=4, runs=3, backend=backend), detect(karate, seed=4, runs=3))
    assert np.bincount(detect(cliques_and_noise(), "leiden", seed=0, runs=4, max_size=20).labels).max() <= 20


def test_a_consensus_can_be_nested_updated_and_asked_for_by_the_command(karate, capsys, tmp_path):
    found = detect(karate, seed=0, runs=3)
    assert found.hierarchy().result.labels.tolist() == found.update(karate).labels.tolist() == found.labels.tolist()
    assert main(["detect", "karate", "--runs", "3", "--json"]) == 0
    assert "a consensus of 3 runs" in json.loads(capsys.readouterr().out)["remarks"][-1]
    for wrong in {"runs": 0}, {"runs": 2, "checkpoint": tmp_path / "run.npz"}:
        with pytest.raises(InputError, match="runs"):
            detect(karate, **wrong)
