"""Checking a backend against the ``numpy`` one, on cases that between them reach every kernel."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpucd.backends.fixed_point import symmetric_weights
from gpucd.backends.levels import ANY, PIN, GainRule, Level, Limits, Pace, Partition, integer_level
from gpucd.backends.numpy.backend import NumpyBackend
from gpucd.backends.protocol import Backend, Schedule, Similarity
from gpucd.backends.terms import Terms, contracted
from gpucd.graph import Graph
from gpucd.objectives import BUILTINS, Request, Settings
from gpucd.runtime import randomness

_NODES, _ROWS = 150, 35  # neither is a multiple of a warp, and the nodes span two runs of sums

Operation = Callable[[Backend], Any]


def graphs() -> dict[str, Graph]:
    """A hub, self-loops and isolated end nodes, with each of the three kinds of weights."""
    random = np.random.default_rng(0)
    inner = np.arange(1, _NODES - 1)
    pairs = np.concatenate([random.choice(inner, (300, 2)), np.column_stack([inner, inner * 0 + 7])])
    pairs = np.unique(np.sort(pairs), axis=0)
    weights = {
        "unweighted": None,
        "weighted": random.uniform(0.1, 3, len(pairs)),
        "weights of every magnitude": 10.0 ** -(pairs[:, 1] // 5) * random.uniform(1, 2, len(pairs)),
    }
    return {name: Graph.from_edges(pairs, values, _NODES) for name, values in weights.items()}


def _operations(graph: Graph) -> dict[str, Operation]:
    random, n = np.random.default_rng(1), graph.n_nodes
    labels = random.integers(0, np.linspace(1, n, _ROWS).astype(int)[:, None], (_ROWS, n)).astype(np.int32)
    wild = np.where(np.arange(_ROWS)[:, None] % 2, labels, (labels.astype(np.int64) - 3) << 40)
    parents, rates = random.integers(0, _ROWS, (_ROWS, 2)), np.linspace(0, 1, _ROWS)
    points = random.random((24, 2))
    distances = ((points[:, None] - points) ** 2).sum(axis=2).astype(np.float32)
    nearest = np.sort(distances.argsort(axis=1)[:, :9], axis=1).astype(np.int32)
    similarity = Similarity(-np.take_along_axis(distances, nearest, axis=1), nearest)
    with_ties = np.concatenate([randomness.uniform(3, 2, n), random.integers(0, 500, (2, n)) / 512])
    numbered = NumpyBackend(graph).relabel(labels)
    objectives = list(BUILTINS.values())
    small = Graph.from_edges([(0, 1)], n_nodes=len(points))
    return {
        "totals": lambda b: b.totals(b.upload(labels), Request(True, True, 2.5, 0.7)),
        "totals of two communities": lambda b: b.totals(b.upload(labels % 2), Request()),
        "scores": lambda b: b.scores(b.upload(labels[::-3].copy()), objectives, Settings(0.7, 0.3, 3, 1.5)),
        "scores of labels on the host": lambda b: b.scores(wild[:3], objectives[:2], Settings()),
        "community_sums": lambda b: b.community_sums(b.upload(wild)),
        "fit_totals": lambda b: b.fit_totals(b.upload(numbered)),
        "wedges": lambda b: tuple(b.wedges(b.upload(numbered[row])) for row in (0, 1, -1)),
        "relabel": lambda b: b.relabel(b.upload(wild)),
        "decode": lambda b: b.decode(b.upload(labels)),
        "encode": lambda b: b.encode(b.upload(labels[:6])),
        "label_sums": lambda b: b.label_sums(b.upload(labels[:3]), wild[:2].T - 1, n),
        "uniform": lambda b: b.uniform(2**64 - 5, _ROWS),
        "lowest": lambda b: tuple(b.lowest(b.upload(with_ties), count) for count in (1, 40, n)),
        "breed": lambda b: b.breed(b.upload(labels), parents, rates, 11),
        "vote": lambda b: b.vote(b.upload(labels), b.upload(symmetric_weights(graph)[0]), 12),
        "merge_mutual": lambda b: b.merge_mutual(b.upload(labels)),
        "take": lambda b: b.take(np.array([40, 0, -1, 3, 3]), [b.upload(labels), b.upload(wild)]),
        "gather": lambda b: b.gather(b.upload(with_ties), b.upload(labels[-4:, :99])),
        "exemplars": lambda b: b.bound_to(small).exemplars(similarity, -rates[1::6], Schedule(0.5, 40, 5)),
    }


def hub_graph(weighted: bool) -> Graph:
    """Nodes for each kind of team and on each border between two, and two hubs, over many small groups."""
    random, n = np.random.default_rng(2), 1700
    local = random.integers(0, n, 1500)[:, None] + random.integers(0, 5, (1500, 2))
    degrees = {0: n, 1: 1600, 2: 400, 3: 150, 4: 30, n: 1536, n + 1: 192, n + 2: 6}
    stars = [[(hub, other) for other in random.permutation(n)[:size]] for hub, size in degrees.items()]
    pairs = np.unique(np.sort(np.concatenate([local % n, *stars])), axis=0)
    return Graph.from_edges(pairs, 10 ** random.uniform(-3, 3, len(pairs)) if weighted else None, n + 5)


def _with_terms(level: Level, count: int) -> Level:
    """A third of the edges turn negative, and each node gets two of so many terms, some of which are negative too."""
    random, n, rows = np.random.default_rng(5), level.n, np.repeat(np.arange(level.n), np.diff(level.indptr))
    weights = np.where((rows + level.indices) % 3, 1, -1) * (1 if level.weights is None else level.weights)
    masses = level.masses.repeat(2)[:, None] * random.integers(0, 5, (2 * n, 2)) // 16 + [1, 0]
    factors = np.where(np.arange(count) % 3 == 1, -0.5, 1) * 16 * count / float(level.masses.sum())
    nodes, numbers = np.arange(n, dtype=np.int32), random.integers(0, count, 2 * n, np.int32)
    terms = Terms(None, nodes.repeat(2), numbers, masses, factors, count - 1, True, True)
    return level._replace(weights=weights, terms=contracted(np, terms, nodes, n))


def _level_operations(graph: Graph) -> dict[str, Operation]:
    random, n = np.random.default_rng(3), graph.n_nodes
    pairs, coarse = (np.arange(n, dtype=np.int32) // size for size in (2, 60))
    scattered = random.integers(0, 3, n) << 40
    fine = np.unique(np.maximum(np.arange(n), 40), return_inverse=True)[1].astype(np.int32)  # the hubs stay one

    plain = integer_level(graph)
    rule, loads = GainRule(2 / float(plain.masses.sum())), np.where(np.arange(n) % 14, 1, 1 + PIN)
    limited = _with_terms(plain, 2)._replace(loads=loads, limits=Limits(1, ANY, 5, 9))  # many moves at once break them
    layered = _with_terms(plain, 40)
    sevens = np.minimum(np.arange(n, dtype=np.int32) // 7, n // 7 - 1)

    def partition(level: Level, name: str, rule: GainRule | None, labels: np.ndarray) -> Operation:
        def operation(backend: Backend) -> Any:
            search, given = backend.level_search(level), backend.upload(labels)
            found = getattr(search, name)(search.base, *((rule, given, Pace(2**63 + 5, 2)) if rule else (given,)))
            return found.labels, np.array(found[1:])

        return operation

    def contraction(backend: Backend) -> Any:
        search = backend.level_search(layered._replace(loads=loads))
        made: list[Any] = []
        for labels in fine, coarse:
            level = search.download(
                search.contract(search.base, Partition(backend.upload(labels), int(labels.max()) + 1))
            )
            rows = np.repeat(np.arange(level.n), np.diff(level.indptr))
            entries = np.arange(level.entries) + (level.starts[rows] - level.indptr[rows])
            entries = entries[np.lexsort((level.indices[entries], rows))]
            weights = np.asarray(level.weights, np.int64)[entries]
            made += level.indptr, level.indices[entries], weights, level.masses, level.loads, *(level.terms or ())[:4]
        return tuple(made)

    return {
        "move": partition(plain, "move", rule, pairs),
        "move within limits": partition(limited, "move", GainRule(0.7), sevens),
        "move with many terms": partition(layered, "move", GainRule(1.5), pairs),
        "refine with many terms": partition(layered, "refine", GainRule(1.5), coarse // 20),
        "refine": partition(plain, "refine", GainRule(rule.factor / 4), coarse // 20),
        "components": partition(plain, "components", None, scattered),
        "components of short labels": partition(plain, "components", None, pairs),
        "contract": contraction,
        "totals": lambda b: b.totals(b.upload(np.stack([pairs, coarse, scattered])), Request(True, True)),
        "fit_totals": lambda b: b.fit_totals(b.upload(np.stack([pairs, coarse]))),
        "wedges": lambda b: b.wedges(b.upload(coarse // 20)),
        "vote": lambda b: b.vote(b.upload(np.stack([pairs, coarse])), b.upload(symmetric_weights(graph)[0]), 12),
    }


def ring_graph(weighted: bool) -> Graph:
    """Enough nodes for labels beyond 16 bits, copies of the first columns, and several batches of runs."""
    nodes = np.arange(2**16 + 300)
    pairs = np.column_stack([nodes, np.roll(nodes, 1)])
    return Graph.from_edges(pairs, 1 + 1 / (1 + nodes) if weighted else None)


def _wide_operations(graph: Graph) -> dict[str, Operation]:
    nodes = np.arange(graph.n_nodes, dtype=np.int32)
    alike_in_16_bits = np.where(nodes % 3, 0, 2**16) + nodes // 300
    labels = np.stack([alike_in_16_bits, nodes % 2 * 2**15 + nodes // 300, -nodes])
    return {"totals": lambda b: b.totals(b.upload(labels), Request(nodes=True))}


def _array_operations() -> dict[str, Operation]:
    """The array module's own, as the operators use them."""
    values = np.random.default_rng(4).permutation(6000).astype(np.int32).reshape(3, -1)

    def scatter(backend: Backend) -> Any:
        out, places = backend.xp.zeros(700, np.int32), backend.upload(values[0] % 700)
        out[places] = places * 2
        return out

    return {
        "sort": lambda b: b.xp.sort(b.upload(values), axis=1),
        "argsort": lambda b: b.xp.argsort(b.upload(values.ravel())),
        "searchsorted": lambda b: b.xp.searchsorted(b.upload(np.sort(values[0])), b.upload(values[1])),
        "flatnonzero": lambda b: b.xp.flatnonzero(b.upload(values[0] > 900)),
        "argmax": lambda b: b.upload(values // 9).argmax(axis=1),
        "cumsum": lambda b: b.xp.cumsum(b.upload(values.ravel()), dtype=np.int64),
        "gather": lambda b: b.upload(values.ravel()).take(b.upload(values[1])),
        "scatter": scatter,
    }


def cases() -> Iterator[tuple[str, Graph, Operation]]:
    """Each case's name, its graph, and what a backend does with it."""
    groups = [(kind, graph, _operations(graph)) for kind, graph in graphs().items()]
    for kind, graph in ("hubs", hub_graph(False)), ("weighted hubs", hub_graph(True)):
        groups.append((kind, graph, _level_operations(graph)))
    for kind, graph in ("many labels", ring_graph(False)), ("many labels and weights", ring_graph(True)):
        groups.append((kind, graph, _wide_operations(graph)))
    for kind, graph, operations in [*groups, ("arrays", groups[0][1], _array_operations())]:
        yield from ((f"{name}, {kind}", graph, operation) for name, operation in operations.items())


def _outcome(backend: Backend, operation: Operation) -> list[np.ndarray]:
    with backend.scope():
        result = operation(backend)
        arrays = result if isinstance(result, tuple) else [result]
        return list(map(backend.download, arrays))


def check(backend: Backend, wanted: Callable[[str], bool] | None = None) -> Iterator[tuple[str, bool]]:
    """Each case's name, and whether the backend gave exactly what ``numpy`` gives."""
    for name, graph, operation in cases():
        if wanted is None or wanted(name):
            outcomes = _outcome(backend.bound_to(graph), operation), _outcome(NumpyBackend(graph), operation)
            yield name, all(a.dtype == b.dtype and np.array_equal(a, b) for a, b in zip(*outcomes, strict=True))
