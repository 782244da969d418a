"""Agreement between two covers, and a cover's modularity. `gpucd.metrics` offers them."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.special import entr

from gpucd.io.covers import as_memberships, side_by_side
from gpucd.io.graphs import as_graph

_PAIRS_AT_ONCE = 2**22


def onmi(a: Any, b: Any) -> float:
    """Overlapping normalised mutual information, over the larger entropy (McDaid, Greene and Hurley, 2011).

    Parameters
    ----------
    a, b
        Covers or partitions, in any form that `Cover.from_groups` takes. The nodes are those of a side that has them
        all, such as a `Cover`, and otherwise those that either names.

    Returns
    -------
    float
        From 0 to 1, where the two are the same.

    Examples
    --------
    >>> onmi([{0, 1, 2}, {2, 3, 4}], [{2, 3, 4}, {0, 1, 2}])
    1.0
    """
    x, y = side_by_side(a, b)
    if not (x.nnz and y.nnz):
        return 0.0
    n, sizes, others = x.shape[0], x.sum(axis=0), y.sum(axis=0)
    i, j, both = _pairs_that_may_match((x.T @ y).tocsr(), sizes > n / 4, others > n / 4)
    alike = entr(both / n) + entr((n - sizes[i] - others[j] + both) / n)
    unlike = entr((sizes[i] - both) / n) + entr((others[j] - both) / n)
    own, theirs = (entr(size / n) + entr((n - size) / n) for size in (sizes, others))
    mutual = np.where(alike >= unlike, own[i] + theirs[j] - alike - unlike, 0)
    best, their_best = np.zeros(len(own)), np.zeros(len(theirs))
    np.maximum.at(best, i, mutual)
    np.maximum.at(their_best, j, mutual)
    larger = max(own.sum(), theirs.sum())
    return float(min(1.0, round((best.sum() + their_best.sum()) / (2 * larger), 14))) if larger else 1.0


def _pairs_that_may_match(
    common: scipy.sparse.csr_array, is_large: np.ndarray, is_other_large: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With their numbers of common nodes. Two groups with none can match only if they hold half of the nodes."""
    pairs = common.tocoo()
    parts = [(pairs.row, pairs.col, pairs.data)]
    for row in np.flatnonzero(is_large):
        parts.append((np.full(common.shape[1], row), np.arange(common.shape[1]), common[[row]].toarray()[0]))
    for column in np.flatnonzero(is_other_large):
        parts.append(
            (np.arange(common.shape[0]), np.full(common.shape[0], column), common[:, [column]].toarray()[:, 0])
        )
    i, j, both = map(np.concatenate, zip(*parts, strict=True))
    return i, j, both


def best_match_f1(a: Any, b: Any) -> float:
    """The F1 of each community with its best match, as the mean of the two sides' means (Yang and Leskovec, 2013).

    Parameters
    ----------
    a, b
        As for `onmi`.

    Returns
    -------
    float
        From 0 to 1, where the two are the same.

    Examples
    --------
    >>> best_match_f1([{0, 1, 2}], [{1, 2}])
    0.8
    """
    x, y = side_by_side(a, b)
    if not (x.nnz and y.nnz):
        return 0.0
    f1 = (x.T @ y).tocoo()
    f1.data *= 2 / (x.sum(axis=0)[f1.row] + y.sum(axis=0)[f1.col])
    return float((f1.max(axis=0).mean() + f1.max(axis=1).mean()) / 2)


def omega(a: Any, b: Any) -> float:
    """The share of the pairs of nodes that have as many communities in common in both, adjusted for chance.

    It is Collins and Dent's (1988), and equals `ari` for two partitions.

    Parameters
    ----------
    a, b
        As for `onmi`.

    Returns
    -------
    float
        1 where the two are the same, and about 0 by chance.

    Examples
    --------
    >>> omega([{0, 1, 2}, {2, 3}], [{0, 1}, {2, 3}])
    0.4
    """
    table = _pairs_by_common_groups(*side_by_side(a, b))
    pairs = int(table.sum())
    chance = sum(int(first) * int(second) for first, second in zip(table.sum(axis=0), table.sum(axis=1), strict=True))
    return (int(table.trace()) * pairs - chance) / (pairs**2 - chance) if chance < pairs**2 else 1.0


def _pairs_by_common_groups(x: scipy.sparse.csr_array, y: scipy.sparse.csr_array) -> np.ndarray:
    """At [i, j], the pairs of nodes that share i groups of x and j of y. Nodes in the same groups are taken as one."""
    n, both = x.shape[0], scipy.sparse.hstack([x, y], "csr")
    both.sort_indices()
    firsts: dict[bytes, int] = {}
    alike = [
        firsts.setdefault(row.tobytes(), node) for node, row in enumerate(np.split(both.indices, both.indptr[1:-1]))
    ]
    kept, counts = np.unique(alike[:n], return_counts=True)
    width = int(max(np.diff(z.indptr).max(initial=0) for z in (x, y))) + 1
    classes = both[kept.astype(int)].astype(np.int64)
    worth = scipy.sparse.diags_array(np.repeat([width, 1], [x.shape[1], y.shape[1]]), dtype=np.int64)
    coded, table = (worth @ classes.T).tocsr(), np.zeros(width**2, np.int64)
    work = (classes @ classes.sum(axis=0)).cumsum()
    starts = np.unique(np.searchsorted(work, np.arange(0, work.max(initial=0), _PAIRS_AT_ONCE))).tolist()
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        cells = (classes[start:end] @ coded).tocoo()
        rows = cells.row + start
        np.add.at(table, cells.data, counts[rows] * (counts[cells.col] - (rows == cells.col)))
    table[0] = n * (n - 1) - table.sum()
    return table.reshape(width, width) // 2


def extended_modularity(graph: Any, cover: Any, *, weight: Any = "weight") -> float:
    """Modularity in which a node counts for 1/k in each of its k communities (Shen, Cheng, Cai and Hu, 2009).

    Parameters
    ----------
    graph, weight
        As for `detect`. The graph must be undirected.
    cover
        As for `Cover.from_groups`. For a partition, this is its modularity.

    Returns
    -------
    float
        At most 1.

    Examples
    --------
    >>> round(extended_modularity([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4)], [{0, 1, 2}, {2, 3, 4}]), 4)
    0.1667
    """
    graph = as_graph(graph, weight)
    graph.kind.refuse("extended modularity")
    shares = as_memberships(cover, graph.nodes, graph.former.names)
    counts, degrees = np.diff(shares.indptr), graph.adjacency.strength
    shares.data = 1 / counts.repeat(counts)
    if not degrees.any():
        return 0.0
    linked = graph.to_scipy() + scipy.sparse.diags_array(graph.adjacency.loops)  # a self-loop counts twice
    return float((shares * (linked @ shares)).sum() / degrees.sum() - np.square(degrees @ shares / degrees.sum()).sum())


def agreement(found: scipy.sparse.csr_array, truth: scipy.sparse.csr_array) -> dict[str, float]:
    """Every measure by name, on the nodes that have a known group."""
    known = np.flatnonzero(np.diff(truth.indptr))
    scores = {measure.__name__: measure(found[known], truth[known]) for measure in (onmi, omega, best_match_f1)}
    return scores | {"n_nodes": len(known)}
