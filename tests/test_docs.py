"""The examples in the README, the docs and the docstrings."""

import doctest
import functools
import importlib.util
import inspect
import pkgutil
import re

import pytest

import gpucd
from benchmarks.__main__ import BENCHMARKS, TABLES
from benchmarks.readme import with_figures
from tests.examples import EXAMPLE, ROOT, run_examples

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = [gpucd, gpucd.metrics, gpucd.datasets, gpucd.plot, gpucd.methods, gpucd.tl, gpucd.selection]
PUBLIC += [importlib.import_module("gpucd.pymoo")] if importlib.util.find_spec("pymoo") else []


def short(path):
    return str(path.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=short)
def test_a_page_s_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text("utf-8"), monkeypatch)


@pytest.mark.slow
def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [found.name for found in pkgutil.walk_packages(gpucd.__path__, "gpucd.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.failed for outcome in outcomes) == 0 < sum(outcome.attempted for outcome in outcomes)


def test_the_readme_has_the_figures_of_the_benchmarks():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert with_figures(readme) == readme and readme.count("<!-- figures") == 3


def test_links_lead_somewhere_and_each_benchmark_has_its_table():
    texts = {page: page.read_text("utf-8") for page in PAGES}
    for page, text in texts.items():
        assert [link for link in re.findall(r"\]\((?!https:)([^)#]+)", text) if not (page.parent / link).exists()] == []
    assert sorted(re.findall(r"<!-- benchmark (\S+) -->\n\|", "".join(texts.values()))) == sorted(TABLES)


@pytest.mark.parametrize("home", BENCHMARKS.values())
def test_each_benchmark_can_be_imported(home):
    module, function = home.split(".")
    assert callable(getattr(importlib.import_module(f"benchmarks.{module}"), function))


def unlisted(function):
    """The parameters that its docstring does not list."""
    section = inspect.getdoc(function).partition("Parameters\n")[2]
    listed = {"self", *re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", section)))}
    parameters = inspect.signature(function).parameters.values()
    return [one.name for one in parameters if one.kind != one.VAR_KEYWORD and one.name not in listed]


@pytest.mark.parametrize("module", PUBLIC)
def test_each_public_function_says_what_it_takes_and_gives(module):
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        text = inspect.getdoc(function)
        assert not unlisted(function) and "Returns\n" in text and ">>>" in text, function


@pytest.mark.parametrize("module", PUBLIC)
def test_each_member_that_a_public_class_shows_is_documented(module):
    for cls in filter(inspect.isclass, (getattr(module, name) for name in module.__all__)):
        ours = {name for base in cls.__mro__ if base.__module__.startswith("gpucd") for name in vars(base)}
        assert ">>>" in cls.__doc__, cls
        for name in (name for name in dir(cls) if name in ours and not name.startswith("_")):
            member = getattr(cls, name)
            if inspect.isroutine(member) and getattr(member, "__name__", None) == name:
                assert member.__doc__ and not unlisted(member), member
            else:
                is_property = isinstance(member, property | functools.cached_property)
                assert (is_property and member.__doc__) or re.search(rf"\b{name}\b", cls.__doc__), (cls, name)


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_names_are_the_documented_ones(module):
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert set(module.__all__) - documented <= {"__version__"}
    assert all(hasattr(module, name) for name in module.__all__)


def test_the_gpu_tutorial_gives_the_same_front_on_cuda(cuda, monkeypatch, capsys):
    text, printed = (ROOT / "docs" / "tutorials" / "a-population-on-a-gpu.md").read_text("utf-8"), []
    for name in "cpu", "cuda":
        run_examples(text.replace('backend = "cpu"', f'backend = "{name}"'), monkeypatch)
        printed.append(capsys.readouterr().out)
    assert 'backend = "cpu"' in text and printed[0] == printed[1] != ""
