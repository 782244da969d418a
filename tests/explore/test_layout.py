"""Positions and colours."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import gpucd
from gpucd.explore.colours import handed_on
from gpucd.explore.layout import layout

GRAPHS = {
    "cliques": lambda: nx.ring_of_cliques(40, 12),
    "hub": lambda: nx.star_graph(1500),
    "complete": lambda: nx.complete_graph(200),
    "dust": lambda: nx.disjoint_union_all([nx.path_graph(2)] * 600 + [nx.empty_graph(300), nx.wheel_graph(200)]),
    "no edges": lambda: nx.empty_graph(500),
    "scale-free": lambda: nx.barabasi_albert_graph(2500, 2, 0),
}


def gaps(points, radii):
    first, second = np.triu_indices(len(radii), 1)
    return pdist(points) - radii[first] - radii[second]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["memetic", "leiden"])
@pytest.mark.parametrize("name", GRAPHS)
def test_nodes_lie_in_their_discs_and_nothing_overlaps(name, method):
    result = gpucd.detect(GRAPHS[name](), method, seed=0)
    points, radii, discs, order = layout(result)
    own = discs[result.labels]
    assert (np.linalg.norm(points - own[:, :2], axis=1) + radii <= own[:, 2] + 1e-9).all()
    assert min(gaps(points, radii).min(), gaps(discs[:, :2], discs[:, 2]).min(initial=1)) > -1e-9
    assert np.abs(points).max() <= 1
    assert (np.diff(result.labels[order]) >= 0).all()


def test_linked_communities_lie_near_each_other():
    result = gpucd.Result.from_labels(nx.ring_of_cliques(40, 12), np.arange(480) // 12)
    centres = layout(result).discs[:, :2]
    assert np.linalg.norm(centres - np.roll(centres, 1, axis=0), axis=1).mean() < 0.6 * pdist(centres).mean()


def test_a_colour_goes_to_the_largest_part_and_comes_from_it():
    rows = np.array([[0, 0, 0, 0, 0, 0, 0, 1], [0, 0, 1, 1, 1, 1, 1, 2], [0, 0, 1, 1, 2, 2, 2, 3]])
    assert [places.tolist() for places in handed_on(list(rows), 1)] == [[0, 2], [1, 0, 2], [1, 3, 0, 2]]
