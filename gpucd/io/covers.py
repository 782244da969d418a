"""The one door for groups that may overlap, from a program or a file. See docs/overlap.md."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph.matching import places_among
from gpucd.graph.names import is_missing
from gpucd.graph.origin import Origin
from gpucd.io import cover_files, given
from gpucd.io.given import Names
from gpucd.io.objects import igraph_names
from gpucd.io.tables import frames
from gpucd.runtime.checks import is_instance


class Listed(NamedTuple):
    """A cover as its source has it."""

    matrix: scipy.sparse.csr_array  # (nodes, groups) strengths
    names: Names | None  # of the rows; None if they go by their positions
    is_whole: bool  # whether it has a row for every node, also for those in no group


def as_memberships(cover: Any, names: Names, ids: Names | None = None) -> scipy.sparse.csr_array:
    """(nodes, groups) strengths, with no empty group. A node's add up to 1, or it has none."""
    cover = given.listed(cover)
    if given.is_file(cover):
        return cover_files.read(cover, names, ids)
    return _matched(_listed(cover, names), names, ids)


def side_by_side(a: Any, b: Any) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    """Two covers as matrices of 0 and 1, on the nodes of one that has them all, or else on those of both."""
    sides = [side if given.is_file(side) else _listed(side, ()) for side in map(given.listed, (a, b))]
    known = [side for side in sides if isinstance(side, Listed)]
    whole = sorted((side for side in known if side.is_whole), key=lambda side: side.names is None)
    if whole:
        names = range(whole[0].matrix.shape[0]) if whole[0].names is None else whole[0].names
    elif len(known) == 2:
        first, second = (list(side.names or ()) for side in known)
        names = first + [second[row] for row in np.flatnonzero(places_among(second, first) < 0)]
    else:
        raise InputError("neither cover says which nodes there are; read a file with read_cover(path, graph)")
    x, y = (_matched(side, names) if isinstance(side, Listed) else cover_files.read(side, names) for side in sides)
    return x.sign(), y.sign()


def _listed(cover: Any, names: Names) -> Listed:
    """`names` are the nodes, if they are known."""
    if hasattr(cover, "memberships") and hasattr(cover, "nodes"):
        return Listed(cover.memberships, cover.nodes, True)
    if hasattr(cover, "front") and hasattr(cover, "nodes"):
        return Listed(_of_labels(cover.labels), cover.nodes, True)
    if is_instance(cover, "igraph", "VertexCover") or is_instance(cover, "igraph", "VertexClustering"):
        places = [(node, number, 1.0) for number, group in enumerate(cover) for node in group]
        return Listed(cover_files.matrix_of(places, range(cover.n), Origin()), igraph_names(cover.graph), True)
    if scipy.sparse.issparse(cover) or (isinstance(cover, np.ndarray) and cover.ndim == 2 and cover.dtype.kind in "bf"):
        return Listed(scipy.sparse.csr_array(cover, dtype=float), None, True)
    if frames.is_table(cover):
        return _of_triples(_table_rows(frames.as_frame(cover)))
    cover = getattr(cover, "communities", cover)  # cdlib's
    if is_instance(cover, "pandas", "Series") or isinstance(cover, Mapping):
        return _of_triples(cover_files.mapped(list(cover.items()), lambda some: places_among(some, names), len(names)))
    if isinstance(cover, Collection) and not isinstance(cover, np.ndarray) and all(map(cover_files.is_group, cover)):
        return _of_triples((node, number, 1.0) for number, group in enumerate(cover) for node in group)
    labels = given.as_array(cover)
    if labels.ndim != 1:
        raise InputError(
            "a cover must be sets of nodes, a mapping, a table of nodes and communities, one label for each node, or a "
            f"(nodes, communities) matrix that is sparse or holds truth values or floats; not {type(cover).__name__}"
        )
    return Listed(_of_labels(given.as_numbers(labels)), None, True)


def _of_labels(labels: np.ndarray) -> scipy.sparse.csr_array:
    if (labels != labels.round()).any():
        raise InputError("labels must be whole numbers, text or the like, but some are fractional or NaN")
    codes = np.unique(labels, return_inverse=True)[1]
    shape = len(codes), codes.max(initial=-1) + 1
    return scipy.sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), shape)


def _table_rows(frame: frames.Frame) -> Iterable[tuple[Any, Any, Any]]:
    columns = [column.tolist() for column in frame.columns]
    places = cover_files.columns_of(list(map(str, frame.titles or ()))) or ([0, 1] if len(columns) == 2 else None)
    if places is None:
        raise InputError(
            f"the table needs the columns node and community, and may have strength; it has {frame.titles}"
        )
    nodes, groups, strengths, *_ = *(columns[place] for place in places), [1.0] * len(columns[0])
    return zip(nodes, groups, strengths, strict=True)


def _of_triples(triples: Iterable[tuple[Any, Any, Any]]) -> Listed:
    """Of a node, its group and its strength there. A node whose group is missing has none."""
    rows: dict[Hashable, int] = {}
    try:
        placed = [(rows.setdefault(node, len(rows)), group, strength) for node, group, strength in triples]
    except TypeError as error:
        raise InputError(f"a community must hold the names of nodes ({error})") from None
    grouped = [one for one in placed if not is_missing(one[1])]
    return Listed(cover_files.matrix_of(grouped, list(rows), Origin()), list(rows), False)


def _matched(cover: Listed, names: Names, ids: Names | None = None) -> scipy.sparse.csr_array:
    matrix = cover.matrix.tocoo()
    if cover.is_whole and matrix.shape[0] != len(names):
        raise InputError(
            f"the cover is of {matrix.shape[0]:,} nodes, and the graph or the other cover of {len(names):,}"
        )
    rows = np.arange(len(names))
    if cover.names is not None and cover.names is not names:
        rows = max((places_among(cover.names, own or ()) for own in (names, ids)), key=lambda one: (one >= 0).sum())
        if rows.min(initial=0) < 0:
            stranger = cover.names[int(rows.argmin())]
            raise InputError(f"the cover has the node {stranger!r}, which the graph or the other cover does not")
    return cover_files.tidy(
        scipy.sparse.coo_array((matrix.data, (rows[matrix.row], matrix.col)), (len(names), matrix.shape[1])), Origin()
    )
