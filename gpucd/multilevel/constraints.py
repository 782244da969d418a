"""What the user asks of the communities, and whether any partition can give it."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.levels import Limits
from gpucd.errors import InputError


class Constraints(NamedTuple):
    """See docs/constraints.md. It is false if none is set."""

    n_communities: int | None = None
    min_size: int | None = None
    max_size: int | None = None
    fixed: np.ndarray | None = None  # each node's group from 0 on, or -1

    def __bool__(self) -> bool:
        return any(value is not None for value in self)

    def limits(self, n: int) -> Limits:
        """For so many nodes. Every number of communities from `fewest` to `most` can be had, or it is an error."""
        low, high, count = self.min_size or 1, min(self.max_size or n, n), self.n_communities
        groups = np.zeros(0, int) if self.fixed is None else np.bincount(self.fixed[self.fixed >= 0])
        if low > high:
            bound = f"the graph's {n:,} nodes" if low > n else f"max_size={high:,}"
            raise InputError(f"min_size={low:,} is more than {bound}")
        if groups.max(initial=0) > high:
            raise InputError(f"fixed puts {groups.max():,} nodes together, which is more than max_size={high:,}")
        needed = int(np.maximum(groups, low).sum())  # for each fixed group to be a community of the least size
        if needed > n:
            raise InputError(
                f"the {len(groups):,} fixed groups need {needed:,} nodes to reach min_size={low:,}, and there are {n:,}"
            )
        fewest = max(-(-n // high), len(groups))
        most = len(groups) + (n - needed) // low
        given = {"min_size": self.min_size, "max_size": self.max_size, "fixed groups": len(groups) or None}
        terms = ", ".join(f"{name}={value:,}" for name, value in given.items() if value is not None)
        if fewest > most:
            raise InputError(
                f"{n:,} nodes cannot be divided with {terms}: {fewest:,} communities are too many, {most:,} too few"
            )
        if count is not None and not fewest <= count <= most:
            nodes = f"{n:,} nodes with {terms}" if terms else f"{n:,} nodes"
            raise InputError(f"n_communities={count:,} is impossible: {nodes} make {fewest:,} to {most:,}")
        return Limits(count or fewest, count or most, low, high)
