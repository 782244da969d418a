import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from benchmarks.nested import churned
from gpucd import InputError, detect
from gpucd.cli import main
from gpucd.metrics import ami
from gpucd.results.lineage import Lineage
from tests.helpers import QUICK
from tests.nested.cases import alike, as_networkx, assert_nested, blocks, is_connected

STORED = Path(__file__).parents[1] / "stored"
FAMILIES = nx.les_miserables_graph()


def by_name(result):
    return dict(zip(result.nodes, result.ids.tolist(), strict=True))


def test_twenty_small_changes_move_little_and_lose_little():
    random, graph = np.random.default_rng(0), gpucd.datasets.lfr(5000, mixing=0.4, seed=0).graph
    result = detect(graph, "leiden", seed=0)
    for _ in range(20):
        later = result.update(graph := churned(graph, random))
        assert (later.ids != result.ids).mean() <= 0.01
        result = later
    assert result.scores["modularity"] > detect(graph, "leiden", seed=0).scores["modularity"] - 0.002


@pytest.mark.parametrize(
    "options", [{}, {"method": "leiden"}, {"method": "moga-net", **QUICK}, {"objective": "cpm"}], ids=str
)
def test_an_unchanged_graph_changes_nothing_in_any_order(options):
    result = detect(FAMILIES, seed=0, **options)
    tree = result.hierarchy(5)
    assert np.array_equal(result.ids, result.labels)
    assert result.changes.empty
    later = result.update(result.graph.reordered(np.arange(77)[::-1]))
    assert (by_name(later), len(later.changes)) == (by_name(result), 0)
    assert later.scores == pytest.approx({name: result.scores[name] for name in later.scores})
    assert np.array_equal(later.hierarchy(5).ids[:, ::-1], tree.ids)


@pytest.mark.parametrize("count", [4, 12, 40])
@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_a_planted_split_and_merger_are_found_and_reported(count, method):
    """Of the groups, each of two blocks, the first splits and the last two merge."""
    before, size = np.arange(2 * count) // 2, 25
    after = np.concatenate([[count], np.minimum(before[1:], count - 2)])
    graphs = [blocks(np.where(same, 0.4, 0.5 / (size * count)), size) for same in alike(before, after)]
    apart = graphs[1].to_scipy().tolil()
    apart[:size, size : 2 * size] = apart[size : 2 * size, :size] = 0
    apart[0, size] = apart[size, 0] = 1  # two edges could be as many as chance gives, and then no split would pay
    result = detect(graphs[0], method, seed=0)
    later, ids = result.update(apart), result.ids[::size]
    assert ami(later.labels, after.repeat(size)) == pytest.approx(1)
    assert later.changes.drop(columns=["joined", "left"]).to_numpy(object, na_value=None).tolist() == [
        [ids[0], "split", size, None],
        [ids[-3], "changed", 4 * size, None],
        [ids[-1], "merged", 0, ids[-3]],
        [count, "born", size, ids[0]],
    ]
    assert "1 born, 1 merged, 1 split, 1 changed" in repr(later)


def test_nodes_come_and_go_and_an_id_is_never_used_again():
    def ring(*numbers):
        return nx.union_all([nx.complete_graph([f"{number}{letter}" for letter in "abcde"]) for number in numbers])

    first = detect(ring(0, 1, 2), seed=0)
    second = first.update(ring(1, 0))
    third = second.update(nx.compose(ring(3, 0, 1), nx.star_graph(["new", "0a", "0b"])))
    assert second.changes.iloc[0].tolist()[:5] == [2, "ended", 0, 0, 5]
    assert [by_name(third)[name] for name in ("0a", "1a", "3a", "new")] == [0, 1, 3, 0]
    assert third.changes[["id", "change", "joined"]].to_numpy().tolist() == [[0, "changed", 1], [3, "born", 5]]
    assert third.labels.max() == 2


@given(st.lists(st.tuples(st.integers(-1, 4), st.integers(-1, 4)), min_size=1, max_size=30))
def test_the_largest_heir_keeps_the_id(pairs):
    """A label of -1 is a node that is not there."""
    old, new = np.array([(0, 0), *pairs]).T
    before, after = (np.unique(labels[labels >= 0], return_inverse=True)[1] for labels in (old, new))
    places = np.where(old >= 0, (old >= 0).cumsum() - 1, -1)[new >= 0]
    first = Lineage.first(before.max() + 1, 10)
    second = first.followed_by(before, places, after)
    shared = np.zeros((before.max() + 1, after.max() + 1), int)
    np.add.at(shared, (before[places[places >= 0]], after[places >= 0]), 1)
    for label, lasting in enumerate(second.ids):
        givers = [giver for giver, row in enumerate(shared) if row.any() and row.argmax() == label]
        assert (
            lasting == 10 + max(givers, key=lambda giver: shared[giver, label]) if givers else lasting >= first.next_id
        )
    assert len(set(second.ids)) == len(second.ids)
    sizes = pd.Series(first.ids[before]).value_counts()
    changes = second.to_frame().set_index("id")
    sizes = sizes.add(changes["joined"] - changes["left"], fill_value=0)
    assert sizes[sizes > 0].to_dict() == pd.Series(second.ids[after]).value_counts().to_dict()


def test_a_graph_that_changed_much_is_searched_properly():
    graph = as_networkx(gpucd.datasets.lfr(3000, mixing=0.3, seed=0).graph)
    later = detect(graph.subgraph(range(600)), "leiden", seed=0).update(graph)
    assert later.scores["modularity"] > detect(graph, "leiden", seed=0).scores["modularity"] - 0.005
    assert is_connected(later.graph, later.labels)


def test_each_scale_stays():
    inner = np.arange(16)
    small, large = alike(inner, inner // 4)
    graph = blocks(np.where(small, 0.4, np.where(large, 0.04, 0.002)), 32)
    result, random = detect(graph, seed=0), np.random.default_rng(0)
    for count in 4, 16:
        later = result.select(n_communities=count)
        for _ in range(3):
            later = later.update(churned(graph, random, 0.05))
        assert ami(later.labels, inner.repeat(32) // (16 // count)) > 0.95


@pytest.mark.parametrize("method", ["memetic", "leiden"])
@pytest.mark.parametrize(
    "limits",
    [{"n_communities": 4}, {"max_size": 9}, {"min_size": 12}, {"fixed": [["Valjean", "Myriel"], ["Javert"]]}],
    ids=str,
)
def test_constraints_stay_also_through_a_file(tmp_path, method, limits):
    detect(FAMILIES, method, seed=0, **limits).save(tmp_path / "r.npz")
    grown = nx.compose(nx.star_graph([*"xyz", "Valjean"]), FAMILIES.subgraph(set(FAMILIES) - {"Cosette"}))
    later = gpucd.load(tmp_path / "r.npz").update(grown)
    for one in later, later.update(FAMILIES):
        sizes, ids = np.bincount(one.labels), by_name(one)
        assert limits.get("min_size", 1) <= sizes.min() <= sizes.max() <= limits.get("max_size", 99)
        assert len(sizes) == limits.get("n_communities", len(sizes))
        assert "fixed" not in limits or ids["Valjean"] == ids["Myriel"] != ids["Javert"]


def test_node_sizes_are_needed_for_new_nodes():
    result = detect(FAMILIES, "leiden", objective="cpm", resolution=0.1, node_sizes=dict.fromkeys(FAMILIES, 2), seed=0)
    fewer = FAMILIES.subgraph(set(FAMILIES) - {"Cosette"})
    later = result.update(fewer)
    expected = gpucd.evaluate(fewer, later.labels, "cpm", resolution=0.1, node_sizes=np.full(76, 2))
    assert later.scores["cpm"] == pytest.approx(expected["cpm"])
    with pytest.raises(InputError, match="'Cosette' has no size; pass node_sizes="):
        later.update(FAMILIES)
    assert later.update(FAMILIES, node_sizes=dict.fromkeys(FAMILIES, 2)).n_communities == result.n_communities


def test_the_kind_stays(karate):
    arcs = [(u, v, 1 - 2 * (u * v % 5 == 1)) for u, v in nx.karate_club_graph().edges]
    later = detect(arcs, directed=True, signed=True, seed=0).update(arcs[1:])
    assert (later.kind.directed, later.kind.signed, later.n_edges) == (True, True, 77)
    table = pd.DataFrame([(u, v, year) for year in (1, 2, 3) for u, v, _ in arcs], columns=["source", "target", "year"])
    result = detect(table[table["year"] < 3], layer="year", coupling="ordinal", omega=0.5, seed=0)
    later = result.update(table, layer="year")
    assert (later.kind.omega, later.layer_labels.shape) == (0.5, (3, 34))
    assert later.persistence > 0.9
    with pytest.raises(InputError, match="name the layers' column"):
        result.update(karate)
    with pytest.raises(InputError, match="search anew"):
        detect(karate, seed=0).update(arcs, signed=True)


def test_other_names_are_an_error_and_new_weights_get_a_notice(karate, caplog):
    result = detect(karate, seed=0)
    with pytest.raises(InputError, match=r"share only 0 node name.* such as 0, .* such as 'n0'"):
        result.update(nx.relabel_nodes(nx.karate_club_graph(), "n{}".format))
    result.update(nx.karate_club_graph())
    assert "the earlier had none" in caplog.text


def test_a_hierarchy_keeps_its_ids_on_every_level():
    random, graph = np.random.default_rng(0), gpucd.datasets.lfr(3000, mixing=0.2, seed=0).graph
    tree = detect(graph, seed=0).hierarchy(15)
    seen = set(tree.ids.ravel())
    ended = set()
    for _ in range(5):
        later = tree.update(graph := churned(graph, random))
        assert_nested(later)
        depth, ids = min(len(tree), len(later)), set(later.ids.ravel())
        changed = (later.ids[:depth, None] != tree.ids).mean(axis=2)  # a level goes once it equals its neighbour
        assert changed.min(axis=1).max() < 0.05
        assert set(later.changes.query("change == 'born'")["id"]) <= ids - seen
        assert not ids & ended
        tree, seen, ended = later, seen | ids, seen - ids


@pytest.mark.parametrize("version", [1, 2])
def test_what_earlier_releases_stored_can_be_updated(version):
    result = gpucd.load(STORED / f"result-{version}.npz")
    later = result.update(nx.karate_club_graph().subgraph(range(1, 34)), weight=None)
    assert (later.ids == result.ids[1:]).mean() > 0.7


def test_a_stored_result_of_format_4_opens():
    result = gpucd.load(STORED / "result-4.npz")
    assert (len(result.nodes), result.changes["left"].sum() > 0, result.given["fixed"].max()) == (76, True, 1)
    assert_nested(result.hierarchy(5), connected=False)


def test_on_the_command_line(tmp_path, capsys):
    old, new, saved, out = (str(tmp_path / name) for name in ("old.csv", "new.csv", "r.npz", "out.csv"))
    table = nx.to_pandas_edgelist(nx.relabel_nodes(nx.ring_of_cliques(5, 5), lambda node: f"n{node}"))
    table.to_csv(old, index=False)
    table[~table.isin([f"n{node}" for node in range(5)]).any(axis=1)].to_csv(new, index=False)
    assert main(["detect", old, "--directed", "--max-leaf-size", "3", "--seed", "0", "--save", saved]) == 0
    before = by_name(gpucd.load(saved))
    capsys.readouterr()
    assert main(["detect", new, "--update", saved, "--save", saved, "--hierarchy", "-o", out, "--json"]) == 0
    assert [(one["id"], one["change"]) for one in json.loads(capsys.readouterr().out)["changes"]] == [(0, "ended")]
    written = pd.read_csv(out, index_col="node")
    assert written["community"].to_dict().items() < before.items()
    assert written.iloc[:, -1].value_counts().max() <= 3
    assert by_name(gpucd.load(saved)) == written["community"].to_dict()
    for extra in ["--resolution", "2"], ["--method", "leiden"], ["-o", saved]:
        assert main(["detect", new, "--update", saved, *extra]) == 2
