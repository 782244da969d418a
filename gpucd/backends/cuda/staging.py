"""Bringing labels from the host to the device in chunks, while the device works on the chunks before."""

import collections
import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.runtime.arrays import Array

CHUNK_LABELS = 2**22  # enough to hide a chunk's launches, and few enough that the first copy starts soon

_UNDER_WAY = 3  # chunks: one that the host narrows, one that is copied, and one that the device works on
_CACHED_LABELS = 2**17  # at a time, so that narrowing finds them where the look at their range has left them
_TYPES = np.uint16, np.int32, np.int64


def narrow(labels: np.ndarray, out: np.ndarray) -> bool:
    """Copy whole numbers of any type to a matrix of one of `_TYPES`. Returns False as soon as one does not fit."""
    is_safe = out.dtype == np.int64 or np.can_cast(labels.dtype, out.dtype)  # in int64, uint64 stays distinct
    limits, (rows, n) = np.iinfo(out.dtype), labels.shape
    height = max(1, _CACHED_LABELS // n)
    for row in range(0, rows, height):
        for node in range(0, n, _CACHED_LABELS):
            piece = np.s_[row : row + height, node : node + _CACHED_LABELS]
            if not (is_safe or (limits.min <= labels[piece].min().item() and labels[piece].max().item() <= limits.max)):
                return False
            np.copyto(out[piece], labels[piece], "unsafe")
    return True


class Staging:
    """Sends chunks through pinned memory, on the GPU's stream for copies."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        # A chunk's memory belongs to the stream that copied it, so it is held until the work on it has ended.
        self._held: collections.deque[tuple[Array, Any]] = collections.deque()

    @contextlib.contextmanager
    def sent(self, labels: np.ndarray) -> Iterator[Array]:
        """The labels on the device, in the narrowest type that holds them, for the work that is queued inside."""
        gpu = self._gpu
        self.release(keep=_UNDER_WAY - 1)
        for dtype in _TYPES:
            memory = gpu.xp.cuda.alloc_pinned_memory(labels.size * np.dtype(dtype).itemsize)
            pinned = np.frombuffer(memory, dtype, labels.size).reshape(labels.shape)
            if narrow(labels, pinned):
                break
        with gpu.copies:
            chunk = gpu.xp.asarray(pinned)  # CuPy keeps the pinned memory until the copy has ended
        gpu.stream.wait_event(gpu.copies.record())
        try:
            yield chunk
        finally:
            self._held.append((chunk, gpu.stream.record()))

    def release(self, keep: int = 0) -> None:
        """Wait for the work on all chunks but the last few, and let their memory go."""
        while len(self._held) > keep:
            self._held[0][1].synchronize()
            self._held.popleft()
