import functools
import inspect
import os
import re
import subprocess
import sys

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from gpucd.integrations.networkx import get_info, interface
from tests.helpers import labelled_graphs

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions")
BOTH = "gpucd", "networkx"
HAS_METRIC = "metric" in inspect.signature(nx.community.leiden_communities).parameters
LEIDEN = functools.partial(nx.community.leiden_communities, **{"metric": "modularity"} if HAS_METRIC else {})


@given(labelled_graphs(), st.sampled_from(["weight", None, "other"]), st.booleans(), st.floats(0, 3), st.booleans())
def test_modularity_is_networkx_s(case, weight, is_multi, resolution, is_directed):
    graph, labels = case
    assume(graph.edges)
    if is_directed:
        graph = graph.to_directed()
        graph.remove_edges_from(list(graph.edges)[1::3])
    if is_multi:
        graph = (nx.MultiDiGraph if is_directed else nx.MultiGraph)(graph)
        graph.add_edges_from([(v, u, {"weight": 2, "count": 9}) for u, v in graph.edges()][::2])
    groups = [{node for node in graph if labels[node] == label} for label in set(labels)]
    ours, theirs = (
        nx.community.modularity(graph, groups, weight, resolution, backend=name) for name in ("gpucd", "networkx")
    )
    assert ours == pytest.approx(theirs, abs=1e-12)


@pytest.mark.parametrize("function", [LEIDEN, nx.community.louvain_communities], ids=["leiden", "louvain"])
def test_a_search_is_seeded_and_as_good_as_networkx_s(function):
    graph = nx.les_miserables_graph()
    found = function(graph, seed=3, backend="gpucd")
    assert found == function(graph, seed=3, backend="gpucd")
    theirs = max(
        nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=seed)) for seed in range(3)
    )
    assert nx.community.modularity(graph, found) >= theirs - 0.002
    assert function(nx.Graph(), backend="gpucd") == []


def test_the_petersen_graph_falls_into_two_rings():
    graph = nx.petersen_graph()
    found = nx.community.louvain_communities(graph, seed=111, backend="gpucd")
    assert [nx.is_isomorphic(graph.subgraph(group), nx.cycle_graph(5)) for group in found] == [True, True]


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (nx.path_graph(3), {"max_level": 1}),
        (nx.path_graph(3), {"threshold": 0.1}),
        (nx.Graph([(0, 1, {"weight": -1}), (1, 2, {"weight": 3})]), {}),
    ],
)
def test_it_declines_what_it_would_answer_differently(graph, options):
    with pytest.raises(NotImplementedError):
        nx.community.louvain_communities(graph, backend="gpucd", **options)
    with nx.config.backend_priority(algos=["gpucd"]):
        found = nx.community.louvain_communities(graph, seed=0, **options)
    assert found == nx.community.louvain_communities(graph, seed=0, **options)


@pytest.mark.skipif(not HAS_METRIC, reason="NetworkX has these arguments from 3.7 on")
@pytest.mark.parametrize("directed", [False, True])
def test_cpm_is_the_default_and_as_good_as_networkx_s(directed):
    graph = nx.random_partition_graph([10, 20, 30], 0.4, 0.05, seed=0, directed=directed)
    found = [nx.community.leiden_communities(graph, resolution=0.25, seed=0, backend=name) for name in BOTH]
    ours, theirs = (nx.community.constant_potts_model(graph, groups, resolution=0.25) for groups in found)
    assert ours >= theirs


def test_a_directed_search_is_as_good_as_networkx_s():
    graph = nx.gnp_random_graph(80, 0.05, seed=0, directed=True)
    ours, theirs = (nx.community.louvain_communities(graph, seed=0, backend=name) for name in BOTH)
    assert nx.community.modularity(graph, ours) >= nx.community.modularity(graph, theirs)


@pytest.mark.skipif(not HAS_METRIC, reason="NetworkX has this argument from 3.7 on")
def test_theta_is_taken():
    search = functools.partial(nx.community.leiden_communities, nx.karate_club_graph(), seed=0, backend="gpucd")
    assert search(theta=1) == search()


def test_a_changed_weight_counts():
    graph, halves = nx.karate_club_graph(), [range(17), range(17, 34)]
    nx.community.modularity(graph, list(map(set, halves)), backend="gpucd")
    graph[2][3]["weight"] = 50
    ours, theirs = (
        nx.community.modularity(graph, list(map(set, halves)), backend=name) for name in ("gpucd", "networkx")
    )
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("name", get_info()["functions"])
def test_the_arguments_are_networkx_s(name):
    ours, theirs = (inspect.signature(getattr(home, name)).parameters for home in (interface, nx.community))
    shared = [one for one in theirs if one not in ("backend", "backend_kwargs")]
    assert [(one, ours[one].default) for one in list(ours)[: len(shared)]] == [
        (one, theirs[one].default) for one in shared
    ]


@pytest.mark.slow
def test_networkx_s_own_tests(tmp_path):
    modules = [f"networkx.algorithms.community.tests.test_{name}" for name in ("leiden", "louvain", "quality")]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs", *modules]
    settings = {"NETWORKX_TEST_BACKEND": "gpucd", "NETWORKX_FALLBACK_TO_NX": "True"}
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= 20


def test_importing_networkx_loads_next_to_nothing():
    code = (
        "import sys, networkx; print(*(name for name in sys.modules if name.startswith(('gpucd', 'numba', 'numpy'))))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "gpucd.integrations.networkx" in loaded
    assert set(loaded) <= {
        "gpucd",
        "gpucd.errors",
        "gpucd.integrations",
        "gpucd.integrations.networkx",
        "gpucd.runtime",
        "gpucd.runtime.moved",
        "gpucd.runtime.version",
    }
