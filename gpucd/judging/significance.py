"""Whether a graph has more community structure than chance gives for its degrees."""

import numpy as np

from gpucd.multilevel import tuning
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.search import Search
from gpucd.qualities.base import Problem
from gpucd.runtime.randomness import Keys, keys

CLOUD = (
    "this looks like a graph of nearest neighbours, where the test of significance and the confidence "
    "cannot tell clusters from patches of a smooth cloud"
)

_CONCLUSIVE = 10.0  # nats; chance beats a description length by so much once in e^10 graphs
_DEVIATIONS = 3.5
_MOST_BATCHES = 6  # of rewired graphs, for as long as the outcome is within a factor of two of that border


def is_significant(search: Search, threads: int, cautious: np.ndarray, key: int) -> bool | None:
    """`cautious` is the front's evidence. Where that does not settle it, rewired graphs are searched for comparison.

    Returns None if the run must stop first, or has constraints, which the comparison would not share.
    """
    level, rewirings = search.level, search.budget.rewirings
    n_edges = level.backend.graph.n_edges
    if cautious.max() * n_edges > _CONCLUSIVE:
        return True
    if not search.policy.is_free:
        return None
    if n_edges < 2:
        return False
    from gpucd.judging.rewiring import rewired

    supply, by_chance, found = keys(key, 0), [], []
    for _ in range(_MOST_BATCHES):
        for _ in range(rewirings):
            if level.stopping():
                return None
            shuffled = rewired(search.supernodes.level, next(supply))
            other = PlacedLevel.of(shuffled, level.backend, threads, level.stopping)
            by_chance.append(_modularity(other, search.problem, supply))
        found += [_modularity(level, search.problem, supply) for _ in range(1 + rewirings // 3)]
        # Few runs may agree by luck, so the spread is at least what random graphs of this size show.
        usual = np.mean(by_chance)
        spread = max(np.std(by_chance, ddof=1), 0.15 / np.sqrt(n_edges), 0.005 * usual)
        deviations = (np.mean(found) - usual) / spread
        if not _DEVIATIONS / 2 < deviations < _DEVIATIONS * 2:
            break
    return None if level.stopping() else bool(deviations > _DEVIATIONS)


def _modularity(level: PlacedLevel, problem: Problem, supply: Keys) -> float:
    """That of a quick search."""
    rule, total = problem.at(1), int(problem.level.masses.sum())
    found = cycle(level, rule, None, supply, tuning.ROUGH)
    found = cycle(level, rule, found.labels, supply, tuning.BRISK)
    top = level.host.in_order(level.contract(found).on_host().arrays)
    return float(1 - top.weights.sum() / total - ((top.masses / total) ** 2).sum())
