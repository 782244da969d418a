"""Proof that the self-check, in the emulator's random order, would notice a fault in the kernels."""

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
        "a full outbox": ("move, hubs", "else list[take(length, 1)] = item;", ""),
        "firsts": ("refine, hubs", "atomicMin(first, (int)node)", "__stcg(first, (int)node)"),
        "tables": ("move, hubs", *LOST_SLOT),
        "carry": ("move, weighted hubs", " + (old + low < low)", " + 0 * old"),
        "hubs": ("move, hubs", "atomicMax(cells + 1, best)", "atomicMin(cells + 1, best)"),
        "applying": ("move, hubs", ", add(job.held + target, mass);", ";"),
        "traffic": ("move, hubs", ", at.side = 1 - at.side", ""),
        "no barrier across the grid": ("refine, hubs", NO_BARRIER[0], NO_BARRIER[1].replace("BOTH", BOTH)),
    },
    "levels_in_general.cu": {
        "sums": ("move with many terms, hubs", "job.term_sums[word] =", "if (!work.at.sweep) job.term_sums[word] ="),
        "signs": ("move with many terms, hubs", "|| is_hostile) wake", ") wake"),
        "weighing": ("contract, hubs", "indices()[entry] == (int)other)", "indices()[entry] <= (int)other)"),
        "admitting": ("move within limits, hubs", "rank_of(waiting[place]) <= low", "rank_of(waiting[place]) < low"),
        "long lines": ("move within limits, hubs", "passing = team.sum(passing);", "passing = team.highest(passing);"),
        "loads": ("contract, hubs", "loads()[block] = 0;", "loads()[block] = 1;"),
    },
    "pack.cu": {
        "high halves": ("totals, many labels", "|= label >> 16 <<", "|= label >> 17 <<"),
        "long labels": ("community_sums, weighted", "lesser<u64>(first_row[at], ~0u)", "first_row[at]"),
        "highest": ("totals, weighted", "atomicMax(tally.widths + blockIdx.y, width)", "tally.widths[blockIdx.y] = 99"),
        "barrier": ("community_sums, weighted", "capacity);\n    __syncthreads();", "capacity);"),
    },
    "tally.cu": {
        "top bit": ("totals, many labels", "0x7FFF7FFF | bits)", "0x7FFF7FFF)"),
        "halved": ("totals of two communities, unweighted", "internal_bit + graph.is_halved", "internal_bit"),
        "a hub's size": ("totals, unweighted", "size = part != LATER", "size = 1"),
        "a hub's inside": ("totals, weighted", "if (part == WHOLE)", "if (part != LATER)"),
        "spare columns": ("totals, many labels", "widths[tile] + tally.spare_columns())", "widths[tile] / 2)"),
        "units": ("totals, weights of every magnitude", "atomicMax(coarsest, own)", "atomicOr(coarsest, own)"),
    },
    "totals.cu": {
        "order": ("totals, weighted", "sum += terms[term];", "sum += terms[RUN - 1 - term];"),
        "copies": ("totals, many labels", "FIRST_LABELS ? 0 : copies - 1", "FIRST_LABELS ? 1 : copies - 1"),
        "batches": ("totals, many labels", "add_in_order(sum, terms", "add_in_order(0, terms"),
        "barrier": ("totals, weighted", "        __syncthreads();\n        const unsigned row", "const unsigned row"),
        "formulas": ("scores, weighted", "- formulas.resolution * totals", "- totals"),
    },
    "copies.cu": {"pieces": ("take, unweighted", "lesser(first + PIECE, length)", "lesser(first + PIECE, length - 1)")},
    "mergers.cu": {"mutual": ("merge_mutual, weighted", " && of_row[partner] - 1 == label", "")},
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
