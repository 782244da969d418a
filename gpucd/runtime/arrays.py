"""Arrays that may live on the host or on a GPU."""

import sys
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.runtime.checks import is_instance

Array = Any  # an array on a backend: NumPy's or CuPy's
Integer = Any  # in a kernel, where Python's and NumPy's of any width mix

_DLPACK_GPU = (2, 13)  # kDLCUDA and kDLCUDAManaged


def _library_of(value: Any) -> str:
    """The package that its class comes from. Asking so imports nothing."""
    return type(value).__module__.partition(".")[0]


def on_host(value: Any) -> Any:
    """An object of CuPy, cuDF or PyTorch as its counterpart in NumPy, SciPy or pandas. Anything else stays."""
    library = _library_of(value)
    if library == "cupyx" or is_instance(value, "cupy", "ndarray"):
        return value.get()
    if library == "cudf":
        return value.to_pandas()
    if is_instance(value, "torch", "Tensor"):
        value = value.detach().cpu()
        try:
            return (value.float() if str(value.dtype) == "torch.bfloat16" else value).numpy()
        except (TypeError, RuntimeError) as error:
            raise InputError(f"the tensor cannot be read as an array: {error}") from None
    return value


def is_on_device(array: Any) -> bool:
    """Whether it is an array in a CUDA device's memory. A cuDF Series is more than that, since it names its rows."""
    if _library_of(array) == "cudf":
        return False
    if hasattr(array, "__dlpack_device__") and not isinstance(array, np.ndarray):
        return int(array.__dlpack_device__()[0]) in _DLPACK_GPU
    return hasattr(array, "__cuda_array_interface__")


def rounded(values: Any, bits: int = 40) -> np.ndarray:
    """Values without their last bits, so that ties stay ties whatever the machine or the unit of the weights."""
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(np.ldexp(mantissa, bits)), exponent - bits))


def is_sparse(array: Any) -> bool:
    """Whether it is one of SciPy's, without the slow import. Plain ``import scipy`` leaves that until it is used."""
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(array)
