"""Describing a result, and writing, opening and panning its explorer."""

import shutil
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import gpucd
from benchmarks.harness import Bench, data_path, medians, network, table, timed

_FRAMES = """async () => {
  const times = [];
  for (let frame = 0; frame < 90; frame++) {
    explorer.map.panBy(3 * Math.cos(frame / 10), 3 * Math.sin(frame / 10));
    times.push(await new Promise(requestAnimationFrame));
  }
  return 1000 * (times.length - 1) / (times.at(-1) - times[0]);
}"""


def named_pages() -> gpucd.Graph:
    """Facebook's pages, with their names and types (Rozemberczki, Allen and Sarkar, 2021)."""
    with np.load(data_path("attributed/facebook_pages.npz")) as stored:
        nodes = data_path("attributed/facebook_pages.nodes.csv.gz")
        return gpucd.Graph.from_edges(stored["edges"], n_nodes=int(stored["n"]), attributes=nodes)


def _in_browser(path: Path) -> tuple[float, float]:
    """The seconds until the map is drawn, and the frames a second while panning."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 860})

        def opened() -> None:
            page.goto(path.as_uri())
            page.wait_for_function("() => window.explorer?.map.drawnView")

        return statistics.median(timed(opened)[0] for _ in range(5)), page.evaluate(_FRAMES)


def costs(bench: Bench) -> str:
    """Each round has a new result, so nothing is left from the one before."""

    def row(name: str, graph: gpucd.Graph) -> list[Any]:
        results: list[gpucd.Result] = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "explorer.html"
            search, *others = medians(
                5,
                lambda: results.append(bench.detect(graph, seed=0)),
                lambda: results[-1].describe(),
                lambda: results[-1].write(path),
            )
            (seconds, frames), size = _in_browser(path), path.stat().st_size / 1e6
        shares = (f"{one / search:.2f}" for one in others)
        return [name, f"{graph.n_nodes:,}", f"{search:.2f}", *shares, f"{size:.1f}", f"{seconds:.1f}", f"{frames:.0f}"]

    header = ["graph", "nodes", "search s", "`describe`, in searches", "the file, in searches", "MB", "s to open"]
    rows = [row("Facebook pages", named_pages()), row("com-dblp", network("com-dblp").graph)]
    return table([*header, "frames/s"], rows)
