"""GraphML and GEXF, in any version and namespace. No entity is expanded, and nothing is fetched."""

import re
from xml.parsers import expat

from gpucd.graph.origin import Options
from gpucd.io.formats import runs
from gpucd.io.formats.attributed import Element, assemble
from gpucd.io.parsed import Parsed
from gpucd.io.source import MAX_DEPTH, Source

_ARROWS = {"directed": True, "true": True, "undirected": False, "mutual": False, "false": False}
_SYNTAX = runs.Syntax(
    r"<edge\s[^<>]*?(?:/>|>(?:[^<]|<(?!!|/?(?:edge|node|graph)\b))*+</edge>)\s*",
    r'\s(?:source|target|id(?![^<>]*\svalue=)|weight|label|value)="([^"]*)"|>([^<\s][^<]*)(?=</data>)',
    r'[^"<&\n\t]*+',
    r"[^<&\s]++(?: [^<&\s]++)*+",
)


class _Reader:
    """Collects nodes and edges from the parser's events."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.root = ""
        self.nodes: list[Element] = []
        self.edges: list[Element] = []
        self.directed = False
        self.changing: set[str] = set()  # the edges' attributes that have several values over time
        self.titles: dict[tuple[str, str], str] = {}  # (node or edge, id) -> the attribute's name
        self.defaults: dict[tuple[str, str], str] = {}
        self._graphs, self._has_arcs = 0, False
        self._open: list[tuple[str, dict[str, str]]] = []
        self._owners: list[tuple[str, Element]] = []
        self._declared: list[tuple[str, str]] = []
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = lambda *_: self._refuse("it declares an XML entity, which gpucd refuses")

    def _refuse(self, message: str) -> None:
        raise self.source.error(self._parser.CurrentLineNumber, message)

    def parse(self) -> None:
        """Run through the file."""
        try:
            self._parser.Parse(self.source.data.lstrip(), True)
        except expat.ExpatError as error:
            problem = expat.ErrorString(error.code)
            raise self.source.error(error.lineno, f"the XML is truncated or damaged ({problem})") from None

    def _start(self, name: str, values: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2], self._parser.CurrentLineNumber
        parent, parent_values = self._open[-1] if self._open else ("", {})
        self.root = self.root or tag
        if self.root not in ("graphml", "gexf"):
            self._refuse(f"this XML is <{tag}>, and neither GraphML nor GEXF")
        if len(self._open) >= MAX_DEPTH:
            self._refuse(f"it nests past the limit of {MAX_DEPTH} levels")
        self._open.append((tag, values))
        self._text.clear()
        if tag == "graph":
            self._graphs += parent == self.root
            self._has_arcs = values.get("edgedefault", values.get("defaultedgetype")) == "directed"
            self.directed |= self._has_arcs
            if self._graphs > 1:
                self._refuse("the file holds more than one graph")
        elif tag == "hyperedge":
            self._refuse("it has a hyperedge, and gpucd reads only edges between two nodes")
        elif tag == "node":
            self.nodes.append(Element(line, (values.pop("id", None),), values))
            self._owners.append((tag, self.nodes[-1]))
        elif tag == "edge":
            said = _ARROWS.get(values.get("directed", values.get("type", "")), self._has_arcs)
            self.directed |= said
            self.edges.append(Element(line, (values.pop("source", None), values.pop("target", None)), values, not said))
            self._owners.append((tag, self.edges[-1]))
        elif tag in ("key", "attribute"):
            owner, key = values.get("for", parent_values.get("class", "all")), values.get("id", "")
            self._declared = [(kind, key) for kind in ("node", "edge") if owner in (kind, "all")]
            self.titles |= dict.fromkeys(self._declared, values.get("attr.name", values.get("title", key)))
        elif tag == "attvalue" and self._owners:
            self._set(
                values.get("for", values.get("id", "")),
                values.get("value", ""),
                "start" in values or "timestamp" in values,
            )

    def _end(self, _: str) -> None:
        tag, values = self._open.pop()
        if tag in ("node", "edge"):
            self._owners.pop()
        elif tag == "data" and self._open[-1][0] in ("node", "edge"):
            self._set(values.get("key", ""), "".join(self._text).strip())
        elif tag == "default":
            self.defaults |= dict.fromkeys(self._declared, "".join(self._text).strip())

    def _set(self, key: str, value: str, has_time: bool = False) -> None:
        kind, element = self._owners[-1]
        title = self.titles.get((kind, key), key)
        if has_time and kind == "edge" and title in element.attributes:
            self.changing.add(title)
        element.attributes[title] = value


def read(source: Source, options: Options) -> Parsed:
    """Read either format. Nodes go by their ids, unless those are numbers and the nodes have labels."""
    return runs.read(source, _SYNTAX, lambda source, run: _parse(source, options, run))


def _parse(source: Source, options: Options, run: runs.Run | None) -> Parsed:
    reader = _Reader(source)
    reader.parse()
    for (kind, key), value in reader.defaults.items():
        for element in reader.nodes if kind == "node" else reader.edges:
            element.attributes.setdefault(reader.titles[kind, key], value)
    from_igraph = reader.root == "graphml" and re.search(rb"Created by igraph", source.data[:2000])
    naming = ("name",) if from_igraph else ()
    showing = ("label", "name") if ("node", "SUID") in reader.titles else ("label",)  # the SUID is Cytoscape's
    parsed = assemble(source, reader.root, reader.nodes, reader.edges, options, reader.directed, naming, showing, run)
    if (weight := parsed.details["weight"]) in reader.changing:
        source.notice(f"{weight!r} has several values over time, and each edge's last one is used")
    return parsed
