"""One network as other tools print it: read rightly, or with a notice, or refused."""

import io
import random
import types

import networkx as nx
import pandas as pd
import polars as pl
import pytest

from gpucd import Graph, InputError, read_graph
from tests.helpers import edge_set


@pytest.fixture(params=["names", "numbers"])
def edges(request):
    graph = nx.les_miserables_graph()
    graph = graph if request.param == "names" else nx.convert_node_labels_to_integers(graph, 1)
    rows = list(graph.edges(data="weight"))
    return pd.DataFrame(random.Random(0).sample(rows, len(rows)), columns=["a", "b", "weight"])


def lines(pattern, header="", footer=""):
    def text(edges):
        rows = enumerate(edges.itertuples(index=False))
        body = (pattern.format(u=u, v=v, w=w, i=i, month=1 + i % 12, unix=1254386420 + i) for i, (u, v, w) in rows)
        return "\n".join([header, *body, footer]).strip()

    return text


def matrix(edges):
    return nx.to_pandas_adjacency(nx.from_pandas_edgelist(edges, "a", "b", "weight"))


def joined(at):
    return lambda edges: edges[:at].to_csv(index=False) + edges[at:].to_csv(index=False)


def read(data):
    return read_graph(io.StringIO(data)) if isinstance(data, str) else Graph(data)


WEIGHTED = {
    "layers": lines("{month},{u},{v},{w}", "layer,x,y,weight"),
    "dates in parts": lines("2013,{month},{u},{v},{w}", "year,month,caller,callee,count"),
    "twin titles": lines("{u},{month},{v},{month},{w}", "id_x,group_x,id_y,group_y,weight"),
    "German titles": lines("{i};{u};{v};{w}", "Nr;Von;Nach;Gewicht"),
    "tuples": lines("({u!r}, {v!r}, {w})"),
    "arrows": lines("{u} -> {v} {w}"),
    "Markdown": lines("| {u} | {v} | {w} |", "| from | to | weight |\n|---|---|--:|"),
    "JSON Lines": lines('{{"source": "{u}", "target": "{v}", "weight": {w}}}'),
    "files joined early": joined(3),
    "files joined late": joined(100),
    "a frame of those": lambda edges: pd.read_csv(io.StringIO(joined(100)(edges))),
    "a mapping of columns": lambda edges: types.MappingProxyType(edges.to_dict("list")),
    "a stacked matrix": lambda edges: matrix(edges).stack(),
    "its columns": lambda edges: matrix(edges).stack().reset_index(),
    "its file": lambda edges: matrix(edges).stack().to_csv(),
    **{f"dict of {form}": lambda edges, form=form: edges.to_dict(form) for form in ("dict", "list", "index", "split")},
    **{
        f"JSON of {form}": lambda edges, form=form: edges.to_json(orient=form)
        for form in ("columns", "index", "split", "table")
    },
}
UNWEIGHTED = {
    "Unix times first": lines("{unix} {u} {v}"),
    "lists": lines("[{u!r}, {v!r}],"),
    "a rule": lines("{u} {v}", "source target\n------ ------"),
    "truth values": lambda edges: matrix(edges) > 0,
    "in polars": lambda edges: pl.from_pandas((matrix(edges) > 0).rename(columns=str)),
    "as R writes them": lambda edges: (matrix(edges) > 0).to_csv().replace("True", "TRUE").replace("False", "FALSE"),
    "itertuples": lambda edges: edges[["a", "b"]].itertuples(),
    "columns with unknown titles": lambda edges: edges[["a", "b"]].to_dict("list"),
}


@pytest.mark.parametrize("form", WEIGHTED | UNWEIGHTED)
def test_it_is_the_same_graph(edges, form):
    expected = {frozenset([str(u), str(v)]): w if form in WEIGHTED else 1 for u, v, w in edges.itertuples(index=False)}
    assert edge_set(read((WEIGHTED | UNWEIGHTED)[form](edges))) == expected


def test_a_header_that_comes_again_in_a_large_file_is_no_edge(edges, monkeypatch, caplog):
    monkeypatch.setattr("gpucd.io.tables.bulk.LEAST_BYTES", 0)
    assert read(joined(100)(edges[["a", "b"]].set_axis(["from", "to"], axis=1))).n_edges == len(edges)
    assert "first on line 102" in caplog.text


def test_a_node_may_be_called_no_or_all():
    counts = pd.DataFrame([[0, 1, 1], [1, 0, 0], [1, 0, 0]], *[["yes", "no", "all"]] * 2)
    for table in counts, counts > 0, (counts > 0).to_csv():
        assert edge_set(read(table)) == {frozenset(["yes", "no"]): 1, frozenset(["yes", "all"]): 1}


NOTICED = {
    "a total": (lines("{u},{v},{w}", "from,to,weight", "Total,Total,820"), "line 256: 'Total' and 'Total' are read"),
    "titles in a list": (lambda edges: [["source", "target"], *edges[["a", "b"]].to_numpy().tolist()], "edge 0"),
    "an edge for titles": (lambda edges: pd.read_csv(io.StringIO(lines("{u},{v}")(edges))), "with no header"),
    "a partition": (lines("n{i} {month}"), "a name and its value"),
    "a table of nodes": (lines("{i},n{i},{month}", "Id,Label,age"), "a name and its value"),
    "signs": (lines("{u} {v} -1", "source target sign"), "'sign' is not used; a weight cannot be negative"),
}


@pytest.mark.parametrize("form", NOTICED)
def test_a_doubt_is_voiced(edges, form, caplog):
    read(NOTICED[form][0](edges))
    assert NOTICED[form][1] in caplog.text


def test_a_leading_column_that_may_be_no_end_is_pointed_out(edges, caplog):
    text = lines("{month} {u} {v} {w}")(edges)
    try:
        assert read(text).to_scipy().sum() == 2 * edges.weight.sum()
        assert "the columns 2 and 3 are taken for the ends" in caplog.text
    except InputError as error:
        assert "(source=2, target=3)" in str(error)
    assert read_graph(io.StringIO(text), source=2, target=3).to_scipy().sum() == 2 * edges.weight.sum()


@pytest.mark.parametrize("highest", [5, 50, 1000])
def test_whole_weights_that_look_like_ids_stay_weights(highest):
    draw = random.Random(0)
    for graph in nx.complete_bipartite_graph(5, 45), nx.complete_graph(60), nx.star_graph(49):
        rows = [(u, v, draw.randint(1, highest)) for u, v in graph.edges]
        assert edge_set(read(lines("{u} {v} {w}")(pd.DataFrame(rows)))) == edge_set(Graph(rows))


def with_totals(edges):
    return pd.crosstab(*(pd.concat([edges[a], edges[b]]).to_numpy() for a, b in ("ab", "ba")), margins=True)


REFUSED = {
    "totals": (with_totals, "'All' holds the sums"),
    "totals in a file": (lambda edges: with_totals(edges).to_csv(), "'All' holds the sums"),
    "on its side": (lambda edges: edges.T, "transpose it"),
    "one column": (lines("{u}:{v}"), "needs two columns"),
    "several lines a node": (
        lambda edges: "\n".join(nx.generate_multiline_adjlist(nx.from_pandas_edgelist(edges, "a", "b", "weight"))),
        "multiline adjacency list",
    ),
}


@pytest.mark.parametrize("form", REFUSED)
def test_what_would_be_misread_is_refused(edges, form):
    with pytest.raises(InputError, match=REFUSED[form][1]):
        read(REFUSED[form][0](edges))


def test_a_row_of_empty_quotes_is_an_empty_row():
    assert read('a b\n""\nb c\n').n_edges == 2
