"""The papers' tables, beside gpucd's figures at the papers' settings."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from benchmarks.harness import Bench, network, table
from gpucd import Result
from gpucd.datasets import Dataset, girvan_newman, lfr
from gpucd.metrics import nmi

Measure = Callable[[Result, Any], float]

_HEADER = ["figure", "network", "runs", "paper", "gpucd", ""]
_FOUR = "karate", "dolphins", "football", "polbooks"
_MEASURES: dict[str, Measure] = {
    "modularity": lambda result, _: result.scores["modularity"],
    "NMI": lambda result, truth: nmi(result.labels, truth),
    "NMI on the front": lambda result, truth: nmi(result.front.labels, truth).max(),
    "modularity on the front": lambda result, _: result.front.scores["modularity"].max(),
    "density on the front": lambda result, _: result.front.scores["modularity_density"].max(),
}


class _Experiment:
    """The runs of one method, made once for each network."""

    def __init__(self, bench: Bench, method: str, runs: int, fewer: Mapping[str, int] | None = None, **parameters: Any):
        self._detect = lambda graph, seed: bench.detect(graph, method, seed=seed, **parameters)
        self._runs, self._fewer = runs, fewer or {}
        self._results: dict[str, list[Result]] = {}

    def results(self, name: str) -> list[Result]:
        if name not in self._results:
            seeds = range(self._fewer.get(name, self._runs))
            self._results[name] = [self._detect(network(name).graph, seed) for seed in seeds]
        return self._results[name]

    def rows(self, figure: str, paper: Mapping[str, float], note: str = "") -> Iterator[list[Any]]:
        """`figure` is "mean" or "best", and then a measure."""
        statistic, measure = figure.split(" ", 1)
        for name, printed in paper.items():
            values = [_MEASURES[measure](result, network(name).truth) for result in self.results(name)]
            ours = float(np.mean(values) if statistic == "mean" else max(values))
            short = round(ours, 3) < printed - (0.02 * printed if "density" in measure else 0.02) - 1e-9
            yield [figure + note, name, len(values), float(printed), ours, "**short**" * short]


def _four(*values: float) -> dict[str, float]:
    return dict(zip(_FOUR, values, strict=True))


def moga_net(bench: Bench) -> str:
    """Pizzuti's table."""
    runs = _Experiment(bench, "moga-net", 10)
    modularity = runs.rows("mean modularity", _four(0.416, 0.505, 0.515, 0.518))
    return table(_HEADER, [*modularity, *runs.rows("mean NMI on the front", _four(1, 1, 0.795, 0.597))])


def apmoea(bench: Bench) -> str:
    """Its tables of NMI, modularity and density, and its claim that propagation beats a random start."""
    runs = _Experiment(bench, "apmoea", 30, {"power": 2, "pgp": 1, "as-22july06": 1})
    modularity = {"sfi": 0.739, "netscience": 0.923, "power": 0.858, "pgp": 0.726, "as-22july06": 0.516}
    density = {"karate": 7.845, "dolphins": 11.784, "football": 43.348, "sfi": 25.753, "netscience": 720.22}

    def rows() -> Iterator[list[Any]]:
        yield from runs.rows("best NMI on the front", _four(1, 1, 0.927, 0.659))
        yield from runs.rows("best modularity on the front", modularity)
        yield from runs.rows("best density on the front", density | {"power": 710.143, "pgp": 1040.2})
        unaided = _Experiment(bench, "apmoea", 30, init="random")
        for name in _FOUR:
            means = [np.mean([r.scores["modularity_density"] for r in e.results(name)]) for e in (runs, unaided)]
            yield [
                "mean density: propagation, random start",
                name,
                30,
                "",
                ", ".join(f"{mean:.3f}" for mean in means),
                "",
            ]

    return table(_HEADER, rows())


def mopio(bench: Bench) -> str:
    """The NMI of the leader."""
    runs, names = _Experiment(bench, "mopio", 20), ("karate", "football", "fb50", "polbooks")
    paper = {"mean NMI": (0.860, 0.754, 1, 0.494), "best NMI": (1, 0.816, 1, 0.606)}
    return table(_HEADER, (row for f in paper for row in runs.rows(f, dict(zip(names, paper[f], strict=True)))))


def moead(bench: Bench) -> str:
    """Without migration and with it."""

    def rows() -> Iterator[list[Any]]:
        for migration, paper in (0, _four(0.837, 0.807, 0.619, 0.569)), (1, _four(1, 1, 0.877, 0.591)):
            runs = _Experiment(bench, "moead", 10, migration=migration)
            yield from runs.rows("mean NMI on the front", paper, f", migration {migration}")

    return table(_HEADER, rows())


def ne_net(bench: Bench) -> str:
    """Modularity. For football and s838 the best on record stands in for figures that nobody can reach."""
    both = {"karate": (0.420, 0.420), "dolphins": (0.529, 0.529), "polbooks": (0.527, 0.526), "jazz": (0.443, 0.442)}
    both |= {"celegans_neural": (0.399, 0.396), "celegans_metabolic": (0.433, 0.408)}
    both |= {"email_urv": (0.526, 0.521), "netscience": (0.959, 0.951)}
    best = {name: pair[0] for name, pair in both.items()}
    best |= {"yeast": 0.778, "ecoli": 0.779, "football": 0.6046, "s838": 0.8185}
    runs, means = _Experiment(bench, "ne-net", 10), {name: pair[1] for name, pair in both.items()}
    return table(_HEADER, [*runs.rows("best modularity", best), *runs.rows("mean modularity", means)])


def e_net(bench: Bench) -> str:
    """Means of 10 runs: more communities than ne-net, at lower modularity."""
    paper = {"karate": 5, "dolphins": 8, "football": 11, "yeast": 50, "ecoli": 62, "s838": 46}
    methods = [_Experiment(bench, method, 10) for method in ("e-net", "ne-net")]

    def row(name: str) -> list[Any]:
        counts, values = (
            [float(np.mean([result.scores[score] for result in runs.results(name)])) for runs in methods]
            for score in ("n_communities", "modularity")
        )
        return [name, paper[name], *(f"{count:.1f}" for count in counts), *values]

    header = ["network", "paper's communities", "`e-net`'s", "`ne-net`'s", "`e-net` modularity", "`ne-net` modularity"]
    return table(header, map(row, paper))


def _sweep(bench: Bench, make: Callable[..., Dataset], mixings: Any, runs: int, variants: dict[str, Any]) -> str:
    """The mean of the best NMI on the front, with a new graph for each run."""

    def row(mixing: float) -> list[Any]:
        datasets = [make(mixing, seed=seed) for seed in range(runs)]
        means = [
            np.mean([nmi(bench.detect(g, seed=0, **options).front.labels, truth).max() for g, truth in datasets])
            for options in variants.values()
        ]
        return [f"{mixing:.2f}", float(np.mean([dataset.mixing for dataset in datasets])), *means]

    return table(["mixing", "as generated", *variants], map(row, mixings))


def lfr_sweep(bench: Bench) -> str:
    """APMOEA's sweep over LFR graphs of 1,000 nodes."""
    variants = {"`apmoea`": {"method": "apmoea"}, "random start": {"method": "apmoea", "init": "random"}}
    return _sweep(bench, lambda mixing, seed: lfr(1000, mixing, seed=seed), np.arange(11) / 20, 1, variants)


def girvan_newman_sweep(bench: Bench) -> str:
    """The sweeps of the papers of APMOEA, MOGA-Net and MOEA/D."""
    variants: dict[str, Any] = {f"`{name}`": {"method": name} for name in ("apmoea", "apea", "moga-net", "moead")}
    variants["`moead`, no migration"] = {"method": "moead", "migration": 0}
    variants |= {f"`{name}`": {"method": name} for name in ("mopio", "ne-net", "memetic")}
    return _sweep(bench, girvan_newman, np.arange(11) / 20, 5, variants)
