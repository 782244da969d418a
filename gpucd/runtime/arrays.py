"""Arrays that may live on the host or on a GPU."""

import sys
from typing import Any

import numpy as np

Array = Any  # an array on a backend: NumPy's or CuPy's

_DLPACK_GPU = (2, 13)  # kDLCUDA and kDLCUDAManaged


def is_on_device(array: Any) -> bool:
    """Whether an array lives in a CUDA device's memory."""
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
