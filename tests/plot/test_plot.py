import io

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import detect, plot
from gpucd.plot import layout
from tests.helpers import AWKWARD

PICTURES = [plot.front, plot.network, plot.convergence, plot.splits, plot.adjacency]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    return detect(nx.relabel_nodes(nx.ring_of_cliques(4, 5), {0: "$x_$", 1: "<b>x</b>"}), seed=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"objective": "modularity", "generations": 0}])
@pytest.mark.parametrize("name", ["one node", "no edges", "only loops", "weights"])
def test_every_picture_draws_on_the_given_axes(name, options):
    result = detect(AWKWARD[name], seed=0, **options)
    figure, axes = plt.subplots(1, 5)
    assert [draw(result, ax=ax) for draw, ax in zip(PICTURES, axes, strict=True)] == list(axes)
    figure.savefig(io.BytesIO(), dpi=20)


def test_names_are_text_and_colours_are_communities(result):
    ax = plot.network(result, names=True)
    ax.figure.savefig(io.BytesIO())  # as a formula, $x_$ would raise here
    assert [text.get_text() for text in ax.texts[:2]] == ["$x_$", "<b>x</b>"]
    colours = np.unique(ax.collections[-1].get_facecolors(), axis=0, return_inverse=True)[1]
    assert gpucd.metrics.ari(colours.ravel(), result.labels) == 1


def test_the_charts_show_the_result_s_figures(result):
    ax = plot.front(result)
    assert ax.lines[1].get_xydata().tolist() == [[result.scores["intra"], result.scores["inter"]]]
    assert len(ax.collections[0].get_offsets()) == len(result.front)
    assert list(plot.convergence(result).lines[0].get_ydata()) == [record["modularity"] for record in result.history]
    assert "4\nchosen" in [tick.get_text() for tick in plot.splits(result).get_xticklabels()]
    image = plot.adjacency(result).images[0].get_array() > 0
    assert [image[i : i + 5, i : i + 5].sum() for i in (0, 5, 10, 15)] == [20] * 4


def test_many_nodes_become_discs_that_do_not_overlap():
    result = detect(nx.connected_caveman_graph(200, 12), seed=0, population=8, generations=0)
    ax = plot.overview(result).axes[0]
    assert len(ax.collections[-1].get_offsets()) == result.n_communities
    links = layout.between(result.graph.to_scipy(), result.labels)
    centres, radii = layout.discs(links, np.bincount(result.labels))
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2) - radii - radii[:, None]
    assert gaps[np.triu_indices(len(radii), 1)].min() > 0


def test_the_slider_redraws(result):
    slider, image = result.explore().children
    chosen = bytes(image.value)
    slider.value = slider.max
    assert chosen.startswith(b"\x89PNG")
    assert bytes(image.value) != chosen


def test_a_result_without_its_graph_says_how_to_get_it(result, tmp_path):
    result.save(tmp_path / "run.npz")
    with pytest.raises(gpucd.InputError, match=r"load\(path, graph\)"):
        plot.network(gpucd.load(tmp_path / "run.npz"))
