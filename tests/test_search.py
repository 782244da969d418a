"""Checkpoints, signals, threads and processes."""

import json
import multiprocessing
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import pytest

import gpucd
from gpucd import InputError, detect
from tests.helpers import QUICK, assert_same_result
from tests.methods.test_methods import every_variant

GRAPH = gpucd.Graph(nx.gnm_random_graph(80, 240, seed=0))


def _save_every_generation(options):
    gpucd.storage.checkpoint._LEAST_INTERVAL = gpucd.storage.checkpoint._WORK_PER_SAVE = 0
    detect(GRAPH, **options)


@pytest.mark.slow
@pytest.mark.posix
@every_variant
def test_a_run_killed_at_random_moments_ends_as_an_unbroken_one(tmp_path, options):
    options = options | {"seed": 4, "population": 8, "generations": 150, "backend": "cpu"}
    expected, path, moments = detect(GRAPH, **options), tmp_path / "state.npz", random.Random(0)
    for _ in range(4):
        child = multiprocessing.get_context("fork").Process(
            target=_save_every_generation, args=[options | {"checkpoint": path}]
        )
        child.start()
        while not path.exists() and child.is_alive():
            time.sleep(0.002)
        time.sleep(moments.uniform(0, 0.06))
        child.kill()
        child.join()
    assert path.exists()
    assert_same_result(detect(GRAPH, checkpoint=path, **options), expected)


@pytest.mark.slow
@every_variant
def test_a_checkpoint_resumes_on_any_backend_with_its_own_seed(cuda, tmp_path, options):
    options, path = options | QUICK, tmp_path / "state.npz"
    first = detect(GRAPH, backend="cuda", checkpoint=path, callback=bool, **options)
    assert len(detect(GRAPH, backend="numpy", checkpoint=path, callback=bool, **options).history) == 2
    last = detect(GRAPH, backend="cuda", checkpoint=path, **options)
    assert_same_result(last, detect(GRAPH, backend="cpu", seed=first.seed, **options))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"graph": nx.path_graph(80)}, "another graph"),
        ({"population": 7}, "population=6, not 7"),
        ({"seed": 1}, "seed=0, not 1"),
        ({"method": "mopio"}, "method='memetic'"),
        ({"initial": [0] * 80}, "initial"),
    ],
)
def test_another_search_s_checkpoint_is_refused_and_untouched(tmp_path, change, cause):
    options = {"graph": GRAPH, "seed": 0, "checkpoint": tmp_path / "state.npz"} | QUICK
    detect(**options)
    before = options["checkpoint"].read_bytes()
    with pytest.raises(InputError, match=cause):
        detect(**options | change)
    assert options["checkpoint"].read_bytes() == before


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_best_so_far(tmp_path, number):
    usual = signal.getsignal(number)
    with pytest.raises(gpucd.Interrupted) as caught:
        detect(GRAPH, "moga-net", callback=lambda _: signal.raise_signal(number))
    assert (caught.value.result.stopped_early, len(caught.value.result.history)) == (True, 1)
    assert signal.getsignal(number) == usual

    state, out = tmp_path / "state.npz", tmp_path / "out.csv"
    words = [
        "detect",
        "karate",
        "--method=moga-net",
        "--generations=999999",
        "--json",
        f"--checkpoint={state}",
        f"-o{out}",
    ]
    with subprocess.Popen([sys.executable, "-m", "gpucd", *words], stdout=subprocess.PIPE) as command:
        while not state.exists() and command.poll() is None:
            time.sleep(0.02)
        command.send_signal(number)
        assert json.load(command.stdout)["stopped_early"]
    assert command.returncode == 128 + number
    assert len(out.read_text().splitlines()) == 35


def _search(seed):
    return detect(nx.gnm_random_graph(600, 2000, seed=0), seed=seed, threads=2, backend="cpu", **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["threads", pytest.param("fork", marks=pytest.mark.posix), "spawn"])
def test_it_works_from_threads_and_processes_after_a_first_run(kind):
    expected = [_search(0), _search(1)]
    with (
        ThreadPoolExecutor(2)
        if kind == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(kind)) as pool
    ):
        for found, one in zip(pool.map(_search, [0, 1]), expected, strict=True):
            assert_same_result(found, one)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "unwanted"),
    [
        ("import gpucd", "numba cupy matplotlib pandas"),
        ("from gpucd.cli import main; main(['--help'])", "numpy networkx"),
        ("import gpucd; gpucd.detect([(0, 1)], 'moga-net', backend='numpy')", "numba"),
        ("import gpucd; gpucd.study([[(0, 1)]], 'moga-net', 1, backend='numpy')", "dask distributed"),
    ],
)
def test_only_what_is_needed_is_imported(script, unwanted):
    check = f"; import sys; sys.exit(' '.join(sys.modules.keys() & {unwanted.split()}) or 0)"
    done = subprocess.run([sys.executable, "-c", script + check], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
