"""From a quality and constraints to a `Search`."""

from collections.abc import Callable

from gpucd.backends import Backend
from gpucd.backends.levels import LOW_HALF
from gpucd.multilevel import supernodes
from gpucd.multilevel.constraints import Constraints
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.policy import Policy
from gpucd.multilevel.search import Search
from gpucd.qualities import Quality


def search_for(
    quality: Quality, constraints: Constraints, backend: Backend, threads: int, stopping: Callable[[], bool],
    key: int = 0, is_resolution_open: bool = False,
) -> Search:  # fmt: skip
    """On the backend's graph. If the resolution is open, the `key` serves to find one for the number of communities."""
    graph = backend.graph
    problem = quality.problem(quality.weighted(graph))
    needs_sizes = not quality.has_linear_gain  # which only the host's moves keep count of
    if not constraints:
        nodes = supernodes.loaded(problem.level, None, 1) if needs_sizes else supernodes.linked(problem.level)
        return Search(problem, nodes, Policy(PlacedLevel.of(nodes.level, backend, threads, stopping, needs_sizes)))
    from gpucd.multilevel.limited import Limited

    limits, count = constraints.limits(graph.n_nodes), constraints.n_communities
    # Isolated nodes matter where they can fill a community up, or may have to make up some of a number.
    may_count = count is not None and (constraints.max_size is not None or not is_resolution_open)
    if limits.smallest > 1 or may_count:
        nodes = supernodes.loaded(problem.level, constraints.fixed, None)
    else:
        nodes = supernodes.loaded(problem.level, constraints.fixed, count or 1)
        if count is None:
            searched = int((nodes.level.loads & LOW_HALF).sum())
            limits = limits._replace(fewest=-(-searched // limits.largest))
    level = PlacedLevel.of(nodes.level, backend, threads, stopping, needs_sizes)
    return Search(problem, nodes, Limited(level, problem, limits, count, key, needs_sizes))
