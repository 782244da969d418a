"""What more threads and more edges do to the search, and what constraints cost it."""

import multiprocessing
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpucd
from benchmarks.harness import Bench, apart, dataset, medians, peak_megabytes, table, timed

_MILLION = "lfr 100,000", "com-dblp", "dense social"
_ROUNDS = 9


def _search(bench: Bench, name: str, method: str, **options: Any) -> gpucd.Result:
    return bench.detect(gpucd.Graph(dataset(name).graph), method, **{"seed": 0} | options)


def _seconds(bench: Bench, name: str, method: str, threads: int) -> float:
    return timed(partial(_search, bench, name, method, threads=threads))[0]


def threads(bench: Bench) -> str:
    """One thread, two, and two processes of one thread each take turns. Each ratio is the median over the turns.

    By Amdahl's law, with a second process as the measure of what a second core can give.
    """

    def row(pool: ProcessPoolExecutor, name: str, method: str) -> list[str]:
        alone, turns = partial(_seconds, bench, name, method), []
        for _ in range(1 + _ROUNDS * (3 if method == "leiden" else 1)):
            one, two, both = alone(1), alone(2), statistics.mean(pool.map(alone, [1, 1]))
            turns.append((one / two, 2 * one / both))
        thread, process = np.median(turns[1:], axis=0)
        serial = max(0.0, (process / thread - 1) / (process - 1))
        cells = f"{thread:.2f}", f"{process:.2f}", f"**{thread / process:.0%}**", f"{serial:.0%}"
        return [name, f"`{method}`", *cells, f"{1 / (serial + (1 - serial) / 16):.1f}"]

    header = ["graph", "method", "second thread", "second process", "ratio", "serial share", "predicted for 16 cores"]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return table(header, (row(pool, name, method) for name in _MILLION for method in ("memetic", "leiden")))


def constraints(bench: Bench) -> str:
    """Each method's time under a constraint over its own without, and its best modularity."""
    lfr = "lfr 100,000"
    cases = [(lfr, "n_communities", 2020), (lfr, "n_communities", 20), (lfr, "max_size", 50)]
    cases += [("com-dblp", "n_communities", 50), ("com-dblp", "n_communities", 2000), ("com-dblp", "max_size", 1000)]

    def cell(name: str, method: str, **limit: int) -> str:
        best = _search(bench, name, method, **limit).front.scores["modularity"].max()
        free, bound = medians(3, partial(_search, bench, name, method), partial(_search, bench, name, method, **limit))
        return f"{bound:.2f} s, **{bound / free:.1f}×**, {best:.4f}"

    rows = (
        [name, f"`{key}={value}`", *(cell(name, method, **{key: value}) for method in ("leiden", "memetic"))]
        for name, key, value in cases
    )
    return table(["graph", "constraint", "`leiden`", "the default"], rows)


def _write_planted(path: Path, n: int) -> None:
    """Groups of 50 nodes in random order, with ten edges a node, of which three lead anywhere."""
    import pyarrow
    import pyarrow.csv

    random = np.random.default_rng(0)
    names, options = random.permutation(n), pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with open(path, "wb") as file:
        for sources in np.array_split(np.arange(n), 1 + n // 10**5):
            sources = sources.repeat(11)  # some are repeats or loops
            fellows = sources // 50 * 50 + random.integers(0, 50, len(sources))
            targets = np.where(random.random(len(sources)) < 0.3, random.integers(0, n, len(sources)), fellows)
            ends = [names[end[sources != targets]] for end in (sources, targets)]
            pyarrow.csv.write_csv(pyarrow.table(ends, ["u", "v"]), file, options)


def _file_to_file(bench: Bench, folder: Path) -> list[str]:
    bench.detect(dataset("lfr 10,000").graph)
    reading, graph = timed(partial(gpucd.read_graph, folder / "edges.txt"))
    searching, result = timed(partial(bench.detect, graph, seed=0))
    seconds = reading, searching, timed(partial(result.write, folder / "communities.csv"))[0]
    cells = f"{peak_megabytes() / 1000:.1f}", f"{result.n_communities:,}"
    return [f"{graph.n_nodes:,}", f"{graph.n_edges:,}", *(f"{part:.0f}" for part in seconds), *cells]


def hundred_million(bench: Bench) -> str:
    """One run of the default, from an edge list to a CSV file, in a process of its own. 210,000 groups are planted."""
    with tempfile.TemporaryDirectory() as folder:
        apart(_write_planted, Path(folder, "edges.txt"), 10_500_000)
        row = apart(_file_to_file, bench, Path(folder))
    return table(["nodes", "edges", "reading, s", "searching, s", "writing, s", "peak GB", "communities"], [row])
