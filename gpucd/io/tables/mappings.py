"""Dicts that hold a table, as pandas and polars export them, and not each node's neighbours."""

from collections.abc import Collection, Mapping
from typing import Any

from gpucd.errors import InputError
from gpucd.io.cells import counts_up
from gpucd.io.tables import titles

_MOST_COLUMNS = 20


def frame(data: Any, columns: Any = None) -> Any:
    """A pandas DataFrame from columns or from rows."""
    import pandas

    try:
        return pandas.DataFrame(data, columns=columns)
    except (TypeError, ValueError) as error:
        raise InputError(f"these columns make no table: {error}") from None


def as_table(data: Mapping[Any, Any]) -> Any | None:
    """The DataFrame, or None if the keys may well be nodes."""
    rows = data.get("data")
    is_wrapped = isinstance(rows, list) and rows and data.keys() <= {"data", "columns", "index", "schema"}
    if is_wrapped and all(isinstance(row, list | Mapping) for row in data["data"]):
        return frame(rows, data.get("columns"))
    values = list(data.values())
    if len(values) > 1 and all(isinstance(one, Mapping) and one.keys() == values[0].keys() for one in values):
        if _are_titles(data, values[0]):
            return frame({title: [cells[row] for row in values[0]] for title, cells in data.items()})
        return frame(values) if _are_titles(values[0], data) else None
    return frame(dict(data)) if _holds_columns(data) else None


def _may_be_titles(keys: Collection[Any]) -> bool:
    return 2 <= len(keys) <= _MOST_COLUMNS and all(isinstance(key, str) and not key.isdecimal() for key in keys)


def _are_known(keys: Collection[str]) -> bool:
    return bool(titles.named_pairs(list(keys))) or (len(keys) > 2 and titles.find(list(keys), "weight") is not None)


def _are_titles(keys: Collection[Any], rows: Collection[Any]) -> bool:
    """Whether one level of a dict of dicts names columns, while the other numbers rows."""
    if not _may_be_titles(keys) or not all(str(row).isdecimal() for row in rows):
        return False
    return _are_known(keys) or (len(rows) > _MOST_COLUMNS and counts_up(list(map(str, rows))))


def _holds_columns(data: Mapping[Any, Any]) -> bool:
    """Unlike nodes, titles are not among the cells. Unlike lists of neighbours, columns repeat their cells."""
    columns = list(data.values())
    if not all(isinstance(cells, Collection) and not isinstance(cells, Mapping | str) for cells in columns):
        return False
    if not _may_be_titles(data) or any(isinstance(cell, str) and cell in data for cells in columns for cell in cells):
        return False
    if len(set(map(len, columns))) > 1:
        return bool(titles.named_pairs(list(data)))  # for the error
    return _are_known(data) or any(len(set(map(str, cells))) < len(cells) for cells in columns)
