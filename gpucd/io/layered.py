"""What all inputs with layers share. Layers stay apart if the user asks for that, and else merge with a notice."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.graph import layers
from gpucd.graph.edges import EdgeList
from gpucd.graph.kind import KindRequest
from gpucd.graph.origin import Options, Origin
from gpucd.io.source import Source


def check_option(asked: KindRequest, spellings: Sequence[str], origin: Origin) -> None:
    """Where a format has one sort of layer, ``layer`` names it by the format's own word or by "layer"."""
    if asked.layer_column is not None and asked.layer_column.casefold() not in (*spellings, "layer"):
        advice = f"{origin.advice(layer=spellings[0])}, or for layers in several files use Graph.from_layers"
        raise origin.error(
            None,
            f"it has no layers called {asked.layer_column!r}; pass {advice}",
        )


def chosen(what: str, names: Sequence[str], options: Options, source: Source) -> Sequence[str]:
    """Of a file's several networks: the one that `variable` names, or all as layers."""
    if options.variable is not None:
        by_number = {str(number): name for number, name in enumerate(names, 1) if str(number) not in names}
        return [source.one_of(what, names, by_number.get(str(options.variable), str(options.variable)))]
    if len(names) > 1 and options.kind.layer_column is None:
        listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
        one, every = source.advice(variable=names[0]), source.advice(layer=what)
        problem = f"it holds more than one {what} ({listed})"
        raise source.error(None, f"{problem}; choose one, as with {one}, or take all as layers with {every}")
    return names


def in_layers(
    edges: EdgeList, values: Sequence[Any], option: str | int, asked: KindRequest, origin: Origin
) -> EdgeList:
    """`values` has one sequence with each edge's layer, or two with each end's. `option` is how to ask for them."""
    is_asked = asked.layer_column is not None
    if len(values) == 2:
        firsts, seconds = (np.fromiter(one, object, len(one)) for one in values)
        kept = np.flatnonzero(~_are_ties(edges, firsts != seconds, is_asked, origin))
        edges, values = edges.only(kept), [values[0].iloc[kept] if hasattr(values[0], "iloc") else firsts[kept]]
    if is_asked:
        edges.layers = layers.from_values(values[0], edges)
    elif asked.layer is None and len(set(values[0])) > 1:
        origin.notice(f"{len(set(values[0])):,} layers are merged; {origin.advice(layer=option)} keeps them apart")
    return edges


def _are_ties(edges: EdgeList, crosses: np.ndarray, is_asked: bool, origin: Origin) -> np.ndarray:
    """Which records join a node to itself in another layer. gpucd makes such ties itself, and has no others."""
    are_ties = crosses & (edges.sources == edges.targets)
    others = np.flatnonzero(crosses & ~are_ties)
    if len(others) and is_asked:
        raise edges.error(
            int(others[0]),
            f"{len(others):,} edge(s) such as {{}} join different nodes of different layers, which gpucd's layers "
            "cannot hold; remove them, or leave out --layer (layer=) to merge all layers",
        )
    if len(others):
        origin.notice(f"{len(others):,} edge(s) between different layers are taken for ordinary ones")
    if are_ties.any():
        origin.notice(
            f"{np.count_nonzero(are_ties):,} tie(s) between a node's copies in different layers are left out; "
            "--coupling and --omega (coupling=, omega=) make such ties"
        )
    return are_ties
