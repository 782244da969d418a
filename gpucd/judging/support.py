"""How well a graph supports a partition. That bounds how fine the default method's pick may be."""

from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.protocol import FitTotals
from gpucd.graph import Graph
from gpucd.multilevel import tuning
from gpucd.qualities import Modularity
from gpucd.runtime.arrays import Array, rounded

STRICT, LENIENT, CAUTIOUS = range(3)  # the columns of `evidence`


def dispersion(graph: Graph) -> float:
    """The variance of a pair's weight over its mean, in units of the mean edge. It is 1 for counts that are rare."""
    weights = graph.adjacency.weights
    if weights is None or not len(weights):
        return 1.0
    linked, scaled = np.count_nonzero(np.diff(graph.adjacency.indptr)), weights[:: 1 + len(weights) // 2**16]
    scaled = scaled / scaled.mean()
    return float(rounded(max((scaled * scaled).mean() - len(weights) / (linked * (linked - 1.0)), 1e-6), 20))


def without_heavy_tail(graph: Graph) -> Modularity:
    """On as many square roots of the weights as that takes, which is none if they have no heavy tail."""
    quality = Modularity()
    while quality.weighted(graph).derived(dispersion) > tuning.HEAVY_TAILS:
        quality = Modularity(roots=quality.roots + 1)
    return quality


def evidence(totals: FitTotals, counts: FitTotals, graph: Graph) -> np.ndarray:
    """(rows, 3) penalised log-likelihood ratios, in nats an edge: strict, lenient, and cautious.

    The model is a degree-corrected block model with a rate inside each community and one between them.
    Each further rate costs (ln m) / 2, and the labels a share of n times the entropy of the sizes.
    `counts` are the totals without weights, and the weights count only where they fit better. Isolated nodes
    are left out. The cautious ratio is the strict one against no communities at all, and trusts no heavy weights.
    """
    n_edges = graph.n_edges
    if not n_edges:
        return np.zeros((len(totals.cut), 3))
    linked, two_m = graph.derived(_linked), fixed_point(graph).constants.two_m
    simple = _simple_graph_gain(counts, linked, n_edges) / n_edges
    fit = cautious = counts.fit + _between(counts.cut / (2 * n_edges), 1 - counts.expected) + simple
    if graph.weighted:
        # Weights are counts in units of their dispersion: heavy tails say little for each edge, and a correlation
        # matrix much. For the latter, no weight is expected between a node and itself, and only a surplus counts.
        spread = graph.derived(dispersion)
        expected = (totals.expected - totals.expected_loops) / np.maximum(1 - totals.expected_loops, 1e-15)
        scaled = (totals.surplus_fit + _between(1 - totals.surplus, 1 - expected)) / spread
        as_counts = (totals.fit + _between(totals.cut / two_m, 1 - totals.expected)) / max(spread, 1) + simple
        fit = np.max([fit, as_counts, scaled], axis=0)
        if spread <= tuning.LIGHT_TAILS:
            cautious = np.maximum(cautious, scaled)
    labels = np.where(totals.communities > 1, linked * np.log(linked) - totals.spread, 0)
    rates = (totals.communities - 1) * np.log(n_edges) / 2
    costs = rates[:, None] + labels[:, None] * [1, tuning.LENIENT_CHARGE, 1]
    return np.column_stack([fit, fit, cautious]) - costs / n_edges


def _linked(graph: Graph) -> int:
    return int(np.count_nonzero((np.diff(graph.adjacency.indptr) > 0) | (graph.adjacency.loops > 0)))


def _between(share: np.ndarray, expected: np.ndarray) -> np.ndarray:
    share, expected = np.maximum(share, 1e-15), np.maximum(expected, 1e-15)
    return np.asarray(share * np.log(share / expected))


def _simple_graph_gain(counts: FitTotals, n: int, n_edges: int) -> np.ndarray:
    """What the likelihood gains from knowing that a pair has one edge at most, and no node pairs with itself.

    It is small for sparse communities. Without it, small cliques would be worth too little to keep apart.
    """

    def one_edge(pairs: Any, edges: Any) -> Any:
        density = np.minimum(edges / np.maximum(pairs, 1), 1)
        return pairs * (density + (1 - density) * np.log1p(-np.minimum(density, 1 - 1e-16)))

    all_pairs = n * (n - 1) / 2
    undivided = one_edge(all_pairs, n_edges) + min(n_edges, all_pairs) * np.log1p(1 / max(n - 1, 1))
    divided = counts.one_edge_gain + one_edge(all_pairs - counts.pairs, counts.cut / 2)
    return np.where(counts.communities > 1, divided - undivided, 0)


def excess_of_triangles(backend: Backend, labels: Array) -> float:
    """How often two neighbours of a node in its community are joined, over how often their degrees there predict.

    It is about 1 or less where communities have no inner structure.
    """
    closed, expected = backend.wedges(labels).sum(axis=1)
    return float((closed + 1) / (expected + 1))


def finest(evidence: np.ndarray, intra: np.ndarray) -> int:
    """The best row by the strict rule, or by the lenient one where the structure is too faint for that.

    Too faint means that the strict rule sees next to nothing beyond the coarsest row, the connected parts.
    """
    gain = evidence - evidence[intra.argmin()]
    strict, lenient = gain[:, STRICT], gain[:, LENIENT]
    return int(strict.argmax() if strict.max() > tuning.FAINT_SUPPORT * lenient.max() else lenient.argmax())


def likeliest(evidence: np.ndarray) -> int:
    """The best row when the labels cost nothing."""
    return int(rounded(evidence[:, LENIENT] - evidence[:, STRICT] * tuning.LENIENT_CHARGE, 30).argmax())
