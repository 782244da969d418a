"""From a chunk of rows to its totals or objectives, with no wait for the device."""

from collections.abc import Iterable

import numpy as np

from gpucd.backends.cuda import sources
from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.backends.cuda.resident import node_factors, resident
from gpucd.backends.cuda.tally import Tally
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.graph import Graph
from gpucd.objectives import Request, Settings, Totals
from gpucd.runtime.arrays import Array

TOTALS = tuple(f"total_{name}" for name in Totals._fields)

_ROWS_OF_LABELS, _ROWS_OF_NODES = 4, 16  # in which a block takes a run of them


def has_formulas(names: Iterable[str]) -> bool:
    """Whether the kernels know these objectives."""
    return all(name.upper() in sources.names("Value") for name in names)


def _codes(_: Graph, gpu: Gpu, names: tuple[str, ...]) -> Array:
    return gpu.upload(np.array([sources.names("Value").index(name.upper()) for name in names], np.int32))


class Scorer:
    """Writes some named values, which are objectives or `TOTALS`, into the rows of the matrix `out`."""

    def __init__(
        self, gpu: Gpu, graph: Graph, names: tuple[str, ...], request: Request, settings: Settings, out: Array
    ) -> None:
        self._gpu, self._graph, self._request, self._out = gpu, graph, request, out
        self._formulas = gpu.struct(
            "Formulas",
            wanted=graph.derived(_codes, gpu, names),
            resolution=settings.resolution,
            density_lambda=settings.density_lambda,
            count=len(names),
            has_edges=fixed_point(graph).constants.has_edges,
            has_node_totals=request.nodes,
        )

    def __call__(self, rows: slice, labels: Array) -> None:
        """Fill the columns of one chunk."""
        gpu, graph, request = self._gpu, self._graph, self._request
        tally = Tally(gpu, graph, labels, keeps_inside=request.nodes)
        most_runs = -(-graph.n_nodes // SUM_BLOCK)
        runs = gpu.xp.empty((len(labels), len(TOTALS), most_runs))
        ratios = gpu.xp.empty((tally.tiles, graph.n_nodes, tally.tile_rows, 2)) if request.nodes else None
        threads = most_runs * -(-tally.tile_rows // _ROWS_OF_LABELS) * BLOCK
        tally.launch("community_terms", threads, with_entropy=request.entropy, ratios=ratios, runs=runs)
        if request.nodes:
            tally.launch_in_turn(
                "node_terms",
                most_runs * -(-tally.tile_rows // _ROWS_OF_NODES) * BLOCK,
                inside=tally.inside,
                shift=graph.derived(resident, gpu).shift,
                ratios=ratios,
                factors=graph.derived(node_factors, gpu, request.alpha),
                r=request.r,
                runs=runs,
            )
        place = {"values": self._out, "first_row": rows.start, "all_rows": self._out.shape[1]}
        tally.launch("finish", tally.tile_rows * BLOCK, formulas=self._formulas, runs=runs, **place)
