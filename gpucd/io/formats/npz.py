"""SciPy's sparse .npz files, and NumPy files that hold a matrix or an array of edges."""

import io
import math
import zipfile
from typing import Any

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io.formats import variables
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source


def read(source: Source, options: Options) -> Parsed:
    """Read the matrix. Nothing is unpickled."""
    try:
        arrays = {"array": _array(source.data)} if source.data.startswith(b"\x93NUMPY") else _from_archive(source)
        return variables.read(source, "npz", arrays, options)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and SciPy each have their own for damaged bytes
        raise source.error(None, f"cannot read it as a SciPy .npz file ({error})") from None


def _array(data: bytes) -> np.ndarray:
    """An .npy array, whose header is believed only as far as there are bytes."""
    stream = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which gpucd never loads")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise InputError(f"it claims an array of shape {shape}, but is too short for that")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _from_archive(source: Source) -> dict[str, Any]:
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    names = archive.namelist()
    if "header.npy" in names:
        raise InputError("this is a gpucd result or checkpoint, not a graph")
    source.check_expansion(sum(entry.file_size for entry in archive.infolist()), is_array=True)
    arrays = {name.removesuffix(".npy"): _array(source.expand(archive.open(name))) for name in names}
    if not {"format", "shape"} <= set(arrays):
        return arrays
    source.claimed_nodes(None, int(arrays["shape"].max()))
    matrix = scipy.sparse.load_npz(io.BytesIO(source.data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return {"matrix": matrix}
