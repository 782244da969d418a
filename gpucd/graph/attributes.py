"""The nodes' attributes. They stay as their source gave them until someone asks, so reading a graph needs no pandas."""

import datetime
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucd.graph.matching import places_among
from gpucd.graph.names import NO_VALUE, is_missing

# As programs print numbers. A code such as 007 or +44 stays text.
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_REAL = re.compile(r"-?((0|[1-9][0-9]{0,14})(\.[0-9]*)?|\.[0-9]+)([eE][-+][0-9]+)?|-?inf")
_SCALARS = str, bool, int, float, np.generic, datetime.date, datetime.time, datetime.timedelta


class NodeValues(NamedTuple):
    """Some nodes, in any order, and a column of values for each attribute."""

    nodes: Sequence[Hashable] = ()
    columns: Mapping[str, Any] = {}
    are_text: bool = False  # as a file has them, in which numbers and truth values are yet to be recognised
    are_given: bool = False  # by the user, in a table of their own

    def typed(self, nodes: Sequence[Hashable]) -> dict[str, Any]:
        """A pandas Series for each attribute, with a row for each of those nodes."""
        places = places_among(nodes, self.nodes) if self.columns else np.zeros(0, int)
        return {str(name): _taken(_series(values, self.are_text), places) for name, values in self.columns.items()}

    def portable(self) -> "NodeValues":
        """With text in place of any other object than a plain value, which might not survive pickling."""
        return self._replace(columns={name: plain_values(values) for name, values in self.columns.items()})


def plain_values(values: Any) -> Any:
    """A column in which lists and other objects have become text."""
    if getattr(values, "dtype", "object") != "object":
        return values
    return [None if is_missing(one) else one if isinstance(one, _SCALARS) else str(one) for one in values]


def _series(values: Any, is_text: bool) -> Any:
    import pandas

    if isinstance(values, pandas.Series) and values.dtype != object:
        return values.reset_index(drop=True)
    values = _parsed(values) if is_text else list(values)
    series = pandas.Series(values, dtype=object)
    kind, has_gaps = pandas.api.types.infer_dtype(series, skipna=True), series.hasnans
    if kind == "integer" and max(map(abs, series.dropna())) < 2**63:
        return series.astype("Int64" if has_gaps else np.int64)
    if kind == "boolean":
        return series.astype("boolean" if has_gaps else bool)
    if kind in ("floating", "mixed-integer-float"):
        return series.mask(series.isna(), np.nan).astype(float)
    return series


def _parsed(cells: Sequence[str | None]) -> list[Any]:
    """Numbers or truth values, if all that are there are such. Otherwise only an empty cell is missing."""
    texts = {cell for cell in cells if cell}
    present = texts - NO_VALUE
    meant: dict[Any, Any] = {text: text for text in texts}
    if present and all(map(_WHOLE.fullmatch, present)):
        meant = {text: int(text) for text in present}
    elif present and all(map(_REAL.fullmatch, present)):
        meant = {text: float(text) for text in present}
    elif present and all(text.lower() in ("true", "false") for text in present):
        meant = {text: text.lower() == "true" for text in present}
    return list(map(meant.get, cells))


def _taken(series: Any, places: np.ndarray) -> Any:
    """A place of -1 gives a gap, for which whole numbers must not turn into floats."""
    if places.min() < 0 and series.dtype.kind in "biu":
        series = series.convert_dtypes()
    return series.reindex(places).reset_index(drop=True)


def as_frame(columns: Mapping[str, Any], nodes: Sequence[Hashable]) -> Any:
    """What `NodeValues.typed` gave, as a new DataFrame with the nodes for its index."""
    import pandas

    frame = pandas.DataFrame(columns, index=pandas.RangeIndex(len(nodes)), copy=True)
    return frame.set_axis(pandas.Index(list(nodes), name="node", tupleize_cols=False))
