"""Pictures of a result, on Matplotlib. Each function draws on ``ax``, or on a new figure, and returns the axes.

A community has the same colour in every picture.
"""

from gpucd.runtime import checks

checks.optional("matplotlib", "plot")

from gpucd.plot.alluvial import flow, splits  # noqa: E402
from gpucd.plot.charts import comparison, convergence, front  # noqa: E402
from gpucd.plot.figures import overview  # noqa: E402
from gpucd.plot.matrix import adjacency  # noqa: E402
from gpucd.plot.nested import icicle  # noqa: E402
from gpucd.plot.nodes import network  # noqa: E402

__all__ = ["adjacency", "comparison", "convergence", "flow", "front", "icicle", "network", "overview", "splits"]
