"""The explorer as an anywidget. ``web/widget.js`` is its other half."""

from typing import Any

import anywidget
import traitlets

from gpucd.explore import page
from gpucd.explore.scene import Scene
from gpucd.runtime import checks


class Explorer(anywidget.AnyWidget):
    """What `Result.explore` returns. Its traits follow the user, and can be observed.

    Attributes
    ----------
    scale : int
        The place of the slider, from 0 at the coarsest. It can be set.
    community : int or None
        The id of the community that is open. It can be set.
    nodes : list
        The node that is chosen, or else the members of the open community.
    """

    _esm = page.script("widget.js")
    _css = page.asset("explorer.css")

    scale = traitlets.Int().tag(sync=True)
    community = traitlets.Int(None, allow_none=True).tag(sync=True)
    nodes: Any = traitlets.List()
    _node = traitlets.Int(-1).tag(sync=True)  # on the map
    _packed = traitlets.Bytes().tag(sync=True)

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        super().__init__(scale=scene.anchor, _packed=scene.packed())

    @property
    def result(self) -> Any:
        """The partition or the cover that is shown."""
        return self._scene.shown(self.scale)

    @traitlets.validate("scale")
    def _check_scale(self, proposal: Any) -> int:
        return checks.integer("scale", proposal["value"], 0, len(self._scene.members) - 1)

    @traitlets.observe("scale", "community", "_node")
    def _follow(self, _: Any) -> None:
        places = [self._scene.order[self._node]] if self._node >= 0 else self._scene.places(self.scale, self.community)
        self.nodes = [self.result.nodes[int(place)] for place in places]

    def __repr__(self) -> str:
        return f"<Explorer at {self.result.n_communities:,} communities>"
