"""The explorer in a real browser, as a file and in JupyterLab."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import networkx as nx
import numpy as np
import pytest
from playwright.sync_api import expect

import gpucd
from tests.helpers import AWKWARD
from tests.kinds.cases import case

HOSTILE = '</script><img src="/stolen" onerror="alert(1)">{title}$x$'


def people():
    """Sixteen cliques of twelve, in four rings."""
    graph = nx.disjoint_union_all([nx.ring_of_cliques(4, 12)] * 4)
    graph.add_edges_from((48 * ring, 48 * (ring + 1) % 192 + 1) for ring in range(4))
    names = [HOSTILE, "Zoë Müller", *(f"Person {number}" for number in range(2, 192))]
    teams = [HOSTILE if number < 12 else f"team {number // 48}" for number in range(192)]
    return gpucd.Graph(graph, attributes={"name": names, HOSTILE: teams, "age": np.arange(192) / 2})


@pytest.fixture(scope="module")
def result():
    return gpucd.detect(people(), seed=0).select(n_communities=16)


@pytest.fixture
def show(page, tmp_path):
    def show(shown, **options):
        shown.write(tmp_path / "a&b.html", **options)
        page.goto((tmp_path / "a&b.html").as_uri())
        page.wait_for_function("() => window.explorer?.map.drawnView")

    yield show
    assert all(url.startswith("data:") or url.endswith("b.html") for url in page.requests)


def place_of(page, name):
    """In the window, once the view has come to rest."""
    page.wait_for_function("() => explorer.map.drawnView === explorer.map.view")
    return page.evaluate(
        """name => {
        const { scene, map } = explorer, node = scene.names.indexOf(name), box = map.canvas.getBoundingClientRect();
        const [left, top] = map.toScreen(scene.x[node], scene.y[node]);
        return [box.left + left, box.top + top];
    }""",
        name,
    )


def colour_at(page, place):
    return page.evaluate(
        """([left, top]) => {
        const { canvas } = explorer.map, box = canvas.getBoundingClientRect();
        return [...canvas.getContext("2d").getImageData(left - box.left, top - box.top, 1, 1).data];
    }""",
        place,
    )


@pytest.mark.slow
def test_search_finds_a_node_and_its_neighbours(page, show, result):
    show(result)
    expect(page.locator("tbody tr")).to_have_count(16)
    page.get_by_label("Find a node").press_sequentially("zoe mu")
    page.keyboard.press("Enter")
    expect(page.locator("h2")).to_have_text("Zoë Müller")
    expect(page.locator("li")).to_have_count(13)
    page.get_by_label("Find a node").fill("nobody")
    expect(page.locator(".gpucd-matches")).to_contain_text("No node")


def test_hovering_clicking_panning_and_zooming(page, show, result):
    show(result)
    page.mouse.move(*place_of(page, "Person 100"))
    expect(page.locator(".gpucd-tooltip")).to_contain_text("team 2")
    page.mouse.click(*place_of(page, "Person 100"))
    page.get_by_text("← Community").click()
    expect(page.locator("h2")).to_have_text(f"Community {result.labels[100]}")
    assert set(page.locator("li").all_inner_texts()) == {f"Person {number}" for number in range(96, 108)}

    page.wait_for_timeout(100)
    (left, top), other = place_of(page, "Person 100"), place_of(page, "Person 101")
    page.mouse.move(left, top)
    page.mouse.down()
    page.mouse.move(left + 40, top - 30, steps=3)
    page.mouse.up()
    page.mouse.wheel(0, -300)
    page.wait_for_timeout(100)
    assert place_of(page, "Person 100") == pytest.approx([left + 40, top - 30], abs=2)
    assert np.hypot(*np.subtract(place_of(page, "Person 101"), [left + 40, top - 30])) > 1.5 * np.hypot(
        *np.subtract(other, [left, top])
    )
    page.keyboard.press("Escape")
    expect(page.locator("tbody tr")).to_have_count(16)


def test_a_cover_shows_every_member_and_every_membership(page, show):
    groups = [set(range(start, start + 12)) for start in range(0, 180, 12)]
    groups[8].add(30)
    show(gpucd.Cover.from_groups(people(), [*groups, {96, 97, 98}]))
    expect(page.locator("tbody tr")).to_have_count(16)
    page.mouse.move(*place_of(page, "Person 185"))
    expect(page.locator(".gpucd-tooltip")).to_contain_text("none")
    page.mouse.click(*place_of(page, "Person 30"))
    expect(page.locator(".gpucd-panel")).to_contain_text("2 (50%), 8 (50%)")
    page.locator(".gpucd-panel").get_by_text("8 · Person").click()
    assert set(page.locator("li").all_inner_texts()) == {f"Person {number}" for number in (30, *range(96, 108))}
    page.locator(".gpucd-panel").get_by_text("15 · Person").click()
    expect(page.locator("li")).to_have_count(3)


def test_the_widget_of_a_cover_gives_a_community_s_members():
    view = gpucd.Cover.from_groups(nx.path_graph(5), [{0, 1, 2}, {2, 3}]).explore()
    view.community = 1
    assert (view.nodes, view.result.n_communities) == ([2, 3], 2)


@pytest.mark.slow
def test_positions_and_colours_stay_put_under_the_scale(page, show, result):
    show(result)
    names = [f"Person {number}" for number in range(2, 192, 3)]
    places = [place_of(page, name) for name in names]
    before = [colour_at(page, place) for place in places]
    page.get_by_label("Scale").press("ArrowLeft")
    count = page.locator("tbody tr").count()
    assert count < 16
    assert [place_of(page, name) for name in names] == places
    kept = sum(colour_at(page, place) == colour for place, colour in zip(places, before, strict=True))
    assert 0.6 * count / 16 < kept / len(names) < 1


def test_colouring_by_an_attribute_and_by_confidence(page, show, result):
    show(result)
    for title, text in ("age", "≥ 93.5"), ("confidence", "100%"):
        page.get_by_label("Colour").select_option(label=title)
        expect(page.locator(".gpucd-legend")).to_contain_text(text)
    page.get_by_label("Colour").select_option(index=2)
    expect(page.locator(".gpucd-legend div")).to_have_count(5)


def test_a_hostile_name_is_text_everywhere(page, show, result):
    show(result)
    page.get_by_label("Colour").select_option(index=2)
    page.mouse.move(*place_of(page, HOSTILE))
    expect(page.locator(".gpucd-tooltip b")).to_have_text(HOSTILE)
    page.get_by_label("Find a node").fill("<img")
    assert page.locator("img").count() == 0
    page.keyboard.press("Enter")
    expect(page.locator("h2")).to_have_text(HOSTILE)
    page.get_by_text("← Community").click()
    expect(page.locator("dd").nth(2)).to_contain_text(f"{HOSTILE}={HOSTILE}")
    assert page.locator("img").count() == 0


def test_attributes_can_be_kept_out_of_the_file(page, show, result):
    show(result, attributes=False, label=False)
    assert page.evaluate("() => /team|Person/.test(JSON.stringify(explorer.scene))") is False


def walk(page):
    """Through every scale, and into a community and a node at each."""
    for scale in range(page.evaluate("explorer.scene.scales.length")):
        page.evaluate("scale => explorer.setScale(scale)", scale)
        page.locator("tbody tr").first.click()
        page.locator("li button").first.click()
        page.get_by_label("Show all").click()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bipartite", "directed signed ordinal", "multiplex"])
def test_every_kind_and_its_hierarchy(kind, page, show):
    result = gpucd.detect(case(kind, 90, 0, 0.05).graph, seed=0)
    show(result.hierarchy(20))
    expect(page.locator(".gpucd-headline")).to_contain_text(str(result.kind))
    assert page.evaluate("explorer.scene.scales.length") == len(result.hierarchy(20))
    walk(page)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["one node", "no edges", "only loops", "star"])
def test_awkward_graphs(name, page, show):
    show(gpucd.detect(AWKWARD[name], seed=0))
    walk(page)
    assert page.evaluate("Number.isFinite(explorer.map.view.reach)")


@pytest.mark.slow
def test_it_says_what_is_left_out(page, show, result, tmp_path, monkeypatch):
    result.save(tmp_path / "result.npz")
    show(gpucd.load(tmp_path / "result.npz"))
    expect(page.locator(".gpucd-notes")).to_contain_text("has no edges")
    expect(page.locator("tbody")).to_contain_text("Zoë Müller")
    walk(page)
    monkeypatch.setattr("gpucd.explore.scene.MOST_NODES", 100)
    monkeypatch.setattr("gpucd.explore.scene.MOST_EDGES", 50)
    show(result)
    expect(page.locator(".gpucd-notes")).to_contain_text("100 best connected of 192 nodes")
    expect(page.locator(".gpucd-notes")).to_contain_text("50 of the 1,076 edges")
    walk(page)


def test_without_anywidget_a_notebook_gets_the_file(page, result, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "anywidget", None)
    page.set_content(result.explore()._repr_html_())
    expect(page.frame_locator("iframe").locator("tbody tr")).to_have_count(16)
    assert "will not come back to Python" in caplog.text


CELLS = [
    "import gpucd\nfrom tests.explore.test_explorer import people\n"
    "result = gpucd.detect(people(), seed=0).select(n_communities=16)\nview = result.explore()\nview",
    "print('chosen:', view.result.n_communities, view.community, view.nodes)",
    "view.community = int(view.result.ids[190])",
]


@pytest.fixture
def jupyter_lab(browser, tmp_path):
    """The address of a notebook, on a server of this test's own that asks nothing of the network."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, tmp_path / "try.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = [f"--port={port}", "--ip=127.0.0.1", "--no-browser", "--allow-root", "--IdentityProvider.token=test"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly", "--ServerApp.port_retries=0"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    environment = os.environ | folders | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=environment) as server:
        try:
            while server.poll() is None and not list(tmp_path.glob("RUNTIME/jpserver-*.json")):
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


@pytest.mark.slow
def test_in_jupyter_lab_the_choice_comes_back_to_python(page, jupyter_lab, result):
    def run(cell):
        page.locator(".jp-Cell .cm-content").nth(cell).click()
        page.keyboard.press("Control+Enter")

    page.set_default_timeout(90_000)
    page.set_viewport_size({"width": 1400, "height": 1300})
    page.goto(f"{jupyter_lab}/doc/tree/try.ipynb?token=test")
    page.get_by_text("(ipykernel) | Idle").wait_for()
    run(0)
    page.get_by_label("Find a node").click()
    page.keyboard.type("<img")
    page.keyboard.press("Enter")
    expect(page.locator(".gpucd h2")).to_have_text(HOSTILE)
    run(1)
    page.get_by_text(f"chosen: 16 {result.labels[0]} [0]").wait_for()

    page.get_by_text("← Community").click()
    page.get_by_label("Scale", exact=True).press("ArrowLeft")
    coarser = result.select(result.index - 1)
    expect(page.locator(".gpucd-headline")).to_contain_text(f"{coarser.n_communities} communities")
    run(1)
    members = np.flatnonzero(coarser.labels == coarser.labels[0]).tolist()
    page.get_by_text(f"chosen: {coarser.n_communities} {coarser.labels[0]} {members}").wait_for()
    run(2)
    page.get_by_role("button", name="Person 190", exact=True).wait_for()
    assert all(url.startswith((jupyter_lab, "blob:", "data:")) and "stolen" not in url for url in page.requests)
