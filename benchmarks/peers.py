"""The other tools. Each takes a graph, converts it outside the timing, and gives a function from a seed to labels."""

import functools
import random
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import numpy as np
import scipy.sparse

import gpucd
from benchmarks.harness import apart
from gpucd.runtime.parallel import thread_count

Finder = Callable[[int], Any]
Peer = Callable[[gpucd.Graph], Finder]


def as_igraph(graph: gpucd.Graph) -> Any:
    """With the edge attribute ``weight``, if it has weights."""
    import igraph

    upper = scipy.sparse.triu(graph.to_scipy(), format="coo")
    attributes = {"weight": upper.data.tolist()} if graph.weighted else {}
    return igraph.Graph(graph.n_nodes, np.column_stack([upper.row, upper.col]).tolist(), edge_attrs=attributes)


def leiden(graph: gpucd.Graph, iterations: int = 2, resolution: float = 1) -> Finder:
    """igraph's, which is what "Leiden" means in the tables."""
    theirs, weights = as_igraph(graph), "weight" if graph.weighted else None

    def find(seed: int) -> Any:
        random.seed(seed)
        return theirs.community_leiden("modularity", weights, resolution, n_iterations=iterations).membership

    return find


def leidenalg(graph: gpucd.Graph, max_size: int = 10) -> Finder:
    """With `max_comm_size`, which since version 0.12 binds only as far as it is told to enforce it."""
    import leidenalg

    theirs, weights = as_igraph(graph), "weight" if graph.weighted else None

    def find(seed: int) -> Any:
        partition, optimiser = leidenalg.ModularityVertexPartition(theirs, weights=weights), leidenalg.Optimiser()
        optimiser.max_comm_size, optimiser.community_constraint_enforcement = max_size, 100
        optimiser.set_rng_seed(seed)
        optimiser.optimise_partition(partition, n_iterations=2)
        assert max(partition.sizes()) <= max_size
        return partition.membership

    return find


def _networkit(graph: gpucd.Graph, name: str, **options: Any) -> Finder:
    import networkit

    upper = scipy.sparse.triu(graph.to_scipy(), format="coo")
    ends = upper.row.astype(np.uint64), upper.col.astype(np.uint64)
    theirs = networkit.GraphFromCoo((upper.data, ends), graph.n_nodes, weighted=graph.weighted)
    networkit.setNumberOfThreads(thread_count())

    def find(seed: int) -> Any:
        networkit.setSeed(seed, True)
        return getattr(networkit.community, name)(theirs, **options).run().getPartition().getVector()

    return find


def plm(graph: gpucd.Graph) -> Finder:
    """NetworKit's parallel Louvain, with refinement."""
    return _networkit(graph, "PLM", refine=True)


def parallel_leiden(graph: gpucd.Graph) -> Finder:
    """NetworKit's."""
    return _networkit(graph, "ParallelLeiden")


def libreville(graph: gpucd.Graph) -> Finder:
    """The package sc-cluster-libreville, with two iterations."""
    import cluster_libreville

    matrix = graph.to_scipy()
    return lambda seed: cluster_libreville.leiden(matrix, n_iterations=2, seed=seed)


def pymocd(graph: gpucd.Graph, name: str = "rimpso", **options: Any) -> Finder:
    """One of pymocd's methods, by default its own default."""
    import networkx
    import pymocd

    theirs = networkx.from_scipy_sparse_array(graph.to_scipy())
    pymocd.max_cores(thread_count())

    def find(seed: int) -> Any:
        found = getattr(pymocd, name)(theirs, **options or {"seed": seed})
        return [found[node] for node in theirs]

    return find


def vieclus(graph: gpucd.Graph, seconds: float = 0.1) -> Finder:
    """Without weights."""
    import vieclus

    matrix = graph.to_scipy()
    csr = [1] * matrix.shape[0], matrix.indptr.tolist(), [1] * matrix.nnz, matrix.indices.tolist()
    return lambda seed: vieclus.cluster(*csr, suppress_output=True, seed=seed, time_limit=seconds)[1]


def scikit_learn(graph: gpucd.Graph) -> Finder:
    """Its affinity propagation, here on the adjacency matrix itself."""
    from sklearn.cluster import affinity_propagation

    return lambda seed: affinity_propagation(graph.to_scipy().toarray(), damping=0.9, random_state=seed)[1]


def _try(peer: Peer) -> None:
    peer(gpucd.datasets.karate().graph)(0)


@functools.cache
def problem(peer: Peer) -> str | None:
    """What to put in a peer's cell if it cannot run here. It is tried in a process of its own, which it may kill."""
    try:
        apart(_try, peer)
    except ModuleNotFoundError:
        return "not installed"
    except BrokenProcessPool:
        return "crashes here"
    except Exception as error:
        return f"fails here ({type(error).__name__})"
    return None
