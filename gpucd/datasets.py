"""Small real networks and benchmark generators, with their known groups."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.io import built_in
from gpucd.results.cover import Cover
from gpucd.runtime import checks

__all__ = ["Dataset", "girvan_newman", "karate", "les_miserables", "lfr", "overlapping"]

_ATTEMPTS = 50  # a draw of sizes may have no group large enough for the highest degree


class Dataset(NamedTuple):
    """A graph and its known groups, which unpacks into the two.

    Attributes
    ----------
    graph : Graph
    truth : (n_nodes,) int32 array or None
        In the order of ``graph.nodes``. It is None where no groups are known.

    Examples
    --------
    >>> graph, truth = karate()
    >>> graph.n_nodes, len(truth)
    (34, 34)
    """

    graph: Graph
    truth: np.ndarray | None

    @property
    def mixing(self) -> float:
        """The share of the edges that really join different groups."""
        if self.truth is None:
            raise InputError("this dataset has no known groups")
        adjacency = self.graph.adjacency
        return float(np.mean(self.truth[adjacency.rows] != self.truth[adjacency.indices]))


def karate() -> Dataset:
    """Zachary's karate club (1977), unweighted, with the split into 16 and 18 members.

    That is NetworkX's ``club`` attribute with node 8 on the officer's side, which he supported.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> karate().graph
    <Graph: 34 nodes, 78 edges, unweighted>
    """
    return Dataset(*built_in.karate())


def les_miserables() -> Dataset:
    """Characters of the novel, weighted by the chapters that they share (Knuth, 1993). It has no groups.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> "Valjean" in les_miserables().graph.nodes
    True
    """
    import networkx

    return Dataset(Graph(networkx.les_miserables_graph()), None)


def girvan_newman(mixing: float, *, seed: int = 0) -> Dataset:
    """Girvan and Newman's benchmark (2002): four groups of 32 nodes, with a mean degree of 16.

    Parameters
    ----------
    mixing : float
        The share of a node's edges that leave its group.
    seed : int

    Returns
    -------
    Dataset

    Examples
    --------
    >>> np.bincount(girvan_newman(0.2).truth).tolist()
    [32, 32, 32, 32]
    """
    import networkx

    mixing, seed = checks.real("mixing", mixing, 0, 1), checks.integer("seed", seed, 0)
    planted = networkx.planted_partition_graph(4, 32, 16 * (1 - mixing) / 31, 16 * mixing / 96, seed=seed)
    return Dataset(Graph.from_edges(list(planted.edges), n_nodes=128), np.arange(128, dtype=np.int32) // 32)


def lfr(
    n_nodes: int,
    mixing: float,
    *,
    seed: int = 0,
    mean_degree: int = 20,
    max_degree: int = 50,
    sizes: tuple[int, int] | None = None,
) -> Dataset:
    """The benchmark of Lancichinetti, Fortunato and Radicchi (2008), with exponents -2 and -1.

    It needs NetworKit, from the ``lfr`` extra, and sets that library's seed. NetworkX's generator would
    give far more mixing than is asked of it.

    Parameters
    ----------
    n_nodes : int
    mixing : float
        The share of a node's edges that leave its group.
    seed, mean_degree, max_degree : int
    sizes : (int, int), optional
        The smallest and the largest group. By default they have 10 and 50 nodes up to 1,000 nodes, and 20 and 100
        above, or more where the highest degree needs it.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> round(lfr(1000, 0.3).mixing, 1)
    0.3
    """
    networkit = checks.optional("networkit", "lfr")
    n_nodes, mixing = checks.integer("n_nodes", n_nodes, 2, 2**31 - 1), checks.real("mixing", mixing, 0, 1)
    mean_degree = checks.integer("mean_degree", mean_degree, 1)
    max_degree = checks.integer("max_degree", max_degree, mean_degree, n_nodes - 1)
    low, high = (10, 50) if n_nodes <= 1000 else (20, 100)
    if sizes is not None and np.shape(sizes) != (2,):
        raise InputError(f"sizes must be the smallest and the largest size, not {sizes!r}")
    low, high = sizes or (low, min(n_nodes, max(high, round(1.1 * max_degree * (1 - mixing)))))
    high = checks.integer("the largest size", high, checks.integer("the smallest size", low, 1), n_nodes)
    threads = networkit.getMaxNumberOfThreads()
    networkit.setNumberOfThreads(1)  # or the graph would depend on the cores
    try:
        networkit.setSeed(checks.integer("seed", seed, 0, 2**63), False)
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                generator = networkit.generators.LFRGenerator(n_nodes)
                generator.generatePowerlawDegreeSequence(mean_degree, max_degree, -2)
                generator.generatePowerlawCommunitySizeSequence(low, high, -1)
                generator.setMu(mixing).run()
                break
            except RuntimeError as error:
                if not attempts_left:
                    raise InputError(f"there is no LFR graph with these settings: {error}") from None
    finally:
        networkit.setNumberOfThreads(threads)
    pairs = np.fromiter(generator.getGraph().iterEdges(), np.dtype((np.int32, 2)))
    truth = np.unique(generator.getPartition().getVector(), return_inverse=True)[1].astype(np.int32)
    return Dataset(Graph.from_edges(pairs, n_nodes=n_nodes), truth)


def overlapping(
    n_nodes: int, mixing: float, *, overlap: float = 0.2, memberships: int = 2, seed: int = 0, mean_degree: int = 20,
    sizes: tuple[int, int] = (20, 60),
) -> tuple[Graph, Cover]:  # fmt: skip
    """A graph with planted groups that overlap, and those groups.

    Parameters
    ----------
    n_nodes, seed, mean_degree : int
    mixing : float
        The share of the edges whose ends are drawn from the whole graph. A node divides the rest equally among its
        groups. An edge that is drawn twice counts once, so small groups leave the degrees somewhat lower.
    overlap : float
        The share of the nodes that are in several groups.
    memberships : int
        How many groups each of those is in.
    sizes : (int, int)
        The range from which the sizes of the groups are drawn.

    Returns
    -------
    graph : Graph
    truth : Cover

    Examples
    --------
    >>> graph, truth = overlapping(1000, 0.2, overlap=0.1, memberships=3)
    >>> np.bincount(truth.counts).tolist()
    [0, 900, 0, 100]
    """
    n, mixing = checks.integer("n_nodes", n_nodes, 2, 2**31 - 2), checks.real("mixing", mixing, 0, 1)
    random, mean_degree = (
        np.random.default_rng(checks.integer("seed", seed, 0)),
        checks.integer("mean_degree", mean_degree, 1),
    )
    if np.shape(sizes) != (2,):
        raise InputError(f"sizes must be the smallest and the largest size, not {sizes!r}")
    low = checks.integer("the smallest size", sizes[0], 2)
    high, counts = checks.integer("the largest size", sizes[1], low, n), np.ones(n, np.int64)
    several = random.permutation(n)[: round(checks.real("overlap", overlap, 0, 1) * n)]
    counts[several] = checks.integer("memberships", memberships, 2)
    nodes, groups = _planted_groups(counts, random.integers(low, high + 1, counts.sum() // low + 1), random)

    stubs = random.poisson(mean_degree * (1 - mixing) / counts[nodes])
    inner = _paired(nodes.repeat(stubs), groups.repeat(stubs), random)
    loose = np.arange(n).repeat(random.poisson(mean_degree * mixing, n))
    ends = np.sort(np.concatenate([inner, _paired(loose, np.zeros(len(loose)), random)]))
    graph = Graph.from_edges(np.column_stack(np.divmod(np.unique(ends[:, 0] * n + ends[:, 1]), n)), n_nodes=n)
    return graph, Cover.from_groups(graph, scipy.sparse.csr_array((np.ones(len(nodes)), (nodes, groups))))


def _planted_groups(
    counts: np.ndarray, sizes: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each membership's node and group. The first sizes are used, and the last of those takes what is left."""
    nodes = np.arange(len(counts)).repeat(counts)
    groups = random.permutation(np.arange(len(sizes)).repeat(sizes)[: len(nodes)])
    for _ in range(20 * _ATTEMPTS):  # a node that is twice in a group swaps one of its places
        is_repeat = np.ones(len(nodes), bool)
        is_repeat[np.unique(nodes * len(sizes) + groups, return_index=True)[1]] = False
        if not is_repeat.any():
            return nodes, groups
        places = np.union1d(np.flatnonzero(is_repeat), random.integers(0, len(nodes), is_repeat.sum()))
        groups[places] = random.permutation(groups[places])
    raise InputError("there are too few groups for so many memberships; ask for smaller sizes or more nodes")


def _paired(stubs: np.ndarray, groups: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(edges, 2) ends, from pairing the stubs at random within their groups. There is no self-loop."""
    order = np.lexsort((random.random(len(stubs)), groups))[: len(stubs) // 2 * 2].reshape(-1, 2)
    ends, owners = stubs[order], groups[order]
    return np.asarray(ends[(owners[:, 0] == owners[:, 1]) & (ends[:, 0] != ends[:, 1])])
