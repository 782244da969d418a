"""What the methods ask of local search: partitions that are new, improved or recombined."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpucd.backends.levels import LINEAR, GainRule, Partition
from gpucd.multilevel import tuning
from gpucd.multilevel.cascade import cascade
from gpucd.multilevel.cycle import combined, cycle
from gpucd.multilevel.policy import Policy
from gpucd.multilevel.renewal import renewed
from gpucd.multilevel.supernodes import Supernodes
from gpucd.multilevel.tuning import Budget, Effort
from gpucd.qualities.base import Problem
from gpucd.runtime.arrays import Array
from gpucd.runtime.randomness import Keys

_MOST_SETTLINGS = 100


class Search:
    """For one problem, on the policy's level of the supernodes.

    Its operations give int32 labels of the graph's nodes on the backend, without a gap. They take labels from anywhere.
    """

    def __init__(self, problem: Problem, supernodes: Supernodes, policy: Policy) -> None:
        self.problem, self.supernodes, self.policy = problem, supernodes, policy
        self.level = policy.level
        self.budget = Budget.of(supernodes.level.entries // 2)
        if supernodes.of_nodes is not None:
            self._of_nodes = self.level.here(supernodes.of_nodes)
            self._members = self.level.here(supernodes.members)
            self._isolated = int(supernodes.of_nodes.max()) + 1 - self.level.n
        self._copies: Partition | None = None  # of a multislice graph: a community for each node's copies
        self._layers: Partition | None = None  # and one for each layer
        if problem.copies > 1 and policy.is_free and tuning.MOVES_COPIES_TOGETHER:
            layer, node = np.divmod(np.arange(problem.level.n), problem.level.n // problem.copies)
            self._copies, self._layers = self._partition(node), self._partition(layer)

    @property
    def starts(self) -> int:
        """How many rough partitions are worth making, to go on from the best."""
        return 1 if self.problem.has_volumes else max(self.budget.starts, min(2, self.problem.copies))

    def adopt(self, rule: GainRule, labels: np.ndarray, keys: Keys) -> Array:
        """A user's partition, within the limits and with its communities split into their parts."""
        return self._finished(rule, self.policy.admitted(rule, self._partition(labels), keys))

    def rough(self, rule: GainRule, keys: Keys, copies_together: bool = False) -> Array:
        """A quick cycle from single nodes, without refinement."""
        return self._finished(rule, self._grown(rule, rule, keys, copies_together))

    def fresh(self, first: GainRule, rule: GainRule, keys: Keys) -> Array:
        """A rough cycle by the `first` rule, which varies the start, and then a brisk one."""
        copies_together = self._copies is not None and next(keys) % 2 == 1
        start = self._grown(first, rule, keys, copies_together)
        return self._finished(rule, self._cycle(rule, start, keys, tuning.BRISK))

    def improved(self, rule: GainRule, parents: Sequence[Array | GainRule], keys: Keys, effort: Effort) -> Array:
        """A cycle from the first parent, after it has learnt from any others. It is seldom worse than that parent.

        A rule among the parents stands for a `fresh` one that starts with it.
        """
        parents = [self.fresh(parent, rule, keys) if isinstance(parent, GainRule) else parent for parent in parents]
        rows = [self._of_supernodes(parent) for parent in parents]
        if len(rows) == 1:
            found = Partition.of(rows[0])
        else:
            found = combined(self.level, rule, rows, keys, effort.grafting if self.policy.is_free else 0)
        for _ in range(effort.repeats):
            found = self._cycle(rule, found, keys, effort)
        return self._finished(rule, found)

    def cycled(self, rule: GainRule, labels: np.ndarray | None, keys: Keys, cycles: int) -> Array:
        """So many brisk cycles, from a partition on the host or from a rough cycle."""
        if labels is None:
            found = self.policy.grown(rule, rule, keys)
        else:
            found = self.policy.admitted(rule, self._partition(labels), keys)
        for _ in range(cycles):
            found = cycle(self.level, rule, found.labels, keys, tuning.BRISK)
        return self._finished(rule, found)

    def renewed(self, rule: GainRule, labels: np.ndarray, keys: Keys, least_gain: float) -> Array:
        """From a partition on the host. A move must gain that share of the weight of the mover's edges."""
        if rule.form != LINEAR:  # whose gains are not weights
            return self.cycled(rule, labels, keys, 1)
        start = self.policy.admitted(rule, self._partition(labels), keys)
        found, _ = renewed(self.level, rule, start.labels, keys, least_gain * self.problem.mass_weight)
        return self._finished(rule, found)

    def settled(self, rule: GainRule, labels: Array, keys: Keys) -> Array:
        """No single node of the result can gain by moving. Moves go one after another here, so none can lose."""
        host = self.level.on_host()
        found = Partition.of(self._of_supernodes(labels))
        for _ in range(_MOST_SETTLINGS):
            before = host.here(found.labels)
            moved = host.move(rule, before, keys, 1)
            if np.array_equal(moved.labels, before) or host.stopping():
                break
            found = self.policy.connected(rule, moved)
        return self._finished(rule, found)

    def cascaded(
        self, rules: dict[int, GainRule], lowest: GainRule, effort: Effort, keys: Keys
    ) -> Iterator[tuple[int, Array]]:
        """A partition for each numbered rule, from the first and finest down. `effort` is that of the first.

        Below the `lowest` rule, only those that differ from the one before are given.
        """
        level, falling = self.policy.growing_level, list(rules.values())
        first = level.connected(falling[0], cycle(level, falling[0], None, keys, effort))
        last_number = 0
        for place, found in zip(rules, cascade(level, first, falling, keys, self.budget.fall, lowest), strict=True):
            if rules[place].factor >= lowest.factor or found.number != last_number:
                yield place, self._of_graph(self.policy.polished(rules[place], found, keys))
                last_number = found.number
            if level.stopping():
                break

    def regrouped(
        self, rules: dict[int, GainRule], parents: Sequence[Array], keys: Keys
    ) -> Iterator[tuple[int, Array]]:
        """A child of the parent at each numbered rule, from the finest down, made of the blocks on which all agree.

        Those are few, so a thorough search of how to group them costs little, even at many resolutions.
        """
        rows = [self._of_supernodes(parent) for parent in parents]
        blocks = self.level.overlay(*rows)
        coarse, finer = self.level.contract(blocks, for_grafting=True), list[Array]()
        for place, rule in sorted(rules.items(), reverse=True):
            own = coarse.here(self.level.project(blocks, rows[place]))
            new = cycle(coarse, rule, None, keys, tuning.BRISK)
            found = combined(coarse, rule, [own, new.labels, *finer], keys, tuning.THOROUGH.grafting)
            finer, effort = [found.labels], tuning.CASCADE_MOVING
            moved = self.level.move(rule, self.level.lift(blocks, found).labels, keys, effort.sweeps, effort.settled)
            yield place, self._finished(rule, moved)
            if self.level.stopping():
                break

    def _grown(self, first: GainRule, rule: GainRule, keys: Keys, copies_together: bool) -> Partition:
        """From single nodes, or in a multislice graph from a partition that keeps each node's copies together."""
        if not (copies_together and self._copies):
            return self.policy.grown(first, rule, keys)
        flat = self.level.contract(self._copies)
        found = cycle(flat, first, None, keys, tuning.ROUGH)
        found = cycle(flat, first, found.labels, keys, tuning.BRISK)
        return cycle(self.level, first, self.level.lift(self._copies, found).labels, keys, tuning.ROUGH)

    def _cycle(self, rule: GainRule, start: Partition, keys: Keys, effort: Effort) -> Partition:
        """Ties hold a single copy back. So a node's copies, and a community's part in a layer, first move as one."""
        start = self.policy.shaken(rule, start, keys, effort)
        if self._copies and self._layers:
            for groups in self._copies, self._layers:
                start = combined(self.level, rule, [start.labels], keys, effort.grafting, groups.labels)
        return cycle(self.level, rule, start.labels, keys, effort)

    def _finished(self, rule: GainRule, found: Partition) -> Array:
        return self._of_graph(self.policy.connected(rule, found))

    def _partition(self, labels: np.ndarray) -> Partition:
        """Any small labels of the graph's nodes, on the host, as a partition of the supernodes."""
        if self.supernodes.members is not None:
            labels = labels[self.supernodes.members]
        ranks = (np.bincount(labels) > 0).cumsum(dtype=np.int32) - 1
        return Partition(self.level.here(ranks.take(labels)), int(ranks[-1]) + 1)

    def _of_supernodes(self, labels: Array) -> Array:
        """The labels that an operation has given, for the supernodes."""
        labels, xp = self.level.here(labels), self.level.xp
        if self.supernodes.of_nodes is None:
            return labels
        is_used = xp.zeros(len(labels), np.int32)  # the isolated nodes may have had labels among the others'
        labels = labels.take(self._members)
        is_used[labels] = 1
        return xp.cumsum(is_used, dtype=np.int32).take(labels) - 1

    def _of_graph(self, found: Partition) -> Array:
        labels = found.labels
        if self.supernodes.of_nodes is not None:
            isolated = self.policy.labels_of_isolated(found, self._isolated)
            labels = self.level.xp.concatenate([self.level.here(labels), isolated]).take(self._of_nodes)
        return self.level.backend.upload(labels)
