"""Where to draw nodes and communities. Labels here are numbered by size."""

import networkx as nx
import numpy as np
import scipy.sparse

_NATURAL_NODES = 150  # up to here the whole graph is laid out by springs; above, community by community
_SPRING_NODES = 450  # in a larger community, nodes go on a spiral


def between(matrix: scipy.sparse.csr_array, labels: np.ndarray) -> scipy.sparse.csr_array:
    """The weight that joins each pair of different communities."""
    entries, count = matrix.tocoo(), labels.max() + 1
    a, b = labels[entries.row], labels[entries.col]
    return scipy.sparse.csr_array((entries.data[a != b], (a[a != b], b[a != b])), shape=(count, count))


def _springs(matrix: scipy.sparse.sparray, iterations: int) -> np.ndarray:
    graph = nx.from_scipy_sparse_array(matrix)
    return np.array(list(nx.spring_layout(graph, iterations=iterations, seed=0).values()))


def discs(links: scipy.sparse.csr_array, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centres and radii of discs that do not overlap, with areas as the sizes and linked ones near."""
    radii = np.sqrt(sizes / sizes.sum())
    pull = links.toarray() / np.sqrt(np.outer(sizes, sizes))
    pull /= pull.max() or 1
    centres = 2 * _springs(scipy.sparse.csr_array(pull + 0.002), 80)  # the floor holds loose parts in
    clearance = (radii[:, None] + radii) * 1.25 + 0.25 * radii.mean()
    np.fill_diagonal(clearance, 0)
    yields = sizes / (sizes[:, None] + sizes)  # the smaller of two gives way
    points = centres[:, 0] + 1j * centres[:, 1]
    for step in range(170):
        points *= 0.985 if step < 100 else 1
        apart = points[:, None] - points
        distance = np.abs(apart) + 1e-9
        points += 0.7 * (apart * (yields * np.maximum(clearance - distance, 0) / distance)).sum(axis=1)
    crowding = (radii[:, None] + radii) / (np.abs(points[:, None] - points) + np.eye(len(radii)) * 1e9 + 1e-9)
    points *= np.clip(1.03 * crowding.max(), 1, 1.5)  # what overlap is left
    return np.column_stack([points.real, points.imag]), radii


def nodes(matrix: scipy.sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """(n, 2) positions that keep each community together."""
    entries = matrix.tocoo()
    if len(labels) <= _NATURAL_NODES:
        pull = np.where(labels[entries.row] == labels[entries.col], 1.0, 0.35)
        springs = scipy.sparse.coo_array((pull, (entries.row, entries.col)), matrix.shape).toarray()
        return _spaced(_springs(scipy.sparse.csr_array(springs + 0.15 / len(labels)), 300))
    positions = np.empty((len(labels), 2))
    for label, (centre, radius) in enumerate(zip(*discs(between(matrix, labels), np.bincount(labels)), strict=True)):
        members = np.flatnonzero(labels == label)
        positions[members] = centre + radius * _in_disc(matrix[members][:, members].astype(bool))
    return positions


def _spaced(positions: np.ndarray) -> np.ndarray:
    """Nudged apart, so that no node hides another."""
    points, least = positions[:, 0] + 1j * positions[:, 1], 1.05 / np.sqrt(len(positions))
    for _ in range(50):
        apart = points[:, None] - points
        points += 0.4 * (apart * np.maximum(least / (np.abs(apart) + 1e-9) - 1, 0)).sum(axis=1)
    return np.column_stack([points.real, points.imag])


def _in_disc(matrix: scipy.sparse.csr_array) -> np.ndarray:
    """Evenly over the unit disc: the springs decide only the angle, and who is nearer the centre."""
    n = matrix.shape[0]
    if 5 < n <= _SPRING_NODES:
        x, y = _springs(matrix, 30).T
        rank, angle = np.hypot(x, y).argsort().argsort(), np.arctan2(y, x)
    else:
        rank = np.argsort(-np.diff(matrix.indptr), kind="stable").argsort()
        angle = rank * 2.39996
    return np.sqrt((rank + 0.5 * (n > 1)) / n)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
