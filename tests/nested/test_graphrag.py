"""`hierarchical_leiden`, beside graspologic-native's."""

import collections
import inspect

import graspologic_native
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import InputError, hierarchical_leiden
from tests.helpers import small_graphs
from tests.nested.cases import as_networkx

BOTH = hierarchical_leiden, graspologic_native.hierarchical_leiden


def triples(graph):
    return [(str(u), str(v), float(weight)) for u, v, weight in graph.edges(data="weight", default=1)]


def clusters(records):
    """Each cluster's level, nodes, parent's nodes and finality, whatever its number."""
    members = collections.defaultdict(set)
    for one in records:
        members[one.cluster].add(one.node)
    parts = {number: frozenset(nodes) for number, nodes in members.items()}
    return {(one.level, parts[one.cluster], parts.get(one.parent_cluster), one.is_final_cluster) for one in records}


def test_the_arguments_and_fields_are_theirs():
    ours, theirs = (list(inspect.signature(function).parameters.values()) for function in BOTH)
    assert [(one.name, one.default) for one in ours[: len(theirs)]] == [(one.name, one.default) for one in theirs]
    assert set(gpucd.HierarchicalCluster._fields) == {
        name for name in dir(graspologic_native.HierarchicalCluster) if name[0] != "_"
    }


PAIRS = nx.disjoint_union_all([nx.barbell_graph(4, 0)] * 40)  # whose halves only a graph of their own tells apart


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (triples(PAIRS), {"max_cluster_size": 8}),
        (triples(PAIRS), {"max_cluster_size": 9}),
        (triples(PAIRS), {"max_cluster_size": 2}),
        (triples(PAIRS), {"max_cluster_size": 2, "resolution": 0.05}),
        (triples(PAIRS), {"max_cluster_size": 2, "use_modularity": False, "resolution": 0.01}),
        (triples(PAIRS), {"use_modularity": False, "resolution": 0.5, "iterations": 2}),
        (triples(nx.complete_graph(6)), {"max_cluster_size": 0}),
        ([("a", "a", 1.0), ("b", "c", 1), ("c", "d", 0.0)], {}),
        ([("a", "b", 9.0), ("b", "a", 0.1), ("b", "c", 1.0), ("c", "d", 9.0), ("c", "b", 99.0)], {}),
        ([("a", "b", 1.0), ("b", "c", 1.0)], {"starting_communities": {"a": 0, "z": 1}}),
    ],
    ids=lambda value: str(value)[:50],
)
def test_where_the_answer_is_plain_it_is_theirs(edges, options):
    ours, theirs = (function(edges, seed=1, **options) for function in BOTH)
    assert type(ours) is list
    assert clusters(ours) == clusters(theirs)
    assert [one.cluster for one in ours] == sorted(one.cluster for one in ours)
    assert {one.cluster for one in ours} == {one.cluster for one in theirs}


@given(small_graphs(), st.integers(0, 6))
def test_clusters_are_connected_and_each_split_pays_as_a_graph_of_its_own(graph, limit):
    theirs = as_networkx(graph := gpucd.Graph(graph))
    found, children = (
        clusters(hierarchical_leiden(graph, max_cluster_size=limit, seed=0)),
        collections.defaultdict(list),
    )
    for _, nodes, parent, _ in found:
        assert nx.is_connected(theirs.subgraph(nodes))
        children[parent].append(nodes)
    assert sorted(node for _, nodes, _, is_final in found if is_final for node in nodes) == sorted(theirs)
    assert all(is_final == (nodes not in children) for _, nodes, _, is_final in found)
    for parent in filter(None, children):
        assert len(parent) >= limit
        assert nx.community.modularity(theirs.subgraph(parent), children[parent]) > -1e-9


def test_the_top_level_is_no_worse(network):
    edges = triples(as_networkx(network("polblogs")))
    ours, theirs = ({one.node: one.cluster for one in function(edges, seed=0) if not one.level} for function in BOTH)
    assert graspologic_native.modularity(edges, ours) >= graspologic_native.modularity(edges, theirs)


def test_enemies_are_kept_apart():
    edges = triples(nx.complete_graph(6))
    edges = [(u, v, w if int(u) % 2 == int(v) % 2 else -w) for u, v, w in edges]
    assert {nodes for _, nodes, *_ in clusters(hierarchical_leiden(edges, max_cluster_size=2))} == {
        frozenset("024"),
        frozenset("135"),
    }


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([], {}, "no edges"),
        ([("a", "b", 1), ("a", "c")], {}, r"edge 1 is \('a', 'c'\)"),
        ([("a", "b", 1), ("a", "c", "heavy")], {}, "edge 1 is"),
        ([("a", "b", float("nan"))], {}, r"\('a', 'b'\) is NaN"),
        (["ab1"], {}, "edge 0 is"),
        ([("a", "b", 1)], {"resolution": 0}, "resolution"),
        ([("a", "b", 1)], {"randomness": -1}, "randomness"),
        ([("1", "2", 1)], {"starting_communities": {1: 0}}, "starting_communities"),
    ],
)
def test_bad_input(edges, options, message):
    with pytest.raises(InputError, match=message):
        hierarchical_leiden(edges, **options)
