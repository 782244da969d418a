"""One partition from several runs, and how stable each of its communities is."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from gpucd.backends import open_backend
from gpucd.graph import Graph
from gpucd.graph.label_matrix import relabel
from gpucd.judging.scales import rand_index
from gpucd.qualities.named import every_score
from gpucd.results.choice import Choice
from gpucd.results.front import Findings, Front

Chosen = TypeVar("Chosen", bound=Choice)

_COMPARED_NODES = 2**14


class _Matches(NamedTuple):
    """For each community of one partition, the most similar of another, and their Jaccard index."""

    labels: np.ndarray
    jaccard: np.ndarray


def _matches(own: np.ndarray, other: np.ndarray) -> _Matches:
    sizes, other_sizes = np.bincount(own), np.bincount(other)
    cells, shared = np.unique(own.astype(np.int64) * len(other_sizes) + other, return_counts=True)
    rows, columns = np.divmod(cells, len(other_sizes))
    jaccard = shared / (sizes[rows] + other_sizes[columns] - shared)
    order = np.lexsort((-jaccard, rows))
    best = order[np.searchsorted(rows[order], np.arange(len(sizes)))]
    return _Matches(columns[best], jaccard[best])


def consensus(results: Sequence[Chosen], graph: Graph, goals: Any) -> Chosen:
    """The run that agrees most with the others, with each node where most of them put it. All searched `graph`."""
    rows = [result.labels for result in results]
    samples = [row[:: 1 + len(row) // _COMPARED_NODES] for row in rows]
    agreement = np.array([[rand_index(one, other) for other in samples] for one in samples])
    typical = results[int(agreement.sum(axis=1).round(9).argmax())]
    is_free = not (typical.constraints or "fixed" in typical.given or graph.kind.signed or graph.kind.coupling)
    labels = _voted(typical.labels, rows, graph) if is_free and typical.is_from_local_search else typical.labels
    result = typical if np.array_equal(labels, typical.labels) else _with_labels(typical, labels, graph, goals)
    stability = np.mean([_matches(labels, row).jaccard for row in rows], axis=0)
    among_pairs = (agreement.sum() - np.trace(agreement)) / max(1, len(rows) * (len(rows) - 1))
    remark = f"a consensus of {len(rows)} runs, of which two agree by an ARI of {among_pairs:.2f} on average"
    return dataclasses.replace(
        result,
        stabilities={result.index: stability},
        remarks=(*result.remarks, remark),
        seconds=sum(one.seconds for one in results),
        evaluations=sum(one.evaluations or 0 for one in results),
    )


def _voted(typical: np.ndarray, rows: Sequence[np.ndarray], graph: Graph) -> np.ndarray:
    """In each run, a node votes for the typical community that is most like its own, by as much as they are alike."""
    votes = scipy.sparse.csr_array((len(typical), int(typical.max()) + 1))
    for row in rows:
        labels, jaccard = _matches(row, typical)
        votes += scipy.sparse.csr_array((jaccard[row], labels[row], np.arange(len(row) + 1)), votes.shape)
    labels = np.ravel(votes.argmax(axis=1))
    parts = _parts(graph, labels)
    is_main = _matches(labels, parts).labels[labels] == parts
    return relabel(_parts(graph, np.where(is_main, labels, typical))[None])[0]  # who would be cut off stays


def _parts(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """The connected parts of the communities."""
    rows, columns = graph.adjacency.rows, graph.adjacency.indices
    inside = labels[rows] == labels[columns]
    entries = np.ones(np.count_nonzero(inside), bool), (rows[inside], columns[inside])
    return np.asarray(connected_components(scipy.sparse.csr_array(entries, (len(labels),) * 2), directed=False)[1])


def _with_labels(result: Chosen, labels: np.ndarray, graph: Graph, goals: Any) -> Chosen:
    """In place of its chosen member."""
    front = result.front
    rows = front.labels.copy()
    rows[result.index] = labels
    changed = dataclasses.replace(result, front=dataclasses.replace(front, labels=rows))
    return _in_order(rescored(changed, graph, goals))


def rescored(result: Chosen, graph: Graph, goals: Any) -> Chosen:
    """With the scores that its members have on a graph."""
    settings = dataclasses.replace(result.settings, node_sizes=result.given.get("node_sizes"))
    backend = open_backend(graph, "cpu")
    scores = every_score(backend, result.front.labels, goals, settings)
    return dataclasses.replace(result, front=dataclasses.replace(result.front, scores=scores))


def _in_order(result: Chosen) -> Chosen:
    """With its members from the fewest communities to the most."""
    front, (scales, significant, _) = result.front, result.findings
    order = np.argsort(front.scores["n_communities"], kind="stable")
    place = order.argsort().tolist()
    scores = {name: values[order] for name, values in front.scores.items()}
    front = Front(front.labels[order], scores, front.objectives, tuple(front.made_by[row] for row in order))
    findings = Findings([place[row] for row in scales], {place[row]: one for row, one in significant.items()}, {})
    return dataclasses.replace(result, front=front, index=place[result.index], findings=findings)
