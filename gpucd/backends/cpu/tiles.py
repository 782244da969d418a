"""Scoring a population tile by tile, in scratch memory that each thread reuses."""

from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cpu import label_kernels, tile_kernels
from gpucd.backends.cpu.vectors import LANES
from gpucd.backends.fixed_point import fitness_factors, fixed_point, node_units
from gpucd.graph import Graph
from gpucd.objectives import Request
from gpucd.runtime.jit import read_only

_SORTED_NODES = 2048  # a window that stays in the cache


class _Edges(NamedTuple):
    """The graph in the narrowest types that hold its sums, in the order of `tally`'s arguments."""

    order: np.ndarray
    indptr: np.ndarray
    offsets: np.ndarray  # of the neighbours' labels in a tile
    weights: np.ndarray | None
    own: np.ndarray
    strength: np.ndarray
    fields: tuple[int, int] | None


def _edges(graph: Graph, halved: bool) -> _Edges:
    """With `halved`, each edge appears once: enough for sums over communities, though not for k_i."""
    fixed, adjacency = fixed_point(graph), graph.adjacency
    degree = np.diff(adjacency.indptr)
    if halved:
        tile_kernels.count_earlier(adjacency.indptr, adjacency.indices, degree)
    # Runs of nodes with as many edges make the end of each loop predictable, which halves its cost.
    nodes = np.arange(graph.n_nodes)
    order = np.sort(nodes // _SORTED_NODES << 42 | np.minimum(degree, 2**11 - 1) << 31 | nodes) % 2**31
    indptr = np.concatenate([[0], degree[order].cumsum()])
    strongest = fixed.strength.max()
    counter = np.uint16 if strongest < 2**16 else np.uint32 if strongest < 2**32 else np.int64
    offsets = np.zeros(indptr[-1] + tile_kernels.LOOKAHEAD, np.uint32 if len(order) * LANES < 2**32 else np.int64)
    tile_kernels.arrange(adjacency.indptr[order], indptr, adjacency.indices, LANES, offsets)
    weights = None
    if fixed.weights is not None:
        weights = np.empty(indptr[-1], counter)
        tile_kernels.arrange(adjacency.indptr[order], indptr, fixed.weights, 1, weights)
    size_bits, volume_bits = graph.n_nodes.bit_length(), int(fixed.strength.sum()).bit_length()
    fields = size_bits, size_bits + max(volume_bits - halved, 0)
    return _Edges(
        order.astype(np.uint32),
        indptr,
        offsets,
        weights,
        (fixed.loops[order] * (1 if halved else 2)).astype(counter),
        fixed.strength[order],
        fields if fields[1] + volume_bits < 64 and fixed.shift is None else None,
    )


class TileScorer:
    """One thread's scratch memory, and the steps from LANES rows to their sums."""

    def __init__(self, graph: Graph, request: Request) -> None:
        self._graph, self._request, self._fixed = graph, request, fixed_point(graph)
        self._halved = not request.nodes and self._fixed.shift is None
        self._edges = graph.derived(_edges, self._halved)
        self._buffers: dict[str, np.ndarray] = {}
        self._label_type: type = np.uint16

    def _scratch(self, name: str, vectors: int, dtype: Any) -> np.ndarray:
        """Room for so many vectors, aligned so that none straddles a cache line needlessly."""
        size = vectors * LANES * np.dtype(dtype).itemsize
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers.pop(name, None)
            raw = np.empty(size + size // 8 + 64, np.uint8)
            self._buffers[name] = raw[-raw.ctypes.data % 64 :]
        return self._buffers[name][:size].view(dtype)

    def _pack(self, rows: np.ndarray) -> int:
        """Fill the tile, in 16 bits if the labels allow. Returns the number of columns they need."""
        n = self._graph.n_nodes
        self._tile = self._scratch("tile", n + LANES, self._label_type)
        highest = tile_kernels.pack(rows, self._tile, np.empty(LANES, np.int64))
        if not 0 <= highest < n:
            return self._pack(read_only(label_kernels.as_columns(rows)))
        if highest >= 2**16 and self._label_type is np.uint16:
            self._label_type = np.uint32
            return self._pack(rows)
        return highest + 1

    def _tally(self, rows: np.ndarray) -> int:
        width = self._pack(label_kernels.as_integers(rows))
        edges, shift = self._edges, self._fixed.shift
        self._table = self._scratch("table", width * (1 if edges.fields else 3), np.int64)
        self._table.fill(0)
        self._kept = self._scratch("kept", len(edges.own), edges.own.dtype) if self._request.nodes else None
        self._shifts = None
        if shift is not None:
            self._shifts = np.full(width * LANES, shift.max())
            tile_kernels.coarsest_shifts(self._tile, shift, self._shifts)
        tile_kernels.tally(self._tile, *edges, shift, self._shifts, self._kept, self._table)
        return width

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """The (9, rows) totals of up to LANES rows."""
        width, request, fixed = self._tally(rows), self._request, self._fixed
        totals = np.zeros((9, LANES))
        ratios = self._scratch("ratios", 2 * width * request.nodes, np.float64)
        tile_kernels.community_totals(
            *(self._table, width, self._edges.fields, int(self._halved), fixed.unit, self._shifts),
            *(fixed.constants.two_m, request.entropy, request.nodes, ratios, totals),
        )
        if request.nodes:
            units, factors = (self._graph.derived(node_units), self._graph.derived(fitness_factors, request.alpha))
            tile_kernels.node_totals(self._tile, self._kept, ratios, units, factors, request.r, totals)
        return totals[:, : len(rows)]

    def sums(self, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """Size, internal weight and volume of up to LANES rows, each (rows, columns)."""
        width, fields = self._tally(rows), self._edges.fields
        planes = self._table.reshape(width, -1, LANES)[:, :, : len(rows)].transpose(1, 2, 0)
        if fields:
            word = planes[0]
            planes = np.array([word % 2 ** fields[1] >> fields[0], word >> fields[1], word % 2 ** fields[0]])
        unit: Any = self._fixed.unit
        if self._shifts is not None:
            unit = unit * 0.5 ** self._shifts.reshape(width, LANES)[:, : len(rows)].T
        return planes[2].copy(), (planes[0] << self._halved) * unit, planes[1] * unit
