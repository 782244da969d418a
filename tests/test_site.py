"""The manual as a site. Building it runs the notebooks, and fails on any warning, such as for a broken link."""

import os
import subprocess
import sys

import pytest

import gpucd
from tests.examples import ROOT


@pytest.mark.slow
def test_the_site_builds_strictly_with_its_reference_search_and_notebooks(tmp_path):
    pytest.importorskip("pymoo"), pytest.importorskip("scanpy")  # for the reference, and for a notebook
    site, environment = tmp_path / "site", {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    command = [sys.executable, "-m", "sphinx", "-qW", "-c", "docs/site", ".", site]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)

    for notebook in ROOT.glob("notebooks/*.ipynb"):
        assert "<img" in (site / "notebooks" / f"{notebook.stem}.html").read_text("utf-8"), notebook
    searched = (site / "searchindex.js").read_text("utf-8")
    assert [name for name in gpucd.__all__ if callable(getattr(gpucd, name)) and f"gpucd.{name}" not in searched] == []
    result = (site / "docs" / "site" / "reference" / "gpucd.Result.html").read_text("utf-8")
    assert 'id="gpucd.Result.select"' in result and 'id="gpucd.Result.communities"' in result
    assert "docs/tutorials/" in (site / "index.html").read_text("utf-8")
