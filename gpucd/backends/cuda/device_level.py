"""A level in a GPU's memory, with what the host knows of it."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from gpucd.backends.cuda import teams
from gpucd.backends.cuda.gpu import Gpu
from gpucd.backends.levels import Level
from gpucd.backends.terms import Terms
from gpucd.runtime.arrays import Array


class DeviceLevel(Level):
    """It comes from `uploaded`, or from `contracted`."""

    pieces: int  # into which its hubs are cut
    _origin: Any  # the level on the host, or the one array that holds all of this
    _words: dict[str, Any] | None = None

    @classmethod
    def uploaded(cls, gpu: Gpu, level: Level) -> Self:
        """Its arrays are uploaded once, and stay for as long as the host's do."""

        def kept(fields: tuple[Any, ...]) -> Iterator[Any]:
            return (gpu.kept(one) if isinstance(one, np.ndarray) else one for one in fields)

        there = Level._make(kept(level._replace(terms=level.terms and Terms._make(kept(level.terms)))))
        weights = None if level.weights is None else there.weights.astype(np.int64, copy=False)
        made = cls._make(there._replace(weights=weights))
        made.pieces, made._origin = teams.hub_pieces(np.diff(level.indptr)), level
        return made

    @staticmethod
    def length(n: int, entries: int, has_loads: bool) -> int:
        """That of the one array in which the kernels lay a contraction."""
        return 1 + n * (2 + has_loads) + entries + (entries + 1) // 2

    @classmethod
    def contracted(cls, fine: Level, whole: Array, n: int, entries: int, pieces: int, terms: Terms | None) -> Self:
        """From that array."""
        made = cls(**_parts(whole, n, entries, fine.loads is not None), limits=fine.limits, terms=terms)
        made.pieces, made._origin = pieces, whole
        return made

    def _replace(self, **changes: Any) -> Self:
        """Only the limits may change, and the loads may be dropped."""
        assert changes.keys() <= {"limits", "loads"}
        assert changes.get("loads") is None
        changed = super()._replace(**changes)
        vars(changed).update(vars(self))
        return changed

    def words(self, gpu: Gpu) -> dict[str, Any]:
        """Its fields of the kernels' `Job`, which are checked once."""
        if self._words is None:
            fields = {name: getattr(self, name) for name in ("indptr", "indices", "weights", "masses", "n")}
            if terms := self.terms:
                fields |= {f"term_{name}": getattr(terms, name) for name in ("indptr", "numbers", "masses", "factors")}
                fields |= {"terms": len(terms.factors), "scaled": terms.scaled}
            self._words = gpu.words(fields)
        return self._words

    def downloaded(self) -> Level:
        """In host arrays."""
        level = self._origin
        if not isinstance(level, Level):
            has_loads = len(level) > self.length(self.n, self.entries, False)
            terms = self.terms and Terms._make(one.get() if hasattr(one, "get") else one for one in self.terms)
            level = Level(**_parts(level.get(), self.n, self.entries, has_loads), terms=terms)
        return level._replace(limits=self.limits, loads=None if self.loads is None else level.loads)


def _parts(whole: Array, n: int, entries: int, has_loads: bool) -> dict[str, Any]:
    indptr, rows = whole[: n + 1], 1 + n * (2 + has_loads)
    nodes = {"masses": whole[n + 1 : 2 * n + 1], "loads": whole[2 * n + 1 : rows] if has_loads else None}
    edges = {"weights": whole[rows : rows + entries], "indices": whole[rows + entries :].view(np.int32)[:entries]}
    return {"indptr": indptr, "starts": indptr, "entries": entries, **nodes, **edges}
