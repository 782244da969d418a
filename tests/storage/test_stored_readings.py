"""What the first release stored for graphs that it read in another order, or without their weights."""

import shutil
from pathlib import Path

import networkx as nx
import pytest

import gpucd

STORED = Path(__file__).parents[1] / "stored"
CLUB = nx.karate_club_graph()
GRAPHS = {
    "reordered": [(u * 7 % 34, v * 7 % 34) for u, v in CLUB.edges],
    "reweighted": nx.Graph([(u, v, {"Weight": weight}) for u, v, weight in CLUB.edges(data="weight")]),
}


def unweighted_modularity(name, result):
    return nx.community.modularity(nx.Graph(GRAPHS[name]), result.communities, weight=None)


@pytest.mark.parametrize("name", GRAPHS)
def test_a_result_is_matched_to_its_graph_by_name(name, caplog):
    alone, attached = (gpucd.load(STORED / f"result-1-{name}.npz", graph) for graph in (None, GRAPHS[name]))
    assert attached.nodes == gpucd.Graph(GRAPHS[name]).nodes == attached.graph.nodes
    assert attached.membership == alone.membership
    assert attached.scores["modularity"] == pytest.approx(unweighted_modularity(name, attached))
    assert ("read this graph's weights wrongly" in caplog.text) == (name == "reweighted")
    with pytest.raises(gpucd.InputError, match="another graph: its edges"):
        gpucd.load(STORED / f"result-1-{name}.npz", nx.cycle_graph(34))


@pytest.mark.parametrize("name", GRAPHS)
def test_a_checkpoint_resumes_on_the_graph_as_it_was_read(name, tmp_path):
    path, seen = shutil.copy(STORED / f"checkpoint-1-{name}.npz", tmp_path), []
    for _ in range(2):
        result = gpucd.detect(
            GRAPHS[name], "moga-net", population=6, generations=3, checkpoint=path, callback=seen.append
        )
    assert [record["generation"] for record in seen] == [2, 3]
    assert result.nodes == gpucd.Graph(GRAPHS[name]).nodes
    assert result.scores["modularity"] == pytest.approx(unweighted_modularity(name, result))


def test_a_study_runs_nothing_again(tmp_path, monkeypatch):
    shutil.copytree(STORED / "study-1-reordered", tmp_path / "runs")
    monkeypatch.setattr("gpucd.studies.perform", None)
    truth = {"g": {node: node % 2 for node in range(34)}}
    runs = gpucd.study({"g": GRAPHS["reordered"]}, [("moga-net", {"generations": 2})], 1, truth=truth, out=tmp_path)
    assert runs["nmi"].notna().tolist() == [True]
