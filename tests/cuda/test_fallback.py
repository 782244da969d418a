"""Machines on which CUDA does not work."""

import importlib.util
import json
import os
import subprocess
import sys

import pytest

import gpucd
from gpucd.backends.cuda import probe
from gpucd.cli import main

SCRIPT = """
import contextlib, gpucd
with contextlib.suppress(Exception):
    import cupy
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
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    with emulated():
        assert gpucd.detect(karate).backend == "cpu"
        assert "running on the CPU" in caplog.text
        with pytest.raises(gpucd.BackendError, match=r"libnvrtc.*\[cuda12\]"):
            gpucd.detect(karate, backend="cuda")


def test_doctor_validates_a_device_and_reports_a_wrong_kernel(emulated, capsys, monkeypatch):
    monkeypatch.setattr("gpucd.cli.doctor._ROWS", {"numpy": 1, "cpu": 1, "cuda": 1})
    with emulated():
        assert main(["doctor", "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["auto"], report["backends"]["cuda"]["checks"]) == ("cuda", 30)
        monkeypatch.setattr("gpucd.backends.cuda.neighbours.best_merge", lambda *_: None)
        assert main(["doctor"]) == 1
    text = capsys.readouterr().out
    assert "Emulated GPU" in text
    assert "wrong: best_merge, weighted" in text
