"""The nodes' attributes as plain arrays and JSON, with no pickle."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.attributes import plain_values
from gpucd.storage import container


def put(arrays: dict[str, np.ndarray], columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Add an array for each pandas Series, and return their part of the header."""
    about: list[dict[str, Any]] = []
    for number, (name, column) in enumerate(columns.items()):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufmM":
            arrays[f"attribute_{number}"] = column.to_numpy()
            about.append({"name": name})
            continue
        import pandas

        codes, values = pandas.factorize(pandas.Series(plain_values(column.astype(object)), dtype=object))
        arrays[f"attribute_{number}"] = codes.astype(np.int32)
        about.append({"name": name, "values": list(map(_encoded, values)), "is_category": column.dtype == "category"})
    return about


def _encoded(value: Any) -> Any:
    try:
        return container.encode_name(value)
    except InputError:
        return str(value)


def get(arrays: Mapping[str, np.ndarray], about: list[dict[str, Any]], n_nodes: int) -> dict[str, Any]:
    """The columns again."""
    columns = {}
    for number, facts in enumerate(about):
        import pandas

        column: Any = arrays[f"attribute_{number}"]
        if column.shape != (n_nodes,):
            raise ValueError("its arrays do not fit together")
        if "values" in facts:
            values = [*map(container.decode_name, facts["values"]), None]  # a gap has the code -1
            column = pandas.Series([values[code] for code in column.tolist()], dtype=object)
        columns[facts["name"]] = pandas.Series(column, dtype="category" if facts.get("is_category") else None)
    return columns
