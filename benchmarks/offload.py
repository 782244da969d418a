"""How much of the default method a GPU could take over. Nothing here needs one."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import gpucd
from benchmarks.harness import Bench, dataset, table
from gpucd.backends.cpu.backend import CpuBackend
from gpucd.backends.cpu.levels import CpuLevels, OneByOne
from gpucd.methods.memetic import ladder
from gpucd.multilevel.stage import Stage

GRAPHS = "lfr 100,000", "com-dblp"

_OPERATIONS = {CpuLevels: "move refine components contract", CpuBackend: "totals community_sums relabel take"}
_ARRAY_WORK = [(Stage, "lift"), (Stage, "project"), (ladder, "stacked")]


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
        spent.append(0 if isinstance(getattr(owner, "search", owner), OneByOne) else seconds)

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


def traffic(_: Bench) -> str:
    """Counted in the emulator, which takes some minutes."""
    from gpucd.backends.cuda.levels import CudaLevels
    from tests.emulator import emulated

    def row(name: str) -> list[Any]:
        graph, searches = dataset(name).graph, set()
        with emulated() as machine, _watched([(CudaLevels, "contract")], lambda _, given: searches.add(given[0])):
            result = gpucd.detect(graph, seed=0, backend="cuda", progress=False)
        same = (result.front.labels == gpucd.detect(graph, seed=0, backend="cpu", progress=False).front.labels).all()
        counts = sum(search.sweeps for search in searches), len(machine.launches), machine.waits
        held = sum(array.nbytes for array in graph.adjacency[:2])
        sizes = held, machine.uploaded, machine.downloaded, result.front.labels.nbytes, machine.peak
        return [
            name,
            *(f"{count:,}" for count in counts),
            *(f"{size / 1e6:.0f}" for size in sizes),
            "yes" if same else "NO",
        ]

    sizes = ["MB of the graph", "MB up", "MB down", "of which the front", "peak MB on the device"]
    return table(["graph", "sweeps", "launches", "waits", *sizes, "as `cpu`"], map(row, GRAPHS))
