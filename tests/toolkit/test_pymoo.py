import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import gpucd
from gpucd.pymoo import Crossover, Mutation, Problem, Sampling


def algorithm(name):
    parts = {"sampling": Sampling(), "crossover": Crossover(), "mutation": Mutation(prob_var=0.05)}
    directions = get_reference_directions("das-dennis", 3, n_partitions=6)
    return NSGA2(28, **parts) if name == "NSGA-II" else {"NSGA-III": NSGA3, "MOEA/D": MOEAD}[name](directions, **parts)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["NSGA-II", "NSGA-III", "MOEA/D"])
def test_it_finds_good_partitions_again_for_a_seed(name, karate):
    problem = Problem(karate, ["modularity", "intra", "inter"])
    found, again = (minimize(problem, algorithm(name), ("n_gen", 25), seed=1, save_history=True) for _ in range(2))
    np.testing.assert_array_equal(found.X, again.X)
    modularity = gpucd.evaluate(karate, problem.decode(found.X))["modularity"]
    np.testing.assert_array_equal(found.F[:, 0], -modularity)
    assert modularity.max() > 0.39
    assert (karate.to_scipy().toarray()[np.arange(34), found.X] > 0).all()


def test_every_backend_gives_the_same_run(karate, backend):
    found, expected = (
        minimize(Problem(karate, backend=one), algorithm("NSGA-II"), ("n_gen", 3), seed=1) for one in (backend, "numpy")
    )
    np.testing.assert_array_equal(found.X, expected.X)


def test_two_children_share_out_their_parents_genes(karate):
    parents = Population.new(X=np.repeat([[3], [5], [7], [9]], 34, axis=1))
    children = Crossover(1.0).do(Problem(karate), parents, np.array([[0, 1], [2, 3]])).get("X")
    assert [set(child) for child in children] == [{3, 5}, {7, 9}] * 2
    assert (children[0] != children[2]).all()


def test_another_problem_is_refused():
    with pytest.raises(gpucd.InputError, match=r"need a gpucd\.pymoo\.Problem"):
        Sampling().do(get_problem("zdt1"), 2)
