"""A level's masses for a quality that one mass for each node cannot express. See docs/local-search.md."""

from typing import Any, NamedTuple

import numpy as np

from gpucd.runtime.arrays import Array

_ALWAYS_DENSE = 2**14  # slots


class Terms(NamedTuple):
    """A sparse matrix of nodes by terms, with two masses u and v in each entry.

    A node that joins a community whose sums are U and V pays ``factor * (u * V + v * U)`` for each of its entries.
    """

    indptr: Array  # (n + 1,) int64
    owners: Array  # int32: each entry's node
    numbers: Array  # int32: each entry's term, ascending in a row
    masses: Array  # (entries, 2) int64, never both 0
    factors: Array  # (terms,) float64
    scaled: int  # so many of the factors, from the first on, are multiplied by the resolution
    is_signed: bool  # whether a factor or an edge is negative
    attracts: bool  # whether a factor is, so that nodes may gain by being together with no edge between them

    @property
    def table(self) -> tuple[int, bool]:
        """The slots for the sums of each label and term, and whether they are a hash table.

        There are up to 2n labels. A table is full enough to be built again only after every node could have moved.
        """
        pairs, entries = 2 * len(self.indptr) * len(self.factors), len(self.numbers)
        return (pairs, False) if pairs <= max(_ALWAYS_DENSE, 6 * entries) else (4 * entries + 4, True)


def contracted(xp: Any, terms: Terms, labels: Array, number: int) -> Terms:
    """With the nodes of each label joined, in NumPy or CuPy. The entries may come in any order."""
    width = len(terms.factors)
    pairs = labels.take(terms.owners).astype(np.int64) * width + terms.numbers
    if xp is np and number * width <= 2 * len(pairs):  # a table is faster, and a term's sums are exact as floats
        table = np.column_stack([np.bincount(pairs, column) for column in terms.masses.T])
        masses = table.take(pairs := np.flatnonzero(table[:, 0] + table[:, 1]), axis=0).astype(np.int64)
    else:
        pairs = pairs.take(order := xp.argsort(pairs))
        ends = xp.flatnonzero(pairs != xp.concatenate([pairs[1:], xp.full(1, -1, np.int64)])[: len(pairs)])
        masses = xp.cumsum(terms.masses.take(order, axis=0), axis=0).take(ends, axis=0)  # exact, even if it wraps
        pairs, masses[1:] = pairs.take(ends), masses[1:] - masses[:-1]
    owners, numbers = (part.astype(np.int32) for part in (pairs // width, pairs % width))
    indptr = xp.searchsorted(owners, xp.arange(number + 1, dtype=np.int32)).astype(np.int64, copy=False)
    return terms._replace(indptr=indptr, owners=owners, numbers=numbers, masses=masses)
