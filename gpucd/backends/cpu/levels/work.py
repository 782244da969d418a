"""Scratch memory for one operation at a time."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends.cpu.levels.choice import Sums
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import helper

CHUNKS_PER_THREAD = 8


class Work(NamedTuple):
    """A chunk owns the same stretch of each list as of the nodes."""

    sums: Sums
    traffic: np.ndarray  # the mass that wants into or out of each community; zeros between sub-rounds
    table: np.ndarray  # uint32, one for each label
    queue: np.ndarray  # uint32: nodes, in the order of their visits
    movers: np.ndarray  # (n, 4) uint32: node, home, target, and the high half of the gain's bits
    heads: np.ndarray  # (labels, 2) uint32: 1 + the first mover into and out of each; zeros between sub-rounds
    chains: np.ndarray  # (n, 2) uint32: 1 + the next such mover
    dealt: np.ndarray  # uint8: an active node's sub-round
    woken: np.ndarray  # (threads, n) uint8: 1 + the last sub-round in which a neighbour moved
    links: np.ndarray  # (threads, labels): a node's weight to each community; zeros between visits
    near: np.ndarray  # (threads, n) uint32: the communities that it has any to
    bounds: np.ndarray  # (chunks + 1,) int64
    marks: np.ndarray  # (chunks, 16) int64
    state: np.ndarray  # int64


def new_work(n: int, threads: int, link_type: Any, is_loaded: bool) -> Work:
    """For levels of up to n nodes. It is one allocation, so that NumPy asks for huge pages, which spare many misses."""
    room, chunks = -(-n // 64) * 64 + 128, threads * CHUNKS_PER_THREAD  # no two threads share a cache line
    loaded = room * is_loaded
    kinds: list[tuple[Any, ...]] = [(np.int64, 2 * room), (np.int64, 2 * loaded), (np.int64, 2 * room)]
    kinds += [(np.uint32, *shape) for shape in ([2 * room], [room], (room, 4), (2 * loaded, 2), (loaded, 2))]
    kinds += [(np.uint8, room), (np.uint8, threads, room), (link_type, threads, 2 * room), (np.uint32, threads, room)]
    kinds += [(np.int64, chunks + 8), (np.int64, chunks, 16), (np.int64, 8)]
    sizes = [np.dtype(kind).itemsize * math.prod(shape) for kind, *shape in kinds]
    whole = np.empty(sum(sizes) + 64, np.uint8)
    starts = itertools.accumulate(sizes, initial=-whole.ctypes.data % 64)
    arrays = [np.ndarray(shape, kind, whole, at) for (kind, *shape), at in zip(kinds, starts, strict=False)]
    work = Work._make((Sums(*arrays[:2]), *arrays[2:]))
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
            is_early = (offsets[middle] + 8 * middle) * count < (offsets[n] + 8 * n) * chunk
            low, high = (middle + 1, high) if is_early else (low, middle)
        bounds[chunk] = low - low % step
    bounds[count] = n
