"""Local search as an operator: on every row of a population, by modularity at each row's resolution."""

from collections.abc import Sequence

import numpy as np

from gpucd.backends.scoring import score
from gpucd.multilevel import tuning
from gpucd.multilevel.constraints import Constraints
from gpucd.multilevel.executor import Executor, job
from gpucd.multilevel.search import Search
from gpucd.multilevel.setting_up import search_for
from gpucd.objectives import BUILTINS, Settings
from gpucd.operators.context import Context
from gpucd.qualities import Modularity
from gpucd.runtime.arrays import Array

_ROUND_OFF = 1e-14  # of modularity, for each unit of resolution


def improved(run: Context, labels: Array, resolutions: np.ndarray, call: str = "") -> Array:
    """One cycle from each row. Labels here have no gap."""
    return _children(run, [labels], _costs(run, labels, resolutions), resolutions, run.key(f"improve{call}"))


def combined(run: Context, first: Array, second: Array, resolutions: np.ndarray, call: str = "") -> Array:
    """The better of each pair learns from the other."""
    costs, rows = [_costs(run, labels, resolutions) for labels in (first, second)], np.arange(len(first))
    swaps = (costs[1] < costs[0]) * len(rows)
    parents = [run.backend.take(rows + shift, [first, second]) for shift in (swaps, len(rows) - swaps)]
    return _children(run, parents, np.minimum(*costs), resolutions, run.key(f"combine{call}"))


def _costs(run: Context, labels: Array, resolutions: np.ndarray) -> np.ndarray:
    intra, inter = run.backend.download(score(run.backend, labels, [BUILTINS["intra"], BUILTINS["inter"]], Settings()))
    return intra + resolutions * inter


def _children(run: Context, parents: Sequence[Array], costs: np.ndarray, resolutions: np.ndarray, key: int) -> Array:
    """A row's first parent, which has those costs, stays unless its child is better."""
    executor = run.once(
        improved, lambda: Executor(search_for(Modularity(), Constraints(), run.backend, run.threads, run.stopping))
    )
    jobs = {
        row: job(
            Search.improved,
            rule=executor.search.problem.at(resolution),
            parents=[one[row] for one in parents],
            effort=tuning.BRISK,
        )
        for row, resolution in enumerate(resolutions)
    }
    made = executor.perform(jobs, key)
    rows, kept = np.array(list(made)), np.arange(len(costs))
    children = run.backend.take(np.arange(len(made)), [child[None] for child in made.values()])
    wins = _costs(run, children, resolutions[rows]) < costs[rows] - _ROUND_OFF * (1 + resolutions[rows])
    kept[rows[wins]] = len(costs) + np.flatnonzero(wins)
    return run.backend.relabel(run.backend.take(kept, [parents[0], children]))
