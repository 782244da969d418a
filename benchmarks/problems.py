"""Sets of problems on which a part of the search can matter, for `special_cases` and `constants`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gpucd
from benchmarks import kinds, nested
from benchmarks.harness import Bench, dataset, index_of_labelled, labelled
from gpucd.datasets import Dataset
from gpucd.judging.support import without_heavy_tail

SMALL = "dolphins", "football", "jazz", "celegans_metabolic", "email_urv", "polblogs", "cora", "power", "yeast"
MEDIUM = "pgp", "hep-th", "as-22july06", "astro-ph"

Trial = Callable[[int], float]  # from a seed to a figure, of which more is better
Trials = Iterator[tuple[str, Trial]]


def _best_quality(bench: Bench, graph: gpucd.Graph, method: str, options: dict[str, Any], seed: int) -> float:
    result = bench.detect(gpucd.Graph(graph), method, seed=seed, **options)  # a copy has no level made yet
    return float(result.front.scores[options.get("objective", "modularity")].max())


def plain(bench: Bench, methods: tuple[str, ...], names: tuple[str, ...], **options: Any) -> Trials:
    for name in names:
        for method in methods:
            yield name, partial(_best_quality, bench, dataset(name).graph, method, options)


def weak(bench: Bench) -> Trials:
    names = *SMALL, *MEDIUM, "lfr10000-mu70", "random 100,000, degree 10"
    return plain(bench, ("leiden", "memetic"), names)


def jams(bench: Bench) -> Trials:
    yield from plain(bench, ("leiden",), (*MEDIUM, "pbmc700_corr", "digits_corr", "news_3cl1"))
    complete = gpucd.Graph(1 - np.eye(2000))
    yield "complete", partial(_best_quality, bench, complete, "leiden", {})


def limited(bench: Bench, methods: tuple[str, ...]) -> Trials:
    for name in "football", "jazz", "email_urv", "cora", "power", "pgp":
        n = dataset(name).graph.n_nodes
        for limit in {"n_communities": 20}, {"max_size": n // 20}, {"min_size": n // 5}:
            yield from plain(bench, methods, (name,), **limit)


def of_kind(bench: Bench, methods: tuple[str, ...], is_wanted: Callable[[Any], Any]) -> Trials:
    for problem, _, _ in kinds.problems():
        if is_wanted(problem.graph.kind) and problem.graph.n_edges < 100_000:
            for method in methods:
                yield problem.name, partial(_best_quality, bench, problem.graph, method, problem.options)


def many_layers(bench: Bench) -> Trials:
    """A real network's edges, dealt into 20 categorical layers, each of which gets a twentieth of them."""
    yield from of_kind(bench, ("leiden",), lambda kind: kind.coupling == "categorical" and len(kind.layers) > 12)
    for name in "football", "jazz", "polbooks", "email_urv":
        pairs = np.argwhere(np.triu(dataset(name).graph.to_scipy().toarray()))
        layer, edge = np.nonzero(np.random.default_rng(0).random((20, len(pairs))) < 1 / 20)
        for omega in 0.01, 0.1:
            graph = gpucd.Graph.from_edges(pairs[edge], layer=layer, coupling="categorical", omega=omega)
            yield name, partial(_best_quality, bench, graph, "leiden", {})


def agreement(bench: Bench, one: Dataset, seed: int) -> float:
    truth = np.asarray(one.truth)
    return float(gpucd.metrics.ami(truth[truth >= 0], bench.detect(one.graph, seed=seed).labels[truth >= 0]))


def heavy_tailed(bench: Bench) -> Trials:
    for folder in "labelled", "labelled-more":
        for name in index_of_labelled(folder):
            if without_heavy_tail(labelled(name, folder).graph).roots:
                yield name, partial(agreement, bench, labelled(name, folder))


def updates(bench: Bench) -> Trials:
    def share_that_stays(graph: gpucd.Graph, seed: int) -> float:
        result = bench.detect(graph, "leiden", seed=seed)
        later = result.update(nested.churned(graph, np.random.default_rng(seed)), backend=bench.backend)
        return float((later.ids == result.ids).mean())

    for name in *SMALL, *MEDIUM:
        yield name, partial(share_that_stays, nested.churned(dataset(name).graph, np.random.default_rng(0), 0))
