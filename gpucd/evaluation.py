"""The public batch evaluator."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np

from gpucd.backends import NAMES, Backend, auto, open_backend, place_of
from gpucd.backends.fixed_point import fixed_point
from gpucd.backends.scoring import score
from gpucd.backends.sums import downloaded, sums_of
from gpucd.graph import Graph, label_matrix
from gpucd.graph.kind import KindOptions
from gpucd.io.given import as_label_matrix, listed
from gpucd.io.graphs import as_graph
from gpucd.io.sizes import as_sizes
from gpucd.objectives import AnyObjective, Builtin, CommunitySums, Scores, Settings, request_for
from gpucd.qualities.named import check_node_sizes, resolve
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array, is_on_device

_LABEL_TYPES = np.dtype(np.int32), np.dtype(np.int64)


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
        Anything that `Graph` or `read_graph` accepts. If you call this often, make an `Evaluator`.
    labels : array of shape (population, n_nodes), or partitions in any other form
        Labels in the order of ``graph.nodes``; or a `Result`, a Series, a mapping, sets of nodes, a file, or a
        list of such, which are matched by name. A CuPy array or a DLPack tensor on a
        GPU is scored where it is. A Dask array is scored lazily, chunk by chunk.
    objectives : names, `Objective` objects or functions, optional
        By default, every objective in docs/objectives.md that suits the graph's kind, but for those on request.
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
    parameters = {"resolution": resolution, "density_lambda": density_lambda, "r": r, "alpha": alpha}
    options: dict[str, Any] = parameters | {"device": device, "threads": threads, "node_sizes": node_sizes}
    evaluator = Evaluator(graph, objectives, backend, weight=weight, **options, **kind)
    names, values = evaluator.objectives, evaluator._matrix(labels)
    return Scores(((name, values[row]) for row, name in enumerate(names)), zip(names, evaluator.maximize, strict=True))


class Evaluator:
    """`evaluate`, prepared once for a graph and its objectives, so that a call costs next to nothing of its own.

    Parameters
    ----------
    graph, objectives, backend, weight, resolution, density_lambda, r, alpha, device, threads, node_sizes, **kind
        As for `evaluate`.

    Attributes
    ----------
    graph : Graph
    objectives : tuple of str
        Their names, in the order of the columns.
    maximize : tuple of bool

    Examples
    --------
    >>> score = Evaluator([(0, 1), (2, 3)], ["modularity", "n_communities"])
    >>> score([0, 0, 1, 1])
    array([0.5, 2. ])
    >>> score.costs([[0, 0, 1, 1], [0, 1, 2, 3]])
    array([[-0.5 ,  2.  ],
           [ 0.25,  4.  ]])
    """

    def __init__(
        self, graph: Any, objectives: Any = None, backend: str = "auto", *, weight: Any = "weight",
        resolution: float | None = None, density_lambda: float = 0.5, r: float = 2.0, alpha: float = 1.0,
        device: int | None = None, threads: int | None = None, node_sizes: Any = None, **kind: Unpack[KindOptions],
    ) -> None:  # fmt: skip
        self.graph = as_graph(graph, weight, threads, **kind)
        self._chosen = resolve(objectives, self.graph.kind)
        if node_sizes is not None:
            check_node_sizes(self._chosen, "the objective {}, which must be asked for by name")
        sizes = as_sizes(node_sizes, self.graph)
        self._settings = Settings(
            1.0 if resolution is None else resolution, density_lambda, r, alpha, resolution, sizes
        )
        self._place = checks.one_of("backend", backend, NAMES), device, threads
        self.objectives = tuple(objective.name for objective in self._chosen)
        self.maximize = tuple(bool(objective.maximize) for objective in self._chosen)
        self._signs = np.where(self.maximize, -1.0, 1.0)

    def __call__(self, labels: Any) -> Array:
        """The (rows, objectives) values of a population, where its labels are. One partition gives (objectives,)."""
        if type(labels) is np.ndarray and labels.size == self.graph.n_nodes and self._score_row:
            values = self._score_row(labels)
            if values is not None:
                return values
        labels = labels if is_on_device(labels) else listed(labels)
        values = self._matrix(labels).T
        return values[0] if label_matrix.is_one_partition(labels, values.shape[0]) else values

    def costs(self, labels: Any) -> Array:
        """The same with the maximised objectives negated, so that lower is always better.

        Parameters
        ----------
        labels
            As for `evaluate`.

        Returns
        -------
        (rows, objectives) array

        Examples
        --------
        >>> Evaluator([(0, 1), (2, 3)], ["modularity"]).costs([0, 0, 1, 1])
        array([-0.5])
        """
        values = self(labels)
        if not is_on_device(values):
            return values * self._signs
        engine = open_backend(self.graph, "cuda", values.device.id)
        with engine.scope():
            return values * engine.upload(self._signs)

    def __repr__(self) -> str:
        return f"<Evaluator of {', '.join(self.objectives)} on {self.graph!r}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_score_row"}

    def _matrix(self, labels: Any) -> Array:
        """(objectives, rows)."""
        is_lazy = checks.is_instance(labels, "dask.array", "Array")
        return (_score_lazily if is_lazy else _score)(labels, self.graph, self._chosen, self._settings, *self._place)

    @functools.cached_property
    def _score_row(self) -> Callable[[np.ndarray], np.ndarray | None] | None:
        """The short way for one row on the host. It gives None for labels that must go the usual way."""
        from gpucd.backends.cpu import one_row

        graph, settings, (backend, device, _) = self.graph, self._settings, self._place
        formulas = [objective.formula for objective in self._chosen if isinstance(objective, Builtin)]
        request, is_on_cpu = request_for(self._chosen, settings), backend in ("auto", "cpu") and device is None
        if not (is_on_cpu and len(formulas) == len(self._chosen) and one_row.suits(graph, request)):
            return None
        scorer, constants = one_row.RowScorer(graph, request), fixed_point(graph).constants
        shapes = (graph.n_nodes,), (1, graph.n_nodes)

        def score_row(labels: np.ndarray) -> np.ndarray | None:
            if labels.shape not in shapes or labels.dtype not in _LABEL_TYPES:
                return None
            totals = scorer.totals(labels.ravel())
            if totals is None:
                return None
            return np.array([formula(totals, constants, settings) for formula in formulas], ndmin=labels.ndim)

        return score_row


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

    Parameters
    ----------
    graph, labels, backend, weight, device, threads
        As for `evaluate`.

    Returns
    -------
    CommunitySums
        Column c of a row belongs to label c. A row that has a label outside 0..n_nodes-1 is first renumbered from 0,
        in order of appearance.

    Examples
    --------
    >>> community_sums([(0, 1), (1, 2)], [0, 0, 1]).internal_weight
    array([[2., 0.]])
    """
    graph = as_graph(graph, weight, threads)
    engine, labels, on_device = _open(graph, labels, backend, device, threads)
    with engine.scope():
        if len(labels) == 0:
            xp = engine.xp if on_device else np
            return CommunitySums(xp.zeros((0, 0), np.int64), xp.zeros((0, 0)), xp.zeros((0, 0)))
        sums = sums_of(engine, labels)
        return sums if on_device else downloaded(engine, sums)


def _open(
    graph: Graph, labels: Any, backend: str, device: int | None, threads: int | None
) -> tuple[Backend, Array, bool]:
    """The backend, the checked labels, and whether they came from a GPU."""
    gpu = place_of(labels, backend, device)
    if gpu is None:
        labels = as_label_matrix(labels, graph)
        return open_backend(graph, backend, device, threads, auto.scoring(graph, len(labels))), labels, False
    from gpucd.backends.cuda.probe import device_array

    engine, labels = open_backend(graph, backend, gpu, threads), device_array(labels)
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
