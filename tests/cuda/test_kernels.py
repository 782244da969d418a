"""The kernels under NVRTC, the emulator and the sanitizers, and proof that those would catch a fault."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpucd
from benchmarks.kernels import ARCHITECTURES, compile_for
from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import sources
from tests.emulator import build, stand_in, workloads


@pytest.fixture
def nvrtc():
    if os.environ.get("CI") is None:
        pytest.importorskip("cupy", reason="NVRTC comes with the cuda extras")


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_with_no_spills(nvrtc, architecture):
    usage = {name: one for text in sources.files().values() for name, one in compile_for(text, architecture).items()}
    assert usage.keys() == sources.signatures().keys()
    assert all(0 < one.registers <= 128 and one.spilled_bytes == 0 for one in usage.values())


def test_a_spill_would_be_seen(nvrtc):
    source = """extern "C" __global__ void __launch_bounds__(1024) heavy(volatile double* x) {
        double kept[100];
        _Pragma("unroll") for (int i = 0; i < 100; i++) kept[i] = x[i];
        _Pragma("unroll") for (int i = 0; i < 100; i++) x[i] = kept[99 - i]; }"""
    assert compile_for(source, 80)["heavy"].spilled_bytes > 0


@pytest.mark.parametrize("reverse", [False, True])
def test_every_kernel_passes_in_both_thread_orders(emulated, karate, reverse):
    with emulated(reverse=reverse) as machine:
        assert all(agrees for _, agrees in selfcheck.check(open_backend(karate, "cuda")))
    assert {name for name, *_ in machine.launches} == sources.signatures().keys()


def sanitized(sanitizer, workload):
    if sys.platform != "linux" or not os.path.isabs(build.runtime(sanitizer)):
        pytest.skip(f"g++ has no {sanitizer} sanitizer here")
    environment = {"LD_PRELOAD": build.runtime(sanitizer), "ASAN_OPTIONS": "detect_leaks=0"}
    environment |= {"TSAN_OPTIONS": "halt_on_error=1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "tests.emulator.workloads", sanitizer, workload]
    fixed_layout = ["setarch", platform.machine(), "-R"]  # older sanitizers fail on newer kernels' random one
    if subprocess.run([*fixed_layout, "true"], capture_output=True).returncode == 0:
        command = [*fixed_layout, "env", *(f"{name}={value}" for name, value in environment.items()), *command]
        environment = {}
    root = Path(__file__).parents[2]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, cwd=root)


@pytest.mark.parametrize("sanitizer", build.SANITIZERS)
def test_every_kernel_is_clean_under_the_sanitizers(emulated, sanitizer):
    done = sanitized(sanitizer, "all")
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) == sources.signatures().keys()


@pytest.mark.parametrize(
    ("sanitizer", "fault", "report"),
    [
        ("address", "past_the_end", "heap-buffer-overflow"),
        ("address", "overflow", "signed integer overflow"),
        ("thread", "no_barrier", "data race"),
        ("thread", "plain_add", "data race"),
    ],
)
def test_the_sanitizers_catch_a_fault(emulated, sanitizer, fault, report):
    done = sanitized(sanitizer, fault)
    assert done.returncode != 0
    assert report in done.stderr


def test_one_thread_order_shows_a_missing_barrier(emulated):
    def is_right(kernel, reverse):
        with emulated(reverse=reverse):
            return workloads.run_sample(kernel).tolist() == [0, *range(1, 64)]

    assert [is_right("with_barrier", reverse) for reverse in (False, True)] == [True, True]
    assert [is_right("no_barrier", reverse) for reverse in (False, True)] == [True, False]


def test_indices_pass_two_to_the_31(emulated):
    n, rows = 1024, 2**21 + 2
    try:
        genes = np.zeros((rows, n), np.int32)  # address space only: the pages are never touched
    except MemoryError:
        pytest.skip("there is no room for 8 GB of address space")
    genes[-1] = np.arange(n)
    with emulated():
        backend = open_backend(gpucd.Graph.from_edges([(0, n - 1)]), "cuda")
        child = backend.breed(stand_in.ndarray(genes), np.full((1, 2), rows - 1), np.zeros(1), 0)
        assert child.get().tolist() == [list(range(n))]
