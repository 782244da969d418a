"""The one gain and the one test of the limits, against scores that are worked out afresh."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd.backends import open_backend
from gpucd.backends.cpu.levels import OneByOne
from gpucd.backends.levels import (
    ANY,
    CODELENGTH,
    DEAL_SHIFT,
    LOW_HALF,
    PER_NODE,
    PIN,
    GainRule,
    Limits,
    Pace,
    Partition,
    integer_level,
)
from gpucd.runtime import randomness
from tests.helpers import labelled_graphs, naive_scores

OBJECTIVES = ["modularity", "modularity_density", "map_equation"]
KEY = 2**63


def counted(graph, objective):
    """With whole weights, which a level holds exactly; and that level, in the same unit."""
    for *_, data in graph.edges(data=True):
        data["weight"] = 1 + int(7 * data.get("weight", 0)) % 5
    matrix = nx.to_scipy_sparse_array(graph, dtype=np.int64).tolil()
    matrix.setdiag(0)
    matrix, volume = matrix.tocsr(), np.array([degree for _, degree in graph.degree(weight="weight")])
    level = integer_level(gpucd.Graph(graph))._replace(weights=matrix.data, masses=volume)
    if objective == "map_equation":  # in which a self-loop counts once
        level = level._replace(masses=(volume + matrix.sum(axis=1)) // 2)
    return graph, level._replace(loads=np.ones(len(graph), np.int64))


def goal_and_score(objective, graph, level):
    total = max(1, level.masses.sum())
    if objective == "map_equation":  # whose gains are in nats, times the total
        scale = -total * np.log(2)
        return GainRule(
            1.0, form=CODELENGTH
        ), lambda labels: scale * gpucd.evaluate(graph, labels, objective)[objective][0]
    rule, scale = (
        (GainRule(1.3 / total), total / 2)
        if objective == "modularity"
        else (GainRule(1.0, form=PER_NODE, volume_price=1.2), 1)
    )
    return rule, lambda labels: scale * naive_scores(graph, labels, resolution=1.3, density_lambda=0.4)[objective]


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@given(labelled_graphs(), st.booleans())
def test_a_predicted_gain_is_the_recomputed_difference(objective, case, next_door):
    (graph, level), labels = counted(case[0], objective), case[1].astype(np.int32)
    host, (rule, score) = OneByOne(level, 1), goal_and_score(objective, graph, level)
    found, gain = host.graft(host.in_order(level), rule, labels, np.roll(labels, 1), 1, next_door)
    assert gain == pytest.approx(score(found.labels) - score(labels), abs=1e-8)
    assert gain >= 0


@pytest.mark.parametrize("objective", OBJECTIVES)
@given(labelled_graphs())
def test_a_gain_on_a_contracted_level_is_the_difference_on_the_graph(objective, case):
    (graph, level), labels = counted(case[0], objective), case[1]
    host, (rule, score) = OneByOne(level, 1), goal_and_score(objective, graph, level)
    blocks = host.components(level, labels)
    coarse, start = host.contract(level, blocks), np.arange(blocks.number, dtype=np.int32) % 2
    found, gain = host.graft(coarse, rule, start, np.arange(blocks.number) // 2, 1)
    assert gain == pytest.approx(score(found.labels[blocks.labels]) - score(start[blocks.labels]), abs=1e-8)


@pytest.mark.parametrize("name", ["numpy", "cpu"])
def test_a_community_admits_its_applicants_in_order_of_gain(low_borders, name):
    """Leaves hang on a hub by ever heavier edges, and one sub-round's eighth of them is more than it has room for."""
    graph = gpucd.Graph.from_edges([(0, leaf) for leaf in range(1, 400)], np.arange(1.0, 400))
    level = integer_level(graph)._replace(loads=np.array([1 + PIN] + [1] * 399), limits=Limits(1, ANY, 1, 11))
    search, rule = open_backend(graph, name).level_search(level), GainRule(0.0)
    free = search.move(search.base._replace(limits=Limits()), rule, None, Pace(KEY)).labels
    found = search.move(search.base, rule, None, Pace(KEY)).labels
    first = np.flatnonzero(randomness.bits(KEY, 1, 400)[0] >> DEAL_SHIFT == 0)
    assert 0 not in first
    assert len(set(free)) == 1
    assert np.flatnonzero(found == found[0]).tolist() == [0, *first[-10:]]


@given(labelled_graphs(30), st.integers(0, 3), st.integers(0, 3), st.booleans(), st.integers(0, 9))
def test_sub_rounds_keep_the_limits_that_their_start_keeps(low_borders, case, below, above, is_counted, key):
    graph, (_, first, labels) = gpucd.Graph(case[0]), np.unique(case[1] % 5, return_index=True, return_inverse=True)
    sizes, loads = np.bincount(labels), np.ones(len(labels), np.int64)
    loads[first[::2]] += PIN
    limits = Limits(*((len(sizes),) * 2 if is_counted else (1, ANY)), max(1, sizes.min() - below), sizes.max() + above)
    level, outcomes = integer_level(graph)._replace(loads=loads, limits=Limits(*map(int, limits))), []
    for name in "numpy", "cpu":
        search = open_backend(graph, name, threads=3).level_search(level)
        found = search.move(
            search.base, GainRule(1 / max(1, level.masses.sum())), labels.astype(np.int32), Pace(key, 6)
        )
        carried = search.contract(search.base, Partition(*found)).loads
        assert limits.fewest <= found.number <= limits.most
        assert limits.smallest <= (carried & LOW_HALF).min() <= (carried & LOW_HALF).max() <= limits.largest
        assert carried.max() < 2 * PIN
        outcomes.append((found.labels.tolist(), found.restless))
    assert outcomes[0] == outcomes[1]


def test_grafting_around_a_giant_hub_takes_linear_work():
    level = integer_level(gpucd.Graph(nx.star_graph(3000)))
    host, halves = OneByOne(level, 1), np.arange(3001, dtype=np.int32) % 2
    host.graft(host.in_order(level), GainRule(1 / 3000), halves, np.arange(3001) // 2, 0)
    assert 0 < host.visits < 1000 * 3000
    assert gpucd.detect(nx.star_graph(3000), seed=0, population=4, generations=2).n_communities == 1
