"""Pictures of a result, on Matplotlib. Each function draws on ``ax``, or on a new figure, and returns the axes.

A community has the same colour in every picture.
"""

from gpucd import _checks

_checks.optional("matplotlib", "plot")

from gpucd.plot._charts import comparison, convergence, front  # noqa: E402
from gpucd.plot._matrix import adjacency  # noqa: E402
from gpucd.plot._network import network  # noqa: E402
from gpucd.plot._overview import overview  # noqa: E402
from gpucd.plot._splits import splits  # noqa: E402

__all__ = ["adjacency", "comparison", "convergence", "front", "network", "overview", "splits"]
