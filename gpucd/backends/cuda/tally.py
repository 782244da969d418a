"""The pass over the edges, for a chunk of rows. ``kernels/tally.cuh`` explains the layout. Nothing here waits."""

from typing import Any

import numpy as np

from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.backends.cuda.labels import as_words
from gpucd.backends.cuda.resident import segments
from gpucd.backends.fixed_point import fixed_point
from gpucd.graph import Graph
from gpucd.objectives import CommunitySums
from gpucd.runtime.arrays import Array

# As in the kernels.
_GROUP, _MOST_TILE = 8, 64
_NARROW_LABELS = 2**16
_FIRST_LABELS = 64

LEAST_TILE = 16  # rows, whose labels at one node fill a sector of the cache

_MOST_COPIES, _NODES_PER_COPY = 32, 2048
_NODES_PER_THREAD = 4  # in packing


def row_bytes(graph: Graph) -> int:
    """The scratch memory of one row: the labels as given and packed, the table, and what node objectives keep."""
    return graph.n_nodes * (8 + 4 + 8 * graph.derived(_cell)["words"] + 24)


def tile_rows(n_nodes: int, rows: int, cache_bytes: int) -> int:
    """As many as keep their labels in half of the L2 cache, and leave little of the last tile empty."""
    tile = min(_MOST_TILE, 1 << (rows - 1).bit_length())
    while tile > LEAST_TILE and (2 * n_nodes * tile > cache_bytes // 2 or -rows % tile > rows // 4):
        tile //= 2
    return tile


def _cell(graph: Graph) -> dict[str, int]:
    """How the table holds a community's size, internal weight and volume. In one word they take one atomic."""
    fixed = fixed_point(graph)
    size_bits, weight_bits = graph.n_nodes.bit_length(), int(fixed.strength.sum()).bit_length()
    if fixed.shift is None and size_bits + 2 * weight_bits <= 64:
        return {"words": 1, "internal_bit": size_bits, "volume_bit": size_bits + weight_bits}
    return {"words": 3 if fixed.shift is None else 4, "internal_bit": 0, "volume_bit": 0}


class Tally:
    """The sums over each community of some rows, in a table on the device.

    With `keeps_inside`, each node's weight inside its community is kept too, so every edge is visited from both ends.
    """

    def __init__(self, gpu: Gpu, graph: Graph, labels: Array, keeps_inside: bool = False) -> None:
        self._gpu, self._graph, self.rows = gpu, graph, len(labels)
        self.tile_rows = tile_rows(graph.n_nodes, self.rows, gpu.cache_bytes)
        self.tiles = -(-self.rows // self.tile_rows)
        self._groups = -(-self.tile_rows // _GROUP)
        self._struct = self._allocate()
        self._pack(labels)
        self._add_up(keeps_inside or fixed_point(graph).shift is not None)

    def launch(self, name: str, threads: int, /, **arguments: Any) -> None:
        """Run a kernel with so many threads for each tile."""
        self._gpu.launch(name, threads, self.tiles, tally=self._struct, **arguments)

    def launch_in_turn(self, name: str, threads: int, /, **arguments: Any) -> None:
        """Likewise, for one that jumps about in a tile, which should then stay in the cache."""
        self._gpu.launch_in_turn(name, threads, self.tiles, tally=self._struct, **arguments)

    def _by_group(self, dtype: Any) -> Array:
        """Room for a value at each node of each row, laid out as the labels are."""
        return self._gpu.xp.empty((self.tiles, self._graph.n_nodes, self._groups, _GROUP), dtype)

    def _allocate(self) -> Any:
        xp, n, fixed = self._gpu.xp, self._graph.n_nodes, fixed_point(self._graph)
        cell = self._graph.derived(_cell)
        copies = min(_MOST_COPIES, 1 << (n // _NODES_PER_COPY).bit_length())
        columns = n + (copies - 1) * _FIRST_LABELS
        maxima = xp.zeros(self.rows + self.tiles, np.uint32)
        return self._gpu.struct(
            "Tally",
            low=self._by_group(np.uint16),
            high=self._by_group(np.uint16) if n > _NARROW_LABELS else None,
            highest=maxima[: self.rows],
            widths=maxima[self.rows :],
            table=xp.empty((self.tiles, columns, cell["words"], self.tile_rows), np.uint64),
            unit=fixed.unit,
            two_m=fixed.constants.two_m,
            n=n,
            rows=self.rows,
            tile_rows=self.tile_rows,
            group_bits=self._groups.bit_length() - 1,
            copies=copies,
            **cell,
        )

    def _pack(self, labels: Array) -> None:
        given = as_words(labels)
        self.launch("pack", -(-self._graph.n_nodes // _NODES_PER_THREAD) * self._groups, **given)
        self.launch("renumber", self.tile_rows * BLOCK, **given)

    def _add_up(self, keeps_inside: bool) -> None:
        fixed, cells = fixed_point(self._graph), self._graph.n_nodes * self.tile_rows
        is_weighted = fixed.weights is not None
        self.inside = self._gpu.struct(
            "Inside",
            counts=self._by_group(np.uint32) if keeps_inside and not is_weighted else None,
            weights=self._by_group(np.uint64) if keeps_inside and is_weighted else None,
        )
        edges = self._graph.derived(segments, self._gpu, not keeps_inside)
        both = {"graph": edges, "inside": self.inside}
        self.launch("clear", -(-cells // _GROUP), **both)
        self.launch_in_turn("weigh_edges" if is_weighted else "count_edges", edges["count"] * self._groups, **both)
        if fixed.shift is not None:
            self.launch("add_in_units", cells, **both, has_units=False)
            self.launch("add_in_units", cells, **both, has_units=True)

    def width(self) -> int:
        """One more than the highest label. This alone waits for the device."""
        return int(self._struct["widths"].get().max())

    def sums(self, columns: int) -> CommunitySums:
        """With so many columns, which must be at least the width."""
        sums = CommunitySums(*(self._gpu.xp.empty((self.rows, columns), kind) for kind in (np.int64, float, float)))
        matrices = {"size": sums.size, "internal": sums.internal_weight, "volume": sums.volume}
        self.launch("write_sums", self.tile_rows * columns, columns=columns, **matrices)
        return sums
