"""Scoring a population tile by tile, in scratch memory that each thread reuses."""

from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cpu import label_kernels, tally, tile_kernels
from gpucd.backends.cpu.intrinsics import LANES
from gpucd.backends.cpu.tile_layout import Layout
from gpucd.backends.fixed_point import fitness_factors, fixed_point, node_units
from gpucd.graph import Graph
from gpucd.objectives import Request
from gpucd.runtime.jit import contiguous

_NARROW_CELLS = 2**21  # a smaller call does not repay loading kernels for more types
_SHORT_ROWS = 128  # with fewer, such as a front's, a tile that is counted again costs more than short words save
_HEADROOM = 1.25  # for the rows whose largest community exceeds the first row's


class Guess(NamedTuple):
    """The narrowest types that suit the first row. A tile that needs more is counted again."""

    label_type: type
    short_fields: tuple[int, int] | None  # those of a 32-bit word


def guess(graph: Graph, layout: Layout, labels: np.ndarray) -> Guess:
    """From the first row."""
    row = label_kernels.as_integers(labels[0])
    highest, is_large = int(row.max()), labels.size >= _NARROW_CELLS
    label_type: type = np.uint32 if 2**16 <= highest < len(row) else np.uint16
    if not is_large or layout.edges.fields is None or highest >= len(row) or row.min() < 0:
        return Guess(label_type, None)
    label_type = np.uint8 if highest < 2**8 else label_type
    if len(labels) < _SHORT_ROWS:
        return Guess(label_type, None)
    largest = tally.largest_community(row, fixed_point(graph).strength, np.zeros((highest + 1, 2), np.int64))
    size_bits, volume_bits = (int(_HEADROOM * value + 1).bit_length() for value in largest)
    spare = 32 - size_bits - (volume_bits - layout.halved) - volume_bits
    fields = size_bits + spare - 2 * (spare // 3), 32 - volume_bits - spare // 3
    return Guess(label_type, fields if spare >= 0 and layout.volume < 2**32 else None)


class TileScorer:
    """One thread's scratch memory, and the steps from LANES rows to their sums."""

    def __init__(self, graph: Graph, request: Request, layout: Layout, guess: Guess) -> None:
        self._graph, self._request, self._fixed = graph, request, fixed_point(graph)
        self._layout, self._label_type = layout, guess.label_type
        self._fields, self._is_short = guess.short_fields or layout.edges.fields, guess.short_fields is not None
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
        stage = self._scratch("stage", tile_kernels.PITCH, self._label_type)
        highest = tile_kernels.pack(rows, self._layout.places, stage, self._tile)
        if not 0 <= highest < n:
            return self._pack(contiguous(label_kernels.as_columns(rows)))
        if highest >> 8 * self._tile.itemsize:
            self._label_type = np.uint16 if highest < 2**16 else np.uint32
            return self._pack(rows)
        return highest + 1

    def _tally(self, rows: np.ndarray) -> int:
        """Whoever reads the table then leaves it zeroed."""
        width, edges = self._pack(label_kernels.as_integers(rows)), self._layout.edges._replace(fields=self._fields)
        if self._label_type is np.uint8 and self._layout.own_bytes is not None:
            edges = edges._replace(own=self._layout.own_bytes)
        self._table = self._scratch(
            "table", width * (1 if edges.fields else 3), np.uint32 if self._is_short else np.int64
        )
        self._kept = self._scratch("kept", len(edges.own), edges.own.dtype) if self._request.nodes else None
        self._shifts = None
        if edges.shift is not None:
            self._shifts = np.full(width * LANES, edges.shift.max())
            tile_kernels.coarsest_shifts(self._tile, edges.shift, self._shifts)
        tally.tally(self._tile, *edges, self._shifts, self._kept, self._table)
        in_doubt = edges.fields and (self._is_short or self._layout.may_overflow)
        if in_doubt and not tally.adds_up(self._table, edges.fields, len(edges.own), self._layout.volume):
            self._table.fill(0)
            self._fields, self._is_short = self._layout.edges.fields if self._is_short else None, False
            return self._tally(rows)
        return width

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """The (9, rows) totals of up to LANES rows."""
        width, request, fixed = self._tally(rows), self._request, self._fixed
        totals = np.zeros((9, LANES))
        ratios = self._scratch("ratios", 2 * width * request.nodes, np.float64)
        tile_kernels.community_totals(
            *(self._table, width, self._fields, int(self._layout.halved), fixed.unit, self._shifts),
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
        width, fields = self._tally(rows), self._fields
        planes = self._table.reshape(width, -1, LANES)[:, :, : len(rows)].transpose(1, 2, 0)
        if fields:
            word = planes[0].astype(np.int64)
            planes = np.array([word % 2 ** fields[1] >> fields[0], word >> fields[1], word % 2 ** fields[0]])
        unit: Any = self._fixed.unit
        if self._shifts is not None:
            unit = unit * 0.5 ** self._shifts.reshape(width, LANES)[:, : len(rows)].T
        sums = planes[2].copy(), (planes[0] << self._layout.halved) * unit, planes[1] * unit
        self._table.fill(0)
        return sums
