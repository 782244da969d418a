"""The examples of each earlier release, taken from the git history and run unchanged on today's code."""

import io
import shutil
import subprocess
import tarfile

import nbclient
import nbformat
import pytest

from tests.examples import ROOT, run_examples

pytestmark = pytest.mark.thorough
RELEASES = "b57d55f", "e741998", "bf61982"


@pytest.fixture(params=RELEASES)
def files(request):
    """The release's manual and notebooks, by name."""
    command = ["git", "archive", request.param, "README.md", "docs", "notebooks"]
    if not shutil.which("git") or (archived := subprocess.run(command, cwd=ROOT, capture_output=True)).returncode:
        pytest.skip("the earlier releases are only in a clone with the whole history")
    with tarfile.open(fileobj=io.BytesIO(archived.stdout)) as archive:
        return {one.name: archive.extractfile(one).read() for one in archive if one.isfile()}


def test_its_pages_run(files, tmp_path_factory, monkeypatch):
    pages = [content.decode() for name, content in files.items() if name.endswith(".md")]
    assert len(pages) > 10
    for page in pages:
        monkeypatch.chdir(tmp_path_factory.mktemp("page"))
        run_examples(page, monkeypatch)


def test_its_notebooks_run(files, tmp_path):
    notebooks = [content.decode() for name, content in files.items() if name.endswith(".ipynb")]
    assert notebooks
    for notebook in notebooks:
        nbclient.execute(nbformat.reads(notebook, 4), cwd=tmp_path)
