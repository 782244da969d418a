import datetime
import os
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import InputError, detect
from gpucd.storage import container
from tests.helpers import QUICK, assert_same_result

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def result():
    names = ["a", 7, (1, "b"), 2.5, frozenset({1}), b"x", datetime.date(2020, 1, 2), "8", "<b>x</b>"]
    return detect(nx.relabel_nodes(nx.ring_of_cliques(3, 3), dict(enumerate(names))), seed=0)


def test_its_views_agree(result):
    graph = result.annotate(nx.empty_graph(result.nodes))
    assert dict(graph.nodes(data="community")) == result.membership
    assert dict(result.to_frame(confidence=False).itertuples(index=False)) == result.membership
    assert all(result.membership[node] == label for label, group in enumerate(result.communities) for node in group)
    assert result.front.to_frame().loc[result.index].to_dict() == result.scores
    assert f"{result.n_communities} communities in 9 nodes" in str(result)
    assert result._repr_html_().count("chosen") == 1


def test_selecting(result):
    assert result.select("modularity").scores["modularity"] == result.front.scores["modularity"].max()
    assert result.select("ratio_cut").n_communities == 1
    assert result.select(-1).index == len(result.front) - 1
    for which in "beauty", 99:
        with pytest.raises(InputError):
            result.select(which)


def test_saving_keeps_everything(result, tmp_path):
    result.save(path := tmp_path / "run.npz")
    loaded = gpucd.load(path)
    assert_same_result(loaded, result)
    for name in "nodes", "parameters", "seed", "versions", "fingerprint", "membership", "backend":
        assert getattr(loaded, name) == getattr(result, name)
    assert all(array.dtype != object for array in np.load(path, allow_pickle=False).values())
    assert gpucd.load(path, result.graph).graph is result.graph
    with pytest.raises(InputError, match="another graph"):
        gpucd.load(path, nx.path_graph(9))


def test_a_newer_or_damaged_file_is_refused(result, tmp_path):
    result.save(path := tmp_path / "run.npz")
    whole = path.read_bytes()
    for content in b"", whole[:-30], whole[:200] + bytes([whole[200] ^ 1]) + whole[201:]:
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            gpucd.load(path)
    container.write(path, "result", {"version": 99}, {}, compress=False)
    with pytest.raises(InputError, match="version 99, from a newer"):
        gpucd.load(path)


@pytest.mark.parametrize(("action", "name"), [("save", "run.npz"), ("write", "out.csv")])
def test_a_failed_write_leaves_the_previous_file(result, write, monkeypatch, action, name):
    def full(_):
        raise OSError("No space left on device")

    path = write(name, "before")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        getattr(result, action)(path)
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [(name, "before")]


def test_a_result_of_format_1_opens(karate):
    loaded = gpucd.load(STORED / "result-1.npz", karate)
    assert (loaded.method, loaded.seed, loaded.n_communities, loaded.nodes) == ("memetic", 0, 2, karate.nodes)
    for name, values in loaded.front.scores.items():
        np.testing.assert_allclose(values, gpucd.evaluate(karate, loaded.front.labels)[name])


@pytest.mark.parametrize("name", sorted({*gpucd.methods.NAMES, "modularity"} - {"leiden"}))
def test_a_checkpoint_of_format_1_resumes(karate, write, name):
    """Each was made with these options, and stopped after its first generation."""
    options = QUICK | ({"objective": name} if name == "modularity" else {"method": name})
    path, seen = write("state.npz", (STORED / f"checkpoint-1-{name}.npz").read_bytes()), []
    result = detect(karate, checkpoint=path, callback=seen.append, **options)
    assert ([record["generation"] for record in seen], len(result.history), result.seed) == ([2, 3], 3, 0)


def test_a_result_of_format_5_keeps_its_quality_and_knows_its_edges():
    graph = nx.les_miserables_graph()
    loaded = gpucd.load(STORED / "result-5.npz")
    assert (loaded.made_by.name, loaded.made_by.resolution) == ("cpm", 0.5)
    assert loaded.hierarchy(5).to_frame().equals(loaded.update(graph).hierarchy(5).to_frame())
    graph.remove_edge("Myriel", "Napoleon")
    later = loaded.update(graph)
    assert {node for node in graph if later.membership[node] != loaded.membership[node]} <= {"Napoleon"}
    assert np.count_nonzero(np.abs(later.signature - loaded.signature).max(axis=1) > 1e-4) == 2


def test_a_checkpoint_of_format_3_resumes(karate, write):
    path, seen = write("state.npz", (STORED / "checkpoint-3.npz").read_bytes()), []
    result = detect(karate, checkpoint=path, callback=seen.append, **QUICK)
    assert [record["generation"] for record in seen] == [2, 3]
    assert result.front.scores["modularity"].max() == pytest.approx(0.41978961209730437)


@pytest.mark.parametrize(("module", "name"), [("result", "Result"), ("front", "Front"), ("hierarchy", "Hierarchy")])
def test_a_class_is_still_in_its_earlier_module(module, name):
    """As a pickle or an import of an earlier release names it."""
    assert pickle.loads(f"cgpucd.{module}\n{name}\n.".encode()) is getattr(gpucd, name)


FORMAT_2 = {  # the options, and the best modularity in the file
    "memetic": ({}, 0.41978961209730437),
    "modularity": ({"objective": "modularity"}, 0.41978961209730437),
    "density": ({"objective": "modularity_density"}, 0.40203813280736356),
    "leiden": ({"method": "leiden"}, 0.41978961209730437),
    "constrained": ({"n_communities": 3, "max_size": 14}, 0.39587442472057854),
    "constrained-leiden": ({"method": "leiden", "n_communities": 3}, 0.40203813280736356),
    "large-constrained": ({"max_size": 25, "population": 24}, 0.9841015652173913),
}


@pytest.mark.parametrize("name", FORMAT_2)
def test_a_checkpoint_of_format_2_resumes(karate, write, name):
    """Each was stopped after its first generation, by a release whose local search took other steps."""
    (options, stored), graph = FORMAT_2[name], nx.ring_of_cliques(500, 10) if "large" in name else karate
    options = QUICK | options | {"checkpoint": write("state.npz", (STORED / f"checkpoint-2-{name}.npz").read_bytes())}
    assert detect(graph, time_limit=0, **options).front.scores["modularity"].max() == pytest.approx(stored, abs=1e-12)
    result = detect(graph, callback=(seen := []).append, **options)
    assert [record["generation"] for record in seen] == [2, 3]
    assert result.front.scores["modularity"].max() >= stored - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(("name", "stored"), [("memetic", 0.9906675840032982), ("modularity", 0.9916712287712293)])
def test_a_checkpoint_of_format_1_in_a_working_order_resumes(write, name, stored):
    """A ring of five-cliques with scrambled ids. In any other order its labels would score about 0."""
    n, (a, b) = 21_000, np.triu_indices(5, 1)
    first = np.arange(0, n, 5)[:, None]
    pairs = np.concatenate([np.stack([first + a, first + b], axis=2).reshape(-1, 2), (first + np.array([0, 6])) % n])
    weights, objective = (None, None) if name == "memetic" else (1 + np.arange(len(pairs)) % 7 / 10, name)
    graph = gpucd.Graph.from_edges(pairs * 101 % n, weights, n)
    path = write("state.npz", (STORED / f"checkpoint-1-large-{name}.npz").read_bytes())
    options = {"objective": objective, "population": 2, "generations": 3, "checkpoint": path}
    assert detect(graph, time_limit=0, **options).front.scores["modularity"].max() == pytest.approx(stored, abs=1e-12)
    result = detect(graph, **options)
    assert len(result.history) == 3
    assert result.front.scores["modularity"].max() >= stored - 1e-12
