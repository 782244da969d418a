"""The table of communities, one node's place, the community graph, and comparing."""

import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import gpucd
from gpucd import Graph, InputError, Result
from gpucd.cli import detect as detect_command
from gpucd.cli import main
from tests.helpers import AWKWARD, labelled_graphs
from tests.kinds.cases import KINDS, case


@given(labelled_graphs())
def test_the_numbers_equal_networkx_s(drawn):
    graph, result = drawn[0], Result.from_labels(*drawn)
    table, between, groups = result.describe(top=20), result.community_graph(), result.communities
    assert table["size"].is_monotonic_decreasing
    for label, row in table.iterrows():
        members, others = groups[label], set(graph) - groups[label]
        assert row["size"] == len(members) == between.nodes[label]["size"]
        assert between.nodes[label]["internal_weight"] == pytest.approx(
            graph.subgraph(members).size("weight"), abs=1e-9
        )
        inside = [nx.cut_size(graph, [node], members - {node}, "weight") for node in row["central"]]
        assert (set(row["central"]), inside) == (members, pytest.approx(sorted(inside, reverse=True)))
        outside = [nx.cut_size(graph, [node], others, "weight") for node in row["bridges"]]
        assert set(row["bridges"]) == nx.node_boundary(graph, others)
        assert outside == pytest.approx(sorted(outside, reverse=True))
        links = [nx.cut_size(graph, members, groups[other], "weight") for other in row["nearest"]]
        assert links == pytest.approx(sorted(links, reverse=True))
        assert links == pytest.approx([between[label][other]["weight"] for other in row["nearest"]])
        assert sum(links) == pytest.approx(nx.cut_size(graph, members, weight="weight"))
        if nx.volume(graph, members) and nx.volume(graph, others):
            assert row["conductance"] == pytest.approx(nx.conductance(graph, members, weight="weight"))
        else:
            assert np.isnan(row["conductance"])


def test_over_representation_equals_scipy_s_tests_with_one_correction():
    random, labels = np.random.default_rng(0), np.arange(600) // 100
    kind = np.where(random.random(600) < 0.25, labels % 3, random.integers(0, 4, 600)).astype(object)
    kind[random.random(600) < 0.1] = None
    age = np.where(random.random(600) < 0.1, np.nan, (random.normal(size=600) + labels / 4).round(1))
    frame = pd.DataFrame({"kind": kind, "age": age, "serial": [f"s{i}" for i in range(600)]})
    table = Result.from_labels(Graph(nx.cycle_graph(600), attributes=frame), labels).describe(top=9)

    tests, known = {}, frame["kind"].notna()
    for label in range(6):
        for value in range(4):
            counts = pd.crosstab(labels[known] == label, frame["kind"][known] == value)
            tests[label, "kind", value] = stats.fisher_exact(counts, "greater").pvalue
        own, others = (frame["age"][(labels == label) == side].dropna() for side in (True, False))
        found = stats.mannwhitneyu(own, others, method="asymptotic")
        tests[label, "age", "high" if 2 * found.statistic > len(own) * len(others) else "low"] = found.pvalue
    corrected = dict(zip(tests, stats.false_discovery_control(list(tests.values())), strict=True))
    ours = {(label, one.attribute, one.value): one for label, row in table["over_represented"].items() for one in row}
    assert len(ours) > 7
    assert {key: one.p for key, one in ours.items()} == pytest.approx({k: p for k, p in corrected.items() if p < 0.05})
    assert (ours[5, "age", "high"].here, ours[5, "age", "high"].overall) == pytest.approx(
        (np.nanmedian(age[500:]), np.nanmedian(age))
    )
    assert ours[0, "kind", 0].here == pytest.approx((frame["kind"][:100].dropna() == 0).mean())


def test_noise_is_seldom_over_represented():
    random, labels = np.random.default_rng(0), np.arange(1000) // 20

    def has_trait():
        graph = Graph(nx.cycle_graph(1000), attributes={"a": random.integers(0, 5, 1000), "b": random.random(1000)})
        return Result.from_labels(graph, labels).describe()["over_represented"].map(len).any()

    assert sum(has_trait() for _ in range(40)) <= 5


@pytest.fixture(scope="module")
def airlines():
    names = ["KLM", "Delta", "Twin", "Twin", "<img src=x>", "$5 $6", None, "Eight\x1b[31m"]
    graph = Graph(nx.barbell_graph(4, 0), attributes={"page_name": names, "links": range(8)})
    return gpucd.detect(graph, seed=0)


def test_numbered_nodes_go_by_their_names(airlines):
    assert airlines.describe()["central"].tolist() == [
        ["KLM", "Delta", "Twin", "Twin"],
        ["<img src=x>", "$5 $6", 6, "Eight\x1b[31m"],
    ]
    assert airlines.describe(False)["bridges"].tolist() == [[3], [4]]
    shown = airlines._repr_html_()
    assert shown.index("KLM") < shown.index("The front")
    assert "<img" not in shown
    with pytest.raises(InputError, match="page_name"):
        airlines.describe("name")


def test_a_node_s_place(airlines):
    facts = airlines.node(3)
    assert facts[["community", "community_size", "rank", "inside", "outside"]].tolist() == [0, 4, 1, 3, 1]
    assert (facts["links"], facts["links_given"], facts.name) == ({0: 3, 1: 1}, 3, "Twin")
    assert airlines.node("KLM")["node"] == 0
    for name, message in ("Twin", "one of: 2, 3"), ("delt", "did you mean 'Delta'"), ([1], "one name"):
        with pytest.raises(InputError, match=message):
            airlines.node(name)


def test_a_saved_result_is_described_without_its_graph_as_far_as_it_can(tmp_path, caplog):
    result = gpucd.detect(nx.karate_club_graph(), seed=0)
    result.save(tmp_path / "result.npz")
    loaded = gpucd.load(tmp_path / "result.npz")
    for ours, theirs in zip(loaded.scales, result.scales, strict=True):
        pd.testing.assert_frame_equal(ours.describe(), theirs.describe())
    assert nx.utils.graphs_equal(loaded.community_graph(), result.community_graph())
    assert loaded.node(0).equals(result.node(0).drop("links"))
    assert "need the edges" not in caplog.text
    assert list(loaded.select(-1).describe()) == ["size", "over_represented"]
    assert "need the edges" in caplog.text
    with pytest.raises(InputError, match="needs the edges"):
        loaded.select(-1).community_graph()


@pytest.mark.parametrize("version", range(1, 6))
def test_results_of_every_release_can_be_shown(version, tmp_path, capsys):
    path = Path(__file__).parents[1] / "stored" / f"result-{version}.npz"
    assert main(["show", str(path), "--out", str(tmp_path / "old.html")]) == 0
    assert "need the edges" in capsys.readouterr().out


def test_ids_last_through_an_update():
    graph = nx.ring_of_cliques(4, 5)
    earlier = gpucd.detect(graph, seed=0)
    graph.remove_nodes_from(range(5))
    later = earlier.update(graph)
    assert sorted(later.describe().index) == sorted(later.community_graph()) == [1, 2, 3]
    assert gpucd.compare(earlier, later).matches[["a", "b"]].to_numpy().tolist() == [[1, 1], [2, 2], [3, 3]]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_described(kind):
    made = case(kind, 12, 0)
    result = gpucd.detect(Graph(made.graph, attributes={"odd": np.arange(12) % 2}), seed=0)
    table, between = result.describe(), result.community_graph()
    assert table["size"].sum() == made.graph.n_nodes
    total = between.size("weight") + sum(weight for _, weight in between.nodes(data="internal_weight"))
    assert (total, between.is_directed()) == (pytest.approx(made.matrices.sum()), made.graph.kind.directed)
    assert all(set(central) <= set(range(12)) and len(set(central)) == len(central) for central in table["central"])
    community = result.node(1)["community"]
    assert list(community.values() if made.graph.kind.coupling else [community]) == result.labels[1::12].tolist()
    assert gpucd.compare(result, result.select(0)).scores["moved"] < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_graphs_are_described_and_written(name, tmp_path):
    result = gpucd.detect(AWKWARD[name], seed=0)
    assert len(result.describe()) == result.n_communities
    assert "community" in result._repr_html_()
    for suffix in "html", "gexf":
        result.write(tmp_path / f"out.{suffix}")
    assert "nan" not in (tmp_path / "out.gexf").read_text()


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=25))
def test_no_matching_moves_fewer_nodes(pairs):
    a, b = np.array(pairs).T
    found = gpucd.compare(a, b + 10)
    assert len(found.moved) == min((np.array(order)[a] != b).sum() for order in itertools.permutations(range(4)))
    assert found.matches[["size_a", "size_b"]].sum().tolist() == [len(a)] * 2
    assert found.matches["shared"].sum() + len(found.moved) == len(a)
    assert (found.moved["b"] == b[found.moved["node"].to_numpy(int)] + 10).all()
    assert found.scores["ari"] == pytest.approx(adjusted_rand_score(a, b))


def test_comparing_goes_by_names(airlines, caplog):
    theirs = {node: "left" if node < 5 else "right" for node in range(8, 0, -1)}
    found = gpucd.compare(airlines, theirs)
    assert found.moved.to_numpy().tolist() == [[4, "<img src=x>", 1, "left", "right"]]
    assert "1 only in a and 1 only in b" in caplog.text
    assert "1 node moved" in repr(found)
    for other, message in ({"x": 0}, "share no node"), ([0, 1], "same nodes"):
        with pytest.raises(InputError, match=message):
            gpucd.compare(airlines, other)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, write):
    monkeypatch.chdir(tmp_path)
    write("g.txt", "".join(f"{u} {v}\n" for u, v in nx.ring_of_cliques(6, 8).edges))
    write("nodes.csv", "id,title,team\n" + "".join(f"{i},Page {i}\x1b,t{i // 8}\n" for i in range(48)))

    def run(line, status=0):
        assert main(line.split()) == status
        out = capsys.readouterr()
        return json.loads(out.out) if "--json" in line else out.out if status == 0 else out.err

    return run


def test_the_commands_describe_show_and_compare(run):
    said = run("detect g.txt --attributes nodes.csv --truth-attr team --seed 0 --save a.npz -o a.csv -o a.html")
    assert said.index("team=t0 (100% vs 17%)") < said.index("front:") < said.index("NMI 1.0000")
    assert "Page 0" in said
    assert "\x1b" not in said
    assert run("show a.npz") in said.replace("  known", "\n")
    assert run("show a.npz --rows 1 --json")["communities"][0]["over_represented"][0]["value"] == "t0"
    assert "links" in run("show a.npz --node 9 --graph g.txt -o b.graphml --plot b.png")
    run("detect g.txt --n-communities 3 --seed 0 --save b.npz -o b.csv")
    assert "Page 0" in run("show b.npz --attributes nodes.csv")
    for pair in "a.npz b.npz", "a.csv b.npz", "a.csv b.csv", "a.csv b.csv --graph g.txt":
        assert run(f"compare {pair} --json")["scores"]["moved"] == 0.5
    assert "24 nodes moved" in run("compare a.npz b.npz -o moved.csv")
    assert len(pd.read_csv("moved.csv")) == 24
    assert "unknown attribute" in run("detect g.txt --label name", 2)
    assert "also reads" in run("detect g.txt --attributes nodes.csv -o nodes.csv", 2)


def test_a_resolution_alone_asks_for_modularity_there(run):
    counts = [run(f"detect g.txt --resolution {value} --seed 0 --json")["n_communities"] for value in (0.01, 1, 30)]
    assert counts == [1, 6, 48]


def test_every_option_has_a_heading_and_the_examples_parse(run):
    assert run("detect --help").split("Help:")[1].split("Examples:")[0].split()[:3] == ["-h,", "--help", "Show"]
    assert sum(len(flags.split()) for flags in detect_command.command.sections.values()) - 1 == len(
        [option for option in detect_command.command.params if option.name != "file"]
    )
    for line in detect_command.command.epilog.splitlines()[2:]:
        assert detect_command.command.make_context("detect", line.split()[2:]).params["file"].endswith(".csv")
