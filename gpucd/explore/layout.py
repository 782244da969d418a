"""Where to draw the nodes. One layout serves every scale, since finer communities lie within coarser ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from gpucd.explore.packing import MOST_FITTED, Links, packed
from gpucd.results.choice import Choice
from gpucd.results.profile import attraction

_NATURAL_NODES = 150  # up to here the whole graph is laid out by springs
_CROWD = 100  # a group of more nodes is divided further
_FINER = 5  # a level has at least so many times the communities of the one above
_HUB = 5  # times the radius of a node without edges, at most
_NODE_ROOM = 1.35  # times its radius
_MARGIN = 1.07  # around a community's disc


class Layout(NamedTuple):
    """Circles that do not overlap, within about 1 of the origin."""

    points: np.ndarray  # (n_nodes, 2)
    radii: np.ndarray  # which grow with the degree
    discs: np.ndarray  # (communities, 3): the centre and the radius of each, by label. Springs give none
    order: np.ndarray  # of the nodes, in which those of a community, and of each of its parts, follow each other


def layout(result: Choice, labels: np.ndarray | None = None, levels: Sequence[np.ndarray] | None = None) -> Layout:
    """Around the result's own partition or other labels. The `levels` are by default the members of its front."""
    labels = result.labels if labels is None else labels
    matrix, degree = _edges(result)
    usual = np.median(degree[degree > 0]) if degree.any() else 1
    radii = np.minimum((1 + degree / usual) ** 0.45, _HUB)
    if len(labels) <= _NATURAL_NODES and matrix.nnz:
        radii *= 0.17 / np.sqrt(max(20, len(labels)))
        points = _by_springs(matrix, labels, radii)
        return Layout(points, radii, np.zeros((0, 3)), np.argsort(labels, kind="stable"))
    rows = list(result.front.labels if levels is None else levels)
    tree = [*_coarser(labels, rows, levels is not None), labels]
    anchor = len(tree) - 1
    tree += _finer(labels, rows, levels is not None)
    if np.bincount(tree[-1]).max() > _CROWD and matrix.nnz:
        tree.append(_around_hubs(matrix, tree[-1], degree))
    return _nested(matrix, radii, tree, anchor, _between(result) if result.graph is None else None)


def _edges(result: Choice) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    """And the degrees, which a result may have without the edges."""
    n = len(result.nodes)
    if result.graph is None:
        profile = result.profile
        return scipy.sparse.csr_array((n, n)), np.zeros(n) if profile is None else profile.inside + profile.outside
    indptr, indices, weights, _ = adjacency = attraction(result.graph)
    values = np.ones(len(indices)) if weights is None else weights / weights.max(initial=1e-300)
    offsets = indptr.astype(np.int32) if len(indices) < 2**31 else indptr
    return scipy.sparse.csr_array((values, indices, offsets), (n, n)), adjacency.strength - 2 * adjacency.loops


def _between(result: Choice) -> scipy.sparse.csr_array | None:
    if (profile := result.profile) is None:
        return None
    one_way = scipy.sparse.csr_array((profile.weights, profile.pairs.T), (result.n_communities,) * 2)
    return one_way + one_way.T


def _numbered(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The pairs of two labels."""
    return np.unique(first.astype(np.int64) * (int(second.max()) + 1) + second, return_inverse=True)[1]


def _coarser(labels: np.ndarray, rows: list[np.ndarray], are_nested: bool) -> list[np.ndarray]:
    """Levels above the communities, if they are nested anyway, or if there are too many to fit side by side."""
    count = int(labels.max()) + 1
    above = [row for row in rows if 0 < row.max() < count - 1]
    if are_nested:
        return above
    above = [row for row in above if _FINER * (row.max() + 1) <= count]
    if np.count_nonzero(np.bincount(labels) > 10) <= MOST_FITTED or not above:
        return []
    width = int(above[-1].max()) + 1
    cells, shared = np.unique(labels.astype(np.int64) * width + above[-1], return_counts=True)
    communities, parents = np.divmod(cells[np.argsort(-shared, kind="stable")], width)
    return [np.unique(parents[np.unique(communities, return_index=True)[1]], return_inverse=True)[1][labels]]


def _finer(labels: np.ndarray, rows: list[np.ndarray], are_nested: bool) -> list[np.ndarray]:
    """Levels within the communities, down to groups of a few nodes."""
    levels, count = [labels], int(labels.max()) + 1
    for row in rows:
        is_finer = row.max() + 1 > count if are_nested else _FINER * count <= row.max() + 1 <= len(row) / 4
        if is_finer and (are_nested or np.bincount(levels[-1]).max() > _CROWD):
            levels.append(_numbered(levels[-1], row))
            count = int(row.max()) + 1
    return levels[1:]


def _around_hubs(matrix: scipy.sparse.csr_array, labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """In a crowded group, each node follows its best connected neighbour there, for two steps."""
    order = np.argsort(degree, kind="stable")
    rank, counts = np.empty(len(order), np.int32), np.diff(matrix.indptr)
    rank[order] = np.arange(len(order))
    offers = np.where(labels.repeat(counts) == labels[matrix.indices], rank[matrix.indices], -1)
    best = rank.copy()
    best[counts > 0] = np.maximum(best[counts > 0], np.maximum.reduceat(offers, matrix.indptr[:-1][counts > 0]))
    leader = order[best]
    return _numbered(labels, np.where(np.bincount(labels)[labels] > _CROWD, leader[leader], 0))


def _nested(
    matrix: scipy.sparse.csr_array, radii: np.ndarray, tree: list[np.ndarray], anchor: int,
    anchor_links: scipy.sparse.csr_array | None,
) -> Layout:  # fmt: skip
    """Pack the nodes into their finest groups, those into theirs, and so on up. `tree[anchor]` gets the discs."""
    points, sizes = np.zeros((len(radii), 2)), _NODE_ROOM * radii
    circle_of: np.ndarray = np.arange(len(radii))
    discs, disc_of = np.zeros((0, 3)), np.zeros(0, int)
    for depth in range(len(tree) - 1, -2, -1):
        parents = np.zeros(len(sizes), np.int32)
        parents[circle_of] = tree[depth] if depth >= 0 else 0
        if depth == anchor - 1:
            discs, disc_of = np.column_stack([np.zeros((len(sizes), 2)), sizes]), np.arange(len(sizes))
            sizes = _MARGIN * sizes + 0.012 * np.sqrt((sizes**2).sum() / np.sqrt(len(sizes)))
            matrix = matrix if anchor_links is None else anchor_links
        offsets, around = _level(matrix, sizes, parents, sweeps=4 if depth < anchor else 1)
        points += offsets[circle_of]
        discs[:, :2] += offsets[disc_of]
        grouping = scipy.sparse.csr_array((np.ones(len(sizes)), parents, np.arange(len(sizes) + 1)))
        matrix = (grouping.T.tocsr() @ (matrix @ grouping)) if depth >= 0 else matrix
        circle_of, disc_of, sizes = parents[circle_of], parents[disc_of], around + 0.3
    unit = sizes[0]
    return Layout(points / unit, radii / unit, discs / unit, np.lexsort([tree[-1], tree[anchor]]))


def _level(
    matrix: scipy.sparse.csr_array, sizes: np.ndarray, parents: np.ndarray, sweeps: int
) -> tuple[np.ndarray, np.ndarray]:
    """`packed`, for circles in any order. A link counts by its density, or all would follow the largest."""
    order = np.lexsort((-sizes, parents))
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    rows = matrix[order]
    pull = rows.data / sizes[rows.indices] ** 2
    pull = (pull / pull.max(initial=1e-300)) ** 2  # so the strongest few decide
    links = Links(rows.indptr.astype(np.int64), place[rows.indices], pull)
    offsets, around = packed(sizes[order], parents[order], links, sweeps)
    return offsets[place], around


def _by_springs(matrix: scipy.sparse.csr_array, labels: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Edges within communities pull harder. Nodes are then nudged apart, so that none hides another."""
    import networkx

    pull = (matrix.toarray() > 0) * np.where(labels[:, None] == labels, 1.0, 0.3) + 0.15 / len(labels)
    positions = networkx.spring_layout(networkx.from_numpy_array(pull), iterations=300, seed=0)
    points = np.array([x + 1j * y for x, y in positions.values()])
    least = radii[:, None] + radii + 0.65 / np.sqrt(len(labels))
    for _ in range(80):
        apart = points[:, None] - points
        points += 0.3 * (apart * np.maximum(least / (np.abs(apart) + 1e-9) - 1, 0)).sum(axis=1)
    return np.column_stack([points.real, points.imag])
