"""Directed, bipartite, signed and layered graphs, and CPM."""

import csv
import logging
import multiprocessing
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import gpucd
from benchmarks.harness import Bench, apart, data_path, medians, peak_megabytes, table, timed

_LARGE = 20_000  # edges
_ENOUGH = 100  # times gpucd's seconds, after which the slowest peer is stopped


class Problem(NamedTuple):
    """A graph, with what is maximised on it."""

    name: str
    graph: gpucd.Graph
    options: dict[str, Any]

    @property
    def title(self) -> str:
        """For a table."""
        kind = self.graph.kind
        words = [str(kind)] * bool(kind) + [f"ω {kind.omega}"] * bool(kind.coupling)
        return ", ".join(words + [f"CPM {self.options.get('resolution')}"] * bool(self.options))


def _problem(name: str, kind: str, objective: str, resolution: str, omega: str) -> Problem:
    with np.load(data_path(f"kinds/{name}.npz")) as stored:
        options: dict[str, Any] = {"directed": kind == "directed", "signed": kind == "signed"}
        options |= {
            "bipartite": stored["side"].astype(bool) if "side" in stored else None,
            "layer": stored.get("layer"),
        }
        options |= {"coupling": objective.split()[1], "omega": float(omega)} if omega else {}
        graph = gpucd.Graph.from_edges(stored["edges"], stored.get("weights"), int(stored["n"]), **options)
    return Problem(name, graph, {"objective": "cpm", "resolution": float(resolution)} if objective == "cpm" else {})


def problems() -> Iterator[tuple[Problem, float, float]]:
    """Each with the peers' best median, and the best that any of their runs reached."""
    figures: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    with open(data_path("kinds/PEERS.tsv"), encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            key = tuple(row[name] for name in ("name", "kind", "objective", "resolution", "omega"))
            figures.setdefault(key, []).append((float(row["median"]), float(row["best"])))
    for key, values in figures.items():
        median, best = np.max(values, axis=0)
        yield _problem(*key), median, best


def quality(bench: Bench) -> str:
    """Against the peers' stored figures."""

    def rows() -> Iterator[list[Any]]:
        for problem, median, best in problems():
            cells: list[Any] = [problem.name, problem.title, f"{median:.4f}, {best:.4f}"]
            for method, seeds, bar in ("leiden", 11, median), ("memetic", 3, best):
                runs = [bench.detect(problem.graph, method, seed=seed, **problem.options) for seed in range(seeds)]
                values = [run.scores[problem.options.get("objective", "modularity")] for run in runs]
                lead = round((np.median(values) if method == "leiden" else min(values)) - bar, 4) + 0.0
                cells.append(f"**{lead:+.4f}**, {np.median([run.seconds for run in runs]):.2f} s")
            yield cells

    return table(["graph", "quality", "the peers' median and best", "`leiden`", "`detect(graph)`"], rows())


def _as_igraph(graph: gpucd.Graph, chosen: Any = slice(None)) -> Any:
    """Some of the edges, with absolute weights. Between two sides they are arcs, which gives Barber's modularity."""
    import igraph

    arcs = graph.arcs or gpucd.Graph(graph, signed=True).arcs
    assert arcs is not None
    ends, weights = np.column_stack(arcs[:2])[chosen].tolist(), np.abs(arcs.weights[chosen]).tolist()
    return igraph.Graph(graph.n_nodes, ends, graph.kind.directed or graph.kind.bipartite, edge_attrs={"w": weights})


def _igraph(problem: Problem) -> Callable[[], Any] | None:
    kind = problem.graph.kind
    if kind.signed or kind.layers:
        return None
    theirs, weights = _as_igraph(problem.graph), "w" if problem.graph.weighted else None
    if problem.options:
        return lambda: theirs.community_leiden("CPM", weights, problem.options["resolution"], n_iterations=2)
    outs, ins = (theirs.strength(mode=mode, weights=weights) for mode in ("out", "in"))
    return lambda: theirs.community_leiden(
        "modularity", weights, node_weights=outs, node_in_weights=ins, n_iterations=2
    )


def _leidenalg(problem: Problem) -> Callable[[], Any]:
    """Each sign or layer is a graph of its own, and so are the ties."""
    import igraph
    import leidenalg

    graph, kind, arcs = problem.graph, problem.graph.kind, problem.graph.arcs
    modularity, potts = leidenalg.RBConfigurationVertexPartition, leidenalg.CPMVertexPartition
    parts: list[tuple[Any, Any, float, float]] = []  # the class, the graph, the resolution and the layer's weight
    if problem.options or arcs is None:
        parts.append((potts, theirs := _as_igraph(graph), problem.options["resolution"], 1))
        theirs.es["w"] = arcs.weights.tolist() if arcs else theirs.es["w"]
    else:
        groups = 2 * arcs.layers + (arcs.weights < 0)
        parts += [(modularity, _as_igraph(graph, groups == one), 1, 1 - 2 * (one % 2)) for one in np.unique(groups)]
    if kind.coupling:
        copies, n = kind.by_layer(graph.n_nodes)
        gaps = range(1, copies if kind.coupling == "categorical" else 2)
        ties = [(node, node + gap * n) for gap in gaps for node in range(graph.n_nodes - gap * n)]
        parts.append((potts, igraph.Graph(graph.n_nodes, ties, edge_attrs={"w": [kind.omega] * len(ties)}), 0, 1))

    def find() -> Any:
        layers = [make(edges, weights="w", resolution_parameter=resolution) for make, edges, resolution, _ in parts]
        return leidenalg.Optimiser().optimise_partition_multiplex(layers, [float(part[3]) for part in parts], 2)

    return find


def _run_leidenalg(problem: Problem, ready: Any) -> None:
    find = _leidenalg(problem)
    ready.set()
    find()


def _stopped(problem: Problem, limit: float) -> tuple[float, bool]:
    """leidenalg's seconds in a process of its own, and whether it had to be stopped."""
    context = multiprocessing.get_context("spawn")
    (process := context.Process(target=_run_leidenalg, args=(problem, ready := context.Event()))).start()
    ready.wait(600)
    seconds, is_alive = timed(lambda: process.join(limit))[0], process.is_alive()
    process.kill()
    return seconds, is_alive


def speed(bench: Bench) -> str:
    """`leiden` against both peers with two iterations."""

    def rows() -> Iterator[list[Any]]:
        weeks = _problem("email_eu_weeks", "temporal", "multislice ordinal", "1", "1")
        for problem in [*(one for one, *_ in problems() if one.graph.n_edges >= _LARGE), weeks]:
            seeds = iter(range(100))

            def ours() -> Any:
                return bench.detect(gpucd.Graph(problem.graph), "leiden", seed=next(seeds), **problem.options)  # noqa: B023

            ours()
            random.seed(0)
            own, *by_igraph = medians(9, ours, *filter(None, [_igraph(problem)]))
            seconds, was_stopped = _stopped(problem, _ENOUGH * own) if problem is weeks else (0.0, False)
            seconds = seconds or medians(3, _leidenalg(problem))[0]
            leads = [
                f"**{by_igraph[0] / own:.1f}×**" if by_igraph else "",
                f"**{'over ' * was_stopped}{seconds / own:.0f}×**",
            ]
            yield [problem.name, problem.title, f"{problem.graph.n_edges:,}", own, *leads]

    return table(["graph", "quality", "edges", "`leiden`, s", "lead on igraph", "on leidenalg"], rows())


def _layered(count: int, coupling: str | None) -> gpucd.Graph:
    """2,000 nodes in groups of 50, with 6,000 edges in each layer."""
    generator, size = np.random.default_rng(0), 6000 * count
    sources = generator.integers(0, 2000, size)
    near, far = sources // 50 * 50 + generator.integers(0, 50, size), generator.integers(0, 2000, size)
    ends, omega = np.column_stack([sources, np.where(generator.random(size) < 0.7, near, far)]), None
    if coupling:
        omega = 1 if coupling == "ordinal" else 2 / count
    return gpucd.Graph.from_edges(ends, layer=np.arange(size) // 6000, coupling=coupling, omega=omega)


def _grown(bench: Bench, count: int, coupling: str | None) -> str:
    logging.getLogger("gpucd").setLevel(logging.ERROR)
    bench.detect(_layered(16, coupling), "leiden", seed=0)
    graph = _layered(count, coupling)
    (seconds,) = medians(3, lambda: bench.detect(gpucd.Graph(graph), "leiden", seed=0))
    return f"{seconds:.2f} s, {peak_megabytes():,.0f} MB"


def layers(bench: Bench) -> str:
    """Time and the process's peak memory, as the layers grow in number."""
    couplings = None, "ordinal", "categorical"
    rows = ([count, *(apart(_grown, bench, count, coupling) for coupling in couplings)] for count in (25, 100, 400))
    return table(["layers", "multiplex", "ordinal", "categorical"], rows)


def scoring(bench: Bench) -> str:
    """256 rows of each kind's quality, against the undirected modularity of the same edges."""

    def rows() -> Iterator[list[Any]]:
        for problem, *_ in problems():
            graph, objective = problem.graph, problem.options.get("objective", "modularity")
            if graph.n_edges > 100_000 and not (problem.options and graph.kind):
                plain = gpucd.Graph.from_adjacency(graph.adjacency, graph.names)
                labels = np.tile(bench.detect(graph, "leiden", seed=0, **problem.options).labels, (256, 1))
                redrawn = np.random.default_rng(0).random(labels.shape) < 0.2
                labels[redrawn] = np.random.default_rng(1).integers(0, labels.max() + 1, redrawn.sum())
                ours, usual = medians(
                    9,
                    lambda: gpucd.evaluate(graph, labels, objective, bench.backend),  # noqa: B023
                    lambda: gpucd.evaluate(plain, labels, "modularity", bench.backend),  # noqa: B023
                )
                yield [problem.name, problem.title, f"{1000 * ours:.1f}", f"{ours / usual:.1f}"]

    return table(["graph", "quality", "ms", "times the undirected score's"], rows())
