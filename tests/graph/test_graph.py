import copy
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given

from gpucd import Graph, InputError
from tests.helpers import edge_set, small_graphs


@given(small_graphs())
def test_every_kind_of_input_gives_networkx_s_matrix(graph):
    expected = nx.to_numpy_array(graph)
    pairs = np.array(list(graph.edges), int).reshape(-1, 2)
    weights = [weight for *_, weight in graph.edges(data="weight")]
    made = [
        Graph(graph),
        Graph(expected),
        Graph(scipy.sparse.coo_array(expected)),
        Graph(scipy.sparse.csc_matrix(np.triu(expected))),
        Graph(graph.to_directed()),
        Graph(igraph.Graph(len(graph), pairs.tolist(), edge_attrs={"weight": weights})),
        Graph.from_edges(pairs, weights, len(graph)),
        pickle.loads(pickle.dumps(Graph(graph))),
    ]
    for one in made:
        np.testing.assert_array_equal(one.to_scipy().toarray(), expected)
        assert (one.n_edges, one.n_self_loops) == (graph.number_of_edges(), nx.number_of_selfloops(graph))


@pytest.mark.parametrize(
    ("edges", "weight", "notice"),
    [
        ([(0, 1), (0, 1), (1, 0)], 1, "counted once"),
        ([(0, 1, 2.0), (1, 0, 2.0)], 2, "both ways"),
        ([(0, 1, 2.0), (1, 0, 3.0)], 5, "added up"),
        ([(0, 1, 2.0), (0, 1, 2.0)], 4, "added up"),
        ([(0, 1, 2.0), (1, 0, 2.0), (0, 1, 2.0)], 6, "added up"),
        ([(0, 1, 2.0), (1, 2, 0.0)], 2, "zero weight"),
    ],
)
def test_the_rule_for_messy_graphs(edges, weight, notice, caplog):
    assert edge_set(Graph(edges)) == {frozenset("01"): weight}
    assert len(caplog.messages) == 1
    assert notice in caplog.text


def test_a_clean_graph_gets_no_notice(caplog):
    Graph(nx.to_numpy_array(nx.karate_club_graph()))
    assert not caplog.messages


def test_any_hashable_is_a_name():
    names = [(1, 2), "a", frozenset({3}), 4.5]
    assert Graph(nx.path_graph(names)).nodes == tuple(names)


def test_multigraphs_add_weights_up_and_frames_find_their_columns():
    multi = nx.MultiGraph([("a", "b", {"weight": 2}), ("a", "b", {"weight": 3})])
    frame = pd.DataFrame({"id": [9], "Source": ["a"], "Target": ["b"], "Weight": [5]})
    assert edge_set(Graph(multi)) == edge_set(Graph(frame)) == {frozenset("ab"): 5}
    assert not Graph(frame, weight=None).weighted


def test_the_caller_s_objects_are_untouched_and_unshared():
    matrix = scipy.sparse.csr_array(([2.0, 1.0, 0.0, 1.0], [2, 1, 0, 0], [0, 2, 3, 4]), shape=(3, 3))
    before = copy.deepcopy(matrix)
    graph = Graph(matrix)
    for name in "data", "indices", "indptr":
        np.testing.assert_array_equal(getattr(matrix, name), getattr(before, name))
    expected = graph.to_scipy().toarray()
    matrix.data[:] = graph.to_scipy().data[:] = 9
    np.testing.assert_array_equal(graph.to_scipy().toarray(), expected)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Graph(nx.Graph()), "no nodes"),
        (lambda: Graph([("a", "b", -1)]), r"\('a', 'b'\) is negative"),
        (lambda: Graph([("a", "b", np.nan)]), "NaN"),
        (lambda: Graph([("a", "b", np.inf)]), "infinite"),
        (lambda: Graph(np.ones((3, 4))), "square"),
        (lambda: Graph(nx.path_graph(2), weight="cost"), "cost"),
        (lambda: Graph("file.csv"), "read_graph"),
        (lambda: Graph.from_edges([(0, 5)], n_nodes=3), "5"),
        (lambda: Graph.from_edges([(0, -1)]), "-1"),
        (lambda: Graph.from_edges([(0, 1)], [1, 2]), "weights"),
    ],
)
def test_bad_graphs_name_the_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
