"""Rounds in which every node whose neighbours have changed chooses its communities anew."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from gpucd.overlap import choice, tuning
from gpucd.overlap.edges import Edges
from gpucd.runtime import parallel, randomness
from gpucd.runtime.arrays import rounded

_JOB_ENTRIES = 2**14
_LEAST_STRENGTH = 0.01  # before a node's strengths are scaled to add up to 1


class Rounds:
    """A cover in the making, which starts as a partition. With `keeps_labels`, no node leaves its first community."""

    def __init__(self, edges: Edges, labels: np.ndarray, keeps_labels: bool, threads: int) -> None:
        n, two_m = len(labels), float(edges.degrees.sum())
        self._edges, self._threads, self._is_due = edges, threads, edges.degrees > 0
        sets = np.zeros((n, tuning.MOST_MEMBERSHIPS), np.int32)
        sets[:, 0] = labels
        self._state = choice.State(sets, np.ones(n, np.uint8), np.bincount(labels, edges.degrees), np.zeros(n))
        turn = randomness.bits(0, 1, n)[0] % tuning.TURNS
        self._turns = [np.flatnonzero(turn == number) for number in range(tuning.TURNS)]
        is_cut = labels.repeat(np.diff(edges.indptr)) != labels[edges.indices]
        background = _background(edges.weights.sum(where=is_cut, dtype=float), two_m)
        self._model = choice.Model(two_m, background, tuning.MEMBERSHIP_CHARGE, 0.0, keeps_labels)

    def settle(self, most: int) -> None:
        """Until hardly a node changes, or for so many rounds."""
        edges, state, is_due = self._edges, self._state, self._is_due
        for _ in range(most if is_due.any() else 0):
            model, changed = self._model, 0
            for nodes in self._turns:
                nodes = nodes[is_due[nodes]]
                is_due[nodes] = False
                chosen = _choices(nodes, edges, state, model, self._threads)
                changed += choice.apply(nodes, *chosen, edges, state, is_due)
            background = _background(state.unexplained.sum(), model.two_m)
            self._model = model._replace(background=background, surcharge=_surcharge(state.counts[edges.degrees > 0]))
            if self._model.surcharge > model.surcharge + tuning.DEARER:
                is_due |= state.counts > 1
            elif changed <= tuning.FEW_CHANGED * len(is_due):
                break

    @property
    def communities(self) -> np.ndarray:
        """That of each membership, node by node."""
        return self._state.sets[self._is_used]

    @property
    def _is_used(self) -> np.ndarray:
        return np.asarray(np.arange(tuning.MOST_MEMBERSHIPS, dtype=np.uint8) < self._state.counts[:, None])

    def divide(self, parts: np.ndarray) -> None:
        """Give each membership a new community, which is a part of its old one."""
        state, degrees, before = self._state, self._edges.degrees, self.communities
        parents = np.zeros(parts.max() + 1, np.int32)
        parents[parts] = before
        nodes = np.arange(len(degrees)).repeat(state.counts)
        self._is_due[nodes[(np.bincount(parents) > 1)[before]]] = True
        state.sets[self._is_used] = parts
        self._state = state._replace(volumes=np.bincount(parts, (degrees / state.counts)[nodes]))

    def inner_edges(self) -> Edges:
        """A graph with a node for each membership, and the edges within each community."""
        edges, state, nodes = self._edges, self._state, np.arange(len(self._is_due))
        firsts, pieces = np.append(0, state.counts.cumsum(dtype=np.int64)), _pieces(nodes, edges)
        inner = Edges(
            np.zeros(firsts[-1] + 1, np.int64), edges.indices[:0].copy(), edges.weights[:0].copy(), np.zeros(firsts[-1])
        )

        def visit(inner: Edges) -> None:
            parallel.for_each(
                len(pieces),
                self._threads,
                lambda i: choice.link_memberships(nodes[pieces[i]], edges, state, firsts, inner),
            )

        visit(inner)
        indptr = inner.indptr.cumsum()
        inner = Edges(indptr, np.empty(indptr[-1], np.int32), np.empty(indptr[-1], np.float32), inner.degrees)
        if indptr[-1]:
            visit(inner)
        return inner

    def strengths(self) -> scipy.sparse.csr_array:
        """(nodes, communities): a node's weight to a community, as a share of its weight to all of its own."""
        edges, state, is_used = self._edges, self._state, self._is_used
        nodes = np.flatnonzero(state.counts > 1)
        links, pieces = np.zeros((len(nodes), tuning.MOST_MEMBERSHIPS)), _pieces(nodes, edges)
        parallel.for_each(
            len(pieces), self._threads, lambda i: choice.add_links(nodes[pieces[i]], edges, state, links[pieces[i]])
        )
        links = is_used[nodes] * np.maximum(
            links / np.maximum(links.sum(axis=1, keepdims=True), 1e-300), _LEAST_STRENGTH
        )
        indptr = np.append(0, state.counts.cumsum(dtype=np.int64))
        values = np.ones(indptr[-1])
        values[(state.counts > 1).repeat(state.counts)] = (links / links.sum(axis=1, keepdims=True))[is_used[nodes]]
        found = scipy.sparse.csr_array((values, state.sets[is_used], indptr), (len(is_used), len(state.volumes)))
        found.sort_indices()
        return found


def _background(unexplained: float, two_m: float) -> float:
    return float(np.clip(rounded(unexplained / (two_m or 1), 20), *tuning.BACKGROUND))


def _surcharge(counts: np.ndarray) -> float:
    """The rarer a further community is among the nodes, the more it costs. So stray overlap dies out."""
    further = (counts.sum(dtype=np.int64) - len(counts) + 1) / (len(counts) + 1)
    return float(rounded(tuning.RARITY_CHARGE * max(0.0, np.log(tuning.COMMON_OVERLAP / further)), 20))


def _pieces(nodes: np.ndarray, edges: Edges) -> list[slice]:
    """Of about as many edges each."""
    work = (edges.indptr[nodes + 1] - edges.indptr[nodes]).cumsum()
    starts = np.unique(np.searchsorted(work, np.arange(0, work.max(initial=0), _JOB_ENTRIES))).tolist()
    return list(map(slice, starts, [*starts[1:], None]))


def _choices(
    nodes: np.ndarray, edges: Edges, state: choice.State, model: choice.Model, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    sets, counts = np.empty((len(nodes), state.sets.shape[1]), np.int32), np.empty(len(nodes), np.uint8)
    pieces, degree = _pieces(nodes, edges), int((edges.indptr[nodes + 1] - edges.indptr[nodes]).max(initial=0))

    def worker(jobs: Iterator[int]) -> None:
        scratch = _scratch(len(state.volumes), degree, degree * state.sets.shape[1])
        for piece in map(pieces.__getitem__, jobs):
            choice.choose(nodes[piece], edges, state, model, scratch, sets[piece], counts[piece])

    parallel.share(len(pieces), threads, worker)
    return sets, counts


def _scratch(communities: int, degree: int, entries: int) -> choice.Scratch:
    candidates = min(communities, entries + 1)
    return choice.Scratch(
        place_of=np.full(communities, -1, np.int32),
        community=np.empty(candidates, np.int32),
        rate=np.empty(candidates),
        price=np.empty(candidates),
        gain=np.empty(candidates),
        is_open=np.empty(candidates, bool),
        edge=np.empty(entries, np.int32),
        candidate=np.empty(entries, np.int32),
        affinity=np.empty(entries),
        summed=np.empty(degree),
        level=np.empty(degree),
    )
