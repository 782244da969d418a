"""Every tuned number that shapes an answer of the search or of the pick. Others read them as ``tuning.NAME``.

The measurements are from ``python -m benchmarks`` on the real networks, which are those that the numbers were tuned on.

- "Worth" is the mean gain of a special case over the search without it, on the problems that it is for, and the median
  ratio of their times (``special-cases``, and for the pick ``pick-rules``).
- "Halved" and "doubled" are the mean change of the figure when only that number changes (``constants``).
- "Flat" says that both changes are under 0.0003, and the median time is within 5%. Any nearby value would do.

The figure is modularity or the quality that is searched for; for updates, the share of the ids that stay; and for the
pick, AMI. "A choice" marks a number that says what a word such as "near" means, and that was not tuned.
"""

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


# Cycles. Each effort is flat in its sweeps, which bind only on large levels, and so are the next four numbers.

ROUGH = Effort(refining=False, sweeps=64, settled=0.002, returning=4)  # from single nodes
LIGHT = Effort(sweeps=4, settled=0.003, shrinking=0.0)  # moves on the first level alone
BRISK = Effort(sweeps=4, settled=0.003, returning=4)
THOROUGH = Effort(sweeps=8, settled=0.0005, returning=3, grafting=1.0)
COMBINING = Effort(sweeps=8, settled=0.001)  # on the overlay of parents
CASCADE_TOP = Effort(refining=False, sweeps=64, settled=0.02, returning=4, shrinking=0.8)
CASCADE_MERGING = Effort(refining=False, sweeps=3, settled=0.02, shrinking=0.6)
CASCADE_MOVING = Effort(sweeps=2, settled=0.02)
PROBING = Effort(refining=False, sweeps=6, settled=0.01, shrinking=0.9)  # for the resolution of a set number
RENEWING = Effort(sweeps=2, settled=0.003)

SMALL_LEVEL = 2**15  # nodes and entries, up to which nodes move one after another
GRAFTABLE_LEVEL = 2**19  # the same for the overlay of parents
LEAST_MERGED = 0.1  # of the nodes that whole communities would save; refinement that saves fewer is skipped
WORTH_CONTRACTING = 0.8  # a cascade contracts again once its communities are this share of the nodes
# Worth no quality, but a complete graph of 2,000 nodes takes 0.13× the time.
JAMMED_SHARE = 0.5  # where more nodes stay apart and still want to move, they go on one after another
# Worth +0.0003 in 1.01×, and +0.006 on a random graph.
WEAK_GAIN = 0.012  # a refining cycle that adds more to a rough one's modularity shows weak structure
WEAK_REPEATS = 5  # the further cycles then
MOVES_COPIES_TOGETHER = True  # in a multislice graph, before each cycle. Worth +0.0019 in 1.3×

# The front. Flat, where no figure is given.

LOWEST_RESOLUTION = 0.125
FRONT_PROGRESS = 1e-3  # a smaller relative gain in support or modularity counts as a stall
# The further rounds raise the least AMI on LFR at mixing 0.65 from 0.54 to 0.93, in 3.5× there. With a width of 2 it
# stays at 0.55. Regrouping raises two seeds' agreement on the labelled graphs from 0.906 to 0.927.
FURTHER_GAIN = 0.003  # a greater relative gain in support earns the first generation another round of breeding
FURTHER_ROUNDS = 4
FURTHER_WIDTH = 3  # resolutions around the pick, and around the best support, that breed where the groups are faint
# Worth half the time on LFR up to mixing 0.6. At mixing 0.7 the support is 0.25, and regrouping adds 0.02 to the AMI.
CLEAR_SUPPORT = 0.5  # nats an edge, above which a block model that fits needs no regrouping
LEAST_SUPPORT = 0.05  # nats an edge, below which there are no groups to look for. A choice
# Halved: +0.0016 in 0.85×; doubled: +0.0014 in 1.26×. Both gain, so this is the noise between seeds.
COUNTED_RESOLUTIONS = 8  # where the number of communities is set, so that they differ little
NEWCOMERS = 4  # in each contest. The contests are worth +0.0008 in 3.2×; half as many newcomers lose nothing in 0.93×
# The second search is worth +0.002 in AMI on four graphs, and +0.032 on one of them, in 1.8×.
HEAVY_TAILS = 2.0  # the dispersion of weights above which their square roots are searched too

# One objective. All are flat.

SINGLE_PROGRESS = 1e-4  # a smaller relative gain counts as a stall
ROUND_PROGRESS = 2e-5  # likewise within a round, which on a large graph would otherwise creep on
FRESH_PARENT = 0.1  # the chance of one
LEIDEN_PROGRESS = 1e-6  # a smaller gain counts as none

# Constraints. Loosening is worth +0.0031 in 1.6×. The slack halved: +0.0013; doubled: +0.0023, which is noise.

SLACK = 0.1  # about the share by which a cycle may overstep the sizes, before they are repaired
SWAPPING_SLACKS = 0.3, 0.1, 0.05  # the same for the moves that follow, in turn

# Updates. Flat, where no figure is given.

# Halved: -0.0005; doubled: +0.0007, at a cost in quality.
LEAST_GAIN = 0.04  # a node or a block moves only if it gains this share of its edges' weight
# Halved: -0.0015; doubled: -0.0003.
LEAST_DRIFT = 0.01  # a node or a community is looked at again once this share of its edges' weight has changed
FORCED_DRIFT = 0.75  # the same for a partition that no quality made. A choice
STRICTER_GAINS = 0.08, 0.16  # which are tried if more than a few nodes move. Worth +0.0014 in 1.01×
FEW_MOVED = 0.01  # halved: +0.0006; doubled: -0.0018
MANY_MOVED = 0.1  # beyond this share of the nodes, no gain is too small
SLIGHT_LOSS = 0.002  # in quality: the most that is given up to move only a few
SPLIT_MARGIN = 1.25  # a split must pay even at a resolution so many times lower. Halved: -0.0004
MUCH_SPLIT = 0.002  # of all the mass; where more has split off, the new borders are smoothed

# The pick. docs/the-pick.md has the formula. The first three are flat.

LENIENT_CHARGE = 0.5  # of the labels' description length, where the whole would leave next to no support
FAINT_SUPPORT = 0.05  # of the lenient support, which is next to none
LIGHT_TAILS = 1.5  # the highest dispersion at which weights alone can show that a partition is no accident
# The next two guard odd graphs, and change no pick on the 59 labelled ones.
LEAST_MODULARITY = 0.3  # of the best on the front
FITTING_EXCESS = 1.0  # of triangles, up to which the block model's choice is the pick
NEARLY_FITTING_EXCESS = 1.1  # up to which the support is worth further rounds. A choice
GEOMETRIC_EXCESS = 1.6  # at which modularity's own communities are already mere patches. Worth +0.0008
MOST_EXCESS = 2.5  # beyond this it grows with the size of the graph, and says no more about the groups. Worth +0.0044
MISFIT_WEIGHT = 0.5  # worth +0.0093
SHARPNESS_WEIGHT = 0.7  # worth +0.0295
SHARPNESS_FLOOR = 0.3  # slopes below it count as alike. Halved: +0.0023; doubled: -0.0015
APARTNESS_WEIGHT = 0.05  # worth +0.0012
APARTNESS_FLOOR = 0.03  # so low that it sees groups that are almost apart. Halved: +0.0056; doubled: +0.0003
LEAST_STEP = 1.15  # two scales' ratio of inter. Worth +0.0018
MERIT_NOISE = 0.02  # about what the merit differs by between seeds. Worth +0.002 in their agreement; at 0.05, -0.005
LEVEL_MERIT = 0.04  # within twice that, two scales are level
RIVAL_STEP = 1.5  # if their inter differs by this factor
FEWEST_NEIGHBOURS, EVEN_DEGREES = 4, 2.1  # in a graph of nearest neighbours; and the median degree over the least
# The next three are choices.
MOST_ALIKE = 0.88  # two scales' adjusted Rand index
PEAK_SHARPNESS = 1.0  # from which a member is a level of a hierarchy, unless a sharper one is near
PEAK_WIDTH = 2.0  # the ratio of inter that is near

# Effort by size. Each is divided by the number of edges; see `Budget`. All are flat, but for REWIRING_WORK, which is a
# choice. The rounds under constraints are worth +0.0007 in 1.3×, and up to +0.011.

CASCADE_WORK = 80_000
REGROUPING_WORK = 150_000
BREEDING_WORK = 200_000
ROUND_WORK = 40_000
ITERATION_WORK = 1_500_000
REWIRING_WORK = 20_000
START_WORK = 20_000
CONTEST_WORK = 600_000
FALL_EDGES = 12_000  # the other way round: from here on, single nodes move less often in a cascade


def is_weak(rough: float, brisk: float) -> bool:
    """Whether a brisk cycle added so much to a rough one's quality that more will pay, as in a random graph."""
    return brisk > (1 + WEAK_GAIN) * rough > 0


class Budget(NamedTuple):
    """Of a whole run. A small graph gets more of each. Nothing else in a method depends on the size of the graph."""

    cascades: int  # above resolution 1, each from single nodes
    fall: float  # the factor by which the resolution falls before single nodes move again in a cascade
    regroups: bool  # whether the first generation searches the overlay of all the coarser individuals
    breeders: int  # resolutions that breed in each later generation, beside those that the user sees
    stalls: int  # generations without gain, after which the search for one objective starts a new round
    iterations: int  # under constraints, where one gets less far
    limited_rounds: int  # likewise, of further breeding in each generation
    rewirings: int  # where significance is in doubt
    starts: int  # of which `leiden` goes on from the best, unless the masses are volumes
    contests: int  # between the pick and new individuals, for the other kinds of graph

    @classmethod
    def of(cls, edges: int) -> "Budget":
        """For a graph with so many."""

        def share(work: float, least: int, most: int) -> int:
            return max(least, min(most, int(work) // max(edges, 1)))

        return cls(
            cascades=share(CASCADE_WORK, 3, 8) - 1,
            fall=min(2.0, max(1.0, edges / FALL_EDGES)),
            regroups=edges <= REGROUPING_WORK,
            breeders=share(BREEDING_WORK, 2, 24),
            stalls=share(ROUND_WORK, 1, 2),
            iterations=share(ITERATION_WORK, 1, 8),
            limited_rounds=2 + share(ITERATION_WORK, 1, 8) // 4,
            rewirings=share(REWIRING_WORK, 2, 10),
            starts=share(START_WORK, 1, 8),
            contests=share(CONTEST_WORK, 1, 4),
        )
