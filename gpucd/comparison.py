"""Two partitions side by side: how alike they are, which communities match, and which nodes moved."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from gpucd import metrics
from gpucd.errors import InputError
from gpucd.explore.naming import Names
from gpucd.graph.kind import Kind
from gpucd.graph.matching import node_places, places_among
from gpucd.graph.names import distinct
from gpucd.graph.origin import Origin
from gpucd.io import given
from gpucd.io.comparing import aligned
from gpucd.io.writers import name_columns
from gpucd.results.choice import Choice
from gpucd.results.report import counted

__all__ = ["Comparison", "compare"]

_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. All of it is about the nodes that both partitions have.

    Attributes
    ----------
    scores : dict
        ``nmi``, ``ami``, ``ari``, and ``moved``, the share of the nodes that moved.
    matches : pandas.DataFrame
        A row for each matched pair, and for each community that has no match: ``a``, ``b``, ``size_a``, ``size_b``,
        ``shared`` and ``jaccard``. The largest come first.
    moved : pandas.DataFrame
        The nodes whose two communities are no matched pair: ``node``, any label, ``a``, ``b``, and
        ``match``, the community of b to which the node's community of a is matched.

    Examples
    --------
    >>> compare([0, 0, 1, 1], [0, 0, 0, 1]).scores["moved"]
    0.25
    """

    scores: dict[str, float]
    matches: Any
    moved: Any

    def _headline(self) -> str:
        moved = f"{counted(len(self.moved), 'node')} moved ({self.scores['moved']:.1%})"
        counts = f"{self.matches['a'].count():,} and {self.matches['b'].count():,} communities"
        matched = f"{np.count_nonzero(self.matches['shared']):,} matched"
        return f"{counts}, {matched}; {moved}; " + "NMI {nmi:.4f}, AMI {ami:.4f}, ARI {ari:.4f}".format(**self.scores)

    def _shown(self) -> Any:
        head = self.matches.head(_ROWS).round({"jaccard": 2}).astype(object)
        return head.mask(head.isna(), "")

    def _rest(self) -> str:
        return f"and {len(self.matches) - _ROWS:,} more rows" * (len(self.matches) > _ROWS)

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._shown().to_string(index=False)}\n{self._rest()}".rstrip()

    def _repr_html_(self) -> str:
        return f"<div><p><b>{self._headline()}</b></p>{self._shown().to_html(index=False)}<p>{self._rest()}</p></div>"


class _Side(NamedTuple):
    nodes: Sequence[Hashable]
    labels: np.ndarray  # as the user knows them


def compare(a: Any, b: Any, *, label: str | bool | None = None) -> Comparison:
    """Match the communities of two partitions one to one, so that as few nodes as possible have moved.

    Parameters
    ----------
    a, b
        Results, or partitions in any form that `gpucd.metrics.nmi` takes. If both name their nodes, each may have
        nodes that the other lacks.
    label : str or False, optional
        As for `Result.describe`. It adds a column to ``moved``.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> compare({"x": 0, "y": 0, "z": 1, "w": 1}, {"x": 5, "y": 5, "z": 5, "w": 7}).moved
      node  a  b  match
    0    z  1  5      7
    """
    import pandas

    nodes, kind, labels = _common(a, b)
    (rows, names_a), (columns, names_b) = (pandas.factorize(one) for one in labels)
    shared = scipy.sparse.csr_array((np.ones(len(rows), np.int64), (rows, columns)))
    partner = _partners(shared)
    unmatched = np.setdiff1d(np.arange(len(names_b)), partner)
    left, right = np.append(np.arange(len(names_a)), np.full(len(unmatched), -1)), np.append(partner, unmatched)
    size_a, size_b = np.append(np.bincount(rows), 0)[left], np.append(np.bincount(columns), 0)[right]
    stays = partner[rows] == columns
    both = np.bincount(rows[stays], minlength=len(left))
    matches = pandas.DataFrame(
        {
            "a": pandas.array(names_a).take(left, allow_fill=True),
            "b": pandas.array(names_b).take(right, allow_fill=True),
        }
        | {"size_a": size_a, "size_b": size_b, "shared": both, "jaccard": both / (size_a + size_b - both)}
    )
    movers = np.flatnonzero(~stays)
    matched = pandas.array(names_b).take(partner[rows[movers]], allow_fill=True)
    moved = name_columns([nodes[place] for place in movers.tolist()], kind)
    if result := next((one for one in (a, b) if isinstance(one, Choice)), None):
        names = Names(result, label)
        if names.label and names.label not in ("node", "layer", "a", "b", "match"):
            moved[names.label] = names.of(places_among(moved["node"], names.nodes))
    scores = {measure.__name__: measure(rows, columns) for measure in (metrics.nmi, metrics.ami, metrics.ari)}
    return Comparison(
        scores | {"moved": len(movers) / len(rows)},
        matches.iloc[np.argsort(-np.maximum(size_a, size_b), kind="stable")].reset_index(drop=True),
        pandas.DataFrame(moved | {"a": labels[0][movers], "b": labels[1][movers], "match": matched}),
    )


def _named(partition: Any) -> _Side | None:
    if isinstance(partition, Choice):
        return _Side(partition.nodes, partition.ids)
    found = given.named(partition)
    if found is None:
        return None
    given.as_numbers(found.labels)  # which refuses a missing one
    return _Side(distinct(found.names, "the nodes of a partition"), found.labels)


def _common(a: Any, b: Any) -> tuple[Sequence[Hashable], Kind, list[np.ndarray]]:
    """The nodes that both have, their kind, and their two labels."""
    first, second = _named(a), _named(b)
    kinds = [one.kind if isinstance(one, Choice) else Kind() for one in (a, b)]
    kind = max(kinds, key=lambda one: bool(one.coupling))
    if first and second and bool(kinds[0].coupling) == bool(kinds[1].coupling):
        places = node_places(first.nodes, kinds[0], second.nodes, kinds[1])
        common = np.flatnonzero(places >= 0)
        if not len(common):
            raise InputError(f"the partitions share no node: one has {first.nodes[0]!r}, the other {second.nodes[0]!r}")
        if len(common) < max(len(first.nodes), len(second.nodes)):
            alone = f"{len(first.nodes) - len(common):,} only in a and {len(second.nodes) - len(common):,} only in b"
            Origin().notice(f"{counted(len(common), 'node')} are compared; {alone} are left out")
        nodes = [first.nodes[place] for place in common.tolist()]
        return nodes, kind, [first.labels[common], second.labels[places[common]]]

    names, *labels = aligned(a, b)
    if any(given.as_numbers(one).size != len(names) for one in labels):
        raise InputError(f"compare takes two partitions of the same nodes, not {labels[0].shape} and {labels[1].shape}")
    labels = [one.ravel() for one in labels]
    for place, one in enumerate((a, b)):
        if isinstance(one, Choice):
            labels[place] = one.lineage.ids[labels[place]]
    return names, kind, labels


def _partners(shared: scipy.sparse.csr_array) -> np.ndarray:
    """Each row's column in the matching that keeps most nodes, or -1 where it takes a spare column."""
    height, width = shared.shape
    gains = scipy.sparse.csr_array((shared.data + 1.0, shared.indices, shared.indptr), shared.shape)
    padded = scipy.sparse.hstack([gains, scipy.sparse.eye_array(height)], "csr")
    padded.indices, padded.indptr = padded.indices.astype(np.int32), padded.indptr.astype(np.int32)
    _, columns = min_weight_full_bipartite_matching(padded, maximize=True)
    return np.where(columns < width, columns, -1)
