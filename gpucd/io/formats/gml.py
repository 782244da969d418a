"""GML. Unlike NetworkX's reader, this takes repeated edges, missing labels and any text in strings."""

import html
import re
from typing import Any

from gpucd.graph.origin import Options
from gpucd.io.formats import runs
from gpucd.io.formats.attributed import Element, assemble
from gpucd.io.parsed import Parsed
from gpucd.io.source import MAX_DEPTH, Source

_TOKEN = re.compile(r'(\n)|#[^\n]*|("[^"]*"|[\[\]"]|[^\s\[\]"]+)')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")
_SYNTAX = runs.Syntax(
    r'edge\s*\[(?:\s+\w+ (?:"[^"]*"|[^\s\[\]"#]+))+\s*\]\s*',
    r'(?<=\s)\w+ (?:"([^"]*)"|([^\s\[\]"#]+))',
    r'[^"&]*+',
    r'[^\s\[\]"#]++',
)

Entry = tuple[str, int, Any]  # key, line, and a string or a list of entries


def read(source: Source, options: Options) -> Parsed:
    """Read the file's one graph."""
    return runs.read(source, _SYNTAX, lambda source, run: _parse(source, options, run))


def _parse(source: Source, options: Options, run: runs.Run | None) -> Parsed:
    graphs = [
        (line, value) for key, line, value in _entries(source) if key.lower() == "graph" and isinstance(value, list)
    ]
    if len(graphs) != 1:
        raise source.error(graphs[1][0] if graphs else 1, f"a GML file must hold one graph, not {len(graphs)}")
    nodes, edges, directed = [], [], False
    for key, line, value in graphs[0][1]:
        if key.lower() == "directed":
            directed = value == "1"
        elif key.lower() in ("node", "edge") and isinstance(value, list):
            plain = {_standard(name): text for name, _, text in value if isinstance(text, str)}
            if key.lower() == "node":
                nodes.append(Element(line, (plain.pop("id", None),), plain))
            else:
                edges.append(Element(line, (plain.pop("source", None), plain.pop("target", None)), plain))
    return assemble(source, "gml", nodes, edges, options, directed, ("label", "name"), run=run)


def _standard(key: str) -> str:
    return key.lower() if key.lower() in ("id", "source", "target", "label") else key


def _entries(source: Source) -> list[Entry]:
    stack: list[list[Entry]] = [[]]
    line, key = 1, None
    for match in _TOKEN.finditer(source.data.decode()):
        token = match[2]
        if token is None:
            line += bool(match[1])
        elif token == '"':
            raise source.error(line, "a quotation mark is never closed")
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token == "]":
            raise source.error(line, f"expected a GML {'value' if key else 'key'}, not {token[:40]!r}")
        elif token == "[":
            if len(stack) > MAX_DEPTH:
                raise source.error(line, f"it nests past the limit of {MAX_DEPTH} levels")
            stack[-1].append((key, line, []))
            stack.append(stack[-1][-1][2])
            key = None
        else:
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"')) if token[0] == '"' else token
            stack[-1].append((key, line, text))
            line, key = line + token.count("\n"), None
    if key is not None or len(stack) > 1:
        raise source.error(source.last_line, "the file ends in the middle of the graph; it is truncated")
    return stack[0]
