"""The public parts for people who write their own optimiser."""

import re
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gpucd
from benchmarks import peers
from benchmarks.harness import Bench, data_path, dataset, edges, lfr, medians, network, table, timed

_CALLS = 200  # of one row, in a round
_SIZE = {"population": 100, "generations": 30}
_SEEDS = range(5)


def one_row(bench: Bench) -> str:
    """Modularity of one partition at a time. igraph gets a list, which it reads fastest."""

    def rows() -> Iterator[list[Any]]:
        for n in 1000, 10_000:
            graph, truth = lfr(n)
            labels, theirs = np.asarray(truth), peers.as_igraph(graph)
            score = gpucd.Evaluator(graph, "modularity", bench.backend)
            np.testing.assert_allclose(score(labels), theirs.modularity(labels.tolist()))
            seconds = medians(21, _repeated(score, labels), _repeated(theirs.modularity, labels.tolist()))
            yield [f"{n:,}", *(f"{1e6 * one / _CALLS:.0f}" for one in seconds), f"**{seconds[0] / seconds[1]:.2f}**"]

    return table(["nodes", "`Evaluator` µs", "igraph µs", "ratio"], rows())


def _repeated(function: Callable[[Any], Any], argument: Any) -> Callable[[], Any]:
    return lambda: [function(argument) for _ in range(_CALLS)]


def _nsga2_of_the_manual() -> Callable[..., Any]:
    page = (Path(__file__).parent.parent / "docs" / "toolkit.md").read_text("utf-8")
    (code,) = [block for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "def nsga2" in block]
    names: dict[str, Any] = {"gpucd": gpucd, "np": np}
    exec(code, names)
    return names["nsga2"]


def _in_pymoo(graph: gpucd.Graph, backend: str) -> tuple[float, float]:
    """The seconds of a run of pymoo's NSGA-II, and those inside gpucd's problem and operators."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    from gpucd import pymoo

    spent = []

    def watched(kind: type, method: str) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            seconds, result = timed(lambda: getattr(kind, method)(*arguments, **options))
            spent.append(seconds)
            return result

        return type(kind.__name__, (kind,), {method: call})

    parts = {
        kind.__name__.lower(): watched(kind, "_do")() for kind in (pymoo.Sampling, pymoo.Crossover, pymoo.Mutation)
    }
    problem = watched(pymoo.Problem, "_evaluate")(graph, backend=backend)
    algorithm = NSGA2(_SIZE["population"], eliminate_duplicates=False, **parts)
    return timed(lambda: minimize(problem, algorithm, ("n_gen", _SIZE["generations"] + 1), seed=0))[0], sum(spent)


def own_optimisers(bench: Bench) -> str:
    """NSGA-II from public parts and in pymoo, beside the built-in method that is NSGA-II too."""
    nsga2 = _nsga2_of_the_manual()

    def row(graph: gpucd.Graph) -> list[str]:
        built_in, own = medians(
            7,
            lambda: bench.detect(graph, "moga-net", seed=0, objectives=["intra", "inter"], **_SIZE),
            lambda: nsga2(graph, backend=bench.backend, **_SIZE),
        )
        whole, ours = np.median([_in_pymoo(graph, bench.backend) for _ in range(7)], axis=0)
        return [f"{graph.n_nodes:,}", *(f"{one:.2f}" for one in (built_in, own, whole)), f"{ours / whole:.0%}"]

    header = ["nodes", "`moga-net` s", "`nsga2` s", "pymoo s", "of that in gpucd"]
    return table(header, (row(lfr(n).graph) for n in (1000, 10_000)))


def improving(bench: Bench) -> str:
    """`improve` on 32 rows, over 32 runs of `leiden` with one iteration from single nodes."""

    def row(name: str) -> list[str]:
        graph = dataset(name).graph
        ops = gpucd.Operators(graph, 0, bench.backend)
        rough = ops.decode(ops.random_genes(32))
        good = ops.improve(rough)
        leiden, *own = medians(
            5,
            lambda: [bench.detect(graph, "leiden", seed=seed, iterations=1) for seed in range(32)],
            lambda: ops.improve(rough),
            lambda: ops.improve(good),
        )
        return [name, f"{graph.n_edges:,}", f"{1e3 * leiden:,.0f}", *(f"{one / leiden:.2f}" for one in own)]

    header = ["graph", "edges", "32 runs of `leiden`, ms", "from random genes", "from improved rows"]
    return table(header, map(row, ["football", "pgp", "cond-mat-2005", "lfr 100,000"]))


def _infomap(pairs: list[list[int]], seed: int) -> tuple[float, float]:
    import infomap

    theirs = infomap.Infomap(two_level=True, silent=True, seed=seed + 1)
    theirs.add_links(pairs)
    seconds, result = timed(theirs.run)
    return seconds, result.codelength


def against_infomap(bench: Bench) -> str:
    """Codelength and time over those of one two-level run of Infomap, as medians of five seeds, by size of network."""

    def ratios(name: str) -> tuple[int, float, float, float]:
        graph, found = network(name).graph, []
        pairs = edges(graph).tolist()
        for seed in _SEEDS:
            seconds, result = timed(lambda seed=seed: bench.detect(graph, objective="map_equation", seed=seed))  # type: ignore[misc]
            found.append([seconds, result.scores["map_equation"], *_infomap(pairs, seed)])
        seconds, bits, their_seconds, their_bits = np.median(found, axis=0)
        return graph.n_edges, bits / their_bits - 1, seconds / their_seconds, seconds

    names = [path.name.split(".")[0] for path in data_path("networks").glob("*.edges.gz")]
    measured = [ratios(name) for name in sorted(names) if not name.startswith("lfr")]

    def row(low: int, high: int) -> list[Any]:
        _, bits, times, seconds = zip(*(one for one in measured if low <= one[0] < high), strict=True)
        spans = f"{min(bits):+.2%} to {max(bits):+.2%}", f"{statistics.median(times):.2f} ({max(times):.2f})"
        return [f"{low:,} to {high:,}", len(bits), *spans, f"{1e3 * max(seconds):,.0f}"]

    header = ["edges", "networks", "codelength", "time, median (worst)", "longest, ms"]
    return table(header, (row(*span) for span in [(0, 3000), (3000, 30_000), (30_000, 1_100_000)]))
