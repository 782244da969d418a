"""Batched affinity propagation."""

import warnings
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.harness import Bench, network, table, timed
from gpucd.backends import open_backend
from gpucd.backends.protocol import Schedule
from gpucd.methods.run import Run
from gpucd.metrics import nmi
from gpucd.operators.propagation import propagate, similarity


def against_scikit_learn(bench: Bench) -> str:
    """The same 100 preferences, similarities and schedule on both."""
    graph, schedule = network("lfr1000-mu30").graph, Schedule(0.9, 200, 15)
    near, preferences = similarity(graph, graph.n_nodes), np.linspace(-10, -0.1, 100)
    run = Run(open_backend(graph, bench.backend), seed=0)
    propagate(run, near, preferences[:1], schedule)
    own, ours = timed(lambda: run.backend.download(propagate(run, near, preferences, schedule)))
    header = ["network", "gpucd seconds", "scikit-learn seconds", "ratio", "mean NMI between them"]
    if problem := peers.problem(peers.scikit_learn):
        return table(header, [["lfr1000-mu30", f"{own:.1f}", problem, "", ""]])
    from sklearn.cluster import affinity_propagation

    def theirs(preference: float) -> np.ndarray:
        return affinity_propagation(near.values, preference=preference, damping=schedule.damping, random_state=0)[1]

    with warnings.catch_warnings(action="ignore"):
        other, found = timed(lambda: [theirs(preference) for preference in preferences])
    agreement = float(np.mean([nmi(a, b) for a, b in zip(ours, found, strict=True)]))
    row = ["lfr1000-mu30", f"{own:.1f}", f"{other:.1f}", f"**{other / own:.1f}×**", agreement]
    return table(header, [row])


def cost_of_nearest_rows(bench: Bench) -> str:
    """One run with every pair, and one with 128 candidates a node: the best values on the front."""

    def row(name: str, limit: int) -> list[Any]:
        result = bench.detect(network(name).graph, "apmoea", seed=0, exact_limit=limit)
        best = (result.front.scores[score].max() for score in ("modularity", "modularity_density"))
        return [name, "all" if limit else "128", *best, f"{result.seconds:.1f}"]

    names = "lfr1000-mu30", "email_urv", "netscience"
    rows = (row(name, limit) for name in names for limit in (2000, 0))
    return table(["network", "candidates", "modularity", "density", "seconds"], rows)
