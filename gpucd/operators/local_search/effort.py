"""How hard a pass of local search tries."""

from typing import NamedTuple


class Effort(NamedTuple):
    """Only `refining` matters on a small level, where nodes always move until none gains."""

    refining: bool = True  # otherwise whole communities are contracted, as in Louvain: coarser and cheaper
    sweeps: int = 32  # at most, on each level on the way up
    settled: float = 0.0  # the share of the nodes that may still want to move when the sweeps end
    returning: int = 0  # sweeps on each level on the way back down
