"""Proof that the self-check, in the emulator's random order, would notice a fault in each step of local search."""

import contextlib

import pytest

import gpucd
from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import probe, sources
from gpucd.cli.speed import planted
from tests.backends.cuda import test_local_search
from tests.emulator import build
from tests.emulator.machine import StreamRace

LOST_JOIN = "if (atomicCAS(up + high, 0, high - lesser(a, b)) == 0)", "__stcg(up + high, high - lesser(a, b));"
LOST_SLOT = (
    "atomicCAS(keys + slot * stride, 0u, label + 1);",
    "__ldcg(keys + slot * stride); if (!held) keys[slot * stride] = label + 1;",
)
NO_BARRIER = "return rank_firsts(work, step == RANK_FIRSTS);", "if (step == SUM_FIRSTS) BOTH; return;"
BOTH = "rank_firsts(work, false), __syncthreads(), rank_firsts(work, true)"
FAULTS = {  # by file and name: the case that shows it, the right text, and the wrong
    "levels.cu": {
        "joining": ("components, hubs", *LOST_JOIN),
        "clearing": ("move, hubs", "job.held[label] = job.traffic", "job.held[label] = label, job.traffic"),
        "adding by label": ("move, hubs", "    sums.flush();\n", ""),
        "dealing": ("move, hubs", "job.woken[node] > job.visited[node]", "job.woken[node] > job.visited[node] + 1"),
        "firsts": ("refine, hubs", "atomicMin(first, (int)node)", "__stcg(first, (int)node)"),
        "tables": ("move, hubs", *LOST_SLOT),
        "carry": ("move, weighted hubs", " + (old + low < low)", " + 0 * old"),
        "hubs": ("move, hubs", "atomicMax(cells + 1, best)", "atomicMin(cells + 1, best)"),
        "applying": ("move, hubs", ", add(job.held + target, mass);", ";"),
        "traffic": ("move, hubs", ", at.side = 1 - at.side", ""),
        "no barrier across the grid": ("refine, hubs", NO_BARRIER[0], NO_BARRIER[1].replace("BOTH", BOTH)),
    },
    "levels_in_general.cu": {
        "ledger": ("move with many terms, hubs", "job.ledger[word] = 0;", "if (!work.at.sweep) job.ledger[word] = 0;"),
        "signs": ("move with many terms, hubs", "|| is_hostile) wake", ") wake"),
        "admitting": ("move within limits, hubs", "rank_of(link) <= low", "rank_of(link) < low"),
        "loads": ("contract, hubs", "loads()[block] = 0;", "loads()[block] = 1;"),
    },
    "labels.cu": {"joining": ("decode, unweighted", *LOST_JOIN)},
    "votes.cu": {
        "votes": ("vote, hubs", "team.table.get(own);", "0;"),
        "hubs": ("vote, hubs", "table.keys[slot] != own + 1", "table.keys[slot] == own + 1"),
    },
    "lowest.cu": {"digits": ("lowest, unweighted", "wanted == counts[digit] ||", "wanted <= counts[digit] ||")},
    "judging.cu": {
        "order": ("fit_totals, weighted hubs", "lanes[threadIdx.x][lane]", "lanes[threadIdx.x][LANES - 1 - lane]"),
        "wedges": ("wedges, hubs", "drawn * total / wedges", "drawn * (total / wedges)"),
    },
}  # fmt: skip


@pytest.fixture
def plant(monkeypatch):
    def plant(file, right, wrong):
        assert sources.files()[file].count(right) == 1
        monkeypatch.setitem(sources.files(), file, sources.files()[file].replace(right, wrong))

    return plant


def agrees(karate, case):
    ((_, outcome),) = selfcheck.check(open_backend(karate, "cuda"), case.__eq__)
    return outcome


@pytest.mark.parametrize(("file", "name"), [(file, name) for file, faults in FAULTS.items() for name in faults])
def test_a_planted_fault_is_caught(emulated, karate, plant, file, name):
    case, *texts = FAULTS[file][name]
    plant(file, *texts)
    with emulated(order=2):
        assert not agrees(karate, case)


def test_a_shuffle_with_half_a_mask_is_caught(emulated, karate, plant):
    plant("votes.cu", "__shfl_xor_sync(~0u", "__shfl_xor_sync(0xFFFF")
    with emulated(), pytest.raises(RuntimeError, match="mask leaves out a lane"):
        agrees(karate, "vote, hubs")


def test_a_border_between_teams_that_is_off_by_one_is_caught(emulated, plant):
    plant("votes.cu", "+ (degree > PIECE);", "+ (degree >= PIECE);")
    with emulated(), pytest.raises(AssertionError, match="1344"):
        test_local_search.test_the_host_and_the_kernels_agree_on_the_teams(probe.open_gpu().xp)


def test_fused_multiply_adds_are_caught(emulated, karate, monkeypatch):
    if not build.can_fuse():
        pytest.skip("this processor has no fused multiply-add")
    monkeypatch.setattr(sources, "OPTIONS", ("--std=c++17",))
    with emulated():
        assert not agrees(karate, "totals, weighted")


def test_waiting_for_a_block_that_is_not_resident_is_caught(emulated, karate, monkeypatch):
    def plainly(gpu, name, blocks, height, **arguments):
        return gpu.launch(name, 256 * blocks, height, **arguments) or True

    monkeypatch.setattr("gpucd.backends.cuda.gpu.Gpu.launch_resident", plainly)
    with emulated(), pytest.raises(RuntimeError, match="not resident"):
        agrees(karate, "move, hubs")


def test_a_launch_on_a_second_stream_is_caught(emulated, monkeypatch):
    with emulated() as machine:
        gpu = probe.open_gpu()

        @contextlib.contextmanager
        def elsewhere(name, _):
            with gpu.xp.cuda.Stream() if name == "operate" else machine.stream:
                yield

        monkeypatch.setattr(gpu, "watcher", elsewhere)
        with pytest.raises(StreamRace):
            gpucd.detect(planted(2000), "leiden", backend="cuda")
