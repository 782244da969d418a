"""The kernels under NVRTC and the emulator, and proof that those would catch a fault."""

import os
import re

import numpy as np
import pytest

import gpucd
from benchmarks.kernels import ARCHITECTURES, compile_for, ptx
from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import sources
from tests.emulator import stand_in, workloads


@pytest.fixture
def nvrtc():
    if os.environ.get("CI") is None:
        pytest.importorskip("cupy", reason="NVRTC comes with the cuda extras")


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_with_no_spills(nvrtc, architecture):
    usage = {name: one for text in sources.files().values() for name, one in compile_for(text, architecture).items()}
    assert usage.keys() == sources.signatures().keys()
    assert all(0 < one.registers <= 128 and one.spilled_bytes == 0 for one in usage.values())
    assert usage["operate"].registers <= 80  # so that three blocks fit on a multiprocessor


def test_no_atomic_on_shared_memory_has_64_bits(nvrtc):
    """It would be a loop that spins."""
    for file in "levels.cu", "levels_in_general.cu", "votes.cu", "lowest.cu":
        assert set(re.findall(r"(?:atom|red)\.shared\S+(\d\d) ", ptx(sources.files()[file]))) == {"32"}


def test_no_load_bypasses_a_barrier_across_the_grid(nvrtc):
    """The read-only cache would keep what an earlier step saw."""
    assert not any("ld.global.nc" in ptx(sources.files()[file]) for file in ("levels.cu", "levels_in_general.cu"))


def test_a_spill_would_be_seen(nvrtc):
    source = """extern "C" __global__ void __launch_bounds__(1024) heavy(volatile double* x) {
        double kept[100];
        _Pragma("unroll") for (int i = 0; i < 100; i++) kept[i] = x[i];
        _Pragma("unroll") for (int i = 0; i < 100; i++) x[i] = kept[99 - i]; }"""
    assert compile_for(source, 80)["heavy"].spilled_bytes > 0


@pytest.mark.parametrize("order", range(4))
def test_every_kernel_passes_in_any_thread_order(emulated, karate, order):
    with emulated(order=order) as machine:
        assert all(agrees for _, agrees in selfcheck.check(open_backend(karate, "cuda")))
    assert {name for name, *_ in machine.launches} == sources.signatures().keys()


def test_one_thread_order_shows_a_missing_barrier(emulated):
    def is_right(kernel, reverse):
        with emulated(order=int(reverse)):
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
