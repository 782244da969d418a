"""Scratch memory for one operation at a time."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper

CHUNKS_PER_THREAD = 8


class Work(NamedTuple):
    """A chunk owns the same stretch of each list as of the nodes."""

    masses: np.ndarray  # of each community
    loads: np.ndarray  # likewise; it and `heads` and `chains` are empty without limits
    traffic: np.ndarray  # the mass that wants into or out of each community; zeros between sub-rounds
    table: np.ndarray  # uint32, one for each label
    queue: np.ndarray  # uint32: nodes, in the order of their visits
    movers: np.ndarray  # (n, 4) uint32: node, home, target, and the high half of the gain's bits
    heads: np.ndarray  # (labels, 2) uint32: 1 + the first mover into and out of each; zeros between sub-rounds
    chains: np.ndarray  # (n, 2) uint32: 1 + the next such mover
    dealt: np.ndarray  # uint8: an active node's sub-round
    woken: np.ndarray  # (threads, n) uint8: 1 + the last sub-round in which a neighbour moved
    margins: np.ndarray  # these two: see `margins.py`
    stirred: np.ndarray
    links: np.ndarray  # (threads, labels): a node's weight to each community; zeros between visits
    near: np.ndarray  # (threads, n) uint32: the communities that it has any to
    bounds: np.ndarray  # (chunks + 1,) int64
    marks: np.ndarray  # (chunks, 16) int64
    state: np.ndarray  # int64


def new_work(n: int, threads: int, link_type: Any, is_loaded: bool) -> Work:
    """For levels of up to n nodes. It is one allocation, so that NumPy asks for huge pages, which spare many misses."""
    room = -(-n // 64) * 64 + 128  # no two threads share a cache line
    chunks = threads * CHUNKS_PER_THREAD
    loaded = room if is_loaded else 0
    layout: dict[str, tuple[Any, tuple[int, ...]]] = {
        "masses": (np.int64, (2 * room,)),
        "loads": (np.int64, (2 * loaded,)),
        "traffic": (np.int64, (2 * room,)),
        "table": (np.uint32, (2 * room,)),
        "queue": (np.uint32, (room,)),
        "movers": (np.uint32, (room, 4)),
        "heads": (np.uint32, (2 * loaded, 2)),
        "chains": (np.uint32, (loaded, 2)),
        "dealt": (np.uint8, (room,)),
        "woken": (np.uint8, (threads, room)),
        "margins": (np.float64, (room,)),
        "stirred": (np.int64, (room,)),
        "links": (link_type, (threads, 2 * room)),
        "near": (np.uint32, (threads, room)),
        "bounds": (np.int64, (chunks + 8,)),
        "marks": (np.int64, (chunks, 16)),
        "state": (np.int64, (8,)),
    }
    sizes = [np.dtype(kind).itemsize * math.prod(shape) for kind, shape in layout.values()]
    whole = np.empty(sum(sizes) + 64, np.uint8)
    starts = itertools.accumulate(sizes, initial=-whole.ctypes.data % 64)
    places = zip(layout.items(), starts, strict=False)
    work = Work(**{name: np.ndarray(shape, kind, whole, start) for (name, (kind, shape)), start in places})
    for zeros in work.traffic, work.heads, work.woken, work.links:
        zeros.fill(0)
    return work


@helper
def cut(offsets: Array, count: int, step: int, bounds: Array) -> None:
    """Cut rows into so many chunks of about equal work, at multiples of `step`. A row costs 8 entries more."""
    n = len(offsets) - 1
    for chunk in range(count):
        low, high = 0, n
        while low < high:
            middle = (low + high) // 2
            if (offsets[middle] + 8 * middle) * count < (offsets[n] + 8 * n) * chunk:
                low = middle + 1
            else:
                high = middle
        bounds[chunk] = low - low % step
    bounds[count] = n
