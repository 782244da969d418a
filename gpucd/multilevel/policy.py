"""What a search does about limits. This is the policy for none; `limited.py` has the other."""

from gpucd.backends.levels import GainRule, Partition
from gpucd.multilevel import tuning
from gpucd.multilevel.cycle import cycle
from gpucd.multilevel.placed import PlacedLevel
from gpucd.multilevel.tuning import Effort
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import Keys


class Policy:
    """Every partition is allowed."""

    is_free = True  # so steps that heed no limits, such as grafting, may be taken
    count: int | None = None  # of communities, where the user has set it

    def __init__(self, level: PlacedLevel) -> None:
        self.level = level  # with all the limits
        self.growing_level = level  # with those that a partition can keep while it grows from single nodes
        self.growing_effort = tuning.ROUGH

    def central_resolution(self) -> float:
        """The one around which a front is searched."""
        return 1.0

    def grown(self, first: GainRule, rule: GainRule, keys: Keys) -> Partition:
        """An allowed partition from single nodes. It grows by the `first` rule, and is repaired by the other."""
        return cycle(self.level, first, None, keys, tuning.ROUGH)

    def admitted(self, rule: GainRule, given: Partition, keys: Keys) -> Partition:
        """An allowed partition that is as near as may be to any given one."""
        return given

    def polished(self, rule: GainRule, grown: Partition, keys: Keys) -> Partition:
        """A connected partition of the `growing_level`, as an allowed one that may be shown."""
        return grown

    def shaken(self, rule: GainRule, start: Partition, keys: Keys, effort: Effort) -> Partition:
        """An allowed partition after the changes that the limits would block in a cycle."""
        return start

    def connected(self, rule: GainRule, found: Partition) -> Partition:
        """With its communities split into their connected parts, where that is allowed and cannot lose."""
        return self.level.connected(rule, found)

    def labels_of_isolated(self, found: Partition, count: int) -> Array:
        """For so many nodes that were left out."""
        return self.level.xp.arange(found.number, found.number + count, dtype="int32")
