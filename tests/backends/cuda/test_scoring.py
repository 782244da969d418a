"""The scoring's layout: tiles, narrow labels, cells, and labels on their way from the host."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import evaluate
from gpucd.backends import selfcheck
from gpucd.backends.cuda import probe, resident, scoring, staging, tally
from gpucd.cli.speed import planted
from gpucd.objectives import BUILTINS
from tests.emulator.machine import Event, Stream, StreamRace

GRAPHS = selfcheck.graphs()


def population(rows, n, seed=0):
    highest = np.linspace(1, n, rows).astype(int)[:, None]
    return np.random.default_rng(seed).integers(0, highest, (rows, n))


def assert_as_numpy(graph, labels, objectives=None, given=None, **options):
    found = evaluate(graph, labels if given is None else given, objectives, "cuda", **options)
    found = {name: values if given is None else values.get() for name, values in found.items()}
    np.testing.assert_equal(found, evaluate(graph, labels, objectives, "numpy", **options))


@pytest.mark.parametrize("weights", GRAPHS)
@pytest.mark.parametrize("rows", [1, 2, 3, 8, 9, 17, 60, 65, 130])
def test_any_number_of_rows_in_any_tile(cuda, monkeypatch, weights, rows):
    labels = population(rows, GRAPHS[weights].n_nodes)
    labels[::3] -= 2  # which must be renumbered, also in the last row before the padding
    for cache in 0, 2**30:
        monkeypatch.setattr(probe.open_gpu(), "cache_bytes", cache)
        assert_as_numpy(GRAPHS[weights], labels)
        assert_as_numpy(GRAPHS[weights], labels, ["modularity", "nra", "kkm"])  # each edge once


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4"])
def test_labels_of_any_type_on_the_device(cuda, dtype):
    labels = (population(5, 150) - np.arange(5)[:, None] % 2).astype(dtype)
    assert_as_numpy(GRAPHS["weighted"], labels, given=cuda.asarray(labels))


@pytest.mark.parametrize("n", [2**16, 2**16 + 1])
def test_the_border_of_sixteen_bits(cuda, n):
    graph, nodes = gpucd.Graph.from_edges([(0, n - 1), (1, n - 1), (0, 1), (5, n - 2)]), np.arange(n)
    labels = np.stack([nodes, np.where(nodes % 2, -1, n - 1), np.minimum(nodes, 2**16 - 1)])
    assert_as_numpy(graph, labels)
    short = labels[1].astype(np.int8)  # -1 is not 255, nor 65,535
    assert_as_numpy(graph, short, given=cuda.asarray(short))


@pytest.mark.parametrize(("weight", "words"), [(2**27 - 1, 1), (2**29 - 3, 1), (2**29, 3)])
def test_sums_that_just_fit_one_word(cuda, weight, words):
    graph = gpucd.Graph.from_edges([(0, 1), (2, 3), (14, 14)], [weight, 1, 1])
    assert graph.derived(tally._cell)["words"] == words
    assert_as_numpy(graph, np.stack([np.zeros(15, int), np.arange(15) // 2]))


def test_few_communities_on_many_nodes_use_the_copies(cuda):
    graph = planted(9000)
    labels = np.random.default_rng(0).integers(0, [[1], [3], [64], [65], [200]], (5, 9000))
    assert_as_numpy(graph, labels)
    np.testing.assert_equal(*(gpucd.community_sums(graph, labels, backend) for backend in ("cuda", "numpy")))


def test_the_kernels_have_a_formula_for_each_usual_objective():
    assert scoring.has_formulas([*BUILTINS, *scoring.TOTALS]) and not scoring.has_formulas(["cpm"])


def test_objectives_come_in_the_order_asked_for(cuda, karate):
    assert_as_numpy(karate, population(4, 34), ["inter", "cpm", "kkm"])
    assert_as_numpy(karate, population(4, 34), list(reversed(BUILTINS)), resolution=0.3, density_lambda=0.9)


@given(st.integers(1, 10**8), st.integers(1, 10**4), st.sampled_from([0, 2**22, 50 * 2**20]))
def test_a_tile_s_labels_fit_in_the_cache_unless_it_is_as_narrow_as_a_sector(n, rows, cache):
    tile = tally.tile_rows(n, rows, cache)
    assert tile in (1, 2, 4, 8, 16, 32, 64) and tile < 2 * rows
    assert tile <= 16 or 2 * n * tile <= cache / 2


def test_a_hub_spreads_over_many_blocks_and_each_edge_is_listed_once(emulated):
    graph = gpucd.Graph.from_edges([(leaf, 100_000) for leaf in range(100_000)])
    with emulated() as machine:
        evaluate(graph, np.zeros(100_001, int), "modularity", "cuda")
        lengths = graph.derived(resident.segments, probe.open_gpu(), True)["lengths"].get()
    assert (lengths.max(), lengths.sum()) == (64, 100_000)
    assert {name: grid for name, grid, _ in machine.launches}["count_edges"] == (32, 1)  # all that it may have


@pytest.mark.parametrize("weights", GRAPHS)
def test_scoring_labels_on_the_device_takes_ten_calls_and_no_wait(emulated, weights):
    with emulated() as machine:
        labels = probe.open_gpu().upload(population(40, 150) - 1)
        evaluate(GRAPHS[weights], labels)
        machine.calls.clear()
        before = machine.waits, machine.transferred
        evaluate(GRAPHS[weights], labels)
        assert machine.calls.total() - machine.calls["event"] <= 10
        assert (machine.waits, machine.transferred) == before


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(staging, "CHUNK_LABELS", 1)
    monkeypatch.setattr(staging, "_CACHED_LABELS", 100)


def test_each_chunk_from_the_host_has_its_own_type(cuda, small_chunks):
    labels = population(100, 150)
    labels[20, -1], labels[40, -1], labels[70, -1] = 2**16, -1, 2**40
    assert_as_numpy(GRAPHS["weighted"], labels)
    np.testing.assert_equal(*(gpucd.community_sums(GRAPHS["weighted"], labels, name) for name in ("cuda", "numpy")))


@pytest.mark.parametrize("directed", [False, True])
def test_labels_go_up_once_in_two_bytes_and_ahead_of_the_work(emulated, small_chunks, monkeypatch, directed):
    graph, labels = gpucd.Graph(nx.gnp_random_graph(90, 0.1, 0, directed), directed=directed), population(96, 90)
    with emulated() as machine:
        assert_as_numpy(graph, labels)
        gpu, narrow, unfinished, before = probe.open_gpu(), staging.narrow, [], machine.uploaded

        def noting(*arguments):
            unfinished.append(gpu.stream.follows[gpu.stream] - machine.ended[gpu.stream])
            return narrow(*arguments)

        monkeypatch.setattr(staging, "narrow", noting)
        evaluate(graph, labels, backend="cuda")
    assert machine.uploaded - before == 2 * labels.size
    assert len(unfinished) == 6 and min(unfinished[1:]) >= 7  # the host has not waited for the chunk before
    assert gpu.copies not in machine.freed_early


def test_work_that_does_not_wait_for_its_copy_is_caught(emulated, karate, monkeypatch):
    with emulated() as machine:
        monkeypatch.setattr(probe.open_gpu().copies, "record", Stream(machine).record)
        with pytest.raises(StreamRace):
            evaluate(karate, population(4, 34), backend="cuda")


def test_a_chunk_that_is_let_go_too_early_is_caught(emulated, karate, small_chunks, monkeypatch):
    with emulated() as machine:
        gpu = probe.open_gpu()
        monkeypatch.setattr(gpu.stream, "record", lambda: Event(machine, gpu.copies.follows.copy()))
        evaluate(karate, population(100, 34), backend="cuda")
    assert gpu.copies in machine.freed_early


@pytest.mark.parametrize(
    "objective",
    [
        lambda sums: np.array([float(row.max()) for row in sums.size]),
        lambda sums: np.asarray(sums.size).max(axis=1),
        lambda sums: (sums.size * np.ones((len(sums.size), 1))).max(axis=1),
    ],
)
def test_an_objective_written_for_numpy(cuda, karate, objective):
    labels = population(4, 34)
    found = evaluate(karate, cuda.asarray(labels), ["nra", objective])["objective_1"]
    assert found.get().tolist() == [np.bincount(row).max() for row in labels]
    options = {"objectives": ["nra", objective], "seed": 0, "population": 6, "generations": 2}
    ours, theirs = (gpucd.detect(karate, "moga-net", backend=name, **options) for name in ("cuda", "cpu"))
    np.testing.assert_array_equal(ours.front.labels, theirs.front.labels)


def test_an_objective_s_own_type_error_is_raised(cuda, karate):
    with pytest.raises(TypeError, match="len"):
        evaluate(karate, population(4, 34), lambda sums: len(3), "cuda")
