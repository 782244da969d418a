"""The explorer as one HTML file, which needs no network and is forbidden to use one."""

import base64
import html
from importlib import resources
from typing import Any

from gpucd.explore.scene import Scene
from gpucd.runtime import files

_SCRIPTS = "scene.js", "dom.js", "paint.js", "labels.js", "map.js", "panel.js", "explorer.js"


def asset(name: str) -> str:
    """A file of ``web/``."""
    return (resources.files("gpucd.explore") / "web" / name).read_text("utf-8")


def script(entry: str) -> str:
    """The explorer's code, and last the file that starts it."""
    return "\n".join(map(asset, (*_SCRIPTS, entry)))


def as_html(scene: Scene, title: str) -> str:
    """Whatever comes from the graph is inside the packed scene, so no name can be taken for markup."""
    parts = {"title": html.escape(title), "style": asset("explorer.css"), "script": script("page.js")}
    return asset("page.html").format(**parts, scene=base64.b64encode(scene.packed()).decode())


def write(path: Any, scene: Scene) -> None:
    """Write atomically."""
    text = as_html(scene, files.as_path(path).stem)
    with files.atomic(path) as file:
        file.write(text.encode(errors="replace"))
