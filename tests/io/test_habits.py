"""The habits of published files. Each gives the right graph, or a message whose advice does."""

import ast
import csv
import itertools
import json
import logging
import pkgutil
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import Graph, InputError, read_graph, read_partition
from gpucd.cli import main
from tests.conftest import DATA

AWKWARD = DATA / "awkward"
ROWS = (
    list(csv.DictReader((AWKWARD / "EXPECTED.tsv").read_text("utf-8").splitlines(), delimiter="\t"))
    if AWKWARD.is_dir()
    else []
)
NOTICED = {"two-modes-numbered.tsv": "bipartite=True", "dynamic-weights.gexf": "last one is used"}
TREES = "Oak Elm Ash Fir Yew Pine Lime Birch Cedar Maple Alder Beech Hazel Larch Rowan Willow"


def advice_in(message):
    """The sets of arguments that a message offers."""
    calls = re.findall(r"\((\w+=[^()]*)\)", str(message))
    return [
        {one.arg: ast.literal_eval(one.value) for one in ast.parse(f"f({call})").body[0].value.keywords}
        for call in calls
        if not call.endswith("=")
    ]


def outcomes(path, depth=2, **options):
    """The graph, or else each graph that following the refusal's advice leads to."""
    try:
        return [read_graph(path, **options)]
    except InputError as error:
        offered = [one for one in advice_in(error) if depth and not one.items() <= options.items()]
    return [graph for one in offered for graph in outcomes(path, depth - 1, **options | one)]


def size(graph):
    return [graph.n_nodes, graph.n_edges, graph.to_scipy().sum() / 2]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_each_awkward_file(row, caplog):
    path = AWKWARD / row["file"]
    if row["file"] in NOTICED:
        read_graph(path)
        assert NOTICED[row["file"]] in caplog.text
    elif row["nodes"] == "error":
        with pytest.raises(InputError):
            read_partition(path, read_graph(AWKWARD / "graph-for-groups.csv")) if "PARTITION" in row[
                "note"
            ] else read_graph(path)
    else:
        assert [float(row[name]) for name in ("nodes", "edges", "total_weight")] in map(size, outcomes(path))


@pytest.mark.parametrize("folder", ["awkward", "inputs", "formats"])
def test_the_advice_of_each_notice_does_what_it_says(data, folder, caplog):
    """It changes the graph or the notices, and leads to a graph."""

    def reading(path, **options):
        caplog.clear()
        graphs = outcomes(path, 0, **options)
        return [(graph.nodes, graph.fingerprint) for graph in graphs], list(caplog.messages)

    followed, wrong = 0, []
    for path in sorted(path for path in (data / folder).rglob("*") if path.is_file() and path.stat().st_size < 10**5):
        graphs, notices = reading(path)
        for options in advice_in(" ".join(notices)) if graphs else ():
            followed += 1
            if (found := reading(path, **options)) == (graphs, notices) or not outcomes(path, **options):
                wrong.append((path.name, options, found[1]))
    assert followed and wrong == []


HABITS = "header", "title", "types", "footer", "clock", "constant", "relation", "weights", "words"


@given(st.sets(st.sampled_from(HABITS)), st.sampled_from(",;\t"), st.integers(0, 999))
def test_habits_in_combination_give_the_graph_or_a_refusal(tmp_path_factory, habits, delimiter, seed):
    graph, random = nx.connected_watts_strogatz_graph(16, 4, 0.5, seed=seed), np.random.default_rng(seed)
    names = TREES.split() if "words" in habits else [str(1100 + node) for node in graph]
    pairs = random.permutation(list(graph.edges)).tolist()
    table = {"time": [str(20 * row) for row in range(len(pairs))]} if "clock" in habits else {}
    table |= {"wave": ["7"] * len(pairs)} if "constant" in habits else {}
    table["Entity1"] = [names[u] for u, _ in pairs]
    table |= (
        {"relation": random.choice(["likes", "helps"], len(pairs)).tolist()} if {"relation", "words"} <= habits else {}
    )
    table["Entity2"] = [names[v] for _, v in pairs]
    table |= {"weight": [f"{value:.2f}" for value in random.uniform(1, 9, len(pairs))]} if "weights" in habits else {}
    rows = [["Table 4: ties"]] * ("title" in habits and len(table) > 2) + [list(table)] * ("header" in habits)
    rows += [["string"] * len(table)] * ({"types", "header"} <= habits) + list(zip(*table.values(), strict=True))
    rows += [["Exported from the database", *["page 1 of 1"] * (len(table) - 1)]] * ("footer" in habits)
    path = tmp_path_factory.mktemp("habits") / "ties.txt"
    path.write_text("".join(f"{delimiter.join(row)}\n" for row in rows))
    try:
        found = read_graph(path)
    except InputError:
        return
    expected = {
        frozenset(row[:2]): float(row[2])
        for row in zip(table["Entity1"], table["Entity2"], table.get("weight", itertools.repeat(1)), strict=False)
    }
    entries = found.to_scipy().tocoo()
    ends = (frozenset(str(found.nodes[node]) for node in pair) for pair in zip(entries.row, entries.col, strict=True))
    assert dict(zip(ends, entries.data, strict=True)) == expected


def test_a_long_list_of_contacts_is_told_from_ratings(write):
    random = np.random.default_rng(0)
    pairs = np.array([random.choice(60, 2, replace=False) for _ in range(900)]) + 1
    contacts = write("a.dat", "".join(f"{1000 + row // 3 * 20} {u} {v}\n" for row, (u, v) in enumerate(pairs)))
    assert read_graph(contacts).nodes == tuple(range(1, 61))
    rated = [
        (100 + user, item, random.integers(1, 6))
        for user in range(90)
        for item in random.choice(6, 3, replace=False) + 1
    ]
    assert read_graph(write("b.dat", "".join("{} {} {}\n".format(*row) for row in rated))).n_edges == 270


@pytest.mark.parametrize("name", ["footer-words.csv", "type-row.csv", "nominations.csv", "entity-relation-entity.csv"])
def test_a_frame_is_read_as_its_file_is(data, name):
    from_file, from_frame = read_graph(AWKWARD / name), Graph(pd.read_csv(AWKWARD / name))
    assert (from_frame.nodes, from_frame.fingerprint) == (from_file.nodes, from_file.fingerprint)


def test_years_called_start_and_end_are_no_nodes():
    rows = [(1990 + u, 1995 + v, TREES.split()[u], TREES.split()[v]) for u, v in nx.cycle_graph(8).edges]
    assert Graph(pd.DataFrame(rows, columns=["Start", "End", "actor1", "actor2"])).nodes[0] == "Oak"
    with pytest.raises(InputError, match="the ends may be"):
        Graph(pd.DataFrame(rows, columns=["Start", "End", "who", "whom"]))


@pytest.mark.parametrize(
    "weights", [("1.250,5", "2.000", "0,5"), ("1 250,5", "2 000", "0,5"), ("1\u202f250,5", "2000", "0,5")]
)
def test_marks_between_thousands(write, weights):
    text = "source;target;weight\n" + "".join(
        f"a;{name};{weight}\n" for name, weight in zip("bcd", weights, strict=True)
    )
    assert read_graph(write("g.csv", text)).to_scipy()[[0]].data.tolist() == [1250.5, 2000, 0.5]


def test_a_set_has_one_order_and_a_dict_of_graphs_is_refused():
    edges = list(itertools.pairwise(TREES.split()))
    assert Graph(set(edges)).nodes == Graph(sorted(edges)).nodes
    assert Graph({"Oak": set(TREES.split()[1:])}).nodes[1:] == tuple(sorted(TREES.split()[1:]))
    for layer in nx.path_graph(3), Graph(edges), np.ones((3, 3)), pd.DataFrame(edges):
        with pytest.raises(InputError, match="from_layers"):
            Graph({"first": layer, "second": layer})


def test_partitions_with_pandas_header_and_with_na(write, caplog):
    graph = Graph([("a", "b"), ("b", "c")])
    assert read_partition(write("p.csv", "person,0\na,1\nb,1\nc,0\n"), graph).tolist() == [1, 1, 0]
    assert read_partition(write("q.csv", "node,community\na,EU\nb,NA\nc,NA\n"), graph).tolist() == [0, 1, 1]
    assert "NA is taken for the name of a group" in caplog.text


@pytest.mark.parametrize("delimiter", [" ", ","])
@pytest.mark.parametrize("odd", ["C#", "#tag", "5%", 'disk5"', 'A"B"C', '"New York"', '"a, ""b"""'])
def test_an_odd_name_is_still_read_in_bulk(write, monkeypatch, delimiter, odd):
    names = [*TREES.split(), odd, "Oak"]
    path = write("g.txt", "".join(f"{u}{delimiter}{v}\n" for u, v in itertools.pairwise(names)))
    by_rows = read_graph(path)
    monkeypatch.setattr("gpucd.io.tables.bulk.LEAST_BYTES", 0)
    monkeypatch.delattr("gpucd.io.tables.parsing._read_rows")
    assert read_graph(path).nodes == by_rows.nodes == (*names[:-2], next(csv.reader([odd]))[0])


@pytest.mark.parametrize("suffix", ["gml", "graphml", "gexf", "net"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("weights", ["all", "most", "none"])
def test_a_run_of_edges_is_read_as_single_ones_are(tmp_path, monkeypatch, suffix, kind, weights):
    graph = kind(
        nx.relabel_nodes(nx.gnm_random_graph(40, 300, 0, directed=kind is nx.DiGraph), lambda node: f"tree {node}")
    )
    for number, (*_, values) in enumerate(graph.edges(data=True)):
        values |= {"weight": 0.5 + number} if weights == "all" or (weights == "most" and number % 50 != 7) else {}
    getattr(nx, "write_pajek" if suffix == "net" else f"write_{suffix}")(graph, path := tmp_path / f"g.{suffix}")
    expected, parsed = read_graph(path, directed=kind is nx.DiGraph), []
    monkeypatch.setattr("gpucd.io.formats.runs.LEAST_BYTES", 0)
    monkeypatch.setattr("gpucd.io.formats.attributed._MANY", 0)
    for name in "runs.Run.spread", "pajek.Records.add_block":
        original = pkgutil.resolve_name(f"gpucd.io.formats.{name}")
        monkeypatch.setattr(
            f"gpucd.io.formats.{name}", lambda *given, original=original: parsed.append(1) or original(*given)
        )
    found = read_graph(path, directed=kind is nx.DiGraph)
    assert (found.nodes, found.fingerprint, bool(parsed)) == (expected.nodes, expected.fingerprint, True)
    assert found.to_scipy().sum() == nx.to_scipy_sparse_array(graph).sum()


def test_an_error_in_a_run_has_its_line_and_a_comment_stays_one(write, monkeypatch):
    monkeypatch.setattr("gpucd.io.formats.runs.LEAST_BYTES", 0)
    lines = ["<graphml><graph>", *(f'<node id="n{node}"/>' for node in range(30))]
    lines += [*(f'<edge source="n{u}" target="n{v}"/>' for u, v in nx.path_graph(30).edges), "</graph></graphml>"]
    for row in 31, 40, 59:
        commented = [*lines[:row], f"<!-- {lines[row]} -->", *lines[row + 1 :]]
        assert read_graph(write("a.graphml", "\n".join(commented))).n_edges == 28
    with pytest.raises(InputError, match="line 41: an edge names the undeclared node 'x'"):
        read_graph(write("b.graphml", "\n".join(lines).replace('source="n9"', 'source="x"')))


def test_info_shows_how_a_file_was_read(write, capsys):
    path = write("g.csv", "My ties\nfrom,to,kind,weight\na,b,x,2\nb,c,y,3\n")
    assert main(["info", str(path), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert [report[name] for name in ("lines_skipped", "source", "target", "weight", "unused_columns")] == [
        2,
        "from",
        "to",
        "weight",
        ["kind"],
    ]
    assert report["first_edges"] == [["a", "b", 2], ["b", "c", 3]]


@pytest.mark.filterwarnings("error")
def test_names_that_no_font_has_get_one_notice(caplog):
    result = gpucd.detect([("\U000f0001", "b"), ("b", "\U000f0002")], seed=0)
    caplog.clear()
    with caplog.at_level(logging.WARNING):
        gpucd.plot.network(result).figure.canvas.draw()
    assert caplog.text.count("no installed font") == 1


@pytest.mark.parametrize("twin", ["Ann", "ann.", "\uff41nn"])
def test_names_that_look_alike_stay_apart_with_a_notice(write, caplog, twin):
    assert read_graph(write("g.csv", f"source,target\nann,bob\nbob,{twin}\n")).n_nodes == 3
    assert "look alike" in caplog.text


def test_many_repeats_of_few_pairs_are_not_all_pairs():
    rows = [(u, v, repeat % 2) for u, v in nx.cycle_graph(8).edges for repeat in range(6)]
    assert Graph(pd.DataFrame(rows, columns=["source", "target", "replied"])).n_edges == 8
