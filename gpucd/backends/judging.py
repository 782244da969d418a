"""What the pick asks of partitions, for both backends on the host."""

import numpy as np

from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.protocol import WEDGES, FitTotals
from gpucd.graph import Graph
from gpucd.objectives import CommunitySums, log_from_parts
from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import contiguous, helper, kernel, random_bits

_LANES = 256  # every so many communities are added up in order and then the lanes, as a GPU's block does
_JOB_ENTRIES = 2**17
_COMMUNITIES, _CUT, _EXPECTED, _FIT, _SPREAD = range(5)  # the places of `FitTotals`
_PAIRS, _ONE_EDGE_GAIN, _EXPECTED_LOOPS, _SURPLUS, _SURPLUS_FIT = range(5, 10)

_log_from_parts = helper(log_from_parts)


def fit_totals(graph: Graph, sums: CommunitySums) -> np.ndarray:
    """See `Backend.fit_totals`."""
    totals = np.zeros((len(sums.size), len(FitTotals._fields)))
    lanes, two_m = np.empty((_LANES, totals.shape[1])), float(fixed_point(graph).constants.two_m)
    _fit(CommunitySums._make(map(contiguous, sums)), two_m, graph.weighted, lanes, totals)
    return totals


@helper
def log(x: float) -> float:
    """Of a positive number that is not subnormal."""
    bits = np.float64(x).view(np.int64)
    return _log_from_parts(np.int64(bits & (2**52 - 1) | 1022 << 52).view(np.float64), (bits >> 52) - 1022)


@helper
def divergence(x: float, y: float) -> float:
    """x ln(x / y), which is 0 for an x of 0."""
    return x * log(max(x, 1e-300) / max(y, 1e-300))


@helper
def _add_lanes(lanes: Array, used: int, totals: Array) -> None:
    for total in range(len(totals)):
        totals[total] = 0
        for lane in range(min(_LANES, used)):
            totals[total] += lanes[lane, total]


@kernel
def _fit(sums: CommunitySums, two_m: float, is_weighted: bool, lanes: Array, totals: Array) -> None:
    width = sums.size.shape[1]
    for row in range(len(totals)):
        lanes[:] = 0
        for label in range(width):
            size, internal, volume = (
                float(sums.size[row, label]),
                sums.internal_weight[row, label],
                sums.volume[row, label],
            )
            if volume <= 0:
                continue
            own, expected = lanes[label % _LANES], (volume / two_m) * (volume / two_m)
            own[_COMMUNITIES] += 1
            own[_CUT] += volume - internal
            own[_EXPECTED] += expected
            own[_FIT] += divergence(internal / two_m, expected)
            own[_SPREAD] += divergence(size, 1.0)
            if is_weighted:
                own[_EXPECTED_LOOPS] += expected / size
            else:
                pairs = size * (size - 1) / 2
                density = min(internal / 2 / max(pairs, 1.0), 1.0)
                one_edge = density + divergence(1 - density, 1.0)
                own[_PAIRS] += pairs
                own[_ONE_EDGE_GAIN] += pairs * (one_edge + density * log(size / max(size - 1, 1.0)))
        _add_lanes(lanes, width, totals[row])
        if not is_weighted:
            continue
        for label in range(width):
            size, internal, volume = (
                float(sums.size[row, label]),
                sums.internal_weight[row, label],
                sums.volume[row, label],
            )
            if volume <= 0:
                continue
            expected = (volume / two_m) * (volume / two_m)
            others = (expected - expected / size) / max(1 - totals[row, _EXPECTED_LOOPS], 1e-15)
            surplus = max(internal / two_m, others) if size > 1 else 0.0
            lanes[label % _LANES, _SURPLUS] += surplus
            lanes[label % _LANES, _SURPLUS_FIT] += divergence(surplus, others)
        _add_lanes(lanes, width, totals[row])


def wedges(graph: Graph, labels: np.ndarray, threads: int) -> np.ndarray:
    """See `Backend.wedges`."""
    indptr, indices = graph.adjacency[:2]
    inside, fellows = np.empty(graph.n_nodes, np.int64), np.empty(len(indices), np.uint32)
    shared, pieces = (indptr, contiguous(labels), inside, fellows), 1 + len(indices) // _JOB_ENTRIES
    bounds = np.arange(pieces + 1) * graph.n_nodes // pieces
    parallel.for_each(pieces, threads, lambda i: _list_fellows(*shared, indices.view(np.uint32), *bounds[i : i + 2]))
    out = np.zeros((2, WEDGES))
    _sample(*shared, *np.zeros((2, labels.max() + 1), np.int64), out)
    return out


@kernel
def _list_fellows(
    indptr: Array, labels: Array, inside: Array, fellows: Array, indices: Array, first: int, end: int
) -> None:
    """A node's neighbours in its community go to the front of its row."""
    for node in range(first, end):
        own, start, count = labels[node], np.uint64(indptr[node]), np.uint64(0)
        for edge in range(start, np.uint64(indptr[node + 1])):
            fellows[start + count] = indices[edge]
            count += np.uint64(labels[indices[edge]] == own)
        inside[node] = count


@kernel
def _sample(
    indptr: Array, labels: Array, inside: Array, fellows: Array, volume: Array, size: Array, out: Array
) -> None:
    total = 0
    for node in range(len(labels)):
        own = labels[node]
        volume[own], size[own], total = volume[own] + inside[node], size[own] + 1, total + inside[node]
    seen, drawn, wedges = 0, 0, min(out.shape[1], 8 * total)
    for node in range(len(labels)):
        seen, own, degree = seen + inside[node], labels[node], inside[node]
        while drawn * total < seen * wedges:  # each node gets its share of the sample, by degree
            bits = np.int64(random_bits(np.uint64(0), np.uint64(0), np.uint64(drawn)) >> np.uint64(1))
            drawn += 1
            if degree < 2:
                continue
            first = (bits >> 32) % degree
            second = (first + 1 + (bits & 0xFFFFFFFF) % (degree - 1)) % degree
            a, b = fellows[indptr[node] + first], fellows[indptr[node] + second]
            low, high = indptr[a], indptr[a] + inside[a]
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if fellows[middle] < b else (low, middle)
            out[0, drawn - 1] = low < indptr[a] + inside[a] and fellows[low] == b
            out[1, drawn - 1] = min(1.0, inside[a] * inside[b] / (volume[own] - volume[own] / size[own]))
