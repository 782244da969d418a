"""Layers: their names, order and weights, and several graphs as the layers of one."""

import dataclasses
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import dates
from gpucd.graph.edges import MAX_NODES, EdgeList, Layers
from gpucd.graph.kind import KindRequest
from gpucd.graph.names import missing_labels
from gpucd.graph.origin import Origin
from gpucd.runtime import checks, limits

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2}([T ][0-9:.]+Z?)?)?")
_BYTES_A_COPY = 200  # of a node in a layer, in the graph and the plainest search
_MANY_COPIES = 10**6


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
    if len({name.strip() if isinstance(name, str) else name for name in names}) < len(names):
        Origin().notice("some layers differ only by spaces around their names, and are taken for one")
        return from_values([value.strip() if isinstance(value, str) else value for value in values], edges)
    if lacking := missing_labels(names, "layer", Origin(edges.origin)):
        raise edges.error(next(i for i, value in enumerate(values) if value is lacking[0]), "the edge {} has no layer")
    is_ordered = categories is not None or all(
        not isinstance(name, str | tuple) or _ISO_DATE.fullmatch(str(name)) for name in names
    )
    try:
        names = list(filter(set(names).__contains__, categories)) if categories is not None else names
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
    if asked.coupling != "ordinal" or is_ordered:
        return names, numbers
    if order := dates.in_order(names, origin):
        place = {name: number for number, name in enumerate(order)}
        return tuple(order), np.array([place[name] for name in names], np.int32)[numbers]
    if len(names) > 2:
        listed = ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
        origin.notice(f"the layers are coupled in the order in which they appear: {listed}")
    return names, numbers


def factors(asked: KindRequest, names: Sequence[Hashable]) -> np.ndarray:
    """What `layer_weights` multiplies each layer's weights by. A layer that a mapping leaves out keeps its own."""
    given = {} if asked.layer_weights is None else asked.layer_weights
    if isinstance(given, Mapping) or checks.is_instance(given, "pandas", "Series"):
        known, given = dict.fromkeys(map(str, names)), {str(name): factor for name, factor in given.items()}
        for stranger in given.keys() - known.keys():
            checks.one_of("layer", stranger, list(known))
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


def check_size(n: int, count: int, n_edges: int, asked: KindRequest, origin: Origin) -> None:
    """Of n nodes in so many layers. Under a coupling each has a copy in each, and times make very many layers."""
    copies, product = n * count, f"{n:,} nodes × {count:,} layer(s)"
    if copies > MAX_NODES // 2:
        raise origin.error(None, f"{product} are more than gpucd can number")
    if asked.coupling is None or copies < _MANY_COPIES:
        return
    advice = "if the layers are times, round them to fewer, such as days or months"
    needed, free = copies * _BYTES_A_COPY, limits.available_memory()
    if needed > free:
        problem = f"{product} make {copies:,} copies, which need about {checks.size_text(needed)} of memory"
        raise origin.error(None, f"{problem}, but {checks.size_text(free)} is free; {advice}")
    if copies > 100 * n_edges:
        origin.notice(f"{product} make {copies:,} copies, of which hardly any has an edge; {advice}")


def check_overlap(
    names: Sequence[Hashable], layers: np.ndarray, sources: np.ndarray, targets: np.ndarray, n: int, origin: Origin
) -> None:
    """A layer that shares no node with the others most likely spells their names another way."""
    layer, node = np.divmod(np.unique(np.append(sources, targets) + np.tile(layers * np.int64(n), 2)), n)
    shares = np.bincount(layer, np.bincount(node)[node] > 1, len(names)) > 0
    if len(used := np.unique(layer)) > 1 and len(alone := used[~shares[used]]):
        others = f" (and {len(alone) - 1:,} more)" * (len(alone) > 1)
        origin.notice(f"layer {names[alone[0]]!r}{others} shares no node with another; are their names spelt alike?")


def layers_first(stack: Any, has_sides: bool) -> Any:
    """An array of matrices as (layers, nodes, nodes). MATLAB and teneto have the layers last."""
    height, width, depth = stack.shape
    if height != width or (depth == width and _is_symmetric(np.moveaxis(stack, 0, 2))):
        return stack
    if _is_symmetric(stack) and not has_sides:
        Origin().notice(f"an array of shape {stack.shape} is taken for nodes × nodes × layers")
        return np.moveaxis(stack, 2, 0)
    if depth == width or (has_sides and not _is_symmetric(stack)):
        return stack
    raise InputError(
        f"the axes of an array of shape {stack.shape} may be nodes × nodes × layers; if so pass "
        "numpy.moveaxis(array, 2, 0), or if the layers are on the first axis, list(array)"
    )


def _is_symmetric(stack: np.ndarray) -> bool:
    return stack.dtype.kind in "biuf" and np.allclose(stack, stack.swapaxes(0, 1), equal_nan=True)


def _named_by_ids(parts: list[EdgeList]) -> list[EdgeList]:
    """igraph's vertices with no names match by ``id``, as in leidenalg, where that differs from their order."""
    ids = [part.attributes.get("id") if isinstance(part.former.names, range) else None for part in parts]
    if any(one is None or len(set(one)) < len(one) for one in ids) or all(one == ids[0] for one in ids):
        return parts
    return [dataclasses.replace(part, nodes=one or ()) for part, one in zip(parts, ids, strict=True)]


def joined(parts: Mapping[Hashable, EdgeList]) -> EdgeList:
    """Each part is a layer. Nodes match by name."""
    lists = _named_by_ids(list(parts.values()))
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
            values |= {place: one for place, one in zip(new.tolist(), column, strict=False) if one is not None}
        return [values.get(place) for place in range(len(nodes))]

    if all(part.sides is not None for part in lists):
        edges.sides = np.array(gathered([part.sides.tolist() for part in lists]))  # type: ignore[union-attr]
    keys = dict.fromkeys(key for part in lists for key in part.attributes)
    edges.attributes = {key: gathered([part.attributes.get(key, ()) for part in lists]) for key in keys}
    edges.ends_are_sides = all(part.ends_are_sides for part in lists)
    return edges
