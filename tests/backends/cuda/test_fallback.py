"""Machines on which CUDA does not work."""

import importlib.util
import os
import subprocess
import sys
import time
import types

import pytest

import gpucd
from gpucd.backends.cuda import compiling, driver, packages
from gpucd.runtime import clock
from tests.emulator import stand_in

SCRIPT = """
import contextlib, gpucd, gpucd.backends
with contextlib.suppress(Exception):
    import cupy
gpucd.backends.auto.saving = lambda job, threads: 1000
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
    elif driver.version() or not importlib.util.find_spec("cupy"):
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
    monkeypatch.setattr(driver, "version", lambda: 12040)
    monkeypatch.setattr("gpucd.backends.auto.saving", lambda job, threads: 1000)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    with emulated():
        assert gpucd.detect(karate).backend == "cpu"
        assert "running on the CPU" in caplog.text
        with pytest.raises(gpucd.BackendError, match=r"libnvrtc.*\[cuda12\]"):
            gpucd.detect(karate, backend="cuda")


NVRTC_12, OF_13 = "nvidia-cuda-nvrtc-cu12", "nvidia-cuda-nvrtc nvidia-cuda-runtime"


@pytest.mark.parametrize(
    ("capability", "version", "installed", "advice"),
    [
        ((7, 0), 13000, f"cupy-cuda13x {OF_13}", f"dropped this card.*uninstall cupy-cuda13x {OF_13}, .*cuda12"),
        ((6, 1), 13000, "cupy-cuda12x", r'Fix: run pip install "\.\[cuda12'),
        ((7, 5), 13000, "cupy-cuda13x", r'Fix: run pip install "\.\[cuda13'),
        ((7, 5), 13000, "cupy-cuda12x", r'Fix: run pip install "\.\[cuda12'),
        ((8, 0), 12040, f"cupy-cuda12x {NVRTC_12} {OF_13}", f"13.0, which is newer.*uninstall {OF_13}, .*cuda12"),
        ((8, 0), 13000, f"cupy-cuda12x cupy-cuda13x {OF_13}", "uninstall cupy-cuda12x cupy-cuda13x, .*cuda13"),
    ],
)
def test_the_advice_suits_the_card_the_driver_and_the_packages(
    emulated, karate, monkeypatch, capability, version, installed, advice
):
    def refuse(*_):
        raise RuntimeError("CUDA_ERROR_INVALID_IMAGE")

    def attribute(value, number, _):
        value._obj.value = capability[number - 75]

    library = types.SimpleNamespace(cuInit=int, cuDeviceGet=lambda *_: 0, cuDeviceGetAttribute=attribute)
    monkeypatch.setattr(driver, "library", lambda: library)
    monkeypatch.setattr(driver, "version", lambda: version)
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [name] * (name in installed.split()))
    monkeypatch.setattr(stand_in.RawModule, "get_function", refuse)
    with emulated(), pytest.raises(gpucd.BackendError, match=advice):
        gpucd.detect(karate, backend="cuda")


@pytest.mark.parametrize(
    ("installed", "loaded"),
    [
        (f"cupy-cuda12x {NVRTC_12} {OF_13}", ["libnvrtc-builtins.so.12.9", "libnvrtc.so.12"]),
        (f"cupy-cuda13x {NVRTC_12} {OF_13}", []),
        (f"cupy-cuda12x {NVRTC_12}", []),
    ],
)
def test_cuda_12_s_nvrtc_is_loaded_before_cupy_would_take_13_s(monkeypatch, installed, loaded):
    names = "libnvrtc.alt.so.12", "libnvrtc.so.12", "libnvrtc-builtins.alt.so.12.9", "libnvrtc-builtins.so.12.9"
    files, opened = [types.SimpleNamespace(name=name, locate=lambda name=name: name) for name in names], []
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [name] * (name in installed.split()))
    monkeypatch.setattr("importlib.metadata.files", {NVRTC_12: files}.get)
    monkeypatch.setattr("ctypes.CDLL", opened.append)
    packages.load_matching_nvrtc()
    assert opened == loaded


def test_an_old_cupy_is_named(emulated, karate):
    with emulated(), pytest.raises(gpucd.BackendError, match=r"needs CuPy 14 or later, and 13\.6\.0 is installed"):
        sys.modules["cupy"].__version__ = "13.6.0"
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
    compiling.pause_clock_in_nvrtc()
    compiler._NVRTCProgram.compile(None)
    assert seen[0] == seen[1] < clock.now()
