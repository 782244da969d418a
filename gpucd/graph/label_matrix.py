"""Checking and numbering the label matrices that users pass in."""

from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.runtime.arrays import Array

_CHECK_CELLS = 2**20


def relabel(labels: np.ndarray) -> np.ndarray:
    """Number each row's communities 0..k-1 by first appearance."""
    result = np.empty(labels.shape, np.int32)
    for row, out in zip(labels, result, strict=True):
        _, first, inverse = np.unique(row, return_index=True, return_inverse=True)
        out[:] = first.argsort().argsort()[inverse]
    return result


def host_matrix(labels: np.ndarray, n_nodes: int) -> np.ndarray:
    """A checked (rows, n_nodes) array, with no copy."""
    return checked_matrix(np, labels, n_nodes)


def is_one_partition(given: Any, rows: int) -> bool:
    """Whether what has made so many rows is a partition, and not a population that happens to have only one."""
    if isinstance(given, list | tuple) and len(given) == 1 and not np.isscalar(given[0]):
        return isinstance(given[0], set | frozenset)
    is_matrix = getattr(given, "ndim", 1) > 1 and len(given) == 1
    return rows == 1 and not (is_matrix or (hasattr(given, "objectives") and hasattr(given, "labels")))


def with_shape(labels: Array, n_nodes: int) -> Array:
    """A row or matrix of numbers as a (rows, n_nodes) matrix."""
    if labels.ndim not in (1, 2) or labels.shape[-1] != n_nodes:
        raise InputError(f"labels must have shape ({n_nodes},) or (population, {n_nodes}), not {labels.shape}")
    if labels.dtype.kind not in "biuf":
        raise InputError(f"labels must be integers, not {labels.dtype}")
    return labels[None] if labels.ndim == 1 else labels


def checked_matrix(xp: Any, labels: Array, n_nodes: int) -> Array:
    """As `with_shape`, and floats must be whole numbers."""
    labels = with_shape(labels, n_nodes)
    step = max(1, _CHECK_CELLS // n_nodes)
    for start in range(0, len(labels) if labels.dtype.kind == "f" else 0, step):
        rows = labels[start : start + step].astype(xp.float64)
        bad = ~((rows == xp.floor(rows)) & (xp.abs(rows) < 2.0**63))
        if bad.any():
            row, node = divmod(int(bad.argmax()), n_nodes)
            value = float(rows[row, node])
            raise InputError(f"labels must be integers, but row {start + row} has {value} in column {node}")
    return labels
