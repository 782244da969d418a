"""``gpucd speed``."""

import functools
import platform
import statistics
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from gpucd.cli import shared
from gpucd.errors import BackendError
from gpucd.runtime.version import __version__

if TYPE_CHECKING:
    from gpucd.graph import Graph

_ROWS = 256
_MOGA_NET = {"population": 256, "generations": 5}

POPULATIONS = f"evaluate, {_ROWS} rows", "evaluate from the host", "moga-net"
SEARCHES = "leiden", "default method"

Task = Callable[[], float]  # it returns the best modularity that it saw
Contender = Callable[[], dict[str, Task]]  # it prepares the tasks that it can do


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
    results: dict[str, dict[str, Any]] = {}
    for name, prepare in contenders(graph, device, threads).items():
        for found in timed(prepare, POPULATIONS + SEARCHES, rounds):
            results.setdefault(name, {}).update(found)
    if as_json:
        shared.print_json(about | {"results": results})
    else:
        _print(about, results)


def contenders(graph: "Graph", device: int | None, threads: int | None) -> dict[str, Contender]:
    """By name."""
    return {
        "cpu": functools.partial(_ours, graph, "cpu", None, threads),
        "cuda": functools.partial(_ours, graph, "cuda", device, threads),
        "cuGraph": functools.partial(_cugraph, graph),
    }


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
    on_host = np.random.default_rng(0).integers(0, 200, (_ROWS, graph.n_nodes), np.int32)
    resident = engine.upload(on_host)

    def score(labels: Any) -> float:
        values = evaluate(graph, labels, "modularity", **where)["modularity"]
        return float((values if labels is on_host else engine.download(values)).max())

    def search(method: str, **parameters: Any) -> float:
        result = detect(graph, method, seed=0, progress=False, **where, **parameters)
        return float(result.front.scores["modularity"].max())

    tasks = [lambda: score(resident), lambda: score(on_host), lambda: search("moga-net", **_MOGA_NET)]
    tasks += [lambda: search("leiden"), lambda: search("memetic")]
    return dict(zip(POPULATIONS + SEARCHES, tasks, strict=True))


def _cugraph(graph: "Graph") -> dict[str, Task]:
    import cudf
    import cugraph
    import scipy.sparse

    upper, theirs = scipy.sparse.triu(graph.to_scipy(), format="coo"), cugraph.Graph()
    frame = cudf.DataFrame({"source": upper.row, "destination": upper.col, "weight": upper.data.astype("float32")})
    theirs.from_cudf_edgelist(frame, source="source", destination="destination", edge_attr="weight")
    return {"leiden": lambda: float(cugraph.leiden(theirs, random_state=0)[1])}


def timed(prepare: Contender, tasks: tuple[str, ...], rounds: int) -> Iterator[dict[str, Any]]:
    """Each of these tasks' median seconds and modularity under its name, as far as there is no problem."""

    def measure(task: Task) -> dict[str, float]:
        modularity, seconds = task(), []
        for _ in range(rounds):
            started = time.perf_counter()
            task()
            seconds.append(time.perf_counter() - started)
        return {"seconds": statistics.median(seconds), "modularity": modularity}

    try:
        yield from ({name: measure(task)} for name, task in prepare().items() if name in tasks)
    except ModuleNotFoundError:
        yield {"problem": "not installed"}
    except Exception as error:  # one contender's failure is part of the report
        yield problem(error)


def problem(error: Exception) -> dict[str, str]:
    """For a report."""
    return {"problem": str(error) if isinstance(error, BackendError) else f"{type(error).__name__}: {error}"}


def _print(about: dict[str, Any], results: dict[str, dict[str, Any]]) -> None:
    click.echo("gpucd {gpucd}, {nodes:,} nodes, {edges:,} edges, {threads} threads on {processor}".format(**about))
    for gpu in about["devices"]:
        click.echo("{name} ({capability}), driver for CUDA {driver}, CuPy {cupy}".format(**gpu, **about))
    click.echo(f"\n| median seconds (modularity) | {' | '.join(results)} | cpu / cuda |\n{'| --- ' * 5}|")
    for task in POPULATIONS + SEARCHES:
        found = [result.get(task) for result in results.values()]
        cells = ["{seconds:.4f} ({modularity:.4f})".format(**one) if one else "" for one in found]
        ratio = f"{found[0]['seconds'] / found[1]['seconds']:.1f}" if found[0] and found[1] else ""
        click.echo(f"| {task} | {' | '.join(cells)} | {ratio} |")
    for name, result in results.items():
        if "problem" in result:
            click.echo(f"\n{name}: {result['problem']}")
