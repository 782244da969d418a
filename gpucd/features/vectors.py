"""A short vector for each node, and each vector's nearest others."""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from gpucd.features.given import Matrix, are_counts
from gpucd.graph.origin import Origin
from gpucd.runtime import checks

DIMENSIONS = 64

_FEW_DIMENSIONS = 8  # below which a vector's length says as much as its direction
_GRAM_COLUMNS = 500  # up to here, the principal axes come from the columns' covariance
_EXACT_NODES = 20_000
_CELL_NODES, _CELLS_SEARCHED = 128, 24  # of the approximate search
_BLOCK = 2**23  # distances at a time


def embedded(matrix: Matrix) -> np.ndarray:
    """(nodes, at most 64) centred vectors of about length 1. Counts are first weighted by TF-IDF."""
    n, width = matrix.shape
    matrix = matrix / (abs(matrix).max() or 1)
    if are_counts(matrix):
        matrix = scipy.sparse.csr_array(matrix)
        rarity = 1 + np.log((1 + n) / (1 + (matrix != 0).sum(axis=0)))
        matrix = matrix @ scipy.sparse.diags_array(rarity)
        matrix = scipy.sparse.diags_array(1 / np.maximum(np.sqrt((matrix * matrix).sum(axis=1)), 1e-150)) @ matrix
    elif isinstance(matrix, np.ndarray) or width <= _GRAM_COLUMNS:
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        matrix = matrix - matrix.mean(axis=0)
    return normalised(normalised(_reduced(matrix), centre=False))


def _reduced(matrix: Matrix) -> np.ndarray:
    """By a truncated SVD."""
    if min(matrix.shape) > _GRAM_COLUMNS and abs(matrix).max():
        left, values, _ = scipy.sparse.linalg.svds(matrix, DIMENSIONS, v0=np.cos(np.arange(min(matrix.shape))))
        return np.asarray(left * values)
    is_tall = matrix.shape[0] >= matrix.shape[1]
    gram = matrix.T @ matrix if is_tall else matrix @ matrix.T
    squares, axes = np.linalg.eigh(gram if isinstance(gram, np.ndarray) else gram.toarray())
    squares, axes = np.maximum(squares[-DIMENSIONS:], 0), axes[:, -DIMENSIONS:]
    return np.asarray(matrix @ axes if is_tall else axes * np.sqrt(squares))


def normalised(vectors: np.ndarray, centre: bool = True) -> np.ndarray:
    """Each to length 1, or in few dimensions all by one factor. Mere round-off stays 0."""
    vectors = vectors - vectors.mean(axis=0) if centre else vectors
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    lengths = lengths if vectors.shape[1] >= _FEW_DIMENSIONS else np.sqrt((lengths**2).mean())
    return np.asarray(np.where(lengths > 1e-9, vectors, 0) / np.maximum(lengths, 1e-9))


def nearest(vectors: np.ndarray, count: int, threads: int) -> scipy.sparse.csr_array:
    """An edge of weight 1 from each to its `count` nearest. A little fixed noise shares the ties out among equals."""
    noise = 0.003 * np.random.default_rng(0).standard_normal((len(vectors), 4))
    points, n = np.hstack([vectors, noise]).astype(np.float32), len(vectors)
    found = None if n <= _EXACT_NODES else _approximately(points, count + 1, threads)
    found = _exactly(points, count + 1) if found is None else found
    sources, targets = np.arange(n).repeat(count + 1), found.ravel()
    is_edge = (targets >= 0) & (targets != sources)
    arcs = scipy.sparse.csr_array((np.ones(np.count_nonzero(is_edge)), (sources[is_edge], targets[is_edge])), (n, n))
    return arcs.maximum(arcs.T)


def _exactly(points: np.ndarray, count: int) -> np.ndarray:
    halves, step = (points**2).sum(axis=1) / 2, max(1, _BLOCK // len(points))
    blocks = (halves - points[start : start + step] @ points.T for start in range(0, len(points), step))
    return np.concatenate([block.argpartition(count - 1, axis=1)[:, :count].copy() for block in blocks])


def _approximately(points: np.ndarray, count: int, threads: int) -> np.ndarray | None:
    """Among the points of the nearest cells of a k-means clustering. None without Faiss."""
    try:
        faiss = checks.optional("faiss", "features")
    except checks.MissingExtra as error:
        Origin().notice(f"comparing all pairs of nodes, which is slow for so many; to be faster, {error}")
        return None
    usual, width = faiss.omp_get_max_threads(), points.shape[1]
    faiss.omp_set_num_threads(threads)
    try:
        cells = min(len(points) // _CELL_NODES, int(4 * np.sqrt(len(points))))
        index = faiss.index_factory(width, f"IVF{cells},Flat")
        index.nprobe, index.cp.max_points_per_centroid = _CELLS_SEARCHED, 64
        index.train(points)
        index.add(points)
        return np.asarray(index.search(points, count)[1])
    finally:
        faiss.omp_set_num_threads(usual)
