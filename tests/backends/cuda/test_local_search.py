"""Whole local searches through the real host code and the unchanged kernels."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import detect
from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import sources, teams
from gpucd.backends.cuda.batching import Batcher
from gpucd.backends.cuda.operations import shares
from gpucd.backends.levels import GainRule, Pace, integer_level
from gpucd.cli.speed import planted
from gpucd.runtime import parallel
from tests.helpers import SEARCHES, assert_same_result, weighted

BRIEF = {"seed": 4, "population": 3, "generations": 1}


@pytest.fixture
def deep(monkeypatch, low_borders):
    monkeypatch.setattr("gpucd.multilevel.tuning.SMALL_LEVEL", 200)


@pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize("has_weights", [False, True])
def test_a_search_with_every_kind_of_hub_equals_the_host_s(cuda, deep, options, has_weights):
    graph = selfcheck.hub_graph(has_weights)
    assert np.diff(teams.items_by_class(graph.adjacency.indptr)[1]).all()
    expected = detect(graph, backend="numpy", **BRIEF, **options)
    for backend in "cpu", "cuda":
        assert_same_result(detect(graph, backend=backend, **BRIEF, **options), expected)


@pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
def test_less_memory_means_fewer_individuals_a_launch_and_the_same_result(emulated, deep, options):
    def run(**machine):
        with emulated(**machine) as machine:
            graph = weighted(nx.from_scipy_sparse_array(planted(300).to_scipy()))
            result = detect(graph, backend="cuda", **options, **BRIEF | {"population": 5, "generations": 2})
        return result, max(grid[1] for name, grid, _ in machine.launches if name == "operate"), machine.peak

    ample, together, peak = run(order=1)
    result, fewer, _ = run(memory=peak * 4 // 5)
    assert_same_result(result, ample)
    assert fewer < together
    assert_same_result(run(memory=peak * 4 // 5, claimed_free=10**10)[0], ample)  # it finds out by failing
    assert_same_result(run(memory=peak * 4 // 5, allocator="rmm")[0], ample)


def test_a_graph_too_large_to_search_is_told_what_would_fit(emulated):
    with emulated(memory=1_200_000), pytest.raises(MemoryError, match=r"local search on 2.*about [\d,]+ edges.*'cpu'"):
        detect(planted(3000), "leiden", backend="cuda")


def test_the_graph_goes_up_once_and_the_population_stays(emulated):
    graph = planted(2500)
    with emulated() as machine:
        detect(graph, "leiden", backend="cuda", seed=0, iterations=0)
        before = machine.uploaded
        detect(graph, "leiden", backend="cuda", seed=0, iterations=0)
        open_backend(gpucd.Graph(graph, weight=None), "cuda")
        assert machine.uploaded - before < graph.adjacency.indices.nbytes < before


def operate(machine, pace):
    """The labels of a move, a refinement and their components, the contraction's size, and the calls that they took."""
    backend = open_backend(planted(600), "cuda")
    with backend.scope():
        search, rule = backend.level_search(integer_level(backend.graph)), GainRule(0.5 / backend.graph.n_edges)
        before = machine.calls.copy()
        moved = search.move(search.base, rule, None, pace)
        parts = search.components(search.base, search.refine(search.base, rule, moved.labels, pace).labels)
        entries, calls = search.contract(search.base, parts).entries, machine.calls - before
        return (moved.labels.get().tolist(), parts.labels.get().tolist(), entries, search.sweeps), calls


@pytest.mark.parametrize("sweeps", [1, 2, 30])
def test_an_operation_is_one_upload_one_launch_and_one_wait(emulated, sweeps):
    with emulated() as machine:
        (*_, done), calls = operate(machine, Pace(0, sweeps))
    assert calls == {"upload": 5, "launch": 5, "download": 5}  # a contraction is two
    assert min(sweeps, 4) <= done - 3 <= sweeps


@pytest.mark.parametrize(
    "device",
    [
        {"cooperative": "no"},
        {"cooperative": "refused", "order": 2},
        {"occupancy": 1},
        {"multiprocessors": 3, "order": 3},
    ],
    ids=str,
)
def test_the_grid_and_the_kind_of_launch_change_nothing(emulated, device):
    with emulated() as machine:
        expected = operate(machine, Pace(0, 30))[0]
    with emulated(**device) as machine:
        found, calls = operate(machine, Pace(0, 30))
    assert (found, calls["launch"] > 5) == (expected, "cooperative" in device)


def test_a_long_operation_pauses_and_can_then_be_stopped(emulated, monkeypatch):
    with emulated() as machine:
        whole, two = (operate(machine, Pace(0, sweeps))[0] for sweeps in (30, 2))
        monkeypatch.setattr("gpucd.backends.cuda.operations._ALLOWANCE", 22 * 4096)  # a little over a sweep
        found, calls = operate(machine, Pace(0, 30))
        assert (found, calls["launch"] > 7) == (whole, True)
        assert operate(machine, Pace(0, 30, stopping=iter([False, *[True] * 9]).__next__))[0] == two != whole


def test_the_host_and_the_kernels_agree_on_the_teams(cuda):
    source = sources.files()["votes.cu"] + (
        'extern "C" __global__ void classify(int* classes, int* pieces, int most) {'
        "FOR_EACH(degree, most) classes[degree] = class_of(degree), pieces[degree] = pieces_of(degree); }"
    )
    degrees, (classes, pieces) = np.arange(5000), cuda.zeros((2, 5000), np.int32)
    classify = cuda.RawModule(code=source, options=sources.OPTIONS).get_function("classify")
    classify((2,), (256,), (classes, pieces, np.int32(len(degrees))))
    items, starts = teams.items_by_class(np.append(0, degrees.cumsum()))
    assert np.array_equal(np.bincount(items & 0xFFFFFFFF), pieces.get())
    assert np.array_equal(np.bincount(classes.get(), pieces.get()), np.diff(starts))
    assert teams.hub_pieces(degrees) == starts[-1] - starts[-2]
    assert set(teams.MOST_DEGREES) <= set(np.diff(selfcheck.hub_graph(False).adjacency.indptr))


def test_a_failed_launch_reaches_every_member_of_a_batcher():
    def serve(requests):
        if 5 in requests:
            raise ValueError("five")
        return [2 * request for request in requests]

    def member(number):
        with batch.member():
            for request in range(number, 8):
                assert batch.ask(request) == 2 * request

    batch = Batcher(serve, threads=2)
    with pytest.raises(ValueError, match="five"):
        parallel.for_each(8, 4, member)
    assert batch.ask(1) == 2


@given(st.lists(st.integers(1, 1024), min_size=1, max_size=32), st.integers(0, 2000))
def test_jobs_share_the_blocks_by_their_size(wanted, spare):
    blocks = shares(wanted, len(wanted) + spare)
    assert all(1 <= got <= want for got, want in zip(blocks, wanted, strict=True))
    assert min(sum(wanted), spare) <= sum(blocks) <= len(wanted) + spare
    assert [got for _, got in sorted(zip(wanted, blocks, strict=True))] == sorted(blocks)
