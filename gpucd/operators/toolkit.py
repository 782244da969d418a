"""The batched operators that the built-in methods are made of, for people who write their own optimiser."""

import collections
import contextlib
import secrets
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from gpucd.backends import Backend, open_backend, place_of
from gpucd.errors import InputError
from gpucd.graph import Graph, label_matrix
from gpucd.graph.kind import KindOptions
from gpucd.operators import local, locus
from gpucd.operators.context import Alone, Context
from gpucd.runtime import checks, parallel
from gpucd.runtime.arrays import Array, is_on_device, on_host

__all__ = ["Operators"]


class Operators:
    """Variation and local search for whole populations of one graph. docs/toolkit.md builds optimisers from them.

    A population is a (rows, n_nodes) array of genes or of labels, and one row may be (n_nodes,). What comes from the
    host goes back there, and what is on a GPU stays there. No input is changed. The same calls in the same order give
    the same bits on every backend.

    Parameters
    ----------
    graph
        Anything that `Graph` or `read_graph` accepts.
    seed : int, optional
        By default one is drawn, and kept in ``seed``.
    backend : {"auto", "cuda", "cpu", "numpy"}
        ``auto`` works wherever an array is, and makes new ones on the host.
    weight, device, threads, **kind
        As for `evaluate`.

    Attributes
    ----------
    graph : Graph
    seed : int

    Examples
    --------
    >>> ops = Operators("karate", seed=0)
    >>> ops.improve(ops.decode(ops.random_genes(8))).shape
    (8, 34)
    """

    def __init__(
        self, graph: Any, seed: int | None = None, backend: str = "auto", *, weight: Any = "weight",
        device: int | None = None, threads: int | None = None, **kind: Unpack[KindOptions],
    ) -> None:  # fmt: skip
        from gpucd.io.graphs import as_graph

        self.graph: Graph = as_graph(graph, weight, threads, **kind)
        self.seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, 0)
        self._place, self._calls = (backend, device, threads), collections.Counter[tuple[int, str]]()
        self._runs: dict[int | None, Context] = {}  # for host arrays, and for those of each GPU
        self._run_for(None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_runs": {}}

    def __repr__(self) -> str:
        return f"<Operators for {self.graph!r}, seed {self.seed}>"

    def random_genes(self, rows: int) -> Array:
        """(rows, n_nodes) int32 genes in the locus encoding: each node names a random neighbour, or else itself.

        Parameters
        ----------
        rows : int

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> ops = Operators("karate", seed=0)
        >>> ops.random_genes(8).shape
        (8, 34)
        """
        self._check_kind()
        run = self._run_for(None)
        with run.backend.scope():
            return locus.random_genes(run, checks.integer("rows", rows, 1), f"start{self._call(run, 'start')}")

    def decode(self, genes: Any) -> Array:
        """The labels of some genes: the connected parts of the links from each node to its gene, numbered from 0.

        Parameters
        ----------
        genes : (rows, n_nodes) array

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> ops = Operators([(0, 1), (1, 2), (2, 3)], seed=0)
        >>> ops.decode([1, 0, 3, 2]).tolist()
        [0, 0, 1, 1]
        """
        with self._working(genes) as (run, given):
            return given.like(run.backend.decode(self._genes(run, given.array)))

    def encode(self, labels: Any) -> Array:
        """Genes for some partitions. Decoding them gives the connected parts of the communities.

        Parameters
        ----------
        labels : (rows, n_nodes) array

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> ops = Operators([(0, 1), (1, 2), (2, 3)], seed=0)
        >>> ops.encode([0, 0, 1, 1]).tolist()
        [1, 0, 3, 2]
        """
        self._check_kind()
        with self._working(labels) as (run, given):
            return given.like(run.backend.encode(self._labels(run, given)))

    def breed(self, genes: Any, parents: Any, crossover: float = 0.8, mutation: Any = 0.01) -> Array:
        """A child for each pair of parents, by uniform crossover and neighbour mutation.

        Parameters
        ----------
        genes : (rows, n_nodes) array
        parents : (children, 2) array of rows
        crossover : float
            The chance that a child has genes of both parents, and not just the first one's.
        mutation : float, or one for each child
            The chance that a gene then becomes a random neighbour.

        Returns
        -------
        (children, n_nodes) array

        Examples
        --------
        >>> ops = Operators("karate", seed=0)
        >>> ops.breed(ops.random_genes(8), [[0, 1], [2, 7]]).shape
        (2, 34)
        """
        self._check_kind()
        crossover = checks.real("crossover", crossover, 0, 1)
        with self._working(genes) as (run, given):
            checked = self._genes(run, given.array)
            pairs = _parents(parents, len(checked))
            rates = _for_each_row("mutation", mutation, len(pairs), 1)
            children = locus.offspring(run, checked, pairs, crossover, rates, self._call(run, "breed"))
            return given.where_it_is(children)

    def migrate(self, genes: Any, probability: float = 0.5) -> Array:
        """With that chance, a node whose edges mostly lead to another community names a neighbour there.

        Parameters
        ----------
        genes : (rows, n_nodes) array
        probability : float

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> ops = Operators("karate", seed=0)
        >>> ops.migrate(ops.random_genes(8)).shape
        (8, 34)
        """
        self._check_kind()
        probability = checks.real("probability", probability, 0, 1)
        with self._working(genes) as (run, given):
            return given.like(
                locus.migrate(run, self._genes(run, given.array), probability, self._call(run, "migrate"))
            )

    def improve(self, labels: Any, resolution: Any = 1.0) -> Array:
        """Local search on every row: one cycle of Leiden. No row's modularity falls.

        The modularity is that of the graph's kind.

        Parameters
        ----------
        labels : (rows, n_nodes) array
        resolution : float, or one for each row

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> ops = Operators([(0, 1), (1, 2), (2, 3)], seed=0)
        >>> ops.improve([0, 1, 2, 3]).tolist()
        [0, 0, 1, 1]
        """
        with self._working(labels) as (run, given):
            rows = self._labels(run, given)
            resolutions = _for_each_row("resolution", resolution, len(rows))
            return given.like(local.improved(run, rows, resolutions, self._call(run, "improve")))

    def combine(self, first: Any, second: Any, resolution: Any = 1.0) -> Array:
        """A child of each pair of rows, whose modularity is no lower than the better one's.

        The blocks of nodes on which both agree move as one, and then single nodes do.

        Parameters
        ----------
        first, second : (rows, n_nodes) array
        resolution : float, or one for each row

        Returns
        -------
        (rows, n_nodes) array

        Examples
        --------
        >>> ops = Operators([(0, 1), (1, 2), (2, 3)], seed=0)
        >>> ops.combine([0, 0, 1, 2], [0, 1, 2, 2]).tolist()
        [0, 0, 1, 1]
        """
        with self._working(first if is_on_device(first) else second) as (run, given):
            mothers, fathers = (self._labels(run, _Given(one, run.backend)) for one in (first, second))
            if len(mothers) != len(fathers):
                raise InputError(
                    f"combine needs two populations of one size, not {len(mothers)} and {len(fathers)} rows"
                )
            resolutions = _for_each_row("resolution", resolution, len(mothers))
            return given.like(local.combined(run, mothers, fathers, resolutions, self._call(run, "combine")))

    def _run_for(self, array: Any) -> Context:
        backend, device, threads = self._place
        gpu = place_of(array, backend, device)
        if None in self._runs and self._runs[None].backend.name == "cuda" and device is None:
            with self._runs[None].backend.scope():
                gpu = None if gpu == self._runs[None].xp.cuda.runtime.getDevice() else gpu
        if gpu not in self._runs:
            opened = open_backend(self.graph, backend, device if gpu is None else gpu, threads)
            self._runs[gpu] = Alone(opened, self.seed, parallel.thread_count(threads))
        return self._runs[gpu]

    @contextlib.contextmanager
    def _working(self, array: Any) -> Iterator[tuple[Context, "_Given"]]:
        run = self._run_for(array)
        with run.backend.scope():
            yield run, _Given(array, run.backend)

    def _call(self, run: Context, operator: str) -> str:
        """What tells the random numbers of this call from those of the operator's earlier ones."""
        count = self._calls[run.generation, operator]
        self._calls[run.generation, operator] += 1
        return f" {count}" if count else ""

    def _check_kind(self) -> None:
        if self.graph.kind.signed or self.graph.kind.coupling:
            problem = f"genes follow edges, and know of no signs or ties, but this graph is {self.graph.kind}"
            raise InputError(f"{problem}; improve and combine work on its labels")

    def _labels(self, run: Context, given: "_Given") -> Array:
        from gpucd.io.given import as_label_matrix

        if given.is_on_device:
            labels = label_matrix.checked_matrix(run.xp, given.array, self.graph.n_nodes)
        else:
            labels = as_label_matrix(given.array, self.graph)
        return run.backend.relabel(run.upload(_not_empty(labels)))

    def _genes(self, run: Context, given: Any) -> Array:
        """A kernel would follow a gene to any address."""
        n, genes = self.graph.n_nodes, given if is_on_device(given) else np.asarray(given)
        if genes.ndim not in (1, 2) or genes.shape[-1] != n or genes.dtype.kind not in "iu":
            wanted = f"integers of shape ({n},) or (rows, {n})"
            raise InputError(f"genes must be {wanted}, not {genes.dtype} of shape {genes.shape}")
        genes = _not_empty(genes.reshape(-1, n))
        is_plain = genes.dtype == np.int32 and genes.flags.c_contiguous  # so that one pass sees both bounds
        if int(genes.view(np.uint32).max()) >= n if is_plain else ((genes < 0) | (genes >= n)).any():
            row, node = divmod(int(((genes < 0) | (genes >= n)).argmax()), n)
            raise InputError(
                f"a gene is a node from 0 to {n - 1}, but row {row} has {int(genes[row, node])} in column {node}"
            )
        return run.upload(genes.astype(np.int32, copy=False))


def of_run(run: Context) -> Operators:
    """For `Run.ops`."""
    ops = Operators.__new__(Operators)
    ops.graph, ops.seed, ops._calls = run.graph, run.seed, collections.Counter()
    ops._place, ops._runs = (run.backend.name, None, run.threads), {None: run}
    return ops


def bred_with_key(ops: Operators, genes: Any, parents: np.ndarray, mutation: float, key: int) -> np.ndarray:
    """For a caller that has random numbers of its own. All is on the host, and each pair is crossed."""
    ops._check_kind()
    run = ops._run_for(None)
    with run.backend.scope():
        children = run.backend.breed(ops._genes(run, genes), parents, np.full(len(parents), mutation), key)
        return run.backend.download(children)


class _Given:
    """A user's population, and how to hand back what is made of it."""

    def __init__(self, array: Any, backend: Backend) -> None:
        self._backend, self.is_on_device = backend, is_on_device(array)
        if self.is_on_device:
            from gpucd.backends.cuda.probe import device_array

            array = device_array(array)
        self.array = array

    def where_it_is(self, made: Array) -> Array:
        return made if self.is_on_device else self._backend.download(made)

    def like(self, made: Array) -> Array:
        is_one = label_matrix.is_one_partition(self.array, len(made))
        return self.where_it_is(made[0] if is_one else made)


def _not_empty(population: Array) -> Array:
    if not len(population):
        raise InputError("the population has no rows")
    return population


def _parents(given: Any, rows: int) -> np.ndarray:
    pairs = np.asarray(on_host(given))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs) or pairs.dtype.kind not in "iu":
        raise InputError(f"parents must be integers of shape (children, 2), not {pairs.dtype} of shape {pairs.shape}")
    if pairs.min() < 0 or pairs.max() >= rows:
        child = int(((pairs < 0) | (pairs >= rows)).any(axis=1).argmax())
        raise InputError(f"a parent is a row from 0 to {rows - 1}, but child {child} has {pairs[child].tolist()}")
    return pairs.astype(np.int64)


def _for_each_row(name: str, given: Any, rows: int, highest: float = 1e100) -> np.ndarray:
    values = np.asarray(on_host(given))
    if values.shape not in ((), (rows,)):
        raise InputError(f"{name} must be one number, or one for each of the {rows} rows, not of shape {values.shape}")
    return np.broadcast_to([checks.real(name, value, 0, highest) for value in values.ravel().tolist()], rows)
