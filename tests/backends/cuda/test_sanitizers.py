"""The kernels on real threads under ASan, UBSan and TSan, and proof that those would catch a fault."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from gpucd.backends.cuda import sources
from tests.emulator import build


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
    root = Path(__file__).parents[3]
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
        ("thread", "plain_counter", "#0 deal"),
        ("thread", "plain_cell", "data race"),
        ("thread", "early_numbers", "data race"),
        ("address", "stray_padding", "heap-buffer-overflow"),
        ("thread", "no_fence", "data race"),
    ],
)
def test_the_sanitizers_catch_a_fault(emulated, sanitizer, fault, report):
    done = sanitized(sanitizer, fault)
    assert done.returncode != 0
    assert report in done.stderr
