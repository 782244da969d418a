"""`Evaluator`, `Operators` and `selection`."""

import pickle
from dataclasses import dataclass
from typing import Any, NamedTuple

import moocore
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import InputError, selection
from gpucd.methods import Method, front_of
from tests.helpers import AWKWARD, assert_same_result, labelled_graphs, naive_scores
from tests.kinds.cases import KINDS, case


def groups(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels.tolist())}


def parts(graph):
    return set(map(frozenset, nx.connected_components(graph)))


def every_step(graph, backend, place=lambda array: array, fetch=lambda array: array):
    ops = gpucd.Operators(graph, 5, backend)
    start = ops.random_genes(4)
    start = place(start if isinstance(start, np.ndarray) else start.get())
    bred = ops.breed(start, [[0, 1], [2, 3], [3, 3], [1, 0]], 0.8, [0, 0.1, 0.5, 1])
    migrated = ops.migrate(bred, 0.7)
    labels = ops.decode(migrated)
    improved = ops.improve(labels, [0.5, 1, 1, 3])
    combined = ops.combine(improved, ops.decode(start))
    scores = gpucd.Evaluator(graph, ["modularity", "conductance"], backend).costs(combined)
    return [fetch(one) for one in (start, bred, migrated, labels, improved, combined, ops.encode(combined), scores)]


@pytest.mark.parametrize("name", AWKWARD)
def test_every_backend_gives_the_same_bits(name, backend):
    np.testing.assert_equal(every_step(AWKWARD[name], backend), every_step(AWKWARD[name], "numpy"))


@pytest.mark.parametrize("chosen", ["auto", "cuda"])
def test_arrays_on_a_gpu_stay_there(chosen, cuda, low_borders):
    found = every_step(AWKWARD["weights"], chosen, cuda.asarray, lambda array: array.get())
    np.testing.assert_equal(found, every_step(AWKWARD["weights"], "cpu"))


@given(labelled_graphs())
def test_one_row_has_the_bits_of_a_population(drawn):
    graph, labels = drawn
    for objectives in None, ["modularity", "nra", "partition_entropy"], ["kkm", "surprise"]:
        score = gpucd.Evaluator(graph, objectives, resolution=0.7)
        expected = list(gpucd.evaluate(graph, [labels, labels], objectives, resolution=0.7).values())
        for row in labels, labels.astype(np.int32), labels.tolist(), labels * 10**12 - 5, labels.repeat(2)[::2]:
            assert score(row).shape == (len(expected),)
            np.testing.assert_allclose(score(row), np.array(expected)[:, 0], 1e-13, 1e-13)
        np.testing.assert_array_equal(score(labels[None]), np.array(expected).T[:1])


def test_an_evaluator_negates_what_is_maximised_and_can_be_pickled(karate):
    own = gpucd.Objective("largest", np.vectorize(max), maximize=True)
    assert gpucd.Evaluator(karate, ["modularity", "nra", own]).maximize == (True, False, True)
    score, labels = gpucd.Evaluator(karate, ["modularity", "nra"]), np.arange(34) % 3
    np.testing.assert_array_equal(score.costs(labels), score(labels) * [-1, 1])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(score))(labels), score(labels))


@given(labelled_graphs())
def test_decoding_gives_the_components_of_the_links(drawn):
    graph, genes = drawn
    assert groups(gpucd.Operators(graph).decode(genes)) == parts(nx.Graph(enumerate(genes.tolist())))


@given(labelled_graphs())
def test_encoding_keeps_the_connected_parts_of_communities(drawn):
    graph, labels = drawn
    ops = gpucd.Operators(graph)
    genes = ops.encode(labels)
    assert all(node == gene or graph.has_edge(node, gene) for node, gene in enumerate(genes.tolist()))
    assert groups(ops.decode(genes)) == set().union(*(parts(graph.subgraph(group)) for group in groups(labels)))


def test_breeding_follows_its_chances():
    ops, genes = gpucd.Operators(nx.cycle_graph(2000), 0), np.repeat([[0], [1]], 2000, axis=1)
    crossed = ops.breed(genes, [[0, 1]] * 400, 0.25, 0).mean(axis=1)
    assert 70 < (crossed > 0).sum() < 130
    assert np.abs(crossed[crossed > 0] - 0.5).max() < 0.06
    (child,) = ops.breed(genes, [[0, 0]], mutation=0.3)
    assert 520 < (child != 0).sum() < 680
    assert set((child - np.arange(2000))[child != 0] % 2000) == {1, 1999}


def test_a_seed_fixes_a_sequence_of_calls(karate):
    first = gpucd.Operators(karate)
    second = gpucd.Operators(karate, first.seed)
    one, two = first.random_genes(2), first.random_genes(2)
    assert (one != two).any()
    np.testing.assert_array_equal(second.random_genes(2), one)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(second)).random_genes(2), two)


@given(labelled_graphs(), st.sampled_from([0, 0.3, 1, 5]))
def test_local_search_never_loses(drawn, resolution):
    (graph, labels), other = drawn, np.arange(len(drawn[1])) // 3
    ops, before = gpucd.Operators(graph, 0), labels.copy()

    def quality(row):
        return naive_scores(graph, row, resolution)["modularity"]

    assert quality(ops.improve(labels, resolution)) >= quality(labels) - 1e-12
    assert quality(ops.combine(labels, other, resolution)) >= max(quality(labels), quality(other)) - 1e-12
    np.testing.assert_array_equal(labels, before)


def test_each_row_is_improved_at_its_own_resolution():
    graph = nx.ring_of_cliques(8, 5)
    found = gpucd.Operators(graph, 0).improve(np.tile(np.arange(40), (3, 1)), [0.001, 1, 100])
    assert (found.max(axis=1) + 1).tolist() == [1, 8, 40]


@pytest.mark.parametrize("kind", KINDS)
def test_local_search_takes_every_kind(kind):
    graph = case(kind, 12, 0).graph
    ops, score = gpucd.Operators(graph, 0), gpucd.Evaluator(graph, "modularity")
    labels = np.random.default_rng(0).integers(0, 5, (4, graph.n_nodes))
    better = ops.improve(labels)
    assert (score(better) > score(labels)).all()
    assert (score(ops.combine(labels, better[::-1])) >= score(better[::-1]) - 1e-12).all()
    if graph.kind.signed or graph.kind.coupling:
        with pytest.raises(InputError, match="genes follow edges"):
            ops.random_genes(1)
    else:
        assert ops.decode(ops.random_genes(2)).shape == (2, graph.n_nodes)


GENES = np.zeros((2, 34), int)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ops: ops.decode(GENES + 34), "row 0 has 34 in column 0"),
        (lambda ops: ops.decode((GENES - 1).astype(np.int32)), "has -1"),
        (lambda ops: ops.decode(GENES + 2**32), "has 4294967296"),
        (lambda ops: ops.migrate(GENES + 0.5), "must be integers"),
        (lambda ops: ops.decode(GENES[:, 1:]), r"shape \(2, 33\)"),
        (lambda ops: ops.decode(GENES[:0]), "no rows"),
        (lambda ops: ops.breed(GENES, [[0, 2]]), r"child 0 has \[0, 2\]"),
        (lambda ops: ops.breed(GENES, [[0, -1]]), "child 0"),
        (lambda ops: ops.breed(GENES, [0, 1]), "shape"),
        (lambda ops: ops.breed(GENES, [[0, 1]], mutation=2), "mutation"),
        (lambda ops: ops.migrate(GENES, np.nan), "probability"),
        (lambda ops: ops.improve(GENES, [1, 2, 3]), "each of the 2 rows"),
        (lambda ops: ops.improve(GENES, -1), "resolution"),
        (lambda ops: ops.improve(GENES[:, 1:]), "34"),
        (lambda ops: ops.combine(GENES, GENES[:1]), "one size"),
        (lambda ops: ops.random_genes(0), "rows"),
        (lambda _: selection.ranks([[0, np.nan]]), "row 0"),
        (lambda _: selection.survivors([[0, 1]], 2), "count"),
        (lambda _: selection.crowding([["a"]]), "numbers"),
    ],
)
def test_bad_input_never_reaches_a_kernel(call, message, karate):
    with pytest.raises(InputError, match=message):
        call(gpucd.Operators(karate))


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_selection_ranks_as_moocore_does(objectives):
    costs = np.unique(np.random.default_rng(objectives).integers(0, 9, (60, objectives)), axis=0)
    expected = moocore.pareto_rank(costs) if objectives > 1 else costs[:, 0]
    ranks = selection.ranks(costs)
    np.testing.assert_array_equal(ranks, expected - expected.min())
    keys = list(zip(ranks, -selection.crowding(costs), strict=True))
    assert [keys[row] for row in selection.survivors(costs, 7)] == sorted(keys)[:7]


def test_crowding_is_the_sum_of_the_scaled_gaps():
    assert selection.crowding([[0, 10], [1, 6], [3, 5], [4, 0]]).tolist() == [np.inf, 1.25, 1.35, np.inf]


class State(NamedTuple):
    labels: Any


@dataclass(frozen=True, kw_only=True)
class Crossing(Method):
    name, state_type, resident = "crossing", State, ("labels",)

    def start(self, run):
        return State(run.ops.decode(run.ops.random_genes(self.population)))

    def step(self, run, state):
        return State(run.ops.combine(state.labels, run.ops.decode(run.ops.random_genes(self.population))))

    def finish(self, run, state):
        return front_of(run, state.labels, run.costs(state.labels, self.goals))

    def history_record(self, state):
        return {}


def test_a_method_with_the_run_s_operators_resumes_on_any_backend(karate, backend, tmp_path):
    options = {"population": 3, "generations": 3, "seed": 1, "checkpoint": tmp_path / "state"}
    whole = gpucd.detect(karate, Crossing, backend="cpu", **options | {"checkpoint": None})
    gpucd.detect(karate, Crossing, backend="cpu", callback=lambda record: record["generation"] == 1, **options)
    assert_same_result(gpucd.detect(karate, Crossing, backend=backend, **options), whole)
    assert whole.scores["modularity"] > 0.38
