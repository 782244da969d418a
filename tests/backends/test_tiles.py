"""Each path of the `cpu` backend's tiles gives the bits of the `numpy` backend."""

import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd.backends import open_backend
from gpucd.backends.cpu import tile_layout, tiles

N = 2200  # more than one window of nodes, and not whole vectors


@pytest.fixture
def graph():
    made = nx.barabasi_albert_graph(N - 5, 2, seed=0)
    made.add_nodes_from(range(N - 5, N))
    made.add_edges_from([(3, 3), (N - 1, N - 1)])
    return gpucd.Graph(made)


def drawn(communities, rows=70):
    return np.random.default_rng(communities).integers(0, communities, (rows, N), np.int32)


def guess(graph, labels, halved=True):
    return tiles.guess(graph, tile_layout.Layouts(graph).choose(graph, halved, 1, 1), labels)


def assert_same_bits(graph, labels):
    for objectives in None, ["modularity", "nra", "ratio_cut", "partition_entropy"]:
        ours, reference = (gpucd.evaluate(graph, labels, objectives, name, threads=1) for name in ("cpu", "numpy"))
        assert {k: v.tobytes() for k, v in ours.items()} == {k: v.tobytes() for k, v in reference.items()}
    for ours, reference in zip(*(gpucd.community_sums(graph, labels, name) for name in ("cpu", "numpy")), strict=True):
        np.testing.assert_array_equal(ours, reference)


@pytest.mark.slow
@pytest.mark.parametrize("leaves", [255, 256])
def test_labels_in_bytes_widen_when_a_later_row_needs_it(monkeypatch, leaves):
    monkeypatch.setattr(tiles, "_NARROW_CELLS", 0)
    graph = gpucd.Graph.from_edges([(N - 1, leaf) for leaf in range(leaves)], n_nodes=N)
    labels = drawn(256)
    labels[1], labels[40, 7] = 255, 256
    assert guess(graph, labels).label_type is np.uint8
    assert_same_bits(graph, labels)


def test_lone_nodes_with_loops_and_without_edges(graph):
    labels = np.random.default_rng(0).permuted(np.tile(np.arange(N, dtype=np.int32), (70, 1)), axis=1)
    labels[:33] = np.arange(N)
    labels[50, :100] = 5
    assert_same_bits(graph, labels)


def test_a_community_that_overflows_narrow_fields_is_counted_again(monkeypatch):
    monkeypatch.setattr(tile_layout, "_LEAST_SIZE_BITS", 1)
    pairs = np.array(nx.barabasi_albert_graph(N, 2, seed=0).edges)
    weights = np.where(pairs.max(axis=1) < 30, 2**22, 1)
    graph = gpucd.Graph.from_edges(pairs, weights, N)
    assert tile_layout.Layouts(graph).choose(graph, True, 1, 1).may_overflow
    assert_same_bits(graph, drawn(200))
    for members in slice(30), slice(30, None):  # too much volume, and too many nodes
        labels = drawn(200)
        labels[45, members] = 0
        assert_same_bits(graph, labels)


@pytest.mark.slow
@pytest.mark.parametrize("members", [slice(0), slice(25), slice(1200, None), slice(None)])
def test_short_words_widen_when_a_later_row_has_a_larger_community(monkeypatch, graph, members):
    monkeypatch.setattr(tiles, "_NARROW_CELLS", 0)
    labels = drawn(400, 130)
    labels[45, members] = 0
    assert guess(graph, labels).short_fields
    assert guess(graph, labels, halved=False).short_fields
    assert_same_bits(graph, labels)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [None, 0, 1, 40], ids=["unweighted", "counts", "floats", "wide"])
@pytest.mark.parametrize("narrow_from", [0, 2**40])
def test_rows_that_agree_on_some_stretches_of_nodes_only(monkeypatch, graph, spread, narrow_from):
    monkeypatch.setattr(tiles, "_NARROW_CELLS", narrow_from)
    random = np.random.default_rng(1)
    if spread is not None:
        pairs = np.array(nx.barabasi_albert_graph(N, 2, seed=0).edges)
        weights = random.integers(1, 4, len(pairs)) * 2 ** (spread * random.uniform(-1, 1, len(pairs)))
        graph = gpucd.Graph.from_edges(pairs, weights, N)
    labels = drawn(200, 130)
    for noise in 0.0, 0.25, np.arange(N) / N, np.where(np.arange(N) < 2048, 1.0, 0.1):
        assert_same_bits(graph, np.where(random.random(labels.shape) < noise, labels, labels[0]))


def test_only_a_large_call_on_a_graph_in_use_orders_its_nodes_by_community(monkeypatch, graph):
    orderings, order = [], tile_layout._by_community
    monkeypatch.setattr(tile_layout, "_GROUPED_NODES", N)
    monkeypatch.setattr(tile_layout, "_by_community", lambda *arguments: orderings.append(1) or order(*arguments))
    for rows in [128] + [70] * 20:
        gpucd.evaluate(graph, drawn(9, rows), "modularity", "cpu")
    assert orderings == []
    assert_same_bits(graph, drawn(9, 128))
    assert orderings == [1]


@pytest.mark.parametrize("n", [2**16, 2**16 + 1])
def test_decoding_long_paths_and_cycles(n):
    nodes = np.arange(n, dtype=np.int32)
    genes = np.array([np.roll(nodes, 1), np.minimum(nodes + 1, n - 1), nodes, nodes[::-1], (nodes + 2) % (n - n % 2)])
    graph = gpucd.Graph.from_edges([(0, 1)], n_nodes=n)
    np.testing.assert_array_equal(*(open_backend(graph, name).decode(genes) for name in ("cpu", "numpy")))
