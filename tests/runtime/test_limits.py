import os
from types import SimpleNamespace

import networkx as nx
import pytest

import gpucd
from gpucd.runtime import limits
from gpucd.runtime.parallel import thread_count

GB = 10**9
V2 = "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"
V1 = (
    "35 30 0:31 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    "36 30 0:32 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
)
SLURM_V2 = {
    "slurm/memory.max": "max",
    "slurm/job_7/memory.max": 8 * GB,
    "slurm/job_7/memory.current": 7 * GB,
    "slurm/job_7/memory.stat": f"anon {5 * GB}\ninactive_file {GB}\nactive_file {GB}",
    "slurm/job_7/cpu.max": "250000 100000",
    "slurm/job_7/step_0/memory.max": 6 * GB,
    "slurm/job_7/step_0/memory.current": GB,
    "slurm/job_7/step_0/cpu.max": "max 100000",
    "slurm/job_8/memory.max": 1,
}


def version_1(group):
    return {
        f"memory/{group}/memory.limit_in_bytes": 4 * GB,
        f"memory/{group}/memory.usage_in_bytes": 3 * GB,
        f"memory/{group}/memory.stat": f"inactive_file 5\ntotal_inactive_file {GB}",
        f"cpu,cpuacct/{group}/cpu.cfs_quota_us": 50000,
        f"cpu,cpuacct/{group}/cpu.cfs_period_us": 100000,
    }


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes up a tree on a machine with 64 cores and 100 GB."""
    monkeypatch.setattr(limits, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    for name in "GPUCD_NUM_THREADS", "NUMBA_NUM_THREADS":
        monkeypatch.delenv(name, raising=False)

    def make(membership, mounts, groups):
        contents = {f"sys/fs/cgroup/{name}": value for name, value in groups.items()}
        for name, value in (contents | {"proc/self/cgroup": membership, "proc/self/mountinfo": mounts}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{value}\n")

    return make


@pytest.mark.parametrize(
    ("membership", "mounts", "groups", "memory", "threads"),
    [
        ("0::/slurm/job_7/step_0/task_0", V2, SLURM_V2, 3 * GB, 3),
        ("0::/", V2, {"memory.max": 2 * GB, "memory.current": GB // 2, "cpu.max": "400000 100000"}, 1.5 * GB, 4),
        ("0::/", V2, {"memory.max": GB, "memory.current": 2 * GB}, 0, 64),
        ("0::/user", V2, {"user/memory.max": "max", "user/cpu.max": "max 100000"}, 100 * GB, 64),
        ("5:memory:/job/step\n3:cpu,cpuacct:/job/step", V1.format(top="/"), version_1("job"), 2 * GB, 1),
        ("5:memory:/docker/a\n3:cpu,cpuacct:/docker/a", V1.format(top="/docker/a"), version_1("."), 2 * GB, 1),
        ("3:cpu,cpuacct:/", V1.format(top="/"), {"cpu,cpuacct/cpu.cfs_quota_us": -1}, 100 * GB, 64),
        ("nonsense", "more nonsense", {}, 100 * GB, 64),
    ],
    ids=["slurm", "container", "overfull", "no limit", "slurm v1", "container v1", "no quota v1", "unreadable"],
)
def test_the_tightest_enclosing_limit_holds(machine, membership, mounts, groups, memory, threads):
    machine(membership, mounts, groups)
    assert (limits.available_memory(), thread_count()) == (memory, threads)


def test_a_search_beyond_the_job_s_memory_is_refused(machine):
    machine("0::/slurm/job_7/step_0", V2, SLURM_V2)
    with pytest.raises(gpucd.InputError, match="is free"):
        gpucd.detect(nx.path_graph(1000), "moga-net", population=200_000, backend="numpy")


def test_threads_never_outnumber_the_cores(monkeypatch):
    monkeypatch.setattr(limits, "cores", lambda: 4)
    monkeypatch.setenv("GPUCD_NUM_THREADS", "64")
    assert [thread_count(256), thread_count(3), thread_count()] == [4, 3, 4]
