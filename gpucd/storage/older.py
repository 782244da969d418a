"""All that is there only for what earlier releases stored. docs/stored-formats.md says what each version lacks.

The files in ``tests/stored`` guard it. The readers note in `Graph.former` how the first release read an input.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gpucd.backends.cpu.levels.one_by_one import shuffle
from gpucd.backends.levels import scale_free
from gpucd.graph import Graph
from gpucd.graph.origin import Origin
from gpucd.judging import scales
from gpucd.methods import Method, Run
from gpucd.methods.leiden import Leiden
from gpucd.methods.local import LocalMethod, stacked
from gpucd.methods.memetic import Memetic
from gpucd.methods.memetic.front import FrontSearch
from gpucd.qualities import QUALITIES, Density, Modularity
from gpucd.runtime import randomness
from gpucd.runtime.arrays import Array, rounded
from gpucd.runtime.jit import kernel
from gpucd.storage import container

Arrays = dict[str, np.ndarray]

_REORDERED_NODES = 20_000
_UNSEEN = 4  # a change in the totals may stand for so many times as much in the edges


# Graphs as the first release read them.


def as_first_read(graph: Graph) -> Graph:
    """What the first release made of the same input; this very graph if that was no different."""
    order, names, unweighted, adjacency = graph.former
    if order is not None and (np.diff(order) > 0).all():
        order = None
    if order is None and names is None and not unweighted and adjacency is None:
        return graph
    adjacency = Graph(graph, None).adjacency if unweighted else adjacency or graph.adjacency
    former = Graph.from_adjacency(adjacency, names or graph.names)
    return former if order is None else former.reordered(order)


def as_first_ordered(graph: Graph) -> tuple[Graph, np.ndarray | None]:
    """That graph and its order of the nodes, which is None unless only the order differs."""
    if graph.former.order is None or graph.former.unweighted or graph.former.adjacency is not None:
        return graph, None
    former = as_first_read(graph)
    return former, None if former is graph else graph.former.order


def names_meant(graph: Graph, stored: Sequence[Hashable]) -> Sequence[Hashable]:
    """The graph's names, or those that the first release gave its nodes if the `stored` ones are those."""
    former = graph.former.names
    return former if former is not None and set(stored) == set(former) else graph.nodes


def was_misread(graph: Graph, fingerprint: str, origin: str) -> bool:
    """Whether the fingerprint is that of the first release's reading. A notice then says so."""
    if as_first_read(graph).fingerprint != fingerprint:
        return False
    Origin(origin).notice("an earlier release read this graph's weights wrongly, and the scores are for those")
    return True


def graph_of_checkpoint(path: Any, graph: Graph) -> Graph:
    """The first release's reading if the checkpoint was begun on that, and otherwise the graph."""
    former = as_first_read(graph)
    if former is graph or former.fingerprint == graph.fingerprint:
        return graph
    identity = container.read(path, "checkpoint")[0].get("identity")
    return former if isinstance(identity, dict) and identity.get("graph") == former.fingerprint else graph


# Results before version 5.


def upgrade_result(header: dict[str, Any], arrays: Arrays) -> None:
    """Fill in what the header lacks."""
    scores = dict(zip(header["scores"], arrays["scores"], strict=True))
    costs = np.column_stack([scores["intra"], scores["inter"]])
    if header["version"] == 1:
        header["scales"] = scales.scales(arrays["labels"], costs, header["index"], None)
        header["significant"] = []
    header.setdefault("kind", {})
    known = _take_resolutions(header)
    header["made_by"] = [_likely_quality(header, costs, row, known.get(row)) for row in range(len(costs))]
    for tree in header.setdefault("trees", []):
        resolutions = _take_resolutions(tree).values()
        tree["made_by"] = [None if one is None else Modularity(one).stored() for one in resolutions]


def _take_resolutions(about: dict[str, Any]) -> dict[int, float | None]:
    """Version 4 had one in each lineage."""
    lineages = about.get("lineages", ())
    about["lineages"] = [[row, next_id] for row, next_id, _ in lineages]
    return {row: resolution for row, _, resolution in lineages}


def _likely_quality(header: dict[str, Any], costs: np.ndarray, row: int, known: float | None) -> dict[str, Any] | None:
    """Where its resolution is None, an update finds one from the partition or from the number of communities."""
    parameters, objectives = header["parameters"], list(header["objectives"])
    if objectives == [Density.name]:
        return Density(1.0, density_lambda=parameters.get("density_lambda", 0.5)).stored()
    if len(objectives) == 1 and objectives[0] in QUALITIES:
        return QUALITIES[objectives[0]](known or parameters.get("resolution")).stored()
    if header["method"] != Memetic.name:
        return None
    return Modularity(None if parameters.get("n_communities") else scales.resolution(costs, row)).stored()


def share_changed(costs: np.ndarray, n_edges: int, new_costs: np.ndarray, new_edges: int) -> float:
    """Without signatures, only the partition's intra and inter and the number of edges show a change."""
    return _UNSEEN * float(max(abs(new_edges - n_edges) / max(n_edges, 1), *np.abs(new_costs - costs)))


# Checkpoints before version 3.


def upgraded_state(method: Method, run: Run, arrays: Arrays, version: int) -> dict[str, Any]:
    """The fields of a state as they are today. Only those of `memetic` and `leiden` have changed."""
    if not isinstance(method, LocalMethod):
        return arrays
    if "rungs" in arrays:
        arrays["population"], arrays["population_costs"] = arrays.pop("rungs"), arrays.pop("rung_costs")
    if version == 1:
        arrays |= _in_graph_order(run.graph, {name: arrays[name] for name in method.resident})
    if method.n_communities:
        arrays[method.resident[0]] = _with_enough_communities(method, run, arrays[method.resident[0]])
    if isinstance(method, Leiden):  # which may find another resolution today
        return arrays | {"values": method.values(run, run.upload(arrays["labels"]))}
    if "population" in arrays:
        return arrays | _front_fields(method, run, arrays, version)
    if version == 1:
        values = rounded(run.values(run.upload(arrays["labels"]), method.quality))
        return arrays | {"values": values, "mark": arrays["mark"] / (arrays["values"].max() or 1) * values.max()}
    return arrays


def _with_enough_communities(method: LocalMethod, run: Run, labels: np.ndarray) -> np.ndarray:
    """Isolated nodes, which the search now leaves out, may have made up some of the number."""
    search, supply = method.search(run), randomness.keys(run.key("upgrading"), 0)
    members = search.supernodes.members
    rule = method.quality.rule(search.problem, method.resolution or search.policy.central_resolution())
    rows = []
    for row in labels:
        is_short = members is not None and len(np.unique(row[members])) < (method.n_communities or 0)
        rows.append(search.adopt(rule, row, supply) if is_short else run.upload(row))
    return run.backend.download(stacked(run, rows))


def _front_fields(method: LocalMethod, run: Run, arrays: Arrays, version: int) -> dict[str, Any]:
    """Each member counts as made where it is the best of the archive."""
    judge, fields = FrontSearch(method, run).judge, dict[str, Any]()
    if version == 1:
        population, archive = (judge.assess(run.upload(arrays[name]), np.zeros(0)) for name in method.resident)
        fields = {"population_costs": population.costs, "costs": archive.costs, "evidence": archive.evidence}
        fields["chosen"] = judge.pick(archive).row
    costs = fields.get("costs", arrays["costs"])
    central = method.search(run).policy.central_resolution()
    return fields | {"resolutions": np.array([scales.resolution(costs, row) or central for row in range(len(costs))])}


def _in_graph_order(graph: Graph, matrices: Arrays) -> Arrays:
    """Version 1 holds a large graph's labels in a working order. This gives them in the graph's, as int32.

    The order came from two passes of Louvain. This makes them again, down to the order of the sums and the ties.
    """
    place, adjacency = np.arange(graph.n_nodes), graph.adjacency
    if graph.n_nodes > _REORDERED_NODES:
        if graph.weighted:
            weights, loops = (values.astype(float) for values in scale_free(graph))
            adjacency = adjacency._replace(weights=weights, loops=loops)
        else:
            weights = np.ones(len(adjacency.indices))
        level = adjacency.rows.astype(np.int64), adjacency.indices.astype(np.int64), weights, adjacency.strength * 1.0
        keys = (key for block in range(2**32) for key in randomness.bits(block, 1, 32)[0])
        small = _louvain(*level, place, 30.0, keys)
        place = np.argsort(np.lexsort((small, _louvain(*level, small, 1.0, keys))))
    return {name: labels.astype(np.int32).take(place, axis=1) for name, labels in matrices.items()}


def _louvain(
    rows: Array, indices: Array, weights: Array, volume: Array, start: Array, resolution: float, keys: Iterator[Any]
) -> np.ndarray:
    found, goal = np.arange(len(start)), (resolution / (volume.sum() or 1.0), 1e-12 * (1 + resolution))
    while True:
        n, labels = len(volume), start.copy()
        scratch = np.zeros((3, n + 1)), np.empty(n, np.uint32), np.ones(n, bool)
        _move(rows.searchsorted(np.arange(n + 1)), indices, weights, volume, *goal, labels, next(keys), *scratch)
        labels = _by_appearance(labels)[0]
        if labels.max() + 1 == n:
            return labels[found]
        order = np.argsort(labels[rows], kind="stable")
        order = order[labels[rows[order]] != labels[indices[order]]]
        places, pairs = _by_appearance(labels[rows[order]] << 32 | labels[indices[order]])
        rows, indices, weights = pairs >> 32, pairs & 2**32 - 1, np.bincount(places, weights[order])
        found, volume, start = labels[found], np.bincount(labels, volume), np.arange(labels.max() + 1)


def _by_appearance(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, first, places = np.unique(values, return_index=True, return_inverse=True)
    return first.argsort().argsort()[places], distinct[first.argsort()]


@kernel
def _move(
    indptr: Array, indices: Array, weights: Array, volume: Array, penalty: float, tolerance: float, labels: Array,
    key: np.uint64, sums: Array, queue: Array, queued: Array,
) -> None:  # fmt: skip
    n, free, head = len(labels), 0, 0
    held, sizes, link, waiting = sums[0], sums[1], sums[2], n
    for node in range(n):
        held[labels[node]] += volume[node]
        sizes[labels[node]] += 1
    shuffle(queue, n, key)
    for _ in range(200 * (n + 1)):
        if not waiting:
            break
        node = queue[head]
        head, waiting, queued[node] = (head + 1) % n, waiting - 1, False
        near, home, price = indices[indptr[node] : indptr[node + 1]], labels[node], penalty * volume[node]
        for i in range(len(near)):
            link[labels[near[i]]] += weights[indptr[node] + i]
        rest = held[home] - volume[node] if sizes[home] > 1 else 0.0
        best, highest = home, 2 * (link[home] - price * rest) + tolerance * volume[node]
        for other in near:
            label = labels[other]
            if link[label] and label != home and 2 * (link[label] - price * held[label]) > highest:
                best, highest = label, 2 * (link[label] - price * held[label])
            link[label] = 0
        if highest < 0:
            while sizes[free] > 0:
                free = (free + n) % (n + 1)
            best = free
        if best != home:
            labels[node], held[home], held[best] = best, rest, held[best] + volume[node]
            sizes[home], sizes[best] = sizes[home] - 1, sizes[best] + 1
            for other in near:
                if labels[other] != best and not queued[other]:
                    queue[(head + waiting) % n], queued[other], waiting = other, True, waiting + 1
