"""A graph and what is to be maximised on it, as a level in whole numbers."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import null_model
from gpucd.backends.levels import Goal, Level, integer_level
from gpucd.backends.terms import Terms, contracted
from gpucd.graph import Graph
from gpucd.graph.arcs import summed

_MOST_STORED_COPIES = 12  # with more, categorical ties are a term for each node, as their number is quadratic
_GUIDE = 2.0**-60  # of ω: the weight of an edge that only shows a copy where the others are
_MASS_BITS = 50
_TOLERANCE = 1e-12


class Quality(NamedTuple):
    """Modularity of the graph's own kind, or CPM."""

    level: Level
    price: float  # a goal's factor at resolution 1
    usual: float = 1.0  # the resolution that a user gets by default
    worth: float = 1.0  # the weight of edges that a unit of the level's mass stands for, about
    copies: int = 1  # of each node, in a multislice graph
    is_plain: bool = False  # undirected modularity, for which speed counts most

    def at(self, resolution: float) -> Goal:
        """The goal at a resolution."""
        return Goal(float(resolution * self.price), _TOLERANCE * self.worth * (1 + float(resolution / self.usual)))


class _Term(NamedTuple):
    """Communities pay ``factor * U * V``."""

    nodes: np.ndarray
    u: np.ndarray
    v: np.ndarray
    factor: float


def modularity(graph: Graph) -> Quality:
    """Of the graph's own kind."""
    if not graph.kind:
        level = graph.derived(integer_level)
        return Quality(level, 1 / (int(level.masses.sum()) or 1), is_plain=True)
    everyone = np.arange(graph.n_nodes)
    terms = [
        _Term(everyone if part.nodes is None else part.nodes, part.outs, part.ins, part.sign / part.total)
        for part in graph.derived(null_model.parts)
    ]
    return Quality(_with_terms(graph, terms), 1.0, copies=null_model.n_copies(graph))


def potts(graph: Graph, sizes: np.ndarray | None) -> Quality:
    """CPM. With no signs, no ties and no node of size 0, the sizes can be the level's own masses."""
    usual, layers = null_model.density(graph, sizes), null_model.shared_layers(graph)
    sizes = np.ones(graph.n_nodes) if sizes is None else sizes
    if graph.kind.signed or graph.kind.coupling or not sizes.all():
        slices = np.split(np.arange(graph.n_nodes), null_model.n_copies(graph))
        terms = [_Term(nodes, sizes[nodes], sizes[nodes], layers / 2) for nodes in slices]
        return Quality(_with_terms(graph, terms), 1.0, usual, copies=len(slices))
    (level, unit), scale = edge_level(graph), whole_scale(sizes)
    masses = np.ceil(sizes * scale).astype(np.int64)
    worth = float(level.masses.sum() / masses.sum())
    return Quality(level._replace(masses=masses), layers * unit / scale**2, usual, worth)


def whole_scale(masses: np.ndarray) -> float:
    """A power of two that makes them large whole numbers."""
    return float(np.ldexp(1.0, _MASS_BITS - int(np.frexp(masses.sum())[1])))


def _counts_ties(graph: Graph) -> bool:
    kind = graph.kind
    return kind.coupling == "categorical" and bool(kind.omega) and null_model.n_copies(graph) > _MOST_STORED_COPIES


def _ties(graph: Graph) -> tuple[np.ndarray, ...]:
    """The ends and weights of those that are edges of the level."""
    copies, omega = null_model.n_copies(graph), graph.kind.omega or 0.0
    n, gaps = graph.n_nodes // copies, range(1, copies if graph.kind.coupling == "categorical" else 2)
    if _counts_ties(graph):
        gaps, omega = [1, round(copies**0.5), copies // 2], omega * _GUIDE  # type: ignore[assignment]
    firsts = [np.arange(graph.n_nodes - gap * n) for gap in gaps] or [np.zeros(0, int)]
    seconds = [first + graph.n_nodes - len(first) for first in firsts]
    return np.concatenate(firsts), np.concatenate(seconds), np.full(sum(map(len, firsts)), omega)


def edge_level(graph: Graph) -> tuple[Level, float]:
    """The level, with absolute strength for its masses; and its weight for each unit of the user's."""
    adjacency, signs = graph.adjacency, None
    if graph.arcs and (graph.kind.signed or graph.kind.omega):
        adjacency = summed(graph.n_nodes, *map(np.append, graph.arcs[:3], _ties(graph)))
        if adjacency.weights is not None:
            signs = np.sign(adjacency.weights).astype(np.int8)
            adjacency = adjacency._replace(weights=np.abs(adjacency.weights), loops=np.abs(adjacency.loops))
    level = integer_level(Graph.from_adjacency(adjacency, graph.names))
    if adjacency.weights is None or not level.entries:
        return level, 1.0
    unit = float(level.weights[heaviest := adjacency.weights.argmax()] / adjacency.weights[heaviest])
    return level if signs is None else level._replace(weights=level.weights * signs), unit


def _with_terms(graph: Graph, terms: list[_Term]) -> Level:
    """Each term's masses get their own scale. Counted ties come last, with a term for each node's copies."""
    (level, unit), n = edge_level(graph), graph.n_nodes
    scales = [whole_scale(term.u + term.v) for term in terms]
    factors = [np.array([term.factor / scale * unit / scale for term, scale in zip(terms, scales, strict=True)])]
    owners = [np.zeros(0, np.int64), *(term.nodes for term in terms)]
    numbers = [np.repeat(np.arange(len(terms)), list(map(len, owners[1:])) or 0)]
    masses = [
        np.zeros((0, 2)),
        *(np.column_stack(term[1:3]) * scale for term, scale in zip(terms, scales, strict=True)),
    ]
    if _counts_ties(graph):
        originals = n // null_model.n_copies(graph)
        owners.append(np.arange(n))
        numbers.append(len(terms) + np.arange(n) % originals)
        masses.append(np.ones((n, 2)))
        factors.append(np.full(originals, -(graph.kind.omega or 0) * unit / 2))
    whole, prices = np.ceil(np.concatenate(masses)).astype(np.int64), np.concatenate([*factors, [0.0] * (not terms)])
    listed = [np.concatenate(column).astype(np.int32)[whole.any(axis=1)] for column in (owners, numbers)]
    attracts, has_enemies = bool((prices < 0).any()), level.weights is not None and bool((level.weights < 0).any())
    loose = Terms._make(
        (None, *listed, whole[whole.any(axis=1)], prices, len(terms), attracts or has_enemies, attracts)
    )
    rows = contracted(np, loose, np.arange(n, dtype=np.int32), n)
    return level._replace(masses=np.maximum(level.masses, np.diff(rows.indptr) > 0), terms=rows)
