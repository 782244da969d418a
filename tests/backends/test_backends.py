import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import gpucd
from gpucd.backends import open_backend, selfcheck
from gpucd.backends.fixed_point import symmetric_weights
from tests.helpers import labelled_graphs, naive_scores


def call(graph, backend, operation, *arrays, **others):
    engine = open_backend(gpucd.Graph(graph), backend)
    with engine.scope():
        result = getattr(engine, operation)(*(engine.upload(np.asarray(array)) for array in arrays), **others)
        return [engine.download(array)[0] for array in (result if isinstance(result, tuple) else [result])]


@pytest.mark.slow
def test_every_operation_equals_numpy_s(backend, karate):
    cases = dict(selfcheck.check(open_backend(karate, backend)))
    assert len(cases) == 91
    assert [name for name, agrees in cases.items() if not agrees] == []


@given(labelled_graphs())
def test_decoding_finds_the_connected_parts(backend, case):
    graph, genes = case
    (labels,) = call(graph, backend, "decode", genes[None].astype(np.int32))
    parts = sorted(nx.connected_components(nx.Graph(enumerate(genes.tolist()))), key=min)
    assert [set(np.flatnonzero(labels == label)) for label in range(labels.max() + 1)] == parts


@given(labelled_graphs())
def test_communities_merge_if_each_is_the_other_s_best_gain(backend, case):
    graph, labels = case
    (merged,) = call(graph, backend, "merge_mutual", labels[None].astype(np.int32))
    before, used = naive_scores(graph, labels)["modularity"], set(labels)
    gains = {
        a: {b: naive_scores(graph, np.where(labels == a, b, labels))["modularity"] - before for b in used} for a in used
    }
    best = {a: {b for b in used if gains[a][b] > max(gains[a].values()) - 1e-9} for a in used}
    for a in used:
        (label,) = set(merged[labels == a])
        together = set(labels[merged == label])
        assert label == min(together) and len(together) <= 2 and together - {a} <= best[a]
        assert all(b in together for b in used if best[a] == {b} and best[b] == {a})


@given(labelled_graphs())
def test_a_vote_counts_the_neighbours(backend, case):
    graph, labels = nx.Graph(nx.to_numpy_array(case[0], weight=None)), case[1]
    ballots = symmetric_weights(gpucd.Graph(graph))[0]
    ally, rival, lead = call(graph, backend, "vote", labels[None].astype(np.int32), ballots, key=5)
    for node in graph:
        near = [other for other in graph[node] if other != node]
        votes = np.bincount(labels[near], minlength=len(graph))
        own, votes[labels[node]] = votes[labels[node]], 0
        assert lead[node] == votes.max() - own
        assert ally[node] in ([other for other in near if labels[other] == labels[node]] or [-1])
        assert rival[node] in ([other for other in near if votes[labels[other]] == votes.max() > 0] or [-1])


def test_breeding_mixes_parents_and_mutates_to_neighbours(backend):
    graph = nx.circulant_graph(4000, [1, 2])
    genes = np.array([np.full(4000, -1), np.full(4000, -2)], np.int32)
    (child,) = call(graph, backend, "breed", genes, parents=np.array([[0, 1]]), mutation=np.array([0.2]), key=1)
    steps = ((child - np.arange(4000) + 2) % 4000 - 2)[child >= 0]
    assert [np.mean(child == parent) for parent in (-1, -2)] == pytest.approx([0.4, 0.4], abs=0.03)
    assert [np.mean(steps == step) for step in (-2, -1, 1, 2)] == pytest.approx([0.25] * 4, abs=0.05)
