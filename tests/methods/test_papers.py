"""The papers' worked examples, and a sample of their figures and claims. The benchmarks have the whole tables."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.cluster import affinity_propagation

import gpucd
from gpucd import detect
from gpucd.backends import open_backend
from gpucd.backends.protocol import Schedule
from gpucd.methods import Run
from gpucd.methods.mopio import leader
from gpucd.methods.ne_net import NeNet
from gpucd.metrics import ari, nmi
from gpucd.operators import labelled, propagation
from gpucd.selection import decomposition, dominance


def apply(graph, backend, operator, *rows, **others):
    run = Run(open_backend(graph, backend), seed=0)
    with run.backend.scope():
        return run.backend.download(operator(run, *(run.upload(np.array(row, np.int32)) for row in rows), **others))


def test_apmoea_s_two_way_crossover(backend):
    a, b, graph = [1, 2, 1, 1, 3], [2, 3, 3, 4, 2], gpucd.Graph.from_edges([(0, 4)])
    children = apply(graph, backend, labelled.two_way_crossover, [a, b], [b, a], nodes=np.array([2, 2]))
    assert children.tolist() == [[1, 3, 1, 1, 2], [1, 3, 3, 1, 3]]


def test_apmoea_mutates_a_fifth_of_the_genes_within_the_labels(backend):
    rows, mutants = [[1, 2, 1, 1, 3]] * 200, np.arange(200) > 0
    found = apply(
        gpucd.Graph.from_edges([(0, 4)]), backend, labelled.relabel_mutation, rows, mutants=mutants, share=0.2
    )
    changes = (found != rows).sum(axis=1)
    assert (changes[0], changes.max(), found.max()) == (0, 1, 3)


OFFSPRING = "1 1 1 1 5 5 5 1 9 1 5 1 1 1 15 15 5 1 15 1 15 1 15 25 25 25 15 25 25 9 9 25 15 15"


def test_ne_net_s_table_2(backend, karate):
    """Its printed table puts node 10 with node 1, but its figure of 0.4198 needs it with node 34."""
    labels = np.array(OFFSPRING.split(), int)
    labels[9] = 15
    (merged,) = apply(karate, backend, lambda run, labels: run.backend.merge_mutual(labels), [labels])
    assert ari(merged, np.where(labels == 9, 15, labels)) == 1
    assert round(gpucd.evaluate(karate, merged)["modularity"][0], 4) == 0.4198
    merit = NeNet()._merit(Run(open_backend(karate, "numpy"), 0), gpucd.community_sums(karate, labels))
    assert merit[0, 5] == pytest.approx(0.0133, abs=1e-4)


def test_signal_similarity_is_the_distance_between_unit_rows(karate):
    signals = np.linalg.matrix_power(np.eye(34) + karate.to_scipy().toarray(), 3)
    signals /= np.linalg.norm(signals, axis=1, keepdims=True)
    expected = -np.linalg.norm(signals[:, None] - signals, axis=2)
    np.testing.assert_allclose(propagation.similarity(karate, 34).values, expected, atol=1e-6)
    nearest = np.sort(propagation.similarity(karate, 6).values)
    np.testing.assert_allclose(nearest, np.sort(expected)[:, -6:], atol=1e-6)


def test_equally_near_rows_are_chosen_alike_on_any_processor():
    pairs = gpucd.Graph.from_edges(np.arange(600).reshape(-1, 2))
    expected = [
        sorted([node, node ^ 1, *[other for other in range(8) if other // 2 != node // 2][:4]]) for node in range(600)
    ]
    assert propagation.similarity(pairs, 6).columns.tolist() == expected


def test_propagation_agrees_with_scikit_learn(backend):
    graph, preferences = gpucd.datasets.girvan_newman(0.2).graph, np.array([-8, -3, -1.5])
    near, schedule = propagation.similarity(graph, 128), Schedule(0.9, 200, 15)
    ours = apply(graph, backend, propagation.propagate, near=near, preferences=preferences, schedule=schedule)
    for labels, preference in zip(ours, preferences, strict=True):
        _, theirs = affinity_propagation(near.values, preference=preference, damping=0.9, random_state=0)
        assert ari(labels, theirs) == 1


def test_hubs_rejoin_their_leaves(backend):
    graph = gpucd.Graph.from_edges([(0, 1), *((node % 2, node) for node in range(2, 10))], n_nodes=30)
    by_role, by_hub = ([*labels, *range(10, 30)] for labels in ([0, 0] + [1, 2] * 4, [1, 2] * 5))
    assert apply(graph, backend, labelled.rejoin, [by_role, by_hub], rounds=2).tolist() == [by_hub, by_hub]
    run = Run(open_backend(graph, backend), seed=0)
    with run.backend.scope():
        stranded = labelled.mostly_stranded(run, run.upload(np.array([by_role, by_hub], np.int32)))
    assert stranded.tolist() == [True, False]


@pytest.mark.slow
def test_apmoea_finds_communities_where_hubs_dominate(network):
    assert detect(network("erdos02"), "apmoea", seed=0, population=2, generations=1).scores["modularity"] > 0.5


def test_mopio_s_leader_balances_the_two_ranks():
    crowding, modularity = np.array([np.inf, 0.9, 0.1, 0.5]), np.array([0, 0.38, 0.42, 0.3])
    assert leader(crowding, modularity, 0.25) == 1  # 1 + 1/2, against 1/3 + 1
    assert leader(crowding, modularity, 1) == 2


def test_nsga_s_order_is_by_rank_and_then_room():
    costs = np.array([[2, 2], [0, 4], [1, 1.1], [1.1, 1], [4, 0], [0, 4], [3, 0.9]])
    assert dominance.ranks(costs).tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert dominance.best_first(costs).tolist() == [1, 4, 2, 6, 3, 0, 5]
    assert dominance.archive(costs, 4).tolist() == [1, 2, 4, 6]


def test_tchebycheff_gives_each_end_its_own_objective():
    held, children = np.full((3, 2), 2.0), np.array([[3.0, 0], [1, 1], [0, 3]])
    assert decomposition.replace(held, children, np.zeros(2), *decomposition.subproblems(3, 2, 3)).tolist() == [3, 4, 5]


def front_nmi(dataset, method, runs=3, **options):
    results = (detect(dataset.graph, method, seed=seed, **options) for seed in range(runs))
    return np.mean([nmi(result.front.labels, dataset.truth).max() for result in results])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["moga-net", "moead", "apmoea", "mopio"])
def test_karate_s_split_is_on_the_front(method):
    assert front_nmi(gpucd.datasets.karate(), method) == 1


@pytest.mark.slow
def test_migration_beats_mutation_and_propagation_a_random_start():
    dataset = gpucd.datasets.girvan_newman(0.3)
    assert front_nmi(dataset, "moead") > front_nmi(dataset, "moead", migration=0) + 0.1
    assert front_nmi(dataset, "apmoea") > front_nmi(dataset, "apmoea", init="random") + 0.1


@pytest.mark.parametrize(("name", "modularity"), [("yeast", 0.778), ("ecoli", 0.779), ("s838", 0.8185)])
def test_e_net_finds_more_communities_than_ne_net(network, name, modularity):
    by_modularity, by_entropy = (detect(network(name), method, seed=0) for method in ("ne-net", "e-net"))
    assert by_modularity.scores["modularity"] > max(modularity - 0.02, by_entropy.scores["modularity"])
    assert by_entropy.n_communities > by_modularity.n_communities


@given(arrays(float, st.tuples(st.integers(1, 30), st.just(2)), elements=st.integers(-3, 3)))
def test_the_ranks_of_two_costs_are_moocore_s(costs):
    theirs = moocore.pareto_rank(costs)
    assert dominance.ranks(costs).tolist() == (theirs - theirs.min()).tolist()
