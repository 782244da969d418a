"""One graph through every kind of object and file, and one partition through every form."""

import io
import json
import subprocess
import sys
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_mutual_info_score

import gpucd
from gpucd import Graph, InputError, evaluate, metrics, read_graph
from tests.helpers import edge_set
from tests.io.writing import FROM_ROWS

WORDS = "Arvo Belu Ciro Dena Elko Fara Gilo Hesa Ilmo Juna Kero Lumi".split()  # noqa: SIM905


@st.composite
def shuffled_rows(draw):
    """(u, v, weight) of a connected graph, whose nodes are words or scattered integers."""
    n, random = draw(st.integers(6, 12)), draw(st.randoms(use_true_random=False))
    names = random.sample(draw(st.sampled_from([WORDS, range(1, 900)])), n)
    graph = nx.compose(nx.cycle_graph(n), nx.gnm_random_graph(n, n + 3, seed=random.randrange(99)))
    rows = [(names[u], names[v], random.randrange(3, 40) / 4 + 0.125) for u, v in graph.edges]
    return random.sample(rows, len(rows))


def frame(rows, columns=("source", "target", "weight")):
    return pd.DataFrame(rows, columns=columns)


def networkx(rows, key="weight"):
    return nx.Graph([(u, v, {key: w}) for u, v, w in rows])


OBJECTS = {
    "tuples": list,
    "generator": iter,
    "lists": lambda rows: [list(row) for row in rows] if isinstance(rows[0][0], str) else rows,
    "pandas": frame,
    "pandas, no titles": pd.DataFrame,
    "pandas, own titles": lambda rows: frame(rows, ["mentor", "pupil", "Count"]),
    "pandas, filtered": lambda rows: frame(rows).set_axis(range(7, 7 + 3 * len(rows), 3)),
    "pandas, indexed by the ends": lambda rows: frame(rows).set_index(["source", "target"]),
    "a Series of pairs": lambda rows: frame(rows, ["a", "b", "n"]).groupby(["a", "b"])["n"].sum(),
    "pandas, categories": lambda rows: frame(rows).astype({"source": "category", "target": "category"}),
    "pandas, nullable": lambda rows: frame(rows).convert_dtypes(),
    "pandas, with times": lambda rows: frame(rows, ["caller", "callee", "weight"]).assign(
        start=pd.date_range("2020", periods=len(rows)), end=pd.date_range("2021", periods=len(rows))
    ),
    "pandas matrix": lambda rows: nx.to_pandas_adjacency(networkx(rows)).iloc[:, ::-1],
    "pandas matrix with gaps": lambda rows: nx.to_pandas_adjacency(networkx(rows), nonedge=np.nan),
    "polars": lambda rows: pl.DataFrame(rows, schema=["from", "to", "value"], orient="row"),
    "polars, no titles": lambda rows: pl.DataFrame(rows, orient="row").lazy(),
    "arrow": lambda rows: pa.Table.from_pandas(frame(rows)),
    "columns": lambda rows: frame(rows).to_dict("list"),
    "records": lambda rows: frame(rows).to_dict("records"),
    "structured array": lambda rows: frame(rows).to_records(index=False),
    "networkx": lambda rows: networkx(rows, "Weight"),
    "its view of edges": lambda rows: networkx(rows).edges(data=True),
    "dict of dicts": lambda rows: nx.to_dict_of_dicts(networkx(rows)),
    "dict of pairs": lambda rows: {(u, v): w for u, v, w in rows},
    "igraph": lambda rows: igraph.Graph.from_networkx(networkx(rows, "value")),
}


def expected(rows):
    return {frozenset(map(str, ends)): weight for *ends, weight in rows}


@pytest.mark.slow
@pytest.mark.parametrize("kind", OBJECTS)
@settings(max_examples=12)
@given(shuffled_rows())
def test_every_object_is_the_same_graph(kind, rows):
    graph = Graph(OBJECTS[kind](rows))
    assert edge_set(graph) == expected(rows)
    assert set(graph.nodes) == set(networkx(rows))
    if kind.split(",")[0] in ("tuples", "pandas", "polars", "arrow"):
        assert graph.nodes == read_graph(io.StringIO(frame(rows).to_csv(index=False))).nodes


@pytest.mark.slow
@pytest.mark.parametrize("name", FROM_ROWS)
@given(shuffled_rows())
@settings(max_examples=8)
def test_every_file_is_the_same_graph(write, name, rows):
    graph = read_graph(write(name, FROM_ROWS[name](rows)))
    assert edge_set(graph) == (dict.fromkeys(expected(rows), 1) if "plain" in name else expected(rows))


@pytest.mark.slow
@given(shuffled_rows(), st.randoms(use_true_random=False))
@settings(max_examples=15)
def test_every_form_of_a_partition_gets_the_same_score(write, rows, random):
    theirs, graph = networkx(rows), Graph(rows)
    nodes = random.sample(graph.nodes, graph.n_nodes)
    group = dict(zip(nodes, ["x", "y", "z", *random.choices("xyz", k=len(nodes) - 3)], strict=True))
    sets = [{node for node in nodes if group[node] == label} for label in "xyz"]
    series, labels = pd.Series(group), [group[node] for node in graph.nodes]
    table = series.rename("cluster").rename_axis("node").reset_index()
    peer = igraph.Graph(len(nodes), vertex_attrs={"name": nodes})
    named = [
        *(group, series, series.astype("category"), series.map(ord), series.to_frame("x"), series.rename(str)),
        *(sets, set(map(frozenset, sets)), dict(enumerate(sets)), [list(one) for one in sets]),
        *(table, pl.from_pandas(table), igraph.VertexClustering(peer, ["xyz".index(group[node]) for node in nodes])),
        *(write("a.csv", series.to_csv()), write("b.csv", table.to_csv()), write("c.json", json.dumps(group))),
        write("d.parquet", table.to_parquet()),
        *(write("e.csv", series.reset_index().to_csv()), table.to_dict("list"), series.to_frame("leiden").assign(n=1)),
        *(table.groupby("cluster")["node"].apply(list), series.groupby(series).groups),
        *({node: [label] for node, label in group.items()}, {node: one for one in sets for node in one}),
        gpucd.detect(theirs, "leiden", initial=sets, iterations=0, resolution=0).select(0),
    ]
    other = pd.Series(random.choices(range(3), k=len(nodes)), graph.nodes)
    for form in [*named[:-1], labels, np.array(labels), pd.Categorical(labels), pl.Series(labels)]:
        score = evaluate(graph, form, "modularity", "numpy")["modularity"]
        assert score.tolist() == [pytest.approx(nx.community.modularity(theirs, sets))]
        assert metrics.ami(form, other) == pytest.approx(adjusted_mutual_info_score(labels, other), abs=1e-9)
        assert metrics.ami(other, form) == pytest.approx(adjusted_mutual_info_score(labels, other), abs=1e-9)
    for form in iter(sets), group.items(), list(group.items()):
        assert evaluate(graph, form, "modularity")["modularity"] == score
    assert metrics.nmi(named[-1], named[-1].communities) == 1
    assert evaluate(graph, [named[-1], sets, series], "modularity")["modularity"].tolist() == pytest.approx(
        [nx.community.modularity(theirs, named[-1].communities), *score, *score]
    )


@pytest.mark.parametrize(
    ("labels", "truth", "cause"),
    [
        ([0, 0, 1], [{"a", "b"}, {"c"}], "only positions"),
        ([0, 0, 1], pd.Series([0, 0, 1], [2, 0, 1]), "only positions"),
        ({"a": 0, "b": 1}, {"a": 0, "c": 1}, "the node 'c'"),
        ([{1, 2}, {2, 3}], {1: 0, 2: 0, 3: 1}, "two groups"),
        (["x", None, "y"], [0, 0, 1], "position 1 is missing"),
    ],
)
def test_partitions_that_cannot_be_matched_are_refused(labels, truth, cause):
    with pytest.raises(InputError, match=cause):
        metrics.nmi(labels, truth)


def test_row_numbers_do_not_stand_in_for_a_faulty_column_of_nodes(write):
    table = pd.DataFrame({"node": [4, 1, 3, 2], "community": [0, 0, 1, 1]})
    for form in table, write("groups.csv", table.to_csv()):
        with pytest.raises(InputError, match="not in the graph: '4'"):
            evaluate(nx.path_graph(4), form)


AMBIGUOUS = {  # a table with two readings, and the edges that each piece of advice gives
    "5 4\n1 2\n2 3\n3 4\n4 5\n": {"header=True": 4, "header=False": 4},
    "1 2 3 4\n2 3 4 5\n3 4 5 1\n4 5 1 2\n5 1 2 3\n6 1 2 3\n": {"format='adjlist'": 13, "format='edgelist'": 6},
    "a,b,count,score\nx,y,1,0.5\ny,z,2,0.25\n": {"weight='count'": 2, "weight=None": 2},
    "p,q,start,end\nx,y,1,5\ny,z,7,9\nz,x,11,12\n": {"source='p', target='q'": 3, "source='start', target='end'": 3},
    "1 2 3\n2 3\n3 4 5\n5 6 7\n": {"format='adjlist'": 7, "weight=None": 4},
    "who,choir,guild\nA,1,0\nB,1,1\nC,0,1\nD,0,1\n": {"format='edgelist'": 4},
}


@pytest.mark.parametrize("text", AMBIGUOUS)
def test_advice_works_when_followed(write, text):
    with pytest.raises(InputError) as refusal:
        read_graph(path := write("g.txt", text))
    for advice, edges in AMBIGUOUS[text].items():
        assert f"({advice})" in str(refusal.value)
        assert read_graph(path, **eval(f"dict({advice})")).n_edges == edges


@pytest.mark.parametrize(
    ("make", "notice"),
    [
        (
            lambda: Graph(frame([("a", "b", 3)], ["source", "target", "metres"])),
            "'metres' is not used.*weight='metres'",
        ),
        (lambda: Graph(networkx([("a", "b", 3)], "cost")), "'cost' is not used"),
        (lambda: Graph(networkx([("a", "b", 3)], "count")), "'count' is taken for the weight"),
        (lambda: read_graph(io.StringIO("0,1\n5,6\n6,7\n7,5\n1,5\n1,7\n")), "line 1 is read as an edge"),
        (lambda: read_graph(io.StringIO("gene other\n" + "".join(f"g{i} g{i + 1}\n" for i in range(6)))), "a header"),
    ],
)
def test_a_guess_is_not_silent(caplog, make, notice):
    make()
    assert len(caplog.messages) == 1
    assert pd.Series(caplog.messages).str.contains(notice).all()


def test_arrays_of_edges():
    pairs, weights = np.array([(0, 1), (1, 2), (2, 4), (4, 0)]), [1.0, 2.0, 3.0, 4.0]
    graphs = Graph(pairs, weights), Graph(pairs.T, np.array(weights)), Graph(np.column_stack([pairs, weights]))
    assert {graph.fingerprint for graph in graphs} == {Graph.from_edges(pairs, weights).fingerprint}
    with pytest.raises(InputError, match="2 x 3"):
        Graph(pairs[:3].T)


def test_only_round_off_makes_two_directions_equal():
    assert edge_set(Graph([(0, 1, 0.1), (1, 0, float(np.float32(0.1)))])) == {frozenset("01"): 0.1}
    assert edge_set(Graph([(0, 1, 10**7), (1, 0, 10**7 + 1)])) == {frozenset("01"): 2 * 10**7 + 1}


def test_a_dense_matrix_that_packs_well_is_read(write, monkeypatch):
    monkeypatch.setattr("gpucd.io.source.FREE_EXPANSION", 2**16)
    matrix, packed = scipy.sparse.eye_array(1100, k=1).toarray(), io.BytesIO()
    np.savez_compressed(packed, matrix)
    pd.DataFrame(matrix.astype(int)).to_csv(text := write("m.csv.gz", ""), header=False, index=False)
    assert read_graph(write("m.npz", packed.getvalue())).n_edges == read_graph(text).n_edges == 1099


def test_a_missing_extra_is_named(write):
    path = write("g.xlsx", FROM_ROWS["g.xlsx"]([("a", "b", 1)]))
    code = "import sys; sys.modules['openpyxl'] = None; import gpucd.cli; sys.exit(gpucd.cli.main())"
    done = subprocess.run(
        [sys.executable, "-c", code, "info", path], capture_output=True, text=True, cwd=Path(__file__).parents[2]
    )
    assert (done.returncode, ".[excel]" in done.stderr) == (2, True)
