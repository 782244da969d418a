"""What the pick asks of partitions. Only a few numbers for each come back to the host."""

import numpy as np

from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.backends.cuda.resident import resident, too_large
from gpucd.backends.cuda.tally import Tally
from gpucd.backends.protocol import WEDGES, FitTotals
from gpucd.graph import Graph
from gpucd.runtime.arrays import Array

_ENTRIES_PER_THREAD = 16  # in the kernels' each_entry_of


def fit_totals(gpu: Gpu, graph: Graph, labels: Array) -> np.ndarray:
    """See `Backend.fit_totals`."""
    tally, totals = Tally(gpu, graph, labels), gpu.xp.empty((len(labels), len(FitTotals._fields)))
    tally.launch("fit_totals", tally.tile_rows * BLOCK, is_weighted=graph.weighted, totals=totals)
    return totals.get()


def wedges(gpu: Gpu, graph: Graph, labels: Array) -> np.ndarray:
    """See `Backend.wedges`."""
    xp, n, arrays = gpu.xp, graph.n_nodes, graph.derived(resident, gpu)
    entries = len(arrays.indices)
    with gpu.memory.or_else(lambda: too_large("counting triangles in", graph, gpu, 9 * entries + 16 * n)):
        marks, sums, out = xp.empty(1 + entries, bool), xp.zeros((2, n), np.int64), xp.empty((2, WEDGES))
        both = {"indptr": arrays.indptr, "indices": arrays.indices, "labels": labels, "n": n, "sums": sums}
        gpu.launch("mark_fellows", entries // _ENTRIES_PER_THREAD + 1, **both, marks=marks)
        gpu.launch("sample_wedges", WEDGES, **both, before=xp.cumsum(marks, dtype=np.int64), most=WEDGES, out=out)
    return out.get()
