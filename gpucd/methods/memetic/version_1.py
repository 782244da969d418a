"""Checkpoints of format version 1 hold a large graph's labels in a working order, which this makes again.

The order came from two sequential passes, so those must go on giving what they give. A stored checkpoint
in the tests guards that.
"""

import numpy as np

from gpucd.graph import Graph
from gpucd.methods.local.search import keys
from gpucd.operators.local_search.sequential.leiden import leiden
from gpucd.operators.local_search.sequential.levels import VOLUME, base_level, singletons
from gpucd.operators.local_search.sequential.moving import modularity_goal

_REORDERED_NODES = 20_000


def in_graph_order(graph: Graph, matrices: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The label matrices as int32, with a column for each node in the graph's order."""
    place = np.arange(graph.n_nodes)
    if graph.n_nodes > _REORDERED_NODES:
        level, supply = base_level(graph), keys(0, 0)
        total = level.sums[VOLUME].sum()
        small = leiden(level, modularity_goal(total, 30.0), singletons(level), supply, refining=False)[0]
        large = leiden(level, modularity_goal(total, 1.0), small, supply, refining=False)[0]
        place = np.argsort(np.lexsort((small, large)))
    return {name: labels.astype(np.int32).take(place, axis=1) for name, labels in matrices.items()}
