import importlib.util
import inspect
import subprocess
import sys

import leidenalg
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
import scipy.sparse

import gpucd
from gpucd import InputError

pytestmark = pytest.mark.filterwarnings("ignore")
IGRAPH = {"flavor": "igraph", "n_iterations": 2}
CPM = {"flavor": "leidenalg", "partition_type": leidenalg.CPMVertexPartition}


@pytest.fixture(scope="module")
def cells():
    return sc.datasets.pbmc68k_reduced()


@pytest.fixture
def adata(cells):
    return cells.copy()


def modularity(adata, key, **options):
    return gpucd.evaluate(adata, adata.obs[key], "modularity", **options)["modularity"][0]


@pytest.mark.parametrize("options", [{}, {"resolution": 0.4}, {"use_weights": False, "key_added": "x"}])
def test_it_writes_what_scanpy_writes(adata, options):
    theirs, key = sc.tl.leiden(adata, copy=True, **IGRAPH, **options), options.get("key_added", "leiden")
    assert gpucd.tl.leiden(adata, **IGRAPH, **options) is None
    assert adata.uns[key].keys() >= theirs.uns[key].keys()
    assert adata.uns[key]["params"] == theirs.uns[key]["params"]
    sizes = adata.obs[key].value_counts(sort=False)
    assert list(sizes.index) == [str(number) for number in range(len(sizes))]
    assert sizes.is_monotonic_decreasing
    scoring = {
        "resolution": options.get("resolution", 1),
        "weight": "weight" if options.get("use_weights", True) else None,
    }
    assert modularity(adata, key, **scoring) >= modularity(theirs, key, **scoring) - 0.002
    assert adata.uns[key]["modularity"] == pytest.approx(modularity(adata, key, **scoring))


def test_restricting_names_the_clusters_as_scanpy_does(adata):
    restriction = {"restrict_to": ("louvain", ["1", "0"]), "resolution": 0, **IGRAPH}
    ours, theirs = (tool.leiden(adata, copy=True, **restriction) for tool in (gpucd.tl, sc.tl))
    assert "leiden_R" not in adata.obs
    assert list(ours.obs["leiden_R"].cat.categories) == list(theirs.obs["leiden_R"].cat.categories)
    assert gpucd.metrics.ari(ours.obs["leiden_R"], theirs.obs["leiden_R"]) == 1


def test_every_way_to_name_the_graph(adata):
    class OnTheDevice:
        __module__ = "cupyx.scipy.sparse"
        get = adata.obsp["connectivities"].copy

    expected = gpucd.tl.leiden(adata, copy=True).obs["leiden"]
    adata.obsp["mine"], adata.uns["near"] = adata.obsp.pop("connectivities"), {"connectivities_key": "mine"}
    for options in {"obsp": "mine"}, {"neighbors_key": "near"}, {"adjacency": OnTheDevice(), "directed": True}:
        pd.testing.assert_series_equal(gpucd.tl.leiden(adata, copy=True, **options).obs["leiden"], expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"obsp": "nothing"}, "pp.neighbors"),
        ({"layer_weights": [1]}, "list of graphs"),
        ({"obsp": "distances", "neighbors_key": "neighbors"}, "not both"),
        ({"adjacency": scipy.sparse.eye_array(3)}, "700 cells"),
        ({"restrict_to": ("louvain", [0])}, "strings"),
        ({"restrict_to": ("louvain", ["99"])}, "'99'"),
        ({"partition_type": "SurpriseVertexPartition"}, "modularity or CPM"),
    ],
)
def test_what_cannot_be_honoured_is_refused(adata, options, cause):
    with pytest.raises(InputError, match=cause):
        gpucd.tl.leiden(adata, **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("obsp", ["connectivities", "distances"])
@pytest.mark.parametrize("options", [CPM, CPM | {"directed": False}, {"flavor": "igraph", "objective_function": "CPM"}])
def test_cpm_s_resolution_means_what_it_does_in_scanpy(adata, options, obsp):
    """Twice or half the resolution would change the number of clusters by a third or more."""
    options = options | {"obsp": obsp, "resolution": 0.2 if obsp == "connectivities" else 0.5, "n_iterations": 2}
    ours, theirs = (tool.leiden(adata, copy=True, **options).obs["leiden"] for tool in (gpucd.tl, sc.tl))
    assert ours.nunique() == pytest.approx(theirs.nunique(), rel=0.2)


def test_direction_and_several_graphs(adata):
    arcs = nx.from_scipy_sparse_array(adata.obsp["distances"], create_using=nx.DiGraph)
    gpucd.tl.leiden(adata, obsp="distances", directed=True)
    groups = [set(np.flatnonzero(adata.obs["leiden"] == name)) for name in adata.obs["leiden"].cat.categories]
    assert adata.uns["leiden"]["modularity"] == pytest.approx(nx.community.modularity(arcs, groups))

    adata.obsp["other"] = adata.obsp["connectivities"][::-1][:, ::-1]
    gpucd.tl.leiden(adata, key_added="first")
    for tool in gpucd.tl.leiden, gpucd.tl.communities:
        for weights, is_like_first in ([1, 0.01], True), ([0.01, 1], False):
            tool(adata, key_added="both", obsp=["connectivities", "other"], layer_weights=weights)
            assert (gpucd.metrics.ami(adata.obs["both"], adata.obs["first"]) > 0.8) == is_like_first


def test_constraints_go_by_the_cells_names(adata):
    a, b = adata.obs_names[:2]
    gpucd.tl.leiden(
        adata, n_communities=7, max_comm_size=150, fixed={a: 0, b: 0}, random_state=np.random.RandomState(0)
    )
    sizes = adata.obs["leiden"].value_counts()
    assert (len(sizes), sizes.max() <= 150, adata.obs["leiden"][a]) == (7, True, adata.obs["leiden"][b])


@pytest.mark.slow
def test_scanpy_goes_on_from_both(adata, tmp_path):
    gpucd.tl.leiden(adata)
    gpucd.tl.communities(adata)
    result, keys = gpucd.detect(adata, seed=0), adata.uns["community"]["scales"]
    assert [gpucd.metrics.ari(adata.obs[key], scale) for key, scale in zip(keys, result.scales, strict=True)] == [
        1
    ] * len(keys)
    np.testing.assert_array_equal(adata.obs["community_confidence"], result.confidence)
    for key in "leiden", "community":
        sc.tl.rank_genes_groups(adata, key)
        sc.tl.paga(adata, key)
        assert adata.uns["paga"]["connectivities"].shape[0] == adata.obs[key].nunique()
    assert len(sc.pl.umap(adata, color=["leiden", *keys, "community_confidence"], show=False)) == len(keys) + 2
    adata.write_h5ad(path := tmp_path / "cells.h5ad")
    assert list(sc.read_h5ad(path).uns["community"]["scales"]) == keys
    graph = gpucd.read_graph(path)
    assert (graph.nodes, graph.fingerprint) == (result.nodes, result.fingerprint)
    assert gpucd.metrics.ari(gpucd.read_partition(path, graph), result.labels) == 1


def test_it_imports_neither_scanpy_nor_anndata():
    code = "import sys, gpucd; gpucd.tl.leiden; sys.exit(bool({'scanpy', 'anndata'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_it_takes_every_argument_of_scanpy_s():
    ours, theirs = (inspect.signature(home.tl.leiden).parameters for home in (gpucd, sc))
    assert list(ours)[:2] == list(theirs)[:2]
    assert {name for name, one in theirs.items() if one.kind is not one.VAR_KEYWORD} <= ours.keys()


def test_the_arguments_of_other_flavours_and_versions():
    import anndata

    matrix = gpucd.datasets.girvan_newman(0.2, seed=0).graph.to_scipy()
    cells = anndata.AnnData(np.zeros((128, 1)), obsp={"connectivities": matrix, "near_connectivities": matrix})
    gpucd.tl.leiden(cells, 4, random_state=3, key_added=None)
    assert "modularity" in cells.uns["leiden"]
    for options in (
        {"seed": 3, "resolution_parameter": 4, "beta": 0.01},
        {"rng": 3, "resolution": 4, "n_jobs": 1, "flavor": "networkit"},
        {"rng": 3, "resolution": 4, "use": "obsp.near_connectivities"},
    ):
        assert gpucd.tl.leiden(cells, out=True, **options).tolist() == cells.obs["leiden"].tolist()
    gpucd.tl.leiden(cells, restrict_to=("leiden", "10"))
    assert {name.partition(",")[0] for name in cells.obs["leiden_R"] if "," in name} == {"10"}
    if importlib.util.find_spec("anndata.acc"):
        from anndata.acc import A

        gpucd.tl.leiden(cells, 4, rng=3, use=A.obsp["connectivities"], out=A.obs["mine"])
        assert cells.obs["mine"].tolist() == cells.obs["leiden"].tolist()


def test_a_list_of_resolutions_gives_a_column_for_each(adata):
    gpucd.tl.leiden(adata, [0.3, 1, 2.5])
    frame = gpucd.tl.leiden(adata, np.array([0.3, 2.5]), out=True)
    for resolution in 0.3, 2.5:
        key, alone = f"leiden_{resolution}", gpucd.tl.leiden(adata, resolution, out=True)
        assert adata.obs[key].tolist() == frame[key].tolist() == list(alone)
        assert adata.uns[key]["params"]["resolution"] == resolution
    assert adata.obs["leiden_0.3"].nunique() < adata.obs["leiden_1"].nunique() < adata.obs["leiden_2.5"].nunique()
    with pytest.raises(InputError, match="all different"):
        gpucd.tl.leiden(adata, [1, 1.0])
