"""How well a graph supports a partition. That bounds how fine the default method's pick may be."""

from typing import Any

import numpy as np

from gpucd.backends import Backend
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.protocol import FitTotals
from gpucd.graph import Graph
from gpucd.graph.edges import Adjacency
from gpucd.runtime.arrays import Array, rounded

# The shares of the partition's description length that the strict and the lenient rule charge.
STRICT, LENIENT = 1.0, 0.5
_FAINT = 0.05
_LIGHT_TAILS = 1.5  # the highest dispersion at which weights alone can show that a partition is no accident
_HEAVY_TAILS = 2.0  # geometric counts stay below this dispersion, and so do UMAP's weights


def dispersion(graph: Graph) -> float:
    """The variance of a pair's weight over its mean, in units of the mean edge. It is 1 for counts that are rare."""
    weights = graph.adjacency.weights
    if weights is None or not len(weights):
        return 1.0
    linked, scaled = np.count_nonzero(np.diff(graph.adjacency.indptr)), weights[:: 1 + len(weights) // 2**16]
    scaled = scaled / scaled.mean()
    return float(rounded(max((scaled * scaled).mean() - len(weights) / (linked * (linked - 1.0)), 1e-6), 20))


def tempered(graph: Graph) -> Graph | None:
    """With square roots of the weights, taken until they have no heavy tail. None if they have none now."""
    tamer = graph
    while tamer.weighted and tamer.derived(dispersion) > _HEAVY_TAILS:
        indptr, indices, weights, loops = tamer.adjacency
        tamer = Graph.from_adjacency(Adjacency(indptr, indices, np.sqrt(weights), np.sqrt(loops)), graph.names)  # type: ignore[arg-type]
    return None if tamer is graph else tamer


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
        spread, (selves, surplus, surplus_fit) = graph.derived(dispersion), totals[5:]
        expected = (totals.expected - selves) / np.maximum(1 - selves, 1e-15)
        scaled = (surplus_fit + _between(1 - surplus, 1 - expected)) / spread
        as_counts = (totals.fit + _between(totals.cut / two_m, 1 - totals.expected)) / max(spread, 1) + simple
        fit = np.max([fit, as_counts, scaled], axis=0)
        cautious = np.maximum(cautious, scaled) if spread <= _LIGHT_TAILS else cautious
    labels = np.where(totals.communities > 1, linked * np.log(linked) - totals.spread, 0)
    rates = (totals.communities - 1) * np.log(n_edges) / 2
    costs = rates[:, None] + labels[:, None] * [STRICT, LENIENT, STRICT]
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

    all_pairs, (pairs, inside) = n * (n - 1) / 2, counts[5:7]
    undivided = one_edge(all_pairs, n_edges) + min(n_edges, all_pairs) * np.log1p(1 / max(n - 1, 1))
    return np.where(counts.communities > 1, inside + one_edge(all_pairs - pairs, counts.cut / 2) - undivided, 0)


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
    strict, lenient = gain[:, :2].argmax(axis=0)
    return int(strict if gain[strict, 0] > _FAINT * gain[lenient, 1] else lenient)


def likeliest(evidence: np.ndarray) -> int:
    """The best row when the labels cost nothing."""
    return int(rounded(evidence[:, 1] * STRICT - evidence[:, 0] * LENIENT, 30).argmax())
