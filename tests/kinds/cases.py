"""Random graphs of every kind, and their qualities from dense matrices, as the papers write them."""

import itertools
from typing import NamedTuple

import numpy as np

import gpucd

KINDS = {
    "undirected": {},
    "directed": {"directed": True},
    "bipartite": {"bipartite": True},
    "directed bipartite": {"directed": True, "bipartite": True},
    "signed": {"signed": True},
    "directed signed": {"directed": True, "signed": True},
    "multiplex": {"layers": 3},
    "bipartite multiplex": {"bipartite": True, "layers": 2},
    "ordinal": {"layers": 3, "coupling": "ordinal", "omega": 0.7},
    "uncoupled": {"layers": 2, "coupling": "ordinal", "omega": 0},
    "categorical": {"layers": 3, "coupling": "categorical", "omega": 0.3},
    "many layers": {"layers": 14, "coupling": "categorical", "omega": 0.05},
    "directed signed ordinal": {"directed": True, "signed": True, "layers": 2, "coupling": "ordinal", "omega": 1},
}


class Case(NamedTuple):
    graph: gpucd.Graph
    matrices: np.ndarray  # (layers, n, n), with each edge once
    sides: np.ndarray | None
    options: dict

    def surplus(self, objective, resolution, sizes=None):
        """A matrix whose sum over the ordered pairs in each community is the quality, less a constant."""
        (count, n, _), options, blocks, constant = self.matrices.shape, self.options, [], 0.0
        for matrix in self.matrices:
            expected = np.zeros((n, n))
            if objective == "cpm":
                size = np.ones(n) if sizes is None else sizes
                expected, constant = np.outer(size, size) / 2, constant + resolution * size.sum() / 2
            for sign, side in itertools.product((1, -1) if objective != "cpm" else (), (False, True)):
                part = np.maximum(sign * matrix, 0)
                if self.sides is not None:
                    part = part if options.get("directed") else np.where(~self.sides[:, None], part + part.T, 0)
                    part = part * (self.sides == side)[:, None]
                elif side:
                    continue
                elif not options.get("directed"):
                    part = (part + part.T) / 2
                expected += sign * np.outer(part.sum(axis=1), part.sum(axis=0)) / (part.sum() or 1)
            blocks.append(matrix - resolution * expected)
        whole, total = sum(blocks), np.abs(self.matrices).sum()
        if "coupling" in options:
            ties = np.eye(count, k=1) if options["coupling"] == "ordinal" else np.triu(np.ones((count, count)), 1)
            whole, total = options["omega"] * np.kron(ties, np.eye(n)), total + options["omega"] * n * ties.sum()
            for layer, block in enumerate(blocks):
                whole[layer * n : (layer + 1) * n, layer * n : (layer + 1) * n] = block
        return whole / (total or 1), constant / (total or 1), total

    def quality(self, labels, objective="modularity", resolution=1.0, sizes=None):
        matrix, constant, _ = self.surplus(objective, resolution, sizes)
        labels = np.atleast_2d(labels)
        return ((labels[:, :, None] == labels[:, None]) * matrix).sum(axis=(1, 2)) + constant


def case(name, n, seed, density=0.3, weighted=True, **changes):
    """With self-loops, a node that has no edge, and weights that are exact in single precision and may cancel."""
    random, options = np.random.default_rng(seed), KINDS[name] | changes
    shape = options.get("layers", 1), n, n
    matrices = (random.random(shape) < density) * (random.integers(1, 5, shape) / 2 if weighted else 1.0)
    matrices *= random.choice([-1, 1, 1], shape) if options.get("signed") else 1
    matrices[:, 0, 1], sides = 1, np.arange(n) % 2 == 1 if options.get("bipartite") else None
    matrices = matrices if options.get("directed") else np.triu(matrices)
    matrices *= 1 if sides is None else sides[:, None] != sides
    if n > 4:
        matrices[:, -1] = matrices[:, :, -1] = 0
    layer, *ends = np.nonzero(matrices)
    kind = {name: value for name, value in options.items() if name != "layers"} | {"bipartite": sides}
    kind |= {"layer": layer} if "layers" in options else {}
    graph = gpucd.Graph.from_edges(np.column_stack(ends), matrices[matrices != 0], n, **kind)
    return Case(graph, matrices, sides, options)
