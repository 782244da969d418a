"""The default method and `leiden` against the Leidens that people run."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import gpucd
from benchmarks import peers
from benchmarks.harness import Bench, apart, dataset, peak_megabytes, table, timed
from gpucd.metrics import nmi

BANDS = (
    ("power", "eurosis", "hep-th", "fb_caltech36", "digits_knn"),
    ("pgp", "mouse_bladder_fuzzy", "as-22july06", "hhar_knn10", "cora_full", "fb_amherst41", "lfr 10,000"),
    ("fashion10k_knn", "astro-ph", "cond-mat-2005"),
    ("fashion70k_fuzzy", "dense social", "lfr 100,000", "com-dblp"),
)


def _ours(bench: Bench, graph: gpucd.Graph, method: str, **options: Any) -> peers.Finder:
    """Each run gets a new `Graph`, so that it pays for all that gpucd derives from one."""
    bench.detect(graph, method, seed=0, **options)
    return lambda seed: bench.detect(gpucd.Graph(graph), method, seed=seed, **options).select("modularity").labels


def _race(graph: gpucd.Graph, finders: dict[str, peers.Finder]) -> dict[str, tuple[float, float]]:
    """Each one's median seconds and mean modularity. They take turns, so that noise falls on all alike."""
    seeds = range(5 if graph.n_edges > 500_000 else 15)
    runs = [{name: timed(lambda: find(seed)) for name, find in finders.items()} for seed in seeds]  # noqa: B023
    return {
        name: (
            statistics.median(run[name][0] for run in runs),
            gpucd.evaluate(graph, np.array([run[name][1] for run in runs]), "modularity")["modularity"].mean(),
        )
        for name in finders
    }


def _cell(outcome: tuple[float, float]) -> str:
    return "{:.3f} s, {:.4f}".format(*outcome)


def _against_leiden(bench: Bench, names: Sequence[str]) -> str:
    """Each method's time in Leiden runs, and its best modularity less Leiden's."""

    def row(name: str) -> list[Any]:
        graph = dataset(name).graph
        ours = {method: _ours(bench, graph, method) for method in ("memetic", "leiden")}
        if problem := peers.problem(peers.leiden):
            return [name, f"{graph.n_edges:,}", problem, *map(_cell, _race(graph, ours).values())]
        theirs, *found = _race(graph, {"theirs": peers.leiden(graph)} | ours).values()
        cells = [f"**{seconds / theirs[0]:.2f}**, {modularity - theirs[1]:+.4f}" for seconds, modularity in found]
        return [name, f"{graph.n_edges:,}", _cell(theirs), *cells]

    return table(["graph", "edges", "Leiden", "`detect(graph)`", "`leiden`"], map(row, names))


def default_method(bench: Bench) -> str:
    """Sparse, dense social and neighbour graphs of each size."""
    return _against_leiden(bench, [name for band in BANDS for name in band])


def without_structure(bench: Bench) -> str:
    """The default's time includes its test of significance."""
    sizes = ("10,000", 10), ("100,000", 10), ("100,000", 100), ("1,000,000", 10), ("1,000,000", 100)
    return _against_leiden(bench, [f"random {edges}, degree {degree}" for edges, degree in sizes])


def one_partition(bench: Bench) -> str:
    """Seconds and modularity."""
    rivals = {"Leiden": peers.leiden, "PLM": peers.plm, "ParallelLeiden": peers.parallel_leiden}
    rivals["libreville"] = peers.libreville

    def row(name: str) -> list[Any]:
        graph = dataset(name).graph
        ours = {"all": _ours(bench, graph, "leiden"), "one": _ours(bench, graph, "leiden", threads=1)}
        found = _race(graph, ours | {title: peer(graph) for title, peer in rivals.items() if not peers.problem(peer)})
        cells = [peers.problem(peer) or _cell(found[title]) for title, peer in rivals.items()]
        fastest = min((found[title][0] for title in rivals if title in found), default=np.nan)
        return [name, _cell(found["all"]), f"{found['one'][0]:.3f} s", *cells, f"**{fastest / found['all'][0]:.1f}×**"]

    return table(["graph", "gpucd", "on one thread", *rivals, "lead on the fastest"], map(row, BANDS[-1]))


def _million(bench: Bench, method: str) -> list[Any]:
    graph, truth = dataset("lfr 1,000,000")
    if method == "Leiden":
        find = peers.leiden(graph)
    else:
        bench.detect(dataset("lfr 100,000").graph, method)
        find = lambda seed: bench.detect(graph, method, seed=seed).labels  # noqa: E731
    seconds, labels = timed(lambda: find(0))
    peak = peak_megabytes()
    return [f"{seconds:.1f}", f"{peak:,.0f}", gpucd.evaluate(graph, labels)["modularity"][0], nmi(labels, truth)]


def million_nodes(bench: Bench) -> str:
    """One run of each, in a process of its own."""

    def rows() -> Iterator[list[Any]]:
        dataset("lfr 1,000,000")  # so that no timed process has to generate it
        yield ["`detect(graph)`", *apart(_million, bench, "memetic")]
        yield ["`leiden`", *apart(_million, bench, "leiden")]
        problem = peers.problem(peers.leiden)
        yield ["Leiden", *([problem, "", "", ""] if problem else apart(_million, bench, "Leiden"))]

    return table(["search", "seconds", "peak MB", "modularity", "NMI with the planted groups"], rows())


def more_time(bench: Bench) -> str:
    """The front's best modularity on com-dblp."""
    graph = dataset("com-dblp").graph
    bench.detect(graph, time_limit=1)
    runs = {limit: bench.detect(graph, time_limit=limit, seed=0) for limit in (0.3, 1, None, 5, 20)}
    rows = [
        [limit, f"{run.seconds:.2f}", len(run.front), f"{run.front.scores['modularity'].max():.4f}"]
        for limit, run in runs.items()
    ]
    return table(["`time_limit`", "seconds", "partitions", "best modularity"], ([str(a), *b] for a, *b in rows))
