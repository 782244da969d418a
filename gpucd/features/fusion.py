"""How much the features count, and the graph that the search then gets. docs/features.md has the rule."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from gpucd.backends import open_backend
from gpucd.features import vectors
from gpucd.features.given import Matrix
from gpucd.graph import Graph
from gpucd.graph.csr import with_edges
from gpucd.judging import support
from gpucd.judging.archive import Judge
from gpucd.judging.significance import CLOUD
from gpucd.results.choice import Choice
from gpucd.results.consensus import Chosen, rescored

NEIGHBOURS = 15
USUAL_WEIGHT = 0.5
LEAST_DEVIATIONS = 5.0  # by which neighbours must be more alike than strangers
SPARSE_DEGREE = 4  # below this mean, a graph in which the block model sees little gives way to the features
LEAST_KEPT = 0.75  # of the graph's modularity. Features that helped kept 0.81 or more, and unrelated ones under 0.4
LITTLE_SUPPORT = 0.2  # nats an edge
CLEAR_EXCESS = 1.15  # of triangles. Up to here, the block model's groups are taken to be the real ones


class Fusion(NamedTuple):
    """The graph to search, which at a weight of 0 is the user's own, and why."""

    graph: Graph
    weight: float
    reason: str

    @property
    def remark(self) -> str:
        """For the user."""
        return f"the features count for {self.weight:g}: {self.reason}"

    def applied(self, result: Chosen, graph: Graph, goals: Any) -> Chosen:
        """The result for the user's graph. No test of significance holds for edges that were made to be clustered."""
        parameters = result.parameters | {"feature_weight": self.weight}
        remarks = self.remark, *(one for one in result.remarks if not (self.weight and one == CLOUD))
        if not self.weight:
            return dataclasses.replace(result, parameters=parameters, remarks=remarks)
        result = rescored(result, graph, goals)
        return dataclasses.replace(
            result,
            parameters=parameters | {"fused_fingerprint": self.graph.fingerprint},
            remarks=remarks,
            fused=self.graph,
            findings=result.findings._replace(significant={}),
            **Choice.about(graph),
        )


def fusion(
    graph: Graph, features: Matrix, weight: float | None, threads: int, search: Callable[[Graph], Choice]
) -> Fusion:
    """`search` is the default method with a fixed seed, so that the decision does not depend on the seed."""
    if weight == 0:
        return Fusion(graph, 0.0, "as you asked")
    own, edges = vectors.embedded(features), graph.to_scipy()
    edges.setdiag(0)
    edges.eliminate_zeros()
    edges.data /= edges.data.max(initial=1e-300)
    if not own.any():
        return Fusion(graph, 0.0, "all nodes have the same")
    if weight is not None:
        return Fusion(_fused(graph, edges, own, weight, threads), weight, "as you asked")
    if edges.nnz and _deviations(edges, own) < LEAST_DEVIATIONS:
        return Fusion(graph, 0.0, "neighbours are no more alike in them than strangers")

    judge, rows = Judge(open_backend(graph, "cpu", threads=threads), is_counted=False), search(graph).front.labels
    alone = judge.assess(rows, np.ones(len(rows)))
    strict = alone.evidence[:, support.STRICT]
    if edges.nnz < SPARSE_DEGREE * graph.n_nodes and strict.max() - strict[alone.costs[:, 0].argmin()] < LITTLE_SUPPORT:
        return Fusion(_fused(graph, edges, own, 1, threads), 1.0, "the edges are too few to show communities")

    fused = _fused(graph, edges, own, USUAL_WEIGHT, threads)
    together = judge.assess(search(fused).labels[None], np.ones(1))
    share = max(1 - together.costs.sum(), 0) / max(1 - alone.costs.sum(axis=1).min(), 1e-9)
    kept = f"communities found with them keep {share:.0%} of the graph's modularity"
    if share < LEAST_KEPT:
        return Fusion(graph, 0.0, f"they are about something else, as {kept}")
    is_blurred = strict.max() - together.evidence[0, support.STRICT] > LITTLE_SUPPORT
    if is_blurred and judge.excess_of(alone, alone.finest) <= CLEAR_EXCESS:
        return Fusion(graph, 0.0, "the edges alone show clear groups, which they would only blur")
    return Fusion(fused, USUAL_WEIGHT, f"neighbours are alike in them, and {kept}")


def _deviations(edges: scipy.sparse.csr_array, own: np.ndarray) -> float:
    """Of the neighbours' summed similarity, from what it would be if the features were shuffled among the nodes."""
    own = own - own.mean(axis=0)
    spread = np.linalg.norm(own.T @ own / len(own)) * np.sqrt(2 * (edges.data**2).sum())
    expected = -edges.sum() * (own**2).sum() / (len(own) * (len(own) - 1))
    return float((((edges @ own) * own).sum() - expected) / spread)


def _fused(graph: Graph, edges: scipy.sparse.csr_array, own: np.ndarray, weight: float, threads: int) -> Graph:
    """Nodes are joined if they and their surroundings are alike. Those edges get that share of all the weight."""
    looped = edges + scipy.sparse.eye_array(len(own)) * (edges.data.mean() if edges.nnz else 1)
    averaging = scipy.sparse.diags_array(1 / looped.sum(axis=1)) @ looped
    around = vectors.normalised(averaging @ (averaging @ own))
    parts = [np.sqrt(weight) * own, np.sqrt(1 - weight) * around][: 1 if weight == 1 else 2]
    alike = vectors.nearest(np.hstack(parts), min(NEIGHBOURS, max(1, len(own) // 6)), threads)
    matrix = weight * alike + (1 - weight) * alike.sum() / (edges.sum() or 1) * edges
    return with_edges(graph, Graph(scipy.sparse.csr_array(matrix)))
