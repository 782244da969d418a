"""The one graph that has a name and needs no file."""

import os
from typing import Any

import numpy as np

from gpucd.graph import Graph


def is_meant(path: Any) -> bool:
    """Whether a name means the built-in graph, or its split. A file of that name comes first."""
    return isinstance(path, str) and path == "karate" and not os.path.isfile(path)


def karate() -> tuple[Graph, np.ndarray]:
    """See `gpucd.datasets.karate`."""
    import networkx

    club = networkx.karate_club_graph()
    truth = [club.nodes[node]["club"] == "Officer" or node == 8 for node in club]
    return Graph(club, weight=None), np.array(truth, np.int32)
