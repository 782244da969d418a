"""What a search returns, and how it is saved and loaded."""

import dataclasses
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucd import report
from gpucd.errors import InputError
from gpucd.front import Choice, Findings, Front
from gpucd.graph import Graph
from gpucd.graph.convert import igraph_names
from gpucd.graph.kind import Kind
from gpucd.graph.origin import Origin
from gpucd.io.graphs import as_graph
from gpucd.io.writers import name_columns, write_partition
from gpucd.runtime import checks
from gpucd.runtime.version import __version__
from gpucd.storage import container

__all__ = ["Front", "Result", "load"]

_FACTS = [
    "index",
    "method",
    "parameters",
    "seed",
    "backend",
    "history",
    "stop_reason",
    "seconds",
    "versions",
    "fingerprint",
    "n_edges",
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Choice):
    """One chosen partition, the front that it belongs to, and how they were found.

    Attributes
    ----------
    front : Front
    index : int
        The chosen row of the front.
    nodes : sequence
        The node names, in the order of the labels.
    graph : Graph or None
        None in a result that was loaded without its graph.
    kind : Kind
        The graph's: ``directed``, ``signed``, ``bipartite``, ``sides``, ``layers``, ``coupling`` and ``omega``.
    history : list of dict
        For each generation, its number and the best values so far.
    stop_reason : {"generations", "stalled", "time_limit", "callback", "signal"}
    method, parameters, seed, backend, seconds, versions, fingerprint, n_edges
        The record of the run. The fingerprint is a digest of the graph's edges and weights.
    """

    @staticmethod
    def about(graph: Graph) -> dict[str, Any]:
        loaded = [name for name in ("numpy", "scipy", "numba", "cupy") if name in sys.modules]
        versions = {"gpucd": __version__} | {name: sys.modules[name].__version__ for name in loaded}
        facts = {"fingerprint": graph.fingerprint, "n_edges": graph.n_edges, "versions": versions}
        return {"graph": graph, "nodes": graph.nodes, "kind": graph.kind} | facts

    def _columns(self, scales: bool, confidence: bool) -> dict[str, np.ndarray]:
        columns = {"community": self.labels}
        if scales:
            numbered = enumerate(self.scales, 1)
            columns |= {f"scale_{number}": one.labels for number, one in numbered if one.index != self.index}
        if self.kind.sides is not None:
            columns["side"] = self.kind.sides.astype(int)
        return columns | {"confidence": self.confidence} if confidence else columns

    def to_frame(self, *, scales: bool = False, confidence: bool | None = None) -> Any:
        """A pandas DataFrame with the columns ``node``, ``community`` and ``confidence``.

        `scales` adds the other scales as ``scale_2`` and so on. By default the confidence is left out only where a
        result lacks it. A bipartite graph adds ``side``, and a multislice one ``layer``.
        """
        import pandas

        confidence = self.has_confidence if confidence is None else confidence
        return pandas.DataFrame(name_columns(self.nodes, self.kind) | self._columns(scales, confidence))

    def annotate(self, graph: Any, name: str = "community") -> Any:
        """Set the node attribute `name` on a NetworkX or igraph graph with the same nodes, and return that graph.

        From a multislice result a node gets a list, with its community in each layer.
        """
        is_igraph, membership = checks.is_instance(graph, "igraph", "Graph"), dict[Any, Any](self.membership)
        if self.kind.coupling and (layers := self.layer_labels) is not None:
            membership = dict(zip(name_columns(self.nodes, self.kind)["node"], layers.T.tolist(), strict=False))
        if not (is_igraph or checks.is_instance(graph, "networkx", "Graph")):
            raise InputError(f"annotate takes a NetworkX or igraph graph, not {type(graph).__name__}")
        nodes = list(igraph_names(graph) if is_igraph else graph)
        if strangers := membership.keys() ^ set(nodes):
            raise InputError(f"the node {strangers.pop()!r} is in only one of the graph and the result")
        if is_igraph:
            graph.vs[name] = [membership[node] for node in nodes]
        else:
            for node, label in membership.items():
                graph.nodes[node][name] = label
        return graph

    def explore(self) -> Any:
        """A notebook widget: a slider along the front that redraws the network."""
        widgets = checks.optional("ipywidgets", "notebook")
        from gpucd.plot.explore import explore

        return explore(self, widgets)

    def write(self, path: Any, *, scales: bool = False, confidence: bool = False) -> None:
        """Write the partition for other tools: .csv, .tsv, .parquet, .json, .clu, .graphml or .gexf.

        `scales` and `confidence` add columns, as in `to_frame`.
        """
        write_partition(path, self.nodes, self._columns(scales, confidence), self.graph, self.kind)

    def save(self, path: Any) -> None:
        """Store everything but the graph, for `gpucd.load`."""
        header = {name: getattr(self, name) for name in _FACTS}
        header["nodes"] = [container.encode_name(node) for node in self.nodes]
        header["objectives"], header["scores"] = self.front.objectives, list(self.front.scores)
        header["scales"], header["significant"] = self.findings.scales, list(self.findings.significant.items())
        arrays = {"labels": self.front.labels, "scores": np.array(list(self.front.scores.values()))}
        for member in (member for member in (self, *self.scales) if member.has_confidence):
            arrays[f"confidence_{member.index}"] = member.confidence.astype(np.float32)
        if kind := self.kind:
            header["kind"] = {name: getattr(kind, name) for name in ("directed", "signed", "coupling", "omega")}
            header["kind"]["layers"] = kind.layers and list(map(container.encode_name, kind.layers))
            arrays |= {} if kind.sides is None else {"sides": kind.sides}
        else:
            header["version"] = 2  # which has all that it needs, so that the last release can open it too
        container.write(path, "result", header, arrays, compress=True)

    def __repr__(self) -> str:
        return report.as_text(self)

    def _repr_html_(self) -> str:
        return report.as_html(self)


def _findings(header: dict[str, Any], arrays: dict[str, np.ndarray], front: Front) -> Findings:
    if header["version"] == 1:
        return Findings.of(front, header["index"])
    confidence = {int(name[11:]): array.astype(float) for name, array in arrays.items() if name[:11] == "confidence_"}
    return Findings(header["scales"], dict(header["significant"]), confidence)


def _kind(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Kind:
    facts = header.get("kind", {})
    layers = tuple(map(container.decode_name, facts.get("layers") or ())) or None
    return Kind(**facts | {"layers": layers, "sides": arrays.get("sides")})


def load(path: Any, graph: Any = None) -> Result:
    """Open a file written by `Result.save`.

    Parameters
    ----------
    path : str or path
    graph : optional
        The graph that was searched, which drawing the network needs. Its nodes are matched by name, and may
        come in another order; its edges are checked against the fingerprint.
    """
    header, arrays = container.read(path, "result")
    try:
        scores = dict(zip(header["scores"], arrays["scores"], strict=True))
        front = Front(arrays["labels"], scores, header["objectives"])
        nodes = tuple(map(container.decode_name, header["nodes"]))
        if front.labels.shape != (len(scores["n_communities"]), len(nodes)) or header["index"] >= len(front):
            raise ValueError("its arrays do not fit together")
        facts: dict[str, Any] = {name: header[name] for name in _FACTS} | {"kind": _kind(header, arrays)}
        result = Result(front=front, nodes=nodes, graph=None, findings=_findings(header, arrays, front), **facts)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise container.damaged(path, "result", repr(error)) from None
    return result if graph is None else attached(result, as_graph(graph), str(path))


def attached(result: Result, graph: Graph, origin: str) -> Result:
    """The result with its graph and in that graph's order of the nodes, which are matched by name."""
    if str(graph.kind) != str(result.kind):
        advice = "read the graph with the options that the search had"
        raise InputError(f"{origin} is the result for a graph that is {result.kind}, not {graph.kind}; {advice}")
    position = {node: place for place, node in enumerate(graph.nodes)}
    if graph.former.names is not None and set(result.nodes) == set(graph.former.names):
        position = {node: place for place, node in enumerate(graph.former.names)}
    elif position.keys() != set(result.nodes) and graph.fingerprint == result.fingerprint:
        return dataclasses.replace(result, graph=graph)  # the same edges, under other names
    order = np.array([position.get(node, -1) for node in result.nodes])
    fits = len(order) == graph.n_nodes and order.min() >= 0
    is_moved = fits and bool((np.diff(order) < 0).any())
    if not (fits and (graph.reordered(order) if is_moved else graph).fingerprint == result.fingerprint):
        if not (fits and graph.as_first_read().fingerprint == result.fingerprint):
            problem = "its nodes differ" if not fits else "its edges or weights differ"
            raise InputError(f"{origin} is the result for another graph: {problem}. It opens without one")
        Origin(origin).notice("an earlier release read this graph's weights wrongly, and the scores are for those")
    facts = {"graph": graph, "nodes": graph.nodes, "fingerprint": graph.fingerprint, "kind": graph.kind}
    if is_moved:
        columns, (scales, significant, confidence) = order.argsort(), result.findings
        facts["front"] = dataclasses.replace(result.front, labels=result.front.labels[:, columns])
        facts["findings"] = Findings(scales, significant, {row: one[columns] for row, one in confidence.items()})
    return dataclasses.replace(result, **facts)  # type: ignore[arg-type]
