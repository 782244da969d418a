"""Numba's two switches for debugging, read without importing it. docs/architecture.md says how to use them."""

import os


def _is_on(name: str) -> bool:
    return os.environ.get(name, "").strip() not in ("", "0")


INTERPRETING = _is_on("NUMBA_DISABLE_JIT")
CHECKING_BOUNDS = _is_on("NUMBA_BOUNDSCHECK")
DEBUGGING = INTERPRETING or CHECKING_BOUNDS  # no stored code is then used, and none is stored
