"""Counter-based random numbers.

A number is a function of (key, individual, gene), and a key of (seed, generation, operator). So a run
depends on neither threads, chunks nor backend, and a checkpoint needs no generator state. The mixer
is SplitMix64's; ``kernels/common.cuh`` holds the same one.
"""

import hashlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)

Keys = Iterator[int]


def make_key(seed: int, generation: int, operator: str) -> int:
    """The 64-bit key of one operator in one generation."""
    digest = hashlib.blake2b(f"{seed}/{generation}/{operator}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def mix(key: Any, row: Any, column: Any) -> Any:
    """64 random bits from uint64 arguments: arrays under NumPy, scalars under Numba."""
    z = key + GOLDEN * ((row << np.uint64(32)) | column)
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


def bits(key: int, rows: int, columns: int, first_row: int = 0) -> np.ndarray:
    """A (rows, columns) matrix of random uint64."""
    row = np.arange(first_row, first_row + rows, dtype=np.uint64)[:, None]
    return mix(np.uint64(key), row, np.arange(columns, dtype=np.uint64))


def uniform(key: int, rows: int, columns: int) -> np.ndarray:
    """A (rows, columns) matrix of float64 in [0, 1)."""
    return (bits(key, rows, columns) >> np.uint64(11)) * 2.0**-53


def keys(key: int, job: int) -> Keys:
    """An endless supply of random keys for one job."""
    for block in itertools.count():
        yield from bits(key ^ block, 1, 64, job)[0].tolist()
