import bz2
import contextlib
import gzip
import lzma

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gpucd
from gpucd import InputError, read_graph, read_partition
from tests.helpers import edge_set, small_graphs, weighted
from tests.io.writing import FROM_ROWS, NAMED, NUMBERED

TRICKY = ["007", "NA", "null", "1e5", "José", "Ann Lee", "a,b", 'say "hi"', "<b>x</b>", "=1+1", "-x", "@a", "#1", "a;b"]
TRICKY += ["'q", "北京", "R&D", "1.0", "%", "True"]


@pytest.mark.parametrize("name", NAMED)
@given(small_graphs(), st.permutations(TRICKY))
def test_named_formats(write, name, graph, names):
    assume(graph.edges)
    graph = nx.relabel_nodes(graph, dict(enumerate(names)))
    found = read_graph(write(name, NAMED[name](graph)))
    assert edge_set(found) == edge_set(gpucd.Graph(graph))
    assert set(found.nodes) == {node for node in graph if graph[node] or name not in ("g.csv", "g.tsv")}


@pytest.mark.parametrize("name", NUMBERED)
@given(small_graphs(), st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]))
def test_numbered_formats(write, name, graph, compress):
    if name == "g.graph":
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assume(len(graph) > 1)
    found = read_graph(write(name, compress(NUMBERED[name](graph))))
    np.testing.assert_allclose(found.to_scipy().toarray(), nx.to_numpy_array(graph), rtol=1e-15)


pieces = st.binary(max_size=3) | st.sampled_from(
    [b"\n", b'"', b",", b" ", b"-1", b"[", b"]", b"<", b"*", b"99999999999999", b"nan", b"#", b"\t", b"1e999", b"0"]
)
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12) | st.just(10**6), pieces), min_size=1, max_size=4)


def mutated(content, changes):
    for place, length, piece in changes:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + length :]
    return content


@pytest.mark.parametrize("name", NAMED | NUMBERED)
@given(edits)
def test_a_mutated_graph_gives_a_graph_or_an_input_error(write, name, changes):
    path, problem = write(name, mutated((NAMED | NUMBERED)[name](weighted(nx.wheel_graph(5))), changes)), None
    try:
        assert read_graph(path).n_nodes > 0
    except InputError as error:
        problem = str(error)
    assert problem is None or name in problem


@pytest.mark.slow
@pytest.mark.parametrize("name", FROM_ROWS)
@given(edits)
def test_a_mutated_file_of_any_other_format_does_too(write, name, changes):
    rows = [(f"n{u}", f"n{v}", u + v / 4) for u, v in nx.wheel_graph(6).edges]
    with contextlib.suppress(InputError):
        assert read_graph(write(name, mutated(FROM_ROWS[name](rows), changes))).n_nodes > 0


@pytest.fixture(scope="module")
def result():
    return gpucd.detect(weighted(nx.cycle_graph(TRICKY)), objective="modularity", seed=0)


SUFFIXES = [".csv", ".tsv", ".parquet", ".json", ".clu", ".graphml", ".gexf"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_written_reads_back(tmp_path, result, suffix):
    result.write(path := tmp_path / f"out{suffix}")
    np.testing.assert_array_equal(read_partition(path, result.graph), result.labels)
    if reader := {".graphml": nx.read_graphml, ".gexf": nx.read_gexf}.get(suffix):
        assert dict(reader(path).nodes(data="community")) == result.membership
        assert read_graph(path).nodes == result.nodes
        assert edge_set(read_graph(path)) == edge_set(result.graph)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", SUFFIXES)
@given(edits)
def test_a_mutated_partition_gives_labels_or_an_input_error(tmp_path, result, suffix, changes):
    result.write(path := tmp_path / f"out{suffix}")
    path.write_bytes(mutated(path.read_bytes(), changes))
    with contextlib.suppress(InputError):
        assert read_partition(path, result.graph).shape == (len(TRICKY),)


def test_no_cell_is_a_live_formula(tmp_path, result):
    result.write(path := tmp_path / "out.csv")
    lines = path.read_text("utf-8-sig").splitlines()
    assert lines[0] == "node,community"
    assert not [line for line in lines if line.lstrip('"')[0] in "=+-@"]
