"""Recognising a file's format, and handing it to that format's reader."""

import itertools
import os
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.io.formats import dense, edge_list, gml, matlab, matrix_market, metis, npz, pajek, xml_graphs
from gpucd.io.parsed import Options, Parsed, as_seen
from gpucd.io.source import Source, decode, open_source
from gpucd.io.table import SAMPLE, Table
from gpucd.runtime import checks

_SKIPPED = rb"(?:[ \t]*(?:[%#][^\n]*)?\n)*+[ \t]*"  # comments and blank lines
_SIGNATURES = {
    "mtx": rb"\s*%+\s*MatrixMarket",
    "graphml": rb"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)[\s>])",
    "pajek": _SKIPPED + rb"\*(vertices|network|partition)\b",
    "gml": _SKIPPED + rb'(?:\w+\s+(?:"[^"]*"|[^\s\[]+)\s+){0,9}?graph\s*\[',
}
_FOREIGN = {
    "UCINET DL": rb"\s*DL(\s*\n|[\s,]+)\s*(n[mrc]?\s*[=\s]\s*[0-9]|format\s*=)",
    "Graphviz DOT": rb'\s*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{',
    "JSON": rb'\s*(\{\s*"|\[\s*[\[{])',
    "HTML": rb"\s*<(!DOCTYPE html|html)",
    "GUESS GDF": rb"\s*nodedef>",
    "DIMACS": rb"(c( [^\n]*)?\n)*p (edge|sp|col) [0-9]+ [0-9]+",
}
_BY_SUFFIX = {".gml": "gml", ".graphml": "graphml", ".gexf": "gexf", ".mtx": "mtx"}
_FOREIGN_SUFFIXES = {".adjlist": "adjacency list", ".sif": "Cytoscape SIF", ".lgl": "LGL"}


def _read_table(source: Source, options: Options) -> Parsed:
    options = edge_list.flatten_attributes(source, options)
    table = Table(source)
    sample, cells = [], 0
    for row in itertools.islice(table.rows(), SAMPLE):
        sample.append(row)
        if (cells := cells + len(row.cells)) > SAMPLE**2:
            break
    said_edges = options.format == "edgelist" or options.source or options.weight not in (None, "weight")
    if sample and options.format == "matrix":
        return dense.read(table, sample, options)
    if sample and not said_edges and not edge_list.declares_edges(table) and dense.is_matrix(table, sample):
        return dense.read(table, sample, options)
    return edge_list.read(table, sample, options)


_READERS: dict[str, Callable[[Source, Options], Parsed]] = {
    **dict.fromkeys(["edgelist", "csv", "tsv", "matrix"], _read_table),
    "gml": gml.read,
    "graphml": xml_graphs.read,
    "gexf": xml_graphs.read,
    "pajek": pajek.read,
    "mtx": matrix_market.read,
    "metis": metis.read,
    "mat": matlab.read,
    "npz": npz.read,
}
_SYNONYMS = dict.fromkeys(["edges", "snap", "konect", "lfr", "ncol"], "edgelist")
_SYNONYMS |= {"dense": "matrix", "adjacency": "matrix", "net": "pajek", "matlab": "mat"}


def binary_format(source: Source) -> str | None:
    """The format of a file that is not text."""
    if source.data.startswith(b"MATLAB ") and (source.data[126:128] in (b"IM", b"MI") or source.suffix == ".mat"):
        return "mat"
    return "npz" if source.data.startswith((b"PK\x03\x04", b"\x93NUMPY")) else None


def marked_format(source: Source) -> str | None:
    """The format that decoded text announces at its start."""
    head = source.data[: 2**18]
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.IGNORECASE)), None)


def _text_format(source: Source) -> str:
    foreign = [name for name, start in _FOREIGN.items() if re.match(start, source.data[:4096], re.IGNORECASE)]
    if name := "".join(foreign[:1]) or _FOREIGN_SUFFIXES.get(source.suffix, ""):
        raise source.error(1, f"this is the {name} format, which gpucd does not read; export an edge list or GraphML")
    return marked_format(source) or _BY_SUFFIX.get(source.suffix) or ("metis" if metis.matches(source) else "csv")


def parse(path: Any, options: Options, encoding: str | None = None) -> Parsed:
    """Read a file in whichever format it has."""
    if options.format is not None:
        name = _SYNONYMS.get(str(options.format).lower(), str(options.format).lower())
        options = options._replace(format=checks.one_of("format", name, _READERS))
    source = open_source(path)
    name = options.format or binary_format(source) or ""
    if name not in ("mat", "npz"):
        decode(source, encoding)
        name = name or _text_format(source)
    return parse_as(source, name, options)


def parse_as(source: Source, name: str, options: Options) -> Parsed:
    """Read an opened file in a known format."""
    parsed = _READERS[name](source, options)
    named = {"source": options.source, "variable": options.variable, "weight": options.weight not in (None, "weight")}
    for option, value in named.items():
        if value and option not in parsed.details:
            raise source.error(None, f"--{option} does not apply to the {parsed.format} format")
    parsed.edges.origin = source.name
    _notice_lookalikes(source, parsed.edges.nodes)
    return parsed


def _notice_lookalikes(source: Source, nodes: Sequence[Any]) -> None:
    unusual = [name for name in nodes if not name.isascii()] if len(nodes) and isinstance(nodes[0], str) else []
    altered = {name: seen for name in unusual if (seen := as_seen(name)) != name}
    known = set(nodes) if altered else set()
    if twin := next((name for name, seen in altered.items() if seen in known), None):
        source.notice(f"the names {twin!a} and {altered[twin]!a} look alike, but are different nodes")


def read_graph(
    path: Any,
    format: str | None = None,
    weight: str | int | None = "weight",
    *,
    source: str | int | None = None,
    target: str | int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    variable: str | None = None,
) -> Graph:
    """Read a graph from a file, which may be compressed.

    Parameters
    ----------
    path : str, path or open file
        ``"-"`` is standard input.
    format : str, optional
        edgelist, csv, tsv, matrix, gml, graphml, gexf, pajek, mtx, metis, mat or npz. By default it is
        detected from the content and the name.
    weight : str, int or None
        The column or attribute of the weights. The default finds ``weight``, ``value`` or
        ``combined_score`` in any case, or the third column of a list with no header. None ignores weights.
    source, target : str or int, optional
        The columns of the two ends, by name or by number from 1.
    header : bool, optional
        Whether a table of edges starts with column names, where that cannot be detected.
    encoding : str, optional
        For text that is none of UTF-8, UTF-16 and Windows-1252.
    variable : str, optional
        The matrix to read from a MATLAB file that holds several.
    """
    columns = (None if column is None else str(column) for column in (weight, source, target))
    options = Options(format, *columns, header, variable)  # type: ignore[arg-type, call-arg]
    return Graph.from_edge_list(parse(path, options, encoding).edges)


def as_graph(data: Any, weight: Hashable | None = "weight") -> Graph:
    """A `Graph` from anything that `Graph` or `read_graph` accepts."""
    if isinstance(data, Graph):
        if weight not in (None, "weight"):
            raise InputError(f"a Graph has no attribute {weight!r}; choose the weights when you make it")
        return Graph(data, None) if weight is None and data.weighted else data
    if isinstance(data, str | os.PathLike) or hasattr(data, "readline"):
        return read_graph(data, weight=None if weight is None else str(weight))
    return Graph(data, weight)
