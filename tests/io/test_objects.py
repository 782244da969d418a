"""Graphs and partitions in other libraries' objects, where a careless reading gives another answer."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from sklearn import metrics as reference

import gpucd
from gpucd import Graph, InputError, metrics

NAMES = ["oak", "elm", "ash", "yew", "fir", "box"]
PAIRS = [(4, 5), (1, 2), (3, 5), (0, 1), (2, 3), (0, 2), (3, 4)]  # two triangles, in no order, and their bridge
WEIGHTS = [3.0, 1.0, 4.0, 1.5, 0.5, 2.0, 6.0]
TRIPLES = [(NAMES[u], NAMES[v], weight) for (u, v), weight in zip(PAIRS, WEIGHTS, strict=True)]
TRIANGLES = pd.Series([0, 0, 0, 1, 1, 1], NAMES)
SHUFFLED = TRIANGLES.iloc[[5, 0, 3, 2, 4, 1]]
PLAIN = nx.empty_graph(NAMES)
PLAIN.add_edges_from(triple[:2] for triple in TRIPLES)
MATRIX = nx.to_numpy_array(nx.Graph([(u, v, {"weight": weight}) for u, v, weight in TRIPLES]), NAMES)


def size(source, **options):
    graph = Graph(source, **options)
    return graph.n_nodes, graph.n_edges, pytest.approx(graph.to_scipy().sum() / 2)


def modularity(graph, partition):
    return pytest.approx(gpucd.evaluate(graph, partition, "modularity")["modularity"][0])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (metrics.nmi, reference.normalized_mutual_info_score),
        (metrics.ami, reference.adjusted_mutual_info_score),
        (metrics.ari, reference.adjusted_rand_score),
    ],
)
def test_sets_and_series_are_compared_by_name(ours, theirs):
    found = ours([set(NAMES[:3]), set(NAMES[3:])], [set(NAMES[::2]), set(NAMES[1::2])])
    assert found == pytest.approx(theirs(TRIANGLES, [0, 1] * 3))
    assert ours(SHUFFLED, TRIANGLES) == pytest.approx(1)


def test_every_form_of_a_partition_has_its_modularity():
    result = gpucd.Result.from_labels(PLAIN, TRIANGLES)
    categories = SHUFFLED.map({0: "wood", 1: "park"}).astype("category")
    for partition in SHUFFLED, categories, result, result.communities, result.membership:
        assert modularity(PLAIN, partition) == 5 / 14


@pytest.mark.parametrize("edges", [PAIRS, np.array(PAIRS), pd.DataFrame(PAIRS, columns=["source", "target"])])
def test_whole_numbers_ascend_in_any_container(edges):
    assert modularity(edges, TRIANGLES.tolist()) == 5 / 14


WEIGHTED = {
    "columns numbered in text": pd.DataFrame(MATRIX, columns=list(map(str, range(6)))),
    "only the columns named": pd.DataFrame(MATRIX, columns=NAMES),
    "NaN for no edge": np.where(MATRIX, MATRIX, np.nan),
    "asymmetric in the last bit": (MATRIX + np.triu(MATRIX) * 2**-23).astype(np.float32),
    "three columns": np.column_stack([PAIRS, WEIGHTS]),
    "Weight in NetworkX": nx.Graph([(u, v, {"Weight": weight}) for u, v, weight in TRIPLES]),
    "value in igraph": igraph.Graph(PAIRS, edge_attrs={"value": WEIGHTS}),
}


@pytest.mark.parametrize("name", WEIGHTED)
def test_the_weights_are_found(name):
    assert size(WEIGHTED[name]) == (6, 7, 18)


@pytest.mark.parametrize("source", [PLAIN, np.array(PAIRS)])
@pytest.mark.parametrize("container", [list, np.array])
def test_weights_may_be_given_beside_the_edges(source, container):
    assert size(source, weight=container(WEIGHTS)) == (6, 7, 18)


@pytest.mark.parametrize("source", [np.array(PAIRS).T, [[u, v] for u, v, _ in TRIPLES], PLAIN.edges])
def test_bare_edges_are_no_matrix(source):
    assert size(source) == (6, 7, 7)


def test_an_arrow_table_invents_no_nodes():
    assert size(pa.table({"source": [20, 21, 22], "target": [21, 22, 23]})) == (4, 3, 3)


def test_a_polars_frame_is_edges_even_if_it_is_square():
    titles = ["source", "target", "weight"]
    assert size(polars.DataFrame(TRIPLES, titles, orient="row")) == (6, 7, 18)
    assert size(polars.DataFrame([(0, 1, 2), (2, 3, 1), (4, 5, 5)], titles, orient="row")) == (6, 3, 8)


def test_what_has_no_sure_reading_is_refused():
    with pytest.raises(InputError, match="biadjacency"):
        Graph(pd.DataFrame([[0, 1], [1, 1], [1, 0], [1, 0]], NAMES[:4], ["wet", "dry"]))
    with pytest.raises(InputError, match=r"edge 1.*missing node"):
        Graph([("oak", "elm"), ("elm", np.nan), ("ash", np.nan)])


def test_igraph_keeps_the_names():
    assert list(Graph(igraph.Graph.from_networkx(PLAIN)).nodes) == NAMES
    named = igraph.Graph(PAIRS, vertex_attrs={"name": NAMES})
    assert gpucd.Result.from_labels(PLAIN, TRIANGLES).annotate(named).vs["community"] == TRIANGLES.tolist()


@pytest.mark.parametrize(
    ("name", "format", "shown"),
    [("_first_ ~~try~~", "markdown", r"\_first\_ \~\~try\~\~"), ("[b] try", "latex", "\n{[}b{]} try &")],
)
def test_a_graph_s_name_shows_as_typed(name, format, shown):
    runs = gpucd.study({name: PLAIN}, ["leiden"], 1)
    assert shown in gpucd.summarize(runs, "modularity", format=format)
