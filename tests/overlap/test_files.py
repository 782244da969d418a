"""Describing, writing, saving and reading covers, also from the command line."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucd
from gpucd import Cover, InputError, read_cover
from gpucd.cli import main
from tests.helpers import AWKWARD

GROUPS = [{1, 2, 3, 4}, {4, 5, 6}, {1, 6, 7}]
PATH = nx.path_graph(range(1, 9))


def stored_cover():
    """What tests/stored/cover-1.npz holds."""
    graph = nx.karate_club_graph()
    return Cover.from_groups(graph, [set(graph[hub]) | {hub} for hub in (33, 0, 5)])


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3 4\n4 5 6\n1 6 7\n",
        "# SNAP\n1\t2\t3\t4\r\n\r\n4\t5\t6\r\n1\t6\t7",
        "1,2,3,4\n4,5,6,\n1,6,7,\n",
        "circle0\t1\t2\t3\t4\ncircle1\t4\t5\t6\ncircle2\t1\t6\t7\n",
        "1 1\n2 1\n3 1\n4 1\n4 2\n5 2\n6 2\n1 3\n6 3\n7 3\n",
        "protein,complex\n1,1\n2,1\n3,1\n4,1\n4,2\n5,2\n6,2\n1,3\n6,3\n7,3\n",
        "protein,complex\n1,a\n2,a\n3,a\n4,a\n4,b\n5,b\n6,b\n1,c\n6,c\n7,c\n",
        "community;node\na;1\na;2\na;3\na;4\nb;4\nb;5\nb;6\nc;1\nc;6\nc;7\n",
        "1\t1 3\n2\t1\n3\t1\n4\t1 2\n5\t2\n6\t2 3\n7\t3\n8\n",
        "1\t1 3 \n2\t1 \n3\t1 \n4\t1 2 \n5\t2 \n6\t2 3 \n7\t3 \n8\t\n",
        "1 a c\n2 a\n3 a\n4 a b\n5 b\n6 b c\n7 c\n",
        "1 0 .5\n2 0 1\n3 0 1\n4 0 .5\n4 1 .5\n5 1 1\n6 1 .5\n1 2 .5\n6 2 .5\n7 2 1\n",
        "[[1, 2, 3, 4], [4, 5, 6], [1, 6, 7]]",
        '{"communities": [[1, 2, 3, 4], [4, 5, 6], [1, 6, 7]], "overlap": true}',
        '{"1": [1, 2, 3, 4], "2": [4, 5, 6], "3": [1, 6, 7]}',
    ],
)
def test_the_usual_layouts(write, text):
    assert read_cover(write("groups.txt", text), PATH).communities == GROUPS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3 4\n4 5 99\n", "line 2.*not in the graph: '99'"),
        ("1 2 3\n4 5\n6 7\n1 8\n", "may be a community, or a node and its groups"),
        ("node,community,strength\n1,a,0.2\n1,b,1\n1,a,0.7\n", "node 1 is listed twice.*'a'.*0.2 and 0.7"),
        ("node,community,strength\n1,a,much\n1,b,1\n", "line 2.*must be a number"),
        ("node,community,strength\n1,a,-1\n1,b,1\n", "not negative"),
        ("1\n2\n1\n1\n", "4 labels"),
        ("# nothing\n", "no groups"),
    ],
)
def test_a_doubtful_file_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_cover(write("groups.txt", text), PATH)


def test_a_node_s_several_groups_are_never_taken_for_one_label(write):
    path = write("community.dat", "1\t1 2 \n2\t1 \n3\t2 \n")
    assert read_cover(path, [(1, 2), (2, 3)]).communities == [{1, 2}, {1, 3}]
    with pytest.raises(InputError, match=r"line 1.*read_cover"):
        gpucd.read_partition(path, [(1, 2), (2, 3)])


def test_a_format_settles_the_doubt(write):
    path = write("groups.txt", "1 2 3\n4 5\n6 7\n1 8\n")
    assert read_cover(path, PATH, format="communities").communities == [{1, 2, 3}, {4, 5}, {6, 7}, {1, 8}]
    assert read_cover(path, PATH, format="pairs").counts.tolist() == [3, 0, 0, 1, 0, 1, 0, 0]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet", ".json"])
def test_what_is_written_is_read_again(tmp_path, suffix):
    names = list(AWKWARD)
    graph = gpucd.Graph(nx.path_graph(names), attributes={"strength": range(len(names))})
    random = np.random.default_rng(0)
    cover = Cover.from_groups(graph, random.random((len(names), 12)) * (random.random((len(names), 12)) < 0.2))
    cover.write(tmp_path / f"cover{suffix}")
    again = read_cover(tmp_path / f"cover{suffix}", graph)
    assert again.memberships.toarray() == pytest.approx(cover.memberships.toarray(), abs=1e-5)


def test_a_graph_file_has_the_strongest_community_and_all(tmp_path):
    cover = Cover.from_groups(PATH, {1: {0: 1}, 2: {0: 1, 1: 3}, 3: {1: 1}})
    cover.write(tmp_path / "cover.graphml")
    nodes = nx.read_graphml(tmp_path / "cover.graphml", int).nodes
    assert [(nodes[node]["community"], nodes[node].get("communities", "")) for node in (1, 2, 8)] == [
        (0, "0"),
        (1, "1 0"),
        (-1, ""),
    ]
    with pytest.raises(InputError, match="no room"):
        cover.write(tmp_path / "cover.clu")


def test_the_table_agrees_with_networkx():
    graph, cover = nx.karate_club_graph(), stored_cover()
    table, groups = cover.describe(top=2), cover.communities
    assert table["size"].is_monotonic_decreasing
    for number, group in enumerate(groups):
        row, inner = table.loc[number], graph.subgraph(group).degree(weight="weight")
        common = {other: len(group & groups[other]) for other in range(3) if other != number}
        assert (row["size"], row["shared"]) == (len(group), len(group & set().union(*(groups[one] for one in common))))
        assert row["conductance"] == pytest.approx(nx.conductance(graph, group, weight="weight"))
        assert [inner[node] for node in row["central"]] == sorted(dict(inner).values())[:-3:-1]
        assert row["overlaps"] == sorted(filter(common.get, common), key=lambda other: -common[other])
    assert str(table.loc[1, "over_represented"][0]).startswith("club=Mr. Hi")
    assert "in none" in cover._repr_html_()


def test_a_cover_of_format_1_opens_whole():
    path, cover = Path(__file__).parents[1] / "stored" / "cover-1.npz", stored_cover()
    loaded = gpucd.load(path)
    assert loaded.membership == cover.membership
    pd.testing.assert_frame_equal(loaded.describe(), cover.describe())
    with pytest.raises(InputError, match="needs the edges"):
        loaded.explore()

    graph = nx.Graph()
    graph.add_nodes_from(np.random.default_rng(0).permutation(34).tolist())
    graph.add_edges_from(nx.karate_club_graph().edges(data=True))
    assert gpucd.load(path, graph).membership == cover.membership
    graph.remove_edge(0, 1)
    with pytest.raises(InputError, match="edges or weights differ"):
        gpucd.load(path, graph)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph, truth = gpucd.datasets.overlapping(400, 0.1, seed=2)
    nx.write_edgelist(nx.Graph(graph.to_scipy()), "g.txt", data=False)
    Path("truth.txt").write_text("".join(" ".join(map(str, group)) + "\n" for group in truth.communities))

    def run(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in line else out

    return run


def test_the_command_line_finds_writes_saves_and_shows(run):
    report = run("detect g.txt --overlap --seed 0 --truth truth.txt --out c.csv --save c.npz --json")
    cover = gpucd.detect("g.txt", seed=0).overlapping()
    assert report["agreement"]["onmi"] == gpucd.metrics.onmi(cover, "truth.txt") > 0.9
    assert report["overlap"]["n_nodes_in_several"] == (cover.counts > 1).sum()
    assert gpucd.load("c.npz").membership == cover.membership
    pd.testing.assert_frame_equal(pd.read_csv("c.csv"), cover.to_frame(), atol=1e-6)
    assert run("show c.npz --graph g.txt --out c.html").startswith(repr(cover))
    assert "seed 0" in run("detect g.txt --overlap --seed 0")
    assert "overlapping NMI" in run("detect g.txt --seed 0 --truth truth.txt")
    assert "not a gpucd result but a gpucd-cover" in run("detect g.txt --update c.npz", 2)
    assert "is a cover" in run("show c.npz --select modularity", 2)
    assert "compare covers" in run("compare c.npz c.npz", 2)


def test_groups_that_leave_out_nodes_need_overlap(run):
    Path("few.txt").write_text("0 1 2\n3 4 5\n")
    assert "missing from the file" in run("detect g.txt --truth few.txt", 2)
    assert "on the 6 nodes that have one" in run("detect g.txt --overlap --truth few.txt")


@pytest.mark.parametrize(
    "option", ["--directed", "--max-size 50", "--scales", "--confidence", "--hierarchy", "--plot p.png", "--out c.clu"]
)
def test_the_command_line_refuses_before_it_searches(run, monkeypatch, option):
    monkeypatch.setattr("gpucd.search.detect", None)
    assert "error" in run(f"detect g.txt --overlap {option}", 2)
