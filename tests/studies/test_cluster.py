import os
import random
import re
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import distributed
import pandas as pd
import psutil
import pytest
from dask.system import CPU_COUNT

from gpucd import InputError, study
from gpucd.methods.moga_net import MogaNet
from gpucd.workers.cluster import local_cluster
from tests.studies.test_study import GRAPHS, METHODS, timeless


@pytest.fixture(scope="module")
def serial():
    return study(GRAPHS, METHODS, 3, backend="numpy")


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.mark.slow
def test_a_cluster_gives_the_same_rows(client, serial):
    pd.testing.assert_frame_equal(timeless(study(GRAPHS, METHODS, 3, client=client, backend="numpy")), timeless(serial))
    assert all(address.startswith("tcp://127.0.0.1:") for address in [client.scheduler.address, *client.nthreads()])


@dataclass(frozen=True, kw_only=True)
class Fatal(MogaNet):
    """Notes which copy of the graph it sees, and kills the first worker to come to seed 3."""

    folder: str = ""

    def start(self, run):
        copy = vars(run.graph).setdefault("token", os.urandom(4).hex())
        Path(self.folder, f"{os.getpid()}.{copy}.graph").touch()
        if run.seed == 3 and distributed.worker.thread_state.__dict__ and not Path(self.folder, "killed").exists():
            Path(self.folder, "killed").touch()
            psutil.Process().kill()
        return super().start(run)


@pytest.mark.slow
def test_a_killed_worker_loses_no_run_and_each_gets_the_graph_once(client, tmp_path):
    arguments = GRAPHS["ring"], Fatal(folder=str(tmp_path), generations=5), 12
    runs = study(*arguments, client=client, backend="numpy")
    workers = [path.name.split(".")[0] for path in tmp_path.glob("*.graph")]
    assert (tmp_path / "killed").exists()
    assert 2 <= len(workers) == len(set(workers))
    pd.testing.assert_frame_equal(timeless(runs), timeless(study(*arguments, backend="numpy")))


@pytest.mark.slow
def test_a_killed_client_resumes_without_redoing_runs(client, tmp_path):
    words = [
        "study",
        "karate",
        "--methods",
        "moga-net:generations=15",
        "--seeds=12",
        "--backend=numpy",
        f"--out={tmp_path}",
    ]
    command = [sys.executable, "-m", "gpucd", *words, "--scheduler", client.scheduler.address]
    with subprocess.Popen(command) as first:
        while len(list(tmp_path.glob("runs/*.json"))) < 2 and first.poll() is None:
            time.sleep(0.01)
        first.kill()
    saved = {path: path.read_bytes() for path in tmp_path.glob("runs/*.json")}
    assert 2 <= len(saved) < 12
    subprocess.run(command, check=True)
    assert pd.read_csv(tmp_path / "runs.csv")["seed"].tolist() == list(range(12))
    assert all(path.read_bytes() == content for path, content in saved.items())
    assert not [name for name in client.cluster.scheduler.worker_plugins if name.startswith("gpucd")]


def test_a_closed_client_is_refused_only_if_a_run_is_left(tmp_path):
    with distributed.Client(n_workers=0, processes=False, dashboard_address=None) as closed:
        pass
    options = {"out": tmp_path, "backend": "numpy"}
    finished = study(GRAPHS, METHODS, 1, **options)
    pd.testing.assert_frame_equal(timeless(study(GRAPHS, METHODS, 1, client=closed, **options)), timeless(finished))
    with pytest.raises(InputError, match="the Dask client is closed"):
        study(GRAPHS, METHODS, 2, client=closed, **options)


def assert_complete(client, serial, folder):
    runs = study(GRAPHS, METHODS, 3, client=client, out=folder, backend="numpy")
    pd.testing.assert_frame_equal(timeless(runs), timeless(serial))
    assert len(pd.read_csv(folder / "runs.csv")) == 18 and (folder / "summary.md").exists()
    assert not [name for name in client.cluster.scheduler.worker_plugins if name.startswith("gpucd")]


def process_ids(client):
    """Those of the two workers, once the last that was killed is back. Dask does not always restart one."""
    for _ in range(3):
        deadline = time.monotonic() + 20
        while time.monotonic() < deadline:
            if len(found := client.run(os.getpid, on_error="ignore")) >= 2:
                return found
            time.sleep(0.05)
        client.cluster.scale(len(client.cluster.worker_spec) + 1)
    pytest.fail("the cluster did not get back to two workers")


@pytest.mark.slow
@pytest.mark.parametrize("message", ["plugin-add", "plugin-remove"])
def test_a_worker_may_die_at_the_broadcast_of_the_graphs(client, serial, tmp_path, message):
    def doom(dask_worker):
        dask_worker.handlers[message] = lambda **_: psutil.Process().kill()

    before = process_ids(client)
    client.run(doom, workers=[min(before)])
    assert_complete(client, serial, tmp_path)
    assert before[min(before)] not in process_ids(client).values()


def test_a_worker_may_die_at_any_moment(client, serial, tmp_path):
    process_ids(client)
    started, chance = time.perf_counter(), random.Random(0)
    assert_complete(client, serial, tmp_path / "unharmed")
    span, rounds = time.perf_counter() - started, int(os.environ.get("GPUCD_EXAMPLES", "40")) // 8
    for number in range(rounds):
        victim = psutil.Process(chance.choice(list(process_ids(client).values())))
        killer = threading.Timer(span * (number + chance.random()) / rounds * (number > 0), victim.kill)
        killer.start()
        assert_complete(client, serial, tmp_path / str(number))
        killer.join()


@pytest.mark.slow
@pytest.mark.skipif(CPU_COUNT > 16, reason="it would start a process for each of many cores")
def test_the_documented_worker_command_gives_a_process_a_core_with_one_thread_each(serial):
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text("utf-8")
    flags = re.search(r"\$ dask worker \S+ (.*)", page)[1].split()
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, *flags]
        with subprocess.Popen([*command, "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]) as workers:
            try:
                client.wait_for_workers(CPU_COUNT, timeout=60)
                assert list(client.nthreads().values()) == [1] * CPU_COUNT
                runs = study(GRAPHS, METHODS, 3, client=client, backend="numpy")
            finally:
                workers.terminate()
    pd.testing.assert_frame_equal(timeless(runs), timeless(serial))
    assert "auto" not in flags  # which gives the same on up to four cores, and several threads above
