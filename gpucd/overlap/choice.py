"""The kernels by which nodes choose their communities."""

from typing import NamedTuple

import numpy as np

from gpucd.backends.cpu.intrinsics import prefetch
from gpucd.overlap.edges import Edges
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import inlined, kernel


class State(NamedTuple):
    """Who is where."""

    sets: Array  # (n, the most communities of a node) of which a node uses the first so many:
    counts: Array
    volumes: Array  # of the communities. A node's degree is shared equally among its own
    unexplained: Array  # the part of each node's weight that is put down to the background


class Model(NamedTuple):
    """The rates and prices of one round."""

    two_m: float
    background: float  # the share of the weight that has nothing to do with communities
    charge: float  # the share of a community's description length that joining it costs
    surcharge: float  # nats, for each community after the first
    keeps_first: bool  # whether a node stays in its first community, whatever else it joins


class Scratch(NamedTuple):
    """One thread's. A node's candidates are its neighbours' communities, and an entry is a neighbour in a candidate."""

    place_of: Array  # by community: its place among the candidates, or -1
    community: Array  # by candidate
    rate: Array
    price: Array
    gain: Array
    is_open: Array
    edge: Array  # by entry
    candidate: Array
    affinity: Array
    summed: Array  # by edge: the affinities of its entries in the chosen communities
    level: Array  # its log-likelihood, before one more community adds to it


@inlined
def _log(x: float) -> float:
    """Of a positive number, to within 10⁻⁴. It is cheaper than `judging.log`, and like it the same everywhere."""
    bits = np.float64(x).view(np.int64)
    rest = (bits & (2**52 - 1)) * 2.0**-52
    bow = rest * (1 - rest) * (0.303649 + rest * (-0.164063 + rest * 0.055665))
    return float(((bits >> 52) - 1023 + rest) * 0.6931471805599453 + bow)


@inlined
def _enlist(community: int, node: int, place: int, edges: Edges, state: State, model: Model, scratch: Scratch) -> None:
    """A node's own share of the volume makes a community no likelier for it."""
    volume = others = max(state.volumes[community], 1e-30)
    for slot in range(state.counts[node]):
        if state.sets[node, slot] == community:
            others -= edges.degrees[node] / state.counts[node]
    scratch.place_of[community], scratch.community[place], scratch.is_open[place] = place, community, True
    scratch.rate[place] = model.two_m / max(others, 1e-9 * volume)
    scratch.price[place] = model.charge * _log(model.two_m / volume)


@inlined
def _gather(node: int, edges: Edges, state: State, model: Model, scratch: Scratch) -> tuple[int, int]:
    """The numbers of candidates and of entries. The node's first community is the first candidate."""
    _enlist(state.sets[node, 0], node, 0, edges, state, model, scratch)
    candidates, entries, start = 1, 0, edges.indptr[node]
    for edge in range(edges.indptr[node + 1] - start):
        other = edges.indices[start + edge]
        scratch.summed[edge] = 0
        for slot in range(state.counts[other]):
            community = state.sets[other, slot]
            if scratch.place_of[community] < 0:
                _enlist(community, node, candidates, edges, state, model, scratch)
                candidates += 1
            place = scratch.place_of[community]
            scratch.edge[entries], scratch.candidate[entries] = edge, place
            scratch.affinity[entries] = scratch.rate[place] / state.counts[other]
            entries += 1
    for place in range(candidates):
        scratch.place_of[scratch.community[place]] = -1
    return candidates, entries


@inlined
def _weigh(weights: Array, odds: float, candidates: int, entries: int, scratch: Scratch) -> float:
    """The log-likelihood ratio of the chosen communities at these odds. Each open candidate's gain is set too."""
    total = 0.0
    for edge in range(len(weights)):
        scratch.level[edge] = _log(1 + odds * scratch.summed[edge])
        total += weights[edge] * scratch.level[edge]
    scratch.gain[:candidates] = 0
    for entry in range(entries):
        edge = scratch.edge[entry]
        raised = _log(1 + odds * (scratch.summed[edge] + scratch.affinity[entry]))
        scratch.gain[scratch.candidate[entry]] += weights[edge] * (raised - scratch.level[edge])
    return total


@inlined
def _take(chosen: int, entries: int, scratch: Scratch) -> int:
    """Add a candidate's affinities to the edges, keep only the open candidates' entries, and return their number."""
    kept = 0
    for entry in range(entries):
        edge, place, affinity = scratch.edge[entry], scratch.candidate[entry], scratch.affinity[entry]
        scratch.summed[edge] += affinity * (place == chosen)
        scratch.edge[kept], scratch.candidate[kept], scratch.affinity[kept] = edge, place, affinity
        kept += scratch.is_open[place]
    return kept


@inlined
def _choose(node: int, edges: Edges, state: State, model: Model, scratch: Scratch, chosen: Array) -> int:
    """Add the best community for as long as that pays, and return their number."""
    weights = edges.weights[edges.indptr[node] : edges.indptr[node + 1]]
    candidates, entries = _gather(node, edges, state, model, scratch)
    odds, count, still_open = (1 - model.background) / model.background, 0, candidates
    merit, paid = 0.0, 0.0
    while still_open and count < len(chosen):
        likelihood = _weigh(weights, odds / (count + 1), candidates, entries, scratch)
        best, most = 0, -1e300
        for place in range(1 if model.keeps_first and not count else candidates):
            if scratch.is_open[place] and scratch.gain[place] - scratch.price[place] > most:
                best, most = place, scratch.gain[place] - scratch.price[place]
        if count and likelihood + most - paid <= merit:
            break
        # A further community dilutes the others, by less each time. One that cannot make up for the least is out.
        least_dilution = (merit + paid - likelihood) * count / len(chosen)
        merit, paid = likelihood + most - paid, paid + scratch.price[best] + model.surcharge
        chosen[count], scratch.is_open[best], count, still_open = scratch.community[best], False, count + 1, 0
        for place in range(candidates):  # gains only fall from here on
            scratch.is_open[place] &= scratch.gain[place] - scratch.price[place] > model.surcharge + least_dilution
            still_open += scratch.is_open[place]
        entries = _take(best, entries, scratch)
    unexplained = 0.0
    for edge in range(len(weights)):
        unexplained += weights[edge] / (1 + odds / count * scratch.summed[edge])
    state.unexplained[node] = unexplained
    return count


@inlined
def _fetch_ahead(nodes: Array, row: int, edges: Edges, state: State, scratch: Scratch) -> None:
    """What the next visits will read, each a step after its address. Without that, a visit mostly waits for memory."""
    soon, after = nodes[min(row + 2, len(nodes) - 1)], nodes[min(row + 1, len(nodes) - 1)]
    for edge in range(edges.indptr[soon], edges.indptr[soon + 1]):
        prefetch(state.sets[edges.indices[edge]], 0)
        prefetch(state.counts, edges.indices[edge])
    for edge in range(edges.indptr[after], edges.indptr[after + 1]):
        prefetch(state.volumes, state.sets[edges.indices[edge], 0])
        prefetch(scratch.place_of, state.sets[edges.indices[edge], 0])


@kernel
def choose(
    nodes: Array, edges: Edges, state: State, model: Model, scratch: Scratch, sets: Array, counts: Array
) -> None:
    """Each of the nodes' communities go to its row of `sets` and `counts`. No node sees another's new choice."""
    for row in range(len(nodes)):
        _fetch_ahead(nodes, row, edges, state, scratch)
        counts[row] = _choose(nodes[row], edges, state, model, scratch, sets[row])


@inlined
def _is_among(community: int, own: Array) -> bool:
    for other in own:  # noqa: SIM110
        if other == community:
            return True
    return False


@kernel
def apply(nodes: Array, sets: Array, counts: Array, edges: Edges, state: State, is_due: Array) -> int:
    """Take the choices over, and return how many differ. The neighbours of those nodes are due for a visit."""
    changed = 0
    for row in range(len(nodes)):
        node = nodes[row]
        old, new = state.sets[node, : state.counts[node]], sets[row, : counts[row]]
        is_same = len(old) == len(new)
        for community in new:
            is_same &= _is_among(community, old)
        if is_same:
            continue
        for community in old:
            state.volumes[community] -= edges.degrees[node] / len(old)
        for slot in range(len(new)):
            state.volumes[new[slot]] += edges.degrees[node] / len(new)
            state.sets[node, slot] = new[slot]
        state.counts[node], changed = len(new), changed + 1
        for edge in range(edges.indptr[node], edges.indptr[node + 1]):
            is_due[edges.indices[edge]] = True
    return changed


@kernel
def add_links(nodes: Array, edges: Edges, state: State, links: Array) -> None:
    """Each of the nodes' weight to each of its communities. An edge within several is shared equally among them."""
    for row in range(len(nodes)):
        node = nodes[row]
        own = state.sets[node, : state.counts[node]]
        for edge in range(edges.indptr[node], edges.indptr[node + 1]):
            other = edges.indices[edge]
            theirs, shared = state.sets[other, : state.counts[other]], 0
            for community in own:
                shared += _is_among(community, theirs)
            for slot in range(len(own) if shared else 0):
                links[row, slot] += _is_among(own[slot], theirs) * edges.weights[edge] / shared


@kernel
def link_memberships(nodes: Array, edges: Edges, state: State, firsts: Array, inner: Edges) -> None:
    """Write the nodes' rows of the graph of memberships. While that has no room for edges, count them in `indptr`.

    `firsts` has each node's first membership.
    """
    for node in nodes:
        for slot in range(state.counts[node]):
            community, membership, count, degree = state.sets[node, slot], firsts[node] + slot, 0, 0.0
            for edge in range(edges.indptr[node], edges.indptr[node + 1]):
                other = edges.indices[edge]
                for theirs in range(state.counts[other]):
                    if state.sets[other, theirs] == community:
                        if len(inner.indices):
                            inner.indices[inner.indptr[membership] + count] = firsts[other] + theirs
                            inner.weights[inner.indptr[membership] + count] = edges.weights[edge]
                            degree += edges.weights[edge]
                        count += 1
            if len(inner.indices):
                inner.degrees[membership] = degree
            else:
                inner.indptr[membership + 1] = count
