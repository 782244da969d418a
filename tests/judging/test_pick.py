"""The pick, the other scales, confidence and significance."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from sklearn.neighbors import kneighbors_graph

import gpucd
from benchmarks.planted import WEIGHTS, planted
from gpucd import InputError, detect
from gpucd.backends import open_backend
from gpucd.backends.levels import integer_level
from gpucd.cli import main
from gpucd.judging import support
from gpucd.judging.rewiring import rewired
from gpucd.metrics import ami
from tests.helpers import assert_same_result, small_graphs, weighted


@pytest.fixture(scope="module")
def result():
    return detect(gpucd.datasets.les_miserables().graph, seed=0)


def best_scale(result, truth):
    return max(ami(scale.labels, truth) for scale in result.scales)


@pytest.mark.parametrize(("n", "blocks", "low", "lift"), [(90, 3, 0.5, 0.25), (240, 6, 0.5, 0.2), (100, 2, 5, 0.5)])
@pytest.mark.parametrize("seed", range(2))
def test_faint_blocks_in_a_complete_graph(n, blocks, low, lift, seed):
    truth = np.arange(n) * blocks // n
    upper = np.triu(np.random.default_rng(seed).uniform(low, low + 0.5, (n, n)) + lift * (truth[:, None] == truth), 1)
    found = detect(upper + upper.T, seed=seed)
    assert (found.labels.tolist(), found.significant) == (truth.tolist(), True)


@pytest.mark.parametrize(("n", "blobs", "spread"), [(1500, 3, 1), (6000, 3, 1), (3000, 3, 2), (4000, 5, 1.5)])
def test_blobs_in_the_plane_are_among_the_scales(n, blobs, spread):
    centres = [(0, 0), (14, 0), (7, 12), (21, 12), (28, 0)][:blobs]
    points, truth = make_blobs(n, centers=centres, cluster_std=spread, random_state=0)
    assert best_scale(detect(kneighbors_graph(points, 15), seed=0), truth) > 0.97


@pytest.mark.parametrize(("count", "size"), [(50, 3), (200, 3), (100, 4), (8000, 3)])
def test_a_ring_s_cliques_are_among_the_scales(count, size):
    assert best_scale(detect(nx.ring_of_cliques(count, size), seed=0), np.arange(count * size) // size) > 0.999


@pytest.mark.parametrize("heavy", [30, 1000, 1e6])
@pytest.mark.parametrize("edge", [(0, 1), (2, 3), (1, 5)])
def test_one_heavy_edge_gives_no_negative_modularity(edge, heavy):
    graph = nx.ring_of_cliques(5, 5)
    graph.edges[edge]["weight"] = heavy
    assert all(detect(graph, seed=seed).scores["modularity"] >= 0 for seed in range(3))


@pytest.mark.slow
@pytest.mark.parametrize("follow", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_any_kind_of_weights_leaves_planted_groups_whole(weights, follow):
    graph, truth = planted(2000, 200, 0.8, weights, follow, seed=7)
    found = detect(graph, seed=0)
    assert (ami(found.labels, truth) > 0.98, found.n_communities, found.significant) == (True, 10, True)
    theirs = nx.from_scipy_sparse_array(graph.to_scipy())
    assert found.scores["modularity"] == pytest.approx(nx.community.modularity(theirs, found.communities))
    assert found.front.scores["modularity"].max() > detect(graph, "leiden", seed=0).scores["modularity"] - 0.002


def test_groups_that_only_the_weights_show_are_found():
    graph, truth = planted(1000, 250, 0.1, "Pareto, α = 2", True, seed=7, degree=60)
    assert ami(detect(graph, seed=0).labels, truth) > 0.85


def test_heavy_weights_give_one_answer_on_every_backend_and_after_a_pause(backend, tmp_path):
    graph = planted(200, 40, 0.7, "log-normal, σ = 2", False, seed=7).graph
    options = {"seed": 0, "generations": 2, "checkpoint": tmp_path / "run.npz"}
    detect(graph, callback=lambda _: True, **options)
    assert_same_result(detect(graph, backend=backend, **options), detect(graph, seed=0, generations=2))


def test_groups_that_are_almost_apart_are_not_cut_into_patches():
    points, truth = make_blobs(3000, 6, centers=8 * np.eye(6)[:3], cluster_std=1.7, random_state=0)
    assert ami(detect(kneighbors_graph(points, 15), seed=0).labels, truth) > 0.9


@pytest.mark.slow
@given(small_graphs(16))
def test_scales_are_distinct_and_confidence_is_a_chance(graph):
    found = detect(graph, seed=0, population=6)
    assert found.scores["modularity"] >= -1e-9
    assert 1 <= len(found.scales) <= 4
    assert found.scales[0].index == found.index == found.select(-1).scales[0].index
    for number, scale in enumerate(found.scales):
        assert all(adjusted_rand_score(scale.labels, other.labels) < 0.9 for other in found.scales[:number])
        assert ((scale.confidence >= 0) & (scale.confidence <= 1)).all()


def test_the_excess_of_triangles_is_about_one_only_without_inner_structure():
    def excess(graph):
        return support.excess_of_triangles(open_backend(gpucd.Graph(graph), "cpu"), np.zeros(len(graph), np.int32))

    assert excess(nx.complete_graph(9)) == pytest.approx(1)
    assert excess(nx.gnp_random_graph(300, 0.2, seed=0)) == pytest.approx(1, abs=0.05)
    lattice = nx.watts_strogatz_graph(200, 10, 0)
    assert excess(lattice) == pytest.approx(nx.transitivity(lattice) / nx.density(lattice), rel=0.05)


def as_dense(level):
    matrix, rows = np.zeros((level.n, level.n), np.int64), np.repeat(np.arange(level.n), np.diff(level.indptr))
    matrix[rows, level.indices] = 1 if level.weights is None else level.weights
    return matrix


@given(small_graphs(20))
def test_rewiring_keeps_degrees_and_weights(graph):
    before = integer_level(gpucd.Graph(graph))
    after = rewired(before, 5)
    a, b = map(as_dense, (before, after))
    assert ((a > 0).sum(axis=1) == (b > 0).sum(axis=1)).all()
    assert sorted(a.ravel()) == sorted(b.ravel())
    assert (b == b.T).all()
    assert not b.diagonal().any()
    assert (before.masses - a.sum(axis=1) == after.masses - b.sum(axis=1)).all()


def test_rewiring_leaves_no_more_edges_than_chance_would():
    before = integer_level(gpucd.Graph(nx.ring_of_cliques(50, 10)))
    assert (as_dense(before) * as_dense(rewired(before, 5))).sum() < 0.05 * before.entries


def with_hubs(n, seed):
    return nx.expected_degree_graph(2.5 * (np.arange(1, n + 1) / n) ** -0.6, seed=seed, selfloops=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda seed: nx.gnm_random_graph(300, 400 + 100 * seed, seed=seed),
        lambda seed: with_hubs(400, seed),
        lambda seed: nx.barabasi_albert_graph(300, 2 + seed % 3, seed=seed),
        lambda seed: weighted(nx.gnp_random_graph(60, 0.1 + 0.045 * seed, seed=seed), seed=seed),
    ],
)
def test_random_graphs_are_not_significant(make, caplog):
    verdicts = [detect(make(seed), seed=seed, generations=1).significant for seed in range(20)]
    assert verdicts.count(False) >= 19
    assert caplog.text.count("no better than a random graph") == verdicts.count(False)


def test_a_large_random_graph_is_not_significant():
    found = detect(with_hubs(9000, 0), seed=0)
    assert (found.significant, found.select(3).significant, found.n_edges > 20_000) == (False, False, True)
    assert "no better than chance" in str(found)


@pytest.mark.parametrize("name", ["karate", "dolphins", "polbooks", "fb50", "citeseer", "lfr1000-mu70"])
def test_real_structure_is_significant(network, name, caplog):
    assert detect(network(name), seed=0).significant is True
    assert "random graph" not in caplog.text


def test_what_was_not_tested_says_so(karate):
    assert detect(karate, "leiden").significant is detect(karate, time_limit=0).significant is None


def test_confidence_tells_rightly_placed_nodes():
    areas = []
    for seed in range(6):
        graph, truth = gpucd.datasets.lfr(1000, 0.7, seed=seed + 20)
        found = detect(graph, seed=0)
        majority = pd.crosstab(found.labels, truth).to_numpy().argmax(axis=1)
        areas.append(roc_auc_score(majority[found.labels] == truth, found.confidence))
    assert np.mean(areas) > 0.85


def test_a_node_between_two_cliques_is_the_least_sure():
    graph = nx.disjoint_union_all([nx.complete_graph(8), nx.complete_graph(8), nx.empty_graph(2)])
    graph.add_edges_from((16, other) for other in (0, 1, 8, 9))
    confidence = detect(graph, "leiden", seed=0).confidence
    assert confidence[16] == pytest.approx(0.5, abs=0.05)
    assert np.delete(confidence, 16).min() > 0.99


def test_selecting_by_number_and_by_resolution(result):
    counts, graph = result.front.scores["n_communities"], nx.les_miserables_graph()
    assert all(result.select(n_communities=int(count)).n_communities == count for count in counts)
    assert result.select(n_communities=10**6).n_communities == counts.max()
    for resolution in 0, 0.4, 3:
        members = [result.select(resolution=resolution), *map(result.select, range(len(counts)))]
        chosen, *values = (nx.community.modularity(graph, one.communities, resolution=resolution) for one in members)
        assert chosen == pytest.approx(max(values))
    for wrong in {}, {"which": 0, "resolution": 1}, {"n_communities": 0}, {"resolution": -1}:
        with pytest.raises(InputError):
            result.select(**wrong)


def test_saving_keeps_the_findings(result, tmp_path):
    result.save(path := tmp_path / "run.npz")
    loaded = gpucd.load(path)
    assert len(result.scales) > 1
    for ours, theirs in zip(result.scales, loaded.scales, strict=True):
        assert theirs.significant is True
        pd.testing.assert_frame_equal(ours.to_frame(scales=True), theirs.to_frame(scales=True))
    assert list(loaded.select(-1).to_frame()) == ["node", "community"]
    with pytest.raises(InputError, match=r"load\(path, graph\)"):
        _ = loaded.select(-1).confidence


@pytest.mark.parametrize(("version", "significant"), [(1, None), (2, True)])
def test_stored_results_have_scales(karate, version, significant):
    path = Path(__file__).parents[1] / "stored" / f"result-{version}.npz"
    loaded = gpucd.load(path)
    assert (loaded.scales[0].n_communities, len(loaded.scales) > 1, loaded.significant) == (2, True, significant)
    assert ("confidence" in loaded.to_frame()) == (version > 1)
    assert gpucd.load(path, karate).confidence.shape == (34,)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "json", "graphml", "gexf"])
def test_outputs_take_scales_and_confidence(result, tmp_path, suffix):
    result.write(path := tmp_path / f"out.{suffix}", scales=True, confidence=True)
    if suffix in ("graphml", "gexf"):
        table = pd.DataFrame.from_dict(dict(getattr(nx, f"read_{suffix}")(path).nodes(data=True)), orient="index")
    else:
        table = pd.read_json(path, orient="index") if suffix == "json" else getattr(pd, f"read_{suffix}")(path)
    expected = result.to_frame(scales=True).drop(columns="node")
    assert {"community", "scale_2", "confidence"} <= set(expected)
    np.testing.assert_allclose(table[expected.columns], expected, atol=1e-6)


def test_the_command_shows_and_selects_scales(tmp_path, capsys):
    out = str(tmp_path / "out.csv")
    assert main(["detect", "karate", "--seed", "0"]) == 0
    assert "scales: 2 (index" in capsys.readouterr().out
    for flags in ["--select-n-communities", "4"], ["--select-resolution", "1"], ["--select", "modularity"]:
        assert main(["detect", "karate", "--seed", "0", "--json", "--scales", "--confidence", "-o", out, *flags]) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["n_communities"], report["scales"][0]["n_communities"]) == (4, 2)
        assert pd.read_csv(out)[["community", "scale_1"]].nunique().tolist() == [4, 2]
    assert main(["detect", "karate", "--scales", "-o", str(tmp_path / "out.clu")]) == 2
    assert main(["detect", "karate", "--select", "beauty"]) == 2
