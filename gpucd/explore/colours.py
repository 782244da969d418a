"""The colours of communities, which are the same in tables, pictures, exports and the explorer."""

import colorsys
from collections.abc import Sequence

import numpy as np

# Tableau's twenty, without the greys: the strong ones, and then the light ones.
_TABLEAU = "1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 bcbd22 17becf"
_TABLEAU += " aec7e8 ffbb78 98df8a ff9896 c5b0d5 c49c94 f7b6d2 dbdb8d 9edae5"
_HUES = 600  # after which they repeat


def palette_of(count: int) -> np.ndarray:
    """(count, 3) colours from 0 to 1: Tableau's, and then hues a golden angle apart."""
    first = np.frombuffer(bytes.fromhex(_TABLEAU), np.uint8).reshape(-1, 3) / 255
    hues = [colorsys.hsv_to_rgb(i * 0.381966 % 1, 0.4 + 0.15 * (i % 3), 0.9 - 0.15 * (i % 2)) for i in range(_HUES)]
    return np.concatenate([first, np.resize(hues, (max(0, count - len(first)), 3))])[:count]


def as_hex(colour: np.ndarray) -> str:
    """#rrggbb"""
    return "#" + bytes(np.rint(255 * colour).astype(np.uint8)).hex()


def by_size(labels: np.ndarray) -> np.ndarray:
    """Labels renumbered from the largest community to the smallest, which is their place in the palette."""
    return np.argsort(-np.bincount(labels), kind="stable").argsort()[labels]


def handed_on(rows: Sequence[np.ndarray], anchor: int) -> list[np.ndarray]:
    """For partitions from coarse to fine, each community's place in the palette.

    Going outwards from the anchor, a community hands its colour to the one that it shares most nodes with. One that
    gets none takes a new colour.
    """
    places = {anchor: np.argsort(-np.bincount(rows[anchor]), kind="stable").argsort()}
    for steps in range(anchor - 1, -1, -1), range(anchor + 1, len(rows)):
        before, used = anchor, len(places[anchor])
        for row in steps:
            sizes = np.bincount(rows[row])
            cells, shared = np.unique(rows[before].astype(np.int64) * len(sizes) + rows[row], return_counts=True)
            givers, heirs = np.divmod(cells[np.argsort(-shared, kind="stable")], len(sizes))
            offers = np.sort(np.unique(givers, return_index=True)[1])
            taken = offers[np.unique(heirs[offers], return_index=True)[1]]
            own = np.full(len(sizes), -1)
            own[heirs[taken]] = places[before][givers[taken]]
            new = np.flatnonzero(own < 0)
            own[new[np.argsort(-sizes[new], kind="stable")]] = used + np.arange(len(new))
            places[row], before, used = own, row, used + len(new)
    return [places[row] for row in range(len(rows))]
