"""Relabelling and decoding a chunk of rows."""

from typing import Any

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.runtime.arrays import Array

BYTES_PER_LABEL = 32
_STEPS_PER_LOOK = 4


def as_words(labels: Array) -> dict[str, Any]:
    """Whole numbers of any type, as the arguments of a kernel that takes them for unsigned words.

    A short negative label must not pass for a small positive one, so it is widened.
    """
    dtype = next((one for one in (np.uint8, np.uint16, np.int32) if np.can_cast(labels.dtype, one)), np.int64)
    return {"labels": labels.astype(dtype, order="C", copy=False), "label_bytes": np.dtype(dtype).itemsize}


def relabel(gpu: Gpu, labels: Array, out: Array) -> None:
    """Number each row's communities by first appearance."""
    rows, n = labels.shape
    table = as_words(gpu.upload(labels) if isinstance(labels, np.ndarray) else labels)
    table |= {"rows": rows, "n": n, "capacity": 2 * n}
    table["slots"] = gpu.xp.full((rows, 2 * n), -1, np.int32)
    gpu.launch("claim_labels", out.size, **table)
    _number(gpu, "first_by_label", table, out)


def decode(gpu: Gpu, genes: Array, out: Array) -> None:
    """The connected components of each row's links."""
    rows, n = genes.shape
    forest = {"ups": gpu.xp.zeros((rows, n), np.int32), "rows": rows, "n": n}
    gpu.launch("join_links", out.size, genes=genes.astype(np.int32, order="C", copy=False), **forest)
    _number(gpu, "first_by_link", forest, out)


def _number(gpu: Gpu, finder: str, arguments: dict[str, Array], out: Array) -> None:
    first, is_first = gpu.xp.empty(out.size, np.int32), gpu.xp.empty(out.size, np.int32)
    gpu.launch(finder, out.size, **arguments, first=first, is_first=is_first)
    counts = gpu.xp.cumsum(is_first, dtype=np.int32)  # a chunk of several rows has far fewer than 2³¹ labels
    gpu.launch("number_communities", out.size, first=first, counts=counts, rows=len(out), n=out.shape[1], out=out)


def encode(gpu: Gpu, indptr: Array, indices: Array, labels: Array, out: Array) -> None:
    """See `Backend.encode`. It takes a launch for each step of the longest path from a root."""
    places, has_changed = gpu.xp.empty(out.shape, np.uint64), gpu.xp.empty(1, np.int32)
    shape = {"rows": len(out), "n": out.shape[1], "places": places}
    given = shape | {"labels": labels.astype(np.int32, order="C", copy=False), "indptr": indptr, "indices": indices}
    gpu.launch("start_places", out.size, **shape)
    relax = gpu.plan("relax_places", out.size, **given, has_changed=has_changed)
    while True:
        for _ in range(_STEPS_PER_LOOK):
            has_changed.fill(0)
            relax()
        if not has_changed.get()[0]:
            break
    gpu.launch("genes_of_places", out.size, **given, genes=out)
