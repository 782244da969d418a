"""Community detection as a problem for pymoo, in the locus encoding. Random numbers follow from pymoo's own seed."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gpucd.errors import InputError
from gpucd.evaluation import Evaluator
from gpucd.operators.toolkit import Operators, bred_with_key
from gpucd.runtime import checks

if not TYPE_CHECKING:
    checks.optional("pymoo", "pymoo")

from pymoo.core import crossover, mutation, problem, sampling


class Problem(problem.Problem):
    """Its variables are genes: each node names a neighbour. Maximised objectives are negated, as pymoo minimises.

    Parameters
    ----------
    graph, objectives, **options
        As for `gpucd.Evaluator`.

    Attributes
    ----------
    evaluator : Evaluator
    operators : Operators

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> from pymoo.optimize import minimize
    >>> algorithm = NSGA2(20, sampling=Sampling(), crossover=Crossover(), mutation=Mutation())
    >>> minimize(Problem("karate", ["intra", "inter"]), algorithm, ("n_gen", 3), seed=0).F.shape[1]
    2
    """

    def __init__(self, graph: Any, objectives: Any = ("intra", "inter"), **options: Any) -> None:
        self.evaluator = Evaluator(graph, objectives, **options)
        place = {name: options[name] for name in ("backend", "device", "threads") if name in options}
        self.operators = Operators(self.evaluator.graph, 0, **place)
        n = self.evaluator.graph.n_nodes
        super().__init__(n_var=n, n_obj=len(self.evaluator.objectives), xl=0, xu=n - 1, vtype=np.int32)

    def __deepcopy__(self, _: Any) -> Self:
        """pymoo's history copies all that an algorithm holds, in each generation."""
        return self

    def decode(self, genes: Any) -> np.ndarray:
        """The labels of some genes, such as a result's ``X``.

        Parameters
        ----------
        genes : (rows, n_nodes) array

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> Problem([(0, 1), (1, 2), (2, 3)]).decode([1, 0, 3, 2]).tolist()
        [0, 0, 1, 1]
        """
        return self.operators.decode(genes)

    def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.evaluator.costs(self.decode(genes))


class Sampling(sampling.Sampling):
    """Every gene is a random neighbour.

    Examples
    --------
    >>> Sampling().do(Problem("karate"), 10).get("X").shape
    (10, 34)
    """

    def _do(self, problem: Problem, n_samples: int, *_: Any, random_state: Any = None, **__: Any) -> np.ndarray:
        blank, parents = np.zeros((1, problem.n_var), np.int32), np.zeros((n_samples, 2), int)
        return _bred(problem, blank, parents, 1.0, random_state)


class Crossover(crossover.Crossover):
    """Uniform crossover, which gives two parents two children.

    Parameters
    ----------
    prob : float
        The chance that a pair is crossed.

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> algorithm = NSGA2(sampling=Sampling(), crossover=Crossover(prob=0.9), mutation=Mutation())
    """

    def __init__(self, prob: float = 0.8) -> None:
        super().__init__(2, 2, prob=checks.real("prob", prob, 0, 1))

    def _do(self, problem: Problem, genes: np.ndarray, *_: Any, random_state: Any = None, **__: Any) -> np.ndarray:
        """The genes, and those of the children, are (2, matings, nodes)."""
        by_pairs = genes.swapaxes(0, 1).reshape(-1, problem.n_var)  # as they lie in memory
        children = np.empty(genes.shape, np.int32)
        children[0] = _bred(problem, by_pairs, np.arange(len(by_pairs)).reshape(-1, 2), 0.0, random_state)
        np.add(genes[0], genes[1], out=children[1])
        children[1] -= children[0]  # which leaves the genes that the first child did not take
        return children


class Mutation(mutation.Mutation):
    """Neighbour mutation.

    Parameters
    ----------
    prob : float
        The chance that an individual mutates.
    prob_var : float
        And then that each of its genes does.

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> algorithm = NSGA2(sampling=Sampling(), crossover=Crossover(), mutation=Mutation(prob_var=0.05))
    """

    def __init__(self, prob: float = 1.0, prob_var: float = 0.01) -> None:
        super().__init__(prob=checks.real("prob", prob, 0, 1), prob_var=checks.real("prob_var", prob_var, 0, 1))

    def _do(self, problem: Problem, genes: np.ndarray, *_: Any, random_state: Any = None, **__: Any) -> np.ndarray:
        parents = np.arange(len(genes)).repeat(2).reshape(-1, 2)
        return _bred(problem, genes, parents, self.get_prob_var(problem), random_state)


def _bred(problem: Problem, genes: np.ndarray, parents: np.ndarray, rate: float, random: Any) -> np.ndarray:
    if not isinstance(problem, Problem):
        raise InputError(f"gpucd's operators need a gpucd.pymoo.Problem, not {type(problem).__name__}")
    key = int(np.random.default_rng(random).integers(2**63))
    return bred_with_key(problem.operators, genes, parents, rate, key)
