import io
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucd
from gpucd import InputError, study, summarize

GRAPHS = {"karate": gpucd.datasets.karate(), "ring": nx.ring_of_cliques(4, 4)}
METHODS = [("moead", {"migration": [0, 1], "generations": 3}), ("mopio", {"objectives": ("intra", "inter")})]


def timeless(runs):
    return runs.drop(columns="seconds")


@pytest.fixture(scope="module")
def serial():
    return study(GRAPHS, METHODS, 3, backend="numpy")


@pytest.mark.slow
def test_a_row_is_its_run(serial):
    result = gpucd.detect(GRAPHS["karate"].graph, "moead", seed=2, migration=0, generations=3)
    row = serial.query("graph == 'karate' and migration == 0 and seed == 2").squeeze()
    assert len(serial) == 18
    assert row[list(result.scores)].to_dict() == result.scores
    assert row["ami"] == gpucd.metrics.ami(result.labels, GRAPHS["karate"].truth)
    assert serial.query("graph == 'ring'")["ami"].isna().all()


def test_the_summary(serial):
    values, table = serial["ratio_cut"][:3], summarize(serial, ["ratio_cut"])
    assert table.iloc[0, -3:].tolist() == pytest.approx([values.min(), values.mean(), np.std(values, ddof=1)])
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(summarize(serial, ["ratio_cut"], format="csv"))), table)
    named = serial.assign(graph="a|b_&")
    assert r"a\textbar{}b\_\& & moead" in summarize(named, format="latex")
    assert r"| a\|b\_\& | moead" in summarize(named, format="markdown")


@pytest.mark.slow
def test_only_what_is_missing_runs_again(tmp_path, serial):
    first = study(GRAPHS, METHODS, 2, out=tmp_path, backend="numpy")
    again = study(GRAPHS, METHODS, 3, out=tmp_path, backend="numpy")
    pd.testing.assert_frame_equal(again.query("seed < 2").reset_index(drop=True), first)
    pd.testing.assert_frame_equal(timeless(again), timeless(serial))
    changed = study({"ring": nx.ring_of_cliques(5, 4)}, METHODS, 1, out=tmp_path, backend="numpy")
    assert not set(changed["seconds"]) & set(again["seconds"])


def test_a_study_of_format_1_opens(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "study-1", tmp_path / "runs")
    monkeypatch.setattr("gpucd.studies.perform", None)
    runs = study({"karate": GRAPHS["karate"]}, sorted(set(gpucd.methods.NAMES) - {"leiden"}), 1, out=tmp_path)
    assert runs["modularity"].between(0.2, 0.42).tolist() == [True] * 8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"methods": ["other"]}, "unknown method"),
        ({"seeds": 0}, "seeds"),
        ({"graphs": []}, "at least one graph"),
        ({"truth": {"rign": [0]}}, "their names"),
        ({"client": "tcp://somewhere"}, "Client"),
    ],
)
def test_bad_arguments(change, cause):
    with pytest.raises(InputError, match=cause):
        study(**{"graphs": GRAPHS, "methods": METHODS, "seeds": 1} | change)
