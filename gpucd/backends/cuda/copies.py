"""Copying rows and cells of matrices, with one launch."""

import math
from collections.abc import Sequence

import numpy as np

from gpucd.backends.cuda.gpu import BLOCK, Gpu
from gpucd.runtime.arrays import Array

_PIECE = 8 * BLOCK  # words, as in the kernel


def take(gpu: Gpu, rows: np.ndarray, populations: Sequence[Array], out: Array) -> None:
    """See `Backend.take`. The kernel gets each row's address, so the populations need not be joined."""
    populations = [one.astype(out.dtype, order="C", copy=False) for one in populations]
    step, word_bytes = math.prod(out.shape[1:]) * out.dtype.itemsize, min(8, out.dtype.itemsize)
    length = step // word_bytes
    addresses = np.concatenate([one.data.ptr + step * np.arange(len(one), dtype=np.uint64) for one in populations])
    sizes = {"rows": len(out), "length": length, "word_bytes": word_bytes}
    threads = len(out) * -(-length // _PIECE) * BLOCK
    gpu.launch("take_rows", threads, sources=gpu.upload(addresses[rows]), **sizes, out=out)


def gather(gpu: Gpu, values: Array, columns: Array, out: Array) -> None:
    """See `Backend.gather`."""
    gpu.launch(
        "gather",
        out.size,
        values=values.astype(out.dtype, order="C", copy=False),
        word_bytes=out.dtype.itemsize,
        columns=columns.astype(np.int32, order="C", copy=False),
        rows=len(out),
        width=values.shape[1],
        count=out.shape[1],
        out=out,
    )
