"""Whether a graph has more community structure than chance gives for its degrees."""

import numpy as np

from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.effort import BRISK, ROUGH
from gpucd.multilevel.engine import Engine
from gpucd.multilevel.stage import Keys, Stage, keys

_CONCLUSIVE = 10.0  # nats; chance beats a description length by so much once in e^10 graphs
_DEVIATIONS = 3.5


def is_significant(engine: Engine, cautious: np.ndarray, key: int) -> bool | None:
    """`cautious` is the front's evidence. Where that does not settle it, rewired graphs are searched for comparison.

    Returns None if the run must stop first, or has constraints, which the comparison would not share.
    """
    n_edges, level, copies = engine.backend.graph.n_edges, engine.atoms.level, engine.budget.copies
    if cautious.max() * n_edges > _CONCLUSIVE:
        return True
    if not engine.is_free:
        return None
    if n_edges < 2:
        return False
    from gpucd.judging.rewiring import rewired

    supply, by_chance = keys(key, 0), []
    for _ in range(copies):
        if engine.stopping():
            return None
        other = rewired(level, next(supply))
        by_chance.append(_modularity(Stage.of(other, engine.backend, engine.threads, engine.stopping), engine, supply))
    found = np.mean([_modularity(engine.stage, engine, supply) for _ in range(1 + copies // 3)])
    # Few runs may agree by luck, so the spread is at least what random graphs of this size show.
    usual = np.mean(by_chance)
    spread = max(np.std(by_chance, ddof=1), 0.15 / np.sqrt(n_edges), 0.005 * usual)
    return None if engine.stopping() else bool(found > usual + _DEVIATIONS * spread)


def _modularity(stage: Stage, engine: Engine, supply: Keys) -> float:
    """That of a quick search."""
    goal = engine.at(1)
    found = cycle(stage, goal, cycle(stage, goal, None, supply, ROUGH).labels, supply, BRISK)
    top = stage.host.in_order(stage.contract(found).on_host().level)
    return float(1 - top.weights.sum() / engine.total - ((top.masses / engine.total) ** 2).sum())
