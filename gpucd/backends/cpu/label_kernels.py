"""Kernels that work along rows: numbering communities, and the locus encoding."""

import numpy as np

from gpucd import _random
from gpucd._jit import helper, kernel, read_only
from gpucd.objectives import Array

random_bits = helper(_random.mix)


def as_integers(labels: np.ndarray) -> np.ndarray:
    """Whole numbers of any type as one of the two types that the kernels are compiled for."""
    narrow = np.can_cast(labels.dtype, np.int32)
    return read_only(labels.astype(np.int32 if narrow else np.int64, copy=False))


def as_columns(labels: np.ndarray) -> np.ndarray:
    """Labels that can index a table of n columns: rows that cannot are relabelled."""
    columns = np.empty(labels.shape, np.int32)
    relabel(labels, True, columns)
    return columns


@kernel
def relabel(labels: Array, only_outside: bool, out: Array) -> None:
    """Number each row by first appearance. With `only_outside`, a row within 0..n-1 is copied."""
    n = labels.shape[1]
    bits = 1
    while 1 << bits < 2 * n:
        bits += 1
    first = np.empty(1 << bits, np.int32)  # a hash table of each community's first member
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
        for slot in range(np.int64(span) + 1 if direct else len(first)):
            first[slot] = -1
        count = 0
        for node in range(n):
            label = labels[row, node]
            offset = np.uint64(label) - np.uint64(low)
            slot = np.int64(offset if direct else (offset * _random._GOLDEN) >> np.uint64(64 - bits))
            while first[slot] >= 0 and labels[row, first[slot]] != label:
                slot = (slot + 1) & (len(first) - 1)
            if first[slot] < 0:
                first[slot] = node
                out[row, node] = count
                count += 1
            else:
                out[row, node] = out[row, first[slot]]


@kernel
def decode(genes: Array, out: Array) -> None:
    """Follow the links from each new node until they meet a labelled node, or themselves."""
    n = genes.shape[1]
    path = np.empty(n, np.uint32)
    for row in range(len(genes)):
        links, labels = genes[row], out[row]
        for node in range(n):
            labels[node] = -1
        count = 0
        for start in range(n):
            if labels[start] >= 0:
                continue
            node, length = np.uint32(start), 0
            while labels[node] < 0:
                labels[node] = count
                path[length] = node
                length += 1
                node = np.uint32(links[node])
            label = labels[node]
            count += label == count
            for step in range(length):
                labels[path[step]] = label


@kernel
def uniform(key: np.uint64, first_row: int, out: Array) -> None:
    """Fill rows with numbers in [0, 1)."""
    for row in range(len(out)):
        for node in range(out.shape[1]):
            bits = random_bits(key, np.uint64(first_row + row), np.uint64(node))
            out[row, node] = np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def breed(
    indptr: Array,
    indices: Array,
    genes: Array,
    parents: Array,
    thresholds: Array,
    key: np.uint64,
    first_row: int,
    out: Array,
) -> None:
    """Uniform crossover and neighbour mutation, in loops that have no branch to mispredict."""
    n = genes.shape[1]
    words = np.empty(n, np.uint64)
    mutants = np.empty(n + 1, np.uint32)
    for row in range(len(out)):
        mother, father, child = genes[parents[row, 0]], genes[parents[row, 1]], out[row]
        for node in range(n):
            words[node] = random_bits(key, np.uint64(first_row + row), np.uint64(node))
        for node in range(n):
            a, b = mother[node], father[node]
            child[node] = b if words[node] & np.uint64(1) else a
        count, threshold = np.uint64(0), np.uint64(thresholds[row])
        for node in range(n if threshold else 0):
            mutants[count] = node
            count += np.uint64((words[node] & np.uint64(2**32 - 1)) >> np.uint64(1) < threshold)
        for mutant in mutants[:count]:
            degree = indptr[mutant + 1] - indptr[mutant]
            pick = (np.int64(words[mutant] >> np.uint64(32)) * degree) >> 32
            child[mutant] = indices[indptr[mutant] + pick] if degree else np.int32(mutant)
