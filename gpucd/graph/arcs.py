"""From a messy list of edges to a graph of the kind that the user asks for."""

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph import edges as rules
from gpucd.graph import layers as layering
from gpucd.graph.edges import SIDE_ATTRIBUTES, Adjacency, EdgeList, merge
from gpucd.graph.kind import Arcs, Kind, KindRequest
from gpucd.graph.matrices import name_sides
from gpucd.graph.names import is_missing
from gpucd.graph.origin import Origin

_SECOND_SIDE = {"0": False, "false": False, "1": True, "true": True}


def tidy_arcs(edges: EdgeList, asked: KindRequest) -> tuple[Sequence[Hashable], Kind, Arcs, list[str]]:
    """The nodes, the kind, the distinct edges, and what had to change. Repeats are treated as in any graph."""
    rules.check_nodes(edges)
    origin, edges = Origin(edges.origin), edges.spelt_out()
    if edges.weights is not None:
        rules.check_weights(edges, edges.weights, asked.signed)
    if asked.signed and (edges.weights is None or not (edges.weights < 0).any()) and asked.layer_weights is None:
        origin.notice(f"no weight is negative; if a column holds the signs, pass, say, {origin.advice(weight='sign')}")
    names, layers = layering.numbered(edges, asked, origin)
    edges, sides = (edges, None) if asked.bipartite is None else _two_sided(edges, asked.bipartite, origin)
    nodes, n, count = edges.nodes, len(edges.nodes), len(names or [0])
    layering.check_size(n, count, len(layers), asked, origin)

    (sources, targets, weights), notes = _distinct(edges, layers * n, n * count, asked.directed)
    layers, sources, targets = sources // n, sources % n, targets % n
    factors = None
    if names is not None:
        layering.check_overlap(names, layers, sources, targets, n, origin)
    if names is not None and asked.layer_weights is not None:
        factors = tuple(layering.factors(asked, names).tolist())
        weights = weights * np.array(factors)[layers]
    rules.check_total(weights, origin)
    arcs = Arcs._make(part[weights != 0] for part in (sources, targets, weights, layers))
    if asked.coupling and names is not None:
        nodes = [(node, name) for name in names for node in nodes]
        sides = None if sides is None else np.tile(sides, count)
        arcs = arcs._replace(sources=arcs.sources + arcs.layers * n, targets=arcs.targets + arcs.layers * n)
    kind = Kind(asked.directed, asked.signed, sides, names, asked.coupling, asked.omega, factors)
    return nodes, kind, arcs if sides is None else in_order(arcs, kind), rules.report(notes, origin)


def in_order(arcs: Arcs, kind: Kind) -> Arcs:
    """Turned and sorted as `Arcs` must be."""
    sources, targets, weights, layers = arcs
    if not kind.directed:
        turns = sources > targets if kind.sides is None else kind.sides[sources]
        sources, targets = np.where(turns, targets, sources), np.where(turns, sources, targets)
    order = np.lexsort((sources.astype(np.int64) << 31 | targets, layers))
    return Arcs._make(part[order] for part in (sources, targets, weights, layers))


def summed(n: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Adjacency:
    """All the edges between each two nodes as one, whichever way they run. Those that cancel are left out."""
    is_loop = sources == targets
    one_way = scipy.sparse.csr_array((np.where(is_loop, 0, weights), (sources, targets)), (n, n))
    both, loops = one_way + one_way.T, np.bincount(sources[is_loop], weights[is_loop], n).astype(float)
    both.sort_indices()
    is_plain = (both.data == 1).all() and np.isin(loops, (0, 1)).all()
    indices = both.indices.astype(np.int32, copy=False)
    return Adjacency(both.indptr.astype(np.int64), indices, None if is_plain else both.data, loops)


def _distinct(edges: EdgeList, offsets: np.ndarray, n: int, directed: bool) -> tuple[tuple[Any, ...], list[str]]:
    """`offsets` keep the layers apart. An arc's head is numbered from n on, so that no arc has a mirror image."""
    u, v, weights = edges.sources + offsets, edges.targets + offsets, edges.weights
    is_real = np.ones(len(u), bool) if weights is None else weights != 0
    is_edge = is_real & (edges.mutual | edges.one_triangle | (not directed))

    def some(chosen: np.ndarray) -> tuple[Any, Any, Any]:
        return u[chosen], v[chosen], None if weights is None else weights[chosen]

    low, high, sums, mirrored, repeats, _ = merge(n, *some(is_edge), edges.round_off)
    notes = edges.changes(0 if directed else int(np.count_nonzero(low != high)), mirrored)
    if directed:
        notes = [f"{len(low):,} edge(s) without direction taken for an arc each way"] * bool(len(low))
        back, arcs = low != high, some(is_real & ~is_edge)
        ends = np.concatenate([arcs[0], low, high[back]]), np.concatenate([arcs[1], high, low[back]]) + n
        sums = None if sums is None else np.concatenate([arcs[2], sums, sums[back]])
        low, high, sums, _, more, _ = merge(2 * n, *ends, sums, 0)
        high, repeats = high - n, repeats + more
    notes += edges.losses(repeats, int(np.count_nonzero(~is_real)))
    return (low, high, np.ones(len(low)) if sums is None else sums), notes


def _two_sided(edges: EdgeList, wanted: Any, origin: Origin) -> tuple[EdgeList, np.ndarray]:
    sides = edges.sides
    if wanted is not True:
        sides = _from_attribute(edges, [wanted], origin) if isinstance(wanted, str) else _from_nodes(edges, wanted)
    elif sides is None and not edges.ends_are_sides:
        sides = _from_attribute(edges, SIDE_ATTRIBUTES, origin)
    elif sides is None:
        return _ends_apart(edges, origin)
    if len(within := np.flatnonzero(sides[edges.sources] == sides[edges.targets])):
        raise edges.error(
            int(within[0]), "the edge {} joins two nodes of one side, which a bipartite graph cannot have"
        )
    return edges, sides


def _from_attribute(edges: EdgeList, names: Sequence[str], origin: Origin) -> np.ndarray:
    """The second side has the value 1 or true, or else the value that the first node lacks."""
    for name in names:
        values = list(edges.attributes.get(name, ()))
        if all(map(is_missing, values)):
            continue
        if (lacking := next((i for i, value in enumerate(values) if is_missing(value)), None)) is not None:
            raise origin.error(None, f"the node {edges.nodes[lacking]!r} has no {name!r}, and so no side")
        if len(known := list(dict.fromkeys(values))) > 2:
            raise origin.error(None, f"{name!r} must have two values for two sides, but it has {known[:5]}")
        if all(str(value).lower() in _SECOND_SIDE for value in known):
            return np.array([_SECOND_SIDE[str(value).lower()] for value in values])
        return np.array([value != known[0] for value in values])
    advice = "name the one that holds the sides, or one side's nodes, with bipartite= (--side-attr)"
    raise origin.error(None, f"the nodes have no attribute {' or '.join(map(repr, names))}; {advice}")


def _from_nodes(edges: EdgeList, first: Any) -> np.ndarray:
    """A truth value for each node marks the second side, as igraph's types do."""
    if not isinstance(first, Iterable):
        raise InputError(f"bipartite must be True, an attribute's name or one side's nodes, not {first!r}")
    first = first.tolist() if hasattr(first, "tolist") else list(first)
    if len(first) == len(edges.nodes) and all(isinstance(value, bool | np.bool_) for value in first):
        return np.array(first)
    if not all(isinstance(node, Hashable) for node in first):
        raise InputError("bipartite takes the nodes of one side, not a collection for each side")
    if strangers := (first := set(first)).difference(edges.nodes):
        raise InputError(f"bipartite has the node {strangers.pop()!r}, which the graph does not")
    return np.array([node not in first for node in edges.nodes])


def _ends_apart(edges: EdgeList, origin: Origin) -> tuple[EdgeList, np.ndarray]:
    """Sources are one side and targets the other. A name that is both stands for two nodes."""
    (is_source, is_target), nodes = np.zeros((2, len(edges.nodes)), bool), edges.nodes
    is_source[edges.sources], is_target[edges.targets] = True, True
    if (
        np.any(edges.mutual | edges.one_triangle | edges.lists_both_ways | edges.is_matrix)
        and (is_source & is_target).any()
    ):
        raise origin.error(None, "these edges have no first and second ends; pass one side's nodes as bipartite=")
    if not (is_source & is_target).any():
        return edges, is_target
    is_source |= ~is_target
    places = np.cumsum([is_source, is_target], dtype=np.int32).reshape(2, -1) - 1
    edges = dataclasses.replace(edges, sources=places[0, edges.sources], targets=places[1, edges.targets])
    first, second = ([nodes[i] for i in np.flatnonzero(used).tolist()] for used in (is_source, is_target))
    name_sides(edges, first, second, origin)
    edges.sides = np.arange(len(edges.nodes)) >= len(first)
    return edges, edges.sides
