"""Affinity propagation for a chunk of preferences."""

import numpy as np

from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.protocol import EVIDENCE_GRID, MAX_AVAILABILITY, Schedule
from gpucd.runtime.arrays import Array

_CHECK_EVERY = 8  # iterations between looks at whether all have settled, since each look waits for the device


def exemplars(gpu: Gpu, values: Array, columns: Array, preferences: np.ndarray, schedule: Schedule) -> Array:
    """The (preferences, n) mask. `values` and `columns` are a `Similarity` on the device."""
    xp, (n, width), batch = gpu.xp, values.shape, len(preferences)
    news, unchanged, settled = xp.zeros((3, batch), np.int32)
    responsibility, availability = xp.zeros((2, n, width, batch), np.float32)
    evidence, is_exemplar = xp.empty((n, batch), np.int64), xp.zeros((batch, n), bool)
    both = {"columns": columns, "responsibility": responsibility, "availability": availability}
    both |= {"evidence": evidence, "settled": settled, "n": n, "width": width, "batch": batch}
    both |= {"keep": schedule.damping, "take": 1 - schedule.damping, "grid": EVIDENCE_GRID}
    own = gpu.upload(preferences.astype(np.float32))
    progress = {"news": news, "unchanged": unchanged, "settled": settled}
    for iteration in range(1, schedule.max_iterations + 1):
        evidence.fill(0)
        gpu.launch("send_responsibilities", n * batch, **both, values=values, preferences=own)
        gpu.launch(
            "send_availabilities",
            n * width * batch,
            **both,
            ceiling=MAX_AVAILABILITY,
            is_exemplar=is_exemplar,
            news=news,
        )
        gpu.launch("note_settled", batch, batch=batch, patience=schedule.patience, **progress)
        if iteration % _CHECK_EVERY == 0 and (settled.get().all() or schedule.stopping()):
            break
    return is_exemplar
