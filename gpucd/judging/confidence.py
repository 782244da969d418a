"""How firmly each node belongs where it is. See docs/the-pick.md."""

import numpy as np

from gpucd.graph import Graph
from gpucd.judging.support import dispersion
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, kernel, random_bits

_SWEEPS, _VISITS = (10, 60), 2**26  # as many sweeps as so many visits allow, within these bounds
_NEAREST, _NEAR = 6, 1.8  # so many members of the front have a say, if their scale is within this factor


def confidence(graph: Graph, front: np.ndarray, inter: np.ndarray, index: int) -> np.ndarray:
    """(n_nodes,) values in [0, 1] for one row of a front, in the precision in which they are stored."""
    distance = np.abs(np.log((inter + 1e-300) / (inter[index] + 1e-300)))
    near = [row for row in np.argsort(distance, kind="stable") if row != index and distance[row] < np.log(_NEAR)]
    values = _staying(graph, front[index])
    if near:
        values *= np.mean([_company(front[index], front[row]) for row in near[:_NEAREST]], axis=0)
    return values.astype(np.float32).astype(float)


def _company(labels: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each node, the share of its community that is with it in the other partition too."""
    _, cell, counts = np.unique(labels.astype(np.int64) << 32 | other, return_inverse=True, return_counts=True)
    return counts[cell] / np.bincount(labels)[labels]


def _staying(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """The chance that a node keeps its label when all are redrawn, again and again, from a planted partition."""
    indptr, indices, weights, _ = adjacency = graph.adjacency
    values = (
        np.ones(len(indices))
        if weights is None or not len(weights)
        else weights / (weights.mean() * graph.derived(dispersion))
    )
    degree, sizes = adjacency.row_sums(values), np.bincount(labels).astype(float)
    volume, total = np.bincount(labels, degree), degree.sum()
    if np.count_nonzero(volume) < 2:
        return np.ones(graph.n_nodes)
    inside = (values[labels[adjacency.rows] == labels[indices]].sum() + 0.5) / (total + 1)
    expected = ((volume / total) ** 2).sum()
    rate_in, rate_out = max(inside, expected) / expected, (1 - max(inside, expected)) / (1 - expected)
    model = np.log(rate_in / rate_out), (rate_in - rate_out) / total
    sweeps, chances = int(np.clip(_VISITS // len(indices), *_SWEEPS)), np.zeros(graph.n_nodes)
    edges = indptr, indices.view(np.uint32), contiguous(values), degree
    scratch = np.zeros((2, len(sizes) + 1)), np.empty(len(sizes) + 1, np.uint32)
    _sample(*edges, contiguous(labels), *model, sweeps, labels.astype(np.uint32), volume, sizes, *scratch, chances)
    return np.where(degree > 0, np.minimum(chances / sweeps, 1), 1)


@kernel
def _sample(
    indptr: Array, indices: Array, weights: Array, degree: Array, given: Array, reward: float, price: float,
    sweeps: int, labels: Array, volume: Array, sizes: Array, scratch: Array, near: Array, chances: Array,
) -> None:  # fmt: skip
    """Gibbs sampling among a node's given community and its neighbours', with a prior that follows the sizes."""
    link, odds = scratch[0], scratch[1]
    for sweep in range(sweeps):
        for node in range(len(labels)):
            volume[labels[node]] -= degree[node]
            sizes[labels[node]] -= 1
            near[0], link[given[node]], count = given[node], 1e-300, 1
            for edge in range(indptr[node], indptr[node + 1]):
                label = near[count] = labels[indices[edge]]
                count += link[label] == 0
                link[label] += weights[edge] + 1e-300
            highest, total = -np.inf, 0.0
            for i in range(count):
                odds[i], link[near[i]] = reward * link[near[i]] - price * degree[node] * volume[near[i]], 0
                highest = max(highest, odds[i])
            for i in range(count):
                odds[i] = np.exp(odds[i] - highest) * max(sizes[near[i]], 0.5) if odds[i] > highest - 25 else 0
                total += odds[i]
            chances[node] += odds[0] / total
            bits = random_bits(np.uint64(0), np.uint64(sweep), np.uint64(node))
            left, i = np.int64(bits >> np.uint64(11)) * 2.0**-53 * total, 0
            while i < count - 1 and left >= odds[i]:
                left, i = left - odds[i], i + 1
            labels[node] = near[i]
            volume[near[i]] += degree[node]
            sizes[near[i]] += 1
