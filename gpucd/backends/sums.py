"""Community sums as objectives get them: for any kind of graph, and with the labels at hand for further sums."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpucd.backends import null_model
from gpucd.backends.protocol import Backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.arcs import summed
from gpucd.graph.csr import node_attributes, typed_attributes
from gpucd.graph.matching import originals, places_among
from gpucd.objectives import CommunitySums, with_members
from gpucd.runtime import checks
from gpucd.runtime.arrays import Array, on_host

_FREE_COLUMNS = 256  # up to so many cost next to nothing, used or not
_TOTAL_BITS = 62


def narrow_sums(backend: Backend, labels: Array) -> CommunitySums:
    """Small labels are their own columns. Others are numbered from 0 first, so that their size costs nothing."""
    labels = backend.upload(labels)
    if int(labels.min()) < 0 or int(labels.max()) >= _FREE_COLUMNS:
        labels = backend.relabel(labels)
    return sums_of(backend, labels)


def sums_of(backend: Backend, labels: Array) -> CommunitySums:
    """With the columns of `Backend.community_sums`."""
    if backend.graph.kind.signed:
        positive, negative = (backend.bound_to(one).community_sums(labels) for one in backend.graph.derived(_by_sign))
        sums = CommunitySums(positive.size, *(a - b for a, b in zip(positive[1:], negative[1:], strict=True)))
    else:
        sums = backend.community_sums(labels)
    return with_members(sums, _Members(backend, labels, sums.volume))


def downloaded(backend: Backend, sums: CommunitySums) -> CommunitySums:
    """On the host, as is all that is later asked of them."""
    if isinstance(sums.size, np.ndarray):
        return sums
    return with_members(CommunitySums(*map(backend.download, sums)), _Downloads(backend, sums))


class _Downloads(NamedTuple):
    backend: Backend
    sums: CommunitySums

    @property
    def labels(self) -> np.ndarray:
        return self.backend.download(self.sums.labels)

    def total(self, values: Any) -> np.ndarray:
        return self.backend.download(self.sums.total(values))

    def expected(self) -> np.ndarray:
        return self.backend.download(self.sums.expected)


def _by_sign(graph: Graph) -> list[Graph]:
    assert graph.arcs is not None
    sources, targets, weights, _ = graph.arcs
    parts = (weights > 0, weights < 0)
    adjacencies = (summed(graph.n_nodes, sources[part], targets[part], np.abs(weights[part])) for part in parts)
    return [Graph.from_adjacency(adjacency, graph.names) for adjacency in adjacencies]


class _Members:
    """Sums of floats are made in fixed point, so they are the same in any order and on every backend."""

    def __init__(self, backend: Backend, labels: Array, volume: Array) -> None:
        self._backend, self._given, self._volume = backend, labels, volume

    @functools.cached_property
    def labels(self) -> Array:
        backend = self._backend
        with backend.scope():
            given = backend.upload(self._given)
            is_outside = (given.min(axis=1, keepdims=True) < 0) | (given.max(axis=1, keepdims=True) >= given.shape[1])
            columns = backend.xp.where(is_outside, backend.relabel(given), given) if is_outside.any() else given
            return columns.astype(np.int32, copy=False)

    def total(self, values: Any) -> Array:
        array = _node_values(values, self._backend.graph)
        with self._backend.scope():
            sums = self._summed(self.labels, array.reshape(len(array), -1))
            return sums if array.ndim == 2 else sums[:, :, 0]

    def expected(self) -> Array:
        backend, graph = self._backend, self._backend.graph
        with backend.scope():
            if not graph.kind:
                return self._volume * self._volume / (float(graph.adjacency.strength.sum()) or 1.0)
            expected = backend.xp.zeros(self._volume.shape)
            for part in graph.derived(null_model.parts):
                labels = self.labels if part.nodes is None else self.labels.take(backend.upload(part.nodes), axis=1)
                ends = self._summed(labels, np.column_stack([part.outs, part.ins]))
                expected = expected + 2 * part.sign / part.total * ends[:, :, 0] * ends[:, :, 1]
            return expected

    def _summed(self, labels: Array, values: np.ndarray) -> Array:
        backend, width = self._backend, self._volume.shape[1]
        bounds = np.abs(values.astype(np.float64)).sum(axis=0)
        if values.dtype.kind != "f" and (bounds < 2.0**_TOTAL_BITS).all():
            return backend.label_sums(labels, values.astype(np.int64), width)
        units = np.maximum(np.ldexp(1.0, np.frexp(bounds)[1] - _TOTAL_BITS), np.finfo(float).smallest_subnormal)
        coarse = np.rint(values / units)
        sums = backend.label_sums(labels, coarse.astype(np.int64), width) * backend.upload(units)
        rest = values - coarse * units  # what small values beside large ones have lost
        return sums + self._summed(labels, rest) if (np.abs(rest) > 1e-12 * np.abs(values)).any() else sums


def _node_values(values: Any, graph: Graph) -> np.ndarray:
    """In a multislice graph, a node's value may stand for all its copies."""
    values, (copies, n) = on_host(values), graph.kind.by_layer(graph.n_nodes)
    if isinstance(values, str):
        column = typed_attributes(graph)[checks.one_of("attribute", values, node_attributes(graph))]
        values = (
            column.to_numpy(float, na_value=np.nan)
            if column.dtype.kind in "biu" and column.hasnans
            else column.to_numpy()
        )
    if isinstance(values, Mapping):
        values = _by_name(list(values), list(values.values()), graph)
    elif hasattr(values, "iloc"):
        values = _by_name(values.index.tolist(), values.to_numpy(), graph)
    array = np.asarray(values)
    if array.ndim not in (1, 2) or len(array) not in (n, graph.n_nodes) or array.dtype.kind not in "biuf":
        wanted = f"numbers of shape ({graph.n_nodes},) or ({graph.n_nodes}, k)"
        raise InputError(f"total takes {wanted}, not {array.dtype} of shape {array.shape}")
    array = array.astype(np.float64) if array.dtype.kind == "f" else array
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.isfinite(np.abs(array.astype(np.float64)).sum()):
            place = int(np.isfinite(array).reshape(len(array), -1).all(axis=1).argmin())
            raise InputError(
                f"total takes finite values with a finite sum; node {graph.names[place]!r} has {array[place]}"
            )
    return array if len(array) == graph.n_nodes else np.concatenate([array] * copies)


def _by_name(names: list[Any], values: Any, graph: Graph) -> np.ndarray:
    are_originals = graph.kind.coupling and len(names) < graph.n_nodes
    nodes = originals(graph.nodes, graph.kind)[0] if are_originals else graph.nodes
    places = places_among(nodes, names)
    if places.min() < 0:
        raise InputError(f"total has no value for the node {nodes[int(places.argmin())]!r}; an array goes by position")
    return np.asarray(values)[places]
