"""What surrounds a search: loading, and spreading a study over workers."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gpucd
from benchmarks.harness import Bench, apart, medians, network, peak_megabytes, table, timed


def _load(path: Path, peer: bool) -> tuple[float, float]:
    import networkx

    read = functools.partial(networkx.read_edgelist, nodetype=int) if peer else gpucd.read_graph
    return timed(lambda: read(path))[0], peak_megabytes()


def loading(_: Bench) -> str:
    """Random edge lists with ten edges a node, each read in a new process."""
    import pyarrow.csv
    import pyarrow.parquet

    def rows(folder: str) -> Iterator[list[Any]]:
        for m in 10**6, 10**7:
            path, ends = Path(folder, "edges.txt"), np.random.default_rng(0).integers(0, m // 10, (2, m))
            options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
            pyarrow.csv.write_csv(pyarrow.table({"u": ends[0], "v": ends[1]}), path, options)
            own, memory = np.median([apart(_load, path, False) for _ in range(3)], axis=0)
            pyarrow.parquet.write_table(
                pyarrow.table({"u": ends[0], "v": ends[1]}), packed := path.with_suffix(".parquet")
            )
            columnar = np.median([apart(_load, packed, False)[0] for _ in range(3)])
            other, other_memory = apart(_load, path, True)
            times = f"{own:.2f}", f"{other:.1f}", f"**{other / own:.0f}×**"
            yield [f"{m:,}", *times, f"{memory:,.0f}", f"{other_memory:,.0f}", f"{columnar:.2f}"]

    with tempfile.TemporaryDirectory() as folder:
        return table(
            [
                "edges",
                "gpucd seconds",
                "NetworkX seconds",
                "ratio",
                "gpucd MB",
                "NetworkX MB",
                "gpucd seconds from Parquet",
            ],
            rows(folder),
        )


def odd_names(_: Bench) -> str:
    """A million edges, with one name changed halfway down. A cell is the time against the same file without it."""
    ends = np.random.default_rng(0).integers(0, 10**5, (10**6, 2)).tolist()
    names = ["C#", "5%", "Zoë", "007", "source", 'disk5"', '"New York"', '"a, b"', '"say ""hi"""', 'A"B"C']

    def row(folder: str, stem: str, mark: str) -> list[str]:
        lines, paths = [f"source{mark}target", *(f"{stem}{u}{mark}{stem}{v}" for u, v in ends)], list[Path]()
        for name in f"{stem}0", *names:
            lines[len(ends) // 2] = f"{stem}1{mark}{name}"
            paths.append(Path(folder, f"{len(paths)}.txt"))
            paths[-1].write_text("\n".join(lines) + "\n", "utf-8")
        plain, *odd = medians(3, *(functools.partial(gpucd.read_graph, path) for path in paths))
        slowest = f"{max(odd) / plain:.1f}, `{names[int(np.argmax(odd))]}`"
        return [f"`{stem}1{mark.expandtabs(4)}{stem}2`", f"{plain:.2f}", f"{np.median(odd) / plain:.1f}", slowest]

    with tempfile.TemporaryDirectory() as folder:
        rows = (row(folder, stem, mark) for stem in ("", "node") for mark in " ,")
        return table(["lines such as", "seconds", "median of ten odd names", "the slowest"], rows)


def formats(_: Bench) -> str:
    """A random graph of a million edges, with names and weights, as igraph writes it. Medians of three."""
    import igraph

    random, n = np.random.default_rng(0), 10**5
    graph = igraph.Graph(n, random.integers(0, n, (10 * n, 2)).tolist())
    graph.vs["name"], graph.es["weight"] = [f"v{node}" for node in range(n)], random.random(10 * n).round(4).tolist()

    def row(name: str, folder: str) -> list[str]:
        graph.write(path := str(Path(folder, "graph")), name)
        ours, theirs = medians(3, lambda: gpucd.read_graph(path), lambda: igraph.Graph.Read(path, name))
        return [name, f"{ours:.2f}", f"{theirs:.2f}", f"**{theirs / ours:.1f}×**"]

    with tempfile.TemporaryDirectory() as folder:
        return table(
            ["format", "gpucd seconds", "igraph seconds", "lead"],
            (row(name, folder) for name in ("gml", "graphml", "pajek")),
        )


def study(bench: Bench) -> str:
    """Sixteen runs of about a second, on workers with one thread each."""
    from gpucd.workers.cluster import local_cluster

    graphs, seeds = {"email": network("email_urv").graph}, 16

    def run(client: Any, generations: int, count: int) -> tuple[float, Any]:
        method = "moga-net", {"generations": generations}
        with tempfile.TemporaryDirectory() as out:
            options = {"client": client, "out": out, "backend": bench.backend, "progress": False}
            return timed(lambda: gpucd.study(graphs, [method], count, **options))

    with local_cluster(1) as one, local_cluster(2) as two:
        for client in one, two:
            run(client, 1, 8)
        rounds = [[run(client, 36, seeds) for client in (one, two)] for _ in range(3)]
    walls = np.median([[wall for wall, _ in pair] for pair in rounds], axis=0)
    inside = np.median([[frame["seconds"].sum() for _, frame in pair] for pair in rounds], axis=0)
    overheads = (walls * [1, 2] - inside) / seeds * 1e3
    rows = [
        [i + 1, f"{inside[i] / seeds:.2f}", f"{walls[i]:.1f}", f"**{walls[0] / walls[i]:.2f}×**", f"{overheads[i]:.0f}"]
        for i in range(2)
    ]
    return table(["workers", "seconds a run", "seconds in all", "speed-up", "ms a run outside the search"], rows)
