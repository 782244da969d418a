"""Names, layers, groups, sizes and dates, wherever they come in."""

import datetime
import io
import threading

import anndata
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import gpucd
from gpucd import Graph, InputError, detect, evaluate, read_graph, read_partition

CLIQUES = nx.ring_of_cliques(4, 10)
MATRIX = nx.to_numpy_array(CLIQUES)
GROUPS = {node: node // 10 for node in CLIQUES}
DAYS = [datetime.datetime(*day) for day in [(2024, 3, 1), (2023, 12, 25), (2024, 1, 13), (2023, 2, 7)]]


def layered(layers, as_file=False, **options):
    table = pd.DataFrame({"source": "a", "target": "b", "when": layers})
    options |= {"layer": "when"}
    return read_graph(io.StringIO(table.to_csv(index=False)), **options) if as_file else Graph(table, **options)


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    "style",
    [
        "%Y/%m/%d",
        "%d.%m.%Y",
        "%d %b %Y",
        "%Y-%m-%dT00:00:00+00:00",
        "%m/%d/%y",
        "%d/%m/%Y %H:%M",
        "%a, %B %d, %Y",
        "%b %Y",
        "%d-%b-%y",
    ],
)
def test_dates_ascend(style, as_file):
    graph = layered([day.strftime(style) for day in DAYS], as_file, coupling="ordinal")
    assert graph.kind.layers == tuple(day.strftime(style) for day in sorted(DAYS))


def test_times_of_day_and_zones_count():
    moments = "2024-03-01 1:00 PM", "2024-03-01 09:00+00:00", "2024-03-01T10:00:00+05:00"
    assert layered(moments, coupling="ordinal").kind.layers == moments[::-1]


def test_dates_that_can_be_in_two_orders_are_refused():
    with pytest.raises(InputError, match="day or the month first"):
        layered(["01/02/2024", "02/01/2024", "03/01/2024"], coupling="ordinal")
    assert layered(["01/03/2024", "01/02/2024"], coupling="ordinal").kind.layers[0] == "01/02/2024"


@pytest.mark.parametrize("twin", ["AMITIÉ", "amitié.", "amitie\u0301"])
def test_layers_and_groups_that_look_alike_get_a_notice(write, caplog, twin):
    path = write("p.csv", f"node,community\na,amitié\nb,{twin}\n")
    for call in (
        lambda: layered(["amitié", twin]),
        lambda: layered(["amitié", twin], True),
        lambda: read_partition(path, [("a", "b")]),
        lambda: detect([("a", "b")], "leiden", fixed=path),
        lambda: evaluate([("a", "b")], {"a": "amitié", "b": twin}),
        lambda: Graph(pd.DataFrame({"source": ["amitié"], "target": [twin]})),
    ):
        caplog.clear()
        call()
        assert "look alike" in caplog.text


@pytest.mark.parametrize("gap", ["NA", "#N/A", "n/a", "NULL", "None", "nan", "?", "#REF!"])
def test_every_spelling_of_a_missing_value_is_treated_alike(write, caplog, gap):
    path, graph = write("p.csv", f"node,community\n0,1\n1,{gap}\n2,{gap}\n3,2\n"), nx.path_graph(4)
    with pytest.raises(InputError, match="node 1 has no group"):
        read_partition(path, graph)
    with pytest.raises(InputError, match="position 1 is missing"):
        evaluate(graph, ["1", gap, gap, "2"])
    assert detect(graph, "leiden", fixed=path, seed=0).labels.tolist() == [0, 0, 1, 1]
    for others in ["1", "2"], ["2024-01-01", "2024-01-02"]:
        with pytest.raises(InputError, match=r"line 4.*has no layer"):
            layered([*others, gap], True)
    read_partition(write("q.csv", f"node,community\n0,x\n1,{gap}\n2,{gap}\n3,y\n"), graph)
    layered(["x", gap], True)
    read_graph(io.StringIO(f"source,target\n1,2\n{gap},3\n"))
    assert all(f"{gap} is taken for the name of a {what}" in caplog.text for what in ("group", "layer", "node"))


def test_minus_one_leaves_a_node_free_where_all_are_listed(write, caplog):
    fixed = np.full(40, -1)
    fixed[[0, 10]] = 0, 1
    path = write("f.csv", pd.Series(fixed, name="group").rename_axis("node").to_csv())
    for form in fixed, pd.Series(fixed), pd.Series(fixed, dtype=float), dict(enumerate(fixed.tolist())), path:
        assert detect(CLIQUES, "leiden", fixed=form, seed=0).membership == GROUPS
    labels = detect(CLIQUES, "leiden", fixed={0: -1, 15: -1, 25: 1}, seed=0).labels
    assert labels[0] == labels[15] and "-1 is taken for a fixed group" in caplog.text


def test_igraph_s_vertices_match_by_id():
    first = igraph.Graph(list(CLIQUES.edges), vertex_attrs={"id": list(range(40))})
    second = first.permute_vertices(np.random.default_rng(0).permutation(40).tolist())
    assert Graph.from_layers([first, second]).fingerprint == Graph.from_layers([CLIQUES, CLIQUES]).fingerprint


@pytest.mark.parametrize("count", [2, 3, 5, 40])
def test_layers_on_the_last_axis(count):
    slices = [MATRIX * (layer + 1) for layer in range(count)]
    for stack in np.dstack(slices), np.array(slices):
        assert Graph.from_layers(stack).fingerprint == Graph.from_layers(slices).fingerprint


def test_axes_that_cannot_be_told_are_named():
    for stack, options in (np.dstack([np.triu(MATRIX)] * 3), {}), (np.dstack([MATRIX] * 5), {"bipartite": True}):
        with pytest.raises(InputError, match="nodes × nodes × layers"):
            Graph.from_layers(stack, **options)


def test_a_node_s_group_holds_in_every_layer(write):
    graph = Graph.from_layers([CLIQUES, CLIQUES], coupling="ordinal")
    text = "node,community\n" + "".join(f"{node},{group}\n" for node, group in GROUPS.items())
    wanted, path = evaluate(graph, np.tile(list(GROUPS.values()), 2))["modularity"], write("groups.csv", text)
    result = detect(graph, "leiden", initial=GROUPS, fixed={0: "a", 10: "a"}, seed=0)
    assert len(set(result.layer_labels[:, [0, 10]].ravel())) == 1
    for form in GROUPS, path, pd.Series(GROUPS), [set(range(first, first + 10)) for first in range(0, 40, 10)]:
        assert evaluate(graph, form)["modularity"] == wanted
        assert gpucd.metrics.nmi(detect(graph, "leiden", seed=0), form) == pytest.approx(1)
    assert evaluate(graph, io.StringIO(text))["modularity"] == wanted
    with pytest.raises(InputError, match="leaves out the node 39"):
        evaluate(graph, dict(list(GROUPS.items())[:-1]))


def test_a_cut_file_of_copies_names_its_line(write):
    graph = Graph.from_layers([CLIQUES, CLIQUES], coupling="ordinal")
    text = "node,layer,community\n" + "".join(f"{node},{layer},1\n" for node, layer in graph.nodes)
    with pytest.raises(InputError, match=r"line 81.*truncated"):
        read_partition(write("p.csv", text[:-3]), graph)


@pytest.mark.parametrize("row", ["{};1200,5", '{},"1,200.5"', "{}\t1.200,5"])
def test_sizes_are_read_as_weights_are(write, row):
    path = write("sizes.csv", "".join(row.format(node) + "\n" for node in CLIQUES))
    found, wanted = (evaluate(CLIQUES, GROUPS, ["cpm"], node_sizes=sizes) for sizes in (path, np.full(40, 1200.5)))
    assert found == wanted


def test_sizes_too_small_to_square():
    with pytest.raises(InputError, match="too small"):
        detect(CLIQUES, objective="cpm", node_sizes=np.full(40, 1e-200))
    assert np.isfinite(detect(CLIQUES, objective="cpm", node_sizes=np.full(40, 2e-100)).scores["cpm"])


def test_an_attribute_by_its_name(tmp_path):
    club = nx.karate_club_graph()
    wanted = evaluate(club, dict(club.nodes(data="club")))["modularity"]
    nx.write_graphml(club, tmp_path / "club.graphml")
    for graph in club, Graph(Graph(club)), igraph.Graph.from_networkx(club), tmp_path / "club.graphml":
        assert evaluate(graph, "club")["modularity"] == wanted
    assert detect(club, "leiden", fixed="club").scores["modularity"] == pytest.approx(wanted[0])
    assert gpucd.plot.network(detect(club, seed=0), partition="club").collections
    with pytest.raises(InputError, match="no such attribute; they have: club"):
        evaluate(club, "clubs")


@pytest.fixture
def cells():
    known = pd.Categorical(["a" if cell in (0, 10) else "b" if cell == 30 else None for cell in range(40)])
    obs = pd.DataFrame({"known": known, "half": ["x"] * 30 + ["y"] * 10}, [str(cell) for cell in range(40)])
    return anndata.AnnData(obs=obs, obsp={"connectivities": scipy.sparse.csr_matrix(MATRIX)})


@pytest.mark.parametrize("restriction", [None, ("half", ["x"])])
def test_fixed_cells(cells, restriction):
    known = cells.obs["known"]
    for form in "known", known, known.cat.codes, known.cat.codes.to_numpy(), known.dropna().to_dict():
        gpucd.tl.leiden(cells, fixed=form, restrict_to=restriction, key_added="found")
        assert cells.obs["found"]["0"] == cells.obs["found"]["10"] != cells.obs["found"]["20"]
    assert len(set(detect(cells, "leiden", fixed="known").labels[[0, 10, 30]])) == 2


def test_negative_entries_in_scanpy_s_matrix(cells):
    signed = MATRIX.copy()
    signed[0, 20] = signed[20, 0] = -1
    cells.obsp["connectivities"] = scipy.sparse.csr_matrix(signed)
    gpucd.tl.leiden(cells, signed=True)
    gpucd.tl.leiden(cells, 0.1, partition_type="CPMVertexPartition", key_added="cpm")
    gpucd.tl.communities(cells, signed=True)
    assert [gpucd.metrics.ari(cells.obs[key], GROUPS) for key in ("leiden", "cpm", "community")] == [1, 1, 1]


def test_one_thread_also_reads_the_file(write, monkeypatch):
    monkeypatch.setattr("gpucd.io.tables.bulk.LEAST_BYTES", 0)
    monkeypatch.setattr("gpucd.io.tables.whole_numbers._PIECE", 64)
    monkeypatch.setenv("GPUCD_NUM_THREADS", "4")
    monkeypatch.setattr(
        "gpucd.runtime.parallel._pool", lambda: pytest.fail(f"{threading.current_thread()} asks for help")
    )
    assert detect(write("g.txt", "".join(f"{u} {v}\n" for u, v in CLIQUES.edges)), threads=1).n_communities == 4


def test_a_time_out_is_called_one(cells, tmp_path, monkeypatch):
    cells.obs = cells.obs.assign(**{f"c{number}": number for number in range(50)})
    cells.write_h5ad(tmp_path / "cells.h5ad")
    monkeypatch.setattr("gpucd.io.formats.hdf5._SECONDS", 1e-4)
    monkeypatch.setattr("gpucd.io.formats.hdf5._BYTES_A_SECOND", 1e12)
    with pytest.raises(InputError, match="timed out"):
        read_graph(tmp_path / "cells.h5ad")


def test_too_many_copies_are_refused_before_they_are_made(monkeypatch):
    monkeypatch.setattr("gpucd.runtime.limits.available_memory", lambda: 10**8)
    table = pd.DataFrame({"source": range(1500), "target": np.roll(range(1500), 1), "time": np.arange(1500) / 2})
    with pytest.raises(InputError, match="1,500 nodes × 1,500 layer"):
        Graph(table, layer="time", coupling="ordinal")
