"""The nodes' attributes: where they come from, and what keeps them."""

import datetime
import json
import pickle

import anndata
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars
import pytest

import gpucd
from gpucd import Graph, InputError

EDGES = [("a", "b"), ("b", "c")]
TABLE = pd.DataFrame({"node": ["c", "a", "b"], "age": [3, 1, 2], "code": ["007", "=x", "NA"]})
EXPECTED = {"age": [1, 2, 3], "code": ["=x", "NA", "007"]}


def columns(owner):
    return {
        title: [None if pd.isna(one) is True else one for one in values] for title, values in owner.attributes.items()
    }


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.set_index("node"),
        TABLE.set_index("node").rename_axis(None),
        TABLE[["age", "code", "node"]].rename(columns={"node": "person"}),
        polars.from_pandas(TABLE),
        {"age": {"c": 3, "b": 2, "a": 1}, "code": EXPECTED["code"]},
    ],
)
def test_a_table_is_matched_by_name(table):
    assert columns(Graph(EDGES, attributes=table)) == EXPECTED


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "t.tsv", "t.parquet", "t.xlsx", "r.txt"])
def test_a_file_is_matched_by_name(name, tmp_path, write):
    path = tmp_path / name
    if name == "r.txt":
        write(name, '"age" "code"\n"c" 3 "007"\n"a" 1 "=x"\n"b" 2 "NA"\n')
    elif name == "t.parquet":
        TABLE.to_parquet(path)
    elif name == "t.xlsx":
        TABLE.replace("=x", "x").to_excel(path, index=False)
    else:
        TABLE.to_csv(path, index=False, sep="\t" if "tsv" in name else ",")
    found = columns(gpucd.read_graph(write("g.txt", "a b\nb c\n"), attributes=path))
    assert found == EXPECTED | ({"code": ["x", "NA", "007"]} if name == "t.xlsx" else {})


def test_a_spreadsheet_s_habits(write, caplog):
    text = "Staff;;;\nnode;pay;;floor\na;1.250,5;;1\nb;2,25;;2\nc;#REF!;;3\nd;1;;4\ne;1;;roof\n"
    found = columns(Graph(EDGES, attributes=write("t.csv", text)))
    assert found == {"pay": [1250.5, 2.25, None], "floor": [1, 2, 3]}
    assert "line 7 has 'roof'" in caplog.text


def test_numbers_that_only_count_the_rows_are_not_the_nodes():
    shuffled = pd.DataFrame({"rank": [1, 2, 0], "id": [2, 0, 1]})
    assert columns(Graph.from_edges([[0, 1], [1, 2]], attributes=shuffled)) == {"rank": [2, 0, 1]}
    assert columns(Graph.from_edges([[0, 1], [1, 2]], attributes=shuffled[["rank"]])) == {"rank": [1, 2, 0]}
    with pytest.raises(InputError, match="no column"):
        Graph.from_edges([[0, 1], [1, 2]], attributes=shuffled.assign(id=[2, 70, 80]))


def test_missing_and_surplus_rows_are_named(caplog):
    graph = Graph(EDGES, attributes=TABLE.replace("c", "z"))
    assert columns(graph)["age"] == [1, 2, None]
    assert graph.attributes["age"].dtype == "Int64"
    assert "such as 'z', are for nodes that the graph lacks" in caplog.text
    assert "such as 'c', have no row" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,x\na,1\nb,2\nc,3\na,4\n", "'a' has several rows"),
        ("a,1\nb,2\nc,3\n", "needs a header"),
        ("node,x\np,1\nq,2\n", "no column"),
        ("node,x\na,1\nb,2,3\nc,3\n", "line 3"),
        ("node,x,x\na,1,1\nb,2,2\n", "'x' is repeated"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(text, message, write):
    with pytest.raises(InputError, match=message):
        Graph(EDGES, attributes=write("t.csv", text))


@pytest.fixture
def people():
    graph = nx.ring_of_cliques(3, 4)
    graph = nx.relabel_nodes(graph, "p{}x".format)
    for number, node in enumerate(graph):
        values = {"age": number, "height": number / 8, "is_new": number > 5, 'a "b" & <c>': f"<{number % 2}>&"}
        graph.nodes[node].update(values | {"community": f"old {number % 2}"} | ({"rare": 7} if number else {}))
    return graph


def test_graph_objects_keep_theirs(people):
    expected = columns(Graph(people))
    assert expected["rare"][:2] == [None, 7]
    assert columns(Graph(igraph.Graph.from_networkx(people))) == expected
    assert columns(Graph(Graph(people), None, directed=True)) == expected
    assert columns(Graph.from_layers([Graph(people), people], coupling="ordinal")) == expected
    cells = anndata.AnnData(obs=Graph(people).attributes, obsp={"connectivities": Graph(people).to_scipy()})
    assert columns(Graph(cells)) == expected
    people.nodes["p0x"]["act"] = lambda: None  # which cannot be pickled
    assert columns(pickle.loads(pickle.dumps(Graph(people)))).items() > expected.items()


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_graph_files_have_them_with_positions_and_colours(suffix, people, tmp_path):
    result, path = gpucd.detect(people, seed=0), tmp_path / f"out.{suffix}"
    result.write(path)
    theirs = getattr(nx, f"read_{suffix}")(path)
    for node, given in people.nodes(data=True):
        kept = {"community_given" if title == "community" else title: value for title, value in given.items()}
        assert theirs.nodes[node].items() >= (kept | {"community": result.membership[node]}).items()
    looks = [
        one["viz"]["color"] | one["viz"]["position"] if "viz" in one else one for _, one in theirs.nodes(data=True)
    ]
    assert len({(look["x"], look["y"]) for look in looks}) == 12
    assert gpucd.metrics.ari([str([look[part] for part in "rgb"]) for look in looks], result.labels) == 1
    ours = columns(gpucd.read_graph(path))
    assert all(ours[title] == values for title, values in columns(result).items() if title != "community")


def test_a_graph_s_own_positions_stay(tmp_path):
    gpucd.detect(Graph(EDGES, attributes={"x": [1.5, 2, 3], "y": [0, 0, 0]}), seed=0).write(tmp_path / "out.graphml")
    assert dict(nx.read_graphml(tmp_path / "out.graphml").nodes(data="x")) == {"a": 1.5, "b": 2, "c": 3}


def test_tables_have_them_if_they_were_given_or_are_asked_for(people, tmp_path, caplog):
    result = gpucd.detect(people, seed=0)
    result.write(tmp_path / "plain.csv")
    assert list(pd.read_csv(tmp_path / "plain.csv")) == ["node", "community"]
    assert "attributes are left out" in caplog.text
    for name in "full.csv", "full.parquet", "full.json":
        result.write(tmp_path / name, attributes=True)
        assert gpucd.metrics.ari(gpucd.read_partition(tmp_path / name, people), result.labels) == 1
    assert pd.read_parquet(tmp_path / "full.parquet")["height"].tolist() == columns(result)["height"]
    assert json.loads((tmp_path / "full.json").read_text())["p0x"]["rare"] is None
    gpucd.detect(Graph(EDGES, attributes=TABLE), seed=0).write(tmp_path / "given.csv")
    assert (tmp_path / "given.csv").read_text().splitlines()[:2] == ["node,community,age,code", "a,0,1,'=x"]


def test_a_saved_result_keeps_them(people, tmp_path):
    others = {"born": [datetime.date(2000, 1, day) for day in range(1, 13)], "tags": [["a", "b"]] * 12}
    others["kind"] = pd.Series(np.arange(12) % 2, list(people), "category")
    result = gpucd.detect(Graph(people, attributes=others), seed=0)
    result.save(tmp_path / "result.npz")
    expected = columns(result) | {"tags": ["['a', 'b']"] * 12}
    assert columns(gpucd.load(tmp_path / "result.npz")) == expected
    backwards = nx.empty_graph(list(people)[::-1])
    backwards.add_edges_from(people.edges)
    assert columns(gpucd.load(tmp_path / "result.npz", backwards))["age"] == expected["age"][::-1]
