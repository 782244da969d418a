"""The measures for covers, against NetworKit, NetworkX, scikit-learn and their definitions."""

import itertools
from collections import Counter

import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import gpucd
from gpucd.metrics import best_match_f1, extended_modularity, omega, onmi
from tests.helpers import labelled_graphs

N = 14
covers = st.lists(st.sets(st.integers(0, N - 1), min_size=1, max_size=N - 1), min_size=1, max_size=6)


def matrix(groups):
    return np.array([[node in group for group in groups] for node in range(N)])


def for_networkit(groups):
    cover = networkit.Cover(N)
    cover.setUpperBound(len(groups))
    for number, group in enumerate(groups):
        for node in group:
            cover.addToSubset(number, node)
    return cover


@given(covers, covers)
def test_onmi_is_networkit_s(a, b):
    distance = networkit.community.OverlappingNMIDistance().getDissimilarity(
        networkit.Graph(N), *map(for_networkit, (a, b))
    )
    assert onmi(matrix(a), matrix(b)) == pytest.approx(1 - distance, abs=1e-9)


@given(covers, covers)
def test_f1_is_the_mean_of_networkit_s_two(a, b):
    one_way = [
        networkit.community.CoverF1Similarity(networkit.Graph(N), *map(for_networkit, pair))
        .run()
        .getUnweightedAverage()
        for pair in ((a, b), (b, a))
    ]
    assert best_match_f1(matrix(a), matrix(b)) == pytest.approx(np.mean(one_way))


@given(covers, covers)
def test_omega_counts_every_pair(monkeypatch, a, b):
    monkeypatch.setattr("gpucd.results.cover_scores._PAIRS_AT_ONCE", 7)
    pairs = list(map(set, itertools.combinations(range(N), 2)))
    x, y = ([sum(pair <= group for group in groups) for pair in pairs] for groups in (a, b))
    observed = np.mean(np.equal(x, y))
    expected = sum(count * y.count(shared) for shared, count in Counter(x).items()) / len(pairs) ** 2
    assert omega(matrix(a), matrix(b)) == pytest.approx((observed - expected) / (1 - expected) if expected < 1 else 1)


def test_omega_of_large_partitions_is_the_adjusted_rand_index():
    labels = np.arange(200_000) % 3
    other = np.where(np.random.default_rng(0).random(len(labels)) < 0.3, 3, labels)
    assert omega(labels, other) == pytest.approx(adjusted_rand_score(labels, other))


@given(labelled_graphs())
def test_extended_modularity_of_a_partition_is_its_modularity(case):
    assert extended_modularity(*case) == pytest.approx(gpucd.evaluate(*case)["modularity"], abs=1e-8)


@given(covers)
def test_extended_modularity_follows_its_formula(groups):
    graph = nx.gnm_random_graph(N, 30, seed=1)
    counts = matrix(groups).sum(axis=1)
    terms = [
        (graph.has_edge(u, v) - graph.degree[u] * graph.degree[v] / 60) / (counts[u] * counts[v])
        for group in groups
        for u, v in itertools.product(group, repeat=2)
    ]
    assert extended_modularity(graph, groups) == pytest.approx(sum(terms) / 60)


def test_every_form_of_a_cover_scores_alike():
    graph, groups = nx.path_graph("abcde"), [{"a", "b", "c"}, {"c", "d"}]
    cover, other = gpucd.Cover.from_groups(graph, groups), gpucd.Cover.from_groups(graph, [{"a", "b"}, {"b", "d", "e"}])
    by_node = {"a": [0], "b": [0], "c": [0, 1], "d": [1], "e": []}
    theirs = igraph.VertexCover(igraph.Graph(5, vertex_attrs={"name": list("edcba")}), [[4, 3, 2], [2, 1]])
    forms = [groups, list(map(sorted, groups)), iter(groups), dict(zip("xy", groups, strict=True)), by_node, theirs]
    forms += [cover.membership, cover.memberships, cover.memberships.toarray(), cover.to_frame(), pd.Series(by_node)]
    assert {onmi(form, other) for form in forms} == {onmi(cover, other)}
    forms[2] = iter(groups)
    assert all(gpucd.Cover.from_groups(graph, form).communities == groups for form in forms)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ([{0, 9}], "the node 9"),
        (np.zeros(4, int), "of 4 nodes"),
        (np.zeros((2, 3), int), "a cover must be"),
        (-np.ones((3, 1)), "not negative"),
    ],
)
def test_a_cover_that_does_not_fit_is_refused(other, cause):
    with pytest.raises(gpucd.InputError, match=cause):
        onmi(gpucd.Cover.from_groups(nx.path_graph(3), [{0, 1}, {1, 2}]), other)
