"""Layers: their names, order and weights, and several graphs as the layers of one."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.edges import EdgeList, Layers
from gpucd.graph.kind import KindRequest
from gpucd.graph.names import is_missing
from gpucd.graph.origin import Origin
from gpucd.runtime import checks

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2}([T ][0-9:.]+Z?)?)?")


def from_values(values: Any, edges: EdgeList) -> Layers:
    """From each edge's layer. Numbers and dates ascend, categories keep their order, and the rest go as they appear."""
    categories = getattr(getattr(values, "dtype", None), "categories", None)
    values = values.tolist() if hasattr(values, "tolist") else list(values)
    if len(values) != len(edges.sources):
        raise InputError(f"layer has {len(values):,} values, but there are {len(edges.sources):,} edges")
    try:
        names = list(dict.fromkeys(values))
    except TypeError:
        raise InputError("a layer's name must be a number, text or the like, not a list") from None
    if lacking := [name for name in names if is_missing(name) or name == ""]:
        raise edges.error(next(i for i, value in enumerate(values) if value is lacking[0]), "the edge {} has no layer")
    is_ordered = categories is not None or all(
        not isinstance(name, str | tuple) or _ISO_DATE.fullmatch(str(name)) for name in names
    )
    try:
        names = [name for name in categories if name in names] if categories is not None else names
        names = sorted(names) if is_ordered and categories is None else names
    except TypeError:
        is_ordered = False
    place = {name: number for number, name in enumerate(names)}
    return Layers(tuple(names), np.array([place[value] for value in values], np.int32), is_ordered)


def numbered(edges: EdgeList, asked: KindRequest, origin: Origin) -> tuple[tuple[Hashable, ...] | None, np.ndarray]:
    """The layers' names, if the user asks for layers, and each record's layer."""
    if asked.layer is None:
        return None, np.zeros(len(edges.sources), np.int32)
    if edges.layers is None and asked.layer_column is not None:
        raise origin.error(None, f"this input has no column {asked.layer!r} for layers; use Graph.from_layers")
    names, numbers, is_ordered = edges.layers or from_values(asked.layer, edges)
    if not names:
        raise origin.error(None, "there are no edges, and so no layers")
    if asked.coupling == "ordinal" and not is_ordered and len(names) > 2:
        listed = ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
        origin.notice(f"the layers are coupled in the order in which they appear: {listed}")
    return names, numbers


def factors(asked: KindRequest, names: Sequence[Hashable]) -> np.ndarray:
    """What `layer_weights` multiplies each layer's weights by. A layer that a mapping leaves out keeps its own."""
    given = {} if asked.layer_weights is None else asked.layer_weights
    if isinstance(given, Mapping) or checks.is_instance(given, "pandas", "Series"):
        known = {str(name): name for name in names}
        given = {checks.one_of("layer", str(name), list(known)): factor for name, factor in given.items()}
        given = [given.get(str(name), 1) for name in names]
    if np.shape(given) != (len(names),):
        raise InputError(f"layer_weights must have a number for each of the {len(names):,} layers, not {given!r}")
    weights = [
        checks.real(f"the weight of layer {name!r}", one, -1e100, 1e100) for name, one in zip(names, given, strict=True)
    ]
    if min(weights) < 0 and not asked.signed:
        raise InputError(
            f"the weight of layer {names[int(np.argmin(weights))]!r} is negative; that needs --signed (signed=True)"
        )
    return np.array(weights)


def check_overlap(
    names: Sequence[Hashable], layers: np.ndarray, sources: np.ndarray, targets: np.ndarray, n: int, origin: Origin
) -> None:
    """A layer that shares no node with the others most likely spells their names another way."""
    layer, node = np.divmod(np.unique(np.append(sources, targets) + np.tile(layers * np.int64(n), 2)), n)
    shares = np.bincount(layer, np.bincount(node)[node] > 1, len(names)) > 0
    if len(used := np.unique(layer)) > 1 and len(alone := used[~shares[used]]):
        others = f" (and {len(alone) - 1:,} more)" * (len(alone) > 1)
        origin.notice(f"layer {names[alone[0]]!r}{others} shares no node with another; are their names spelt alike?")


def joined(parts: Mapping[Hashable, EdgeList]) -> EdgeList:
    """Each part is a layer. Nodes match by name."""
    lists = list(parts.values())
    known = list(dict.fromkeys(node for part in lists for node in part.nodes))
    nodes = sorted(known) if all(type(node) is int for node in known) else known  # type: ignore[type-var]
    position, lengths = {node: place for place, node in enumerate(nodes)}, [len(part.sources) for part in lists]
    places = [np.array([position[node] for node in part.nodes], np.int32) for part in lists]
    sources, targets = (
        np.concatenate([new[getattr(part, end)] for new, part in zip(places, lists, strict=True)])
        for end in ("sources", "targets")
    )
    edges = EdgeList(nodes, sources, targets, directed=any(part.directed for part in lists))
    edges.layers = names, numbers, _ = Layers(
        tuple(parts), np.repeat(np.arange(len(lists), dtype=np.int32), lengths), True
    )
    if any(part.weights is not None for part in lists):
        edges.weights = np.concatenate([np.ones(len(p.sources)) if p.weights is None else p.weights for p in lists])
    edges.mutual = np.concatenate(
        [np.broadcast_to(part.mutual | part.one_triangle, len(part.sources)) for part in lists]
    )
    edges.is_matrix = all(part.is_matrix for part in lists)
    edges.lists_both_ways = any(part.is_matrix or part.lists_both_ways for part in lists)
    edges.place = lambda record: f"layer {names[numbers[record]]!r}"

    def gathered(columns: list[Any]) -> list[Any]:
        values: dict[int, Any] = {}
        for new, column in zip(places, columns, strict=True):
            values |= {place: one for place, one in zip(new.tolist(), column or (), strict=False) if one is not None}
        return [values.get(place) for place in range(len(nodes))]

    if all(part.sides is not None for part in lists):
        edges.sides = np.array(gathered([part.sides.tolist() for part in lists]))  # type: ignore[union-attr]
    elif any(part.node_values for part in lists):
        edges.node_values = lambda name: gathered([part.node_values and part.node_values(name) for part in lists])
    return edges
