"""MATLAB .mat files of versions 5 to 7.3, the last of which is HDF5.

`scipy.io.loadmat` can crash the interpreter on a damaged file, and unpacks without limit. So this reads
the little that a graph needs: numeric and sparse matrices, also inside structs.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io.archives import is_hdf5
from gpucd.io.formats import hdf5, variables
from gpucd.io.parsed import Parsed
from gpucd.io.source import MAX_DEPTH, Source

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _NUMERIC = 2, 5, range(6, 16)
_COMPLEX = 0x800


class _Walker:
    """Finds the numeric arrays of a file, each under its dotted name."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._order = "<" if source.data[126:128] == b"IM" else ">"
        self._inflated = 0

    def variables(self) -> Iterator[tuple[str, Any]]:
        """Every (name, array) pair."""
        for kind, body in self._elements(memoryview(self._source.data)[128:]):
            for inner_kind, inner in self._elements(self._inflate(body)) if kind == _COMPRESSED else [(kind, body)]:
                if inner_kind == _MATRIX:
                    yield from self._arrays(inner, "", 0)

    def _inflate(self, body: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        data = inflater.decompress(body, self._source.array_limit() + 1)
        self._inflated += len(data)
        self._source.check_expansion(self._inflated, is_array=True)
        if not inflater.eof:
            raise ValueError("a compressed variable is cut off, or expands past the limit")
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # a small element, packed into its own tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                size = 0
            elif at + 8 + size > len(data):
                raise ValueError("it ends in the middle of a variable")
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: tuple[int, memoryview]) -> np.ndarray:
        code = _TYPES[element[0]]
        return np.frombuffer(element[1], self._order + code).astype(code, copy=False)

    def _arrays(self, body: memoryview, name: str, depth: int) -> Iterator[tuple[str, Any]]:
        if depth > MAX_DEPTH:
            raise ValueError(f"it nests past the limit of {MAX_DEPTH} levels")
        parts = list(self._elements(body))
        flags = int(self._numbers(parts[0])[0]) if parts else 0
        kind = flags & 0xFF
        if flags & _COMPLEX or not (kind in (_STRUCT, _SPARSE) or kind in _NUMERIC):
            return
        shape, name = self._numbers(parts[1]).tolist(), name or bytes(parts[2][1]).decode("latin-1")
        if kind == _SPARSE:
            self._source.claimed_nodes(None, max(shape))
            rows, starts = self._numbers(parts[3]), self._numbers(parts[4])
            is_logical = flags & 0x200  # MATLAB mislabels the type of these values
            values = np.ones(len(rows)) if is_logical else self._numbers(parts[5])
            matrix = scipy.sparse.csc_array((values[: starts[-1]], rows[: starts[-1]], starts), shape, copy=True)
            matrix.check_format(full_check=True)
            yield name, matrix
        elif kind in _NUMERIC:
            yield name, self._numbers(parts[3]).reshape(shape, order="F")
        elif math.prod(shape) == 1:
            length, fields = int(self._numbers(parts[3])[0]), bytes(parts[4][1])
            for i, (_, value) in enumerate(parts[5:]):
                field = fields[i * length : (i + 1) * length].partition(b"\0")[0].decode("latin-1")
                yield from self._arrays(value, f"{name}.{field}", depth + 1)


def read(source: Source, options: Options) -> Parsed:
    """Read the file's matrix or array of edges."""
    if is_hdf5(source.data):
        return variables.read(source, "mat", hdf5.matlab_arrays(source), options)
    try:
        arrays = dict(_Walker(source).variables())
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, struct.error, zlib.error) as error:
        raise source.error(None, f"the MATLAB file is truncated or damaged ({error})") from None
    return variables.read(source, "mat", arrays, options)
