"""`hierarchical_leiden`, in place of the function of graspologic-native that GraphRAG calls."""

import contextlib
import itertools
import operator
import secrets
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends import auto, open_backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.edges import EdgeList, check_weights
from gpucd.graph.kind import KindRequest
from gpucd.graph.origin import Origin
from gpucd.multilevel.nesting import Nesting, Start, majority
from gpucd.qualities import Cpm, Modularity
from gpucd.runtime import checks, limits, parallel, randomness

__all__ = ["HierarchicalCluster", "hierarchical_leiden"]


class HierarchicalCluster(NamedTuple):
    """A node's cluster on one level, as `hierarchical_leiden` lists them.

    Attributes
    ----------
    node
    cluster : int
    parent_cluster : int or None
    level : int
        From 0 at the top.
    is_final_cluster : bool
        Whether no later level splits it.

    Examples
    --------
    >>> hierarchical_leiden([("a", "b", 1.0)])[0]
    HierarchicalCluster(node='a', cluster=0, parent_cluster=None, level=0, is_final_cluster=True)
    """

    node: Any
    cluster: int
    parent_cluster: int | None
    level: int
    is_final_cluster: bool


def hierarchical_leiden(
    edges: Any,
    starting_communities: Mapping[Any, int] | None = None,
    resolution: float = 1.0,
    randomness: float = 0.001,
    iterations: int = 1,
    use_modularity: bool = True,
    max_cluster_size: int = 1000,
    seed: int | None = None,
    max_local_moving_iterations: int | None = None,
    *,
    backend: str = "auto",
    device: int | None = None,
    threads: int | None = None,
) -> list[HierarchicalCluster]:
    """Find communities, and then split each large one as a graph of its own, again and again.

    Parameters
    ----------
    edges : list of (source, target, weight), or Graph
        Of a pair that is listed more than once, the first weight counts.
    starting_communities : dict, optional
        Where the first level starts. Nodes that it lacks start alone. The clusters are numbered in its order.
    resolution : float
    iterations : int
        More give a better partition on each level, and take longer.
    use_modularity : bool
        Otherwise it maximises CPM.
    max_cluster_size : int
        A cluster with this many nodes or more is split. One that will not split stays as it is.
    seed : int, optional
    randomness, max_local_moving_iterations
        They are checked, and have no effect.
    backend, device, threads
        As for `detect`.

    Returns
    -------
    list of HierarchicalCluster
        By level and then by cluster. No two levels share a cluster's number.

    Examples
    --------
    >>> edges = [("a", "b", 1.0), ("b", "c", 0.1), ("c", "d", 1.0)]
    >>> [(record.node, record.cluster) for record in hierarchical_leiden(edges, seed=0)]
    [('a', 0), ('b', 0), ('c', 1), ('d', 1)]
    """
    for name, value in ("resolution", resolution), ("randomness", randomness):
        if not checks.real(name, value, 0):
            raise InputError(f"{name} must be above 0")
    cycles, largest = (
        checks.integer("iterations", iterations, 0),
        checks.integer("max_cluster_size", max_cluster_size, 0),
    )
    checks.integer("max_local_moving_iterations", max_local_moving_iterations or 0, 0)
    graph = edges if isinstance(edges, Graph) else _graph(edges)
    engine = open_backend(graph, backend, device, threads, auto.searching(graph, 2))
    quality = Modularity() if use_modularity else Cpm()
    start = _start(starting_communities, graph.nodes)
    with engine.scope():
        nesting = Nesting(engine, quality.problem(graph), parallel.thread_count(threads), _keys(seed))
        top = nesting.whole(resolution, Start(start, cycles))
        levels = [top if start is None else _in_order_of(start, top)]
        divided = [np.ones(graph.n_nodes, bool)]
        while divided[-1].any():
            sizes = np.bincount(levels[-1])[levels[-1]]
            is_large = divided[-1] & (sizes >= max(largest, 2))
            nesting.narrow_to(levels[-1], is_large)
            labels = nesting.split(
                levels[-1], is_large, resolution, Start(None, max(0, cycles - 1)), None, use_modularity
            )
            levels.append(labels)
            divided.append(np.bincount(labels)[labels] < sizes)
    with limits.without_collection():
        return _records(graph.nodes, levels[:-1], divided[1:])


def _keys(seed: int | None) -> randomness.Keys:
    seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, 0)
    return randomness.keys(randomness.make_key(seed, 0, "hierarchical_leiden"), 0)


def _graph(edges: Iterable[Any]) -> Graph:
    edges = edges if isinstance(edges, list) else list(edges)
    if not edges:
        raise InputError("there are no edges")
    nodes, places, weights = _columns(edges)
    sources, targets = places.reshape(2, -1)
    listed = EdgeList(nodes, sources, targets, weights)
    check_weights(listed, weights, signed=True)
    pairs = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    if (np.diff(np.sort(pairs)) == 0).any():
        kept = np.unique(pairs, return_index=True)[1]
        Origin().notice(f"{len(pairs) - len(kept):,} repeated edge(s) dropped; of each pair, the first weight counts")
        listed.sources, listed.targets, listed.weights = sources[kept], targets[kept], weights[kept]
    return Graph.from_edge_list(listed, KindRequest(signed=bool(weights.min() < 0)))


def _columns(edges: list[Any]) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """The names, the places among them of all sources and then all targets, and the weights."""
    try:
        if set(map(len, edges)) != {3} or isinstance(edges[0], str):
            raise TypeError
        sources, targets, values = (map(operator.itemgetter(place), edges) for place in range(3))
        firsts, weights = dict[Hashable, int](), np.fromiter(values, float, len(edges))
        numbers = map(firsts.setdefault, itertools.chain(sources, targets), itertools.count())
        places = np.fromiter(numbers, np.int64, 2 * len(edges))
    except (KeyError, TypeError, ValueError):
        place = next(place for place, edge in enumerate(edges) if not _is_triple(edge))
        raise InputError(f"each edge must be (source, target, weight), and edge {place} is {edges[place]!r}") from None
    return list(firsts), ((places == np.arange(len(places))).cumsum(dtype=np.int32) - 1)[places], weights


def _is_triple(edge: Any) -> bool:
    try:
        hash((edge[0], edge[1], float(edge[2])))
    except (LookupError, TypeError, ValueError):
        return False
    return len(edge) == 3 and not isinstance(edge, str)


def _start(communities: Mapping[Any, int] | None, nodes: Sequence[Hashable]) -> np.ndarray | None:
    if communities is None:
        return None
    if not isinstance(communities, Mapping) or (communities and communities.keys().isdisjoint(nodes)):
        raise InputError("starting_communities must map names that the edges have to their communities")
    given = list(dict.fromkeys(communities[node] for node in nodes if node in communities))
    with contextlib.suppress(TypeError):
        given = sorted(given)
    numbers = {community: number for number, community in enumerate(given)}
    alone = itertools.count(len(numbers))
    return np.array([numbers[communities[node]] if node in communities else next(alone) for node in nodes])


def _in_order_of(start: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The clusters numbered in the order of the communities in which most of their nodes started."""
    return np.argsort(majority(labels, start), kind="stable").argsort()[labels]


def _records(
    nodes: Sequence[Hashable], levels: list[np.ndarray], divided: list[np.ndarray]
) -> list[HierarchicalCluster]:
    """`divided` says for each level which nodes' clusters the next one splits."""
    records, named = list[HierarchicalCluster](), np.fromiter(nodes, object, len(nodes))
    rows, clusters, count = np.arange(len(nodes)), np.zeros(len(nodes), np.int64), 0
    for level, (labels, is_divided) in enumerate(zip(levels, divided, strict=True)):
        rows = rows[np.argsort(clusters[rows] << 32 | labels[rows], kind="stable")]
        parents = clusters[rows].tolist() if level else itertools.repeat(None)
        clusters[rows] = count - 1 + (np.diff(labels[rows], prepend=-1) != 0).cumsum()
        names, numbers = named[rows].tolist(), clusters[rows].tolist()
        fields = zip(names, numbers, parents, itertools.repeat(level), (~is_divided[rows]).tolist(), strict=False)
        records += map(tuple.__new__, itertools.repeat(HierarchicalCluster), fields)
        rows, count = rows[is_divided[rows]], numbers[-1] + 1
    return records
