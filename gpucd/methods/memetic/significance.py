"""Whether a graph has more community structure than chance gives for its degrees."""

from functools import partial

import numpy as np

from gpucd.graph.rewiring import rewired
from gpucd.methods.local.search import LocalSearch
from gpucd.methods.run import Run

_CONCLUSIVE = 10.0  # nats; chance beats a description length by so much once in e^10 graphs
_DEVIATIONS = 3.5


def is_significant(search: LocalSearch, cautious: np.ndarray) -> bool | None:
    """`cautious` is the front's evidence. Where that does not settle it, rewired graphs are searched for comparison.

    Returns None if the run must stop first, or has constraints, which the comparison would not share.
    """
    run, n_edges = search.run, search.graph.n_edges
    if cautious.max() * n_edges > _CONCLUSIVE:
        return True
    if not search.is_free:
        return None
    if n_edges < 2:
        return False
    by_chance = []
    for number in range(2 if search.is_large else 10):
        if run.stopping():
            return None
        backend = run.backend.bound_to(rewired(run.graph, run.key(f"rewiring {number}")))
        other = Run(backend, run.seed, threads=run.threads, stopping=run.stopping)
        by_chance.append(_modularity(LocalSearch(other, None), 1))
    found, usual = _modularity(search, 1 if search.is_large else 4), np.mean(by_chance)
    # Few runs may agree by luck, so the spread is at least what random graphs of this size show.
    spread = max(np.std(by_chance, ddof=1), 0.15 / np.sqrt(n_edges), 0.005 * usual)
    return None if run.stopping() else bool(found > usual + _DEVIATIONS * spread)


def _modularity(search: LocalSearch, runs: int) -> float:
    """The mean of some quick searches."""
    goal = search.at(1)
    return float(search.values(search.make([partial(search.fresh, goal, goal)] * runs)[0]).mean())
