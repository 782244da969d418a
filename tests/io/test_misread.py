"""Files from other tools, each with its right value."""

import csv

import numpy as np
import pytest

from gpucd import InputError, read_graph, read_partition


def table(data, kind):
    with open(data / "inputs" / "EXPECTED.tsv", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file, delimiter="\t") if row["kind"] == kind]


# Those that have two plausible readings: what the refusal must say, and the options that it advises.
REFUSED = {
    "matrix-thousands.csv": ("decimals or thousands", None),
    "header-unknown-words.txt": ("may be a header.*header=True", {"header": True}),
}


def test_every_graph_file(data):
    rows, wrong = table(data, "graph"), {}
    assert len(rows) == 52
    for row in rows:
        path, (cause, options) = data / "inputs" / row["file"], REFUSED.get(row["file"], (None, {}))
        if cause:
            assert "refuse" in row["accept"]
            with pytest.raises(InputError, match=cause):
                read_graph(path)
        if options is not None:
            try:
                graph = read_graph(path, **options)
                size = [graph.n_nodes, graph.n_edges, graph.to_scipy().sum() / 2]
            except InputError as error:
                size = error
            if size != [float(row[name]) for name in ("nodes", "edges", "total_weight")]:
                wrong[row["file"]] = size
    assert wrong == {}


def test_every_partition_file(data):
    rows = table(data, "partition")
    assert len(rows) == 11
    for row in rows:
        graph = read_graph(data / "inputs" / row["graph"])
        labels, names = read_partition(data / "inputs" / row["file"], graph), np.array(graph.nodes, str)
        expected = {frozenset(group.split()) for group in row["groups"].split("|")}
        assert {frozenset(names[labels == label]) for label in set(labels)} == expected, row["file"]
