"""Sphinx's settings for the manual as a site: ``sphinx-build -W -c docs/site . build/site``.

The pages stay where they are, so that their links work in the repository too. The README is the front page, and its
table of pages is the menu.
"""

import importlib
import inspect
import os
import re
import shutil
from pathlib import Path
from typing import Any

import gpucd

HERE = Path(__file__).parent
PARTS = "metrics", "datasets", "plot", "tl", "selection", "pymoo", "methods"
MODULES = ["gpucd", *(f"gpucd.{part}" for part in PARTS)]

project, release = "gpucd", gpucd.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "notebooks/*"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright, html_copy_source = "furo", "gpucd", False, False
html_static_path, html_css_files = ["static"], ["layout.css"]

myst_heading_anchors = 4
os.environ["TQDM_DISABLE"] = "1"  # or each progress bar would leave its first line in the notebooks
nb_execution_mode, nb_execution_raise_on_error, nb_execution_in_temp, nb_execution_timeout = "force", True, True, 600
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]  # it needs a kernel
default_role = "code"
autodoc_typehints, autosummary_generate = "none", False
napoleon_custom_sections, napoleon_use_rtype = [("Attributes", "params_style")], False


def titled(title: str, body: str, rule: str = "=") -> str:
    return f"{title}\n{rule * len(title)}\n\n{body}\n"


def entry(name: str, thing: Any) -> str:
    """A class shows the members that `help` would. Its plain attributes are listed in its own docstring."""
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}\n"
    bases = [base for base in reversed(thing.__mro__) if base.__module__.startswith("gpucd")]
    own = {key: value for base in bases for key, value in vars(base).items()}
    shown = [key for key in dir(thing) if key in own and (key == "__call__" or not key.startswith("_"))]
    members = [key for key in shown if inspect.isroutine(own[key]) or isinstance(own[key], property)]
    members = [key for key in members if "Alias for field" not in (own[key].__doc__ or "")]
    signature = "" if "Parameters\n" in str(thing.__doc__) else "()"  # one without them is not for users to make
    return f".. autoclass:: {name}{signature}\n" + f"   :members: {', '.join(members)}\n" * bool(members)


def write_reference(_: Any) -> None:
    """A page for each public function and class, and one that lists them."""
    folder, sections = HERE / "reference", []
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for module in map(importlib.import_module, MODULES):
        things = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
        things = {name: thing for name, thing in things.items() if callable(thing)}
        for name, thing in things.items():
            (folder / f"{name}.rst").write_text(titled(name, entry(name, thing)), "utf-8")
        rows = "".join(f"   ~{name}\n" for name in things)
        sections.append(titled(module.__name__, f".. autosummary::\n   :toctree: .\n   :nosignatures:\n\n{rows}", "-"))
    (folder / "index.rst").write_text(titled("Reference", "\n".join(sections)), "utf-8")


def menu(caption: str, pages: list[str]) -> str:
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + "\n".join(pages) + "\n```\n"


def add_menus(_: Any, name: str, source: list[str]) -> None:
    """The published methods' pages hang from the one that chooses among them."""
    if name == root_doc:
        for goal, links in re.findall(r"(?m)^\| (.+?) \| (\[.*) \|$", source[0].partition("## Docs")[2]):
            pages = re.findall(r"\]\((.+?)\)", links)
            source[0] += menu(goal, ["docs/site/reference/index"] * ("docs/api.md" in pages) + pages)
    elif name == "docs/methods/README":
        source[0] += menu("Methods", sorted({page.stem for page in HERE.parent.glob("methods/*.md")} - {"README"}))


def add_index(app: Any, failure: Exception | None) -> None:
    if not failure:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_menus)
    app.connect("build-finished", add_index)
