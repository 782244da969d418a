"""An update follows what made the result, whatever that was, and tells of every id."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import gpucd
from gpucd import InputError, detect
from gpucd.metrics import ari
from tests.helpers import QUICK
from tests.nested.cases import alike, assert_nested, blocks

KINDS = {
    "undirected": {},
    "directed": {"directed": True},
    "signed": {"signed": True},
    "bipartite": {"bipartite": True},
    "multiplex": {"layer": "layer", "layer_weights": [1, 0.2]},
    "multislice": {"layer": "layer", "coupling": "ordinal", "omega": 0.5},
}
WEIGHTS = {
    "none": lambda random, count: np.ones(count),
    "counts": lambda random, count: random.integers(1, 6, count),
    "log-normal": lambda random, count: random.lognormal(0, 2, count),
    "Pareto": lambda random, count: 1 + random.pareto(0.8, count),
}
LOCAL_SEARCHES = [
    {},
    {"objective": "modularity", "generations": 2},
    {"objective": "cpm", "generations": 2},
    {"method": "leiden"},
    {"method": "leiden", "resolution": 3},
    {"method": "leiden", "objective": "cpm"},
]
PAPERS = [{"method": name, **QUICK} for name in ("moga-net", "moead", "mopio", "apmoea", "apea", "e-net", "ne-net")]
CONSTRAINTS = [{}, {}, {"n_communities": 5}, {"max_size": 22}, {"min_size": 40}]


def planted_table(random, kind, weights, n=240, size=30):
    groups = np.arange(n) // size
    pairs = np.argwhere(np.triu(random.random((n, n)) < np.where(groups[:, None] == groups, 0.5, 0.01), 1))
    if kind == "bipartite":
        pairs = pairs[pairs.sum(axis=1) % 2 == 1]
        pairs = np.where(pairs[:, :1] % 2, pairs[:, ::-1], pairs)
    table = pd.DataFrame(pairs, columns=["source", "target"]).assign(weight=WEIGHTS[weights](random, len(pairs)))
    if kind == "signed":
        table.loc[groups[pairs[:, 0]] != groups[pairs[:, 1]], "weight"] *= -1
    if "layer" in KINDS[kind]:
        table["layer"] = np.arange(len(table)) % 2
    return table


def ids_by_name(result):
    return pd.Series(result.ids, pd.Index(list(map(str, result.nodes))))


def names_by_id(result):
    ids = ids_by_name(result)
    return {id_: set(names) for id_, names in ids.groupby(ids).groups.items()}


def members(tree):
    """Of each cluster in the frame."""
    frame = tree.to_frame()
    names = frame["node"].astype(str) + (" in " + frame["layer"].astype(str) if "layer" in frame else "")
    return names.groupby(frame["cluster"]).agg(frozenset).to_dict()


def assert_result_accounts_for_every_id(before, after):
    old, new = names_by_id(before), names_by_id(after)
    changes = after.changes.set_index("id")
    assert set(changes.index) == {id_ for id_ in old | new if old.get(id_) != new.get(id_)}
    for id_, row in changes.iterrows():
        was, now = old.get(id_, set()), new.get(id_, set())
        assert (row["size"], row["joined"], row["left"]) == (len(now), len(now - was), len(was - now))


def assert_tree_accounts_for_every_id(before, after):
    changes, old, new = after.changes, set(before.ids.ravel()), set(after.ids.ravel())
    assert changes["id"].is_unique
    assert set(changes.query("change == 'born'")["id"]) == new - old
    assert set(changes.query("change in ('ended', 'merged')")["id"]) == old - new
    old, new = members(before), members(after)
    assert set(changes.query("in_frame")["id"]) == {id_ for id_ in old | new if old.get(id_) != new.get(id_)}


def share_moved(before, after):
    old, new = ids_by_name(before).align(ids_by_name(after), join="inner")
    return (old != new).mean()


@st.composite
def searches(draw):
    kind, weights = draw(st.sampled_from(list(KINDS))), draw(st.sampled_from(list(WEIGHTS)))
    options = draw(st.sampled_from(LOCAL_SEARCHES))
    if draw(st.integers(0, 3)) == 3:
        kind, options = (
            "undirected",
            draw(st.sampled_from([*PAPERS, {"objective": "modularity_density", "generations": 2}])),
        )
    if options not in PAPERS:
        options = options | draw(st.sampled_from(CONSTRAINTS))
    return kind, weights, options


@pytest.mark.slow
@given(searches(), st.sampled_from([None, 12]), st.booleans(), st.integers(0, 99))
def test_a_negligible_change_moves_next_to_nothing(tmp_path_factory, search, max_size, is_saved, seed):
    (kind, weights, options), random = search, np.random.default_rng(seed)
    table, reading = planted_table(random, kind, weights), KINDS[kind]
    tree = detect(table, seed=seed, **reading, **options).hierarchy(max_size)
    if is_saved:
        tree.save(path := tmp_path_factory.mktemp("saved") / "tree.npz")
        tree = gpucd.load(path).hierarchy(max_size)
    again = {name: reading[name] for name in reading.keys() & {"layer"}}

    same = tree.update(table.sample(frac=1, random_state=seed), **again)
    assert (share_moved(tree.result, same.result), len(same.changes), members(same)) == (0, 0, members(tree))

    lighter = tree.update(table.drop(table["weight"].abs().idxmin()), **again)
    note(lighter.changes)
    assert share_moved(tree.result, lighter.result) <= 0.02
    assert all(share_moved(old, new) <= 0.05 for old, new in zip(tree, lighter, strict=True))

    gone = random.choice(240, 20)
    much = lighter.update(
        table[~table["source"].isin(gone) & ~table["target"].isin(gone)].sample(frac=0.8, random_state=seed), **again
    )
    for before, after in (tree, lighter), (lighter, much):
        assert_nested(after, connected=False)
        assert_result_accounts_for_every_id(before.result, after.result)
        assert_tree_accounts_for_every_id(before, after)


def test_heavy_tailed_weights_keep_their_communities_and_their_roots(tmp_path):
    random = np.random.default_rng(0)
    table = planted_table(random, "undirected", "log-normal", n=2000, size=100)
    result = detect(table, seed=0)
    result.save(tmp_path / "r.npz")
    assert result.made_by.roots > 0
    for one in result, gpucd.load(tmp_path / "r.npz"):
        later = one.update(table.drop(table["weight"].idxmin()))
        assert (later.n_communities, len(later.changes), later.made_by) == (20, 0, result.made_by)


@pytest.mark.parametrize("options", PAPERS, ids=lambda options: options["method"])
def test_a_paper_s_result_moves_only_what_an_edge_forces(options):
    graph = nx.les_miserables_graph()
    result = detect(graph, seed=0, **options)
    graph.remove_edge("Valjean", "Javert")
    assert share_moved(result, result.update(graph)) <= 2 / 77


def test_a_selected_member_is_updated_at_the_resolution_that_made_it():
    result = detect(graph := nx.les_miserables_graph(), seed=0)
    coarse, fine = result.select(n_communities=3), result.select(n_communities=15)
    assert coarse.made_by.resolution < 1 < fine.made_by.resolution
    graph.remove_node("Cosette")
    for one in coarse, fine:
        assert one.update(graph).made_by == one.made_by


def test_the_layers_keep_their_weights():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.integers(0, 100, (600, 2)), columns=["source", "target"]).assign(l=np.arange(600) % 2)
    result = detect(table, layer="l", layer_weights=[1, 0.01], seed=0)
    later = result.update(table, layer="l")
    assert (len(later.changes), later.scores["modularity"]) == (0, pytest.approx(result.scores["modularity"]))
    with pytest.raises(InputError, match="layer_weights"):
        result.update(table.assign(l=np.arange(600) % 3), layer="l")


def test_rows_match_rows_and_columns_match_columns():
    matrix = (np.arange(21)[:, None] % 5 == np.arange(60) % 5) * 1
    result = detect(matrix[:20], bipartite=True, seed=0)
    later = result.update(matrix)
    assert np.array_equal(np.delete(later.ids, 20), result.ids)
    assert later.changes[["id", "joined", "left"]].to_numpy().tolist() == [[result.ids[0], 1, 0]]


def test_a_name_may_come_to_be_on_both_sides():
    edges = [(u, 20 + u // 5 * 2 + j) for u in range(20) for j in (0, 1)]
    result = detect(edges, bipartite=True, seed=0)
    later = result.update([*edges, (20, 21)])
    assert later.changes[["change", "joined", "left"]].to_numpy().tolist() == [["changed", 1, 0]]
    assert later.update(edges).changes[["joined", "left"]].to_numpy().tolist() == [[0, 1]]


def test_names_match_by_their_text(tmp_path):
    lines = "".join(f"{u},{v}\n" for u, v in nx.ring_of_cliques(4, 10).edges)
    (path := tmp_path / "edges.csv").write_text(lines)
    result = detect(path, seed=0)
    path.write_text(lines + "3,guest\n")
    later = result.update(path)
    assert (share_moved(result, later), later.changes["joined"].tolist()) == (0, [1])


@pytest.mark.parametrize("seed", [12, 13])
def test_levels_that_come_or_go_are_told_of(seed):
    graph = nx.relaxed_caveman_graph(20, 10, 0.1, seed)
    tree = detect(graph, seed=7).hierarchy(4)
    assert_tree_accounts_for_every_id(tree, tree.update(graph.subgraph(node for node in graph if node % 4)))


@pytest.mark.slow
def test_an_edge_inside_a_leaf_changes_nothing_far_from_it(network):
    graph = nx.from_scipy_sparse_array(network("astro-ph").to_scipy())
    tree = detect(graph, seed=0).hierarchy(10)
    leaves = tree[-1].communities
    edge = next(pair for leaf in leaves for pair in nx.non_edges(graph.subgraph(leaf)))
    graph.add_edge(*edge, weight=1.0)
    later = tree.update(graph)
    assert_tree_accounts_for_every_id(tree, later)
    moved = (later.ids != tree.ids).any(axis=0)
    assert (tree.ids[-2, moved] == tree.ids[-2, edge[0]]).all()


@pytest.mark.parametrize("seed", range(6))
def test_each_planted_level_is_a_level_of_the_tree(seed):
    inner = np.arange(80)
    planted = inner, inner // 4, inner // 20
    graph = blocks(np.select(alike(*planted), [0.7, 0.08, 0.01], 0.0005), 12, seed)
    tree = detect(graph, seed=0).hierarchy()
    for groups in planted:
        assert max(ari(labels, groups.repeat(12)) for labels in tree.labels) > 0.93


def test_hierarchical_leiden_keeps_the_starting_numbers():
    edges = [(str(u), str(v), 1.0) for u, v in nx.ring_of_cliques(4, 10).edges]
    start = {str(node): 3 - node // 10 for node in range(40)}
    assert {record.node: record.cluster for record in gpucd.hierarchical_leiden(edges, start, seed=1)} == start
