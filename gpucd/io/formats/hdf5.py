"""AnnData's .h5ad and MATLAB 7.3, through h5py in another process."""

import io
import json
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gpucd.errors import InputError
from gpucd.graph import matrices
from gpucd.graph.origin import Options
from gpucd.io.cells import typed
from gpucd.io.parsed import Parsed
from gpucd.io.source import MAX_DEPTH, Source
from gpucd.runtime import checks

_SECONDS, _BYTES_A_SECOND = 20, 10**6  # after which the reader is stopped, counted from the end of its imports

Objects = dict[str, tuple[dict[str, Any], Any]]  # by path: the attributes, and a dataset's array


def _objects(source: Source, wanted: str) -> Objects:
    if not find_spec("h5py"):
        checks.optional("h5py", "hdf5")
    with tempfile.TemporaryDirectory() as folder:
        path = source.path or Path(folder, "copy.h5")
        if not source.path:
            path.write_bytes(source.data)
        script = Path(__file__).with_name("hdf5_worker.py")
        command = [sys.executable, "-P", str(script), str(path), wanted, str(source.array_limit()), str(MAX_DEPTH)]
        seconds = _SECONDS + source.size / _BYTES_A_SECOND
        done = subprocess.run([*command, str(seconds)], capture_output=True)
    if done.returncode and b"Timeout (" in done.stderr:
        causes = "the machine or its disk is very busy, or the file makes the HDF5 library hang"
        raise source.error(None, f"reading it timed out after {seconds:.0f} s; {causes}")
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()[-300:] if done.returncode == 1 else "its reader crashes"
        raise source.error(None, f"the HDF5 file is truncated, damaged or too large ({cause})")
    stream, objects = io.BytesIO(done.stdout), {}
    while line := stream.readline():
        name, attributes, size = json.loads(line)
        objects[name] = attributes, np.lib.format.read_array(stream, allow_pickle=False) if size else None
    return objects


def _sparse(source: Source, kind: Any, parts: list[Any], shape: list[int]) -> Any:
    source.claimed_nodes(None, max(shape))
    matrix = kind((parts[0], parts[1].astype(np.int64), parts[2].astype(np.int64)), tuple(shape))
    matrix.check_format(full_check=True)
    return matrix


def _checked(source: Source, read: Any, *arguments: Any) -> Any:
    try:
        return read(source, *arguments)
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise source.error(None, f"the HDF5 file is damaged, or laid out in another way ({error!r})") from None


def matlab_arrays(source: Source) -> dict[str, Any]:
    """The numeric arrays, each under its dotted name."""
    return _checked(source, _matlab_arrays, _objects(source, r"/[^#].*"))


def _matlab_arrays(source: Source, objects: Objects) -> dict[str, Any]:
    arrays = {}
    for path, (attributes, array) in objects.items():
        name = path[1:].replace("/", ".")
        if "MATLAB_sparse" in attributes:
            parts = [objects.get(f"{path}/{part}", ({}, np.zeros(0)))[1] for part in ("data", "ir", "jc")]
            arrays[name] = _sparse(
                source, scipy.sparse.csc_array, parts, [attributes["MATLAB_sparse"], len(parts[2]) - 1]
            )
        elif array is not None and attributes.get("MATLAB_class", "char") != "char" and array.dtype.kind != "U":
            arrays[name] = array.T  # MATLAB stores by column
    return arrays


def read_h5ad(source: Source, options: Options) -> Parsed:
    """A matrix of ``obsp``, with the cells' names. The columns of ``obs`` become node attributes."""
    wanted = rf"/obs(/.*)?|/obsp(/({re.escape(options.variable or '')}|[^/]*connectivities)(/.*)?)?"
    return _checked(source, _cells, _objects(source, wanted), options)


def _cells(source: Source, objects: Objects, options: Options) -> Parsed:
    graphs = [path[6:] for path in objects if re.fullmatch("/obsp/[^/]+", path)]
    if "/obs" not in objects or not graphs:
        raise source.error(
            None,
            f"this HDF5 file is no .h5ad with obsp[{options.variable or 'connectivities'!r}]; run scanpy.pp.neighbors",
        )
    name = source.one_of("graph", graphs, options.variable, [name for name in graphs if name == "connectivities"])
    attributes, matrix = objects[f"/obsp/{name}"]
    if matrix is None:
        is_csc = "csc" in str(attributes.get("encoding-type", attributes.get("h5sparse_format")))
        parts = [objects[f"/obsp/{name}/{part}"][1] for part in ("data", "indices", "indptr")]
        shape: Any = attributes.get("shape", attributes.get("h5sparse_shape"))
        matrix = _sparse(source, scipy.sparse.csc_array if is_csc else scipy.sparse.csr_array, parts, shape)
    edges = matrices.from_matrix(matrix, options.weight is not None, source)
    columns = {path[5:]: _column(objects, path) for path in objects if re.fullmatch("/obs/[^/]+", path)}
    columns = {key: values for key, values in columns.items() if len(values) == len(edges.nodes)}
    names: Any = columns.pop(objects["/obs"][0]["_index"])
    if len(set(names) - {None}) == len(names):
        edges.nodes = typed(names)
    else:
        source.notice("some cells share a name, so they go by their numbers")
    edges.attributes = columns
    return Parsed("h5ad", edges, {"variable": name})


def _column(objects: Objects, path: str) -> list[str | None]:
    """Plain, categorical or with a mask."""
    if f"{path}/codes" in objects:
        categories = _column(objects, f"{path}/categories")
        return [categories[code] if code >= 0 else None for code in objects[f"{path}/codes"][1].tolist()]
    values = objects.get(f"{path}/values", objects[path])[1]
    if values is None or values.ndim != 1:
        return []
    mask = objects.get(f"{path}/mask", ({}, np.zeros(len(values), bool)))[1]
    return [None if hidden else str(value) for value, hidden in zip(values.tolist(), mask.tolist(), strict=True)]
