"""Kernels that work along rows: numbering communities, and the locus encoding."""

import numpy as np

from gpucd.backends.cpu.intrinsics import LANES, cast, lane_bits, load, store, store_set_bits, where
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, helper, kernel, random_bits, wide_kernel

_LANE_NUMBERS = np.arange(LANES, dtype=np.int64)
_UNSEEN, _ON_PATH = -1, -2


def as_integers(labels: np.ndarray) -> np.ndarray:
    """Whole numbers of any type as one of the two types that the kernels are compiled for."""
    narrow = np.can_cast(labels.dtype, np.int32)
    return contiguous(labels.astype(np.int32 if narrow else np.int64, copy=False))


def as_columns(labels: np.ndarray) -> np.ndarray:
    """Labels that can index a table of n columns: rows that cannot are relabelled."""
    columns = np.empty(labels.shape, np.int32)
    relabel(labels, True, columns)
    return columns


def relabel(labels: Array, only_outside: bool, out: Array) -> None:
    """Number each row by first appearance. With `only_outside`, a row within 0..n-1 is copied."""
    bits = (2 * labels.shape[1] - 1).bit_length()
    _relabel(labels, only_outside, bits, np.empty(1 << bits, np.int32), out)


@kernel
def _relabel(labels: Array, only_outside: bool, bits: int, first: Array, out: Array) -> None:
    """`first` is a hash table of each community's first member."""
    n = labels.shape[1]
    for row in range(len(labels)):
        low = high = labels[row, 0]
        for node in range(n):
            low, high = min(low, labels[row, node]), max(high, labels[row, node])
        if only_outside and low >= 0 and high < n:
            for node in range(n):
                out[row, node] = labels[row, node]
            continue
        span = np.uint64(high) - np.uint64(low)
        direct = span < np.uint64(len(first))
        for used in range(np.int64(span) + 1 if direct else len(first)):
            first[used] = -1
        count = 0
        for node in range(n):
            label = labels[row, node]
            offset = np.uint64(label) - np.uint64(low)
            slot = np.int64(offset if direct else (offset * randomness.GOLDEN) >> np.uint64(64 - bits))
            while first[slot] >= 0 and labels[row, first[slot]] != label:
                slot = (slot + 1) & (len(first) - 1)
            if first[slot] < 0:
                first[slot] = node
                out[row, node] = count
                count += 1
            else:
                out[row, node] = out[row, first[slot]]


@kernel
def copy_rows(source: Array, rows: Array, out: Array) -> None:
    """``out[i] = source[rows[i]]``, where the source has such a row."""
    for place, row in enumerate(rows):
        if 0 <= row < len(source):
            for node in range(out.shape[1]):
                out[place, node] = source[row, node]


def decode(genes: Array, out: Array) -> None:
    """Number the connected parts of each row by first appearance."""
    n = genes.shape[1]
    _decode(genes, np.empty((2, n), np.uint16 if n <= 2**16 else np.uint32), np.empty(n, np.int32), out)


@kernel
def _decode(genes: Array, hops: Array, known: Array, out: Array) -> None:
    """Each component is a cycle with trees on it. `hops` is (2, n) scratch of an unsigned type that holds a node.

    Following links until a known node would mispredict a branch at nearly every node. So each first jumps
    sixteen links ahead, without a branch. Few nodes lie there, and only those are followed further.
    """
    n = genes.shape[1]
    one, four = hops[0], hops[1]
    for row in range(len(genes)):
        labels, count = out[row], 0
        for node in range(n):
            one[node], known[node] = genes[row, node], _UNSEEN
        for node in range(n):
            four[node] = one[one[one[one[node]]]]
        for node in range(n):
            labels[node] = four[four[four[four[node]]]]
        for node in range(n):
            ahead = np.uint32(labels[node])
            if known[ahead] < 0:
                end = ahead
                while known[end] == _UNSEEN:
                    known[end], end = _ON_PATH, np.uint32(one[end])
                label = known[end] if known[end] >= 0 else count
                count += label == count
                end = ahead
                while known[end] == _ON_PATH:
                    known[end], end = label, np.uint32(one[end])
            labels[node] = known[ahead]


@kernel
def encode(indptr: Array, indices: Array, labels: Array, depths: Array, queue: Array, out: Array) -> None:
    """A breadth-first search from each root. `depths` and `queue` are int32 scratch for each node."""
    n = labels.shape[1]
    for row in range(len(labels)):
        for node in range(n):
            depths[node] = _UNSEEN
        for root in range(n):
            if depths[root] != _UNSEEN:
                continue
            depths[root], queue[0], head, tail = 0, root, 0, 1
            while head < tail:
                node, gene = queue[head], _UNSEEN
                head += 1
                for edge in range(indptr[node], indptr[node + 1]):
                    other = indices[edge]
                    if labels[row, other] != labels[row, node]:
                        continue
                    if depths[other] == _UNSEEN:
                        depths[other], queue[tail] = depths[node] + 1, other
                        tail += 1
                    if gene == _UNSEEN and (node == root or depths[other] < depths[node]):
                        gene = other
                out[row, node] = node if gene == _UNSEEN else gene


@kernel
def label_sums(labels: Array, values: Array, sums: Array) -> None:
    """Add each node's values to its label's sums, in each row."""
    for row in range(len(labels)):
        for node in range(labels.shape[1]):
            label = np.uint32(labels[row, node])
            for column in range(values.shape[1]):
                sums[row, label, column] += values[node, column]


@helper
def _random_lanes(key: np.uint64, row: int, first_column: int) -> Array:
    return random_bits(key, np.uint64(row), cast(load(_LANE_NUMBERS, 0) + first_column, np.uint64))


@wide_kernel
def uniform(key: np.uint64, first_row: int, out: Array) -> None:
    """Fill rows with numbers in [0, 1)."""
    n = out.shape[1]
    for row in range(len(out)):
        for start in range(0, n - LANES + 1, LANES):
            bits = _random_lanes(key, first_row + row, start)
            store(out, row * n + start, cast(bits >> 11, np.float64) * 2.0**-53)
        for node in range(n - n % LANES, n):
            word = random_bits(key, np.uint64(first_row + row), np.uint64(node))
            out[row, node] = np.int64(word >> np.uint64(11)) * 2.0**-53


@wide_kernel
def breed(
    indptr: Array,
    indices: Array,
    genes: Array,
    parents: Array,
    thresholds: Array,
    key: np.uint64,
    first_row: int,
    scratch: Array,
    out: Array,
) -> None:
    """Uniform crossover on the vector lanes, and then neighbour mutation of the genes that were marked."""
    n = genes.shape[1]
    picks, mutants = scratch[0], scratch[1]
    for row in range(len(out)):
        mother, father, count = parents[row, 0], parents[row, 1], 0
        for start in range(0, n, LANES):
            bits = _random_lanes(key, first_row + row, start)
            low = cast(bits, np.uint32)
            store(picks, start, bits >> 32)
            marked = lane_bits(thresholds[row] > low >> 1)
            if start + LANES <= n:
                inherited = where(low & 1 == 1, load(genes, father * n + start), load(genes, mother * n + start))
                store(out, row * n + start, inherited)
            else:
                marked &= (1 << (n - start)) - 1
                for node in range(start, n):
                    out[row, node] = genes[father if lane_bits(low & 1 == 1) >> (node - start) & 1 else mother, node]
            for lane in range(0, LANES, 8):
                count += store_set_bits(mutants, count, marked >> lane & 255, start + lane)
        for place in range(count):
            mutant = mutants[place]
            degree = indptr[mutant + 1] - indptr[mutant]
            edge = np.uint64(indptr[mutant] + (np.int64(picks[mutant]) * degree >> 32))
            out[row, mutant] = indices[edge] if degree else np.int32(mutant)
