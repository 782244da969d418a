"""Machines on which CUDA does not work."""

import importlib.util
import json
import os
import subprocess
import sys
import time
import types
from pathlib import Path

import pytest

import gpucd
from gpucd.backends.cuda import probe
from gpucd.cli import main
from gpucd.runtime import clock
from tests.emulator import stand_in

SCRIPT = """
import contextlib, gpucd, gpucd.backends
with contextlib.suppress(Exception):
    import cupy
gpucd.backends.LEAST_GPU_WORK = 0
print(gpucd.detect([(0, 1)], "moga-net", generations=1).backend)
try:
    gpucd.evaluate([(0, 1)], [0, 0], backend="cuda")
except gpucd.BackendError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("cupy", "cause", "fix"),
    [
        (None, "no NVIDIA driver", "nvidia-smi"),
        ("raise OSError('libcudart.so is damaged')", "fails to import (OSError: libcudart", ".[cuda1"),
        ("raise ModuleNotFoundError(name='cupy')", "CuPy is not installed", ".[cuda1"),
    ],
)
def test_auto_falls_back_and_cuda_explains(tmp_path, cupy, cause, fix):
    if cupy:
        (tmp_path / "cupy.py").write_text(cupy)
    elif probe._driver_version() or not importlib.util.find_spec("cupy"):
        pytest.skip("this needs the real CuPy and no driver")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
    )
    backend, message = done.stdout.splitlines()
    assert backend == "cpu"
    assert cause in message
    assert fix in message
    assert "Traceback" not in done.stderr


def test_a_first_compilation_that_fails(emulated, karate, monkeypatch, caplog):
    def fail(*_):
        raise RuntimeError("libnvrtc.so.12 was not found")

    monkeypatch.setattr("tests.emulator.stand_in.RawModule.get_function", fail)
    monkeypatch.setattr(probe, "_driver_version", lambda: 12040)
    monkeypatch.setattr("gpucd.backends.LEAST_GPU_WORK", 0)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    with emulated():
        assert gpucd.detect(karate).backend == "cpu"
        assert "running on the CPU" in caplog.text
        with pytest.raises(gpucd.BackendError, match=r"libnvrtc.*\[cuda12\]"):
            gpucd.detect(karate, backend="cuda")


def test_doctor_validates_a_device_and_reports_a_wrong_kernel(emulated, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("gpucd.cli.doctor_report._NODES", 2000)
    monkeypatch.setattr("gpucd.cli.doctor_report._ROUNDS", 1)
    monkeypatch.setattr("gpucd.cli.speed._ROWS", 2)
    monkeypatch.setattr("gpucd.cli.doctor._ROWS", {"numpy": 1, "cpu": 1, "cuda": 1})
    with emulated():
        assert main(["doctor", "--json", "--report", str(tmp_path / "report.json")]) == 0
        report, written = json.loads(capsys.readouterr().out), json.loads((tmp_path / "report.json").read_text())
        assert (report["auto"], report["backends"]["cuda"]["checks"]) == ("cuda", 152)
        assert (written["version"], written["backends"]) == (1, report["backends"])
        assert written["timings"]["contenders"].keys() == {"cpu", "cuda", "cuGraph"}
        kernels = written["timings"]["kernels"]
        assert {"operate", "fit_totals", "sample_wedges"} <= kernels["default method"].keys()
        assert kernels["leiden, step by step"]["operate: choose"]["launches"] > kernels["leiden"]["operate"]["launches"]
        monkeypatch.setattr("gpucd.backends.selfcheck._level_operations", lambda graph: {})
        monkeypatch.setattr("gpucd.cli.doctor._WHOLE_RUNS", {})
        monkeypatch.setattr("gpucd.backends.cuda.mergers.best_merge", lambda *_: None)
        assert main(["doctor"]) == 1
    text = capsys.readouterr().out
    assert "Emulated GPU" in text
    assert "wrong: best_merge, weighted" in text


def test_a_report_names_no_folder_user_or_machine(monkeypatch, tmp_path):
    def refuse(*_):
        raise gpucd.BackendError(r"ada@loom: '/home/Ada King/env/lib.so', D:\ada\x.dll, ~/y and /opt/z; 3/4 failed")

    monkeypatch.setattr("pathlib.Path.home", lambda: Path("/home/Ada King"))
    monkeypatch.setattr("getpass.getuser", lambda: "ada")
    monkeypatch.setattr("platform.node", lambda: "loom")
    monkeypatch.setattr("gpucd.backends.open_backend", refuse)
    monkeypatch.setattr("gpucd.cli.doctor_report._NODES", 100)
    assert main(["doctor", "--report", str(tmp_path / "missing" / "report.json")]) != 0
    assert main(["doctor", "--report", str(tmp_path / "report.json")]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    problems = report["backends"]["cuda"]["problem"], report["timings"]["contenders"]["cuda"]["problem"]
    assert set(problems) == {"<name>@<name>: '<path>', <path> <path> and <path> 3/4 failed"}


@pytest.mark.parametrize(("capability", "extra"), [((7, 0), "cuda12"), ((6, 1), "cuda12"), ((7, 5), "cuda13")])
def test_the_advice_suits_the_card(emulated, karate, monkeypatch, capability, extra):
    def refuse(*_):
        raise RuntimeError("nvrtc: error: invalid value for --gpu-architecture (-arch)")

    def attribute(value, number, _):
        value._obj.value = capability[number - 75]

    driver = types.SimpleNamespace(cuInit=int, cuDeviceGet=lambda *_: 0, cuDeviceGetAttribute=attribute)
    monkeypatch.setattr(probe, "_driver", lambda: driver)
    monkeypatch.setattr(probe, "_driver_version", lambda: 13000)
    monkeypatch.setattr(stand_in.RawModule, "get_function", refuse)
    with emulated(), pytest.raises(gpucd.BackendError, match=rf"\[{extra}\]"):
        gpucd.detect(karate, backend="cuda")


def test_compiling_takes_nothing_from_the_time_limit(emulated, karate, monkeypatch):
    """Each kernel takes an hour of a made-up clock."""
    hours, compile_kernel = [], stand_in.RawModule.get_function
    monkeypatch.setattr(clock, "time", types.SimpleNamespace(monotonic=lambda: time.monotonic() + 3600 * len(hours)))
    monkeypatch.setattr(clock, "_lost", clock._lost)
    monkeypatch.setattr(stand_in.RawModule, "get_function", lambda *args: hours.append(1) or compile_kernel(*args))
    with emulated():
        result = gpucd.detect(karate, "apmoea", backend="cuda", population=6, generations=2, time_limit=600)
    assert (result.stop_reason, len(hours) > 5) == ("generations", True)


def test_the_clock_stops_for_cupy_s_own_compilations(monkeypatch):
    compiler, seen = pytest.importorskip("cupy.cuda.compiler"), []
    monkeypatch.setattr(compiler._NVRTCProgram, "compile", lambda *_: seen.extend([clock.now(), clock.now()]))
    probe._pause_clock_in_nvrtc()
    compiler._NVRTCProgram.compile(None)
    assert seen[0] == seen[1] < clock.now()


def test_auto_chooses_by_size(emulated, karate):
    with emulated():
        assert gpucd.detect(karate).backend == "cpu"
        assert gpucd.detect(karate, "moga-net", population=10_000, generations=0).backend == "cuda"


def test_speed_times_every_contender_that_is_there(emulated, capsys, monkeypatch):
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
    assert (len(results["cuda"]), results["cuGraph"]["leiden"]["modularity"]) == (3, 0.25)
