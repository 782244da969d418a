"""From a file to a file, as whole processes in a new environment."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Bench, edges, lfr, table, timed

_ROOT = Path(__file__).parent.parent
_ROUNDS = 11
_SCRIPTS = {
    "NetworkX": """import networkx as nx
parts = nx.community.louvain_communities(nx.read_edgelist("edges.txt"))
open("out.csv", "w").writelines(f"{node},{label}\\n" for label, part in enumerate(parts) for node in part)""",
    "igraph": """import igraph
parts = igraph.Graph.Read_Edgelist("edges.txt", directed=False).community_leiden("modularity")
open("out.csv", "w").writelines(f"{node},{label}\\n" for node, label in enumerate(parts.membership))""",
}


def _rows(folder: Path, n_nodes: int, peer: str, backend: str) -> list[list[Any]]:
    np.savetxt(folder / "edges.txt", pairs := edges(lfr(n_nodes).graph), "%d")

    def seconds(*command: Any) -> float:
        home = {"HOME": str(folder / "home"), "PATH": os.environ["PATH"]}
        return timed(lambda: subprocess.run(command, cwd=folder, env=home, check=True, capture_output=True))[0]

    def first_and_later(method: str) -> tuple[float, float]:
        for stored in folder / "home", *folder.glob("venv/lib/*/site-packages/gpucd/__pycache__/kernels"):
            shutil.rmtree(stored, ignore_errors=True)
        command = "venv/bin/gpucd", "detect", "edges.txt", "--method", method, "--backend", backend, "--out", "out.csv"
        return seconds(*command), seconds(*command)

    rounds = [
        [*first_and_later("memetic"), *first_and_later("leiden"), seconds("venv/bin/python", "-c", _SCRIPTS[peer])]
        for _ in range(_ROUNDS)
    ]
    *ours, theirs = np.median(rounds, axis=0)
    return [
        [
            f"{len(pairs):,}",
            method,
            f"{first:.2f}",
            f"{later:.2f}",
            f"{peer}, {theirs:.2f}",
            f"**{later / theirs:.2f}**",
        ]
        for method, first, later in (("default", *ours[:2]), ("`leiden`", *ours[2:]))
    ]


def file_to_file(bench: Bench) -> str:
    """A first run has an empty home, and nothing that an earlier run stored."""
    with tempfile.TemporaryDirectory() as name:
        subprocess.run([sys.executable, "-m", "venv", (folder := Path(name)) / "venv"], check=True)
        unbuilt = shutil.ignore_patterns(".*", "build", "shipped", "__pycache__")  # as in a new clone
        source = shutil.copytree(_ROOT, folder / "source", ignore=unbuilt)
        extras = "[cuda13]" if bench.backend == "cuda" else ""
        install = [f"{folder}/venv/bin/pip", "install", "--quiet", f"{source}{extras}", "igraph"]
        installing = timed(lambda: subprocess.run(install, check=True, capture_output=True))[0]
        rows = [*_rows(folder, 200, "NetworkX", bench.backend), *_rows(folder, 100_000, "igraph", bench.backend)]
    header = ["edges", "method", "first run, s", "later runs, s", "script, s", "share of the script's time"]
    return f"{table(header, rows)}\n`pip install` took {installing:.0f} s, with all dependencies.\n"
