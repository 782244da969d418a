"""Weights as integers, so that sums over communities are exact in any order."""

import math
from typing import NamedTuple

import numpy as np

from gpucd.graph import Graph
from gpucd.objectives import Constants

_TOTAL_BITS = 61  # 2m stays below 2^61 units
_CACHED = 2**15  # values at a time, whose temporaries stay in the cache
_TOLERANCE = 1e-11  # the most that rounding may change a node's strength, relatively


class FixedPoint(NamedTuple):
    """A graph's weights in multiples of `unit`.

    Where the weights span too many orders of magnitude for one unit, node i counts in the finer unit
    ``unit / 2^shift[i]``, and a community in the coarsest unit among its members.
    """

    weights: np.ndarray | None  # int64 beside the CSR indices; None when all are 1
    loops: np.ndarray  # (n,) int64, w
    strength: np.ndarray  # (n,) int64, d_i
    shift: np.ndarray | None  # (n,) int64
    unit: float
    constants: Constants


def fixed_point(graph: Graph) -> FixedPoint:
    """The graph's weights in fixed point, computed once."""
    return graph.derived(_convert)


def _convert(graph: Graph) -> FixedPoint:
    adjacency = graph.adjacency
    unit, shift, weights = 1.0, None, None
    if adjacency.weights is None:
        loops = adjacency.loops.astype(np.int64)
        strength = np.diff(adjacency.indptr) + 2 * loops
    else:
        unit, shift = _choose_unit(graph, adjacency.weights)
        weights = _in_units(adjacency.weights, unit, None if shift is None else shift[adjacency.rows])
        loops = _in_units(adjacency.loops, unit, shift)
        strength = adjacency.row_sums(weights) + 2 * loops
    two_m = float(strength.sum()) * unit if shift is None else math.fsum(adjacency.strength)
    return FixedPoint(weights, loops, strength, shift, unit, Constants(graph.n_nodes, two_m or 1.0, two_m > 0))


def _in_units(values: np.ndarray, unit: float, shift: np.ndarray | None) -> np.ndarray:
    scaled = values if shift is None else np.ldexp(values, shift.astype(np.int32))
    whole = np.empty(len(values), np.int64)
    for start in range(0, len(values), _CACHED):
        whole[start : start + _CACHED] = np.rint(scaled[start : start + _CACHED] / unit)
    return whole


def _are_multiples(values: np.ndarray, unit: float) -> bool:
    runs = (values[start : start + _CACHED] for start in range(0, len(values), _CACHED))
    return all((np.abs(np.rint(run / unit) * unit - run) <= 1e-15 * run).all() for run in runs)


def _choose_unit(graph: Graph, weights: np.ndarray) -> tuple[float, np.ndarray | None]:
    adjacency = graph.adjacency
    strength = adjacency.strength
    two_m = float(strength.sum())
    parts = weights, adjacency.loops[adjacency.loops > 0]
    # Counts, scaled or not, are exact in a coarse unit, and small integers are faster to add.
    for unit in (min(float(values.min(initial=np.inf)) for values in parts), 1.0):
        if two_m < unit * 2**50 and all(_are_multiples(values, unit) for values in parts):
            return unit, None
    unit = max(math.ldexp(1, math.frexp(two_m)[1] - _TOTAL_BITS), math.ulp(0))
    terms = np.diff(adjacency.indptr) + 2 * (adjacency.loops > 0)
    if (terms * unit <= 2 * _TOLERANCE * strength).all():
        return unit, None
    # No shifted node exceeds 2^61 / n units, so no community overflows.
    headroom = math.frexp(two_m)[1] - graph.n_nodes.bit_length() - np.frexp(strength)[1]
    finest = math.frexp(unit)[1] + 1020  # keeps unit / 2^shift a normal float
    shift = np.where(strength > 0, headroom, finest)
    return unit, np.clip(shift, 0, max(0, min(finest, 1020))).astype(np.int64)


def node_units(graph: Graph) -> np.ndarray:
    """The unit in which each node counts."""
    fixed = fixed_point(graph)
    return np.full(graph.n_nodes, fixed.unit) if fixed.shift is None else fixed.unit * 0.5**fixed.shift


def fitness_factors(graph: Graph, alpha: float) -> np.ndarray:
    """1 / d_i^α, and 0 where d_i = 0."""
    strength = graph.adjacency.strength
    return np.power(strength, -alpha, out=np.zeros(len(strength)), where=strength > 0)


def symmetric_weights(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """int64 edge weights and node strengths, all in one unit."""
    fixed = fixed_point(graph)
    if fixed.weights is None:
        return np.ones(len(graph.adjacency.indices), np.int64), fixed.strength
    if fixed.shift is None:
        return fixed.weights, fixed.strength
    weights = np.maximum(_in_units(graph.adjacency.weights, fixed.unit, None), 1)  # type: ignore[arg-type]
    return weights, graph.adjacency.row_sums(weights) + 2 * (fixed.loops >> np.minimum(fixed.shift, 63))
