"""The list of rules for tables, and that none of them gives another graph than the one that was written."""

import csv
import io
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpucd import Graph, InputError, read_graph
from gpucd.cli import main
from gpucd.graph.kind import KindRequest
from gpucd.graph.origin import Options
from gpucd.io.source import Source
from gpucd.io.tables import rules
from gpucd.io.tables.text import Table
from tests.io import shapes
from tests.io.test_habits import advice_in, size

RULES = {rule.name: rule for rule in (*rules.SURE, *rules.WEAK)}


def read(text, **options):
    return read_graph(io.BytesIO(text.encode()), **options)


def example(rule):
    return rule.example.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize("name", RULES)
def test_each_example_meets_its_rule_and_no_sure_one_before(name):
    options = Options(kind=KindRequest(bipartite="bipartite" in RULES[name].evidence or None))
    views = rules._Views(Table(Source(data=example(RULES[name]).encode())).sample(options), options)
    first = next((rule.name for rule in rules.SURE if views.ask(rule)), None)
    assert views.ask(RULES[name])
    assert first == (name if RULES[name] in rules.SURE else None)


def test_the_docs_list_the_rules():
    page = (Path(__file__).parents[2] / "docs" / "input-output.md").read_text("utf-8")
    for listed in rules.SURE, rules.WEAK:
        assert "".join(f"| {rule.name} | {rule.evidence} | `{rule.example}` |\n" for rule in listed) in page


@pytest.mark.parametrize(("name", "flags"), [("named matrix", []), ("as asked", ["--format", "matrix"])])
def test_info_names_the_rule(write, capsys, name, flags):
    assert main(["info", str(write("g.csv", example(RULES["named matrix"]))), "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["rule"] == name


@pytest.mark.slow
@settings(max_examples=600)
@given(st.integers(0, 2**32), st.booleans())
def test_a_table_gives_its_graph_or_a_refusal(seed, is_settled):
    """Only damage, or the lack of an option that the message names, is a reason to refuse."""
    case = shapes.case(seed, is_settled)
    try:
        assert shapes.edges_of(read(case.text, **case.options)) == case.edges, case.about
    except InputError as error:
        if case.about[2] in (*shapes.DAMAGE, "notes", "title"):
            return
        found = [read_or_none(case.text, case.options | advice) for advice in advice_in(error)]
        assert case.edges in [shapes.edges_of(graph) for graph in found if graph], (case.about, error)


def read_or_none(text, options):
    try:
        return read(text, **options)
    except InputError:
        return None


def test_every_file_that_was_misread(data):
    rows = list(
        csv.DictReader(
            (data / "faults" / "EXPECTED.tsv").read_text("utf-8").splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE
        )
    )
    assert len(rows) == 11
    for row in rows:
        graph = read_graph(data / "faults" / row["file"], **json.loads(row["options"]))
        assert size(graph) == [float(row[name]) for name in ("nodes", "edges", "total_weight")], row["file"]


@pytest.fixture
def films():
    counts = np.random.default_rng(0).integers(1, 6, (12, 6)) * (np.random.default_rng(1).random((12, 6)) < 0.5)
    return pd.DataFrame(counts, shapes.WORDS[:12], [f"film {letter}" for letter in "abcdef"])


@pytest.mark.parametrize("columns", [2, 3, 8])
@pytest.mark.parametrize("first", [0, 1, 500])
@pytest.mark.parametrize("through_a_file", [False, True])
def test_a_crosstab_s_numbered_rows_are_names(columns, first, through_a_file):
    random = np.random.default_rng(0)
    seen = pd.DataFrame(
        {"userId": first + np.arange(200) % 30, "title": random.choice(list("ABCDEFGH")[:columns], 200)}
    )
    table = pd.crosstab(seen.userId, seen.title)
    reading = (
        (lambda **more: read(table.to_csv(), bipartite=True, **more))
        if through_a_file
        else (lambda **more: Graph(table, bipartite=True, **more))
    )
    try:
        graph = reading()
    except InputError as error:
        assert columns < 5 and {"format": "matrix"} in advice_in(str(error).replace("Graph(..., ", "("))
        graph = reading(format="matrix")
    assert (graph.n_nodes, graph.to_scipy().sum() / 2) == (30 + columns, 200)


@pytest.mark.parametrize("index", [None, "name"])
def test_two_columns_of_counts_are_not_silently_nodes(films, index):
    votes = (films.iloc[:, :2] + 1).set_axis(["yes", "no"], axis=1).rename_axis(index)
    with pytest.raises(InputError, match="format='matrix'"):
        Graph(votes, bipartite=True)
    assert Graph(votes, bipartite=True, format="matrix").nodes == (*films.index, "yes", "no")


@pytest.mark.parametrize("cell", shapes.DAMAGE)
@pytest.mark.parametrize("place", [(0, 0), (3, 1), (11, 5)])
def test_a_damaged_cell_of_two_modes_is_named(films, cell, place):
    films = films.astype(object)
    films.iloc[place] = cell
    with pytest.raises(InputError, match=rf"line {place[0] + 2}.*{re.escape(cell)}.*{films.columns[place[1]]}"):
        read(films.to_csv(), bipartite=True)
    with pytest.raises(InputError, match=rf"{re.escape(cell)}.*{films.index[place[0]]}.*{films.columns[place[1]]}"):
        Graph(films, bipartite=True)


def test_a_column_of_notes_is_named(films):
    with pytest.raises(InputError, match="'seen' in column 'notes'"):
        read(films.assign(notes="seen").to_csv(), bipartite=True)


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "#N/A", "-", "."])
def test_gaps_may_stand_for_all_the_zeros(films, gap):
    found = read(films.replace(0, np.nan).to_csv(na_rep=gap), bipartite=True)
    assert found.fingerprint == Graph(films, bipartite=True).fingerprint


def test_numbered_rows_with_a_total_or_in_another_column(films, caplog):
    table = films.set_axis(range(301, 313)).rename_axis("id")
    with pytest.raises(InputError, match="'Total' holds the sums"):
        read(pd.concat([table, table.sum().to_frame("Total").T]).to_csv(index_label="id"), bipartite=True)
    with pytest.raises(InputError, match="'id' seems to name the rows"):
        read(table.reset_index().iloc[:, ::-1].to_csv(index=False), bipartite=True)
    read(table.to_csv(lineterminator="\n").replace(",0\n", ",\n", 1), bipartite=True)
    assert "empty cells beside its zeros" in caplog.text


def test_years_above_the_columns_are_names(films):
    table = (films + 1).set_axis(range(2018, 2024), axis=1).rename_axis("country")
    assert read(table.to_csv(), bipartite=True).nodes[12:] == tuple(range(2018, 2024))


def test_typeset_signs():
    signs = np.triu(np.random.default_rng(0).integers(-1, 2, (11, 11)), 1)
    table = pd.DataFrame(signs + signs.T, shapes.WORDS[:11], shapes.WORDS[:11])
    assert read(table.to_csv().replace("-", "−"), signed=True).fingerprint == Graph(table, signed=True).fingerprint
    for spelling in "(1)", "1-":
        with pytest.raises(InputError, match=re.escape(repr(spelling))):
            read(table.to_csv().replace("-1", spelling), signed=True)


def test_a_list_of_measurements_fits_no_rule():
    text = "".join(f"{name},{0.25 + number}\n" for number, name in enumerate(shapes.WORDS[:9]))
    with pytest.raises(InputError, match="no rule explains") as refusal:
        read(text)
    assert read(text, **advice_in(refusal.value)[0]).n_edges == 9


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize("pattern", ["{l} {u} {v} 2", "{u} {l} {v} {l} 2"])
def test_layers_that_start_after_the_first_thousand_rows(monkeypatch, pattern, in_bulk):
    monkeypatch.setattr("gpucd.io.tables.bulk.LEAST_BYTES", 0 if in_bulk else 2**30)
    layers = {layer: nx.gnm_random_graph(5000, 3000, seed=layer) for layer in (1, 2, 3)}
    text = "".join(pattern.format(l=layer, u=u, v=v) + "\n" for layer in layers for u, v in layers[layer].edges)
    assert read(text).to_scipy().sum() == read(text, layer=pattern.index("{l}") // 4 + 1).to_scipy().sum() == 4 * 9000
