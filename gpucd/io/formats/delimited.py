"""Delimited text of any layout, and its plain relatives: adjacency lists, SIF and TGF."""

import dataclasses
import itertools
import re

import numpy as np

from gpucd.graph.edges import EdgeList
from gpucd.graph.origin import Options
from gpucd.io import layered
from gpucd.io.cells import layer_names
from gpucd.io.formats import edge_list
from gpucd.io.formats.attributed import Element, assemble
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source
from gpucd.io.tables import list_rules, reading
from gpucd.io.tables.parsing import TextTable
from gpucd.io.tables.readings import pieces
from gpucd.io.tables.text import Table, is_marked, words


def read(source: Source, options: Options) -> Parsed:
    """Edges, a matrix or lists, as `rules.decide` finds."""
    edge_list.unwrap_tuples(source)
    options, weight_is_inferred = edge_list.flatten_attributes(source, options)
    table = TextTable(source)
    sample, options = table.sample(options), edge_list.konect_options(table, options)
    if not sample.rows:
        edge_list.heed_comments(table, parsed := Parsed("edgelist", EdgeList([], *np.zeros((2, 0), np.int32))))
        return parsed
    first, may_be_edges = sample.rows[0].line, options.format != "matrix"
    if (count := edge_list.count_line(table, sample, options) if may_be_edges else None) is not None:
        sample, options = dataclasses.replace(sample, rows=sample.rows[1:]), options._replace(header=False)
    sample.holds_edges = may_be_edges and (count is not None or edge_list.declares_edges(table))
    parsed = Parsed(*reading.read(table, sample, options))
    if parsed.format == "edgelist":
        is_tsv = table.delimiter == "\t" and parsed.details["header"]
        parsed.format = "csv" if table.delimiter in (",", ";") else "tsv" if is_tsv else "edgelist"
        edge_list.heed_comments(table, parsed)
    if count is not None:
        edge_list.declare_nodes(source, first, parsed.edges, count, (1, 0) if 0 not in parsed.edges.nodes[:1] else (0,))
    if weight_is_inferred:
        parsed.edges.former = parsed.edges.former._replace(unweighted=True)
    return parsed


def read_lists(source: Source, options: Options) -> Parsed:
    """An adjacency list, as NetworkX writes it, or with a colon, or with the neighbours in one cell."""
    lines = [text for _, text in source.lines() if text.strip(" \t,;") and not is_marked(text)]
    if not lines:
        raise source.error(source.last_line, "there are no nodes")
    if all(re.match(r"[^:]+:(\s|$)", text) for text in lines):
        rows = [[name.strip(), *pieces(rest)] for name, _, rest in (text.partition(":") for text in lines)]
    elif delimiter := next((mark for mark in "\t;," if any(mark in text for text in lines)), None):
        source.delimiter = delimiter
        rows = [list(filter(None, row.cells)) for row in Table(source).rows()]
        if all(len(row) <= 2 for row in rows) and any(re.search("[,;|]", cell) for row in rows for cell in row[1:]):
            rows = [row[:1] + pieces("".join(row[1:])) for row in rows]
    else:
        rows = [words(text.partition(" #")[0]) for text in lines]
    rows = list(filter(None, rows))
    if has_header := options.header is None and bool(rows) and list_rules.heads_lists(rows):
        source.notice(f"the first line is taken for a header; {source.advice(header=False)} reads it as a node")
    if not (rows := rows[bool(options.header or has_header) :]):
        raise source.error(source.last_line, "there are no nodes")
    return Parsed("adjlist", reading.from_lists(rows))


def read_sif(source: Source, options: Options) -> Parsed:
    """Cytoscape's: a node, a kind of link, and any number of neighbours. With tabs, names may hold spaces."""
    layered.check_option(options.kind, ["interaction", "type", "relation", "2"], source)
    rows, kinds, has_tabs = [], [], b"\t" in source.data
    for line, text in source.lines():
        cells = [cell.strip() for cell in text.split("\t" if has_tabs else None) if cell.strip()]
        if len(cells) == 2:
            raise source.error(line, "a SIF line is a node alone, or a node, a kind of link and its neighbours")
        if cells:
            rows.append(cells[:1] + cells[2:])
            kinds += [cells[1] for _ in cells[2:]]
    if not rows:
        raise source.error(source.last_line, "there are no nodes")
    return Parsed(
        "sif", layered.in_layers(reading.from_lists(rows), [layer_names(kinds)], "interaction", options.kind, source)
    )


def is_tgf(source: Source) -> bool:
    """Whether a lone # parts lines with distinct ids from lines that start with two of them."""
    if source.data.find(b"#", 0, 2**24) < 0 or b"\n#\n" not in source.data:
        return False
    before, _, after = source.data.partition(b"\n#\n")
    ids = [line.split()[0] for line in before.splitlines() if line.strip()]
    known, ends = set(ids), [line.split()[:2] for line in after[: 2**16].splitlines()[:-1] if line.strip()]
    is_plain = bool(ends) and len(known) == len(ids) and not any(name[:1] in b"#%" for name in ids)
    return is_plain and known.issuperset(itertools.chain(*ends))


def read_tgf(source: Source, options: Options) -> Parsed:
    """yEd's Trivial Graph Format. An edge's label is its weight if it is a number."""
    parts: list[list[Element]] = [[]]
    for line, text in source.lines():
        cells = text.split(None, len(parts))
        if cells == ["#"] and len(parts) == 1:
            parts.append([])
        elif cells:
            labels = {"label" if len(parts) == 1 else "score": cells[-1].strip()} if len(cells) > len(parts) else {}
            parts[-1].append(Element(line, tuple([*cells, None][: len(parts)]), labels))
    if len(parts) == 1:
        raise source.error(source.last_line, "a TGF file has a line with only # between its nodes and its edges")
    return assemble(source, "tgf", parts[0], parts[1], options, False, ("label",))
