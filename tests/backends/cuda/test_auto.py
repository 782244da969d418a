"""When ``auto`` takes the GPU, and what a first run says."""

import types

import pytest

import gpucd
from gpucd.backends import auto
from gpucd.backends.cuda import compiling, probe, sources

LARGE, HUGE = (types.SimpleNamespace(n_nodes=n, n_edges=10 * n, kind=None) for n in (10**5, 10**7))


def workload(graph, method, **parameters):
    return gpucd.methods.create(method, parameters).workload(graph)


@pytest.fixture
def new_machine(emulated, tmp_path, monkeypatch):
    """Nothing has been compiled, and no GPU has been opened."""
    with emulated() as machine:
        monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
        compiling.announce.cache_clear()
        yield machine
        monkeypatch.undo()


def compile_everything():
    for file in sources.files():
        with compiling.of(file):
            pass


def test_a_job_must_repay_compiling_and_the_context(new_machine):
    second, seconds, minutes = (workload(LARGE, "memetic"), workload(LARGE, "moga-net", generations=30), HUGE)
    assert not auto.takes_gpu(second, 2) and not auto.takes_gpu(seconds, 2)
    compile_everything()
    assert not auto.takes_gpu(second, 2)
    assert not new_machine.calls
    assert auto.takes_gpu(seconds, 2)
    assert auto.takes_gpu(second, 2)  # now that there is a context
    assert auto.takes_gpu(workload(minutes, "memetic"), 2)


def test_a_long_job_repays_a_first_compiling(new_machine):
    assert not auto.takes_gpu(workload(HUGE, "memetic", objective="modularity_density"), 2)
    assert not auto.takes_gpu(workload(HUGE, "memetic")._replace(time_limit=5), 2)
    assert auto.takes_gpu(workload(HUGE, "memetic"), 2)


def test_labels_on_the_host_and_many_cores_count_against_the_gpu(new_machine, karate):
    compile_everything()
    probe.open_gpu()
    assert auto.takes_gpu(auto.scoring(LARGE, 10_000), 1)
    assert not auto.takes_gpu(auto.scoring(LARGE, 10_000), 8)
    assert auto.takes_gpu(workload(LARGE, "moga-net"), 8)
    assert not auto.takes_gpu(workload(LARGE, "moga-net"), 64)
    assert not auto.takes_gpu(auto.scoring(LARGE, 1), 1)
    for method in gpucd.methods.NAMES:
        assert gpucd.detect(karate, method, generations=1, time_limit=600).backend == "cpu"
    assert gpucd.detect(karate, "moga-net", population=20_000, generations=0, threads=1).backend == "cuda"


def test_every_file_that_a_job_names_is_there():
    jobs = auto.scoring(LARGE, 1), auto.evolving(LARGE, 1, 1), auto.searching(LARGE, 1), auto.searching(LARGE, 1, False)
    assert {file for job in jobs for file in job.kernels} <= sources.files().keys()


def test_compiling_is_announced_once_and_not_in_later_runs(new_machine, karate, caplog, monkeypatch):
    gpucd.evaluate(karate, [0] * 34, backend="cuda")
    assert caplog.text.count("compiling kernels for this GPU, which takes about") == 1
    probe.forget(), compiling.announce.cache_clear(), caplog.clear()
    gpucd.evaluate(karate, [0] * 34, backend="cuda")
    assert "for this GPU" not in caplog.text
    assert compiling.seconds_left(auto.scoring(karate, 1).kernels) == 0
    monkeypatch.setitem(sources.files(), "pack.cu", sources.files()["pack.cu"] + "// of a later gpucd")
    assert compiling.seconds_left(["pack.cu"]) > 0
