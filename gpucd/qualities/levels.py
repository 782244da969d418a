"""The parts from which a quality builds its level: the edges in whole numbers, the ties between layers, and terms."""

from typing import NamedTuple

import numpy as np

from gpucd.backends import null_model
from gpucd.backends.levels import Level, integer_level
from gpucd.backends.terms import Terms, contracted
from gpucd.graph import Graph
from gpucd.graph.arcs import summed

_MOST_STORED_COPIES = 12  # with more, categorical ties are a term for each node, as their number is quadratic
_GUIDE = 2.0**-60  # of ω: the weight of an edge that only shows a copy where the others are
_MASS_BITS = 50


class Term(NamedTuple):
    """A community pays ``factor * U * V``, where U and V add up its members' `u` and `v`."""

    nodes: np.ndarray
    u: np.ndarray
    v: np.ndarray
    factor: float


def whole_scale(masses: np.ndarray) -> float:
    """A power of two that makes them large whole numbers."""
    return float(np.ldexp(1.0, _MASS_BITS - int(np.frexp(masses.sum())[1])))


def _counts_ties(graph: Graph) -> bool:
    kind = graph.kind
    return kind.coupling == "categorical" and bool(kind.omega) and null_model.n_copies(graph) > _MOST_STORED_COPIES


def guide_gaps(copies: int) -> list[int]:
    """Where ties are counted, a copy still has an edge to the copies that are so many layers on."""
    return [1, round(copies**0.5), copies // 2]


def _ties(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ends and weights of those that are edges of the level."""
    copies, omega = null_model.n_copies(graph), graph.kind.omega or 0.0
    if _counts_ties(graph):
        gaps, omega = guide_gaps(copies), omega * _GUIDE
    elif graph.kind.coupling == "categorical":
        gaps = list(range(1, copies))
    else:
        gaps = [1]
    steps = np.array(gaps, np.int64) * (graph.n_nodes // copies)
    firsts = np.concatenate([np.zeros(0, np.int64), *(np.arange(graph.n_nodes - step) for step in steps)])
    return firsts, firsts + np.repeat(steps, graph.n_nodes - steps), np.full(len(firsts), omega)


def edge_level(graph: Graph) -> tuple[Level, float]:
    """The level, with absolute strength for its masses; and its weight for each unit of the user's."""
    adjacency, signs = graph.adjacency, None
    if graph.arcs and (graph.kind.signed or graph.kind.omega):
        arcs = graph.arcs.sources, graph.arcs.targets, graph.arcs.weights
        adjacency = summed(graph.n_nodes, *map(np.append, arcs, _ties(graph)))
        if adjacency.weights is not None:
            signs = np.sign(adjacency.weights).astype(np.int8)
            adjacency = adjacency._replace(weights=np.abs(adjacency.weights), loops=np.abs(adjacency.loops))
    level = integer_level(Graph.from_adjacency(adjacency, graph.names))
    if adjacency.weights is None or not level.entries:
        return level, 1.0
    heaviest = adjacency.weights.argmax()
    unit = float(level.weights[heaviest] / adjacency.weights[heaviest])
    if signs is not None:
        level = level._replace(weights=level.weights * signs)
    return level, unit


def level_with_terms(graph: Graph, terms: list[Term]) -> Level:
    """Each term's masses get their own scale. Counted ties come last, with a term for each node's copies."""
    level, unit = edge_level(graph)
    n = graph.n_nodes
    owners, numbers = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    masses, factors = [np.zeros((0, 2))], list[float]()
    for number, term in enumerate(terms):
        scale = whole_scale(term.u + term.v)
        owners.append(term.nodes)
        numbers.append(np.full(len(term.nodes), number))
        masses.append(np.column_stack([term.u, term.v]) * scale)
        factors.append(term.factor / scale * unit / scale)
    if _counts_ties(graph):
        originals = n // null_model.n_copies(graph)
        owners.append(np.arange(n))
        numbers.append(len(terms) + np.arange(n) % originals)
        masses.append(np.ones((n, 2)))
        factors += [-(graph.kind.omega or 0) * unit / 2] * originals

    whole_masses = np.ceil(np.concatenate(masses)).astype(np.int64)
    has_mass = whole_masses.any(axis=1)
    attracts = min(factors, default=0) < 0
    has_enemies = level.weights is not None and bool((level.weights < 0).any())
    unsorted = Terms(
        indptr=None,
        owners=np.concatenate(owners).astype(np.int32)[has_mass],
        numbers=np.concatenate(numbers).astype(np.int32)[has_mass],
        masses=whole_masses[has_mass],
        factors=np.array(factors or [0.0]),
        scaled=len(terms),
        is_signed=attracts or has_enemies,
        attracts=attracts,
    )
    by_node = contracted(np, unsorted, np.arange(n, dtype=np.int32), n)
    return level._replace(masses=np.maximum(level.masses, np.diff(by_node.indptr) > 0), terms=by_node)
