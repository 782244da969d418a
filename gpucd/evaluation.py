"""The public batch evaluator."""

import functools
import sys
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from gpucd.backends import Backend, auto, open_backend
from gpucd.backends.scoring import score
from gpucd.errors import InputError
from gpucd.graph import Graph, label_matrix
from gpucd.graph.kind import KindOptions
from gpucd.io.given import as_label_matrix
from gpucd.io.graphs import as_graph
from gpucd.io.sizes import as_sizes
from gpucd.objectives import AnyObjective, CommunitySums, Settings
from gpucd.qualities.named import check_node_sizes, resolve
from gpucd.runtime.arrays import Array, is_on_device


def evaluate(
    graph: Any,
    labels: Any,
    objectives: Any = None,
    backend: str = "auto",
    *,
    weight: Any = "weight",
    resolution: float | None = None,
    density_lambda: float = 0.5,
    r: float = 2.0,
    alpha: float = 1.0,
    device: int | None = None,
    threads: int | None = None,
    node_sizes: Any = None,
    **kind: Unpack[KindOptions],
) -> dict[str, Array]:
    """Score a whole population of partitions, in one pass over the edges.

    Parameters
    ----------
    graph
        Anything that `Graph` or `read_graph` accepts. Make a `Graph` once if you call this often.
    labels : array of shape (population, n_nodes), or partitions in any other form
        Labels in the order of ``graph.nodes``; or a `Result`, a Series, a mapping, sets of nodes, a file, or a
        list of such, which are matched by name. A CuPy array or a DLPack tensor on a
        GPU is scored where it is. A Dask array is scored lazily, chunk by chunk.
    objectives : names, `Objective` objects or functions, optional
        By default, every objective in docs/objectives.md that suits the graph's kind, except ``cpm``.
    backend : {"auto", "cuda", "cpu", "numpy"}
    weight : str or None
        As for `Graph`. None ignores weights.
    resolution, density_lambda, r, alpha : float
        The parameters of modularity, modularity density, community score and community fitness. The resolution
        is 1 by default, and for ``cpm`` the graph's density.
    device : int, optional
        The GPU to use.
    threads : int, optional
        A cap on the threads of the ``cpu`` backend.
    node_sizes : array or mapping, optional
        What each node counts as in ``cpm``.
    directed, bipartite, signed, layer, coupling, omega, layer_weights
        The graph's kind, as for `Graph`. ``modularity`` is that kind's own.

    Returns
    -------
    dict
        One (population,) float64 array for each objective: on the GPU for labels on the GPU, lazy for
        lazy labels, and otherwise NumPy's.

    Examples
    --------
    >>> evaluate([(0, 1), (2, 3)], [[0, 0, 1, 1], [7, 7, 7, 7]], ["modularity"])
    {'modularity': array([0.5, 0. ])}
    """
    graph = as_graph(graph, weight, threads, **kind)
    chosen = resolve(objectives, graph.kind)
    if node_sizes is not None:
        check_node_sizes(chosen, "the objective {}, which must be asked for by name")
    sizes = as_sizes(node_sizes, graph)
    settings = Settings(1.0 if resolution is None else resolution, density_lambda, r, alpha, resolution, sizes)
    is_lazy = "dask.array" in sys.modules and isinstance(labels, sys.modules["dask.array"].Array)
    values = (_score_lazily if is_lazy else _score)(labels, graph, chosen, settings, backend, device, threads)
    return {objective.name: values[row] for row, objective in enumerate(chosen)}


def community_sums(
    graph: Any,
    labels: Any,
    backend: str = "auto",
    *,
    weight: Any = "weight",
    device: int | None = None,
    threads: int | None = None,
) -> CommunitySums:
    """The size, internal weight and volume of each community of each row.

    The arguments are those of `evaluate`. Column c of a row belongs to label c. A row that has a label
    outside 0..n_nodes-1 is first renumbered from 0, in order of appearance.

    Examples
    --------
    >>> community_sums([(0, 1), (1, 2)], [0, 0, 1]).internal_weight
    array([[2., 0.]])
    """
    graph = as_graph(graph, weight, threads)
    graph.kind.refuse("community_sums")
    engine, labels, on_device = _open(graph, labels, backend, device, threads)
    with engine.scope():
        if len(labels) == 0:
            xp = engine.xp if on_device else np
            return CommunitySums(xp.zeros((0, 0), np.int64), xp.zeros((0, 0)), xp.zeros((0, 0)))
        sums = engine.community_sums(labels)
        return sums if on_device else CommunitySums(*map(engine.download, sums))


def _open(
    graph: Graph, labels: Any, backend: str, device: int | None, threads: int | None
) -> tuple[Backend, Array, bool]:
    """The backend, the checked labels, and whether they came from a GPU."""
    if not is_on_device(labels):
        labels = as_label_matrix(labels, graph)
        return open_backend(graph, backend, device, threads, auto.scoring(graph, len(labels))), labels, False
    if backend in ("cpu", "numpy"):
        raise InputError(f"the labels are on a GPU, but backend={backend!r}; copy them to the host first")
    from gpucd.backends.cuda.probe import device_array

    labels = device_array(labels)
    if device not in (None, labels.device.id):
        raise InputError(f"the labels are on GPU {labels.device.id}, but device={device!r}")
    engine = open_backend(graph, backend, labels.device.id, threads)
    with engine.scope():
        return engine, label_matrix.checked_matrix(engine.xp, labels, graph.n_nodes), True


def _score(labels: Any, graph: Graph, objectives: Sequence[AnyObjective], settings: Settings, *where: Any) -> Array:
    engine, labels, on_device = _open(graph, labels, *where)
    with engine.scope():
        empty = len(labels) == 0
        values = engine.xp.zeros((len(objectives), 0)) if empty else score(engine, labels, objectives, settings)
        return values if on_device else engine.download(values)


def _score_block(options: tuple[Any, ...], labels: Any, graph: Graph) -> np.ndarray:
    values = _score(labels, graph, *options)
    return (values.get() if is_on_device(values) else values).T


def _score_lazily(labels: Any, graph: Graph, objectives: Sequence[AnyObjective], *options: Any) -> Array:
    import dask

    from gpucd import backends
    from gpucd.runtime import checks

    checks.one_of("backend", options[1], backends.NAMES)
    labels = label_matrix.with_shape(labels, graph.n_nodes)
    if labels.numblocks[1] > 1:
        labels = labels.rechunk({0: "auto", 1: -1})
    return labels.map_blocks(
        functools.partial(_score_block, (objectives, *options)),
        dask.delayed(graph, traverse=False),  # one key, which each worker fetches once
        chunks=(labels.chunks[0], (len(objectives),)),
        meta=np.empty((0, 0)),
        token="evaluate",
    ).T
