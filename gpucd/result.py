"""What a search returns, and how it is saved and loaded."""

import dataclasses
import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpucd import _checks, _report, _store
from gpucd._version import __version__
from gpucd.errors import InputError
from gpucd.graph import Graph, _fingerprint
from gpucd.io.graphs import as_graph
from gpucd.io.writers import write_partition
from gpucd.objectives import BUILTINS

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


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """The partitions that a search kept, from the fewest communities to the most.

    Attributes
    ----------
    labels : (solutions, n_nodes) int32 array
    scores : dict
        One (solutions,) array for each objective, as `evaluate` returns them.
    objectives : dict
        The names of the objectives that the search optimised, each with whether it is maximised.
    """

    labels: np.ndarray
    scores: dict[str, np.ndarray]
    objectives: dict[str, bool]

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        counts = self.scores["n_communities"]
        return f"<Front: {len(self)} partitions, of {counts.min():,.0f} to {counts.max():,.0f} communities>"

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row of scores for each partition."""
        import pandas

        frame = pandas.DataFrame(self.scores).rename_axis("solution")
        frame.insert(0, "n_communities", frame.pop("n_communities").astype(int))
        return frame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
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
    history : list of dict
        For each generation, its number and the best values so far.
    stop_reason : {"generations", "stalled", "time_limit", "callback", "signal"}
    method, parameters, seed, backend, seconds, versions, fingerprint, n_edges
        The record of the run. The fingerprint is a digest of the graph's edges and weights.
    """

    front: Front
    index: int
    nodes: Sequence[Hashable]
    graph: Graph | None
    history: list[dict[str, float]]
    stop_reason: str
    method: str
    parameters: dict[str, Any]
    seed: int
    backend: str
    seconds: float
    versions: dict[str, str]
    fingerprint: str
    n_edges: int

    @staticmethod
    def _about(graph: Graph) -> dict[str, Any]:
        loaded = [name for name in ("numpy", "scipy", "numba", "cupy") if name in sys.modules]
        versions = {"gpucd": __version__} | {name: sys.modules[name].__version__ for name in loaded}
        facts = {"fingerprint": graph._derived(_fingerprint), "n_edges": graph.n_edges, "versions": versions}
        return {"graph": graph, "nodes": graph.nodes} | facts

    @property
    def labels(self) -> np.ndarray:
        """(n_nodes,) int32 from 0 to k - 1, in the order of ``graph.nodes``."""
        return self.front.labels[self.index].copy()

    @property
    def n_communities(self) -> int:
        """k, the number of communities."""
        return int(self.front.scores["n_communities"][self.index])

    @property
    def communities(self) -> list[set[Hashable]]:
        """A set of node names for each community, as NetworkX returns them."""
        groups: list[set[Hashable]] = [set() for _ in range(self.n_communities)]
        for node, label in self.membership.items():
            groups[label].add(node)
        return groups

    @property
    def membership(self) -> dict[Hashable, int]:
        """The community of each node name."""
        return dict(zip(self.nodes, self.labels.tolist(), strict=True))

    @property
    def scores(self) -> dict[str, float]:
        """Every objective's value for `labels`."""
        return {name: float(values[self.index]) for name, values in self.front.scores.items()}

    @property
    def stopped_early(self) -> bool:
        """Whether the time limit, the callback or a signal ended the search."""
        return self.stop_reason in ("time_limit", "callback", "signal")

    def select(self, which: str | int) -> Self:
        """The result for another member of the front: the best by an objective, or the one at an index."""
        if isinstance(which, str):
            values = self.front.scores[_checks.one_of("objective", which, self.front.scores)]
            maximize = BUILTINS[which].maximize if which in BUILTINS else self.front.objectives[which]
            which = int(values.argmax() if maximize else values.argmin())
        size = len(self.front)
        return dataclasses.replace(self, index=_checks.integer("the index", which, -size, size - 1) % size)

    def to_frame(self) -> Any:
        """A pandas DataFrame with the columns ``node`` and ``community``."""
        import pandas

        return pandas.DataFrame({"node": list(self.nodes), "community": self.labels})

    def annotate(self, graph: Any, name: str = "community") -> Any:
        """Set the node attribute `name` on a NetworkX graph with the same nodes, and return that graph."""
        membership = self.membership
        strangers = [node for node in graph if node not in membership] or [n for n in membership if n not in graph]
        if strangers:
            raise InputError(f"the node {strangers[0]!r} is in only one of the graph and the result")
        for node, label in membership.items():
            graph.nodes[node][name] = label
        return graph

    def explore(self) -> Any:
        """A notebook widget: a slider along the front that redraws the network."""
        widgets = _checks.optional("ipywidgets", "notebook")
        from gpucd.plot._explore import explore

        return explore(self, widgets)

    def write(self, path: Any) -> None:
        """Write the partition for other tools: .csv, .tsv, .json, .clu, .graphml or .gexf."""
        write_partition(path, self.nodes, self.labels, self.graph)

    def save(self, path: Any) -> None:
        """Store everything but the graph, for `gpucd.load`."""
        header = {name: getattr(self, name) for name in _FACTS}
        header["nodes"] = [_store.encode_name(node) for node in self.nodes]
        header["objectives"], header["scores"] = self.front.objectives, list(self.front.scores)
        arrays = {"labels": self.front.labels, "scores": np.array(list(self.front.scores.values()))}
        _store.write(path, "result", header, arrays, compress=True)

    def __repr__(self) -> str:
        return _report.as_text(self)

    def _repr_html_(self) -> str:
        return _report.as_html(self)


def load(path: Any, graph: Any = None) -> Result:
    """Open a file written by `Result.save`.

    Parameters
    ----------
    path : str or path
    graph : optional
        The graph that was searched, which drawing the network needs. It is checked against the fingerprint.
    """
    header, arrays = _store.read(path, "result")
    try:
        scores = dict(zip(header["scores"], arrays["scores"], strict=True))
        front = Front(arrays["labels"], scores, header["objectives"])
        nodes = tuple(map(_store.decode_name, header["nodes"]))
        result = Result(front=front, nodes=nodes, graph=None, **{name: header[name] for name in _FACTS})
        if front.labels.shape != (len(scores["n_communities"]), len(nodes)) or result.index >= len(front):
            raise ValueError("its arrays do not fit together")
    except (KeyError, TypeError, ValueError) as error:
        raise _store.damaged(path, "result", repr(error)) from None
    if graph is None:
        return result
    graph = as_graph(graph)
    if graph._derived(_fingerprint) != result.fingerprint:
        raise InputError(f"{path} is the result for another graph: the edges, weights or node order differ")
    return dataclasses.replace(result, graph=graph)
