"""Files with layers or two sides, each against the same graph made from a table."""

import io

import pandas as pd
import pytest

from gpucd import Graph, InputError, read_graph
from tests.io.shapes import edges_of
from tests.io.test_habits import advice_in

NAMES = "ann", "bo", "cy", "di"
WORK = [(1, 2, 2), (2, 3, 3), (1, 3, 4)]
LUNCH = [(1, 2, 5), (3, 4, 6), (2, 4, 7)]
VERTICES = "*Vertices 4\n" + "".join(f'{number} "{name}"\n' for number, name in enumerate(NAMES, 1))


def lines(pattern, edges):
    return "".join(pattern.format(i=i, j=j, u=NAMES[i - 1], v=NAMES[j - 1], w=w) + "\n" for i, j, w in edges)


def both(pattern, between=""):
    return (
        lines(pattern.replace("L", "work").replace("N", "1"), WORK)
        + between
        + lines(pattern.replace("L", "lunch").replace("N", "2"), LUNCH)
    )


def matrix(edges):
    cells = {(i, j): w for a, b, w in edges for i, j in [(a, b), (b, a)]}
    return "".join(" ".join(str(cells.get((i, j), 0)) for j in range(1, 5)) + "\n" for i in range(1, 5))


def read(text, **options):
    return read_graph(io.BytesIO(text.encode()), **options)


DL = "dl n=4 nm=2 {}\nlabels:\nann,bo,cy,di\nmatrix labels:\nwork,lunch\ndata:\n"
PLAIN = "{i} {j} {w}"
LAYERED = {
    "multiplex": "#TYPE multiplex\n-- a remark\n#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\n" + both("{u},{v},L,{w}"),
    "multilayer": "#TYPE\nmultilayer\n#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\n" + both("{u},L,{v},L,{w}"),
    "each layer's attributes": "#EDGE ATTRIBUTES\nwork,room,STRING\nwork,weight,NUMERIC\nlunch,weight,NUMERIC\n#EDGES\n"
    + lines("{u},{v},work,hall,{w}", WORK) + lines("{u},{v},lunch,{w}", LUNCH),
    "relations": VERTICES + '*Edges :1 "work"\n' + both(PLAIN, '*Edges :2 "lunch"\n'),
    "relations by line": VERTICES + '*Edges :1 "work"\n*Edges :2 "lunch"\n*Edges\n' + both("N: {i} {j} {w}"),
    "relations as matrices": VERTICES + '*Matrix :1 "work"\n' + matrix(WORK) + '*Matrix :2 "lunch"\n' + matrix(LUNCH),
    "project": f"*Network work\n{VERTICES}*Edges\n" + both(PLAIN, f"*Network lunch\n{VERTICES}*Edges\n"),
    "stacked matrices": DL.format("") + matrix(WORK) + matrix(LUNCH),
    "stacked lists": DL.format("format=edgelist1") + both(PLAIN, "!\n"),
    "Infomap's *Intra": VERTICES + "*Intra\n" + both("N {i} {j} {w}") + "*Inter\n1 1 2 0.4\n",
    "Infomap's *Multilayer": VERTICES + "*Multilayer\n" + both("N {i} N {j} {w}"),
}  # fmt: skip


def expected(layers=("work", "lunch")):
    rows = [
        (NAMES[i - 1], NAMES[j - 1], w, layer)
        for layer, edges in zip(layers, (WORK, LUNCH), strict=True)
        for i, j, w in edges
    ]
    return pd.DataFrame(rows, columns=["source", "target", "weight", "layer"])


@pytest.mark.parametrize("form", LAYERED)
def test_the_layers_are_kept_by_the_option_that_is_advised(form, caplog):
    table = expected((1, 2) if "Infomap" in form else ("work", "lunch"))
    try:
        assert edges_of(read(LAYERED[form])).keys() == edges_of(Graph(table.drop(columns="layer"))).keys()
        advice = advice_in(caplog.text)
    except InputError as error:
        advice = advice_in(error)
        assert edges_of(read(LAYERED[form], **advice[0])) == edges_of(Graph(table[:3].drop(columns="layer")))
    (options,) = [one for one in advice if "layer" in one]
    assert edges_of(read(LAYERED[form], **options)) == edges_of(Graph(table, layer="layer"))
    assert read(LAYERED[form], **options, coupling="ordinal").n_nodes == 8
    with pytest.raises(InputError, match="no layers called 'year'"):
        read(LAYERED[form], layer="year")


@pytest.mark.parametrize("form", LAYERED)
def test_a_file_that_is_cut_anywhere_gives_a_graph_or_a_refusal(form):
    outcomes = set()
    for end in range(1, len(LAYERED[form])):
        try:
            outcomes.add(read(LAYERED[form][:end], layer="layer").n_edges <= 6)
        except InputError:
            outcomes.add("refused")
    assert "refused" in outcomes and False not in outcomes


def test_sif_s_types_are_layers():
    graph = read("ann work bo cy\nbo lunch cy\ndi\n", format="sif", layer="interaction")
    assert (edges_of(graph).keys(), graph.n_nodes) == (
        {("ann", "bo", "work"), ("ann", "cy", "work"), ("bo", "cy", "lunch")},
        4,
    )


def test_multinet_s_directions_actors_and_attributes():
    text = "#LAYERS\nf,UNDIRECTED\nt,DIRECTED\n#ACTOR ATTRIBUTES\nteam,STRING\n"
    text += "#ACTORS\na,x\nb,x\nc,y\n#EDGES\na,b,f\nb,a,t\n"
    graph = read(text, layer="layer", directed=True)
    assert (graph.nodes, edges_of(graph).keys()) == (
        ("a", "b", "c"),
        {("a", "b", "f"), ("b", "a", "f"), ("b", "a", "t")},
    )


@pytest.mark.parametrize("as_frame", [False, True])
def test_edges_between_layers_are_named(as_frame, caplog):
    def reading(more, **options):
        text = "node1 layer1 node2 layer2 weight\n" + both("{u} L {v} L {w}") + more
        return Graph(pd.read_csv(io.StringIO(text), sep=" "), **options) if as_frame else read(text, **options)

    assert edges_of(reading("ann work ann lunch 1\n", layer="layer1")) == edges_of(Graph(expected(), layer="layer"))
    assert "1 tie(s) between a node's copies" in caplog.text
    with pytest.raises(InputError, match=r"(line 8|row 6).*\('ann', 'di'\) join different nodes of different layers"):
        reading("ann work di lunch 1\n", layer="layer2")
    assert reading("ann work di lunch 1\n").n_edges == 6
    assert "1 edge(s) between different layers" in caplog.text


def test_state_nodes_are_refused():
    with pytest.raises(InputError, match=r"line 6.*state nodes"):
        read(VERTICES + "*States\n1 1\n2 1\n*Links\n1 2\n")


TWO_MODES = {
    "labels": "dl nr=3, nc=2\nrow labels:\nann,bo,cy\ncolumn labels:\ngolf go\ndata:\n1 0\n2 3\n0 4\n",
    "embedded": "dl nr=3 nc=2 labels embedded\ndata:\ngolf go\nann 1 0\nbo 2 3\ncy 0 4\n",
    "half embedded": "dl nr=3 nc=2\nrow labels embedded\ncol labels:\ngolf go\ndata:\nann 1 0\nbo 2 3\ncy 0 4\n",
    "edges": "dl nr=3 nc=2 format=edgelist2\nlabels embedded\ndata:\nann golf 1\nbo golf 2\nbo go 3\ncy go 4\n",
    "Infomap": '*Vertices 5\n0 "ann"\n1 "bo"\n2 "cy"\n7 "golf"\n8 "go"\n*Bipartite 7\n0 7 1\n1 7 2\n8 1 3\n2 8 4\n',
}


@pytest.mark.parametrize("form", TWO_MODES)
def test_two_modes(form, caplog):
    wanted = Graph([("ann", "golf", 1), ("bo", "golf", 2), ("bo", "go", 3), ("cy", "go", 4)], bipartite=True)
    graph = read(TWO_MODES[form], bipartite=True)
    assert (edges_of(graph), graph.kind.sides.tolist()) == (edges_of(wanted), [False] * 3 + [True] * 2)
    assert edges_of(read(TWO_MODES[form])) == edges_of(wanted)
    assert "bipartite=True" in caplog.text


def test_a_square_dl_matrix_has_two_modes_if_its_labels_differ():
    text = "dl nr=2 nc=2 labels embedded\ndata:\n{}\na 0 1\nb 2 0\n"
    assert edges_of(read(text.format("x y"))) == {("a", "y", None): 1, ("b", "x", None): 2}
    assert edges_of(read(text.format("b a"), directed=True)) == {("a", "a", None): 1, ("b", "b", None): 2}
