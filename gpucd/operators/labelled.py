"""Variation and repair in the label encoding, where gene i is the community of node i."""

import numpy as np

from gpucd.operators import edges, locus
from gpucd.operators.context import Context
from gpucd.runtime.arrays import Array


def two_way_crossover(run: Context, first: Array, second: Array, nodes: np.ndarray) -> Array:
    """The second parent, but with the first's whole community of the given node."""
    carried = first == run.backend.gather(first, run.upload(nodes[:, None].astype(np.int32)))
    return run.xp.where(carried, first, second)


def ranked_crossover(run: Context, first: Array, second: Array, first_merit: Array, second_merit: Array) -> Array:
    """Give each node the better of its two communities. The merits have a column for each label."""
    better = run.backend.gather(first_merit, first) >= run.backend.gather(second_merit, second)
    return run.backend.relabel(run.xp.where(better, first, second + run.graph.n_nodes))


def lowest(run: Context, random: Array, *counts: int) -> list[Array]:
    """For each count, a mask of so many lowest numbers in each row."""
    return [run.backend.lowest(random, count) if count else random < 0 for count in counts]


def relabel_mutation(run: Context, labels: Array, mutants: np.ndarray, share: float) -> Array:
    """In the rows of the mask `mutants`, give a share of the nodes a random one of the row's labels."""
    xp, rows = run.xp, len(labels)
    count = max(1, round(share * run.graph.n_nodes)) if share else 0
    chosen = lowest(run, run.random_genes("loci", rows), count)[0] & run.upload(mutants[:, None])
    drawn = (run.random_genes("labels", rows) * (labels.max(axis=1, keepdims=True) + 1)).astype(xp.int32)
    return xp.where(chosen, drawn, labels)


def neighbour_mutation(run: Context, labels: Array, probabilities: np.ndarray) -> Array:
    """Give each node, with its row's probability, the label of a random neighbour."""
    borrowed = run.backend.gather(labels, locus.random_genes(run, len(labels), "neighbours"))
    mutates = run.random_genes("mutation", len(labels)) < run.upload(probabilities[:, None])
    return run.xp.where(mutates, borrowed, labels)


def mostly_stranded(run: Context, labels: Array) -> np.ndarray:
    """For each row, whether most of the nodes that have neighbours have none in their own community."""
    votes = run.backend.vote(labels, edges.weights(run), run.key("stranded"))
    stranded, attached = (votes.ally < 0) & (votes.rival >= 0), votes.ally >= 0
    return run.backend.download(stranded.sum(axis=1) > attached.sum(axis=1))


def rejoin(run: Context, labels: Array, rounds: int) -> Array:
    """Move nodes to the community that holds most of their edges.

    Hubs and their leaves would only swap places if all moved at once. So each round first moves the nodes that
    have more edges than the neighbour they follow, and then the rest.
    """
    degree = run.upload(np.diff(run.graph.adjacency.indptr))
    for turn in range(2 * rounds):
        votes = run.backend.vote(labels, edges.weights(run), run.key(f"rejoin {turn}"))
        rival = run.xp.maximum(votes.rival, 0)
        moves = (votes.lead > 0) & ((degree > degree[rival]) == (turn % 2 == 0))
        labels = run.xp.where(moves, run.backend.gather(labels, rival), labels)
    return labels


def follow_entropy(run: Context, labels: Array) -> Array:
    """Move every node to the community that holds the greatest share of its node entropy."""
    xp = run.xp
    votes = run.backend.vote(labels, edges.entropies(run), run.key("entropy"))
    moves = (votes.lead > 0) | ((votes.ally < 0) & (votes.rival >= 0))
    return xp.where(moves, run.backend.gather(labels, xp.maximum(votes.rival, 0)), labels)
