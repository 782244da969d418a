"""Under Numba's two switches for debugging, kernels give the usual answers, show their faults, and store nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

EVERY_KERNEL = """
import hashlib, networkx as nx, numpy as np, gpucd
from gpucd.multilevel import tuning

tuning.SMALL_LEVEL = 100
def show(*arrays):
    print(hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).hexdigest())

graph = nx.karate_club_graph()
arcs = [(u, v, 1 - 2 * (u * v % 5 == 1)) for u, v in graph.edges]
result = gpucd.detect(graph, seed=0, population=4, weight=None, backend="cpu")
show(result.front.labels, result.confidence)
for given, options in [
    (graph, {}),
    (graph, {"max_size": 6, "min_size": 3}),
    (arcs, {"signed": True, "directed": True}),
    (graph, {"method": "memetic", "objective": "modularity_density", "population": 2, "generations": 1}),
    *((graph, {"method": name, "population": 8, "generations": 1}) for name in ("moga-net", "ne-net", "apmoea")),
]:
    show(gpucd.detect(given, seed=0, backend="cpu", **{"method": "leiden"} | options).front.labels)
labels = np.random.default_rng(0).integers(0, 4, (40, 34))
for weight in None, "weight":
    show(*gpucd.evaluate(gpucd.Graph(graph, weight=weight), labels, backend="cpu").values())
"""
FAULTY = """
import numpy as np
from gpucd.backends.cpu.intrinsics import loop
from gpucd.backends.cpu.levels.threads import spread
from gpucd.runtime.jit import kernel

@loop
def read(chunk, thread, values, places):
    values[0] = values[places[chunk]]

@kernel
def in_chunks(values, places, board):
    spread(board, len(places), read((values, places)))

@kernel
def directly(values, places, board):
    values[0] = values[places[1]]

for faulty in directly, in_chunks:
    for places in [0, 2], [0, 3]:
        try:
            faulty(np.arange(4)[:3], np.array(places), np.zeros(32, np.int64))
            print("fine")
        except IndexError:
            print("IndexError")
"""
SWITCHES = "NUMBA_DISABLE_JIT", "NUMBA_BOUNDSCHECK"


def run(script, folder, **variables):
    (folder / "script.py").write_text(script)
    environment = {name: value for name, value in os.environ.items() if name not in SWITCHES} | variables
    return subprocess.check_output([sys.executable, "script.py"], cwd=folder, env=environment, text=True).split()


@pytest.mark.slow
def test_interpreted_kernels_give_the_answers_of_compiled_ones(tmp_path):
    interpreted = run(EVERY_KERNEL, tmp_path, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert interpreted == run(EVERY_KERNEL, tmp_path)
    assert not list(Path(tmp_path).rglob("*.bin"))


@pytest.mark.slow
@pytest.mark.parametrize("switch", SWITCHES)
def test_an_index_out_of_bounds_shows_though_unchecked_code_is_in_the_cache(tmp_path, switch):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    expected = ["fine", "IndexError"] * 2
    assert run(FAULTY, tmp_path, **cache, **{switch: "1"}) == expected
    assert not list(tmp_path.rglob("*.bin"))
    assert run(FAULTY, tmp_path, **cache) == ["fine"] * 4
    assert run(FAULTY, tmp_path, **cache, **{switch: "1"}) == expected
