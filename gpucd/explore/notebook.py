"""The explorer in a notebook."""

import html
from typing import Any, NamedTuple

from gpucd.explore import page
from gpucd.explore.scene import Scene
from gpucd.graph.origin import Origin
from gpucd.runtime import checks


class Framed(NamedTuple):
    """The explorer's file in a frame, which tells Python nothing."""

    text: str

    def __repr__(self) -> str:
        return "<gpucd's explorer, which shows in a notebook>"

    def _repr_html_(self) -> str:
        style = "width:100%;height:680px;border:0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.text)}"></iframe>'


def shown(scene: Scene) -> Any:
    """A widget, or without anywidget a frame."""
    try:
        checks.optional("anywidget", "notebook")
    except checks.MissingExtra as error:
        Origin().notice(f"what you choose in the explorer will not come back to Python: {error}")
        return Framed(page.as_html(scene, "gpucd"))
    from gpucd.explore.widget import Explorer

    return Explorer(scene)
