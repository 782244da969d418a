"""Recognising a file's format, and handing it to that format's reader."""

import importlib
import os
import re
from collections.abc import Hashable
from typing import Any, Unpack

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.kind import KindOptions, KindRequest
from gpucd.graph.names import notice_doubts
from gpucd.graph.origin import Options
from gpucd.io import built_in
from gpucd.io.archives import is_hdf5, open_source
from gpucd.io.decoding import decode
from gpucd.io.formats import delimited, metis
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source
from gpucd.runtime import checks, limits, parallel

_SKIPPED = rb"(?:[ \t]*(?:[%#][^\n]*)?\n)*+[ \t]*"  # comments and blank lines
_SIGNATURES = {
    "mtx": rb"\s*%+\s*MatrixMarket",
    "graphml": rb"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)[\s>])",
    "pajek": _SKIPPED
    + rb"(\*(vertices|network|partition|vector|bipartite|intra|multilayer|multiplex|links)\b"
    + rb"|([^\n]*\n){1,20}?\*vertices +[0-9]+( +[0-9]+)? *\n)",
    "multinet": rb"(?:[ \t]*(?:--[^\n]*)?\n)*+(?-i:#(TYPE\s+(?i:multi)|VERSION\s+[0-9.]+\s+#|(LAYERS|ACTORS) *\n"
    + rb"|(ACTOR|VERTEX|NODE|EDGE) ATTRIBUTES))",
    "dot": rb'(?:\s|(?://|#)[^\n]*+|/\*(?s:.*?)\*/)*+(strict\s+)?(di)?graph\s*("[^"]*"|[^\s{]+)?\s*\{',
    "gml": _SKIPPED + rb'(?:\w+\s+(?:"[^"]*"|[^\s\[]+)\s+){0,9}?graph\s*\[',
    "dl": rb"\s*DL(\s*\n|[\s,]+)\s*(n[mrc]?\s*[=\s]\s*[0-9]|format\s*=)",
    "json": rb'\s*(\{\s*"|\[\s*[\[{])',
}
_FOREIGN = {
    "HTML": rb"\s*<(!DOCTYPE html|html)",
    "GUESS GDF": rb"\s*nodedef>",
    "DIMACS": rb"(c( [^\n]*)?\n)*p (edge|sp|col) [0-9]+ [0-9]+",
}
_FOREIGN_BINARY = {
    b"\xd0\xcf\x11\xe0": "old Excel (.xls)",
    b"X\n\0\0": "R data",
    b"RDX": "R data",
    b"FEA1": "old Feather",
}
_BY_SUFFIX = {
    f".{name}": name for name in ("gml", "graphml", "gexf", "mtx", "adjlist", "sif", "tgf", "dl", "dot", "json")
}
_BY_SUFFIX |= {".gv": "dot", ".cyjs": "json", ".mpx": "multinet"}
_TABLES = "edgelist", "csv", "tsv", "matrix"
# Each format's module in `formats`, which is imported when it is needed, and its function if that is not `read`.
_TEXT = dict.fromkeys(_TABLES, "delimited") | {name: name for name in ("gml", "dot", "pajek", "metis", "multinet")}
_TEXT |= {"adjlist": "delimited:read_lists", "sif": "delimited:read_sif", "tgf": "delimited:read_tgf", "dl": "ucinet"}
_TEXT |= {"graphml": "xml_graphs", "gexf": "xml_graphs", "json": "json_graphs", "mtx": "matrix_market"}
_BINARY = {"mat": "matlab", "npz": "npz", "xlsx": "excel", "parquet": "columnar", "feather": "columnar"}
_BINARY |= {"h5ad": "hdf5:read_h5ad"}
_SYNONYMS = dict.fromkeys(["edges", "snap", "konect", "lfr", "ncol"], "edgelist")
_SYNONYMS |= {"dense": "matrix", "adjacency": "matrix", "net": "pajek", "matlab": "mat", "npy": "npz", "cyjs": "json"}
_SYNONYMS |= {"excel": "xlsx", "arrow": "feather", "gv": "dot", "mpx": "multinet", "infomap": "pajek", "paj": "pajek"}


def binary_format(source: Source) -> str | None:
    """The format of a file that is not text."""
    data = source.data
    if data.startswith(b"MATLAB ") and (data[126:128] in (b"IM", b"MI") or source.suffix == ".mat"):
        return "mat"
    if data.startswith(b"PK\x03\x04"):
        return "xlsx" if b"[Content_Types].xml" in data or b"mimetype" in data[:100] else "npz"
    if name := next(
        (name for start, name in _FOREIGN_BINARY.items() if data.startswith(start) and b"\0" in data[:99]), None
    ):
        raise source.error(None, f"this is the {name} format, which gpucd does not read; save the table as CSV")
    starts = {b"\x93NUMPY": "npz", b"PAR1\x15": "parquet", b"ARROW1\0": "feather"}
    return "h5ad" if is_hdf5(data) else next((name for start, name in starts.items() if data.startswith(start)), None)


def marked_format(source: Source) -> str | None:
    """The format that decoded text announces at its start."""
    head = source.data[: 2**18]
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.IGNORECASE)), None)


def _text_format(source: Source) -> str:
    foreign = [name for name, start in _FOREIGN.items() if re.match(start, source.data[:4096], re.IGNORECASE)]
    if name := "".join(foreign[:1]) or "LGL" * (source.suffix == ".lgl"):
        raise source.error(1, f"this is the {name} format, which gpucd does not read; export an edge list or GraphML")
    known = marked_format(source) or _BY_SUFFIX.get(source.suffix)
    return known or ("metis" if metis.matches(source) else "tgf" if delimited.is_tgf(source) else "csv")


def parse(path: Any, options: Options, encoding: str | None = None) -> Parsed:
    """Read a file in whichever format it has."""
    if options.format is not None:
        said = _SYNONYMS.get(str(options.format).lower(), str(options.format).lower())
        options = options._replace(format=checks.one_of("format", said, [*_TEXT, *_BINARY]))
    source = open_source(path, options.variable)
    options = options._replace(variable=None) if source.member else options
    name = options.format if options.format in _BINARY else binary_format(source)
    if name is None:
        decode(source, encoding)
        is_json = options.format in _TABLES and marked_format(source) == "json"
        name = "json" if is_json else options.format or _text_format(source)
    return parse_as(source, name, options)


def parse_as(source: Source, name: str, options: Options) -> Parsed:
    """Read an opened file in a known format."""
    module, _, function = (_TEXT | _BINARY)[name].partition(":")
    read = getattr(importlib.import_module(f"gpucd.io.formats.{module}"), function or "read")
    try:
        with limits.without_collection():
            parsed = read(source, options)
    except InputError as error:  # which may come from the rules for objects, and those know of no file
        raise (error if str(error).startswith(source.name) else source.error(None, error)) from None
    named = {"source": options.source, "variable": options.variable, "weight": options.weight not in (None, "weight")}
    for option, value in named.items():
        if value and option not in parsed.details:
            raise source.error(None, f"--{option} does not apply to the {parsed.format} format")
    parsed.edges.origin = source.name
    notice_doubts(parsed.edges.nodes, "node", source)
    return parsed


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
    attributes: Any = None,
    **kind: Unpack[KindOptions],
) -> Graph:
    """Read a graph from a file, which may be compressed.

    Parameters
    ----------
    path : str, path or open file
        ``"-"`` is standard input.
    format : str, optional
        One of those in docs/input-output.md. By default it is detected from the content and the name.
    weight : str, int or None
        The column or attribute of the weights. The default finds ``weight``, ``count``, ``score`` and
        the like in any case, or the third column of a list with no header. None ignores weights.
    source, target : str or int, optional
        The columns of the two ends, by name or by number from 1.
    header : bool, optional
        Whether a table of edges starts with column names, where that cannot be detected.
    encoding : str, optional
        For text that is none of UTF-8, UTF-16 and Windows-1252.
    variable : str, optional
        The matrix, sheet or archive member to read from a file that holds several.
    attributes : path, DataFrame or dict, optional
        A table of the nodes, as for `Graph`.
    directed, bipartite, signed, layer, coupling, omega, layer_weights
        The graph's kind, as for `Graph`.

    Returns
    -------
    Graph

    Examples
    --------
    >>> import io
    >>> read_graph(io.BytesIO(b"from,to,weight\\nAnn,Bo,2\\nBo,Cy,1"))
    <Graph: 3 nodes, 2 edges, weighted>
    """
    columns = (None if column is None else str(column) for column in (weight, source, target))
    options = Options(format, *columns, header, variable, KindRequest.of(kind))  # type: ignore[arg-type, call-arg]
    graph = Graph.from_edge_list(parse(path, options, encoding).edges, options.kind)
    return graph if attributes is None else Graph(graph, attributes=attributes)


def as_graph(data: Any, weight: Any = "weight", threads: int | None = None, **kind: Unpack[KindOptions]) -> Graph:
    """A `Graph` from anything that `Graph` or `read_graph` accepts."""
    is_file = isinstance(data, str | os.PathLike) or hasattr(data, "readline")
    if (is_file or isinstance(data, Graph)) and not isinstance(weight, Hashable):
        raise InputError(
            "weight must be a name or None here; an array of weights goes with the edges that it belongs to"
        )
    if isinstance(data, Graph):
        if weight not in (None, "weight"):
            raise InputError(f"a Graph has no attribute {weight!r}; choose the weights when you make it")
        data = Graph(data, None) if weight is None and data.weighted else data
        return data if _is_as_asked(data, KindRequest.of(kind)) else Graph(data, **kind)
    if built_in.is_meant(data):
        return as_graph(built_in.karate()[0], **kind)
    with parallel.capped(threads):
        if is_file:
            return read_graph(data, weight=None if weight is None else str(weight), **kind)
        return Graph(data, weight, **kind)


def _is_as_asked(graph: Graph, asked: KindRequest) -> bool:
    """Saying again that a graph is directed, signed or bipartite does no harm."""
    kind, asks_sides = graph.kind, asked.bipartite is not None
    is_bipartite = not asks_sides or (asked.bipartite is True and kind.bipartite)
    return asked.layer is None and is_bipartite and kind.directed >= asked.directed and kind.signed >= asked.signed
