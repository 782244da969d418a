import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import gpucd
from gpucd import InputError, community_sums, evaluate
from tests.helpers import AWKWARD, labelled_graphs, naive_scores, with_loops_and_lone_ends


def assert_agrees(graph, labels, backend, **settings):
    scores = evaluate(graph, labels, backend=backend, **settings)
    unit = min((weight for *_, weight in graph.edges(data="weight", default=1)), default=1)
    for row, one in enumerate(np.atleast_2d(labels)):
        expected = naive_scores(graph, one, **settings)
        assert scores.keys() == expected.keys()
        for name, value in expected.items():
            cancelling = {"modularity": 1e-14, "intra": 1e-14, "modularity_density": 1e-11 * unit}
            assert scores[name][row] == pytest.approx(value, rel=1e-9, abs=cancelling.get(name, 0)), name


def population(rows, n):
    return np.random.default_rng(rows).integers(0, np.linspace(2, n + 1, rows).astype(int)[:, None], (rows, n))


@pytest.mark.slow
@pytest.mark.parametrize("rows", [1, 33, 257])
@pytest.mark.parametrize("scale", [None, 1e-9, 1, 1e9])
def test_objectives_agree_with_the_formulas(backend, scale, rows):
    assert_agrees(with_loops_and_lone_ends(scale), population(rows, 42), backend)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_graphs(backend, name):
    assert_agrees(AWKWARD[name], population(3, len(AWKWARD[name])), backend)


@pytest.mark.parametrize("r", [0, 1.5, 1.3])
def test_parameters(backend, r):
    settings = {"resolution": 2.5, "density_lambda": 0.3, "r": r, "alpha": 0.8}
    assert_agrees(with_loops_and_lone_ends(1), population(4, 42), backend, **settings)


@pytest.mark.slow
@pytest.mark.parametrize("leaves", [50_000, 70_000])
def test_a_hub(backend, leaves):
    n = leaves + 1
    assert_agrees(nx.star_graph(leaves), np.array([np.zeros(n, int), np.arange(n) % 3, np.arange(n)]), backend)


def test_weights_of_every_magnitude(backend):
    graph = nx.Graph()
    for part, weight in enumerate([1e-30, 1e-12, 1.0, 1e15]):
        nx.add_cycle(graph, range(4 * part, 4 * part + 4), weight=weight)
    assert_agrees(graph, np.array([np.arange(16) // 4, np.arange(16) // 3, np.arange(16) % 5]), backend)


@pytest.mark.slow
@given(labelled_graphs())
def test_modularity_is_networkx_s(backend, case):
    graph, labels = case
    assert_agrees(graph, labels, backend)
    if graph.edges:
        groups = [set(np.flatnonzero(labels == label)) for label in set(labels)]
        ours = evaluate(graph, labels, "modularity", backend, resolution=0.7)["modularity"][0]
        assert ours == pytest.approx(nx.community.modularity(graph, groups, resolution=0.7), abs=1e-12)


def test_known_values_of_karate(backend):
    scores = evaluate(*gpucd.datasets.karate(), backend=backend)
    assert (round(scores["modularity"][0], 4), round(scores["modularity_density"][0], 3)) == (0.3715, 6.833)


@pytest.mark.parametrize(
    "recode",
    [
        lambda labels: labels - 7,
        lambda labels: labels << 40,
        lambda labels: labels.astype(np.uint64) + np.uint64(2**63),
        lambda labels: labels.astype(np.uint8),
        lambda labels: labels.astype(">i4"),
        lambda labels: labels.astype(float),
        lambda labels: np.asfortranarray(labels),
        lambda labels: np.repeat(labels, 2, axis=1)[:, ::2],
        lambda labels: [[value + 2**70 for value in row] for row in labels.tolist()],
    ],
)
def test_only_the_grouping_matters(backend, karate, recode):
    labels = population(5, 34)
    expected, found = (evaluate(karate, labels, backend="numpy"), evaluate(karate, recode(labels), backend=backend))
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12)


def test_community_sums_and_an_objective_over_them(backend):
    graph, labels = nx.Graph([(0, 1, {"weight": 2}), (1, 2), (2, 2), (2, 3)]), [[0, 0, 2, 2], [-5, 9, 9, 9]]
    size, internal, volume = community_sums(graph, labels, backend)
    assert size.tolist() == [[2, 0, 2], [1, 3, 0]]
    assert internal.tolist() == [[4, 0, 4], [0, 6, 0]]
    assert volume.tolist() == [[5, 0, 5], [2, 8, 0]]

    def cut(sums):
        return (sums.volume - sums.internal_weight).sum(axis=1)

    assert evaluate(graph, labels, [cut, "nra"], backend)["cut"].tolist() == [2, 4]


def test_weights_can_be_ignored(karate):
    labels, club = population(2, 34), nx.karate_club_graph()
    np.testing.assert_equal(evaluate(club, labels, weight=None), evaluate(karate, labels))
    assert community_sums(club, labels, weight=None).volume.sum(axis=1).tolist() == [156, 156]


def test_no_rows(backend, karate):
    assert evaluate(karate, np.empty((0, 34), int), backend=backend)["nra"].shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"labels": np.zeros(33, int)}, r"shape \(34,\)"),
        ({"labels": np.zeros((2, 2, 34), int)}, "shape"),
        ({"labels": np.r_[np.zeros(33), 0.5]}, "row 0 has 0.5 in column 33"),
        ({"labels": np.full(34, np.nan)}, "nan"),
        ({"labels": ["a"] * 33 + [None]}, "position 33 is missing"),
        ({"labels": [[0] * 34, [0]]}, "rectangular"),
        ({"objectives": ["modularty"]}, "did you mean 'modularity'"),
        ({"objectives": [lambda sums: 3]}, "must return an array"),
        ({"backend": "gpu"}, "choose from"),
        ({"resolution": -1}, "resolution"),
        ({"threads": 0}, "threads"),
        ({"backend": "cpu", "device": 0}, "GPU"),
    ],
)
def test_bad_input_names_the_cause(karate, arguments, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(karate, **{"labels": np.zeros(34, int)} | arguments)


def test_a_dask_array_is_scored_lazily(karate):
    import dask.array

    labels, seen = population(50, 34), []

    def note(block):
        seen.append(len(block))
        return block

    lazy = dask.array.from_array(labels, chunks=(16, 20)).map_blocks(note, meta=np.empty((0, 0), int))
    scores = evaluate(karate, lazy, ["modularity", "nra"])
    assert not seen
    np.testing.assert_array_equal(scores["nra"].compute(), evaluate(karate, labels, "nra")["nra"])
    assert max(seen) == 16
