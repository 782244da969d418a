"""What each of the search's special cases is worth: the same runs with it, and with it switched off."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import gpucd
from benchmarks import kinds, nested
from benchmarks.harness import Bench, dataset, index_of_labelled, labelled, table, timed
from gpucd.backends.cpu.levels import term_sums
from gpucd.multilevel import tuning
from gpucd.qualities import levels

_SEEDS = 5
_SMALL = "dolphins", "football", "jazz", "celegans_metabolic", "email_urv", "polblogs", "cora", "power", "yeast"
_MEDIUM = "pgp", "hep-th", "as-22july06", "astro-ph"
_IN_PIECES = "netscience", "cora", "citeseer", "hep-th", "yeast", "ecoli"

Trial = Callable[[int], float]  # from a seed to a figure, of which more is better
Trials = Iterator[tuple[str, Trial]]


def _best_quality(bench: Bench, graph: gpucd.Graph, method: str, options: dict[str, Any], seed: int) -> float:
    result = bench.detect(graph, method, seed=seed, **options)
    return float(result.front.scores[options.get("objective", "modularity")].max())


def _plain(bench: Bench, methods: tuple[str, ...], names: tuple[str, ...], **options: Any) -> Trials:
    for name in names:
        for method in methods:
            yield name, partial(_best_quality, bench, dataset(name).graph, method, options)


def _weak(bench: Bench) -> Trials:
    names = *_SMALL, *_MEDIUM, "lfr10000-mu70", "random 100,000, degree 10"
    return _plain(bench, ("leiden", "memetic"), names)


def _jams(bench: Bench) -> Trials:
    yield from _plain(bench, ("leiden",), (*_MEDIUM, "pbmc700_corr", "digits_corr", "news_3cl1"))
    complete = gpucd.Graph(1 - np.eye(600))
    yield "complete", partial(_best_quality, bench, complete, "leiden", {"objective": "cpm", "resolution": 0.5})


def _limited(bench: Bench, methods: tuple[str, ...]) -> Trials:
    for name in "football", "jazz", "email_urv", "cora", "power", "pgp":
        n = dataset(name).graph.n_nodes
        for limit in {"n_communities": 20}, {"max_size": n // 20}, {"min_size": n // 5}:
            yield from _plain(bench, methods, (name,), **limit)


def _counted(bench: Bench) -> Trials:
    for count in 10, 50, 200:
        yield from _plain(bench, ("leiden", "memetic"), _IN_PIECES, n_communities=count)


def _of_kind(bench: Bench, methods: tuple[str, ...], is_wanted: Callable[[Any], Any]) -> Trials:
    for problem, _, _ in kinds.problems():
        if is_wanted(problem.graph.kind) and problem.graph.n_edges < 100_000:
            for method in methods:
                yield problem.name, partial(_best_quality, bench, problem.graph, method, problem.options)


def _many_layers(bench: Bench) -> Trials:
    """A real network's edges, dealt into 20 categorical layers, each of which gets a third of them."""
    for name in "football", "jazz", "polbooks", "dolphins":
        pairs = np.argwhere(np.triu(dataset(name).graph.to_scipy().toarray()))
        layer, edge = np.nonzero(np.random.default_rng(0).random((20, len(pairs))) < 1 / 3)
        for omega in 0.01, 0.1:
            graph = gpucd.Graph.from_edges(pairs[edge], layer=layer, coupling="categorical", omega=omega)
            yield name, partial(_best_quality, bench, graph, "leiden", {})


def _agreement(bench: Bench, names: Any) -> Trials:
    def trial(graph: gpucd.Graph, truth: np.ndarray, seed: int) -> float:
        return float(gpucd.metrics.ari(truth[truth >= 0], bench.detect(graph, seed=seed).labels[truth >= 0]))

    for name in names:
        yield name, partial(trial, *labelled(name))


def _heavy_tailed(bench: Bench) -> Trials:
    from gpucd.judging.support import without_heavy_tail

    return _agreement(bench, [name for name in index_of_labelled() if without_heavy_tail(labelled(name).graph).roots])


def _updates(bench: Bench) -> Trials:
    def share_that_stays(graph: gpucd.Graph, seed: int) -> float:
        result = bench.detect(graph, "leiden", seed=seed)
        later = result.update(nested.churned(graph, np.random.default_rng(seed)), backend=bench.backend)
        return float((later.ids == result.ids).mean())

    for name in *_SMALL, *_MEDIUM:
        yield name, partial(share_that_stays, nested.churned(dataset(name).graph, np.random.default_rng(0), 0))


def _low_resolutions(bench: Bench) -> Trials:
    for resolution in 0.001, 0.01, 0.05, 1.0:
        yield from _plain(bench, ("leiden",), (*_SMALL, *_MEDIUM), resolution=resolution)


def _setting(**values: Any) -> Callable[[], Any]:
    return partial(mock.patch.multiple, tuning, **values)


def _budget(**fields: int) -> Callable[[], Any]:
    usual = tuning.Budget.of
    return partial(mock.patch.object, tuning.Budget, "of", lambda edges: usual(edges)._replace(**fields))


class _Case(NamedTuple):
    name: str
    figure: str
    off: Callable[[], contextlib.AbstractContextManager[Any]]
    trials: Callable[[Bench], Trials]


_BOTH = "leiden", "memetic"
_CASES = [
    _Case("weak structure", "quality", _setting(WEAK_GAIN=math.inf), _weak),
    _Case("further rounds", "quality", _budget(further_rounds=0), partial(_plain, methods=("memetic",), names=_SMALL)),
    _Case("rounds within limits", "quality", _budget(limited_rounds=0), partial(_limited, methods=("memetic",))),
    _Case("contests", "quality", _budget(contests=0), partial(_of_kind, methods=("memetic",), is_wanted=bool)),
    _Case("second search", "ARI", _setting(HEAVY_TAILS=math.inf), _heavy_tailed),
    _Case("jams", "quality", _setting(JAMMED_SHARE=math.inf), _jams),
    _Case(
        "rivals", "quality", partial(mock.patch.object, term_sums, "RIVALS", 0),
        partial(_of_kind, methods=_BOTH, is_wanted=lambda kind: kind.signed),
    ),
    _Case("guide edges", "quality", partial(mock.patch.object, levels, "guide_gaps", lambda _: []), _many_layers),
    _Case(
        "copies together", "quality", _setting(MOVES_COPIES_TOGETHER=False),
        partial(_of_kind, methods=("leiden",), is_wanted=lambda kind: kind.coupling),
    ),
    _Case("tiny components", "quality", _setting(TINY_COMPONENT=0.0), _counted),
    _Case(
        "loosening", "quality", partial(mock.patch, "gpucd.multilevel.limited.Limited.shaken", lambda *given: given[2]),
        partial(_limited, methods=("leiden",)),
    ),
    _Case("stricter gains", "ids kept", _setting(STRICTER_GAINS=()), _updates),
    _Case("components as an answer", "quality", _setting(TRIES_COMPONENTS=False), _low_resolutions),
]  # fmt: skip


def _row(bench: Bench, case: _Case) -> list[Any]:
    names, gains, ratios = [], [], []
    for name, trial in case.trials(bench):
        trial(0)
        pairs = []
        for seed in range(_SEEDS):
            with_it = timed(partial(trial, seed))
            with case.off():
                pairs.append((with_it, timed(partial(trial, seed))))
        seconds, figures = np.transpose(pairs)
        names.append(name)
        gains.append(np.mean(figures[0] - figures[1]))
        ratios.append(np.median(seconds[0] / seconds[1]))
    most = f"{max(gains):+.4f} on {names[int(np.argmax(gains))]}"
    counts = f"{np.sum(np.greater(gains, 1e-5))}, {np.sum(np.less(gains, -1e-5))} of {len(gains)}"
    return [case.name, case.figure, counts, f"{np.mean(gains):+.4f}", most, f"{np.median(ratios):.2f}×"]


def worth(bench: Bench) -> str:
    """Each on the problems where it can apply, with five seeds."""
    titles = ["special case", "figure", "better, worse", "mean gain", "greatest gain", "time"]
    return table(titles, (_row(bench, case) for case in _CASES))
