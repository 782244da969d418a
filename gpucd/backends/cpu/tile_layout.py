"""The graph as the tile kernels read it: the nodes in a new order, and the narrowest types that hold the sums."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cpu import tile_kernels
from gpucd.backends.cpu.intrinsics import LANES
from gpucd.backends.cpu.levels import CpuLevels
from gpucd.backends.cpu.tally import LOOKAHEAD
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.levels import GainRule, Pace, integer_level
from gpucd.graph import Graph

_SORTED_NODES = 2048  # a window that stays in the cache
_GROUPED_NODES = 2**18  # a smaller tile is in the cache in any order
_GROUPED_AFTER = 1024  # rows; scoring as many takes about as long as grouping the nodes
_LEAST_SIZE_BITS = 15  # narrower fields would overflow too often
_GROUPING_CALL = 128  # a call with fewer rows never waits for it


class Edges(NamedTuple):
    """In the order of `tally`'s arguments. A node's place is its position in a tile."""

    indptr: np.ndarray
    offsets: np.ndarray  # of the neighbours' labels in a tile
    weights: np.ndarray | None
    own: np.ndarray
    strength: np.ndarray
    fields: tuple[int, int] | None
    shift: np.ndarray | None


class Layout(NamedTuple):
    """With `halved`, each edge appears once: enough for sums over communities, though not for k_i."""

    places: np.ndarray
    edges: Edges
    halved: bool
    own_bytes: np.ndarray | None  # `edges.own`, if one byte can count any node's edges
    volume: int  # the graph's
    may_overflow: bool  # whether a large community is too much for the fields


class Layouts:
    """One graph's layouts. No value depends on which is used, since the sums are exact."""

    def __init__(self, graph: Graph) -> None:
        self._rows, self._grouped = 0, False
        self._state: tuple[np.ndarray, dict[bool, Layout]] = np.arange(graph.n_nodes), {}

    def choose(self, graph: Graph, halved: bool, rows: int, threads: int) -> Layout:
        """The layout for a call. A large graph that is scored often gets its communities side by side."""
        self._rows += rows
        due = self._rows >= _GROUPED_AFTER and rows >= _GROUPING_CALL and graph.n_nodes >= _GROUPED_NODES
        if due and not self._grouped:
            self._state, self._grouped = (_by_community(graph, threads), {}), True
        nodes, made = self._state
        if halved not in made:
            made[halved] = _lay_out(graph, nodes, halved)
        return made[halved]


def _by_community(graph: Graph, threads: int) -> np.ndarray:
    search = CpuLevels(graph.derived(integer_level), threads)
    rule = GainRule(1 / max(1.0, float(search.base.masses.sum())))
    labels = search.move(search.base, rule, None, Pace(0, sweeps=4)).labels
    return np.sort(labels.astype(np.int64) << 31 | np.arange(graph.n_nodes)) % 2**31


def _lay_out(graph: Graph, nodes: np.ndarray, halved: bool) -> Layout:
    fixed, adjacency, n = fixed_point(graph), graph.adjacency, graph.n_nodes
    degree = np.diff(adjacency.indptr)
    if halved:
        tile_kernels.count_earlier(adjacency.indptr, adjacency.indices, degree)
    # Runs of nodes with as many edges make the end of each loop predictable, which halves its cost.
    order = np.sort(np.arange(n) // _SORTED_NODES << 42 | np.minimum(degree[nodes], 2**11 - 1) << 31 | nodes) % 2**31
    places = np.empty(n, np.uint32 if n * LANES < 2**32 else np.int64)
    places[order] = np.arange(n) * LANES
    indptr = np.concatenate([[0], degree[order].cumsum()])
    strongest = fixed.strength.max()
    counter = np.uint16 if strongest < 2**16 else np.uint32 if strongest < 2**32 else np.int64
    offsets = np.zeros(indptr[-1] + LOOKAHEAD, places.dtype)
    tile_kernels.arrange(adjacency.indptr[order], indptr, adjacency.indices, places, offsets)
    weights = None
    if fixed.weights is not None:
        weights = np.empty(indptr[-1], counter)
        tile_kernels.arrange(adjacency.indptr[order], indptr, fixed.weights, None, weights)
    volume = int(fixed.strength.sum())
    fields, spared = _fields(n.bit_length(), volume.bit_length(), halved)
    own = (fixed.loops[order] * (1 if halved else 2)).astype(counter)
    edges = Edges(
        *(indptr, offsets, weights, own, fixed.strength[order]),
        fields if fixed.shift is None else None,
        None if fixed.shift is None else fixed.shift[order],
    )
    own_bytes = own.astype(np.uint8) if weights is None and strongest < 2**8 else None
    return Layout(places, edges, halved, own_bytes, volume, spared > 0)


def _fields(size_bits: int, volume_bits: int, halved: bool) -> tuple[tuple[int, int] | None, int]:
    """Where a word holds internal weight and volume, and the bits by which each field is too short for the graph."""
    inside_bits = max(volume_bits - halved, 0)
    spared = max(0, -((63 - size_bits - inside_bits - volume_bits) // 3))
    if spared and size_bits - spared < _LEAST_SIZE_BITS:
        return None, 0
    return (size_bits - spared, size_bits + inside_bits - 2 * spared), spared
