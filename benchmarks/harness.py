"""What the benchmarks share: data, timing, memory and tables."""

import csv
import functools
import importlib
import logging
import multiprocessing
import os
import platform
import re
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import scipy.sparse

import gpucd
from gpucd.datasets import Dataset
from gpucd.runtime.parallel import thread_count

DATA = Path(os.environ.get("GPUCD_DATA", Path(__file__).parents[2] / "shared" / "data"))
CACHE = Path(__file__).parent / ".cache"


class Bench(NamedTuple):
    """The options of a run."""

    backend: str

    def detect(self, graph: gpucd.Graph, method: str = "memetic", **options: Any) -> gpucd.Result:
        """`gpucd.detect` on the chosen backend."""
        return gpucd.detect(graph, method, backend=self.backend, progress=False, **options)


def hardware(backend: str) -> str:
    """The processor, and the GPU if one is used."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    name = re.sub(r"\((R|TM)\)", "", named[1]) if named else platform.processor()
    text = f"`{backend}` backend on {thread_count()} core{'s' * (thread_count() > 1)} of {name}"
    if backend == "cuda":
        from gpucd.backends.cuda.probe import facts

        text += f" and {facts()['devices'][0]['name']}"
    return text


def data_path(name: str) -> Path:
    """Of a file that must be there."""
    if not (DATA / name).exists():
        raise click.ClickException(f"{DATA / name} is missing; set GPUCD_DATA (see docs/benchmarks.md)")
    return DATA / name


def reference(name: str) -> dict[str, dict[str, float]]:
    """A table of peers' stored figures, by network."""
    with open(data_path(f"reference-{name}.tsv")) as file:
        rows = {row.pop("network"): row for row in csv.DictReader(file, delimiter="\t")}
    return {network: {key: float(value) for key, value in row.items()} for network, row in rows.items()}


@functools.cache
def network(name: str) -> Dataset:
    """A real network without its weights, as the papers use it, and its known groups if it has any."""
    graph = gpucd.read_graph(data_path(f"networks/{name}.edges.gz"), weight=None)
    truth = DATA / "networks" / f"{name}.truth"
    return Dataset(graph, gpucd.read_partition(truth, graph) if truth.exists() else None)


def edges(graph: gpucd.Graph) -> np.ndarray:
    """(m, 2) positions."""
    upper = scipy.sparse.triu(graph.to_scipy(), format="coo")
    return np.column_stack([upper.row, upper.col])


def lfr(n_nodes: int) -> Dataset:
    """LFR at mixing 0.3, with about ten edges a node. It is generated once and kept."""
    path = CACHE / f"lfr{n_nodes}.npz"
    if not path.exists():
        graph, truth = gpucd.datasets.lfr(n_nodes, 0.3)
        CACHE.mkdir(exist_ok=True)
        np.savez(path, pairs=edges(graph), truth=np.asarray(truth))
    with np.load(path) as stored:
        return Dataset(gpucd.Graph.from_edges(stored["pairs"], n_nodes=n_nodes), stored["truth"])


def index_of_labelled(folder: str = "labelled") -> dict[str, str]:
    """Each labelled graph's family."""
    with open(data_path(f"{folder}/INDEX.tsv"), encoding="utf-8") as file:
        return {row["name"]: row["family"] for row in csv.DictReader(file, delimiter="\t")}


@functools.cache
def labelled(name: str, folder: str = "labelled") -> Dataset:
    """A real graph with its weights. Its known groups have -1 where they are unknown."""
    with np.load(data_path(f"{folder}/{name}.npz")) as stored:
        return Dataset(
            gpucd.Graph.from_edges(stored["edges"], stored.get("weights"), int(stored["n"])), stored["truth"]
        )


def _simple(pairs: np.ndarray, n: int) -> Dataset:
    pairs = np.column_stack(np.divmod(np.unique(pairs.min(axis=1) * n + pairs.max(axis=1)), n))
    return Dataset(gpucd.Graph.from_edges(pairs[pairs[:, 0] < pairs[:, 1]], n_nodes=n), None)


def dense_social(n: int = 20_000) -> Dataset:
    """Overlapping groups of 50 to 500 nodes. On average a node is in three, and has 80 neighbours in them."""
    random, sizes = np.random.default_rng(0), [0]
    while sum(sizes) < 3 * n:
        sizes.append(int(50 * 10 ** random.random() ** 2))
    groups = [
        random.choice(n, size, replace=False)[random.integers(0, size, (size * 44 // 3, 2))] for size in sizes[1:]
    ]
    return _simple(np.concatenate(groups), n)


def structureless(n_edges: int, degree: int) -> Dataset:
    """Erdős and Rényi's."""
    return _simple(np.random.default_rng(0).integers(0, n := 2 * n_edges // degree, (n_edges, 2)), n)


@functools.cache
def dataset(name: str) -> Dataset:
    """Any of those kinds, with names such as ``lfr 10,000`` and ``random 100,000, degree 10``."""
    if name == "dense social":
        return dense_social()
    if name.startswith("random "):
        return structureless(*map(int, name[7:].replace(",", "").split(" degree ")))
    if name.startswith("lfr "):
        return lfr(int(name[4:].replace(",", "")))
    return labelled(name) if (DATA / "labelled" / f"{name}.npz").exists() else network(name)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that a call takes, and its result."""
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def medians(rounds: int, *works: Callable[[], Any]) -> list[float]:
    """Each one's median seconds. They take turns, so that the machine's noise falls on all alike."""
    seconds = [[timed(work)[0] for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*seconds, strict=True)]


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process, whose memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run_one(home: str, backend: str) -> str:
    """The table of the benchmark ``module.function``."""
    logging.getLogger("gpucd").setLevel(logging.ERROR)
    module, function = home.split(".")
    return getattr(importlib.import_module(f"benchmarks.{module}"), function)(Bench(backend))


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "linux":  # where getrusage would count the parent's too
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Markdown. Each row goes to standard error as it comes, since some take minutes."""
    lines = [header, ["---"] * len(header)]
    for row in rows:
        lines.append([f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row])
        print(*lines[-1], sep="\t", file=sys.stderr, flush=True)
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
