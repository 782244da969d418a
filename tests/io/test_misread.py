"""Files and objects from other tools, each with its right value."""

import csv
import html
import re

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


# Where the page allows a refusal, these are refused, and the message must say this.
REFUSED_OBJECTS = {"A biadjacency table": "biadjacency", "NaN as a node": "edge 1.*missing node"}
IN_WORDS = {
    "igraph's `_nx_name`": lambda found, scope: list(found) == scope["names"],
    "Annotating an igraph graph": lambda found, _: found == [0, 0, 0, 1, 1, 1],
    "Markdown in a graph's name": lambda found, _: r"\_pilot\_ \~\~old\~\~" in found,
    "LaTeX in a graph's name": lambda found, _: "\n{[}v2{]} pilot &" in found,
}


def test_every_object(data):
    page, scope = (data / "inputs" / "OBJECTS.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], scope)
    rows = [line[2:].split(" | ") for line in page.splitlines() if line.startswith("| ")][1:]
    assert len(rows) == 33
    for case, code, right, _ in rows:
        *steps, expression = (html.unescape(part.strip("`")) for part in code.split("<br>"))
        exec("\n".join(steps), scope)
        if case in REFUSED_OBJECTS:
            with pytest.raises(InputError, match=REFUSED_OBJECTS[case]):
                eval(expression, scope)
        elif case in IN_WORDS:
            assert IN_WORDS[case](eval(expression, scope), scope), case
        else:
            expected = eval(re.match(r"`?(\(.*?\)|[-0-9.]+[0-9])", right)[1])
            assert eval(expression, scope) == pytest.approx(expected, abs=5e-5), case
