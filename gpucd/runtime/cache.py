"""Compiled kernels on disk, in a folder that machines may share and a kill or a full disk may damage.

Numba's own cache numbers its files through an index that it does not lock, so two processors can swap machine code.
Here a file is named after all that its code depends on, and begins with a checksum of that and of its content.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba

_CHECKSUM_BYTES = 32


class _Files:
    """One function's compilations. It stands in for Numba's ``IndexDataCacheFile``."""

    def __init__(self, folder: str, name: str, dumps: Callable[[Any], bytes]) -> None:
        self._folder, self._name, self._dumps = folder, name, dumps

    def _find(self, key: Any) -> tuple[Path, bytes]:
        """Numba's key has the signature, the processor with its features, and the bytecode."""
        identity = repr((self._name, key, numba.__version__, llvmlite.__version__)).encode()
        return Path(self._folder, f"{self._name}.{hashlib.sha256(identity).hexdigest()[:16]}.nbc"), identity

    def load(self, key: Any) -> Any:
        path, identity = self._find(key)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(pickled) if hashlib.sha256(identity + pickled).digest() == checksum else None

    def save(self, key: Any, data: Any) -> None:
        (path, identity), pickled = self._find(key), self._dumps(data)
        draft = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
        try:
            draft.write_bytes(hashlib.sha256(identity + pickled).digest() + pickled)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


class _Cache:
    """Numba's cache of a function over those files. Whatever goes wrong with it costs a compilation and no more."""

    def __init__(self, plain: Any) -> None:
        from numba.core.runtime import rtsys
        from numba.core.serialize import dumps

        self._plain, self._initialize = plain, rtsys.initialize
        self._load, self._save = plain._load_overload, plain._save_overload
        if not (callable(plain._cache_file.load) and callable(plain._cache_file.save)):
            raise TypeError("Numba keeps its cache otherwise")
        plain._cache_file = _Files(plain.cache_path, plain._impl.filename_base, dumps)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's would first load the compiler's tables, which takes a third of a short run."""
        with contextlib.suppress(Exception):
            try:
                self._initialize(target_context)
                loaded = self._load(sig, target_context)
            except Exception:
                loaded = self._plain.load_overload(sig, target_context)
            return loaded if loaded is not None and loaded.signature.args == tuple(sig) else None
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            self._save(sig, data)


def keep_on_disk(compiled: Any) -> None:
    """Give a Numba function a cache: this one, Numba's plain one if its private parts have changed, or none."""
    try:
        compiled.enable_caching()
    except (OSError, RuntimeError):  # no writable folder, so each process compiles afresh
        return
    with contextlib.suppress(AttributeError, ImportError, TypeError):
        compiled._cache = _Cache(compiled._cache)
