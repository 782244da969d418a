"""The locus encoding: gene i names a neighbour of node i, and the communities are the connected parts."""

import numpy as np

from gpucd.operators import edges
from gpucd.operators.context import Context
from gpucd.runtime.arrays import Array


def random_genes(run: Context, rows: int, operator: str = "start") -> Array:
    """Every gene a random neighbour. An isolated node points to itself."""
    blank = run.xp.zeros((1, run.graph.n_nodes), run.xp.int32)
    return run.backend.breed(blank, np.zeros((rows, 2), np.int64), np.ones(rows), run.key(operator))


def offspring(
    run: Context, genes: Array, parents: np.ndarray, crossover: float, mutation: np.ndarray | float, call: str = ""
) -> Array:
    """A child for each pair of parents, by uniform crossover and neighbour mutation.

    `crossover` is the chance that a child has two parents, and `mutation` that of each of its genes. Each `call` in one
    generation needs a name of its own.
    """
    crossed = run.random(f"crossover{call}", len(parents)) < crossover
    parents = np.where(crossed, parents, parents[:, :1])
    return run.backend.breed(genes, parents, np.broadcast_to(mutation, len(parents)), run.key(f"breed{call}"))


def migrate(run: Context, genes: Array, probability: float, call: str = "") -> Array:
    """Heuristic migration: point weakly attached nodes at the community that holds most of their edges.

    A node that is as strongly tied to another community as to its own moves half the time.
    """
    votes = run.backend.vote(run.backend.decode(genes), edges.weights(run), run.key(f"migration{call}"))
    random = run.random_genes(f"migrants{call}", len(genes))
    moves = ((votes.lead > 0) & (random < probability)) | ((votes.lead == 0) & (random < probability / 2))
    return run.xp.where(moves & (votes.rival >= 0), votes.rival, genes)
