"""The one search on every kind."""

import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import Graph, detect
from gpucd.metrics import ami
from gpucd.multilevel.tuning import Budget
from gpucd.qualities import Modularity, levels
from tests.helpers import all_partitions, assert_same_result
from tests.kinds.cases import KINDS, case

every_kind = pytest.mark.parametrize("name", KINDS)
SEARCHES = {"front": {}, "leiden": {"method": "leiden"}, "cpm": {"method": "leiden", "objective": "cpm"}}
every_search = pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize("objective", [None, "cpm"])
def test_on_tiny_graphs_the_search_finds_the_optimum(monkeypatch, name, objective):
    monkeypatch.setattr(levels, "_MOST_STORED_COPIES", 3)
    changes = {"layers": 4} if name == "many layers" else {}
    n = 8 // (KINDS[name] | changes)["layers"] if "coupling" in KINDS[name] else 7
    for seed in range(6):
        one, options = case(name, n, seed, 0.4, **changes), {"resolution": 0.3} if objective else {}
        best = one.quality(all_partitions(one.graph.n_nodes), objective or "modularity", **options).max()
        found = detect(one.graph, objective=objective, seed=0, **options).select(objective or "modularity")
        assert found.scores[objective or "modularity"] == pytest.approx(best, abs=1e-9)


@pytest.mark.slow
@every_kind
@every_search
def test_the_backends_agree_to_the_bit(cuda, low_borders, monkeypatch, name, options):
    monkeypatch.setattr("gpucd.backends.terms._ALWAYS_DENSE", 0)
    monkeypatch.setattr("gpucd.multilevel.tuning.SMALL_LEVEL", 60)
    graph = case(name, 8 if name == "many layers" else 30, 1, 0.1, weighted="method" in options).graph
    brief = options if "method" in options else {"population": 3}
    large = Budget.of(10**7)  # which spares the emulator many turns
    monkeypatch.setattr(Budget, "of", lambda _: large)
    expected = detect(graph, backend="numpy", seed=3, **brief)
    for backend in "cpu", "cuda":
        assert_same_result(detect(graph, backend=backend, seed=3, threads=3, **brief), expected)


@pytest.mark.slow
@every_kind
@every_search
@pytest.mark.parametrize("limits", [{"n_communities": 4}, {"min_size": 4, "max_size": 7}, {"fixed": [[0, 3], [1]]}])
def test_constraints_hold(low_borders, name, options, limits):
    graph = case(name, 6 if name == "many layers" else 20, 2, 0.15).graph
    if "fixed" in limits:
        limits = {"fixed": [[graph.nodes[node] for node in group] for group in limits["fixed"]]}
    for labels in detect(graph, seed=0, population=3, **options, **limits).front.labels:
        sizes = np.bincount(labels)
        assert len(sizes) == limits.get("n_communities", len(sizes))
        assert limits.get("min_size", 1) <= sizes.min() <= sizes.max() <= limits.get("max_size", 10**9)
        assert "fixed" not in limits or labels[0] == labels[3] != labels[1]


def edges_by_chance(chances, seed):
    return np.argwhere(np.random.default_rng(seed).random(chances.shape) < chances)


@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_groups_that_only_direction_reveals(method):
    """Leicht and Newman's example: every pair is as likely to be joined, but between the groups arcs run one way."""
    groups = np.arange(200) // 100
    arcs = edges_by_chance(np.triu(np.full((200, 200), 0.5), 1), 0)
    turns = (groups[arcs[:, 0]] == groups[arcs[:, 1]]) & (np.random.default_rng(1).random(len(arcs)) < 0.5)
    arcs[turns] = arcs[turns, ::-1]
    assert ami(detect(arcs, method, directed=True, seed=0).labels, groups) > 0.9
    assert ami(detect(arcs, method, seed=0).labels, groups) < 0.1


@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_groups_that_only_signs_reveal(method):
    groups, edges = np.arange(400) // 100, edges_by_chance(np.triu(np.full((400, 400), 0.08), 1), 0)
    signs = np.where(groups[edges[:, 0]] == groups[edges[:, 1]], 1, -1)
    signs[np.random.default_rng(1).random(len(signs)) < 0.05] *= -1
    assert ami(detect(Graph.from_edges(edges, signs, signed=True), method, seed=0).labels, groups) > 0.9
    assert ami(detect(edges, method, seed=0).labels, groups) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_groups_that_only_the_layers_reveal(method):
    """Half of the nodes change group midway, which no flattened graph shows. Each layer alone is too sparse."""
    before, after = np.arange(240) // 60, (np.arange(240) // 60 + np.arange(240) % 2) % 4
    truth = np.array([before] * 10 + [after] * 10)
    chances = [np.triu(np.where(row[:, None] == row, 0.07, 0.012), 1) for row in truth]
    layers = [edges_by_chance(chance, seed) for seed, chance in enumerate(chances)]
    result = detect(Graph.from_layers(layers, coupling="ordinal"), method, seed=0)
    assert np.mean(list(map(ami, result.layer_labels, truth))) > 0.9
    assert all(1 < scale.n_communities < 240 for scale in result.scales)
    assert ami(detect(layers[0], method, seed=0).labels, before) < 0.7
    assert np.mean([ami(detect(np.concatenate(layers), method, seed=0).labels, row) for row in truth]) < 0.8


@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_groups_that_only_a_null_model_for_each_layer_reveals(method):
    """Dense layers without structure, each on its own set of nodes, pass for communities once they are flattened."""
    groups, clubs = np.arange(200) % 4, np.arange(200) // 50
    layers = [edges_by_chance(np.triu(np.outer(clubs == club, clubs == club), 1) * 0.9, club) for club in range(4)]
    layers.append(edges_by_chance(np.triu(np.where(groups[:, None] == groups, 0.4, 0.01), 1), 9))
    assert ami(detect(Graph.from_layers(layers), method, seed=0).labels, groups) > 0.9
    assert ami(detect(np.concatenate(layers), method, seed=0).labels, groups) < 0.3


def test_strangers_with_the_same_enemies_are_joined(low_borders):
    """No two leaves have an edge, yet signed modularity rises when they are together."""
    graph = Graph([(0, leaf, -1) for leaf in range(1, 40)], signed=True)
    assert sorted(map(len, detect(graph, "leiden", seed=0).communities)) == [1, 39]


def test_many_categorical_layers_take_no_quadratic_memory():
    def entries(count):
        level = Modularity().problem(case("many layers", 20, 0, 0.1, layers=count).graph).level
        return level.entries + len(level.terms.numbers) + level.terms.table[0]

    assert entries(200) < 2.2 * entries(100)


ODD = {
    "no edges": nx.empty_graph(5),
    "one loop": nx.Graph([(0, 0)]),
    "complete": nx.complete_graph(40),
    "dust": nx.Graph((2 * i, 2 * i + 1) for i in range(300)),
    "hub": nx.star_graph(2000),
    "heavy tails": nx.Graph((i, (i * 7 + 1) % 60, {"weight": 10.0 ** (i % 25 - 12)}) for i in range(60)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD)
@every_search
def test_odd_graphs_are_never_worse_than_their_components(name, options):
    plain, objective = ODD[name], options.get("objective", "modularity")
    parts = list(nx.connected_components(plain))
    graphs = [Graph(plain, directed=True), Graph(plain, signed=True), Graph.from_layers([plain, [], plain])]
    graphs += [Graph.from_layers([plain] * 2, coupling="ordinal", omega=omega) for omega in (0, 1e-9, 1e9)]
    for graph in graphs:
        known = (
            [{(node, layer) for node in part for layer in (0, 1)} for part in parts] if graph.kind.coupling else parts
        )
        result = detect(graph, seed=0, **options)
        assert result.scores[objective] >= gpucd.evaluate(graph, known, objective)[objective][0] - 1e-6
        assert str(graph.kind) in repr(result)


@every_kind
def test_scaling_the_weights_and_omega_changes_nothing(name):
    one = case(name, 15, 4)
    layer, *ends = np.nonzero(one.matrices)
    kind = {key: value for key, value in one.options.items() if key != "layers"} | {"bipartite": one.sides}
    kind |= ({"layer": layer} if "layers" in one.options else {}) | (
        {"omega": kind["omega"] / 64} if "omega" in kind else {}
    )
    scaled = Graph.from_edges(np.column_stack(ends), one.matrices[one.matrices != 0] / 64, 15, **kind)
    for objective in "modularity", "cpm":
        a, b = (detect(graph, "leiden", objective=objective, seed=0) for graph in (one.graph, scaled))
        assert a.communities == b.communities
