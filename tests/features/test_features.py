"""Searching with what is known of the nodes."""

import sys

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.neighbors import NearestNeighbors

import gpucd
from benchmarks.features import attributed
from benchmarks.harness import labelled
from benchmarks.planted import planted
from gpucd import InputError, detect
from gpucd.cli import main
from gpucd.features import vectors
from gpucd.metrics import ami

N = 600
GRAPH, TRUTH = planted(N, 100, 0.4, "constant", False, 1, degree=8)


def about(groups, seed=0, signal=0.8, width=24):
    random = np.random.default_rng(seed)
    return signal * random.normal(size=(groups.max() + 1, width))[groups] + random.normal(size=(len(groups), width))


FEATURES = about(TRUTH)


@pytest.fixture(scope="module")
def fused():
    return detect(GRAPH, seed=0, features=FEATURES)


def test_features_find_what_the_edges_hardly_show(fused):
    assert ami(detect(GRAPH, seed=0).labels, TRUTH) < 0.6 < 0.9 < ami(fused.labels, TRUTH)
    assert fused.parameters["feature_weight"] == 0.5
    assert "neighbours are alike" in fused.remarks[0]
    assert fused.remarks[0] in str(fused).replace("\n  ", " ")


def test_scores_are_those_of_the_users_graph(fused):
    theirs = nx.from_scipy_sparse_array(GRAPH.to_scipy())
    for member in fused, fused.select(-1):
        assert member.scores["modularity"] == pytest.approx(nx.community.modularity(theirs, member.communities))
    assert (fused.n_edges, fused.fingerprint) == (GRAPH.n_edges, GRAPH.fingerprint)


@pytest.mark.parametrize("inside", [0.5, 0.8])
@pytest.mark.parametrize(
    "misleading",
    [
        lambda truth: np.random.default_rng(0).normal(size=(N, 20)),
        lambda truth: about(np.arange(N) % 5, signal=3),
        lambda truth: about(np.arange(N) % 5, signal=3) + 0.25 * about(truth, 1),
        lambda truth: about(truth // 3, signal=3),
        lambda truth: np.ones((N, 3)),
    ],
)
def test_features_that_are_noise_or_about_something_else_do_no_harm(misleading, inside):
    graph, truth = planted(N, 100, inside, "constant", False, 2, degree=16)
    found = detect(graph, seed=0, features=misleading(truth))
    assert ami(found.labels, truth) > ami(detect(graph, seed=0).labels, truth) - 0.03


def test_the_weight_can_be_set():
    other = np.arange(N) % 5
    graph, truth = planted(N, 100, 0.8, "constant", False, 2)
    edges, features = (detect(graph, seed=0, features=about(other, signal=3), feature_weight=one) for one in (0, 1))
    assert (ami(edges.labels, truth), ami(features.labels, other)) == (1, 1)
    assert edges.labels.tolist() == detect(graph, seed=0).labels.tolist()


@pytest.mark.parametrize(("name", "gain"), [("cora", 0.05), ("webkb_wisconsin", 0.2), ("fb_caltech36", -0.01)])
def test_real_features(data, name, gain):
    (graph, truth), features = labelled(name, "attributed"), attributed(name)
    alone, found = (
        ami(detect(graph, seed=0, features=one).labels[truth >= 0], truth[truth >= 0]) for one in (None, features)
    )
    assert found > alone + gain


def test_every_form_of_a_matrix_gives_one_answer(fused, tmp_path):
    np.save(tmp_path / "x.npy", FEATURES)
    scipy.sparse.save_npz(tmp_path / "x.npz", scipy.sparse.csr_array(FEATURES))
    for given in FEATURES.tolist(), scipy.sparse.coo_matrix(FEATURES), tmp_path / "x.npy", str(tmp_path / "x.npz"):
        assert detect(GRAPH, seed=0, features=given).labels.tolist() == fused.labels.tolist()
    cells = anndata.AnnData(obsm={"X_pca": FEATURES}, obsp={"connectivities": GRAPH.to_scipy()}, shape=(N, 0))
    assert ami(detect(cells, seed=0, features="X_pca").labels, TRUTH) > 0.9
    gpucd.tl.communities(cells, features="X_pca")
    assert ami(cells.obs["community"].cat.codes.to_numpy(), TRUTH) > 0.9


def table():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"age": 10.0 * TRUTH + random.normal(0, 4, N), "town": np.array(list("abcdef"))[TRUTH]})
    return frame.mask(random.random(frame.shape) < 0.1).assign(email=[f"{row}@x" for row in range(N)])


def test_a_table_is_matched_by_name_and_may_have_categories_and_gaps(caplog):
    frame = table().rename_axis("node")
    found = detect(GRAPH, seed=0, features=frame)
    assert ami(found.labels, TRUTH) > 0.7
    assert "missing feature value" in caplog.text
    assert "few nodes share a value: email" in caplog.text
    assert detect(GRAPH, seed=0, features=frame.iloc[::-1]).labels.tolist() == found.labels.tolist()
    named = gpucd.Graph(GRAPH, attributes=frame)
    assert detect(named, seed=0, features=["age", "town"]).labels.tolist() == found.labels.tolist()


def test_the_command_takes_a_file_or_attributes(tmp_path, capsys):
    edges, nodes, out = (str(tmp_path / name) for name in ("edges.txt", "nodes.csv", "out.csv"))
    nx.write_edgelist(nx.from_scipy_sparse_array(GRAPH.to_scipy()), edges, data=False)
    table().rename_axis("node").to_csv(nodes)
    for flags in ["--features", nodes], ["--attributes", nodes, "--features", "age,town"]:
        assert main(["detect", edges, "--seed", "0", "--out", out, *flags]) == 0
        assert "the features count for 0.5" in capsys.readouterr().out
        assert ami(pd.read_csv(out, index_col="node")["community"].sort_index().to_numpy(), TRUTH) > 0.7
    assert main(["detect", edges, "--features", nodes, "--out", nodes]) == 2
    assert main(["detect", edges, "--features", nodes, "--hierarchy"]) == 2


def test_saving_works_and_what_follows_the_edges_alone_is_refused(fused, tmp_path):
    fused.save(tmp_path / "result.npz")
    loaded = gpucd.load(tmp_path / "result.npz", GRAPH)
    assert (loaded.labels.tolist(), loaded.remarks) == (fused.labels.tolist(), fused.remarks)
    np.testing.assert_allclose(loaded.confidence, fused.confidence, atol=1e-6)
    for result in fused, loaded:
        with pytest.raises(InputError, match="found with features"):
            result.hierarchy()
        with pytest.raises(InputError, match="initial=result"):
            result.update(GRAPH)
    assert ami(detect(GRAPH, seed=1, features=FEATURES, initial=loaded).labels, TRUTH) > 0.9


@pytest.mark.slow
def test_features_go_with_other_methods_limits_runs_and_checkpoints(fused, backend, tmp_path):
    options = {"seed": 0, "features": FEATURES, "backend": backend}
    assert ami(detect(GRAPH, "leiden", **options).labels, TRUTH) > 0.9
    assert detect(GRAPH, "leiden", n_communities=4, **options).n_communities == 4
    if backend == "cpu":
        assert detect(GRAPH, runs=3, **options).stability.min() > 0.9
        for _ in range(2):
            assert detect(GRAPH, checkpoint=tmp_path / "run.npz", **options).labels.tolist() == fused.labels.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": FEATURES[1:]}, "a row for each of the 600 nodes"),
        ({"features": np.where(np.arange(N)[:, None] == 7, np.inf, FEATURES)}, "node 7 are not all finite"),
        ({"features": "age"}, "no attributes"),
        ({"features": FEATURES, "feature_weight": 2}, "feature_weight"),
        ({"feature_weight": 0.5}, "needs features"),
        ({"features": FEATURES, "directed": True}, "features="),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        detect(GRAPH.to_scipy(), **options)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(40), nx.complete_graph(12), nx.star_graph(50)])
def test_odd_graphs(graph):
    groups = np.arange(len(graph)) % 2
    assert len(detect(graph, seed=0, features=about(groups, signal=5)).labels) == len(graph)


@pytest.mark.slow
@pytest.mark.parametrize(("way", "recall"), [("exact", 0.99), ("faiss", 0.9), ("no faiss", 0.99)])
def test_neighbours_are_scikit_learns(monkeypatch, caplog, way, recall):
    if way != "exact":
        monkeypatch.setattr(vectors, "_EXACT_NODES", 100)
    if way == "no faiss":
        monkeypatch.setitem(sys.modules, "faiss", None)
    points = vectors.embedded(about(np.arange(6000) % 30))
    theirs = NearestNeighbors(n_neighbors=10).fit(points).kneighbors_graph()
    assert vectors.nearest(points, 10, 2).multiply(theirs).sum() > recall * theirs.sum()
    assert ("gpucd[features]" in caplog.text or "[features]" in caplog.text) == (way == "no faiss")
