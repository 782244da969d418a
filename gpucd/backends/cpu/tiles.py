"""Scoring a population tile by tile, in scratch memory that each thread reuses."""

from typing import Any

import numpy as np

from gpucd.backends.cpu import label_kernels, tile_kernels
from gpucd.backends.cpu.tile_layout import Layout
from gpucd.backends.cpu.vectors import LANES
from gpucd.backends.fixed_point import fitness_factors, fixed_point, node_units
from gpucd.graph import Graph
from gpucd.objectives import Request
from gpucd.runtime.jit import read_only

_BYTE_CELLS = 2**21  # a smaller call does not repay compiling the kernels for one more type


def label_type(labels: np.ndarray) -> type:
    """A guess at the narrowest type for the tiles, from the first row."""
    highest = int(labels[0].max())
    if 0 <= highest < 2**8 and labels.size >= _BYTE_CELLS:
        return np.uint8
    return np.uint32 if 2**16 <= highest < labels.shape[1] else np.uint16


class TileScorer:
    """One thread's scratch memory, and the steps from LANES rows to their sums."""

    def __init__(self, graph: Graph, request: Request, layout: Layout, label_type: type) -> None:
        self._graph, self._request, self._fixed = graph, request, fixed_point(graph)
        self._layout, self._label_type = layout, label_type
        self._buffers: dict[str, np.ndarray] = {}

    def _scratch(self, name: str, vectors: int, dtype: Any) -> np.ndarray:
        """Room for so many vectors, aligned so that none straddles a cache line needlessly."""
        size = vectors * LANES * np.dtype(dtype).itemsize
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers.pop(name, None)
            raw = np.empty(size + size // 8 + 64, np.uint8)  # NumPy asks for huge pages here, though not for zeros
            if name == "table":
                raw.fill(0)
            self._buffers[name] = raw[-raw.ctypes.data % 64 :]
        return self._buffers[name][:size].view(dtype)

    def _pack(self, rows: np.ndarray) -> int:
        """Fill the tile, in a wider type if the labels need it. Returns the number of columns they need."""
        n = self._graph.n_nodes
        self._tile = self._scratch("tile", n + 1, self._label_type)
        highest = tile_kernels.pack(rows, self._layout.places, self._tile)
        if not 0 <= highest < n:
            return self._pack(read_only(label_kernels.as_columns(rows)))
        if highest >> 8 * self._tile.itemsize:
            self._label_type = np.uint16 if highest < 2**16 else np.uint32
            return self._pack(rows)
        return highest + 1

    def _tally(self, rows: np.ndarray) -> int:
        """Whoever reads the table then leaves it zeroed."""
        width, edges = self._pack(label_kernels.as_integers(rows)), self._layout.edges
        if self._label_type is np.uint8 and self._layout.own_bytes is not None:
            edges = edges._replace(own=self._layout.own_bytes)
        self._table = self._scratch("table", width * (1 if edges.fields else 3), np.int64)
        self._kept = self._scratch("kept", len(edges.own), edges.own.dtype) if self._request.nodes else None
        self._shifts = None
        if edges.shift is not None:
            self._shifts = np.full(width * LANES, edges.shift.max())
            tile_kernels.coarsest_shifts(self._tile, edges.shift, self._shifts)
        tile_kernels.tally(self._tile, *edges, self._shifts, self._kept, self._table)
        volume = self._layout.volume
        if edges.fields and volume and not tile_kernels.adds_up(self._table, edges.fields, len(edges.own), volume):
            self._table.fill(0)
            self._layout = self._layout._replace(edges=self._layout.edges._replace(fields=None))
            return self._tally(rows)
        return width

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """The (9, rows) totals of up to LANES rows."""
        width, request, fixed = self._tally(rows), self._request, self._fixed
        totals = np.zeros((9, LANES))
        ratios = self._scratch("ratios", 2 * width * request.nodes, np.float64)
        tile_kernels.community_totals(
            *(self._table, width, self._layout.edges.fields, int(self._layout.halved), fixed.unit, self._shifts),
            *(fixed.constants.two_m, request.entropy, request.nodes, ratios, totals),
        )
        if request.nodes:
            units, factors = (self._graph.derived(node_units), self._graph.derived(fitness_factors, request.alpha))
            tile_kernels.node_totals(
                self._layout.places, self._tile, self._kept, ratios, units, factors, request.r, totals
            )
        return totals[:, : len(rows)]

    def sums(self, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """Size, internal weight and volume of up to LANES rows, each (rows, columns)."""
        width, fields = self._tally(rows), self._layout.edges.fields
        planes = self._table.reshape(width, -1, LANES)[:, :, : len(rows)].transpose(1, 2, 0)
        if fields:
            word = planes[0]
            planes = np.array([word % 2 ** fields[1] >> fields[0], word >> fields[1], word % 2 ** fields[0]])
        unit: Any = self._fixed.unit
        if self._shifts is not None:
            unit = unit * 0.5 ** self._shifts.reshape(width, LANES)[:, : len(rows)].T
        sums = planes[2].copy(), (planes[0] << self._layout.halved) * unit, planes[1] * unit
        self._table.fill(0)
        return sums
