"""Writing a result for other tools, with the nodes' attributes, and with positions and colours where they fit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.csr import has_given_attributes, node_attributes
from gpucd.graph.names import is_missing
from gpucd.graph.origin import Origin
from gpucd.io.writers import XML_SUFFIXES, Columns, check_output, write_memberships, write_table
from gpucd.results.choice import Choice
from gpucd.results.cover import Cover

_SMALLEST_NODE = 4  # in Gephi's units


def write(
    path: Any, result: Choice, levels: Sequence[Choice] | None, columns: Columns, attributes: bool | None,
    label: str | bool | None,
) -> None:  # fmt: skip
    """See `Result.write`. The `levels` are those of a hierarchy."""
    suffix, _ = check_output(path)
    if suffix == ".html":
        from gpucd.explore import page, scene

        page.write(path, scene.Scene(result, levels, label, with_attributes=attributes is not False))
    elif suffix in XML_SUFFIXES:
        _write_graph(path, result, columns if attributes is False else _with_attributes(result, columns), label)
    else:
        is_wanted = _is_usual(path, result, suffix) if attributes is None else attributes
        write_table(path, result.nodes, _with_attributes(result, columns) if is_wanted else columns, result.kind)


def write_cover(path: Any, cover: Cover, attributes: bool | None, label: str | bool | None) -> None:
    """See `Cover.write`."""
    from gpucd.explore import cover_scene, page

    suffix, names = check_output(path, cover.nodes, extra_columns=True)
    if suffix == ".html":
        page.write(path, cover_scene.CoverScene(cover, label, with_attributes=attributes is not False))
    elif suffix in XML_SUFFIXES:
        partition, homes = cover_scene.strongest(cover, f"writing {path}")
        columns = {"community": np.where(homes < 0, -1, cover.ids[homes])[partition.labels]}
        columns["communities"] = np.array([" ".join(map(str, own)) for own in cover.membership.values()], object)
        _write_graph(path, partition, columns if attributes is False else _with_attributes(partition, columns), label)
    elif suffix == ".json":
        if attributes:
            raise InputError(f"cannot write {path}: a cover's JSON has no room for attributes; write CSV")
        write_memberships(path, names, list(cover.membership.values()))
    else:
        places, columns = cover.rows()
        if _is_usual(path, cover, suffix) if attributes is None else attributes:
            columns |= {
                title: one[places] for title, one in _with_attributes(cover, columns).items() if title not in columns
            }
        write_table(path, cover.nodes, columns, cover.kind, places)


def _is_usual(path: Any, result: Choice | Cover, suffix: str) -> bool:
    """Programs rely on the columns of a table, so the attributes that merely came with the graph are not added."""
    titles = node_attributes(result.graph) if result.graph else list(result.stored_attributes.columns)
    is_given = result.stored_attributes.are_given or (result.graph is not None and has_given_attributes(result.graph))
    if titles and suffix != ".clu" and not is_given:
        Origin(str(path)).notice("the nodes' attributes are left out; --keep-attributes (attributes=True) adds them")
    return is_given and suffix != ".clu"


def _with_attributes(result: Choice | Cover, columns: Columns) -> Columns:
    from gpucd.explore.describe import unused

    columns, (copies, _) = dict(columns), result.kind.by_layer(len(result.nodes))
    reserved = ("node", "layer") if result.kind.coupling else ("node",)
    for title, column in result.node_values.items():
        columns[unused(title, [*reserved, *columns])] = np.tile(_of_one_type(column.tolist()), copies)
    return columns


def _of_one_type(values: list[Any]) -> np.ndarray:
    """Truth values, whole numbers, finite floats or else text; and None for a gap."""
    values = [
        None if is_missing(one) else one.item() if isinstance(one, np.number | np.bool_) else one for one in values
    ]
    known = [value for value in values if value is not None]
    types = set(map(type, known))
    is_whole = types == {int} and max(map(abs, known)) < 2**63
    if not (types == {bool} or is_whole or (types == {float} and all(map(math.isfinite, known)))):
        values = [value if value is None else str(value) for value in values]
    return np.array(values, object)


def _write_graph(path: Any, result: Choice, columns: Columns, label: str | bool | None) -> None:
    from gpucd.explore import colours, layout, naming
    from gpucd.io.xml_writers import Drawing, write_graph

    if result.graph is None:
        raise InputError(f"writing {path} needs the edges; open the result with gpucd.load(path, graph)")
    points, radii, *_ = layout.layout(result)
    painted = np.rint(255 * colours.palette_of(result.n_communities)).astype(int)[colours.by_size(result.labels)]
    scale, labels = _SMALLEST_NODE / radii.min(), naming.of_every_node(result, naming.Names(result, label))
    drawing = Drawing(labels, (scale * points).round(2), (scale * radii).round(2), painted)
    write_graph(path, result.nodes, columns, result.graph, drawing)
