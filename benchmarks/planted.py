"""Planted groups under several kinds of weights, which follow the groups or ignore them."""

from collections.abc import Callable

import numpy as np

import gpucd
from gpucd.datasets import Dataset

Draw = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # the array is 1 where an edge is to be heavier, else 0

WEIGHTS: dict[str, Draw] = {
    "constant": lambda random, lift: 1.0 + lift,
    "counts": lambda random, lift: random.geometric(0.3 / (1 + lift)).astype(float),
    "correlations": lambda random, lift: np.tanh(np.abs(random.normal(0.3 + 0.2 * lift, 0.15))),
    "log-normal, σ = 1": lambda random, lift: random.lognormal(lift, 1),
    "log-normal, σ = 1.5": lambda random, lift: random.lognormal(lift, 1.5),
    "log-normal, σ = 2": lambda random, lift: random.lognormal(lift, 2),
    "Pareto, α = 2": lambda random, lift: (1 + 2 * lift) * (1 + random.pareto(2, len(lift))),
    "Pareto, α = 1": lambda random, lift: (1 + 2 * lift) * (1 + random.pareto(1, len(lift))),
}


def planted(n: int, size: int, inside: float, weights: str, follow: bool, seed: int, degree: int = 20) -> Dataset:
    """Groups of one size, with the share `inside` of the edges drawn within them."""
    random, sources = np.random.default_rng(seed), np.arange(n * degree // 2) % n
    fellows = np.minimum(sources // size * size + random.integers(0, size, len(sources)), n - 1)
    targets = np.where(random.random(len(sources)) < inside, fellows, random.integers(0, n, len(sources)))
    low, high = np.divmod(np.unique(np.minimum(sources, targets) * n + np.maximum(sources, targets)), n)
    low, high = low[low < high], high[low < high]
    values = WEIGHTS[weights](random, follow * (low // size == high // size).astype(float))
    return Dataset(gpucd.Graph.from_edges(np.column_stack([low, high]), values, n), np.arange(n) // size)
