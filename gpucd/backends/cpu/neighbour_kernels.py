"""Votes among a node's neighbours, and mergers between neighbouring communities."""

import numpy as np

from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel, random_bits


@kernel
def vote(
    indptr: Array,
    indices: Array,
    ballots: Array,
    labels: Array,
    key: np.uint64,
    first_row: int,
    votes: Array,
    ally: Array,
    rival: Array,
    lead: Array,
) -> None:
    """See `Backend.vote`. A ticket holds random bits above the neighbour's id. `votes` is zeroed scratch."""
    n = labels.shape[1]
    for row in range(len(labels)):
        community = labels[row]
        for node in range(n):
            own = np.uint32(community[node])
            edges = range(np.uint64(indptr[node]), np.uint64(indptr[node + 1]))
            strongest = 0
            for edge in edges:
                label = np.uint32(community[np.uint32(indices[edge])])
                votes[label] += ballots[edge]
                strongest = max(strongest, votes[label] if label != own else 0)
            best_ally = best_rival = -1
            for edge in edges:
                label = np.uint32(community[np.uint32(indices[edge])])
                random = random_bits(key, np.uint64(first_row + row), edge)
                ticket = np.int64(random >> np.uint64(33)) << 32 | indices[edge]
                best_ally = max(best_ally, ticket if label == own else -1)
                best_rival = max(best_rival, ticket if (label != own) & (votes[label] == strongest) else -1)
            ally[row, node], rival[row, node] = np.int32(best_ally), np.int32(best_rival)
            lead[row, node] = strongest - votes[own]
            for edge in edges:
                votes[np.uint32(community[np.uint32(indices[edge])])] = 0


@kernel
def best_merge(
    indptr: Array, indices: Array, weights: Array, strength: Array, two_m: float, labels: Array, sums: Array,
    lists: Array, out: Array,
) -> None:  # fmt: skip
    """See `HostBackend.best_merge`. `sums`, which is zeroed, and `lists` are scratch."""
    n = labels.shape[1]
    volume, link = sums[0], sums[1]
    head, following, touched = lists[0], lists[1], lists[2]
    for row in range(len(labels)):
        community = labels[row]
        for label in range(n):
            volume[label], head[label], out[row, label] = 0, -1, -1
        for node in range(n):  # chain each community's members
            label = community[node]
            volume[label] += strength[node]
            following[node], head[label] = head[label], node
        for label in range(n):
            count, node = 0, head[label]
            while node >= 0:
                for edge in range(indptr[node], indptr[node + 1]):
                    other = community[indices[edge]]
                    if link[other] == 0:
                        touched[count] = other
                        count += 1
                    link[other] += weights[edge]
                node = following[node]
            best = 0.0
            for other in touched[:count]:
                gain = link[other] * two_m - float(volume[label]) * float(volume[other])
                link[other] = 0
                if other != label and gain > 0 and (gain > best or (gain == best and other > out[row, label])):
                    best, out[row, label] = gain, other
