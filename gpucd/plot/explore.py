"""A notebook's slider along the front."""

import functools
import io
from typing import Any

from matplotlib.figure import Figure

from gpucd.plot.charts import front
from gpucd.plot.nodes import network, node_positions
from gpucd.results.front import Choice


def explore(result: Choice, widgets: Any) -> Any:
    """The nodes keep their places as the slider moves, so that only the colours change."""
    positions = node_positions(result)

    @functools.cache
    def picture(index: int) -> bytes:
        member, figure, file = result.select(index), Figure((10, 5), layout="constrained"), io.BytesIO()
        left, right = figure.subplots(1, 2, width_ratios=[4, 3])
        network(member, positions=positions, ax=left)
        front(member, ax=right)
        figure.savefig(file, format="png", dpi=110)
        return file.getvalue()

    image = widgets.Image(value=picture(result.index), format="png", layout={"max_width": "100%"})
    slider = widgets.IntSlider(
        result.index,
        min=0,
        max=len(result.front) - 1,
        description="coarse to fine",
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "90%"},
    )
    slider.observe(lambda change: setattr(image, "value", picture(change["new"])), "value")
    return widgets.VBox([slider, image])
