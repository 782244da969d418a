import itertools

import networkx as nx
import numpy as np
import pytest
import sklearn.metrics
from hypothesis import given
from hypothesis import strategies as st

from gpucd import InputError, datasets, metrics

pairs_of_labels = st.lists(st.tuples(st.integers(-2, 4), st.integers(0, 3)), min_size=1, max_size=30).map(np.transpose)


@given(pairs_of_labels)
def test_agreement_is_scikit_learn_s(pair):
    assert metrics.nmi(*pair) == pytest.approx(sklearn.metrics.normalized_mutual_info_score(*pair), abs=1e-9)
    assert metrics.ami(*pair) == pytest.approx(sklearn.metrics.adjusted_mutual_info_score(*pair), abs=1e-9)
    assert metrics.ari(*pair) == pytest.approx(sklearn.metrics.adjusted_rand_score(*pair), abs=1e-9)


@given(pairs_of_labels)
def test_pairwise_measures_count_pairs(pair):
    found, true = ({p for p in itertools.combinations(range(len(x)), 2) if x[p[0]] == x[p[1]]} for x in pair)
    both = len(found & true)
    assert metrics.pairwise_precision(*pair) == (both / len(found) if found else 1)
    assert metrics.pairwise_recall(*pair) == (both / len(true) if true else 1)
    assert metrics.pairwise_f(*pair) == (2 * both / (len(found) + len(true)) if found or true else 1)


def test_a_population_gives_an_array():
    assert metrics.ari([[0, 0, 1, 1], [0, 1, 0, 1]], ["a", "a", "b", "b"]).tolist() == [1, -0.5]


@pytest.mark.parametrize("labels", [[0, 1], [0.5, 1, 1], [[[0, 1, 2]]]])
def test_bad_labels(labels):
    with pytest.raises(InputError, match="labels"):
        metrics.nmi(labels, [0, 1, 2])


def test_the_spread_of_a_front():
    even, clumped = [[0, 3], [1, 2], [2, 1], [3, 0]], [[0, 10], [1, 9], [9, 1], [10, 0]]
    assert [metrics.spacing(even), metrics.minimal_spacing(even), metrics.spacing(clumped)] == pytest.approx([0] * 3)
    assert metrics.minimal_spacing(clumped) == pytest.approx(np.std([0.2, 1.6, 0.2]))
    assert metrics.hypervolume(even, [4, 4]) == 10
    assert metrics.hypervolume({"modularity": [0.5], "ratio_cut": [1.0]}, [0, 3]) == 1


def test_strong_and_weak_communities():
    graph = nx.barbell_graph(4, 1)
    assert metrics.community_strength(graph, [0, 0, 0, 0, 1, 1, 1, 1, 1]) == {0: "strong", 1: "weak"}
    assert metrics.community_strength(graph, [0, 0, 0, 0, 2, 1, 1, 1, 1])[2] == "neither"


def test_the_small_datasets():
    graph, truth = datasets.karate()
    assert (graph.n_edges, graph.weighted, np.bincount(truth).tolist()) == (78, False, [16, 18])
    assert datasets.les_miserables().graph.n_edges == 254


@pytest.mark.parametrize("mixing", [0.1, 0.3, 0.6])
def test_generators_give_the_mixing_that_is_asked(mixing):
    for make, degree in (datasets.girvan_newman, 16), (lambda mixing: datasets.lfr(1000, mixing), 20):
        dataset, again = make(mixing), make(mixing)
        assert dataset.mixing == pytest.approx(mixing, abs=0.03)
        assert 2 * dataset.graph.n_edges / dataset.graph.n_nodes == pytest.approx(degree, rel=0.1)
        assert (dataset.graph.to_scipy() != again.graph.to_scipy()).nnz == 0


@pytest.mark.parametrize(
    ("front", "reference", "cause"),
    [
        ([[0, 1], [1, 0]], [2, np.nan], "value 1 is nan"),
        (np.eye(4), [np.nan, 2, 2, 2], "value 0 is nan"),
        (np.eye(3), [2, 2, np.inf], "value 2 is inf"),
        (np.eye(2), [2, None], "value 1 is nan"),
        (np.eye(2), ["far", "away"], "must be numbers"),
        (np.eye(2), [2, 2j], "complex"),
        (np.eye(2), [2, [2, 2]], "must be numbers"),
        (np.eye(40), [2] * 40, "at most 31"),
        ({"intra": ["a"], "inter": ["b"]}, [2, 2], "a front must be"),
        ({"intra": [np.nan], "inter": [0]}, [2, 2], "finite"),
    ],
)
def test_a_hypervolume_checks_what_goes_to_compiled_code(front, reference, cause):
    with pytest.raises(InputError, match=cause):
        metrics.hypervolume(front, reference)
