"""How a kind gets in from files and objects, and out again."""

import json
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import gpucd
from gpucd import Graph, InputError, detect, read_graph
from gpucd.cli import main
from tests.helpers import QUICK, assert_same_result
from tests.kinds.cases import KINDS, case

ARCS = [("a", "b", 1.0), ("b", "a", 2.0), ("b", "c", 2.0), ("c", "b", 2.0), ("c", "c", 5.0), ("d", "a", 1.0)]
TABLE = pd.DataFrame(
    [("a", "b", 10, 2), ("b", "c", 10, -1), ("a", "b", 9, 3), ("c", "d", 9, 1), ("d", "a", 2, 4)],
    columns=["source", "target", "year", "weight"],
)
VISITS = pd.DataFrame([[1, 0, 2, 0], [0, 3, 0, 0], [0, 1, 0, 4]], list("abc"), list("wxyz"))


def listed(graph):
    """Each edge's ends by name, its weight, and its layer if any."""
    names = [node[0] for node in graph.nodes] if graph.kind.coupling else graph.nodes
    ends = tuple if graph.kind.directed or graph.kind.bipartite else lambda pair: tuple(sorted(pair))
    return {
        (*ends((names[u], names[v])), weight, *([graph.kind.layers[layer]] if graph.kind.layers else []))
        for u, v, weight, layer in zip(*graph.arcs, strict=True)
    }


def test_direction_comes_in_by_every_way(tmp_path):
    theirs = nx.DiGraph()
    theirs.add_weighted_edges_from(ARCS)
    ways = [ARCS, theirs, igraph.Graph.from_networkx(theirs), nx.to_pandas_edgelist(theirs)]
    ways += [nx.to_pandas_adjacency(theirs), nx.to_dict_of_dicts(theirs)]
    for suffix in "gml", "graphml", "gexf", "pajek", "weighted_edgelist":
        getattr(nx, f"write_{suffix}")(theirs, tmp_path / f"g.{suffix}")
        assert listed(read_graph(tmp_path / f"g.{suffix}", directed=True)) == set(ARCS)
    for way in ways:
        graph = Graph(way, directed=True)
        assert (listed(graph), graph.n_edges, graph.notes) == (set(ARCS), 6, ())
    matrix = nx.to_scipy_sparse_array(theirs)
    assert (Graph(matrix, directed=True).to_scipy() != matrix).nnz == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.net", '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2\n*Edges\n3 2\n'),
        (
            "g.graphml",
            '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>'
            '<edge source="a" target="b" directed="true"/><edge source="c" target="b"/></graph></graphml>',
        ),
    ],
)
def test_an_edge_without_direction_is_an_arc_each_way(write, caplog, name, text):
    assert listed(read_graph(write(name, text), directed=True)) == {("a", "b", 1), ("b", "c", 1), ("c", "b", 1)}
    assert "1 edge(s) without direction" in caplog.text


def test_an_undirected_source_keeps_its_modularity_under_directed(karate):
    labels = np.arange(34) // 9
    for way in karate, nx.Graph(nx.karate_club_graph().edges), karate.to_scipy():
        plain, directed = (gpucd.evaluate(way, labels, "modularity", directed=flag) for flag in (False, True))
        assert directed["modularity"] == pytest.approx(plain["modularity"])


def test_sides_come_in_by_every_way(tmp_path):
    cells = {(row, column, float(value)) for (row, column), value in VISITS.stack().items() if value}
    theirs = nx.Graph()
    theirs.add_nodes_from("wxyz", bipartite=1, sort="plant")
    theirs.add_nodes_from("abc", bipartite=0, sort="bee")
    theirs.add_weighted_edges_from(cells)
    VISITS.to_csv(tmp_path / "wide.csv")
    pd.DataFrame(sorted(cells), columns=["bee", "plant", "count"]).to_csv(tmp_path / "long.csv", index=False)
    nx.write_graphml(theirs, tmp_path / "g.graphml")
    for name in "wide.csv", "long.csv", "g.graphml":
        assert listed(read_graph(tmp_path / name, bipartite=True)) == cells
    for way in VISITS, sorted(cells), theirs, igraph.Graph.from_networkx(theirs):
        assert listed(Graph(way, bipartite=True)) == cells
    assert listed(Graph(theirs, bipartite={"a", "b", "c"})) == cells
    assert listed(Graph(theirs, bipartite="sort")) == {(v, u, weight) for u, v, weight in cells}

    matrix = scipy.sparse.csr_array(VISITS.to_numpy())
    scipy.io.mmwrite(tmp_path / "g.mtx", matrix)
    scipy.io.savemat(tmp_path / "g.mat", {"A": matrix})
    scipy.sparse.save_npz(tmp_path / "g.npz", matrix)
    np.savetxt(tmp_path / "g.txt", matrix.toarray(), "%d")
    graphs = [read_graph(tmp_path / f"g.{suffix}", bipartite=True) for suffix in ("mtx", "mat", "npz", "txt")]
    for graph in [*graphs, Graph(matrix, bipartite=True), Graph(matrix.toarray(), bipartite=True)]:
        assert (graph.to_scipy()[:3, 3:] != matrix).nnz == 0
        assert graph.kind.sides.tolist() == [False] * 3 + [True] * 4


def test_a_name_on_both_sides_is_two_nodes(caplog):
    graph = Graph([(1, 1), (1, 2), (3, 2)], bipartite=True)
    assert listed(graph) == {("u1", "v1", 1), ("u1", "v2", 1), ("u3", "v2", 1)}
    assert "on both sides" in caplog.text


@pytest.mark.parametrize("least_bytes", [0, 2**30], ids=["in bulk", "by rows"])
def test_layers_come_in_by_every_way(tmp_path, monkeypatch, least_bytes):
    monkeypatch.setattr("gpucd.io.tables.bulk.LEAST_BYTES", least_bytes)
    expected = {(*sorted(row[:2]), row[3], row[2]) for row in TABLE.itertuples(index=False)}
    options = {"layer": "year", "signed": True}
    theirs = nx.from_pandas_edgelist(TABLE, edge_attr=True, create_using=nx.MultiGraph)
    TABLE.to_csv(tmp_path / "g.csv", index=False)
    TABLE.to_parquet(tmp_path / "g.parquet")
    nx.write_gml(theirs, tmp_path / "g.gml")
    TABLE[["year", "source", "target", "weight"]].to_csv(tmp_path / "g.txt", sep=" ", index=False, header=False)
    graphs = [read_graph(tmp_path / f"g.{suffix}", **options) for suffix in ("csv", "parquet", "gml")]
    graphs += Graph(TABLE, **options), Graph(theirs, **options), read_graph(tmp_path / "g.txt", layer=1, signed=True)
    graphs += [Graph(list(TABLE.itertuples(index=False, name=None)), layer=3, signed=True)]
    parts = {year: part.drop(columns="year") for year, part in TABLE.groupby("year")}
    graphs += (
        Graph.from_layers(parts, signed=True),
        Graph.from_layers({k: Graph(v, signed=True) for k, v in parts.items()}),
    )
    for graph in graphs:
        assert (listed(graph), graph.kind.layers) == (expected, (2, 9, 10))
    scaled = Graph(TABLE, layer_weights={9: 0.5, 2: 0}, **options)
    assert listed(scaled) == {("a", "b", 2, 10), ("b", "c", -1, 10), ("a", "b", 1.5, 9), ("c", "d", 0.5, 9)}


def test_layers_with_words_for_names_keep_their_order(caplog):
    months = ["Jan", "Feb", "Mar"]
    frame = pd.DataFrame({"source": list("abc"), "target": list("bca"), "month": months})
    assert Graph(frame, layer="month", coupling="ordinal").kind.layers == tuple(months)
    assert "in which they appear: 'Jan', 'Feb', 'Mar'" in caplog.text
    frame["month"] = pd.Categorical(months, months[::-1])
    assert Graph(frame, layer="month").kind.layers == tuple(months[::-1])


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("% asym\n1 2\n2 3\n", "--directed"),
        ("a b -1\nb c 2\n", "--signed"),
        ("source,target,sign\na,b,-1\nb,c,1\n", "--weight sign --signed"),
        ("source,target,rating\na,b,-3\nb,c,1\n", "--weight rating --signed"),
        ("source,target,layer\na,b,x\nb,c,y\n", "--layer layer"),
        (VISITS.to_csv(), "--bipartite"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 3\n2 1\n", "--bipartite"),
        ("".join(f"{u} {v}\n" for u in "abcd" for v in "xyz"), "--bipartite"),
        ("*Vertices 3 1\n*Edges\n1 2\n1 3\n", "--bipartite"),
    ],
)
def test_input_that_looks_like_a_kind_names_the_option_and_that_works(write, capsys, caplog, text, flag):
    path = str(write("g.txt", text))
    main(["info", path])
    assert flag in capsys.readouterr().err + caplog.text
    assert main(["info", path, "--json", *flag.split()]) == 0
    assert json.loads(capsys.readouterr().out)["kind"] != "undirected"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a x\nb x\na b\n", {"bipartite": ["a", "b"]}, r"line 3: the edge \('a', 'b'\) joins two nodes of one side"),
        ("a x\n", {"bipartite": ["q"]}, "'q'"),
        ("a x\n", {"bipartite": "sort"}, "no attribute 'sort'"),
        ("a b 1\nb c -2\n", {"directed": True}, "line 2.*negative.*signed=True"),
        ("a b 1\nb c inf\n", {"signed": True}, "line 2.*infinite"),
        ("u,v,t\na,b,1\nb,c,\n", {"layer": "t"}, "line 3.*no layer"),
        ("u,v,t\na,b,1\n", {"layer": "year"}, "no column 'year'"),
        ("u,v,t\na,b,1\n", {"layer": "t", "coupling": "ordinal", "omega": -1}, "omega must"),
        ("u,v,t\na,b,1\n", {"layer": "t", "omega": 1}, "needs a coupling"),
        ("u,v,t\na,b,1\n", {"layer": "t", "layer_weights": [1, 2]}, "each of the 1 layers"),
        ("u,v,t\na,b,1\n", {"layer": "t", "layer_weights": [-1]}, "signed=True"),
        ("a b\n", {"coupling": "ordinal"}, "need layers"),
        ("*Vertices 2\n*Edges\n1 2\n", {"layer": "t"}, "from_layers"),
        (VISITS.assign(Total=VISITS.sum(axis=1)).to_csv(), {"bipartite": True}, "'Total' holds the sums"),
    ],
)
def test_bad_input_is_refused_with_its_place(write, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_graph(write("g.txt", text), **options)


def test_layers_that_share_no_node_get_a_notice(caplog):
    Graph.from_layers({"work": [(1, 2), (2, 3)], "lunch": [(1, 3)], "sport": [("1", "2")]})
    assert "layer 'sport' shares no node" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in KINDS if KINDS[name]])
def test_stored_and_written_results_keep_the_kind(tmp_path, name):
    one = case(name, 7, 0)
    graph, result = one.graph, detect(one.graph, seed=0)
    result.save(tmp_path / "r.npz")
    for loaded in gpucd.load(tmp_path / "r.npz"), gpucd.load(tmp_path / "r.npz", graph):
        assert_same_result(loaded, result)
        assert (loaded.kind.summary(), loaded.membership) == (graph.kind.summary(), result.membership)
        pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    columns = {"node", "community"} | {"layer"} if graph.kind.coupling else {"node", "community"}
    assert set(result.to_frame()) == columns | ({"side"} if graph.kind.bipartite else set())
    for suffix in "csv", "tsv", "json", "parquet", "clu", "graphml", "gexf":
        result.write(path := tmp_path / f"r.{suffix}")
        assert gpucd.read_partition(path, graph).tolist() == result.labels.tolist()
    for read in nx.read_graphml, nx.read_gexf:
        theirs = read(tmp_path / f"r.{read.__name__[5:]}")
        assert (theirs.is_directed(), theirs.number_of_edges()) == (graph.kind.directed, graph.n_edges)
        assert theirs.size("weight") == pytest.approx(one.matrices.sum())
    with pytest.raises(InputError, match="not undirected"):
        gpucd.load(tmp_path / "r.npz", nx.path_graph(7))
    assert str(graph.kind) in result._repr_html_()
    assert gpucd.plot.overview(result).axes


def test_a_result_opens_with_its_graph_in_another_order(tmp_path):
    (result := detect(ARCS, directed=True, seed=0)).save(tmp_path / "r.npz")
    assert gpucd.load(tmp_path / "r.npz", Graph(ARCS[::-1], directed=True)).membership == result.membership
    with pytest.raises(InputError, match="edges or weights differ"):
        gpucd.load(tmp_path / "r.npz", Graph([(v, u, weight) for u, v, weight in ARCS], directed=True))


@pytest.mark.parametrize("options", [QUICK, {"method": "leiden", "objective": "cpm", "iterations": 3}])
def test_a_checkpoint_resumes_and_knows_its_kind(tmp_path, options):
    graph, path = case("directed signed ordinal", 20, 0).graph, tmp_path / "c.npz"
    detect(graph, seed=0, checkpoint=path, callback=lambda record: True, **options)
    assert_same_result(detect(graph, checkpoint=path, **options), detect(graph, seed=0, **options))
    with pytest.raises(InputError, match="kind='directed signed ordinal multislice', not 'undirected'"):
        detect(nx.path_graph(40), checkpoint=path, **options)
    with pytest.raises(InputError, match="objective="):
        detect(graph, checkpoint=path, **options | {"objective": "modularity"})


def test_a_multislice_result_by_node_and_layer():
    layers = {"then": [(0, 1), (2, 3)], "now": [(0, 2), (1, 3)], "later": [(0, 2), (1, 3)]}
    result = detect(graph := Graph.from_layers(layers, coupling="ordinal", omega=0.1), seed=0)
    assert result.layer_labels.shape == (3, 4)
    assert result.membership[2, "now"] == result.layer_labels[1, 2] == result.membership[0, "later"]
    assert result.persistence == 6 / 8
    assert gpucd.evaluate(graph, result.layer_labels)["modularity"] == [result.scores["modularity"]]
    assert result.annotate(nx.empty_graph(4)).nodes[2]["community"] == result.layer_labels[:, 2].tolist()
    assert [label.get_text() for label in gpucd.plot.flow(result).get_xticklabels()] == list(layers)
    with pytest.raises(InputError, match="coupling"):
        gpucd.plot.flow(detect(Graph.from_layers(layers), seed=0))


def test_the_command_line(tmp_path, monkeypatch, capsys, write):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("g.csv", index=False)
    write("truth.csv", "node,group\na,x\nb,x\nc,y\nd,y\n")
    write("sizes.csv", "a,1\nb,2\nc,1\nd,0.5\n")
    kind = "g.csv --layer year --signed --directed --coupling ordinal --omega 0.5 --layer-weights 9=2 --json"
    cpm = "--resolution 0.2 --node-sizes sizes.csv"
    assert main(f"detect {kind} {cpm} --objective cpm --seed 0 -o out.csv --truth truth.csv --plot p.png".split()) == 0
    report = json.loads(capsys.readouterr().out)
    options = {"layer": "year", "signed": True, "directed": True, "coupling": "ordinal", "omega": 0.5}
    options |= {"layer_weights": [1, 2, 1], "resolution": 0.2, "node_sizes": [1, 2, 1, 0.5]}
    assert report["scores"] == detect(TABLE, objective="cpm", seed=0, **options).scores
    assert (report["kind"], report["layers"]) == ("directed signed ordinal multislice", [2, 9, 10])
    assert main(f"evaluate {kind} out.csv {cpm} --objectives cpm".split()) == 0
    assert json.loads(capsys.readouterr().out)["partitions"][0]["scores"]["cpm"] == report["scores"]["cpm"]
    assert main(["study", *kind.split(), "--methods", "leiden", "--seeds", "2", "--out", "runs"]) == 0


def test_a_stored_result_of_format_3_opens():
    graph = Graph(TABLE, layer="year", signed=True, directed=True, coupling="ordinal", omega=0.5)
    result = gpucd.load(Path(__file__).parents[1] / "stored" / "result-3.npz", graph)
    assert (result.kind.layers, result.kind.omega, result.layer_labels.shape) == ((2, 9, 10), 0.5, (3, 4))
    assert result.scores["modularity"] == pytest.approx(gpucd.evaluate(graph, result.labels)["modularity"])
