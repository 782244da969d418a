"""Each kind's quality, against dense matrices and against other libraries."""

import igraph
import leidenalg
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpucd
from gpucd import InputError, evaluate
from gpucd.backends.cpu.levels import OneByOne
from gpucd.backends.levels import Partition
from gpucd.qualities import Cpm, Modularity
from gpucd.qualities.levels import edge_level
from tests.kinds.cases import KINDS, case

every_kind = pytest.mark.parametrize("name", KINDS)


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize("rows", [1, 37])
def test_scores_are_the_formulas_on_every_backend(backend, name, rows):
    one, random = case(name, 11, rows, weighted=rows > 1), np.random.default_rng(0)
    labels, sizes = random.integers(-2, 3, (rows, one.graph.n_nodes)) * 1000, random.random(11) * 3
    wanted = ["modularity", "cpm", "intra", "inter", "n_communities"]
    found = evaluate(one.graph, labels, wanted, backend, resolution=0.4, node_sizes=sizes)
    np.testing.assert_allclose(found["modularity"], one.quality(labels, resolution=0.4), atol=1e-12)
    np.testing.assert_allclose(found["cpm"], one.quality(labels, "cpm", 0.4, sizes), atol=1e-12)
    np.testing.assert_allclose(1 - found["intra"] - 0.4 * found["inter"], found["modularity"], atol=1e-12)
    assert found["n_communities"].tolist() == [len(set(row)) for row in labels]
    np.testing.assert_equal(found, evaluate(one.graph, labels, wanted, "numpy", resolution=0.4, node_sizes=sizes))


@every_kind
def test_labels_on_the_device_are_scored_there(cuda, name):
    one = case(name, 9, 0)
    labels = np.random.default_rng(0).integers(0, 4, (3, one.graph.n_nodes))
    np.testing.assert_allclose(evaluate(one.graph, cuda.asarray(labels))["modularity"].get(), one.quality(labels))


@every_kind
@pytest.mark.parametrize("objective", ["modularity", "cpm"])
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 9), st.booleans(), st.booleans())
def test_a_predicted_gain_is_the_difference_of_two_scores(name, objective, seed, n, contracts, next_door):
    one, random = case(name, n, seed), np.random.default_rng(seed)
    graph, sizes = one.graph, random.integers(seed % 2, 4, n) / 2
    copies = graph.n_nodes // n
    aim = (Cpm(node_sizes=np.tile(sizes, copies)) if objective == "cpm" else Modularity()).problem(graph)
    host, total = OneByOne(aim.level, 1), one.surplus(objective, 0.6)[2]
    groups = random.integers(0, graph.n_nodes, graph.n_nodes) if contracts else np.arange(graph.n_nodes)
    blocks = np.unique(groups, return_inverse=True)[1].astype(np.int32)
    level = host.in_order(host.contract(aim.level, Partition(blocks, blocks.max() + 1)))
    start, tries = random.integers(0, level.n, (2, level.n)).astype(np.int32)
    found, gain = host.graft(level, aim.at(0.6), start, tries, seed, next_door)
    before, after = one.quality([start[blocks], found.labels[blocks]], objective, 0.6, sizes)
    assert gain / (edge_level(graph)[1] * total) == pytest.approx(after - before, abs=1e-6)


def test_directed_modularity_is_networkx_s_and_igraph_s():
    graph, labels = nx.gnp_random_graph(40, 0.1, seed=1, directed=True), np.arange(40) % 3
    graph.add_edge(3, 3)
    (ours,) = evaluate(graph, labels, "modularity", directed=True, resolution=1.5)["modularity"]
    groups = [set(np.flatnonzero(labels == label)) for label in range(3)]
    assert ours == pytest.approx(nx.community.modularity(graph, groups, resolution=1.5), abs=1e-12)
    assert ours == pytest.approx(igraph.Graph.from_networkx(graph).modularity(labels, resolution=1.5), abs=1e-12)


def test_cpm_is_leidenalg_s_and_its_default_resolution_is_the_density():
    theirs, labels, sizes = igraph.Graph.Famous("Zachary"), [node % 4 for node in range(34)], [1, 2] * 17
    for given_sizes, density in (None, theirs.density()), (sizes, 78 / (51 * 50 / 2)):
        partition = leidenalg.CPMVertexPartition(theirs, labels, node_sizes=given_sizes, resolution_parameter=density)
        ours = evaluate(theirs, labels, "cpm", node_sizes=given_sizes)["cpm"][0]
        assert ours == pytest.approx(partition.quality() / (2 * 78))
        result = gpucd.detect(theirs, "leiden", objective="cpm", node_sizes=given_sizes, seed=0)
        assert result.parameters["resolution"] == pytest.approx(density)
        assert result.scores["modularity"] == pytest.approx(theirs.modularity(result.labels))


def test_what_has_no_meaning_is_refused_or_left_out(karate):
    graph = case("signed", 8, 0).graph
    assert list(evaluate(graph, [0] * 8)) == ["modularity", "intra", "inter", "n_communities"]
    assert "cpm" not in evaluate(karate, [0] * 34)
    for call in (
        lambda: evaluate(graph, [0] * 8, "nra"),
        lambda: evaluate(graph, [0] * 8, "conductance"),
        lambda: gpucd.detect(graph, "moga-net"),
        lambda: gpucd.detect(graph, objective="modularity_density"),
        lambda: gpucd.detect(graph, seed=0).confidence,
    ):
        with pytest.raises(InputError, match="is signed"):
            call()
    assert gpucd.detect(graph, seed=0).significant is None


@pytest.mark.parametrize(
    ("sizes", "cause"), [([1] * 33, "34 nodes"), ([-1] + [1] * 33, "node 0 is -1"), ({0: 1}, "leaves out"), ("x", "x")]
)
def test_bad_sizes_are_refused(karate, sizes, cause):
    with pytest.raises(InputError, match=cause):
        gpucd.detect(karate, objective="cpm", node_sizes=sizes)
