"""Where a GPU's time goes, and how near each kernel comes to the speed of the memory."""

import contextlib
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

from gpucd.backends.cuda import sources
from gpucd.backends.cuda.gpu import Gpu, Struct
from gpucd.backends.cuda.operations import Outcome

_COPIED_BYTES = 2**28  # more than any L2 cache holds
_VISIT_BYTES = 8  # of local search: a neighbour and its label


def _seconds(gpu: Gpu, work: Callable[[], Any]) -> float:
    """The median of five, after a first."""
    times = []
    for _ in range(6):
        gpu.stream.synchronize()
        started = time.perf_counter()
        work()
        gpu.stream.synchronize()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def limits(gpu: Gpu) -> dict[str, float]:
    """The bytes that a plain copy reads and writes in a second, and the time of a launch that does next to nothing."""
    with gpu.scope():
        source = gpu.xp.zeros(min(_COPIED_BYTES, gpu.memory.free() // 4) // 8)
        trifle = gpu.plan("uniform", 1, key=0, rows=1, n=1, out=source)
        return {
            "bytes_per_second": 2 * source.nbytes / _seconds(gpu, source.copy),
            "launch_seconds": _seconds(gpu, trifle),
        }


def _bytes(*values: Any) -> int:
    """Of the arrays among some arguments, also of those in structs."""
    return sum(_bytes(*one.fields.values()) if isinstance(one, Struct) else getattr(one, "nbytes", 0) for one in values)


def _scoring_bytes(name: str, given: dict[str, Any]) -> int:
    """A `Tally` has room for n labels, of which only the widths count. The graph is read once for each tile."""
    tally, graph = given["tally"], given.get("graph")
    widths = tally["widths"].get().astype(int)
    cells = int(widths.sum()) * tally["tile_rows"]
    table, packed, inside = 8 * cells * tally["words"], _bytes(tally["low"]), _bytes(given.get("inside"))
    if name in ("count_edges", "weigh_edges") and graph:
        unvisited = _bytes(graph["indices"], graph["weights"]) // 2 if graph["is_halved"] else 0
        return packed + 2 * table + inside + len(widths) * (_bytes(graph) - unvisited)
    return {
        "pack": _bytes(given.get("labels"), tally["low"], tally["high"]),
        "renumber": _bytes(tally["highest"]),
        "add_in_units": packed + 2 * table + inside,
        "node_terms": packed + inside + 16 * cells,
        "finish": _bytes(given.get("runs")) * int(widths.max()) // tally["n"],
        "write_sums": table + 3 * _bytes(given.get("size")),
    }.get(name, table)


def _visits(records: Any) -> int:
    return int(records.get()[:, sources.layout().position + Outcome._fields.index("visits")].sum())


def _least_bytes(name: str, given: dict[str, Any]) -> int:
    """What a launch that has ended had to read and write, if it touched each thing once."""
    if "tally" in given:
        return _scoring_bytes(name, given)
    if name == "take_rows":
        return 2 * _bytes(given["out"])
    return _bytes(*given.values())


@contextlib.contextmanager
def by_kernel(gpu: Gpu, bytes_per_second: float) -> Iterator[dict[str, dict[str, float]]]:
    """Each kernel's launches, seconds, bytes and share of that bandwidth, for the work done inside.

    The host waits for every launch, and that counts. Where each step of an operation on levels is a launch, it is
    listed by the step of its first job.
    """
    found: dict[str, dict[str, float]] = {}

    @contextlib.contextmanager
    def timed(name: str, arguments: tuple[Any, ...]) -> Iterator[None]:
        given = {one.name: value for one, value in zip(sources.signatures()[name].parameters, arguments, strict=True)}
        records, title = given.get("records"), name
        if records is not None and not gpu.cooperates:
            layout = sources.layout()
            title += f": {layout.steps[int(records[0, layout.position])].lower()}"
        before = 0 if records is None else _visits(records)
        gpu.stream.synchronize()
        started = time.perf_counter()
        yield
        gpu.stream.synchronize()
        entry = found.setdefault(title, {"launches": 0, "seconds": 0.0, "bytes": 0})
        entry["seconds"] += time.perf_counter() - started
        entry["launches"] += 1
        entry["bytes"] += _least_bytes(name, given) if records is None else _VISIT_BYTES * (_visits(records) - before)
        entry["share_of_bandwidth"] = entry["bytes"] / entry["seconds"] / bytes_per_second

    gpu.watcher = timed
    try:
        yield found
    finally:
        gpu.watcher = None
