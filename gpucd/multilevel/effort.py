"""How hard a search tries. Nothing else in a method depends on the size of the graph."""

from typing import NamedTuple


class Effort(NamedTuple):
    """Of one cycle. On a small level nodes move until none gains, however few sweeps this allows."""

    refining: bool = True  # otherwise whole communities are contracted, as in Louvain: coarser and cheaper
    sweeps: int = 32  # at most, on each level on the way up
    settled: float = 0.0  # the share of the nodes that may still want to move when the sweeps end
    returning: int = 0  # sweeps on each level on the way back down
    shrinking: float = 1.0  # the way up ends where moves leave at least this share of a level's nodes apart
    repeats: int = 1
    grafting: float = 0.03  # recombination grafts where the parents' overlay is at most this share of the graph


ROUGH = Effort(refining=False, sweeps=64, settled=0.002, returning=4)
LIGHT = Effort(sweeps=4, settled=0.003, shrinking=0.0)  # moves on the first level alone
BRISK = Effort(sweeps=4, settled=0.003, returning=4)
THOROUGH = Effort(sweeps=8, settled=0.0005, returning=3, grafting=1.0)
DOGGED = BRISK._replace(repeats=5)


def is_weak(rough: float, brisk: float) -> bool:
    """Whether a brisk cycle added so much to a rough one's quality that more will pay, as in a random graph."""
    return brisk > 1.012 * rough > 0


class Budget(NamedTuple):
    """Of a whole run. A small graph gets more of each, which falls step by step as graphs grow."""

    stretches: int  # of the ladder above resolution 1, each cascaded from single nodes
    fall: float  # the factor by which the resolution falls before single nodes move again in a cascade
    turns: int  # of further breeding in the first generation, for as long as each raises the support by much
    breeders: int  # rungs that breed in each later generation, beside those that the user sees
    stalls: int  # generations without gain, after which the search for one objective starts a new round
    iterations: int  # under constraints, where one gets less far
    copies: int  # rewired graphs, where significance is in doubt
    starts: int  # of which `leiden` goes on from the best, for the other kinds of graph and for CPM
    contests: int  # between the pick and new individuals, for the other kinds of graph

    @classmethod
    def of(cls, edges: int) -> "Budget":
        """For a graph with so many."""

        def share(work: int, least: int, most: int) -> int:
            return max(least, min(most, work // max(edges, 1)))

        return cls(
            stretches=share(80_000, 3, 8) - 1,
            fall=min(2.0, max(1.0, edges / 12_000)),
            turns=share(40_000, 1, 4) - 1,
            breeders=share(200_000, 2, 24),
            stalls=share(40_000, 1, 2),
            iterations=share(1_500_000, 1, 8),
            copies=share(20_000, 2, 10),
            starts=share(20_000, 1, 8),
            contests=share(600_000, 1, 4),
        )
