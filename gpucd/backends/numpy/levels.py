"""The specification of local search on large levels. See `gpucd.backends.levels`."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from gpucd.backends.levels import DEAL_SHIFT, LUCK_RANGE, LUCK_SHIFT, SUB_ROUNDS, Blocks, Level, Pace, integer_level
from gpucd.backends.numpy.labels import relabel
from gpucd.graph import Graph
from gpucd.runtime import randomness

_LOW_HALF = 2**32 - 1


class NumpyLevels:
    """See `LevelSearch` for each operation."""

    def __init__(self, graph: Graph) -> None:
        self.base, self.visits, self.sweeps = graph.derived(integer_level), 0, 0

    def move(self, level: Level, labels: np.ndarray, pace: Pace) -> Blocks:
        labels, active = labels.astype(np.int64), np.ones(level.n, bool)
        for sweep in range(pace.sweeps):
            hashes, due, wishes = randomness.bits(pace.key, 1, level.n, sweep)[0], np.flatnonzero(active), 0
            self.sweeps += 1
            for sub_round in range(SUB_ROUNDS):
                nodes = due[hashes[due] >> DEAL_SHIFT == sub_round]
                active[nodes] = False
                held = np.bincount(labels, level.volume, 2 * level.n)
                movers, targets, gains = _choose(level, labels, held, nodes, self._edges(level, nodes), hashes, pace)
                mover, neighbour, _ = _edges(level, movers)
                active[neighbour[labels[neighbour] != targets[mover]]] = True
                stands = _uncrowded(level, labels, movers, targets, gains, hashes, pace)
                labels[movers[stands]], active[movers[~stands]] = targets[stands], True
                wishes += len(movers)
            if wishes <= pace.settled or pace.stopping():
                break
        return _numbered(labels)

    def refine(self, level: Level, labels: np.ndarray, pace: Pace) -> Blocks:
        """One sweep from single nodes, in which only a node that is still alone moves, within its community."""
        blocks, hashes = np.arange(level.n), randomness.bits(pace.key, 1, level.n)[0]
        dealt = hashes >> DEAL_SHIFT
        self.sweeps += 1
        for sub_round in range(SUB_ROUNDS):
            held = np.bincount(blocks, level.volume, 2 * level.n)
            alone = held[: level.n] == level.volume
            nodes = np.flatnonzero(alone & (dealt == sub_round))
            node, neighbour, weight = self._edges(level, nodes)
            within = labels[nodes[node]] == labels[neighbour]
            edges = node[within], neighbour[within], weight[within]
            movers, targets, gains = _choose(level, blocks, held, nodes, edges, hashes, pace)
            # Two lone nodes must not choose each other, and one that is chosen stays: blocks remain connected.
            valid = ~(alone[targets] & (dealt[targets] == sub_round) & (targets > movers))
            movers, targets, gains = movers[valid], targets[valid], gains[valid]
            stands = _uncrowded(level, blocks, movers, targets, gains, hashes, pace) & ~np.isin(movers, targets)
            blocks[movers[stands]] = targets[stands]
        return _numbered(blocks)

    def components(self, level: Level, groups: np.ndarray) -> Blocks:
        from scipy.sparse.csgraph import connected_components

        node, neighbour, _ = self._edges(level, np.arange(level.n))
        inside = groups[node] == groups[neighbour]
        links = scipy.sparse.coo_array((np.ones(inside.sum()), (node[inside], neighbour[inside])), (level.n,) * 2)
        self.sweeps += 1
        return _numbered(connected_components(links, directed=False)[1])

    def contract(self, level: Level, blocks: Blocks) -> Level:
        labels, number = blocks
        node, neighbour, weight = self._edges(level, np.arange(level.n))
        cut = labels[node] != labels[neighbour]
        coarse = scipy.sparse.csr_array((weight[cut], (labels[node[cut]], labels[neighbour[cut]])), (number, number))
        volume = np.bincount(labels, level.volume, number).astype(np.int64)
        self.sweeps += 1
        return Level(coarse.indptr.astype(np.int64), coarse.indices.astype(np.int32), coarse.data, volume)

    def together(self, count: int, job: Callable[[int], None]) -> None:
        for number in range(count):
            job(number)

    def _edges(self, level: Level, nodes: np.ndarray) -> tuple[np.ndarray, ...]:
        edges = _edges(level, nodes)
        self.visits += len(edges[0])
        return edges


def _edges(level: Level, nodes: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each entry of these nodes: the node's place among them, the neighbour, and the weight."""
    degree = level.indptr[nodes + 1] - level.indptr[nodes]
    place = np.repeat(np.arange(len(nodes)), degree)
    entries = np.arange(len(place)) + (level.indptr[nodes] - degree.cumsum() + degree)[place]
    return place, level.indices[entries], np.ones_like(place) if level.weights is None else level.weights[entries]


def _choose(
    level: Level, labels: np.ndarray, held: np.ndarray, nodes: np.ndarray, edges: tuple[np.ndarray, ...],
    hashes: np.ndarray, pace: Pace,
) -> tuple[np.ndarray, ...]:  # fmt: skip
    """Those of the nodes that want to move, where to, and their gains. `held` is each community's volume."""
    node, neighbour, weight = edges
    own, home = level.volume[nodes].astype(float), labels[nodes]
    price, loyal = pace.penalty * own, np.bincount(node, weight * (labels[neighbour] == home[node]), len(nodes))
    staying = loyal - price * (held[home] - own) + pace.tolerance * own

    # The candidates are the neighbours' communities, and label n + node, if it is free, for going alone.
    pairs, pair = np.unique(node << 32 | labels[neighbour], return_inverse=True)
    free = np.flatnonzero(held[level.n + nodes] == 0)
    node, label = np.append(pairs >> 32, free), np.append(pairs & _LOW_HALF, level.n + nodes[free])
    link = np.append(np.bincount(pair, weight, len(pairs)), np.zeros(len(free)))
    gain = link - price[node] * held[label] - staying[node]

    # A bid is the high half of the gain's bits above the label, which is scrambled to break ties at random.
    salt, best = hashes[nodes].view(np.int64) & _LOW_HALF, np.zeros(len(nodes), np.int64)
    np.maximum.at(best, node, gain.view(np.int64) & ~_LOW_HALF | label ^ salt[node])
    wants = best > _LOW_HALF
    return nodes[wants], ((best ^ salt) & _LOW_HALF)[wants], (best & ~_LOW_HALF)[wants].view(np.float64)


def _uncrowded(
    level: Level, labels: np.ndarray, movers: np.ndarray, targets: np.ndarray, gains: np.ndarray, hashes: np.ndarray,
    pace: Pace,
) -> np.ndarray:  # fmt: skip
    """Which moves stand. Those that enter or leave the same community spoil each other's gain.

    A move that the others would more than cancel stands with the chance gain / loss, so that about as many
    go as would have gone one by one.
    """
    own, homes = level.volume[movers].astype(float), labels[movers]
    traffic = np.bincount(homes, own, 2 * level.n) + np.bincount(targets, own, 2 * level.n)
    loss = pace.penalty * own * (traffic[homes] - own + (traffic[targets] - own))
    luck = (hashes[movers] >> LUCK_SHIFT) % LUCK_RANGE / LUCK_RANGE
    return np.asarray(gains > luck * loss)


def _numbered(labels: np.ndarray) -> Blocks:
    labels = relabel(labels[None])[0]
    return Blocks(labels, int(labels.max()) + 1)
