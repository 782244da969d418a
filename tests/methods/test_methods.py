"""What every method must do."""

import random

import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import InputError, detect
from tests.helpers import AWKWARD, QUICK, assert_same_result, naive_scores, weighted

VARIANTS = {name: {"method": name} for name in gpucd.methods.NAMES}
VARIANTS |= {objective: {"objective": objective} for objective in ("modularity", "modularity_density")}
VARIANTS["apmoea over nearest rows"] = {"method": "apmoea", "exact_limit": 0, "nearest": 5}
every_variant = pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
@every_variant
def test_the_contract_on_every_backend(cuda, options, name):
    graph = AWKWARD[name]
    result, *others = (detect(graph, seed=3, backend=on, **options, **QUICK) for on in ("numpy", "cpu", "cuda"))
    for other in others:
        assert_same_result(result, other)
    assert [other.backend for other in others] == ["cpu", "cuda"]
    assert result.labels.dtype == np.int32
    assert set(result.labels) == set(range(result.n_communities))
    assert nx.community.is_partition(graph, result.communities)
    assert result.scores == pytest.approx(naive_scores(graph, result.labels), rel=1e-9, abs=1e-12)
    assert [record["generation"] for record in result.history] == [1, 2, 3]
    costs = np.column_stack([result.front.scores[o] * (-1 if up else 1) for o, up in result.front.objectives.items()])
    assert not (costs[:, None] < costs - 1e-9).all(axis=2).any()


@pytest.mark.slow
@every_variant
def test_a_seed_decides_all_and_threads_nothing(options):
    graph = gpucd.Graph(weighted(nx.gnm_random_graph(1200, 2500, seed=0)))
    options = options | {"population": 120 if options.get("method") in ("moga-net", "moead") else 6}
    random.seed(1)
    states = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    one, many, other = (
        detect(graph, seed=seed, threads=threads, backend="cpu", generations=2, **options)
        for seed, threads in [(0, 1), (0, 5), (1, 1)]
    )
    assert_same_result(one, many)
    assert not np.array_equal(one.labels, other.labels)
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@every_variant
def test_the_time_limit_and_the_callback_stop_it(karate, options):
    assert detect(karate, time_limit=0, **options).stop_reason == "time_limit"
    result = detect(karate, callback=lambda record: record["generation"] == 2, generations=9, **options)
    assert (len(result.history), result.stop_reason, result.stopped_early) == (2, "callback", True)


def test_a_drawn_seed_repeats_the_run(karate):
    result = detect(karate, "moga-net", **QUICK)
    assert_same_result(result, detect(karate, "moga-net", seed=result.seed, **QUICK))


@pytest.mark.parametrize("method", ["moga-net", "moead", "mopio"])
def test_any_two_objectives(backend, karate, method):
    largest = gpucd.Objective("largest", lambda sums: sums.size.max(axis=1), maximize=True)
    result = detect(karate, method, objectives=("inter", largest), seed=0, backend=backend, **QUICK)
    assert result.front.objectives == {"inter": False, "largest": True}
    best = result.select("largest")
    assert best.scores["largest"] == max(map(len, best.communities)) == result.history[-1]["largest"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "infomap"}, "choose from: memetic"),
        ({"method": "moga-net", "migration": 1}, "unknown parameter 'migration'.*crossover"),
        ({"method": "moead", "migration": 2}, "from 0 to 1.*neighbours"),
        ({"method": "mopio", "objectives": ["nra"]}, "two different"),
        ({"method": "apmoea", "init": "other"}, "propagation"),
        ({"population": 1}, "population"),
        ({"generations": 2.5}, "generations"),
        ({"objective": "nra"}, "modularity_density"),
        ({"resolution": 2}, "objective='modularity'"),
        ({"method": "leiden", "iterations": -2}, "iterations"),
        ({"method": "leiden", "iterations": 2, "generations": 3}, "give one of them"),
        ({"seed": -1}, "seed"),
        ({"time_limit": -1}, "time_limit"),
        ({"initial": [0, 1]}, "shape"),
        ({"method": "moga-net", "population": 10**9}, r"needs about .* lower population \(population=[\d,]+ would fit"),
    ],
)
def test_bad_options_name_the_cause(karate, options, cause):
    with pytest.raises(InputError, match=cause):
        detect(karate, **options)


@pytest.mark.parametrize("name", ["ne-net", "moead"])
def test_a_default_resolution_is_a_plain_float_that_cupy_takes(name):
    method = gpucd.methods.create(name, {}).replaced(population=30)
    assert (type(method.resolution), method.objective_settings.given_resolution) == (float, None)
    assert method.replaced(resolution=1).objective_settings.given_resolution == 1
