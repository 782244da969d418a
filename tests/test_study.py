import io
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import distributed
import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest

import gpucd
from gpucd import InputError, study, summarize
from gpucd.methods.moga_net import MogaNet
from gpucd.studies.cluster import local_cluster

GRAPHS = {"karate": gpucd.datasets.karate(), "ring": nx.ring_of_cliques(4, 4)}
METHODS = [("moead", {"migration": [0, 1], "generations": 3}), ("mopio", {"objectives": ("intra", "inter")})]


def timeless(runs):
    return runs.drop(columns="seconds")


@pytest.fixture(scope="module")
def serial():
    return study(GRAPHS, METHODS, 3, backend="numpy")


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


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
    assert r"| a\|b_& | moead" in summarize(named, format="markdown")


def test_only_what_is_missing_runs_again(tmp_path, serial):
    first = study(GRAPHS, METHODS, 2, out=tmp_path, backend="numpy")
    again = study(GRAPHS, METHODS, 3, out=tmp_path, backend="numpy")
    pd.testing.assert_frame_equal(again.query("seed < 2").reset_index(drop=True), first)
    pd.testing.assert_frame_equal(timeless(again), timeless(serial))
    changed = study({"ring": nx.ring_of_cliques(5, 4)}, METHODS, 1, out=tmp_path, backend="numpy")
    assert not set(changed["seconds"]) & set(again["seconds"])


def test_a_study_of_format_1_opens(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "stored" / "study-1", tmp_path / "runs")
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


def test_a_cluster_gives_the_same_rows(client, serial):
    pd.testing.assert_frame_equal(timeless(study(GRAPHS, METHODS, 3, client=client, backend="numpy")), timeless(serial))
    assert all(address.startswith("tcp://127.0.0.1:") for address in [client.scheduler.address, *client.nthreads()])


@dataclass(frozen=True, kw_only=True)
class Fatal(MogaNet):
    """Notes which copy of the graph it sees, and kills the first worker to come to seed 3."""

    folder: str = ""

    def start(self, run):
        copy = vars(run.graph).setdefault("token", os.urandom(4).hex())
        Path(self.folder, f"{os.getpid()}.{copy}.graph").touch()
        if run.seed == 3 and distributed.worker.thread_state.__dict__ and not Path(self.folder, "killed").exists():
            Path(self.folder, "killed").touch()
            psutil.Process().kill()
        return super().start(run)


def test_a_killed_worker_loses_no_run_and_each_gets_the_graph_once(client, tmp_path):
    arguments = GRAPHS["ring"], Fatal(folder=str(tmp_path), generations=5), 12
    runs = study(*arguments, client=client, backend="numpy")
    workers = [path.name.split(".")[0] for path in tmp_path.glob("*.graph")]
    assert (tmp_path / "killed").exists()
    assert 2 <= len(workers) == len(set(workers))
    pd.testing.assert_frame_equal(timeless(runs), timeless(study(*arguments, backend="numpy")))


def test_a_killed_client_resumes_without_redoing_runs(client, tmp_path):
    words = [
        "study",
        "karate",
        "--methods",
        "moga-net:generations=15",
        "--seeds=12",
        "--backend=numpy",
        f"--out={tmp_path}",
    ]
    command = [sys.executable, "-m", "gpucd", *words, "--scheduler", client.scheduler.address]
    with subprocess.Popen(command) as first:
        while len(list(tmp_path.glob("runs/*.json"))) < 2 and first.poll() is None:
            time.sleep(0.01)
        first.kill()
    saved = {path: path.read_bytes() for path in tmp_path.glob("runs/*.json")}
    assert 2 <= len(saved) < 12
    subprocess.run(command, check=True)
    assert pd.read_csv(tmp_path / "runs.csv")["seed"].tolist() == list(range(12))
    assert all(path.read_bytes() == content for path, content in saved.items())
    assert not [name for name in client.cluster.scheduler.worker_plugins if name.startswith("gpucd")]
