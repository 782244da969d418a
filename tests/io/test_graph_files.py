import csv
import gzip
import io
import pickle

import numpy as np
import pytest

from gpucd import InputError, read_graph
from tests.helpers import edge_set

CLEAN = "source,target,weight\nJosé,Ann,1.5\nAnn,Bo,2\nBo,José,0.25\nBo,Di,4\n"
EDGES = {frozenset(line.split(",")[:2]): float(line.split(",")[2]) for line in CLEAN.splitlines()[1:]}


def test_real_files_give_their_counts(data):
    with open(data / "formats" / "EXPECTED.tsv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["edges"] != "-"]
    assert len(rows) > 20
    for row in rows:
        path, signed = data / "formats" / row["file"], "signed" in row["weighted"]
        if signed:
            with pytest.raises(InputError, match=r"line \d+.*negative.*--unweighted"):
                read_graph(path)
        graph = read_graph(path, weight=None if signed else "weight")
        counts = [graph.n_nodes, graph.n_edges - graph.n_self_loops, graph.n_self_loops]
        assert counts == [int(row[column]) for column in ("nodes", "edges", "self_loops")], row["file"]
        assert graph.weighted == (row["weighted"] == "yes"), row["file"]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("source,target,weight", "SOURCE,Target,Value"),
        CLEAN.replace("\n", "\n,,\n\n"),
        CLEAN.partition("\n")[2],
        CLEAN.partition("\n")[2].replace(",", " "),
        "Friends, spring survey\n\n" + CLEAN,
        "# a comment\n" + CLEAN.rstrip(),
    ],
)
def test_a_file_saved_another_way_is_the_same_graph(write, content):
    assert edge_set(read_graph(write("g.csv", content))) == EDGES


@pytest.mark.parametrize(
    ("content", "options", "weight"),
    [
        ("source,target,id\na,b,7\n", {}, 1),
        ("source,target,timestamp\na,b,1700000000\n", {}, 1),
        ("id,Combined_Score,target,source\n5,0.5,b,a\n", {}, 0.5),
        ("x,y,cost,weight\na,b,3,4\n", {"weight": "cost", "source": "x", "target": "y"}, 3),
        ("q a b 6\n", {"source": 2, "target": 3, "weight": 4}, 6),
        ("a b {'weight': 2.5}\n", {}, 2.5),
        ("a b -3\n", {"weight": None}, 1),
    ],
)
def test_finding_the_weights(write, content, options, weight):
    assert edge_set(read_graph(write("g.txt", content), **options)) == {frozenset("ab"): weight}


@pytest.mark.parametrize("repeats", [1, 100_000], ids=["line by line", "in bulk"])
@pytest.mark.parametrize(
    ("content", "nodes"),
    [
        ("5 1000000000000\n", (5, 10**12)),
        (f"1 {2**70}\n", (1, 2**70)),
        ("7 007\n", ("7", "007")),
        ("NA 1e5\nnull 100000\n", ("NA", "1e5", "null", "100000")),
    ],
)
def test_names_survive_as_typed(write, content, nodes, repeats):
    assert read_graph(write("g.txt", content * repeats), "edgelist").nodes == nodes


def test_a_count_of_nodes_keeps_isolated_ones_and_streams_are_read():
    assert read_graph(io.BytesIO(gzip.compress(b"# nodes 5\n1 2\n"))).nodes == (0, 1, 2, 3, 4)


@pytest.mark.parametrize("content", ["0 1\n1 0\n", "0,1,1\n1,0,2\n1,2,0\n"])
def test_an_ambiguous_table_names_the_flag(write, content):
    path = write("g.txt", content)
    with pytest.raises(InputError, match="--format"):
        read_graph(path)
    assert read_graph(path, "matrix").n_nodes == content.count("\n")
    assert read_graph(path, "edgelist").n_edges == 1


def object_array():
    file = io.BytesIO()
    np.savez(file, format="csr", shape=[1, 1], data=np.array([None]), indices=[0], indptr=[0, 1])
    return file.getvalue()


ENTITIES = "".join(f'<!ENTITY e{i} "{f"&e{i - 1};" * 10}">' for i in range(1, 12))
XML = '<?xml version="1.0"?><!DOCTYPE graphml [{}]><graphml><graph><node id="&e11;"/></graph></graphml>'
REFUSED = {
    "empty.csv": (b"", "empty"),
    "binary.csv": (bytes(range(256)) * 4, "binary"),
    "pickled.txt": (pickle.dumps([(1, 2)]), "binary"),
    "objects.npz": (object_array(), "objects.npz"),
    "short.csv": (CLEAN + "Di\n", "line 6"),
    "negative.csv": (CLEAN + "Di,Ed,-1\n", "line 6.*--unweighted"),
    "late.txt": ("1 2 1\n" * 200_000 + "3 4 nan\n", "line 200001.*NaN"),
    "cut.gz": (gzip.compress(CLEAN.encode())[:-12], "truncated"),
    "cut.gml": ("graph [\nnode [ id 1 ]\nnode [", "line 3"),
    "cut.graphml": ("<graphml>\n<graph>\n<node id=", "line 3"),
    "cut.mtx": ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "line"),
    "huge.net": ("*Vertices 1000000000000\n", "line 1"),
    "huge.txt": ("# nodes 1000000000000\n0 1\n", "line 1"),
    "huge.mtx": ("%%MatrixMarket matrix coordinate pattern general\n1000000000000 1000000000000 0\n", "line 2"),
    "deep.gml": ("graph [ " + "a [ " * 5000, "deep|nest"),
    "bomb.gz": (gzip.compress(b"1 2\n" * 2**20) * 20, "expands|grow"),
    "laughs.graphml": (XML.format('<!ENTITY e0 "ha">' + ENTITIES), "entit"),
    "external.graphml": (XML.format('<!ENTITY e11 SYSTEM "elsewhere.txt">'), "entit"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(write, name):
    content, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause) as refusal:
        read_graph(write(name, content))
    assert name in str(refusal.value)


def test_a_marked_line_with_the_shape_of_an_edge_is_not_dropped_silently(write, caplog):
    assert read_graph(write("tags.csv", "#a,#b\n#b,c\nc,#a\n")).n_edges == 3
    assert read_graph(write("g.csv", "1,2\n#2,3\n3,4\n4,5\n")).n_edges == 3
    assert caplog.text.count("line 2 is taken for a comment") == 1


MATRIX = ",José,Bo,Di,Al\nJosé,0,1.5,0,0\nBo,1.5,0,2,0\nDi,0,2,0,3\nAl,0,0,3,0\n"


@pytest.mark.parametrize("header", [",JOSÉ,BO,DI,AL", ",Jose\u0301,Bo,Di,Al"])
def test_a_matrix_s_margins_may_be_spelt_differently(write, header):
    graph = read_graph(write("m.csv", MATRIX.replace(",José,Bo,Di,Al", header)))
    assert edge_set(graph) == edge_set(read_graph(write("m.csv", MATRIX)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MATRIX + "Total,1.5,3.5,5,3\n", "line 6"),
        (MATRIX.replace("0,2,0,3", "0,n/a,0,3"), "line 4.*n/a"),
        (MATRIX.replace("\n", ",note\n"), "line 2"),
        (MATRIX.replace("\nDi", "\nDee"), "line 4.*'Dee' has no column"),
        ("source,weight\na,1\nb,2\n", "there are: source, weight"),
    ],
)
def test_a_damaged_table_does_not_pass_for_other_edges(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_graph(write("m.csv", content))


def test_names_that_only_look_alike_get_a_notice(write, caplog):
    assert read_graph(write("g.csv", "José,Bo\nBo,Jose\u0301\n")).n_nodes == 3
    assert "look alike" in caplog.text


R_MATRIX = ",V1,V2,V3,V4,V5\n1,0,1,0,0,0\n2,1,0,2,0,0\n3,0,2,0,3,0\n4,0,0,3,0,4\n5,0,0,0,4,0\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (R_MATRIX.replace("\n", ",note\n"), "line 2"),
        (R_MATRIX.replace("1,0,2", "1,#DIV/0!,2"), "line 3.*DIV"),
        ("a,b,score\nx,y,n/a\ny,z,2\nz,x,3\n", "line 2.*n/a"),
    ],
)
def test_a_fault_in_a_matrix_or_a_likely_weight_is_reported(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_graph(write("m.csv", content))


@pytest.mark.parametrize("day", ["1 Mar 2021 09:0{}", "Mar 1{}, 2021", "0{}/02/2021", "09:0{}", "2021-03-0{}T09:00Z"])
def test_times_in_any_spelling_are_not_the_ends(write, day):
    rows = "".join(f"n{i};n{i + 1};{day.format(i)};{day.format(i + 4)}\n" for i in range(1, 5))
    assert read_graph(write("g.csv", "caller;callee;start;end\n" + rows)).n_nodes == 5
