"""How well a graph supports a partition, by which the default method picks one from its front."""

import numpy as np
import scipy.special

from gpucd.objectives import CommunitySums

PARTITION_WEIGHT = 0.5  # the share of the partition's description length that is charged


def support(sums: CommunitySums, n_edges: int) -> np.ndarray:
    """For each row, a penalised log-likelihood ratio in nats for each edge. One community has 0.

    The model is a degree-corrected block model with a rate inside each community and one between them.
    Each further rate costs (ln m) / 2, and the labels a share of n times the entropy of the sizes.
    Weights count as edges, in units of their mean. Isolated nodes are left out.
    """
    total = sums.volume.sum(axis=1, keepdims=True)
    if not n_edges:
        return np.zeros(len(total))
    inside, expected = sums.internal_weight / total, (sums.volume / total) ** 2
    between, expected_between = (np.maximum(1 - share.sum(axis=1), 1e-15) for share in (inside, expected))
    fit = scipy.special.rel_entr(inside, expected).sum(axis=1) + scipy.special.rel_entr(
        between, expected_between
    )
    fit += _simple_graph_gain(sums.size, inside * n_edges) / n_edges
    sizes = sums.size * (sums.volume > 0)
    linked = sizes.sum(axis=1)
    labels = linked * scipy.special.entr(sizes / linked[:, None]).sum(axis=1)
    rates = (np.count_nonzero(sizes, axis=1) - 1) * np.log(n_edges) / 2
    return fit - (rates + PARTITION_WEIGHT * labels) / n_edges


def _simple_graph_gain(size: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """What the likelihood gains from knowing that a pair has one edge at most, and no node pairs with itself.

    It is small for sparse communities. Without it, small cliques would be worth too little to keep apart.
    """

    def gain(size: np.ndarray, edges: np.ndarray) -> np.ndarray:
        pairs = size * (size - 1) / 2
        density = np.minimum(edges / np.maximum(pairs, 1), 1)
        return pairs * (
            density * (1 + np.log1p(1 / np.maximum(size - 1, 1))) - scipy.special.entr(1 - density)
        )

    return gain(size, edges).sum(axis=1)
