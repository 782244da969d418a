"""Scoring a chunk of rows."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cuda import labels as numbering
from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.backends.cuda.resident import node_factors, resident
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.protocol import SUM_BLOCK
from gpucd.graph import Graph
from gpucd.objectives import Request
from gpucd.runtime.arrays import Array

BYTES_PER_LABEL = 88  # when every node is its own community

_MOST_COPIES = 64
_NODES_PER_COPY = 32  # for each community


class Tally(NamedTuple):
    """Arrays whose last index is the row."""

    packed: Array  # (n, rows) labels
    inside: Array  # (n, rows) k_i without self-loops, in fixed point
    sums: Array  # (4, width, rows) size, internal weight, volume and cut


def run_length(gpu: Gpu, items: int) -> int:
    """How many nodes a thread adds up in its registers: many, as long as threads remain to fill the device."""
    return min(32, max(1, items // (gpu.multiprocessors * 2048)))


def _pack(gpu: Gpu, labels: Array) -> tuple[Array, int]:
    """The labels node-major, and the number of columns that they need."""
    xp, (rows, n) = gpu.xp, labels.shape
    packed, outside, status = (xp.empty((n, rows), np.int32), xp.zeros((rows, 1), np.int32), xp.zeros(2, np.int32))
    threads = -(-rows // 32) * -(-n // 32) * BLOCK
    name = f"pack_{8 * labels.dtype.itemsize}"
    gpu.launch(name, threads, labels=labels, rows=rows, n=n, packed=packed, outside=outside, status=status)
    highest, any_outside = status.get().tolist()
    if not any_outside:
        return packed, highest + 1
    renumbered = packed.reshape(rows, n)
    numbering.relabel(gpu, labels, renumbered)
    return _pack(gpu, xp.where(outside > 0, renumbered, labels).astype(np.int32, order="C", copy=False))


def tally(gpu: Gpu, graph: Graph, labels: Array) -> Tally:
    """The pass over the edges, and the sums over communities."""
    xp, (rows, n), fixed = gpu.xp, labels.shape, fixed_point(graph)
    arrays = graph.derived(resident, gpu)
    packed, width = _pack(gpu, numbering.as_integers(gpu, labels))
    inside = xp.zeros((n, rows), np.int64)
    edges = arrays.segmented | {"weights": arrays.weights}
    gpu.launch("inside_weights", edges["segments"] * rows, packed=packed, **edges, rows=rows, inside=inside)

    nodes, shifts = {"packed": packed, "shift": arrays.shift, "n": n, "rows": rows}, None
    if fixed.shift is not None:
        shifts = xp.full((width, rows), int(fixed.shift.max()), np.int64)
        gpu.launch("coarsest_shifts", n * rows, **nodes, shifts=shifts)
    run, copies = run_length(gpu, n * rows), min(_MOST_COPIES, max(1, n // (width * _NODES_PER_COPY)))
    table = {"table": xp.zeros((3, copies, width, rows), np.int64), "copies": copies, "shifts": shifts}
    amounts = {"inside": inside, "loops": arrays.loops, "strength": arrays.strength}
    gpu.launch("tally", -(-n // run) * rows, **nodes, **amounts, **table, run=run, width=width)
    sums = xp.empty((4, width, rows))
    gpu.launch("fold", width * rows, **table, cells=width * rows, unit=fixed.unit, sums=sums)
    return Tally(packed, inside, sums)


def totals(gpu: Gpu, graph: Graph, labels: Array, request: Request) -> Array:
    """The (9, rows) totals."""
    packed, inside, sums = tally(gpu, graph, labels)
    (n, rows), width = packed.shape, sums.shape[1]
    out = gpu.xp.zeros((9, rows))

    def add_up(kernel: str, terms: int, into: Array, **arguments: Array) -> None:
        runs = -(-terms // SUM_BLOCK)
        partial = gpu.xp.empty((len(into), runs, rows))
        gpu.launch(kernel, runs * rows, sums=sums, width=width, rows=rows, run=SUM_BLOCK, partial=partial, **arguments)
        gpu.launch("sum_runs", 32 * into.size, partial=partial, count=len(into), runs=runs, rows=rows, totals=into)

    add_up("community_totals", width, out[:7], two_m=fixed_point(graph).constants.two_m, with_entropy=request.entropy)
    if request.nodes:
        factors, loops = graph.derived(node_factors, gpu, request.alpha), graph.derived(resident, gpu).loops
        add_up("node_totals", n, out[7:], packed=packed, inside=inside, loops=loops, n=n, r=request.r, **factors)
    return out
