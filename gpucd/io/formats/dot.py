"""Graphviz's DOT.

pydot would leave the edges of subgraphs and the defaults of attributes to be worked out, and bounds neither its
time nor its depth.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpucd.graph.origin import Options
from gpucd.io.formats.attributed import Element, assemble
from gpucd.io.parsed import Parsed
from gpucd.io.source import MAX_DEPTH, Source

_TOKEN = re.compile(
    r'(?P<skip>[ \t]+|\n(?:#[^\n]*)?|//[^\n]*|/\*.*?\*/)|"(?P<quoted>(?:[^"\\]++|\\.)*+)"'
    r"|(?P<mark>--|->|[{}\[\];,=:+<])|(?P<word>-?(?:\.[0-9]+|[0-9]+\.?[0-9]*)(?:[eE][-+]?[0-9]+)?(?!\w)|[\w\x80-\U0010ffff]+)",
    re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")


class _Token(NamedTuple):
    kind: str  # a mark, a keyword, "id", or "" at the end
    text: str
    line: int


def _tokens(source: Source) -> Iterator[_Token]:
    text, at, line = "\n" + source.data.decode(), 0, 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if not match:
            raise source.error(
                line, f"this is not valid DOT, or a quotation mark is never closed: {text[at : at + 20]!r}"
            )
        end = match.end()
        if match["quoted"] is not None:
            yield _Token("id", match["quoted"].replace('\\"', '"').replace("\\\n", ""), line)
        elif match["mark"] == "<":  # HTML, to the bracket that closes it
            brackets = list(itertools.islice(_closing(text, at), 1))
            end = brackets[0] if brackets else len(text)
            yield _Token("id", text[at + 1 : end - 1], line)
        elif word := match["word"] or match["mark"]:
            yield _Token(word.lower() if match["mark"] or word.lower() in _KEYWORDS else "id", word, line)
        at, line = end, line + text.count("\n", at, end)
    yield from itertools.repeat(_Token("", "the end of the file", source.last_line))


def _closing(text: str, start: int) -> Iterator[int]:
    depth = 0
    for bracket in re.compile("[<>]").finditer(text, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            yield bracket.end()


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source, self._tokens = source, _tokens(source)
        self._next = next(self._tokens)
        self.nodes: dict[str, Element] = {}
        self.edges: list[Element] = []

    def _take(self, *kinds: str) -> _Token | None:
        if self._next.kind not in kinds:
            return None
        token, self._next = self._next, next(self._tokens)
        return token

    def _need(self, *kinds: str) -> _Token:
        if token := self._take(*kinds):
            return token
        wanted = " or ".join({"id": "a name", "": "the end of the one graph"}.get(kind, kind) for kind in kinds)
        raise self._source.error(self._next.line, f"expected {wanted} in the DOT file, not {self._next.text[:40]!r}")

    def _name(self) -> str:
        parts = [self._need("id").text]
        while self._take("+"):
            parts.append(self._need("id").text)
        return "".join(parts)

    def graph(self) -> tuple[bool, bool]:
        """Read it all. Returns whether it is strict, and whether it is directed."""
        is_strict, kind = bool(self._take("strict")), self._need("graph", "digraph").kind
        self._take("id")
        self._block({"node": {}, "edge": {}}, 0)
        self._take(";")
        self._need("")
        return is_strict, kind == "digraph"

    def _attributes(self) -> dict[str, str]:
        found = {}
        while self._take("["):
            while not self._take("]"):
                key = self._name()
                found[key] = self._name() if self._take("=") else "true"
                self._take(",", ";")
        return found

    def _block(self, outer: dict[str, dict[str, str]], depth: int) -> list[str]:
        """Returns the nodes that it names."""
        if depth > MAX_DEPTH:
            raise self._source.error(self._next.line, f"it nests past the limit of {MAX_DEPTH} levels")
        defaults, named = dict(outer), list[str]()
        self._need("{")
        while not self._take("}"):
            if kind := self._take("node", "edge", "graph"):
                defaults[kind.kind] = defaults.get(kind.kind, {}) | self._attributes()
            elif not self._take(";"):
                named += self._statement(defaults, depth)
        return list(dict.fromkeys(named))

    def _statement(self, defaults: dict[str, dict[str, str]], depth: int) -> list[str]:
        line, chain = self._next.line, [self._operand(defaults, depth)]
        while self._take("--", "->"):
            chain.append(self._operand(defaults, depth))
        attributes = self._attributes()
        for name in chain[0] if len(chain) == 1 else ():
            self.nodes[name].attributes.update(attributes)
        attributes = defaults["edge"] | attributes
        for left, right in itertools.pairwise(chain):
            self._source.check_expansion(64 * (len(self.edges) + len(left) * len(right)))
            self.edges += (Element(line, pair, attributes) for pair in itertools.product(left, right))
        return list(itertools.chain(*chain))

    def _operand(self, defaults: dict[str, dict[str, str]], depth: int) -> list[str]:
        if self._take("subgraph") or self._next.kind == "{":
            self._take("id")
            return self._block(defaults, depth + 1)
        line, names = self._next.line, [self._name()]
        if self._take("="):  # an attribute of the graph
            self._name()
            return []
        while mark := self._take(":", ","):
            names += [self._name()][: mark.kind == ","]  # a port is no part of a name
        for name in names:
            self.nodes.setdefault(name, Element(line, (name,), dict(defaults["node"])))
        return names


def read(source: Source, options: Options) -> Parsed:
    """Read the file's one graph."""
    parser = _Parser(source)
    is_strict, directed = parser.graph()
    edges = parser.edges
    if is_strict:  # an edge that is given again only changes its attributes
        merged: dict[object, Element] = {}
        for edge in edges:
            key = edge.ends if directed else frozenset(edge.ends)
            merged[key] = edge._replace(attributes=merged.get(key, edge).attributes | edge.attributes)
        edges = list(merged.values())
    for node in parser.nodes.values():
        if node.attributes.get("label") == "\\N":  # which stands for the node's own name
            del node.attributes["label"]
    return assemble(source, "dot", list(parser.nodes.values()), edges, options, directed, (), ("label", "name"))
