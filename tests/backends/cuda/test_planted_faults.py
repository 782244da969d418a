"""Proof that the self-check, in the emulator's random order, would notice a fault in each kernel of local search."""

import pytest

from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import sources

LOST_JOIN = "if (atomicCAS(up + high, 0, high - lesser(a, b)) == 0)", "__stcg(up + high, high - lesser(a, b));"
LOST_SLOT = (
    "atomicCAS(keys + slot * stride, 0u, label + 1);",
    "__ldcg(keys + slot * stride); if (!held) keys[slot * stride] = label + 1;",
)
FAULTS = {  # kernel: the case that shows it, the right text, and the wrong
    "join_links": ("decode, unweighted", *LOST_JOIN),
    "join_edges": ("components, hubs", *LOST_JOIN),
    "clear_jobs": ("move, hubs", "job.held[label] = job.traffic", "job.held[label] = label, job.traffic"),
    "begin_jobs": ("move, hubs", "sums.flush();\n    }", "}"),
    "fill_ledgers": ("move with many terms, hubs", "job.ledger[word] = 0;", "if (!sweep) job.ledger[word] = 0;"),
    "deal": ("move, hubs", "job.woken[node] > job.visited[node]", "job.woken[node] > job.visited[node] + 1"),
    "find_firsts": ("refine, hubs", "atomicMin(first, (int)node)", "__stcg(first, (int)node)"),
    "mark_firsts": ("refine, hubs", "]]) == node;", "]]) <= node;"),
    "choose": ("move, hubs", *LOST_SLOT),
    "choose_in_general": ("move with many terms, hubs", "|| is_hostile) wake", ") wake"),
    "choose_for_hubs": ("move, hubs", "atomicMax(cells + 1, best)", "atomicMin(cells + 1, best)"),
    "apply_moves": ("move, hubs", ", add(job.held + target, mass);", ";"),
    "admit": ("move within limits, hubs", "rank_of(link) <= low", "rank_of(link) < low"),
    "size_blocks": ("contract, hubs", "row > 1 ? loads[node] :", "row > 1 ? 1 :"),
    "gather_links": ("contract, hubs", *LOST_SLOT),
    "compact_links": ("contract, hubs", "keys[slot] = 0, sums[slot] = 0;", "keys[slot] = 0;"),
    "vote": ("vote, hubs", "team.table.get(own);", "0;"),
    "vote_for_hubs": ("vote, hubs", "table.keys[slot] != own + 1", "table.keys[slot] == own + 1"),
    "bound_lowest": ("lowest, unweighted", "wanted == counts[digit] ||", "wanted <= counts[digit] ||"),
}  # fmt: skip


@pytest.mark.parametrize("kernel", FAULTS)
def test_a_planted_fault_is_caught(emulated, karate, monkeypatch, kernel):
    (case, right, wrong), file = FAULTS[kernel], sources.signatures()[kernel].file
    assert sources.files()[file].count(right) == 1
    monkeypatch.setitem(sources.files(), file, sources.files()[file].replace(right, wrong))
    with emulated(order=2):
        assert list(selfcheck.check(open_backend(karate, "cuda"), case.__eq__)) == [(case, False)]


def test_every_kernel_of_local_search_has_a_fault():
    files = "sweeps.cu", "moves.cu", "contraction.cu", "votes.cu", "lowest.cu"
    assert {name for name, signature in sources.signatures().items() if signature.file in files} <= FAULTS.keys()
