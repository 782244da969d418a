"""``gpucd doctor``."""

import platform
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from gpucd.cli import shared
from gpucd.errors import BackendError
from gpucd.runtime import checks
from gpucd.runtime.version import __version__

if TYPE_CHECKING:
    from gpucd.backends import Backend

_NODES, _EDGES = 10_000, 100_000
_WHOLE_RUNS = {"memetic": 3000, "mopio": 100, "ne-net": 100}  # with their nodes
_ROWS = {"numpy": 16, "cpu": 256, "cuda": 1024}


@click.command("doctor")
@click.option("--report", "path", metavar="FILE", help="Also time everything, and write a report to send in.")
@shared.device
@shared.as_json
@shared.quiet
def command(path: str | None, device: int | None, as_json: bool, quiet: bool) -> int:
    """Report what runs here, and check every kernel against NumPy. The status is 1 if one is wrong."""
    from importlib.metadata import version

    from gpucd.backends.cuda import probe
    from gpucd.cli import doctor_report
    from gpucd.runtime import files, parallel

    if path is not None:
        files.check_writable(path)
    versions = {"gpucd": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    backends = {name: _examine(name, device if name == "cuda" else None) for name in _ROWS}
    backends["cpu"]["threads"] = parallel.thread_count()
    backends["cuda"] |= probe.facts()
    report = {"versions": versions, "auto": "cuda" if backends["cuda"]["available"] else "cpu", "backends": backends}
    if as_json:
        shared.print_json(report)
    else:
        _print(report)
    if path is not None:
        doctor_report.write(path, report, device)
        if not quiet:
            click.echo(f"wrote {path}", err=True)
    return int(any(backend.get("failed") for backend in backends.values()))


def _examine(name: str, device: int | None) -> dict[str, Any]:
    from gpucd.backends import open_backend, selfcheck

    try:
        backend = open_backend(selfcheck.graphs()["unweighted"], name, device)
    except BackendError as error:
        return {"available": False, "problem": str(error)}
    cases: dict[str, bool] = {}
    try:
        cases.update(() if name == "numpy" else _checks(backend))
        found: dict[str, Any] = {"edges_per_second": _speed(backend)}
    except Exception as error:
        found, cases[f"what follows check {len(cases)}"] = {"error": f"{type(error).__name__}: {error}"}, False
    failed = [case for case, agrees in cases.items() if not agrees]
    return {"available": True, "checks": len(cases), "failed": failed, "agrees": cases} | found


def _checks(backend: "Backend") -> Iterator[tuple[str, bool]]:
    """On a GPU the cases run again on a tiny grid, where every loop turns many times, and then whole searches.

    Those on levels also run with a launch for each step. They go first, since then no block waits for another.
    """
    from gpucd.backends import selfcheck
    from gpucd.backends.cuda.probe import open_gpu

    def marked(mark: str, wanted: Callable[[str], bool] = bool) -> Iterator[tuple[str, bool]]:
        return ((f"{name}, {mark}", agrees) for name, agrees in selfcheck.check(backend, wanted))

    if backend.name != "cuda":
        yield from selfcheck.check(backend)
        return
    with backend.scope():
        with open_gpu().without_barriers():
            yield from marked("step by step", lambda name: name.endswith("weighted hubs"))
        yield from selfcheck.check(backend)
        with open_gpu().narrowed():
            yield from marked("narrow grid")
        yield from ((f"a whole run of {method}", _runs_agree(method)) for method in _WHOLE_RUNS)


def _runs_agree(method: str) -> bool:
    import numpy as np

    from gpucd.cli.speed import planted
    from gpucd.search import detect

    graph, options = planted(_WHOLE_RUNS[method]), {"seed": 0, "population": 4, "generations": 1, "progress": False}
    ours, theirs = (detect(graph, method, backend=name, **options).front for name in ("cuda", "cpu"))  # type: ignore[arg-type]
    return np.array_equal(ours.labels, theirs.labels)


def _speed(backend: "Backend") -> float:
    """Edges × individuals scored in a second, on a random graph."""
    import numpy as np

    from gpucd.graph import Graph
    from gpucd.objectives import Request

    random, rows = np.random.default_rng(0), _ROWS[backend.name]
    graph = Graph.from_edges(np.unique(np.sort(random.integers(0, _NODES, (_EDGES, 2))), axis=0))
    backend, seconds = backend.bound_to(graph), []
    with backend.scope():
        labels = backend.upload(random.integers(0, 200, (rows, graph.n_nodes), np.int32))
        for _ in range(5):
            started = time.perf_counter()
            backend.download(backend.totals(labels, Request()))
            seconds.append(time.perf_counter() - started)
    return float(rows * graph.n_edges / np.median(seconds))


def _print(report: dict[str, Any]) -> None:
    click.echo(", ".join(f"{name} {version}" for name, version in report["versions"].items()))
    for name, backend in report["backends"].items():
        state = "FAILED" if backend.get("failed") else "ok" if backend["available"] else "not available"
        click.echo(f"{name}: {state}")
        for line in _details(backend):
            click.echo(f"  {line}")
    click.echo(f"auto uses {report['auto']}{' for large jobs, and cpu for small' * (report['auto'] == 'cuda')}")


def _details(backend: dict[str, Any]) -> list[str]:
    lines = [f"{backend['threads']} threads"] if "threads" in backend else []
    if "driver" in backend:
        parts = {"driver for CUDA": "driver", "CuPy": "cupy", "NVRTC": "nvrtc"}
        lines.append(", ".join(f"{title}: {backend[key] or 'not found'}" for title, key in parts.items()))
    for number, gpu in enumerate(backend.get("devices", [])):
        memory = checks.size_text(gpu["memory"])
        lines.append(f"GPU {number}: {gpu['name']}, compute capability {gpu['capability']}, {memory}")
    if backend.get("checks"):
        lines.append(f"{backend['checks'] - len(backend['failed'])} of {backend['checks']} checks agree with numpy")
    if "edges_per_second" in backend:
        lines.append(f"scores {backend['edges_per_second'] / 1e6:,.0f} million edges a second, over all individuals")
    lines += [f"wrong: {case}" for case in backend.get("failed", [])]
    return lines + [backend[key] for key in ("problem", "error") if key in backend]
