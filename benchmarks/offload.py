"""How much of a search a GPU could take over, and what the host must ask of it. Nothing here needs one."""

import contextlib
import ctypes
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np

import gpucd
from benchmarks.harness import Bench, dataset, table
from gpucd.backends.cpu.backend import CpuBackend
from gpucd.backends.cpu.levels import CpuLevels, OneByOne
from gpucd.backends.cuda import probe
from gpucd.backends.cuda.operations import BYTES_PER_NODE
from gpucd.methods.memetic import front
from gpucd.multilevel.placed import PlacedLevel

GRAPHS = "lfr 100,000", "com-dblp"

_DEVICE, _REPLAYS = {"multiprocessors": 40, "occupancy": 2}, 7  # as a T4
_OPERATIONS = {CpuLevels: "move refine components contract", CpuBackend: "totals fit_totals wedges relabel take"}
_ARRAY_WORK = [(PlacedLevel, "lift"), (PlacedLevel, "project"), (front, "stacked")]


@contextlib.contextmanager
def _watched(places: list[tuple[Any, str]], note: Callable[[float, tuple[Any, ...]], None]) -> Iterator[None]:
    """Call `note` with the seconds and the arguments of each call of these functions."""

    def watch(function: Callable[..., Any]) -> Callable[..., Any]:
        def watching(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments)
            note(time.perf_counter() - started, arguments)
            return result

        return watching

    with contextlib.ExitStack() as stack:
        for owner, name in places:
            stack.enter_context(mock.patch.object(owner, name, watch(getattr(owner, name))))
        yield


def _shares(graph: gpucd.Graph) -> tuple[float, float]:
    """The backend's share of the visits, and the host's of the time, on one thread."""
    spent, searches = [], set()

    def note(seconds: float, arguments: tuple[Any, ...]) -> None:
        owner = arguments[0]
        searches.update([owner] if isinstance(owner, CpuLevels) else [])
        spent.append(0 if isinstance(getattr(owner, "operations", owner), OneByOne) else seconds)

    operations = [(owner, name) for owner, names in _OPERATIONS.items() for name in names.split()]
    with _watched(operations + _ARRAY_WORK, note):
        started = time.perf_counter()
        gpucd.detect(gpucd.Graph(graph), seed=0, backend="cpu", threads=1, progress=False)
        seconds = time.perf_counter() - started
    on_host = sum(search.visits for search in searches if isinstance(search, OneByOne))
    return 1 - on_host / sum(search.visits for search in searches), 1 - sum(spent) / seconds


def shares(_: Bench) -> str:
    """Medians of three runs on `cpu`."""

    def row(name: str) -> list[str]:
        graph = dataset(name).graph
        gpucd.detect(graph, backend="cpu", progress=False)
        visits, host = sorted((_shares(graph) for _ in range(3)), key=lambda pair: pair[1])[1]
        return [name, f"{visits:.1%}", f"{host:.1%}"]

    return table(["graph", "edge visits on the backend", "time on the host"], map(row, GRAPHS))


@contextlib.contextmanager
def _counting_steps(steps: list[int]) -> Iterator[None]:
    """Note the barriers across the grid that follow one another in each launch, from the kernels' own count."""

    @contextlib.contextmanager
    def watcher(name: str, arguments: tuple[Any, ...]) -> Iterator[None]:
        if not name.startswith("operate"):
            yield
            return
        released = (ctypes.c_int64 * arguments[0].size).from_address(arguments[0].data.ptr)
        released = np.ctypeslib.as_array(released).reshape(arguments[0].shape)[:, 0]
        before = released.copy()
        yield
        steps.append(max(0, int((released - before).max()) - 1))  # the last ends the launch

    with mock.patch.object(probe.open_gpu(), "watcher", watcher):
        yield


def traffic(_: Bench) -> str:
    """Counted in the emulator, which takes some minutes. The host is timed in replays of that run."""
    from tests.emulator import emulated

    def run(graph: gpucd.Graph, backend: str) -> tuple[np.ndarray, float]:
        graph, started = gpucd.Graph(graph), time.perf_counter()
        result = gpucd.detect(graph, seed=0, backend=backend, threads=1, progress=False)
        return result.front.labels, time.perf_counter() - started

    def replayed(graph: gpucd.Graph, recording: list[Any]) -> float:
        with emulated(**_DEVICE, replaying=iter(recording)):
            probe.open_gpu()
            return run(graph, "cuda")[1]

    def row(name: str) -> list[Any]:
        graph, steps = dataset(name).graph, list[int]()
        with emulated(**_DEVICE, recording=[]) as machine, _counting_steps(steps):
            labels = run(graph, "cuda")[0]
        expected = run(graph, "cpu")[0]
        shares = [replayed(graph, machine.recording) / run(graph, "cpu")[1] for _ in range(_REPLAYS)]
        kernels = sum(count for call, count in machine.calls.items() if call not in ("event", "upload", "download"))
        counts = machine.calls.total(), machine.waits, kernels + sum(steps)
        sizes = machine.uploaded, machine.downloaded, machine.peak
        same = "yes" if np.array_equal(labels, expected) else "NO"
        cells = [*(f"{count:,}" for count in counts), f"{statistics.median(shares):.1%}"]
        return [name, *cells, *(f"{size / 1e6:.0f}" for size in sizes), same]

    counts = ["device calls", "waits", "serial steps", "host share"]
    return table(["graph", *counts, "MB up", "MB down", "peak MB on the device", "as `cpu`"], map(row, GRAPHS))


def device_memory(_: Bench) -> str:
    """Of one search on an emulated GPU. The graphs shrink ever more slowly from level to level."""
    from tests.emulator import emulated

    def row(name: str, graph: gpucd.Graph) -> list[Any]:
        with emulated(**_DEVICE) as machine:
            gpucd.detect(graph, "leiden", seed=0, backend="cuda", threads=1, progress=False)
        fixed = graph.adjacency.indptr.nbytes + graph.adjacency.indices.nbytes + BYTES_PER_NODE * graph.n_nodes
        return [
            name,
            f"{graph.n_edges:,}",
            f"{machine.peak / 1e6:.1f}",
            f"{(machine.peak - fixed) / graph.n_edges:.0f}",
        ]

    graphs = {name: dataset(name).graph for name in ("fb_amherst41", "lfr 10,000", "cond-mat-2005")}
    graphs["random, degree 20"] = gpucd.Graph(nx.gnm_random_graph(30_000, 300_000, seed=0))
    return table(["graph", "edges", "peak MB", "bytes an edge"], map(row, graphs, graphs.values()))


def generations(_: Bench) -> str:
    """The third generation of each of the papers' methods, counted in the emulator."""
    from tests.emulator import emulated

    def row(method: str) -> list[Any]:
        marks: list[tuple[int, int]] = []
        with emulated(**_DEVICE) as machine:

            def mark(_: Any) -> None:
                marks.append((machine.calls.total(), machine.waits))

            gpucd.detect("karate", method, seed=0, backend="cuda", generations=3, callback=mark, progress=False)
        return [f"`{method}`", *np.subtract(marks[-1], marks[-2]).tolist()]

    methods = [name for name in gpucd.methods.NAMES if name not in ("memetic", "leiden")]
    return table(["method", "device calls", "waits"], map(row, methods))
