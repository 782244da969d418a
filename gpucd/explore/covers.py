"""The table of a cover's communities."""

from typing import Any

import numpy as np

from gpucd.explore.describe import Describer, largest_first, leaders
from gpucd.results.cover import Cover
from gpucd.runtime import checks


def table(cover: Cover, describer: Describer, top: int, most: int | None = None) -> dict[str, Any]:
    """The columns of `Cover.describe`, for the `most` largest communities."""
    groups, counts, profile = cover.memberships.indices, cover.counts, cover.profile
    nodes, wanted = np.arange(len(counts)).repeat(counts), largest_first(groups)[:most]
    found: dict[str, Any] = {"community": cover.ids[wanted], "size": np.bincount(groups)[wanted]}
    found["shared"] = np.bincount(groups[counts[nodes] > 1], minlength=cover.n_communities)[wanted]
    found["central"] = describer.named([nodes[one] for one in leaders(groups, profile.inside, wanted, top)])
    found["conductance"] = profile.conductance(nodes, groups)[wanted]
    pairs, shared = overlaps(cover)
    near, far = pairs.ravel(), pairs[:, ::-1].ravel()
    found["overlaps"] = [cover.ids[far[one]].tolist() for one in leaders(near, shared.repeat(2), wanted, top)]
    return found | describer.over_represented(nodes, groups, wanted, top)


def overlaps(cover: Cover) -> tuple[np.ndarray, np.ndarray]:
    """The (pairs, 2) columns of two communities that share nodes, the lower first; and how many they share."""
    several = cover.memberships[cover.counts > 1].sign()
    common = (several.T @ several).tocsr()
    common.sort_indices()
    cells = common.tocoo()
    is_first = cells.row < cells.col
    return np.column_stack([cells.row, cells.col])[is_first], cells.data[is_first]


def describe(cover: Cover, label: str | bool | None, top: int) -> Any:
    """See `Cover.describe`."""
    import pandas

    found = table(cover, Describer(cover, label), checks.integer("top", top, 1))
    return pandas.DataFrame(found).set_index("community")
