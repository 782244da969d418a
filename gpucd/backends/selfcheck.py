"""Checking a backend against the ``numpy`` one, on cases that between them reach every kernel."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpucd.backends.fixed_point import symmetric_weights
from gpucd.backends.numpy.backend import NumpyBackend
from gpucd.backends.protocol import Backend, Schedule, Similarity
from gpucd.graph import Graph
from gpucd.objectives import Request

_NODES, _ROWS = 150, 35  # neither is a multiple of a warp, and the nodes span two runs of sums

Operation = Callable[[Backend], Any]


def graphs() -> dict[str, Graph]:
    """A hub, self-loops and isolated end nodes, with each of the three kinds of weights."""
    random = np.random.default_rng(0)
    inner = np.arange(1, _NODES - 1)
    pairs = np.concatenate([random.choice(inner, (300, 2)), np.column_stack([inner, inner * 0 + 7])])
    pairs = np.unique(np.sort(pairs), axis=0)
    weights = {
        "unweighted": None,
        "weighted": random.uniform(0.1, 3, len(pairs)),
        "weights of every magnitude": 10.0 ** -(pairs[:, 1] // 5) * random.uniform(1, 2, len(pairs)),
    }
    return {name: Graph.from_edges(pairs, values, _NODES) for name, values in weights.items()}


def _operations(graph: Graph) -> dict[str, Operation]:
    random, n = np.random.default_rng(1), graph.n_nodes
    labels = random.integers(0, np.linspace(1, n, _ROWS).astype(int)[:, None], (_ROWS, n)).astype(np.int32)
    wild = np.where(np.arange(_ROWS)[:, None] % 2, labels, (labels.astype(np.int64) - 3) << 40)
    parents, rates = random.integers(0, _ROWS, (_ROWS, 2)), np.linspace(0, 1, _ROWS)
    points = random.random((24, 2))
    distances = ((points[:, None] - points) ** 2).sum(axis=2).astype(np.float32)
    nearest = np.sort(distances.argsort(axis=1)[:, :9], axis=1).astype(np.int32)
    similarity = Similarity(-np.take_along_axis(distances, nearest, axis=1), nearest)
    small = Graph.from_edges([(0, 1)], n_nodes=len(points))
    return {
        "totals": lambda b: b.totals(b.upload(labels), Request(True, True, 2.5, 0.7)),
        "totals of two communities": lambda b: b.totals(b.upload(labels % 2), Request()),
        "community_sums": lambda b: b.community_sums(b.upload(wild)),
        "relabel": lambda b: b.relabel(b.upload(wild)),
        "decode": lambda b: b.decode(b.upload(labels)),
        "uniform": lambda b: b.uniform(2**64 - 5, _ROWS),
        "breed": lambda b: b.breed(b.upload(labels), parents, rates, 11),
        "vote": lambda b: b.vote(b.upload(labels), b.upload(symmetric_weights(graph)[0]), 12),
        "best_merge": lambda b: b.best_merge(b.upload(labels)),
        "exemplars": lambda b: b.bound_to(small).exemplars(similarity, -rates[1::6], Schedule(0.5, 40, 5)),
    }


def _outcome(backend: Backend, operation: Operation) -> list[np.ndarray]:
    with backend.scope():
        result = operation(backend)
        return [backend.download(array) for array in (result if isinstance(result, tuple) else [result])]


def check(backend: Backend) -> Iterator[tuple[str, bool]]:
    """Each case's name, and whether the backend gave exactly what ``numpy`` gives."""
    for kind, graph in graphs().items():
        ours, reference = backend.bound_to(graph), NumpyBackend(graph)
        for name, operation in _operations(graph).items():
            pairs = zip(_outcome(ours, operation), _outcome(reference, operation), strict=True)
            yield f"{name}, {kind}", all(a.dtype == b.dtype and np.array_equal(a, b) for a, b in pairs)
