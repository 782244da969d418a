"""The ``numpy`` backend."""

from collections.abc import Iterator

import numpy as np

from gpucd.backends.host import HostBackend
from gpucd.backends.levels import Level
from gpucd.backends.numpy import affinity, neighbours, totals
from gpucd.backends.numpy.labels import as_columns, breed, decode, encode
from gpucd.backends.numpy.levels import NumpyLevels
from gpucd.backends.protocol import Schedule, Similarity, Votes, mutation_thresholds
from gpucd.graph.label_matrix import relabel
from gpucd.objectives import CommunitySums, Request
from gpucd.runtime import randomness

_CHUNK_CELLS = 2**21  # bounds the temporary arrays, whatever the population


class NumpyBackend(HostBackend):
    """See `Backend` for each operation."""

    name = "numpy"

    def _chunks(self, rows: int) -> Iterator[slice]:
        step = max(1, _CHUNK_CELLS // (self.graph.n_nodes + len(self.graph.adjacency.indices)))
        return (slice(start, start + step) for start in range(0, rows, step))

    def totals(self, labels: np.ndarray, request: Request) -> np.ndarray:
        chunks = (as_columns(labels[rows]) for rows in self._chunks(len(labels)))
        return np.hstack([totals.totals(self.graph, chunk, request) for chunk in chunks])

    def community_sums(self, labels: np.ndarray, trimmed: bool = True) -> CommunitySums:
        labels = as_columns(labels)
        shape = len(labels), int(labels.max()) + 1
        sums = CommunitySums(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))
        for rows in self._chunks(len(labels)):
            for whole, part in zip(sums, totals.tally(self.graph, labels[rows]), strict=False):
                whole[rows, : part.shape[1]] = part
        return sums

    def relabel(self, labels: np.ndarray) -> np.ndarray:
        return relabel(labels)

    def decode(self, genes: np.ndarray) -> np.ndarray:
        return np.concatenate([decode(genes[rows]) for rows in self._chunks(len(genes))])

    def encode(self, labels: np.ndarray) -> np.ndarray:
        return np.array([encode(self.graph.adjacency, row) for row in labels])

    def label_sums(self, labels: np.ndarray, values: np.ndarray, width: int) -> np.ndarray:
        sums = np.zeros((len(labels), width, values.shape[1]), np.int64)
        for row, out in zip(labels, sums, strict=True):
            np.add.at(out, row, values)
        return sums

    def uniform(self, key: int, rows: int) -> np.ndarray:
        return randomness.uniform(key, rows, self.graph.n_nodes)

    def breed(self, genes: np.ndarray, parents: np.ndarray, mutation: np.ndarray, key: int) -> np.ndarray:
        adjacency, thresholds = self.graph.adjacency, mutation_thresholds(mutation)
        return np.concatenate(
            [
                breed(adjacency, genes, parents[rows], thresholds[rows], key, rows.start)
                for rows in self._chunks(len(parents))
            ]
        )

    def vote(self, labels: np.ndarray, ballots: np.ndarray, key: int) -> Votes:
        rows = [neighbours.vote(self.graph, row, ballots, key, i) for i, row in enumerate(labels)]
        return Votes(*map(np.array, zip(*rows, strict=True)))

    def best_merge(self, labels: np.ndarray) -> np.ndarray:
        return np.array([neighbours.best_merge(self.graph, row) for row in labels])

    def level_search(self, level: Level) -> NumpyLevels:
        return NumpyLevels(level)

    def exemplars(self, similarity: Similarity, preferences: np.ndarray, schedule: Schedule) -> np.ndarray:
        out = np.zeros((len(preferences), self.graph.n_nodes), bool)
        for row, preference in enumerate(preferences.astype(np.float32)):
            out[row] = affinity.exemplars(similarity, preference, schedule)
            if schedule.stopping():
                break
        return out
