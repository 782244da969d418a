import collections

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpucd
from benchmarks import peers
from gpucd import InputError, detect
from gpucd.backends.cpu.levels import OneByOne
from gpucd.cli import main
from gpucd.metrics import nmi
from tests.helpers import SEARCHES, all_partitions, assert_same_result, small_graphs, weighted


@st.composite
def constrained(draw, most):
    graph = draw(small_graphs(most))
    number = st.integers(1, len(graph))
    choices = {"n_communities": number, "min_size": st.integers(1, 1 + len(graph) // 3), "max_size": number}
    choices["fixed"] = st.dictionaries(st.sampled_from(list(graph)), st.sampled_from("xyz"), min_size=1, max_size=5)
    return graph, draw(st.fixed_dictionaries({}, optional=choices).filter(bool))


def keeps(labels, n_communities=None, min_size=1, max_size=np.inf, fixed=None):
    sizes, pairs = (
        collections.Counter(labels).values(),
        {(labels[node], group) for node, group in (fixed or {}).items()},
    )
    are_apart = len(pairs) == len({label for label, _ in pairs}) == len({group for _, group in pairs})
    return are_apart and n_communities in (None, len(sizes)) and min_size <= min(sizes) <= max(sizes) <= max_size


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [*SEARCHES.values(), {"objective": "modularity_density"}], ids=[*SEARCHES, "density"]
)
@pytest.mark.parametrize("are_borders_low", [False, True])
@given(constrained(40), st.booleans())
def test_every_member_keeps_every_constraint_on_each_backend(request, options, are_borders_low, case, is_warm):
    if are_borders_low:
        request.getfixturevalue("low_borders")
    graph, limits = case
    options = options | limits | {"seed": 0, "population": 3, "generations": 2}
    options["initial"] = np.arange(len(graph)) % 3 if is_warm else None
    try:
        result = detect(graph, backend="cpu", **options)
    except InputError:
        return  # which the comparison with brute force shows to be right
    assert all(keeps(labels.tolist(), **limits) for labels in result.front.labels)
    assert_same_result(result, detect(graph, backend="numpy", **options))
    if limits.keys() == {"max_size"} and "density" not in str(options.get("objective")):
        assert all(nx.is_connected(graph.subgraph(group)) for group in result.communities)


@pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
def test_cuda_gives_the_same(cuda, low_borders, karate, options):
    options = options | {"n_communities": 5, "min_size": 4, "max_size": 9, "fixed": {0: "a", 33: "a", 1: "b"}}
    a, b = (detect(karate, backend=name, seed=0, population=2, generations=1, **options) for name in ("cpu", "cuda"))
    assert_same_result(a, b)


@pytest.mark.slow
@given(constrained(8))
@settings(max_examples=100)
def test_it_refuses_and_finds_what_brute_force_does(case):
    graph, limits = case
    allowed = [row for row in all_partitions(len(graph)).tolist() if keeps(row, **limits)]
    if not allowed:
        with pytest.raises(InputError, match=r"min_size|max_size|n_communities"):
            detect(graph, objective="modularity", **limits)
        return
    best = gpucd.evaluate(graph, np.array(allowed), "modularity")["modularity"].max()
    assert detect(graph, objective="modularity", seed=0, **limits).scores["modularity"] == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("method", ["memetic", "leiden"])
@pytest.mark.parametrize("name", ["lfr1000-mu10", "lfr1000-mu40", "lfr1000-mu60", "lfr10000-mu60"])
def test_the_planted_number_gives_the_planted_groups(data, network, method, name):
    truth = np.loadtxt(data / "networks" / f"{name}.truth")
    assert nmi(detect(network(name), method, n_communities=len(set(truth)), seed=0).labels, truth) >= 0.99


@pytest.mark.parametrize(("name", "size"), [("football", 8), ("polblogs", 100), ("power", 40), ("pgp", 100)])
def test_max_size_is_no_worse_than_leidenalg_s(network, name, size):
    graph = network(name)
    theirs = gpucd.evaluate(graph, peers.leidenalg(graph, size)(0))["modularity"][0]
    assert detect(graph, "leiden", max_size=size, seed=0).scores["modularity"] >= theirs - 1e-9


@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_isolated_nodes_and_small_components_take_up_no_community(method):
    parts = [nx.ring_of_cliques(4, 20), nx.empty_graph(30), *[nx.path_graph(2)] * 5]
    graph = nx.disjoint_union_all(parts)
    labels = detect(graph, method, n_communities=4, seed=0).labels
    assert nmi(labels[:80], np.arange(80) // 20) == 1
    pooled = detect(graph, method, min_size=10, seed=0).labels
    assert not set(pooled[:80]) & set(pooled[80:])


def test_a_start_that_keeps_the_constraints_is_not_made_worse(karate):
    good = detect(karate, objective="modularity", min_size=17, seed=0)
    assert detect(karate, "leiden", min_size=17, initial=good, iterations=0).communities == good.communities


def test_the_command_line_takes_them(write, capsys):
    path, out = write("fixed.csv", "node,group\n0,a\n33,a\n1,b\n"), write("out.csv", "")
    limits = ["--n-communities", "3", "--min-size", "10", "--max-size", "12", "--fixed", str(path)]
    assert main(["detect", "karate", "--out", str(out), *limits]) == 0
    assert keeps(gpucd.read_partition(out, "karate").tolist(), 3, 10, 12, {0: "a", 33: "a", 1: "b"})
    assert main(["detect", "karate", "--n-communities", "2", "--max-size", "12"]) == 2
    assert "34 nodes with max_size=12 make 3 to 34" in capsys.readouterr().err


@pytest.mark.parametrize(("fixed", "cause"), [({"q": 1}, "'q'"), ([{0, 1}, {1, 2}], "two groups"), (7, "must map")])
def test_bad_groups_are_refused(karate, fixed, cause):
    with pytest.raises(InputError, match=cause):
        detect(karate, fixed=fixed)


@pytest.mark.parametrize(
    "limits", [{"min_size": 50}, {"min_size": 5, "max_size": 9}, {"n_communities": 90, "max_size": 50}]
)
@pytest.mark.parametrize(
    "dust", [nx.empty_graph(3000), nx.star_graph(2999), nx.Graph((2 * i, 2 * i + 1) for i in range(1500))]
)
def test_thousands_of_equal_nodes_are_pooled_in_a_few_rounds(monkeypatch, dust, limits):
    rounds, force = [], OneByOne.force
    monkeypatch.setattr(OneByOne, "force", lambda *arguments: rounds.append(1) or force(*arguments))
    sizes = np.bincount(detect(nx.disjoint_union(nx.karate_club_graph(), dust), "leiden", seed=0, **limits).labels)
    assert limits.get("min_size", 1) <= sizes.min() <= sizes.max() <= limits.get("max_size", 3034)
    assert 0 < len(rounds) < 400


@pytest.mark.parametrize("options", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize(
    "limits", [{"n_communities": 6}, {"max_size": 100}, {"min_size": 2}, {"fixed": {0: 0, 119: 1}}]
)
def test_limits_that_the_planted_groups_keep_change_nothing_on_a_large_weighted_graph(low_borders, options, limits):
    graph = weighted(nx.planted_partition_graph(6, 20, 0.6, 0.02, seed=0))
    assert nmi(detect(graph, seed=0, **options, **limits).labels, np.arange(120) // 20) == pytest.approx(1)


@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_a_small_number_does_not_give_a_giant_and_a_crumb(method):
    graph = nx.disjoint_union(nx.planted_partition_graph(8, 50, 0.3, 0.02, seed=0), nx.complete_graph(6))
    graph.add_edge(0, 400)
    assert np.bincount(detect(graph, method, n_communities=2, seed=0).labels).min() >= 100
