"""What NetworkX calls. See docs/networkx.md."""

import inspect
from collections.abc import Hashable, Iterable
from typing import Any

import networkx
import numpy as np

from gpucd.errors import InputError
from gpucd.evaluation import evaluate
from gpucd.graph import Graph, matrices
from gpucd.graph.kind import KindRequest
from gpucd.io.objects import networkx_edges
from gpucd.search import detect

_THRESHOLD, _THETA = 1e-7, 0.01  # NetworkX's defaults
_LEIDEN = inspect.signature(networkx.community.leiden_communities).parameters
_METRIC = _LEIDEN["metric"].default if "metric" in _LEIDEN else "modularity"  # from 3.7 on it is CPM
_SAME_STEPS = "it expects the very partition, in the very order, that NetworkX's own random steps give"
_DECLINED_TESTS = dict.fromkeys(
    [
        ("test_louvain.py", "test_karate_club_partition"),
        ("test_louvain.py", "test_undirected_selfloops"),
        ("test_louvain.py", "test_directed_partition"),
        ("test_louvain.py", "test_none_weight_param"),
        ("test_louvain.py", "test_petersen"),  # one of six best partitions, which are the same but for symmetry
        ("test_leiden.py", "test_expected_stable_across_code_changes_qmod"),
        ("test_leiden.py", "test_expected_stable_across_code_changes_cpm"),
    ],
    _SAME_STEPS,
)
_DECLINED_TESTS["test_leiden.py", "test_undirected_selfloops[cpm]"] = "it expects two seeds to differ, as loops cannot"


class Converted:
    """A NetworkX graph. Its edges are read anew for each call, since NetworkX's cache misses a change to a weight."""

    __networkx_backend__ = "gpucd"

    def __init__(self, original: Any) -> None:
        self.original = original

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    def graph(self, weight: Hashable | None) -> Graph:
        """By NetworkX's rules: the weight is that very attribute or else 1, and parallel edges add up."""
        edges, attributes = networkx_edges(self.original)
        try:
            if weight is not None and any(attributes):
                edges.weights = matrices.floats([data.get(weight, 1) for data in attributes])
            if self.is_multigraph() or (edges.weights is not None and not edges.weights.all()):
                edges = _added_up(edges)
            return Graph.from_edge_list(edges, KindRequest(directed=self.is_directed()))
        except InputError as error:
            raise NotImplementedError(str(error)) from None


def _added_up(edges: Any) -> Any:
    weights = np.ones(len(edges.sources)) if edges.weights is None else edges.weights
    if not (weights >= 0).all():
        raise InputError("weights must not be negative")
    pairs, which = np.unique(edges.sources.astype(np.int64) << 32 | edges.targets, return_inverse=True)
    sums = np.bincount(which, weights, len(pairs))
    return type(edges)(edges.nodes, pairs[sums > 0] >> 32, pairs[sums > 0] % 2**32, sums[sums > 0])


def convert_from_nx(graph: Any, **_: Any) -> Converted:
    """The edges are read when a function knows which weight it needs."""
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    """Results are plain Python already."""
    return result.original if isinstance(result, Converted) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or why the answer would differ from NetworkX's."""
    call = inspect.signature(getattr(networkx.community, name)).bind(*args, **kwargs)
    call.apply_defaults()  # of the installed version
    given = call.arguments
    if given.get("metric", "modularity") not in ("modularity", "cpm"):
        return "the metric must be 'modularity' or 'cpm'"
    if callable(given.get("weight")):
        return "the weight must be an attribute's name"
    if given.get("max_level") is not None or given.get("threshold", _THRESHOLD) != _THRESHOLD:
        return "gpucd does not stop at a level or a threshold"
    return given.get("resolution", 1) >= 0 or "the resolution must not be negative"


def leiden_communities(
    G: Converted,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: None = None,
    seed: Any = None,
    metric: str = _METRIC,
    theta: float = _THETA,
) -> list[set[Any]]:
    """NetworkX has made `seed` a generator by now. `theta` only tunes its refinement, and has no effect here."""
    if not len(G.original):
        return []
    number = None if seed is None else int(seed.random() * 2**32)
    if metric == "cpm" and G.is_directed():  # NetworkX then charges for each pair both ways
        resolution *= 2
    options = {"objective": metric, "resolution": resolution, "iterations": 2}
    return detect(G.graph(weight), "leiden", seed=number, progress=False, **options).communities  # type: ignore[arg-type]


def louvain_communities(
    G: Converted,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = _THRESHOLD,
    max_level: None = None,
    seed: Any = None,
) -> list[set[Any]]:
    """The same search. It maximises the same modularity, and its communities are connected too."""
    return leiden_communities(G, weight, resolution, None, seed, "modularity")


def modularity(
    G: Converted, communities: Iterable[Iterable[Any]], weight: Any = "weight", resolution: float = 1
) -> float:
    """The errors are NetworkX's."""
    graph, groups = G.graph(weight), list(communities)
    label = {node: number for number, group in enumerate(groups) for node in group if node in G.original}
    if not len(label) == graph.n_nodes == sum(node in label for group in groups for node in group):
        raise networkx.community.quality.NotAPartition(G.original, groups)
    if not graph.n_edges or len(label) != sum(map(len, groups)):  # type: ignore[arg-type]
        raise NotImplementedError("the graph has no edges, or the communities have nodes that it lacks")
    labels = np.fromiter(map(label.__getitem__, graph.names), np.int32, graph.n_nodes)
    return float(evaluate(graph, labels, "modularity", resolution=resolution)["modularity"][0])


def on_start_tests(items: Iterable[Any]) -> None:
    """Marks those of NetworkX's own tests that cannot hold for any other implementation."""
    import pytest

    for item in items:
        if reason := _DECLINED_TESTS.get((item.path.name, item.name)):
            item.add_marker(pytest.mark.xfail(reason=reason))
