"""Finding nodes again in another graph or partition: by their side if there are two, and by the text of their names."""

import collections
from collections.abc import Hashable, Sequence
from typing import cast

import numpy as np

from gpucd.graph.kind import Kind

Names = Sequence[Hashable]

_SIDE_PREFIXES = "uv"  # which a bipartite graph gives to all its names if one is on both sides


def places_among(wanted: Names, known: Names) -> np.ndarray:
    """Each wanted name's place among the known ones, or -1. Where no name is equal, 7 is "7"."""
    places = _places(wanted, known)
    lacking = np.flatnonzero(places < 0).tolist()
    spare = np.setdiff1d(np.arange(len(known)), places).tolist() if lacking else []
    if spare:
        texts = {wanted[row]: _text(wanted[row]) for row in lacking}
        uses = collections.Counter(texts.values())
        place = {_text(known[row]): row for row in spare}
        for row in lacking:
            text = texts[wanted[row]]
            places[row] = place.get(text, -1) if uses[text] == 1 else -1
    return places


def node_places(wanted: Names, wanted_kind: Kind, known: Names, known_kind: Kind) -> np.ndarray:
    """As `places_among`, for the nodes of two graphs of one kind."""
    has_sides = wanted_kind.sides is not None and known_kind.sides is not None
    if tuple(wanted) == tuple(known) and (not has_sides or np.array_equal(wanted_kind.sides, known_kind.sides)):  # type: ignore[arg-type]
        return np.arange(len(known))
    if not (wanted_kind.coupling and known_kind.coupling):
        return _places_by_side(wanted, wanted_kind.sides, known, known_kind.sides)
    nodes = _places_by_side(*originals(wanted, wanted_kind), *originals(known, known_kind))
    layers = places_among(wanted_kind.layers or (), known_kind.layers or ())[:, None]
    _, known_in_a_layer = known_kind.by_layer(len(known))
    return np.where((layers < 0) | (nodes < 0), -1, layers * known_in_a_layer + nodes).ravel()


def originals(copies: Names, kind: Kind) -> tuple[Names, np.ndarray | None]:
    """The names and the sides of a multislice graph's nodes, whose copies are called (node, layer)."""
    _, n = kind.by_layer(len(copies))
    names = [cast(tuple[Hashable, Hashable], copy)[0] for copy in copies[:n]]
    return names, None if kind.sides is None else kind.sides[:n]


def _places_by_side(
    wanted: Names, sides: np.ndarray | None, known: Names, known_sides: np.ndarray | None
) -> np.ndarray:
    if sides is None or known_sides is None:
        return places_among(wanted, known)
    are_numbered = _are_rows_and_columns(wanted, sides) and _are_rows_and_columns(known, known_sides)
    places = np.full(len(wanted), -1)
    for side in 0, 1:
        rows, known_rows = np.flatnonzero(sides == side), np.flatnonzero(known_sides == side)
        if are_numbered:
            found = np.where(np.arange(len(rows)) < len(known_rows), np.arange(len(rows)), -1)
        else:
            tries = [
                places_among(ours, theirs)
                for ours in _spellings([wanted[row] for row in rows.tolist()], side)
                for theirs in _spellings([known[row] for row in known_rows.tolist()], side)
            ]
            found = max(tries, key=_matches)
        places[rows[found >= 0]] = known_rows[found[found >= 0]]
    by_name = places_among(wanted, known)
    return by_name if _matches(by_name) > 2 * _matches(places) else places  # as when the sides have changed places


def _are_rows_and_columns(names: Names, sides: np.ndarray) -> bool:
    """A matrix without names has its rows numbered first and then its columns, so a new row shifts those."""
    return tuple(names) == tuple(range(len(names))) and not (sides[:-1] > sides[1:]).any()


def _spellings(names: list[Hashable], side: int) -> list[Names]:
    """As they are, and without the side's prefix if all have it."""
    prefix = _SIDE_PREFIXES[side]
    if all(isinstance(name, str) and name.startswith(prefix) for name in names):
        return [names, [str(name).removeprefix(prefix) for name in names]]
    return [names]


def _matches(places: np.ndarray) -> int:
    return int(np.count_nonzero(places >= 0))


def _places(wanted: Names, known: Names) -> np.ndarray:
    place = dict(zip(known, range(len(known)), strict=True))
    return np.fromiter(map(place.get, wanted, [-1] * len(wanted)), np.int64, len(wanted))


def _text(name: Hashable) -> str:
    """A column of whole numbers turns into floats when it has a gap."""
    return str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
