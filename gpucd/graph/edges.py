"""The one rule that turns a messy list of edges into a simple undirected graph."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.origin import Origin

MAX_NODES = 2**31 - 2  # ids and labels are int32
SIDE_ATTRIBUTES = "bipartite", "type"  # NetworkX's and igraph's

_EXACT = 1e-12
_DROPPED = "direction dropped"
_GLANCE = 1000  # records


class Former(NamedTuple):
    """How the first release read the same input, where that differs. What it stored is recognised by this."""

    order: np.ndarray | None = None  # today's position of each of its nodes
    names: Sequence[Hashable] | None = None  # in today's order
    unweighted: bool = False  # it overlooked the weights
    adjacency: "Adjacency | None" = None  # in today's order, where it added up weights that differ by round-off


class Layers(NamedTuple):
    """Of a list's records."""

    names: tuple[Hashable, ...]
    numbers: np.ndarray  # (records,) int32
    is_ordered: bool  # by more than their first appearance


@dataclass
class EdgeList:
    """Edges as their source gave them: perhaps directed, repeated or of zero weight."""

    nodes: Sequence[Hashable]
    sources: np.ndarray  # (records,) positions in nodes
    targets: np.ndarray
    weights: np.ndarray | None = None
    directed: bool = False  # the source says so
    is_matrix: bool = False  # so an entry and its mirror image are the normal way to give an edge
    one_triangle: bool = False  # of a matrix that is declared symmetric
    lists_both_ways: bool = False  # which is normal for it too
    round_off: float = 1e-6  # two directions' weights that differ by no more, relatively, are equal
    adjacency: "Adjacency | None" = None  # where the source was tidy already
    former: Former = Former()  # noqa: RUF009
    place: Callable[[int], str] | None = None  # where a record stands, for messages
    origin: str = ""  # the file's name, for messages
    mutual: Any = False  # the source says that there is no direction: for all records, or as an array for each
    layers: Layers | None = None
    sides: np.ndarray | None = None  # where the source has two
    attributes: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # a value for each node
    ends_are_sides: bool = True  # in a bipartite graph; graph objects and their formats have an attribute for that

    def spelt_out(self) -> "EdgeList":
        """With a record for each entry, where the source was a tidy matrix."""
        if (tidied := self.adjacency) is None:
            return self
        return dataclasses.replace(
            self, sources=tidied.rows, targets=tidied.indices, weights=tidied.weights, adjacency=None
        )

    def only(self, records: np.ndarray) -> "EdgeList":
        """With these records, and all the nodes."""
        edges = dataclasses.replace(self, sources=self.sources[records], targets=self.targets[records])
        edges.weights = None if self.weights is None else self.weights[records]
        edges.mutual = self.mutual[records] if np.ndim(self.mutual) else self.mutual
        edges.layers = self.layers and self.layers._replace(numbers=self.layers.numbers[records])
        place = self.place
        edges.place = place and (lambda record: place(int(records[record])))
        return edges

    def error(self, record: int, message: str) -> InputError:
        """An error that says where a record stands. Its two ends go in place of {}."""
        pair = self.nodes[self.sources[record]], self.nodes[self.targets[record]]
        return Origin(self.place(record) if self.place else self.origin).error(None, message.format(repr(pair)))

    def changes(self, pairs: int, mirrored: int) -> list[str]:
        """What is lost when it becomes so many pairs without direction, of which some were listed both ways."""
        notes = [_DROPPED] * (
            self.directed or (self.is_matrix and pairs > mirrored and not self.one_triangle and self.sides is None)
        )
        if mirrored and not (self.is_matrix or self.lists_both_ways):
            notes.append(f"{mirrored:,} pair(s) listed both ways counted once")
        return notes

    def losses(self, repeats: int, zeros: int) -> list[str]:
        """What became of so many repeated records, and of those of zero weight."""
        notes = [f"{repeats:,} repeated edge(s) {'counted once' if self.weights is None else 'added up'}"] * (
            repeats > 0
        )
        return notes + [f"{zeros:,} edge(s) of zero weight dropped"] * (zeros > 0 and not self.is_matrix)


class Adjacency(NamedTuple):
    """Symmetric CSR without the diagonal, which `loops` holds."""

    indptr: np.ndarray  # (n + 1,) int64
    indices: np.ndarray  # (2 * links,) int32, ascending in each row
    weights: np.ndarray | None  # float64 beside indices; None when every weight is 1
    loops: np.ndarray  # (n,) float64, each self-loop's weight w

    @property
    def rows(self) -> np.ndarray:
        """The node that each entry of `indices` starts from."""
        return np.repeat(np.arange(len(self.loops), dtype=np.int32), np.diff(self.indptr))

    def row_sums(self, values: np.ndarray) -> np.ndarray:
        """Sum, for each node, values that lie beside `indices`."""
        sums = np.zeros(len(self.loops), values.dtype)
        filled = np.flatnonzero(np.diff(self.indptr))
        sums[filled] = np.add.reduceat(values, self.indptr[filled])
        return sums

    @property
    def strength(self) -> np.ndarray:
        """The weighted degree d_i, in which a self-loop counts twice."""
        links = np.diff(self.indptr) if self.weights is None else self.row_sums(self.weights)
        return links + 2 * self.loops


def tidy(edges: EdgeList) -> tuple[Adjacency, list[str]]:
    """Apply the rule in docs/input-output.md. Returns the adjacency and what the rule changed."""
    check_nodes(edges)
    n, origin = len(edges.nodes), Origin(edges.origin)
    if edges.adjacency is not None:
        return edges.adjacency, []
    u, v, weights = edges.sources, edges.targets, edges.weights
    zeros = 0
    if weights is not None:
        check_weights(edges, weights)
        zeros = len(weights) - int(np.count_nonzero(weights))
        if zeros:
            u, v, weights = u[weights > 0], v[weights > 0], weights[weights > 0]
    given = weights
    low, high, weights, mirrored, repeats, are_exact = merge(n, u, v, given, edges.round_off)
    if not are_exact:
        edges.former = edges.former._replace(adjacency=_symmetric(n, *merge(n, u, v, given, _EXACT)[:3]))
    if weights is not None:
        check_total(weights, origin)
    notes = report(edges.changes(int(np.count_nonzero(low != high)), mirrored) + edges.losses(repeats, zeros), origin)
    if _seems_two_sided(edges):
        origin.notice(f"the nodes seem to be of two sorts; {origin.advice(bipartite=True)} treats them so")
    return _symmetric(n, low, high, weights), notes


def report(notes: list[str], origin: Origin) -> list[str]:
    """Tell the user of them, and return them."""
    if notes:
        has_arcs = notes[0] == _DROPPED
        origin.notice("; ".join(notes + [f"{origin.advice(directed=True)} keeps the direction"] * has_arcs))
    return notes


def _seems_two_sided(edges: EdgeList) -> bool:
    """Whether the source says so, or no source is ever a target though there are more edges than nodes."""
    u, v = edges.sources, edges.targets
    if edges.sides is not None or edges.is_matrix or not len(u):
        return edges.sides is not None
    for values in () if edges.ends_are_sides else map(edges.attributes.get, SIDE_ATTRIBUTES):
        if values and len(set(map(str, values[:_GLANCE]))) <= 2 and None not in values:
            return all(values[a] != values[b] for a, b in zip(u.tolist(), v.tolist(), strict=True))
    if (
        not edges.ends_are_sides
        or len(u) <= len(edges.nodes) + 2
        or set(u[:_GLANCE].tolist()) & set(v[:_GLANCE].tolist())
    ):
        return False
    is_source = np.zeros(len(edges.nodes), bool)
    is_source[u] = True
    return not is_source[v].any()


def check_nodes(edges: EdgeList) -> None:
    """There must be some, and not too many."""
    if not 0 < (n := len(edges.nodes)) <= MAX_NODES:
        raise Origin(edges.origin).error(None, f"the graph has {'no' if n == 0 else f'more than {MAX_NODES:,}'} nodes")


def check_total(weights: np.ndarray, origin: Origin) -> None:
    """Of the weights, once repeats are added up."""
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.isfinite(4 * (weights if weights.min(initial=0) >= 0 else np.abs(weights)).sum()):
            raise origin.error(None, "the weights add up to more than a float can hold; scale them down")


def check_weights(edges: EdgeList, weights: np.ndarray, signed: bool = False) -> None:
    """Each must be finite, and not negative unless `signed`."""
    bad = ~(np.isfinite(weights) & ((weights >= 0) | signed))
    if bad.any():
        value = weights[first := int(bad.argmax())]
        kind = "NaN" if np.isnan(value) else f"{'infinite' if np.isinf(value) else 'negative'} ({value:g})"
        rule = "weights must be finite" + " and not negative" * (not signed)
        signs = ", or to keep their signs --signed (signed=True)" * bool(np.isfinite(value))
        advice = f"To ignore them, pass --unweighted (weight=None){signs}"
        raise edges.error(first, f"the weight of edge {{}} is {kind}; {rule}. {advice}")


def merge(
    n: int, u: np.ndarray, v: np.ndarray, weights: np.ndarray | None, round_off: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, int, int, bool]:
    """The distinct pairs in order, their weights, how many were mirrored and repeated, and if mirrors were exact."""
    are_exact = True
    keys = np.minimum(u, v).astype(np.int64)  # low | high | whether the record runs high to low
    keys <<= 31
    keys |= np.maximum(u, v)
    keys <<= 1
    keys |= u > v
    if weights is None:
        keys.sort()
    else:
        order = _order_by((keys >> 32) * (2 * n) + (keys & (2**32 - 1)))
        keys, weights = keys[order], weights[order]
    step = keys[1:] ^ keys[:-1]
    starts = np.flatnonzero(np.concatenate([[True], step > 1])[: len(keys)])
    turns = np.flatnonzero(step == 1)  # the last record before a pair changes direction
    del step
    if weights is not None and len(starts) < len(keys):
        is_start = np.zeros(len(keys) + 1, bool)
        is_start[starts] = is_start[-1] = True
        # A product such as A @ A.T may differ from its mirror image in the last bits.
        turns = turns[is_start[turns] & is_start[turns + 2]]
        there, back = weights[turns], weights[turns + 1]
        gap = np.abs(there - back)
        exact = gap <= _EXACT * np.abs(back)
        near = (gap <= round_off * np.abs(back)) & ((there % 1 != 0) | (back % 1 != 0)) if not exact.all() else exact
        turns, are_exact = turns[exact | near], not (near & ~exact).any()
        weights[turns + 1] = 0
        with np.errstate(over="ignore"):
            weights = np.add.reduceat(weights, starts)
    repeats = len(keys) - len(starts) - len(turns)
    if len(starts) < len(keys):
        keys = keys[starts]
    low, high = (keys >> 32).astype(np.int32), ((keys >> 1) & (2**31 - 1)).astype(np.int32)
    return low, high, weights, len(turns), repeats, are_exact


def _order_by(keys: np.ndarray) -> np.ndarray:
    """A stable argsort. Sorting values is several times as fast, so positions ride in the spare bits."""
    position_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + position_bits > 64:
        return np.argsort(keys, kind="stable")
    packed = keys.astype(np.uint64)
    packed <<= np.uint64(position_bits)
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    packed &= np.uint64(2**position_bits - 1)
    return packed.view(np.int64)


def _symmetric(n: int, low: np.ndarray, high: np.ndarray, weights: np.ndarray | None) -> Adjacency:
    if weights is not None and (weights == 1).all():
        weights = None
    loops = np.zeros(n)
    is_loop = low == high
    if is_loop.any():
        loops[low[is_loop]] = 1 if weights is None else weights[is_loop]
        low, high = low[~is_loop], high[~is_loop]
        weights = None if weights is None else weights[~is_loop]
    # A row has its lower neighbours, which are in order once the pairs are sorted by `high`, and then its higher ones.
    counts = np.column_stack([np.bincount(high, minlength=n), np.bincount(low, minlength=n)])
    is_higher = np.tile([False, True], n).repeat(counts.ravel())
    order = _order_by(high)

    def laid_out(lower: np.ndarray, higher: np.ndarray) -> np.ndarray:
        values = np.empty(len(is_higher), higher.dtype)
        values[is_higher], values[~is_higher] = higher, lower[order]
        return values

    indptr = np.append(0, counts.sum(axis=1).cumsum())
    return Adjacency(indptr, laid_out(low, high), None if weights is None else laid_out(weights, weights), loops)
