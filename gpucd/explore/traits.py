"""Which values of the nodes' attributes are over-represented in a community. docs/exploring.md has the tests."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph.attributes import plain_values

FALSE_DISCOVERIES = 0.05

_MOST_CODES = 30  # an attribute with no more different whole numbers is taken for categories


@dataclass(frozen=True, repr=False)
class Trait:
    """A category with its share `here` and `overall`, or a number that is "high" or "low", with those two medians."""

    attribute: str
    value: Any
    here: float
    overall: float
    p: float  # corrected for all the tests of the table
    is_number: bool = False

    def __repr__(self) -> str:
        if self.is_number:
            return f"{self.attribute} {self.value} ({_figure(self.here)} vs {_figure(self.overall)})"
        return f"{self.attribute}={self.value} ({self.here:.0%} vs {self.overall:.{0 if self.overall > 0.01 else 1}%})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"


class Attribute(NamedTuple):
    """As numbers, with NaN for a gap; or as the codes of some categories, with -1."""

    values: np.ndarray
    categories: list[Any] | None

    @classmethod
    def of(cls, column: Any) -> "Attribute":
        """Of a pandas Series."""
        import pandas

        if column.dtype.kind in "iuf":
            numbers = column.to_numpy(float, na_value=np.nan)
            distinct = np.unique(numbers[~np.isnan(numbers)])
            if len(distinct) > _MOST_CODES or (distinct != distinct.round()).any():
                return cls(numbers, None)
        if column.dtype != "category" and column.dtype.kind not in "biuf":
            column = pandas.Series(plain_values(column.astype(object)), dtype=object)
        codes, categories = pandas.factorize(column)
        return cls(codes, categories.tolist())

    @property
    def is_shared(self) -> bool:
        """Not a name or an id, of which most nodes have their own."""
        return self.categories is None or 2 * len(self.categories) <= int(np.count_nonzero(self.values >= 0))


def attributes_of(columns: Mapping[str, Any]) -> dict[str, Attribute]:
    """Ready for `traits`."""
    return {name: Attribute.of(column) for name, column in columns.items()}


class _Tests(NamedTuple):
    """How many were made of one attribute, and those that could be significant."""

    made: int
    groups: np.ndarray
    log_p: np.ndarray
    values: np.ndarray  # a category's code, or whether the numbers are high
    here: np.ndarray
    overall: np.ndarray


def traits(attributes: Mapping[str, Attribute], nodes: np.ndarray, groups: np.ndarray, top: int) -> list[list[Trait]]:
    """The `top` most significant of each group. `nodes` and `groups` list the memberships, each once."""
    count = int(groups.max()) + 1
    found: list[list[Trait]] = [[] for _ in range(count)]
    tested = [(name, one) for name, one in attributes.items() if one.is_shared]
    tests = [(_ranked if one.categories is None else _counted)(one, nodes, groups, count) for _, one in tested]
    if not tests:
        return found
    sources = np.repeat(np.arange(len(tests)), [len(one.groups) for one in tests])
    owners, log_p, values, here, overall = (np.concatenate(part) for part in list(zip(*tests, strict=True))[1:])
    order = np.argsort(log_p, kind="stable")
    scaled = np.exp(log_p[order]) * sum(one.made for one in tests) / np.arange(1, len(order) + 1)
    corrected = np.minimum.accumulate(scaled[::-1])[::-1]  # Benjamini and Hochberg (1995)
    for test, p in zip(order[corrected < FALSE_DISCOVERIES].tolist(), corrected.tolist(), strict=False):
        if len(found[owners[test]]) < top:
            name, (_, categories) = tested[sources[test]]
            value = (categories or ("low", "high"))[values[test]]
            found[owners[test]].append(Trait(name, value, here[test].item(), overall[test].item(), p, not categories))
    return found


def _counted(attribute: Attribute, nodes: np.ndarray, groups: np.ndarray, count: int) -> _Tests:
    """Fisher's one-sided exact test. A count that is no higher than expected has a p of a half or more."""
    codes, width = attribute.values, max(1, len(attribute.categories or ()))
    totals, is_known = np.bincount(codes[codes >= 0], minlength=width), codes[nodes] >= 0
    sizes, n = np.bincount(groups[is_known], minlength=count), max(1, int(totals.sum()))
    cells, hits = np.unique(groups[is_known].astype(np.int64) * width + codes[nodes[is_known]], return_counts=True)
    is_over = hits * n > sizes[cells // width] * totals[cells % width]
    (owners, values), hits = np.divmod(cells[is_over], width), hits[is_over]
    log_p = _log_tail(hits, sizes[owners], totals[values], n)
    return _Tests(int(np.count_nonzero(sizes)) * width, owners, log_p, values, hits / sizes[owners], totals[values] / n)


def _log_tail(hits: np.ndarray, drawn: np.ndarray, marked: np.ndarray, n: int) -> np.ndarray:
    """Of the hypergeometric distribution, above its mean. SciPy's takes up to milliseconds a value, and underflows."""
    from scipy.special import gammaln

    def log_choices(among: Any, taken: Any) -> np.ndarray:
        return gammaln(among + 1) - gammaln(taken + 1) - gammaln(among - taken + 1)

    first = log_choices(marked, hits) + log_choices(n - marked, drawn - hits) - log_choices(n, drawn)
    total, active = np.ones(len(hits)), np.arange(len(hits))
    term, k = np.ones(len(hits)), hits.astype(float)  # in units of the first term
    while len(active):
        term *= (marked[active] - k) * (drawn[active] - k) / ((k + 1) * (n - marked[active] - drawn[active] + k + 1))
        total[active] += term
        matters = term > 1e-17
        active, term, k = active[matters], term[matters], k[matters] + 1
    return first + np.log(total)


def _ranked(attribute: Attribute, nodes: np.ndarray, groups: np.ndarray, count: int) -> _Tests:
    """Mann and Whitney's two-sided test against all other nodes, by the normal approximation with ties."""
    from scipy.special import log_ndtr

    is_known = ~np.isnan(attribute.values)
    distinct, ties = np.unique(attribute.values[is_known], return_counts=True)
    nodes, groups, n = nodes[is_known[nodes]], groups[is_known[nodes]], int(is_known.sum())
    places = np.searchsorted(distinct, attribute.values[nodes])
    sizes = np.bincount(groups, minlength=count)
    surplus = np.bincount(groups, (ties.cumsum() - (ties - 1) / 2 - (n + 1) / 2)[places], count)
    variance = sizes * (n - sizes) / 12 * (n + 1 - (ties.astype(float) ** 3 - ties).sum() / max(1, n * (n - 1)))
    owners = np.flatnonzero((sizes > 0) & (sizes < n) & (len(distinct) > 1))
    log_p = np.log(2) + log_ndtr((0.5 - np.abs(surplus[owners])) / np.sqrt(variance[owners]))
    in_order = distinct[np.sort(groups.astype(np.int64) * len(distinct) + places) % len(distinct)]
    starts, sizes = (sizes.cumsum() - sizes)[owners], sizes[owners]
    medians = in_order[starts + (sizes - 1) // 2] / 2 + in_order[starts + sizes // 2] / 2
    overall = np.full(len(owners), np.median(attribute.values[is_known]))
    return _Tests(len(owners), owners, log_p, (surplus[owners] > 0).astype(int), medians, overall)
