"""Copies the wanted arrays out of an HDF5 file, as a script in a process of its own.

The HDF5 library can crash or hang on a damaged file. Arguments: the file, a pattern for the objects' paths, and the
limits on bytes, depth and seconds. Standard output gets a JSON line for each object, and after a dataset's
its ``.npy``.
"""

import faulthandler
import io
import json
import re
import sys
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

_ATTRIBUTES = "MATLAB_class", "MATLAB_sparse", "encoding-type", "h5sparse_format", "shape", "h5sparse_shape", "_index"


def _plain(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return value.decode() if isinstance(value, bytes) else value


def _objects(group: Any, wanted: str, depth: int, seen: set[Any]) -> Iterator[Any]:
    """Links to elsewhere are not followed, and datasets that are stored elsewhere are not read."""
    if depth < 0:
        raise ValueError("it nests past the limit")
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink) and re.fullmatch(
            wanted, f"{group.name.rstrip('/')}/{name}"
        ):
            item = group[name]
            if isinstance(item, h5py.Group) and item.id not in seen:
                seen.add(item.id)
                yield item
                yield from _objects(item, wanted, depth - 1, seen)
            elif isinstance(item, h5py.Dataset) and _is_plain(item):
                yield item


def _is_plain(dataset: Any) -> bool:
    is_here = not (dataset.external or dataset.is_virtual or dataset.shape is None)
    return is_here and (dataset.dtype.kind in "biufS" or bool(h5py.check_string_dtype(dataset.dtype)))


def _copy(path: str, wanted: str, room: int, depth: int) -> None:
    with h5py.File(path, "r", locking=False) as file:
        for item in _objects(file, wanted, depth, set()):
            array = io.BytesIO()
            if isinstance(item, h5py.Dataset):
                if (room := room - item.size * item.dtype.itemsize) < 0:
                    raise ValueError("it expands past the limit; save it as a sparse matrix, or uncompressed")
                is_text = h5py.check_string_dtype(item.dtype)
                np.save(array, np.array(item.asstr("utf-8")[()], str) if is_text else item[()], allow_pickle=False)
            attributes = {name: _plain(item.attrs[name]) for name in _ATTRIBUTES if name in item.attrs}
            sys.stdout.buffer.write(json.dumps([item.name, attributes, array.tell()]).encode() + b"\n")
            sys.stdout.buffer.write(array.getbuffer())


if __name__ == "__main__":
    faulthandler.dump_traceback_later(float(sys.argv[5]), exit=True)  # which works while C code hangs
    try:
        _copy(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
    except Exception as error:
        sys.exit(str(error))
