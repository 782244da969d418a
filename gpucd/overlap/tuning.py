"""The tuned numbers of overlap. They were chosen on the graphs of ``python -m benchmarks overlap``.

A figure is the mean overlapping NMI there.
"""

# The scale.

LEAST_SCALE_GAIN = 10.0  # nats, by which the block model must prefer a member to the pick. It keeps tiny graphs whole
PLAIN_EXCESS = 1.05  # of triangles, up to which communities seem to have no inner structure
PLAIN_SPLIT_CHARGE = 0.75  # the share of the parts' description length that a split then costs. 0.5 cuts sparse LFR
SPLIT_CHARGE = 0.5  # and otherwise. 0.6 costs 0.01 on yeast, and 0.4 cuts the karate club in three
MOST_EDGES_A_NODE = 3.5  # that count for a split. Without a limit, dense circles of friends fall apart
LEAST_INNER_MODULARITY = 0.25
INNER_RESOLUTIONS = 0.5, 1.0  # at which each community is searched for parts. The second is worth 0.007 on yeast

# The nodes' choices.

MOST_MEMBERSHIPS = 8
MEMBERSHIP_CHARGE = 0.9  # the share of a community's description length that joining it costs. Flat from 0.8 to 1
COMMON_OVERLAP = 0.3  # further memberships for each node, below which a further one costs more:
RARITY_CHARGE = 2.0  # so many nats for each factor of e. With 1, 3% of football's teams are in two conferences
DEARER = 0.1  # nats of that, after which the nodes in several communities choose again
BACKGROUND = 0.02, 0.9  # the range of the share of the weight that has nothing to do with communities
TURNS = 4  # in a round. The nodes of one turn choose at the same time
FEW_CHANGED = 0.002  # of the nodes, which ends the rounds

# Effort by size.

_ROUNDS = 2, 8  # against 8, the least loses 0.01 on LFR and 0.002 on real graphs
_ROUND_WORK = 2_000_000  # edges, times rounds
_FEW_EDGES = 300_000


def rounds(n_edges: int) -> int:
    """The most. Before the second split there is one fewer."""
    return max(_ROUNDS[0], min(_ROUNDS[1], _ROUND_WORK // max(n_edges, 1)))


def inner_resolutions(n_edges: int) -> tuple[float, ...]:
    """Each costs a run of Leiden."""
    return INNER_RESOLUTIONS if n_edges <= _FEW_EDGES else INNER_RESOLUTIONS[:1]
