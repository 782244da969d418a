"""How well a graph supports a partition. That bounds how fine the default method's pick may be."""

import numpy as np

from gpucd.graph import Graph
from gpucd.objectives import CommunitySums
from gpucd.runtime.arrays import rounded

# The shares of the partition's description length that the strict and the lenient rule charge.
STRICT, LENIENT = 1.0, 0.5
_FAINT = 0.05
_LIGHT_TAILS = 1.5  # the highest dispersion at which weights alone can show that a partition is no accident


def dispersion(graph: Graph) -> float:
    """The variance of a pair's weight over its mean, in units of the mean edge. It is 1 for counts that are rare."""
    weights = graph.adjacency.weights
    if weights is None or not len(weights):
        return 1.0
    linked, scaled = np.count_nonzero(np.diff(graph.adjacency.indptr)), weights[:: 1 + len(weights) // 2**16]
    scaled = scaled / scaled.mean()
    return float(rounded(max((scaled * scaled).mean() - len(weights) / (linked * (linked - 1.0)), 1e-6), 20))


def evidence(sums: CommunitySums, counts: CommunitySums, graph: Graph) -> np.ndarray:
    """(rows, 3) penalised log-likelihood ratios, in nats an edge: strict, lenient, and cautious.

    The model is a degree-corrected block model with a rate inside each community and one between them.
    Each further rate costs (ln m) / 2, and the labels a share of n times the entropy of the sizes.
    Weights count as edges, in units of their mean; `counts` are the sums without weights. Isolated nodes
    are left out. The cautious ratio is the strict one against no communities at all, and trusts no heavy weights.
    """
    n_edges = graph.n_edges
    if not n_edges:
        return np.zeros((len(sums.size), 3))
    sizes = sums.size * (sums.volume > 0)
    linked = sizes.sum(axis=1)
    simple = _simple_graph_gain(sizes, counts.internal_weight / 2, n_edges)
    simple = (simple - _simple_graph_gain(linked[:1, None], np.full((1, 1), n_edges), n_edges)) / n_edges
    fit = cautious = _fit(counts) + simple
    if graph.weighted:
        # Weights that vary less than counts would, as in a correlation matrix, say more for each edge.
        spread = graph.derived(dispersion)
        scaled = _fit(sums, np.maximum(sizes, 1)) / spread
        fit = np.maximum(_fit(sums) + simple, scaled)
        cautious = np.maximum(cautious, scaled) if spread <= _LIGHT_TAILS else cautious
    labels = -_divergence(sizes, linked[:, None]).sum(axis=1)
    rates = (np.count_nonzero(sizes, axis=1) - 1) * np.log(n_edges) / 2
    costs = rates[:, None] + labels[:, None] * [STRICT, LENIENT, STRICT]
    return np.column_stack([fit, fit, cautious]) - costs / n_edges


def _fit(sums: CommunitySums, sizes: np.ndarray | None = None) -> np.ndarray:
    """With `sizes`, no weight is expected between a node and itself, and only a surplus inside counts."""
    total = sums.volume.sum(axis=1, keepdims=True)
    inside, expected = sums.internal_weight / total, (sums.volume / total) ** 2
    if sizes is not None:
        selves = expected / sizes
        expected = (expected - selves) / np.maximum(1 - selves.sum(axis=1, keepdims=True), 1e-15)
        inside = np.where(sizes > 1, np.maximum(inside, expected), 0)
    between, expected_between = (np.maximum(1 - share.sum(axis=1), 1e-15) for share in (inside, expected))
    return _divergence(inside, expected).sum(axis=1) + _divergence(between, expected_between)


def _divergence(x: np.ndarray, y: np.ndarray | float) -> np.ndarray:
    """x ln(x / y), and 0 at x = 0. SciPy has it, but importing that would add a tenth to a short run."""
    return x * np.log(np.maximum(x, 1e-300) / np.maximum(y, 1e-300))


def _simple_graph_gain(sizes: np.ndarray, edges: np.ndarray, n_edges: int) -> np.ndarray:
    """What the likelihood gains from knowing that a pair has one edge at most, and no node pairs with itself.

    It is small for sparse communities. Without it, small cliques would be worth too little to keep apart.
    """
    pairs, n = sizes * (sizes - 1) / 2, sizes.sum(axis=1)
    all_pairs = np.column_stack([pairs, n * (n - 1) / 2 - pairs.sum(axis=1)])  # the last are those between
    density = np.minimum(np.column_stack([edges, n_edges - edges.sum(axis=1)]) / np.maximum(all_pairs, 1), 1)
    one_edge = all_pairs * (density + _divergence(1 - density, 1))
    no_self = pairs * density[:, :-1] * np.log1p(1 / np.maximum(sizes - 1, 1))
    return one_edge.sum(axis=1) + no_self.sum(axis=1)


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
