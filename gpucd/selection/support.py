"""How well a graph supports a partition, by which the default method picks one from its front."""

import numpy as np

from gpucd.objectives import CommunitySums

# The shares of the partition's description length that the strict and the lenient rule charge.
STRICT, LENIENT = 1.0, 0.5
_FAINT = 0.05


def evidence(sums: CommunitySums, counts: CommunitySums, n_edges: int) -> np.ndarray:
    """(rows, 2) penalised log-likelihood ratios, strict and lenient, in nats an edge.

    The model is a degree-corrected block model with a rate inside each community and one between them.
    Each further rate costs (ln m) / 2, and the labels a share of n times the entropy of the sizes.
    Weights count as edges, in units of their mean; `counts` are the sums without weights. Isolated nodes
    are left out.
    """
    total = sums.volume.sum(axis=1, keepdims=True)
    if not n_edges:
        return np.zeros((len(total), 2))
    inside, expected = sums.internal_weight / total, (sums.volume / total) ** 2
    between, expected_between = (np.maximum(1 - share.sum(axis=1), 1e-15) for share in (inside, expected))
    fit = _divergence(inside, expected).sum(axis=1) + _divergence(between, expected_between)
    sizes = sums.size * (sums.volume > 0)
    fit += _simple_graph_gain(sizes, counts.internal_weight / 2, n_edges) / n_edges
    linked = sizes.sum(axis=1)
    labels = -_divergence(sizes, linked[:, None]).sum(axis=1)
    rates = (np.count_nonzero(sizes, axis=1) - 1) * np.log(n_edges) / 2
    return fit[:, None] - (rates[:, None] + labels[:, None] * [STRICT, LENIENT]) / n_edges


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


def pick(evidence: np.ndarray, intra: np.ndarray) -> int:
    """The best row by the strict rule, or by the lenient one where the structure is too faint for that.

    Too faint means that the strict rule sees next to nothing beyond the coarsest row, the connected parts.
    """
    gain = evidence - evidence[intra.argmin()]
    strict, lenient = gain.argmax(axis=0)
    return int(strict if gain[strict, 0] > _FAINT * gain[lenient, 1] else lenient)
