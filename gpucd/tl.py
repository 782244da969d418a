"""Tools for AnnData, in the manner of ``scanpy.tl``. Neither scanpy nor anndata is imported. See docs/scanpy.md."""

import numbers
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.result import Result
from gpucd.runtime import checks
from gpucd.search import detect

__all__ = ["communities", "leiden"]

_OTHER_NAMES = {"initial_membership": "initial", "max_comm_size": "max_size"}  # leidenalg's and igraph's


def leiden(
    adata: Any,
    resolution: float | None = None,
    *,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    random_state: Any = 0,
    key_added: str = "leiden",
    adjacency: Any = None,
    directed: bool | None = None,
    use_weights: bool = True,
    n_iterations: int = 2,
    partition_type: Any = None,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    copy: bool = False,
    flavor: str | None = None,
    **options: Any,
) -> Any:
    """In place of ``scanpy.tl.leiden``, whose arguments it takes.

    It writes ``obs[key_added]``, as string categories from the largest cluster down, and the parameters and the
    modularity in ``uns[key_added]``.

    Parameters
    ----------
    resolution : float
        1, or with ``n_communities`` whatever gives about so many.
    n_iterations : int
        2, which scanpy has announced as its next default. -1 goes on until an iteration gains nothing.
    flavor : {"leidenalg", "igraph"}, optional
        Both maximise the same modularity, so it changes nothing.
    directed : bool, optional
        Changes nothing on a symmetric graph. True is refused on any other.
    **options
        For `gpucd.detect`, such as ``n_communities``, ``min_size``, ``max_size``, ``fixed`` or ``backend``.

    Returns
    -------
    AnnData or None
        The annotated copy, if `copy` is set.
    """
    if flavor is not None:
        checks.one_of("flavor", flavor, ("leidenalg", "igraph"))
    kinds = (
        getattr(partition_type, "__name__", partition_type),
        str(options.pop("objective_function", "modularity")).lower(),
    )
    if (
        kinds[0] not in (None, "RBConfigurationVertexPartition", "ModularityVertexPartition")
        or kinds[1] != "modularity"
    ):
        raise InputError(
            "gpucd.tl.leiden maximises modularity, and takes no other partition_type or objective_function"
        )
    options = {
        _OTHER_NAMES.get(name, name): value for name, value in options.items() if name != "max_comm_size" or value
    }
    cells = _Cells(adata.copy() if copy else adata, restrict_to)
    graph = cells.graph(adjacency, obsp, neighbors_key, use_weights, directed)
    iterations = max(-1, checks.integer("n_iterations", n_iterations, -(2**63)))
    result = detect(graph, "leiden", resolution=resolution, iterations=iterations, seed=_seed(random_state), **options)
    key = f"{key_added}_R" if restrict_to is not None and key_added == "leiden" else key_added
    cells.write(key, result)
    params = {"resolution": 1 if resolution is None and "n_communities" not in options else resolution}
    cells.adata.uns[key] = {
        "params": _storable(
            params | {"random_state": _stated(random_state, result), "n_iterations": n_iterations}, options
        ),
        "modularity": result.scores["modularity"],
    }
    return cells.adata if copy else None


def communities(
    adata: Any,
    *,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    random_state: Any = 0,
    key_added: str = "community",
    adjacency: Any = None,
    use_weights: bool = True,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    copy: bool = False,
    **options: Any,
) -> Any:
    """The default method, in place of a loop over resolutions. The arguments are as for `leiden`.

    It writes the pick to ``obs[key_added]``, the other scales from coarse to fine to ``obs[key_added + "_scale_2"]``
    and so on, and ``obs[key_added + "_confidence"]``. ``uns[key_added]`` has the parameters, the scales' columns, and
    whether the pick is significant.
    """
    cells = _Cells(adata.copy() if copy else adata, restrict_to)
    result = detect(cells.graph(adjacency, obsp, neighbors_key, use_weights, None), seed=_seed(random_state), **options)
    obs, uns = cells.adata.obs, cells.adata.uns
    keys = [key_added, *(f"{key_added}_scale_{number}" for number in range(2, len(result.scales) + 1))]
    earlier = uns[key_added].get("scales", ()) if isinstance(uns.get(key_added), dict) else ()
    for stale in set(earlier).intersection(obs).difference(keys):
        del obs[stale]
    for key, scale in zip(keys, result.scales, strict=True):
        cells.write(key, scale)
    confidence = np.full(len(obs), np.nan)
    confidence[cells.chosen] = result.confidence
    obs[f"{key_added}_confidence"] = confidence
    facts = {"scales": keys, "modularity": result.scores["modularity"], "significant": result.significant}
    uns[key_added] = _storable(facts, {}) | {
        "params": _storable({"random_state": _stated(random_state, result)}, options)
    }
    return cells.adata if copy else None


class _Cells:
    """An AnnData, and which of its cells are to be clustered."""

    def __init__(self, adata: Any, restrict_to: tuple[str, Sequence[str]] | None) -> None:
        self.adata, self.chosen, self._prefix = adata, np.ones(adata.n_obs, bool), ""
        self._before = np.full(adata.n_obs, "", object)
        if restrict_to is not None:
            key, categories = restrict_to
            column = adata.obs[checks.one_of("column of obs", key, list(adata.obs))]
            self._before = column.astype(str).to_numpy(object)
            for category in categories:
                if not isinstance(category, str):
                    raise InputError(f"restrict_to names categories by strings, such as '1' and not {category!r}")
                checks.one_of(
                    f"category of {key!r}", category, list(map(str, column.astype("category").cat.categories))
                )
            self.chosen, self._prefix = np.isin(self._before, list(categories)), f"{'-'.join(categories)},"

    def graph(
        self, adjacency: Any, obsp: str | None, neighbors_key: str | None, use_weights: bool, directed: bool | None
    ) -> Graph:
        """As in scanpy, an edge that goes both ways weighs twice as much as one that goes one way."""
        matrix = self._matrix(obsp, neighbors_key) if adjacency is None else adjacency
        matrix = scipy.sparse.csr_array(matrix.get() if type(matrix).__module__.startswith("cupy") else matrix)
        if matrix.shape != (self.adata.n_obs,) * 2:
            raise InputError(f"the adjacency has shape {matrix.shape}, but there are {self.adata.n_obs:,} cells")
        matrix = matrix if self.chosen.all() else matrix[self.chosen][:, self.chosen]
        matrix = (matrix if use_weights else matrix != 0).astype(np.float64)
        difference = abs(matrix - matrix.T)
        if directed and difference.max() > 1e-6 * abs(matrix).max():
            raise InputError("gpucd has no directed modularity, and this graph is not symmetric; pass directed=False")
        if difference.nnz or matrix.diagonal().any():
            matrix = matrix + matrix.T - scipy.sparse.diags_array(matrix.diagonal())
        graph, names = Graph(matrix), self.adata.obs_names[self.chosen]
        return Graph.from_adjacency(graph.adjacency, names.tolist()) if names.is_unique else graph

    def _matrix(self, obsp: str | None, neighbors_key: str | None) -> Any:
        if obsp is not None and neighbors_key is not None:
            raise InputError("give obsp or neighbors_key, not both")
        if neighbors_key is not None and neighbors_key not in self.adata.uns:
            raise InputError(
                f"there is no uns[{neighbors_key!r}]; run scanpy.pp.neighbors with key_added={neighbors_key!r}"
            )
        settings = self.adata.uns.get(neighbors_key or "neighbors", {})
        key = obsp or settings.get("connectivities_key", "connectivities")
        if key in self.adata.obsp:
            return self.adata.obsp[key]
        if obsp is None and "connectivities" in settings:  # where old versions kept it
            return settings["connectivities"]
        raise InputError(f"there is no obsp[{key!r}]; run scanpy.pp.neighbors first")

    def write(self, key: str, result: Result) -> None:
        """Numbered by falling size. Colours from an earlier clustering of that name would no longer fit."""
        rank = np.argsort(-np.bincount(result.labels), kind="stable").argsort()
        groups = self._before.copy()
        groups[self.chosen] = np.array([f"{self._prefix}{number}" for number in rank], object)[result.labels]
        self.adata.obs[key] = pd.Categorical(groups, sorted(set(groups), key=_natural))
        if len(self.adata.uns.get(f"{key}_colors", ())) not in (0, len(self.adata.obs[key].cat.categories)):
            del self.adata.uns[f"{key}_colors"]


def _natural(text: str) -> list[Any]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", text))]


def _seed(random_state: Any) -> int | None:
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int(random_state.random() * 2**32)
    return None if random_state is None else checks.integer("random_state", random_state, 0)


def _stated(random_state: Any, result: Result) -> Any:
    return random_state if isinstance(random_state, numbers.Integral) else result.seed


def _storable(values: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """What an .h5ad can hold."""
    plain = {name: value for name, value in options.items() if isinstance(value, str | numbers.Real)}
    return {name: value for name, value in (values | plain).items() if value is not None}
