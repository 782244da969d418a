"""Affinity propagation (Frey and Dueck, 2007) for one preference."""

import numpy as np

from gpucd.backends.protocol import EVIDENCE_GRID, MAX_AVAILABILITY, Schedule, Similarity


def exemplars(similarity: Similarity, preference: np.float32, schedule: Schedule) -> np.ndarray:
    """Pass messages until the exemplars settle, and return their mask."""
    columns = similarity.columns
    n = len(columns)
    nodes = np.arange(n)
    own = columns == nodes[:, None]
    s = similarity.values + own * preference
    keep, take = np.float32(schedule.damping), np.float32(1 - schedule.damping)
    responsibility, availability = np.zeros_like(s), np.zeros_like(s)
    is_exemplar, unchanged = np.zeros(n, bool), 0
    for _ in range(schedule.max_iterations):
        offers = availability + s
        first = offers.max(axis=1, keepdims=True)
        second = np.partition(offers, -2, axis=1)[:, -2:-1]
        responsibility = keep * responsibility + take * (s - np.where(offers == first, second, first))

        evidence = np.where(own, responsibility, np.maximum(responsibility, 0))
        total = np.bincount(columns.ravel(), np.rint(evidence * EVIDENCE_GRID).ravel(), n)
        others = (total.astype(np.float32) / EVIDENCE_GRID)[columns] - evidence
        availability = keep * availability + take * np.where(own, others, np.minimum(others, MAX_AVAILABILITY))

        previous, is_exemplar = is_exemplar, availability[own] + responsibility[own] > 0
        unchanged = unchanged + 1 if (previous == is_exemplar).all() else 1
        if unchanged >= schedule.patience and is_exemplar.any():
            break
    return is_exemplar
