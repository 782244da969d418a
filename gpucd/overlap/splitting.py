"""Splitting each community by that one of some partitions which explains its inner edges best."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucd.backends.judging import divergence, log
from gpucd.overlap import tuning
from gpucd.overlap.edges import Edges
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, inlined, kernel

_JOB_NODES = 2**11


class _Rule(NamedTuple):
    """When a split pays."""

    charge: float  # the share of the parts' description length
    least_modularity: float  # within the community
    most_edges: float  # that count, for each node. Edges in a dense group are no independent witnesses


class _Scratch(NamedTuple):
    """One thread's. A node's place is that among its community's members."""

    sources: Array  # by inner edge, each once: the places of its ends
    targets: Array
    weights: Array
    degree: Array  # by place, within the community
    part: Array  # by place
    volume: Array  # by a row's label; 0 between two uses
    size: Array


def split(edges: Edges, labels: np.ndarray, rows: np.ndarray, charge: float, threads: int) -> np.ndarray:
    """New labels without gaps. `rows` are the partitions on offer, and `charge` is as in `_Rule`."""
    n, sizes = len(labels), np.bincount(labels)
    members, bounds = np.argsort(labels, kind="stable"), np.append(0, sizes.cumsum())
    places = np.empty(n, np.int32)
    places[members] = np.arange(n) - bounds[labels[members]]
    starts = np.unique(np.append(np.searchsorted(bounds, np.arange(0, n, _JOB_NODES)), len(sizes)))
    most_edges = int(np.bincount(labels, np.diff(edges.indptr)).max()) // 2 + 1
    rule = _Rule(charge, tuning.LEAST_INNER_MODULARITY, tuning.MOST_EDGES_A_NODE)
    best, shared = np.full(len(sizes), -1), (edges, contiguous(labels), members, bounds, places, contiguous(rows), rule)

    def worker(jobs: Iterator[int]) -> None:
        scratch = _Scratch(
            sources=np.empty(most_edges, np.int32),
            targets=np.empty(most_edges, np.int32),
            weights=np.empty(most_edges, np.float32),
            degree=np.empty(sizes.max()),
            part=np.empty(sizes.max(), np.int32),
            volume=np.zeros(n),
            size=np.zeros(n),
        )
        for job in jobs:
            _best_rows(*shared, scratch, starts[job], starts[job + 1], best)

    parallel.share(len(starts) - 1, threads, worker)
    parts = np.where(best[labels] < 0, 0, rows[best[labels], np.arange(n)])
    return np.unique(labels.astype(np.int64) * n + parts, return_inverse=True)[1].astype(np.int32)


@inlined
def _gain(size: int, count: int, rule: _Rule, scratch: _Scratch) -> float:
    """Of the parts in `scratch`, for a community of that size with so many inner edges. 0 if they are too faint."""
    total, inside = 0.0, 0.0
    for edge in range(count):
        total += scratch.weights[edge]
        inside += scratch.weights[edge] * (scratch.part[scratch.sources[edge]] == scratch.part[scratch.targets[edge]])
    loops = 0.0
    for place in range(size):
        scratch.volume[scratch.part[place]] += scratch.degree[place]
        scratch.size[scratch.part[place]] += 1
        loops += scratch.degree[place] * scratch.degree[place]
    squares, length, parts = 0.0, 0.0, 0
    for part in scratch.part[:size]:
        if scratch.size[part]:
            squares += scratch.volume[part] * scratch.volume[part]
            length -= divergence(scratch.size[part], size)
            parts += 1
        scratch.volume[part] = scratch.size[part] = 0
    share, expected = inside / total, (squares - loops) / max(4 * total * total - loops, 1e-300)
    if share - expected <= rule.least_modularity:
        return 0.0
    fit = min(total, rule.most_edges * size) * (divergence(share, expected) + divergence(1 - share, 1 - expected))
    return fit - rule.charge * length - (parts - 1) * log(max(total, 1.0)) / 2


@kernel
def _best_rows(
    edges: Edges, labels: Array, members: Array, bounds: Array, places: Array, rows: Array, rule: _Rule,
    scratch: _Scratch, first: int, end: int, best: Array,
) -> None:  # fmt: skip
    for community in range(first, end):
        nodes, count = members[bounds[community] : bounds[community + 1]], 0
        scratch.degree[: len(nodes)] = 0
        for node in nodes:
            for edge in range(edges.indptr[node], edges.indptr[node + 1]):
                other = edges.indices[edge]
                if other < node and labels[other] == community:
                    scratch.sources[count], scratch.targets[count] = places[node], places[other]
                    scratch.weights[count], count = edges.weights[edge], count + 1
                    scratch.degree[places[node]] += edges.weights[edge]
                    scratch.degree[places[other]] += edges.weights[edge]
        most = 0.0
        for row in range(len(rows) if count else 0):
            for place in range(len(nodes)):
                scratch.part[place] = rows[row, nodes[place]]
            gain = _gain(len(nodes), count, rule, scratch)
            if gain > most:
                best[community], most = row, gain
