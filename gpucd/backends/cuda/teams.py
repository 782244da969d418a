"""How the kernels deal nodes by degree. These are the constants of ``kernels/tables.cuh``."""

import numpy as np

from gpucd.backends.cuda.gpu import BLOCK, WARP

_LOAD = 6
PIECE, PIECE_SLOTS = _LOAD * BLOCK, 8 * BLOCK
TEAM_SIZES = 1, WARP, BLOCK, BLOCK
MOST_DEGREES = _LOAD, _LOAD * WARP, PIECE  # for a thread, a warp and a block; a hub has more


def hub_pieces(degree: np.ndarray) -> int:
    """How many pieces the hubs are cut into."""
    return int((-(-degree[degree > PIECE] // PIECE)).sum())


def items_by_class(indptr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every node or piece of a hub as the kernels list them, and where each class starts."""
    degree = np.diff(indptr)
    kind = np.searchsorted(MOST_DEGREES, degree)
    order = np.argsort(kind, kind="stable")
    pieces = np.maximum(1, -(-degree[order] // PIECE))
    nodes = np.repeat(order, pieces)
    piece = np.arange(len(nodes)) - np.repeat(pieces.cumsum() - pieces, pieces)
    return nodes | piece << 32, np.searchsorted(kind[nodes], np.arange(len(MOST_DEGREES) + 2))
