"""Whole local searches through the real host code and the unchanged kernels."""

import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import detect
from gpucd.backends import open_backend, selfcheck
from gpucd.backends.cuda import teams
from gpucd.backends.cuda.convoy import Convoy
from gpucd.backends.levels import Goal, Pace, integer_level
from gpucd.cli.speed import planted
from gpucd.runtime import parallel
from tests.helpers import SEARCHES, assert_same_result, weighted

BRIEF = {"seed": 4, "population": 3, "generations": 1}


@pytest.fixture
def deep(monkeypatch, low_borders):
    monkeypatch.setattr("gpucd.multilevel.stage.SMALL", 200)


@pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize("has_weights", [False, True])
def test_a_search_with_every_kind_of_hub_equals_the_host_s(cuda, deep, options, has_weights):
    graph = selfcheck.hub_graph(has_weights)
    assert np.diff(teams.items_by_class(graph.adjacency.indptr)[1]).all()
    expected = detect(graph, backend="numpy", **BRIEF, **options)
    for backend in "cpu", "cuda":
        assert_same_result(detect(graph, backend=backend, **BRIEF, **options), expected)


@pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
def test_less_memory_means_fewer_individuals_a_launch_and_the_same_result(emulated, deep, options):
    def run(**machine):
        with emulated(**machine) as machine:
            graph = weighted(nx.from_scipy_sparse_array(planted(300).to_scipy()))
            result = detect(graph, backend="cuda", **options, **BRIEF | {"population": 5, "generations": 2})
        return result, max(grid[1] for name, grid, _ in machine.launches if name == "choose"), machine.peak

    ample, together, peak = run(order=1)
    result, fewer, _ = run(memory=peak * 4 // 5)
    assert_same_result(result, ample)
    assert fewer < together
    assert_same_result(run(memory=peak * 4 // 5, claimed_free=10**10)[0], ample)  # it finds out by failing


def test_a_graph_too_large_to_search_is_told_what_would_fit(emulated):
    with emulated(memory=1_200_000), pytest.raises(MemoryError, match=r"local search on 2.*about [\d,]+ edges.*'cpu'"):
        detect(planted(3000), "leiden", backend="cuda")


def test_the_graph_goes_up_once_and_the_population_stays(emulated):
    graph = planted(2500)
    with emulated() as machine:
        detect(graph, "leiden", backend="cuda", seed=0, iterations=0)
        before = machine.uploaded
        detect(graph, "leiden", backend="cuda", seed=0, iterations=0)
        open_backend(gpucd.Graph(graph, weight=None), "cuda")
        assert machine.uploaded - before < graph.adjacency.indices.nbytes < before


@pytest.mark.parametrize("sweeps", [1, 2, 3, 30])
def test_a_wait_comes_at_most_once_a_sweep(emulated, sweeps):
    with emulated() as machine:
        backend = open_backend(planted(600), "cuda")
        search, before = backend.level_search(integer_level(backend.graph)), machine.waits
        goal, pace = Goal(0.5 / backend.graph.n_edges), Pace(0, sweeps)
        labels = search.move(search.base, goal, None, pace).labels
        assert 0 < machine.waits - before <= search.sweeps // 2 + 2 < 15
        labels = search.refine(search.base, goal, labels, pace).labels
        search.contract(search.base, search.components(search.base, labels))
    assert machine.waits - before <= search.sweeps


def test_a_failed_launch_reaches_every_member_of_a_convoy():
    def serve(requests):
        if 5 in requests:
            raise ValueError("five")
        return [2 * request for request in requests]

    def member(number):
        with convoy.member():
            for request in range(number, 8):
                assert convoy.ask(request) == 2 * request

    convoy = Convoy(serve, threads=2)
    with pytest.raises(ValueError, match="five"):
        parallel.for_each(8, 4, member)
    assert convoy.ask(1) == 2
