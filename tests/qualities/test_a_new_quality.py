"""The quality that docs/extending.md adds works everywhere, with nothing but its line in the registry."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd.cli import main
from gpucd.methods import Method, front_of
from gpucd.qualities import QUALITIES
from tests.helpers import all_partitions

NAME = "root_modularity"
PACKAGE = Path(gpucd.__file__).parent
FAMILIES = nx.les_miserables_graph()


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1], scope := {"__name__": __name__})
    monkeypatch.setitem(QUALITIES, NAME, scope["RootModularity"])


def by_definition(graph, rows, resolution=1.0):
    matrix = nx.to_numpy_array(graph)
    shares = np.sqrt(matrix.sum(axis=1)) / np.sqrt(matrix.sum(axis=1)).sum()
    surplus = matrix / matrix.sum() - resolution * np.outer(shares, shares)
    return np.array([surplus[np.equal.outer(labels, labels)].sum() for labels in rows])


@pytest.mark.parametrize("method", ["memetic", "leiden"])
def test_it_is_scored_and_maximised(backend, method):
    graph, rows = nx.lollipop_graph(4, 4), np.array(all_partitions(8))
    expected = by_definition(graph, rows, 1.5)
    np.testing.assert_allclose(gpucd.evaluate(graph, rows, NAME, resolution=1.5)[NAME], expected, atol=1e-12)
    result = gpucd.detect(graph, method, objective=NAME, resolution=1.5, seed=0, backend=backend)
    assert result.scores[NAME] == pytest.approx(expected.max())


def test_it_meets_constraints_saving_updates_and_hierarchies(tmp_path):
    tree = gpucd.detect(FAMILIES, "leiden", objective=NAME, resolution=2, max_size=9, seed=0).hierarchy(4)
    tree.save(tmp_path / "tree.npz")
    fewer = FAMILIES.subgraph(set(FAMILIES) - {"Cosette"})
    later = gpucd.load(tmp_path / "tree.npz").hierarchy(4).update(fewer).result
    assert (later.made_by, later.made_by.name) == (tree.result.made_by, NAME)
    assert np.bincount(later.labels).max() <= 9
    assert later.scores[NAME] == pytest.approx(by_definition(fewer, [later.labels], 2)[0])


def test_the_command_line_knows_it(capsys):
    assert main(["detect", "karate", "--method", "leiden", "--objective", NAME, "--seed", "0"]) == 0
    assert "root modularity" in capsys.readouterr().out


def test_the_search_names_no_quality():
    for path in (PACKAGE / "multilevel").glob("*.py"):
        assert not re.search(r"""Modularity|Cpm|Density|["'](modularity\w*|cpm)["']""", path.read_text("utf-8")), path


class State(NamedTuple):
    labels: object
    costs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Still(Method):
    """It keeps its random partitions."""

    name, state_type, resident = "still", State, ("labels",)

    objectives: tuple = ("cpm",)

    def start(self, run):
        labels = (run.random_genes("start", self.population) * 4).astype(np.int32)
        return State(labels, run.costs(labels, self.goals))

    def step(self, run, state):
        return state

    def finish(self, run, state):
        return front_of(run, state.labels, state.costs)


@pytest.mark.parametrize("options", [{}, {"resolution": 0.5}, {"resolution": 1.0}], ids=str)
def test_a_method_of_one_s_own_gets_the_resolution_of_cpm(karate, options):
    result = gpucd.detect(karate, Still, generations=1, seed=0, **options)
    assert result.scores["cpm"] == pytest.approx(gpucd.evaluate(karate, result.labels, "cpm", **options)["cpm"])
