"""``gpucd speed``."""

import functools
import platform
import statistics
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from gpucd.cli import shared
from gpucd.errors import BackendError
from gpucd.runtime.version import __version__

if TYPE_CHECKING:
    from gpucd.graph import Graph

_ROWS = 256
_TASKS = f"evaluate, {_ROWS} rows", "leiden", "default method"

Task = Callable[[], float]  # it returns the best modularity that it saw


@click.command("speed")
@click.argument("file", required=False)
@click.option("--nodes", type=click.IntRange(100), default=100_000, show_default=True, help="Of the generated graph.")
@click.option("--rounds", type=click.IntRange(1), default=3, show_default=True, help="Timed runs, after a first one.")
@shared.device
@shared.threads
@shared.as_json
@shared.quiet
@shared.reading
def command(
    file: str | None, reader: shared.Reader, nodes: int, rounds: int, device: int | None, threads: int | None,
    as_json: bool, quiet: bool,
) -> None:  # fmt: skip
    """Time cuda beside cpu and cuGraph, on FILE or on a generated graph, and print a table to send in."""
    from gpucd.backends.cuda import probe
    from gpucd.runtime import parallel

    graph = reader.graph(file) if file else planted(nodes)
    about = {"gpucd": __version__, "nodes": graph.n_nodes, "edges": graph.n_edges, "processor": platform.machine()}
    about |= {"threads": parallel.thread_count(threads)} | probe.facts()
    results = compare(graph, device, threads, rounds)
    if as_json:
        shared.print_json(about | {"results": results})
    else:
        _print(about, results)


def compare(graph: "Graph", device: int | None, threads: int | None, rounds: int) -> dict[str, dict[str, Any]]:
    """Each contender's times, or its problem."""
    contenders: dict[str, Callable[[], dict[str, Task]]] = {
        "cpu": functools.partial(_ours, graph, "cpu", None, threads),
        "cuda": functools.partial(_ours, graph, "cuda", device, threads),
        "cuGraph": functools.partial(_cugraph, graph),
    }
    return {name: _timed(prepare, rounds) for name, prepare in contenders.items()}


def by_kernel(graph: "Graph", device: int | None) -> dict[str, Any]:
    """The times of the kernels in each task, and in ``leiden`` with a launch for each step."""
    from gpucd.backends.cuda import probe, timing

    def watched(task: Task) -> dict[str, Any]:
        with timing.by_kernel(gpu) as times:
            task()
        return times

    try:
        gpu, tasks = probe.open_gpu(device), _ours(graph, "cuda", device, None)
        found = {name: watched(task) for name, task in tasks.items()}
        with gpu.without_barriers():
            return found | {"leiden, step by step": watched(tasks["leiden"])}
    except Exception as error:
        return _problem(error)


def planted(n_nodes: int) -> "Graph":
    """Groups of 50 nodes, with about ten edges a node, of which three lead anywhere."""
    import numpy as np

    from gpucd.graph import Graph

    random, sources = np.random.default_rng(0), np.arange(10 * n_nodes) // 10
    fellows = np.minimum(sources // 50 * 50 + random.integers(0, 50, len(sources)), n_nodes - 1)
    targets = np.where(random.random(len(sources)) < 0.3, random.integers(0, n_nodes, len(sources)), fellows)
    pairs = np.unique(np.minimum(sources, targets) * n_nodes + np.maximum(sources, targets))
    pairs = np.column_stack(np.divmod(pairs, n_nodes))
    return Graph.from_edges(random.permutation(n_nodes)[pairs[pairs[:, 0] < pairs[:, 1]]], n_nodes=n_nodes)


def _ours(graph: "Graph", backend: str, device: int | None, threads: int | None) -> dict[str, Task]:
    import numpy as np

    from gpucd.backends import open_backend
    from gpucd.evaluation import evaluate
    from gpucd.search import detect

    engine = open_backend(graph, backend, device)
    where: dict[str, Any] = {"backend": backend, "device": device, "threads": threads}
    with engine.scope():
        labels = engine.upload(np.random.default_rng(0).integers(0, 200, (_ROWS, graph.n_nodes), np.int32))

    def score() -> float:
        with engine.scope():
            return float(evaluate(graph, labels, "modularity", **where)["modularity"].max())

    def search(method: str) -> float:
        return float(detect(graph, method, seed=0, progress=False, **where).front.scores["modularity"].max())

    return dict(zip(_TASKS, [score, lambda: search("leiden"), lambda: search("memetic")], strict=True))


def _cugraph(graph: "Graph") -> dict[str, Task]:
    import cudf
    import cugraph
    import scipy.sparse

    upper, theirs = scipy.sparse.triu(graph.to_scipy(), format="coo"), cugraph.Graph()
    frame = cudf.DataFrame({"source": upper.row, "destination": upper.col, "weight": upper.data.astype("float32")})
    theirs.from_cudf_edgelist(frame, source="source", destination="destination", edge_attr="weight")
    return {"leiden": lambda: float(cugraph.leiden(theirs, random_state=0)[1])}


def _timed(prepare: Callable[[], dict[str, Task]], rounds: int) -> dict[str, Any]:
    """Each task's median seconds and modularity, or else the problem."""

    def measure(task: Task) -> dict[str, float]:
        modularity, seconds = task(), []
        for _ in range(rounds):
            started = time.perf_counter()
            task()
            seconds.append(time.perf_counter() - started)
        return {"seconds": statistics.median(seconds), "modularity": modularity}

    try:
        return {name: measure(task) for name, task in prepare().items()}
    except ModuleNotFoundError:
        return {"problem": "not installed"}
    except Exception as error:  # one contender's failure is part of the report
        return _problem(error)


def _problem(error: Exception) -> dict[str, str]:
    return {"problem": str(error) if isinstance(error, BackendError) else f"{type(error).__name__}: {error}"}


def _print(about: dict[str, Any], results: dict[str, dict[str, Any]]) -> None:
    click.echo("gpucd {gpucd}, {nodes:,} nodes, {edges:,} edges, {threads} threads on {processor}".format(**about))
    for gpu in about["devices"]:
        click.echo("{name} ({capability}), driver for CUDA {driver}, CuPy {cupy}".format(**gpu, **about))
    click.echo(f"\n| median seconds (modularity) | {' | '.join(results)} | cpu / cuda |\n{'| --- ' * 5}|")
    for task in _TASKS:
        found = [result.get(task) for result in results.values()]
        cells = ["{seconds:.4f} ({modularity:.4f})".format(**one) if one else "" for one in found]
        ratio = f"{found[0]['seconds'] / found[1]['seconds']:.1f}" if found[0] and found[1] else ""
        click.echo(f"| {task} | {' | '.join(cells)} | {ratio} |")
    for name, result in results.items():
        if "problem" in result:
            click.echo(f"\n{name}: {result['problem']}")
