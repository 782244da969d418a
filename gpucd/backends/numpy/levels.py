"""The specification of local search on large levels. See `gpucd.backends.levels`."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from gpucd.backends import levels
from gpucd.backends.levels import DEAL_SHIFT, LOW_HALF, PIN, SUB_ROUNDS, GainRule, Level, Limits, Pace, Partition
from gpucd.backends.numpy.labels import relabel
from gpucd.backends.terms import contracted
from gpucd.runtime import randomness


class NumpyLevels:
    """See `LevelSearch` for each operation."""

    def __init__(self, base: Level) -> None:
        self.base, self.visits, self.sweeps = base, 0, 0

    def move(self, level: Level, rule: GainRule, labels: np.ndarray | None, pace: Pace) -> Partition:
        labels, active = np.arange(level.n) if labels is None else labels.astype(np.int64), np.ones(level.n, bool)
        for sweep in range(pace.sweeps):
            hashes, due, proposals = randomness.bits(pace.key, 1, level.n, sweep)[0], np.flatnonzero(active), 0
            self.sweeps += 1
            for sub_round in range(SUB_ROUNDS):
                nodes = due[hashes[due] >> DEAL_SHIFT == sub_round]
                active[nodes] = False
                movers, targets, gains = _choose(level, rule, labels, nodes, self._edges(level, nodes), hashes)
                mover, neighbour, weight = _edges(level, movers)
                active[neighbour[(labels[neighbour] != targets[mover]) | (weight < 0)]] = True
                stands = _uncrowded(level, rule, labels, movers, targets, gains, hashes)
                if level.loads is not None:
                    stands &= _admitted(level, labels, movers, targets, gains)
                labels[movers[stands]], active[movers[~stands]] = targets[stands], True
                proposals += len(movers)
            if proposals <= pace.settled or pace.stopping():
                break
        return _numbered(labels, proposals)

    def refine(self, level: Level, rule: GainRule, labels: np.ndarray, pace: Pace) -> Partition:
        """One sweep from single nodes, in which only a node that is still alone moves, within its community."""
        level, blocks, hashes = level._replace(loads=None), np.arange(level.n), randomness.bits(pace.key, 1, level.n)[0]
        dealt, proposals = hashes >> DEAL_SHIFT, 0
        self.sweeps += 1
        for sub_round in range(SUB_ROUNDS):
            alone = _sums(blocks, level.masses, level.n) == level.masses
            nodes = np.flatnonzero(alone & (dealt == sub_round))
            node, neighbour, weight = self._edges(level, nodes)
            within = labels[nodes[node]] == labels[neighbour]
            edges = node[within], neighbour[within], weight[within]
            movers, targets, gains = _choose(level, rule, blocks, nodes, edges, hashes, refining=True)
            # Two lone nodes must not choose each other, and one that is chosen stays: blocks remain connected.
            valid = ~(alone[targets] & (dealt[targets] == sub_round) & (targets > movers))
            movers, targets, gains = movers[valid], targets[valid], gains[valid]
            stands = _uncrowded(level, rule, blocks, movers, targets, gains, hashes) & ~np.isin(movers, targets)
            blocks[movers[stands]], proposals = targets[stands], proposals + len(movers)
        return _numbered(blocks, proposals)

    def components(self, level: Level, groups: np.ndarray) -> Partition:
        from scipy.sparse.csgraph import connected_components

        node, neighbour, _ = self._edges(level, np.arange(level.n))
        inside = groups[node] == groups[neighbour]
        links = scipy.sparse.coo_array((np.ones(inside.sum()), (node[inside], neighbour[inside])), (level.n,) * 2)
        self.sweeps += 1
        return _numbered(connected_components(links, directed=False)[1])

    def contract(self, level: Level, blocks: Partition) -> Level:
        labels, number, _ = blocks
        node, neighbour, weight = self._edges(level, np.arange(level.n))
        cut = labels[node] != labels[neighbour]
        coarse = scipy.sparse.csr_array((weight[cut], (labels[node[cut]], labels[neighbour[cut]])), (number, number))
        rows = *[coarse.indptr.astype(np.int64)] * 2, coarse.indices.astype(np.int32), coarse.data, coarse.nnz
        loads = None if level.loads is None else _sums(labels, level.loads, number)
        terms = level.terms and contracted(np, level.terms, labels, number)
        self.sweeps += 1
        return Level._make((*rows, _sums(labels, level.masses, number), loads, level.limits, terms))

    def download(self, level: Level) -> Level:
        return level

    def together(self, count: int, job: Callable[[int], None]) -> None:
        for number in range(count):
            job(number)

    def _edges(self, level: Level, nodes: np.ndarray) -> tuple[np.ndarray, ...]:
        edges = _edges(level, nodes)
        self.visits += len(edges[0])
        return edges


def _entries(indptr: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of these rows: the row's place among them, and the entry's own."""
    length = indptr[rows + 1] - indptr[rows]
    place = np.repeat(np.arange(len(rows)), length)
    return place, np.arange(len(place)) + (indptr[rows] - length.cumsum() + length)[place]


def _edges(level: Level, nodes: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each entry of these nodes: the node's place among them, the neighbour, and the weight."""
    place, entries = _entries(level.indptr, nodes)
    return place, level.indices[entries], np.ones_like(place) if level.weights is None else level.weights[entries]


def _sums(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    sums = np.zeros((count, *values.shape[1:]), np.int64)
    np.add.at(sums, labels, values)
    return sums


def _cost(
    level: Level, rule: GainRule, nodes: np.ndarray, labels: np.ndarray, members: np.ndarray, homes: np.ndarray,
    own: int, least: float = -np.inf,
) -> np.ndarray:  # fmt: skip
    """What each node pays to the `members` whose `homes` are in its row of `labels`, less `own` times to itself.

    No factor counts as lower than `least`.
    """
    if level.terms is None:
        held = _sums(homes, level.masses[members], 2 * level.n)[labels].sum(axis=1)
        return np.asarray(rule.factor * level.masses[nodes] * (held - own * level.masses[nodes]))
    indptr, _, numbers, masses, factors, scaled, *_ = level.terms
    (member, entries), (node, entry), width = _entries(indptr, members), _entries(indptr, nodes), len(factors)
    stored, wanted = homes[member] * width + numbers[entries], labels[node] * width + numbers[entry, None]
    pairs, slots = np.unique(np.append(stored, wanted), return_inverse=True)
    held = _sums(slots[: len(stored)], masses[entries], len(pairs))[slots[len(stored) :].reshape(wanted.shape)]
    (first, second), (u, v) = (held.sum(axis=1) - own * masses[entry]).T, masses[entry].T.astype(float)
    factors = np.maximum(np.append(factors[:scaled] * rule.factor, factors[scaled:]), least)
    return np.bincount(node, factors[numbers[entry]] * (u * second + v * first), len(nodes))  # which adds in order


def _keeps(limits: Limits, loads: np.ndarray, is_leaving: bool) -> np.ndarray:
    """Whether communities may have these loads, after nodes have left them or entered them."""
    sizes = loads & LOW_HALF
    return sizes >= limits.smallest if is_leaving else (sizes <= limits.largest) & (loads < 2 * PIN)


def _choose(
    level: Level, rule: GainRule, labels: np.ndarray, nodes: np.ndarray, edges: tuple[np.ndarray, ...],
    hashes: np.ndarray, refining: bool = False,
) -> tuple[np.ndarray, ...]:  # fmt: skip
    """Those of the nodes that want to move, where to, and their gains."""
    (node, neighbour, weight), home, everyone = edges, labels[nodes], (np.arange(level.n), labels)
    loyal = _sums(node, weight * (labels[neighbour] == home[node]), len(nodes))
    staying = loyal - _cost(level, rule, nodes, home[:, None], *everyone, 1) + rule.tolerance * level.masses[nodes]

    # The candidates are the neighbours' communities, and label n + node, which is mostly free, for going alone.
    pairs, pair = np.unique(node << 32 | labels[neighbour], return_inverse=True)
    node, label = np.append(pairs >> 32, np.arange(len(nodes))), np.append(pairs & LOW_HALF, level.n + nodes)
    link = _sums(pair, weight, len(label))
    gain = link - _cost(level, rule, nodes[node], label[:, None], *everyone, 0) - staying[node]
    allowed = label != home[node]
    if level.terms is not None:  # a link may be negative, and so may a cost
        allowed[len(pairs) :] &= _sums(labels, level.masses, 2 * level.n)[level.n + nodes] == 0
        allowed &= (link > 0) | (not refining)
    if level.loads is not None:
        limits, load, carried = level.limits, level.loads[nodes[node]], _sums(labels, level.loads, 2 * level.n)
        left, there, is_open = carried[home[node]] - load, carried[label], level.limits.leaves_number_open
        allowed &= np.where(left, _keeps(limits, left, True), is_open)
        allowed &= np.where(there, _keeps(limits, there + load, False), is_open & _keeps(limits, load, True))

    # A bid is the high half of the gain's bits above the label, which is scrambled to break ties at random.
    salt, best = hashes[nodes].view(np.int64) & LOW_HALF, np.zeros(len(nodes), np.int64)
    np.maximum.at(best, node, (gain.view(np.int64) & ~LOW_HALF | label ^ salt[node]) * allowed)
    wants = best > LOW_HALF
    return nodes[wants], ((best ^ salt) & LOW_HALF)[wants], (best & ~LOW_HALF)[wants].view(np.float64)


def _uncrowded(
    level: Level, rule: GainRule, labels: np.ndarray, movers: np.ndarray, targets: np.ndarray, gains: np.ndarray,
    hashes: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Which moves stand. Those that enter or leave the same community spoil each other's gain.

    One by one, half of the others would go first. A move that they would more than cancel stands with the chance
    gain / loss.
    """
    ends = np.column_stack([labels[movers], targets])
    loss = _cost(level, rule, movers, ends, movers.repeat(2), ends.ravel(), 2, least=0) / 2
    luck = (hashes[movers] >> levels.LUCK_SHIFT) % levels.LUCK_RANGE / levels.LUCK_RANGE
    return np.asarray(gains > luck * loss)


def _admitted(
    level: Level, labels: np.ndarray, movers: np.ndarray, targets: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """Each community lets movers in, and out, in order of gain while the limits allow.

    A node that is a whole community stays if others come, as they might be too few.
    """
    loads, homes, carried = level.loads[movers], labels[movers], _sums(labels, level.loads, 2 * level.n)
    admitted = ~((level.limits.smallest > 1) & (carried[homes] == loads) & np.isin(homes, targets))
    for ends, sign in (targets, 1), (homes, -1):
        order = np.lexsort((-movers, -gains, ends))
        first, running = ends[order].searchsorted(ends[order]), loads[order].cumsum()
        after = carried[ends[order]] + sign * (running - (running - loads[order])[first])
        admitted[order] &= _keeps(level.limits, after, sign < 0) | (first == np.arange(len(order)))
    return admitted


def _numbered(labels: np.ndarray, restless: int = 0) -> Partition:
    labels = relabel(labels[None])[0]
    return Partition(labels, int(labels.max()) + 1, restless)
