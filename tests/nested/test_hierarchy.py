import json

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpucd
from gpucd import InputError, detect
from gpucd.cli import main
from gpucd.metrics import ami
from tests.helpers import QUICK, small_graphs, weighted
from tests.kinds.cases import KINDS, case
from tests.nested.cases import alike, assert_nested, blocks


@pytest.mark.parametrize("method", ["memetic", "leiden"])
@pytest.mark.parametrize(("coarse", "fine", "size"), [(4, 4, 32), (8, 5, 20), (3, 10, 25)])
def test_groups_within_groups_are_both_found(method, coarse, fine, size):
    inner = np.arange(coarse * fine)
    small, large = alike(inner, inner // fine)
    graph = blocks(np.where(small, 12 / size, np.where(large, 5 / (size * fine), 1 / (size * len(inner)))), size)
    tree = detect(graph, method, seed=0).hierarchy()
    assert_nested(tree)
    for truth in inner.repeat(size), inner.repeat(size) // fine:
        assert max(ami(truth, level) for level in tree.labels) > 0.95


@given(small_graphs(), st.sampled_from([None, 1, 2, 3, 5]), st.sampled_from(["memetic", "leiden"]))
def test_levels_nest_are_connected_and_keep_to_the_size(graph, max_size, method):
    assert_nested(detect(graph, method, seed=0).hierarchy(max_size))


ODD = {
    "complete": nx.complete_graph(60),
    "one giant hub": nx.star_graph(300),
    "many tiny components": nx.disjoint_union_all([nx.path_graph(size % 6 + 1) for size in range(60)]),
    "no edge": nx.empty_graph(5),
    "one node": nx.empty_graph(1),
    "heavy tails": nx.Graph(
        [(u, v, {"weight": 10.0 ** (u * v % 23)}) for u, v in nx.gnm_random_graph(90, 400, 0).edges]
    ),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_graphs(name):
    tree = detect(ODD[name], seed=0).hierarchy(4)
    assert_nested(tree)
    assert name != "complete" or tree[-1].n_communities < 20
    assert tree.to_frame()["is_final_cluster"].sum() == len(ODD[name])
    assert gpucd.plot.icicle(tree).collections


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_every_kind_has_one_that_can_be_updated(name):
    graph, later = case(name, 24, 0).graph, case(name, 24, 1).graph
    tree = detect(graph, seed=0).hierarchy(3)
    for one in tree, tree.update(later):
        assert_nested(one, connected=not (graph.kind.signed or graph.kind.coupling))
        assert one[-1].scores["modularity"] == pytest.approx(
            gpucd.evaluate(one.result.graph, one.labels[-1])["modularity"]
        )


@pytest.mark.parametrize(
    "options",
    [{"objective": "cpm"}, {"objective": "modularity_density"}, {"n_communities": 3}, {"method": "moga-net", **QUICK}],
    ids=str,
)
def test_any_result_is_a_level(karate, options):
    tree = detect(karate, seed=0, **options).hierarchy(5)
    assert_nested(tree, connected=False)
    assert [level.n_communities for level in tree] == (tree.labels.max(axis=1) + 1).tolist()
    assert tree[-1].update(nx.karate_club_graph().subgraph(range(33)), weight=None).n_communities > 5


@pytest.mark.slow
def test_it_is_the_same_on_every_backend(backend, low_borders):
    graph, later = (weighted(nx.powerlaw_cluster_graph(n, 3, 0.5, seed=0)) for n in (150, 160))

    def run(backend):
        tree = detect(graph, "leiden", seed=1, backend="cpu").hierarchy(6, backend=backend)
        records = gpucd.hierarchical_leiden(gpucd.Graph(graph), max_cluster_size=6, seed=0, backend=backend)
        return tree.ids.tolist(), tree.update(later, backend=backend).ids.tolist(), records

    assert run(backend) == run("cpu")


def test_the_frame_follows_each_node_down_to_its_final_cluster():
    tree = detect(nx.les_miserables_graph(), seed=0).hierarchy(6)
    frame = tree.to_frame()
    assert list(frame) == ["node", "cluster", "parent_cluster", "level", "is_final_cluster"]
    assert not frame["cluster"][frame["is_final_cluster"]].isin(frame["parent_cluster"]).any()
    for node, rows in frame.groupby("node"):
        path = tree.ids[: len(rows), tree.nodes.index(node)].tolist()
        assert (rows["cluster"].tolist(), rows["parent_cluster"].tolist()) == (path, [pd.NA, *path[:-1]])
        assert rows["is_final_cluster"].tolist() == [False] * (len(rows) - 1) + [True]
    finals = frame[frame["is_final_cluster"]].set_index("node")["cluster"]
    assert ami(finals[list(tree.nodes)].to_numpy(), tree.labels[-1]) == pytest.approx(1)


def test_it_is_saved_and_written(tmp_path):
    graph = nx.les_miserables_graph()
    tree = detect(graph, seed=0).hierarchy(6)
    tree.save(path := tmp_path / "tree.npz")
    pd.testing.assert_frame_equal(gpucd.load(path).hierarchy(6).to_frame(), tree.to_frame())
    backwards = gpucd.load(path, gpucd.Graph(graph).reordered(np.arange(77)[::-1])).hierarchy(6)
    assert np.array_equal(backwards.ids[:, ::-1], tree.ids)
    with pytest.raises(InputError, match=r"needs the edges.*hierarchy\(max_size=6\)"):
        gpucd.load(path).hierarchy()
    tree.write(tmp_path / "tree.csv")
    assert np.array_equal(pd.read_csv(tmp_path / "tree.csv").filter(like="level_").T, tree.ids)
    assert gpucd.read_partition(tmp_path / "tree.csv", graph).tolist() == tree.result.labels.tolist()
    with pytest.raises(IndexError):
        tree[len(tree)]
    with pytest.raises(InputError, match="max_size"):
        tree.result.hierarchy(0)


def test_on_the_command_line(tmp_path, capsys):
    out, saved, picture = (str(tmp_path / name) for name in ("out.csv", "r.npz", "r.png"))
    assert (
        main(
            [
                "detect",
                "karate",
                "--seed",
                "0",
                "--max-leaf-size",
                "4",
                "-o",
                out,
                "--save",
                saved,
                "--plot",
                picture,
                "--json",
            ]
        )
        == 0
    )
    tree = gpucd.load(saved).hierarchy(4)
    assert json.loads(capsys.readouterr().out)["hierarchy"]["n_communities"] == [level.n_communities for level in tree]
    assert np.array_equal(pd.read_csv(out).filter(like="level_").T, tree.ids)
    assert main(["detect", "karate", "--hierarchy", "-o", str(tmp_path / "out.clu")]) == 2


def test_in_anndata(tmp_path):
    cells = anndata.AnnData(
        np.zeros((77, 1)), obsp={"connectivities": gpucd.Graph(nx.les_miserables_graph()).to_scipy()}
    )
    gpucd.tl.communities(cells, max_leaf_size=5)
    levels = cells.uns["community"]["levels"]
    assert cells.obs[levels[-1]].value_counts().max() <= 5
    assert all((cells.obs.groupby(below, observed=True)[levels[0]].nunique() == 1).all() for below in levels[1:])
    cells.write_h5ad(tmp_path / "cells.h5ad")
    gpucd.tl.communities(cells)
    assert cells.obs.filter(like="level").empty
