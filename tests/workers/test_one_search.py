import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import distributed
import networkx as nx
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd.cli import main
from gpucd.methods.memetic import Memetic
from gpucd.workers import team, workshop
from gpucd.workers.cluster import local_cluster
from tests.first_calls import planted
from tests.studies.test_cluster import process_ids

GRAPH = gpucd.Graph.from_edges(planted(4000))  # large enough to be searched on the backend
SMALL = nx.les_miserables_graph()
ONE = {"objective": "modularity", "generations": 3, "population": 6}


@pytest.fixture(scope="module")
def shared_client():
    with local_cluster(2) as client:
        yield client


@pytest.fixture
def client(shared_client):
    process_ids(shared_client)
    yield shared_client
    assert not [name for name in shared_client.cluster.scheduler.worker_plugins if name.startswith("gpucd")]


@pytest.fixture
def no_local_jobs(monkeypatch):
    """The client would otherwise make up for whatever the workers lost."""

    @contextlib.contextmanager
    def forbidden():
        with monkeypatch.context() as patch:
            patch.setattr("gpucd.multilevel.executor.Executor.perform", None)
            yield

    return forbidden


def assert_same(ours, theirs):
    np.testing.assert_array_equal(ours.front.labels, theirs.front.labels)
    for name in "scores", "history", "index", "significant", "stop_reason":
        assert getattr(ours, name) == getattr(theirs, name)


def layers():
    return gpucd.Graph.from_layers([nx.gnp_random_graph(60, 0.1, seed) for seed in range(3)], coupling="ordinal")


CASES = {
    "front": (GRAPH, {"generations": 2}),
    "one objective, with restarts": (SMALL, {"objective": "modularity", "generations": 12}),
    "density": (SMALL, {"objective": "modularity_density", "generations": 2}),
    "cpm": (SMALL, {"objective": "cpm", "generations": 2, "node_sizes": np.arange(77) % 3 + 1}),
    "leiden": (GRAPH, {"method": "leiden", "population": 3, "iterations": -1}),
    "leiden with a count": (GRAPH, {"method": "leiden", "population": 2, "n_communities": 7}),
    "front with a count": (GRAPH, {"n_communities": 30}),
    "one objective with a count": (SMALL, {**ONE, "n_communities": 3}),
    "limits": (SMALL, {**ONE, "max_size": 9, "fixed": {"Valjean": 0, "Javert": 1}}),
    "a start": (SMALL, {**ONE, "initial": np.arange(77) % 4}),
    "directed": (nx.gnp_random_graph(200, 0.05, 0, directed=True), {"directed": True}),
    "layers": (layers(), {}),
    "isolated nodes and many parts": (gpucd.Graph.from_edges(np.arange(600).reshape(-1, 2), n_nodes=70_000), ONE),
    "no edges": (nx.empty_graph(3), {}),
    "threads": (GRAPH, {**ONE, "threads": 2}),
    "numpy": (SMALL, {**ONE, "backend": "numpy"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_workers_give_the_answer_of_one_machine(client, no_local_jobs, case):
    graph, options = CASES[case]
    with no_local_jobs():
        shared = gpucd.detect(graph, seed=3, client=client, **options)
    assert_same(shared, alone := gpucd.detect(graph, seed=3, **options))
    assert (shared.backend, shared.communities) == (alone.backend, alone.communities)


def in_a_worker():
    return bool(distributed.Worker._instances)


@dataclass(frozen=True, kw_only=True)
class Fatal(Memetic):
    """Notes each search that a worker makes. The first to get a second child to make dies."""

    folder: str = ""

    def new_search(self, run):
        search, folder, jobs = super().new_search(run), Path(self.folder), []
        if not in_a_worker():
            return search
        (folder / f"{os.getpid()}.{os.urandom(4).hex()}.search").touch()
        improved = search.improved

        def watched(**arguments):
            jobs.append(None)
            if len(jobs) == 2 and not list(folder.glob("*.killed")):
                (folder / f"{os.getpid()}.killed").touch()
                psutil.Process().kill()
            return improved(**arguments)

        search.improved = watched
        return search


@pytest.mark.slow
def test_a_killed_worker_loses_nothing_and_each_prepares_the_graph_once(client, no_local_jobs, tmp_path):
    with no_local_jobs():
        shared = gpucd.detect(GRAPH, Fatal(folder=str(tmp_path), **ONE), seed=0, client=client)
    assert_same(shared, gpucd.detect(GRAPH, seed=0, **ONE))
    workers = [path.name.split(".")[0] for path in tmp_path.glob("*.search")]
    assert list(tmp_path.glob("*.killed")) and 2 <= len(workers) == len(set(workers))


@pytest.mark.slow
def test_the_client_does_the_jobs_that_dask_gives_up(client, monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    with caplog.at_level(logging.WARNING, "gpucd"):
        shared = gpucd.detect(GRAPH, Fatal(folder=str(tmp_path), **ONE), seed=0, client=client)
    assert_same(shared, gpucd.detect(GRAPH, seed=0, **ONE))
    assert "the client makes the individuals that the cluster cannot" in caplog.text


@pytest.mark.slow
def test_a_search_outlives_its_cluster():
    with local_cluster(1) as client:
        shared = gpucd.detect(GRAPH, seed=0, client=client, callback=lambda _: client.shutdown(), **ONE)
    assert_same(shared, gpucd.detect(GRAPH, seed=0, **ONE))


@pytest.mark.slow
def test_a_search_goes_on_when_all_its_workers_leave(caplog):
    with local_cluster(1) as client:

        def dismiss(record):
            if record["generation"] == 1:
                client.cluster.scale(0)
                client.retire_workers(list(client.nthreads()))

        assert_same(
            gpucd.detect(SMALL, seed=0, client=client, callback=dismiss, **ONE), gpucd.detect(SMALL, seed=0, **ONE)
        )
    assert "it has no workers" in caplog.text


def with_emulated_gpu(dask_worker, is_on):
    from tests.emulator import emulated

    if is_on:
        dask_worker.emulation = contextlib.ExitStack()
        dask_worker.emulation.enter_context(emulated())
        dask_worker.emulation.enter_context(mock.patch("gpucd.backends.auto.takes_gpu", return_value=True))
    else:
        dask_worker.emulation.close()


@pytest.mark.slow
def test_a_cpu_worker_beside_an_emulated_gpu(client, emulated, no_local_jobs):
    options, gpu = {**ONE, "generations": 1, "population": 3}, [min(client.nthreads())]
    client.run(with_emulated_gpu, is_on=True, workers=gpu)
    try:
        with no_local_jobs():
            shared = gpucd.detect(GRAPH, seed=0, client=client, **options)
    finally:
        client.run(with_emulated_gpu, is_on=False, workers=gpu)
    assert shared.backend == "cpu+cuda"
    assert_same(shared, gpucd.detect(GRAPH, seed=0, **options))


@pytest.mark.slow
def test_a_checkpoint_passes_between_workers_and_one_machine(client, tmp_path):
    options = {"n_communities": 30, "generations": 3, "checkpoint": tmp_path / "state.npz"}
    first = gpucd.detect(GRAPH, callback=lambda _: True, **options)  # the workers must learn of the drawn seed
    gpucd.detect(GRAPH, client=client, callback=lambda _: True, **options)
    whole = gpucd.detect(GRAPH, seed=first.seed, **options | {"checkpoint": None})
    assert_same(gpucd.detect(GRAPH, **options), whole)


@dataclass(frozen=True, kw_only=True)
class Endless(Memetic):
    """A worker's jobs end only when they are told to."""

    def new_search(self, run):
        search = super().new_search(run)
        cascaded = search.cascaded

        def waiting(**arguments):
            while in_a_worker() and not run.stopping():
                time.sleep(0.01)
            return cascaded(**arguments)

        search.cascaded = waiting
        return search


@pytest.mark.slow
def test_a_time_limit_reaches_the_workers(client):
    result = gpucd.detect(GRAPH, Endless(), seed=0, client=client, time_limit=1)
    assert result.stop_reason == "time_limit" and result.scores["modularity"] > 0
    assert client.gather(client.map(abs, range(-8, 0)))[0] == 8  # they are free again


@pytest.mark.slow
@pytest.mark.posix
def test_ctrl_c_ends_a_search_that_no_worker_has_joined(caplog):
    """The client soon goes on alone, so the search must be one that does not end by itself."""
    with distributed.Client(n_workers=0, processes=False, dashboard_address=None) as client:

        def interrupt():
            while "it has no workers" not in caplog.text:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)

        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(gpucd.Interrupted) as raised:
            gpucd.detect(SMALL, seed=0, client=client, generations=10**6, time_limit=60)
    assert raised.value.result.stop_reason == "signal"


@dataclass(frozen=True, kw_only=True)
class Telling(Memetic):
    """Prints what the progress bar is told."""

    def start(self, run):
        run.report = print
        return super().start(run)


def test_progress_counts_the_individuals_as_they_come(client, capsys):
    gpucd.detect(GRAPH, Telling(**ONE), seed=0, client=client)
    assert capsys.readouterr().out.splitlines() == [f"{count} of 6 individuals" for count in range(1, 7)] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "moga-net"}, r"moga-net runs on one machine.*gpucd\.study"),
        ({"method": "leiden"}, r"leiden with population=1 runs on one machine.*gpucd\.study"),
        ({"device": 0}, "device cannot go with workers"),
        ({"backend": "gpu"}, "unknown backend 'gpu'"),
        ({"client": "tcp://127.0.0.1:1"}, "client must be a dask.distributed.Client, not str"),
    ],
)
def test_what_cannot_use_workers_is_refused(client, options, message):
    with pytest.raises(gpucd.InputError, match=message):
        gpucd.detect(SMALL, **{"client": client} | options)


def test_a_worker_that_cannot_do_the_same_search_is_named(client, monkeypatch):
    client.run(lambda: os.environ.update(CUDA_VISIBLE_DEVICES=""))
    with pytest.raises(gpucd.BackendError, match=r"the worker at tcp://127\.0\.0\.1"):
        gpucd.detect(SMALL, client=client, backend="cuda")
    monkeypatch.setattr(workshop, "source_digest", lambda: "another")
    with pytest.raises(gpucd.BackendError, match=r"the worker at tcp://.*another version of gpucd"):
        gpucd.detect(SMALL, client=client)


@given(st.integers(0, 300), st.integers(1, 70), st.booleans())
def test_every_job_is_in_one_share(count, slots, are_wide):
    parts = list(team.shares(list(range(count)), slots, are_wide))
    assert sorted(job for part in parts for job in part) == list(range(count))
    assert all(parts) and len(parts) >= min(count, slots)


def test_the_command_takes_a_scheduler(client, tmp_path):
    words = ["detect", "karate", "--seed", "1", "--scales", "--out"]
    assert main([*words, str(tmp_path / "alone.csv")]) == 0
    assert main([*words, str(tmp_path / "shared.csv"), "--scheduler", client.scheduler.address]) == 0
    assert (tmp_path / "alone.csv").read_text() == (tmp_path / "shared.csv").read_text()


@pytest.mark.slow
@pytest.mark.posix
def test_ctrl_c_in_a_terminal_spares_the_local_workers_and_writes_the_best_so_far(tmp_path):
    words = (
        "detect karate --objective modularity --generations 1000000 --workers 2 --checkpoint state.npz --out best.csv"
    )
    command = [sys.executable, "-m", "gpucd", *words.split()]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "state.npz").exists() and process.poll() is None:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in errors and "cannot" not in errors
    assert len((tmp_path / "best.csv").read_text().splitlines()) == 35
