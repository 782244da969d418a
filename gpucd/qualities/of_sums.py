"""The objectives that need more than `Totals`, and are scored only on request. docs/objectives.md has the formulas."""

import math
from typing import Any

import numpy as np

from gpucd.backends.fixed_point import fixed_point
from gpucd.graph import Graph
from gpucd.objectives import LN_2, CommunitySums, OfSums, log_from_parts
from gpucd.runtime.arrays import Array


def _sum(xp: Any, terms: Array, graph: Graph) -> Array:
    """Of each row's terms, which are between -2 and 2. Its parts are whole numbers, so their order does not matter."""
    scale = 2.0 ** (51 - graph.n_nodes.bit_length())
    high = xp.floor(terms * scale)
    low = xp.floor((terms * scale - high) * scale)
    return (high.sum(axis=1) + low.sum(axis=1) / scale) / scale


def _ratio(xp: Any, above: Array, below: Array) -> Array:
    """0 where there is nothing to divide by."""
    return xp.where(below > 0, above, 0.0) / xp.where(below > 0, below, 1.0)


def _log(xp: Any, values: Array) -> Array:
    return log_from_parts(*xp.frexp(values))


def _p_log_p(xp: Any, shares: Array) -> Array:
    return shares * _log(xp, xp.where(shares > 0, shares, 1.0))


def _conductance(sums: CommunitySums, graph: Graph, xp: Any) -> Array:
    cut, two_m = sums.volume - sums.internal_weight, fixed_point(graph).constants.two_m
    smaller = xp.maximum(xp.minimum(sums.volume, two_m - sums.volume), cut)  # as it is, but for round-off
    return _sum(xp, _ratio(xp, cut, smaller), graph) / (sums.size > 0).sum(axis=1)


def _normalized_cut(sums: CommunitySums, graph: Graph, xp: Any) -> Array:
    return _sum(xp, _ratio(xp, sums.volume - sums.internal_weight, sums.volume), graph)


def _surprise(sums: CommunitySums, graph: Graph, xp: Any) -> Array:
    n, two_m, has_edges = fixed_point(graph).constants
    pairs, all_pairs = (sums.size * (sums.size - 1)).sum(axis=1), n * (n - 1)
    inside, between = (
        _sum(xp, one / two_m, graph) for one in (sums.internal_weight, sums.volume - sums.internal_weight)
    )
    chance_inside, chance_between = pairs / max(1, all_pairs), (all_pairs - pairs) / max(1, all_pairs)
    ratios = _ratio(xp, inside, chance_inside), _ratio(xp, between, chance_between)
    logs = [xp.where(ratio > 0, _log(xp, ratio), 0.0) for ratio in ratios]
    divergence = xp.where(between > 0, inside * logs[0] + between * logs[1], xp.where(pairs < all_pairs, logs[0], 0.0))
    return (two_m / 2 if has_edges else 0.0) * xp.where(inside < chance_inside, -divergence, divergence)


def _flows(graph: Graph) -> tuple[float, float]:
    """The total, and the entropy of the nodes' shares in it. As in Infomap, a self-loop counts once."""
    flows = graph.adjacency.strength - graph.adjacency.loops
    total = math.fsum(flows) or 1.0
    return total, -math.fsum(_p_log_p(np, flows / total))


def _map_equation(sums: CommunitySums, graph: Graph, xp: Any) -> Array:
    total, entropy = graph.derived(_flows)
    flows = sums.volume - sums.total(graph.adjacency.loops) if graph.n_self_loops else sums.volume
    exits = (sums.volume - sums.internal_weight) / total
    modules = _sum(xp, _p_log_p(xp, exits + flows / total), graph) - 2 * _sum(xp, _p_log_p(xp, exits), graph)
    return xp.maximum((_p_log_p(xp, _sum(xp, exits, graph)) + modules + entropy) / LN_2, 0.0)


OF_SUMS = {
    objective.name: objective
    for objective in (
        OfSums("conductance", False, _conductance),
        OfSums("normalized_cut", False, _normalized_cut),
        OfSums("surprise", True, _surprise, takes_sides_and_layers=False),
        OfSums("map_equation", False, _map_equation),
    )
}
