"""The examples in the README, the docs, the docstrings and the notebooks."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import sys
import types
from pathlib import Path

import nbclient
import nbformat
import pytest

import gpucd
import gpucd.pymoo
from benchmarks.__main__ import BENCHMARKS, TABLES
from gpucd.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PUBLIC = [gpucd, gpucd.metrics, gpucd.datasets, gpucd.plot, gpucd.methods, gpucd.tl, gpucd.selection, gpucd.pymoo]


def short(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=short)
def test_a_page_s_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    for language, code in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, vars(module))
            continue
        for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
            if program == "make":
                assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
            else:
                assert (program, main(words)) == ("gpucd", 0)


def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [found.name for found in pkgutil.walk_packages(gpucd.__path__, "gpucd.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.failed for outcome in outcomes) == 0 < sum(outcome.attempted for outcome in outcomes)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=short)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_links_lead_somewhere_and_each_benchmark_has_its_table():
    texts = {page: page.read_text("utf-8") for page in PAGES}
    for page, text in texts.items():
        assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    assert sorted(re.findall(r"<!-- benchmark (\S+) -->\n\|", "".join(texts.values()))) == sorted(TABLES)


@pytest.mark.parametrize("home", BENCHMARKS.values())
def test_each_benchmark_can_be_imported(home):
    module, function = home.split(".")
    assert callable(getattr(importlib.import_module(f"benchmarks.{module}"), function))


@pytest.mark.parametrize("module", PUBLIC)
def test_each_public_function_says_what_it_takes_and_gives(module):
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        text = inspect.getdoc(function)
        listed = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", text.partition("Parameters\n")[2])))
        parameters = inspect.signature(function).parameters.values()
        assert [one.name for one in parameters if one.kind != one.VAR_KEYWORD and one.name not in listed] == [], (
            function
        )
        assert "Returns\n" in text and (">>>" in text or "docs/" in text), function


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_names_are_the_documented_ones(module):
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert set(module.__all__) - documented <= {"__version__"}
    assert all(hasattr(module, name) for name in module.__all__)
