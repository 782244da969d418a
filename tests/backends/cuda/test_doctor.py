"""``gpucd doctor`` and ``gpucd speed``."""

import json
import subprocess
import sys
import types
from pathlib import Path

import pytest

import gpucd
from gpucd.cli import doctor_steps, main

ROOT = Path(__file__).parents[3]
SOME_TESTS = """
import pytest
def test_fine(): pass
@pytest.mark.parametrize("name", ["a b"])
def test_wrong(name): assert 1 + 1 == 3
"""
OPTIONS = """
def pytest_addoption(parser):
    parser.addoption("--gpu", action="store_true"), parser.addoption("--device")
"""


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(doctor_steps, "_TIMED_NODES", 2000)
    monkeypatch.setattr(doctor_steps, "_ROUNDS", 1)
    monkeypatch.setattr(doctor_steps, "_ROWS", {"numpy": 1, "cpu": 1, "cuda": 1})
    monkeypatch.setattr("gpucd.cli.speed._ROWS", 2)
    monkeypatch.setattr("gpucd.cli.speed._MOGA_NET", {"population": 4, "generations": 1})
    monkeypatch.setattr("gpucd.backends.cuda.timing._COPIED_BYTES", 2**20)


@pytest.fixture
def few_checks(brief, monkeypatch):
    monkeypatch.setattr("gpucd.backends.selfcheck._level_operations", lambda graph: {})
    monkeypatch.setattr("gpucd.backends.selfcheck._wide_operations", lambda graph: {})
    monkeypatch.setattr(doctor_steps, "_WHOLE_RUNS", {})


def test_a_report_has_every_check_and_timing(emulated, capsys, brief, tmp_path):
    with emulated(devices=2) as machine:
        assert main(["doctor", "--json", "--device", "1", "--report", str(tmp_path / "report.json")]) == 0
    report, written = json.loads(capsys.readouterr().out), json.loads((tmp_path / "report.json").read_text())
    assert (report["auto"], report["backends"]["cuda"]["checks"], machine.touched) == ("cuda", 197, {1})
    assert (written["version"], written["backends"], written["unfinished"]) == (1, report["backends"], [])
    contenders, kernels = written["timings"]["contenders"], written["timings"]["kernels"]
    assert contenders.keys() == {"cpu", "cpu on two threads", "cuda", "cuGraph"}
    assert contenders["cuda"].keys() == contenders["cpu"].keys() == kernels.keys() - {"leiden, step by step"}
    assert {"operate", "fit_totals", "sample_wedges"} <= kernels["default method"].keys()
    assert kernels["leiden, step by step"]["operate: choose"]["launches"] > kernels["leiden"]["operate"]["launches"]
    assert kernels["moga-net"]["breed"]["share_of_bandwidth"] > 0 < kernels["leiden"]["operate"]["share_of_bandwidth"]
    assert kernels["evaluate, 256 rows"]["pack"]["bytes"] == 2000 * (2 * 4 + 16)  # two rows in, one group out


def test_a_wrong_kernel_and_a_failed_test_are_reported(emulated, capsys, few_checks, monkeypatch, tmp_path):
    (tmp_path / "tests" / "backends").mkdir(parents=True)
    (tmp_path / "tests" / "backends" / "test_some.py").write_text(SOME_TESTS)
    (tmp_path / "conftest.py").write_text(OPTIONS)
    monkeypatch.setattr(doctor_steps, "CHECKOUT", tmp_path)
    monkeypatch.setattr(doctor_steps, "_TESTS", ["tests"])
    with emulated():
        assert main(["doctor", "--tests", "--json"]) == 1
        tests = json.loads(capsys.readouterr().out)["tests"]
        monkeypatch.setattr("gpucd.backends.cuda.mergers.merge_mutual", lambda *_: None)
        assert main(["doctor"]) == 1
    assert (tests["passed"], tests["failed"]) == (1, ["tests/backends/test_some.py::test_wrong[a b]"])
    assert "assert (1 + 1) == 3" in tests["error"]
    text = capsys.readouterr().out
    assert "Emulated GPU" in text
    assert "wrong: merge_mutual, weighted" in text


def test_the_tests_that_it_runs_need_no_peer_and_no_moocore():
    """A machine with a GPU may have little else."""
    absent = "igraph leidenalg networkit scanpy sklearn dask polars matplotlib moocore"
    script = f"""
import sys, pytest
sys.modules.update(dict.fromkeys({absent!r}.split()))
import gpucd
gpucd.detect("karate", "moga-net", generations=2, backend="numpy")
sys.exit(pytest.main(["--collect-only", "-q", *{doctor_steps._TESTS}]))"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("mishap", "status"),
    [("threading.Event().wait()", 1), ("os._exit(9)", 9), ("raise KeyboardInterrupt", 130)],
    ids=["a hang", "a crash", "Ctrl-C"],
)
def test_a_report_that_is_cut_short_keeps_what_it_has(tmp_path, mishap, status):
    script = f"""
import os, sys, threading
from gpucd.cli import doctor_steps, main
def timings(self, tasks):
    self.report["timings"] = "begun"
    yield
    {mishap}
doctor_steps.Examination._timings = timings
doctor_steps.Examination._plain_launches = lambda self, backend: ()
sys.exit(main(["doctor", "--report", "report.json", "--time-limit", "{5 if status == 1 else 100}"]))"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (done.returncode, report["timings"], report["unfinished"][0]) == (status, "begun", "timing populations")
    assert report["backends"]["numpy"]["available"]
    assert ("time was up while timing populations" in done.stderr) == (status == 1)


def test_a_report_names_no_folder_user_or_machine(monkeypatch, tmp_path):
    def refuse(*_):
        raise gpucd.BackendError(r"ada@loom: '/home/Ada King/env/lib.so', D:\ada\x.dll, ~/y and /opt/z; 3/4 failed")

    monkeypatch.setattr("pathlib.Path.home", lambda: Path("/home/Ada King"))
    monkeypatch.setattr("getpass.getuser", lambda: "ada")
    monkeypatch.setattr("platform.node", lambda: "loom")
    monkeypatch.setattr("gpucd.backends.open_backend", refuse)
    monkeypatch.setattr(doctor_steps, "open_backend", refuse)
    monkeypatch.setattr(doctor_steps, "_TIMED_NODES", 100)
    assert main(["doctor", "--report", str(tmp_path / "missing" / "report.json")]) != 0
    assert main(["doctor", "--report", str(tmp_path / "report.json")]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    problems = report["backends"]["cuda"]["problem"], report["timings"]["contenders"]["cuda"]["problem"]
    assert set(problems) == {"<name>@<name>: '<path>', <path> <path> and <path> 3/4 failed"}


def test_speed_times_every_contender_that_is_there(emulated, capsys, brief, monkeypatch):
    graph = types.SimpleNamespace(from_cudf_edgelist=lambda frame, source, destination, edge_attr: frame[edge_attr])
    cugraph = types.SimpleNamespace(Graph=lambda: graph, leiden=lambda graph, random_state: (None, 0.25))
    monkeypatch.setitem(sys.modules, "cudf", None)
    with emulated():
        assert main(["speed", "--nodes", "200", "--rounds", "1"]) == 0
        assert "cuGraph: not installed" in capsys.readouterr().out
        monkeypatch.setitem(sys.modules, "cudf", types.SimpleNamespace(DataFrame=dict))
        monkeypatch.setitem(sys.modules, "cugraph", cugraph)
        assert main(["speed", "karate", "--rounds", "1", "--json"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    assert [one["modularity"] for one in results["cuda"].values()] == [
        one["modularity"] for one in results["cpu"].values()
    ]
    assert (len(results["cuda"]), results["cuGraph"]["leiden"]["modularity"]) == (5, 0.25)
