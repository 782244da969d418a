"""What the user asks of the communities, and whether any partition can give it."""

import numpy as np

from gpucd.backends.levels import Limits
from gpucd.errors import InputError


def limits_for(
    n: int, count: int | None, smallest: int | None, largest: int | None, fixed: np.ndarray | None
) -> Limits:
    """Every number of communities from `fewest` to `most` can be had. If none can, it is an error.

    `fixed` has each node's group, or -1.
    """
    low, high = smallest or 1, min(largest or n, n)
    groups = np.zeros(0, int) if fixed is None else np.bincount(fixed[fixed >= 0])
    if low > high:
        raise InputError(
            f"min_size={low:,} is more than " + (f"the graph's {n:,} nodes" if low > n else f"max_size={high:,}")
        )
    if groups.max(initial=0) > high:
        raise InputError(f"fixed puts {groups.max():,} nodes together, which is more than max_size={high:,}")
    spare = n - int(np.maximum(groups, low).sum())  # once each fixed group is a community of the least size
    if spare < 0:
        raise InputError(
            f"the {len(groups):,} fixed groups need {n - spare:,} nodes to reach min_size={low:,}, and there are {n:,}"
        )
    fewest, most = max(-(-n // high), len(groups)), len(groups) + spare // low
    given = {"min_size": smallest, "max_size": largest, "fixed groups": len(groups) or None}
    terms = ", ".join(f"{name}={value:,}" for name, value in given.items() if value is not None)
    if fewest > most:
        raise InputError(
            f"{n:,} nodes cannot be divided with {terms}: {fewest:,} communities are too many, {most:,} too few"
        )
    if count is not None and not fewest <= count <= most:
        nodes = f"{n:,} nodes{' with ' * bool(terms)}{terms}"
        raise InputError(f"n_communities={count:,} is impossible: {nodes} make {fewest:,} to {most:,}")
    return Limits(count or fewest, count or most, low, high)
