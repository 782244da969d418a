"""Seeded calls whose bits must be the same everywhere. As a program, it prints their digests and their kernels.

The inputs are made by integer arithmetic and plain division, which no platform rounds in its own way.
"""

import hashlib
import json
import logging
import sys
import tempfile
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

import gpucd
from gpucd.cli import main
from gpucd.runtime import native
from tests.first_calls import planted

SMALL, LARGE = 300, 8000  # nodes. The large graph is searched in sweeps, on several threads


def graph(n, weighted=False, **kind):
    edges = planted(n)
    weights = np.random.default_rng(1).integers(1, 1000, len(edges)) / 7 if weighted else None
    return gpucd.Graph.from_edges(edges, weights, n, **kind)


def signed():
    edges = planted(SMALL)
    return gpucd.Graph.from_edges(edges, np.where(edges[:, 0] // 50 == edges[:, 1] // 50, 1, -1), SMALL, signed=True)


def layered(coupling):
    edges = planted(SMALL)
    return gpucd.Graph.from_edges(edges, n_nodes=SMALL, layer=np.arange(len(edges)) % 3, coupling=coupling)


def rows(n, count=40):
    return np.random.default_rng(2).integers(0, 30, (count, n), np.int32)


def search(source, *method, **options):
    result = gpucd.detect(source(), *method, seed=0, **options)
    return result.front.labels, result.front.scores, result.index


def scores(source, *objectives):
    return gpucd.evaluate(made := source(), rows(made.n_nodes), *objectives)


def own_optimiser():
    score, ops = gpucd.Evaluator(small(), ["modularity", "ratio_cut"]), gpucd.Operators(small(), seed=0)
    genes = ops.migrate(ops.breed(ops.random_genes(8), [[0, 1], [2, 3]] * 4))
    labels = ops.combine(ops.improve(ops.decode(genes)), ops.decode(genes))
    return genes, labels, score(labels), gpucd.selection.survivors(score.costs(labels), 4)


def from_a_result(use, source):
    return use(gpucd.detect(source(), seed=0))


def cover(result):
    found = result.overlapping().memberships
    return found.indptr, found.indices, found.data


def file_to_file():
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "edges.csv"), Path(folder, "out.csv")
        np.savetxt(source, planted(SMALL), "Zoë %d", ",", encoding="utf-8")
        assert main(["detect", str(source), "--seed", "0", "--scales", "--quiet", "--out", str(target)]) == 0
        return target.read_text("utf-8").splitlines()


small, large = partial(graph, SMALL), partial(graph, LARGE)
weighted, large_weighted = partial(graph, SMALL, True), partial(graph, LARGE, True)
FEATURES = np.eye(6)[np.arange(SMALL) // 50] + np.random.default_rng(3).integers(0, 1000, (SMALL, 6)) / 2000

# These need few kernels, so that compiling them is soon done.
BRIEF = {
    "evaluate": partial(scores, small),
    "default": partial(search, small),
    "leiden": partial(search, small, "leiden"),
    "moga-net": partial(search, small, "moga-net", generations=3, population=20),
    "file to file": file_to_file,
}
ALL = BRIEF | {
    "evaluate, weights": partial(scores, large_weighted),
    "evaluate, on request": partial(scores, weighted, ["conductance", "normalized_cut", "cpm"]),
    "default, weights": partial(search, weighted),
    "default, large": partial(search, large),
    "default, large with weights": partial(search, large_weighted),
    "default, no structure": partial(search, lambda: nx.gnm_random_graph(200, 800, seed=0)),
    "default, numpy": partial(search, small, backend="numpy"),
    "leiden, large": partial(search, large, "leiden"),
    "leiden, one thread": partial(search, large, "leiden", threads=1),
    "consensus": partial(search, small, runs=3),
    "features": partial(search, small, features=FEATURES, feature_weight=0.5),
    "n_communities": partial(search, small, n_communities=4),
    "max_size": partial(search, large, max_size=40),
    "directed": partial(search, partial(large, directed=True)),
    "bipartite": partial(search, nx.davis_southern_women_graph, bipartite=True),
    "signed": partial(search, signed),
    "cpm": partial(search, small, "leiden", objective="cpm"),
    "own optimiser": own_optimiser,
    "confidence": partial(from_a_result, lambda result: result.confidence, weighted),
    "describe": partial(from_a_result, lambda result: result.describe().to_csv().splitlines(), weighted),
    "hierarchy": partial(from_a_result, lambda result: result.hierarchy(max_size=10).labels, small),
    "update": partial(from_a_result, lambda result: result.update(planted(SMALL)[60:]).ids, small),
    "overlap": partial(from_a_result, cover, large),
}
ALL |= {f"layers, {name}": partial(search, partial(layered, name)) for name in (None, "ordinal", "categorical")}
ALL |= {
    objective: partial(search, small, objective=objective, generations=2)
    for objective in ("modularity", "modularity_density", "map_equation")
}
ALL |= {
    method: partial(search, small, method, generations=3, population=20)
    for method in ("apmoea", "apea", "mopio", "moead", "ne-net", "e-net")
}


def digest(value):
    """Python writes a float with just the digits that tell it from every other."""
    return hashlib.sha256(json.dumps(value, default=lambda array: array.tolist()).encode()).hexdigest()[:16]


if __name__ == "__main__":
    logging.getLogger("gpucd").setLevel(logging.ERROR)
    calls = BRIEF if "--brief" in sys.argv else ALL
    digests = {name: digest(call()) for name, call in calls.items()}
    print(json.dumps({"digests": digests, "kernels": sorted(native.used)}))
