import io
import itertools

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import gpucd
from gpucd import detect, plot
from tests.helpers import AWKWARD

PICTURES = [plot.front, plot.network, plot.convergence, plot.splits, plot.adjacency]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    return detect(nx.relabel_nodes(nx.ring_of_cliques(4, 5), {0: "$x_$", 1: "<b>x</b>"}), seed=0)


@pytest.mark.slow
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


def test_a_large_graph_shows_ids_and_central_members_that_do_not_cover_each_other():
    graph = nx.relabel_nodes(nx.connected_caveman_graph(30, 70), "person {}".format)
    result = gpucd.Result.from_labels(graph, np.array([int(node[7:]) // 70 for node in graph]))
    ax = plot.network(result)
    ax.figure.canvas.draw()
    central = {str(community): row[0] for community, row in result.describe()["central"].items()}
    written = [text.get_text().replace("\n", " ").split(" · ") for text in ax.texts]
    assert sum(len(parts) == 2 and central[parts[0]] == parts[1] for parts in written) > 15
    boxes = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert ax.get_legend().get_texts()[-1].get_text().strip() == "and 20 more"


def test_nodes_are_sized_by_degree_and_coloured_by_an_attribute():
    graph = gpucd.Graph(nx.star_graph(5), attributes={"team": [*"aab$$", None], "age": np.arange(6) / 2})
    result = detect(graph, seed=0)
    ax = plot.network(result, color="team")
    ax.figure.savefig(io.BytesIO())
    sizes, colours = ax.collections[-1].get_sizes(), ax.collections[-1].get_facecolors()
    assert sizes[0] > sizes[1:].max()
    assert gpucd.metrics.ari(np.unique(colours, axis=0, return_inverse=True)[1].ravel(), [0, 0, 1, 2, 2, 3]) == 1
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == ["a", r"\$", "b"]
    assert plot.network(result, color="age").figure.axes[1].get_ylabel() == "age"
    with pytest.raises(gpucd.InputError, match="team, age"):
        plot.network(result, color="height")


def test_several_results_share_a_picture(result):
    other = detect(nx.Graph(list(nx.from_scipy_sparse_array(result.graph.to_scipy()).edges)), "moead", seed=0)
    ax = plot.front([result, other])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["memetic", "moead"]
    assert ax.lines[3].get_xydata().tolist() == [[other.scores["intra"], other.scores["inter"]]]
    ticks = plot.splits({"pick": result, "finest": result.select(-1)}).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["4\npick", f"{result.select(-1).n_communities}\nfinest"]
    with pytest.raises(gpucd.InputError, match="same nodes"):
        plot.splits([result, other])


def test_a_result_without_its_graph_says_how_to_get_it(result, tmp_path):
    result.save(tmp_path / "run.npz")
    with pytest.raises(gpucd.InputError, match=r"load\(path, graph\)"):
        plot.network(gpucd.load(tmp_path / "run.npz"))
