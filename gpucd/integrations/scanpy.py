"""Tools for AnnData, in the manner of ``scanpy.tl``. Neither scanpy nor anndata is imported. See docs/scanpy.md."""

import numbers
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from gpucd.errors import InputError
from gpucd.features.given import of_anndata
from gpucd.graph import Graph
from gpucd.results.result import Result
from gpucd.runtime import checks
from gpucd.runtime.arrays import on_host
from gpucd.search import detect

__all__ = ["communities", "leiden"]

_OTHER_NAMES = {"initial_membership": "initial", "max_comm_size": "max_size", "node_weights": "node_sizes"}
_OF_CELLS = "fixed", "initial", "node_sizes"
_OBJECTIVES = {"RBConfigurationVertexPartition": "modularity", "ModularityVertexPartition": "modularity"}
_OBJECTIVES |= {"CPMVertexPartition": "cpm"}


def leiden(
    adata: Any,
    resolution: float | Sequence[float] | None = None,
    *,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    random_state: Any = 0,
    key_added: str | None = None,
    adjacency: Any = None,
    directed: bool | None = None,
    use_weights: bool = True,
    n_iterations: int = 2,
    partition_type: Any = None,
    neighbors_key: str | None = None,
    obsp: str | Sequence[str] | None = None,
    copy: bool = False,
    flavor: str | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    use: Any = None,
    out: Any = False,
    **options: Any,
) -> Any:
    """In place of ``scanpy.tl.leiden``, whose arguments it takes.

    It writes ``obs[key_added]``, as string categories from the largest cluster down, and the parameters and the
    modularity in ``uns[key_added]``.

    Parameters
    ----------
    adata : AnnData
        With a graph of neighbours.
    restrict_to, random_state, key_added, adjacency, use_weights, neighbors_key, copy
        As in scanpy.
    resolution : float, or a list of them
        1, or with ``n_communities`` whatever gives about so many. For CPM, the graph's density. A list writes a
        column for each, such as ``leiden_0.5``, or with ``out=True`` returns a DataFrame of them.
    n_iterations : int
        2, which scanpy has announced as its next default. -1 goes on until an iteration gains nothing.
    rng, seed : optional
        In place of `random_state`.
    n_jobs : int, optional
        A cap on the threads. It does not change the result.
    use : optional
        A graph in ``obsp``, by its key or by AnnData's accessor.
    out : optional
        True returns the clusters and writes nothing. An accessor of a column of ``obs`` says where they go.
    flavor : {"leidenalg", "igraph", "networkit"}, optional
        All maximise the same modularity, so it changes only the default of `directed` for CPM, as in scanpy.
    directed : bool, optional
        True maximises directed modularity, which on a symmetric graph is the usual one.
    partition_type : class, optional
        leidenalg's ``CPMVertexPartition`` maximises CPM, and so does ``objective_function="CPM"``.
    obsp : str or list of str, optional
        Several graphs of the same cells are the layers of one, which ``layer_weights`` may scale.
    **options
        For `gpucd.detect`, such as ``n_communities``, ``min_size``, ``max_size``, ``fixed`` or ``backend``.

    Returns
    -------
    AnnData or None
        The annotated copy, if `copy` is set.

    Examples
    --------
    >>> import anndata, networkx as nx
    >>> cells = anndata.AnnData(np.zeros((24, 1)))
    >>> cells.obsp["connectivities"] = nx.to_scipy_sparse_array(nx.ring_of_cliques(3, 8), dtype=float)
    >>> leiden(cells, obsp="connectivities")
    >>> cells.obs["leiden"].value_counts().tolist()
    [8, 8, 8]
    """
    if flavor is not None:
        checks.one_of("flavor", flavor, ("leidenalg", "igraph", "networkit"))
    options.pop("beta", None)  # how random igraph's refinement is
    resolution = options.pop("resolution_parameter", resolution)
    random_state = options.pop("seed", random_state if rng is None else rng)
    if n_jobs is not None and checks.integer("n_jobs", n_jobs, -(2**63)) > 0:
        options.setdefault("threads", n_jobs)
    if use is not None:
        if obsp is not None or adjacency is not None:
            raise InputError("give one of use, obsp and adjacency")
        obsp = _key_of("use", use, "obsp")
    objective = _objective(partition_type, options.pop("objective_function", None))
    options = {
        _OTHER_NAMES.get(name, name): value for name, value in options.items() if name != "max_comm_size" or value
    }
    cells = _Cells(adata.copy() if copy else adata, restrict_to)
    signed = bool(options.get("signed", objective == "cpm"))  # scanpy's CPM takes negative weights
    search = cells.for_search(options)
    graph = cells.graph(adjacency, obsp, neighbors_key, use_weights, directed, options.get("layer_weights"), signed)
    scale = 1.0
    if objective == "cpm":  # scanpy has each entry as an edge. With direction, a pair is charged for both ways
        directed = partition_type is not None and flavor != "igraph" if directed is None else directed
        scale = (2 if directed else 1) / cells.entries_per_edge
        search |= {"objective": objective}
    iterations = max(-1, checks.integer("n_iterations", n_iterations, -(2**63)))
    key = "leiden_R" if restrict_to is not None and key_added in (None, "leiden") else key_added or "leiden"
    key = key if isinstance(out, bool) else _key_of("out", out, "obs")
    wanted, seed = _by_key(key, resolution), _seed(random_state)
    results = {
        column: detect(graph, "leiden", resolution=one and one * scale, iterations=iterations, seed=seed, **search)
        for column, one in wanted.items()
    }
    if out is True:
        columns = {column: cells.clusters(result) for column, result in results.items()}
        return columns[key] if key in columns else pd.DataFrame(columns, cells.adata.obs_names)
    for column, result in results.items():
        cells.write(column, result)
        params = {"resolution": wanted[column], "random_state": _stated(random_state, result)}
        if wanted[column] is None and "n_communities" not in options:
            params["resolution"] = result.parameters["resolution"] / scale if objective == "cpm" else 1
        params["n_iterations"] = n_iterations
        cells.adata.uns[column] = {"params": _storable(params, options), "modularity": result.scores["modularity"]}
    return cells.adata if copy else None


def _by_key(key: str, resolution: Any) -> dict[str, Any]:
    """The resolution of each column."""
    if resolution is None:
        return {key: None}
    if not isinstance(resolution, list | tuple | range) and not np.ndim(resolution):
        checks.real("resolution", resolution, 0)
        return {key: resolution}
    values = [checks.real("resolution", one, 0) for one in resolution]
    columns = {f"{key}_{one:g}": one for one in values}
    if len(columns) < max(1, len(values)):
        raise InputError(f"a list of resolutions must have some, and all different, not {values}")
    return columns


def communities(
    adata: Any,
    *,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    random_state: Any = 0,
    key_added: str = "community",
    adjacency: Any = None,
    use_weights: bool = True,
    neighbors_key: str | None = None,
    obsp: str | Sequence[str] | None = None,
    directed: bool | None = None,
    copy: bool = False,
    hierarchy: bool = False,
    max_leaf_size: int | None = None,
    **options: Any,
) -> Any:
    """The default method, in place of a loop over resolutions.

    It writes the pick to ``obs[key_added]``, the other scales from coarse to fine to ``obs[key_added + "_scale_2"]``
    and so on, and ``obs[key_added + "_confidence"]``. ``uns[key_added]`` has the parameters, the scales' columns, and
    whether the pick is significant.

    Parameters
    ----------
    adata, restrict_to, random_state, key_added, adjacency, use_weights, neighbors_key, obsp, directed, copy, **options
        As for `leiden`.
    hierarchy : bool
        Also write nested levels, to ``obs[key_added + "_level_0"]`` and so on.
    max_leaf_size : int, optional
        The same, with levels down to communities of at most so many cells.

    Returns
    -------
    AnnData or None
        The annotated copy, if `copy` is set.

    Examples
    --------
    >>> import anndata, networkx as nx
    >>> cells = anndata.AnnData(np.zeros((24, 1)))
    >>> cells.obsp["connectivities"] = nx.to_scipy_sparse_array(nx.ring_of_cliques(3, 8), dtype=float)
    >>> communities(cells, obsp="connectivities")
    >>> cells.obs["community"].nunique()
    3
    """
    cells = _Cells(adata.copy() if copy else adata, restrict_to)
    search = cells.for_search(options)
    graph = cells.graph(
        adjacency, obsp, neighbors_key, use_weights, directed, options.get("layer_weights"), bool(options.get("signed"))
    )
    result = detect(graph, seed=_seed(random_state), **search)
    obs, uns = cells.adata.obs, cells.adata.uns
    keys = [key_added, *(f"{key_added}_scale_{number}" for number in range(2, len(result.scales) + 1))]
    where = {name: options[name] for name in ("backend", "device", "threads") if name in options}
    tree = result.hierarchy(max_leaf_size, **where) if hierarchy or max_leaf_size is not None else ()
    levels = {f"{key_added}_level_{number}": level for number, level in enumerate(tree)}
    earlier = uns[key_added] if isinstance(uns.get(key_added), dict) else {}
    for stale in {*earlier.get("scales", ()), *earlier.get("levels", ())}.intersection(obs).difference(keys, levels):
        del obs[stale]
    for key, scale in (*zip(keys, result.scales, strict=True), *levels.items()):
        cells.write(key, scale)
    confidence = np.full(len(obs), np.nan)
    if result.has_confidence:
        confidence[cells.chosen] = result.confidence
    obs[f"{key_added}_confidence"] = confidence
    facts = {"scales": keys, "modularity": result.scores["modularity"], "significant": result.significant}
    facts["remarks"] = list(result.remarks) or None
    params = _storable({"random_state": _stated(random_state, result), "max_leaf_size": max_leaf_size}, options)
    uns[key_added] = _storable(facts | {"levels": list(levels) or None, "params": params}, {})
    return cells.adata if copy else None


class _Cells:
    """An AnnData, and which of its cells are to be clustered."""

    def __init__(self, adata: Any, restrict_to: tuple[str, Sequence[str]] | None) -> None:
        self.adata, self.chosen, self._prefix = adata, np.ones(adata.n_obs, bool), ""
        self.entries_per_edge = 1  # 2 once the graph is made, if it has the weights of a symmetric matrix
        self._before = np.full(adata.n_obs, "", object)
        if restrict_to is not None:
            key, categories = restrict_to
            categories = [categories] if isinstance(categories, str) else categories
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
        self, adjacency: Any, obsp: Any, neighbors_key: str | None, use_weights: bool, directed: bool | None,
        layer_weights: Any, signed: bool,
    ) -> Graph:  # fmt: skip
        """As in scanpy, an edge that goes both ways weighs twice as much as one that goes one way."""
        is_layered = adjacency is None and isinstance(obsp, list | tuple)
        keys = list(obsp) if is_layered else [obsp]
        if layer_weights is not None and not is_layered:
            raise InputError("layer_weights need a list of graphs in obsp")
        matrices = [
            self._restricted(self._matrix(key, neighbors_key) if adjacency is None else adjacency) for key in keys
        ]
        matrices = [(matrix if use_weights else matrix != 0).astype(np.float64) for matrix in matrices]
        factors = list(layer_weights.values()) if isinstance(layer_weights, dict) else layer_weights
        has_negative_layer = signed and factors is not None and np.min(factors) < 0
        signed = has_negative_layer or (signed and any(matrix.min() < 0 for matrix in matrices))
        differences = [abs(matrix - matrix.T) for matrix in matrices]
        directed = bool(directed) and any(
            gap.max() > 1e-6 * abs(one).max() for gap, one in zip(differences, matrices, strict=True)
        )
        if not directed and any(
            gap.nnz or one.diagonal().any() for gap, one in zip(differences, matrices, strict=True)
        ):
            matrices = [matrix + matrix.T - scipy.sparse.diags_array(matrix.diagonal()) for matrix in matrices]
        elif not directed:
            self.entries_per_edge = 2
        if is_layered:
            layers = dict(zip(keys, matrices, strict=True))
            graph = Graph.from_layers(layers, directed=directed, signed=signed, layer_weights=layer_weights)
        else:
            graph = Graph(matrices[0], directed=directed, signed=signed)
        if (names := self.adata.obs_names[self.chosen]).is_unique:
            graph.names = names.tolist()
        return graph

    def for_search(self, options: dict[str, Any]) -> dict[str, Any]:
        """Without those that make the graph, and with the cells' own values narrowed to the chosen cells."""
        search = {name: value for name, value in options.items() if name not in ("layer_weights", "signed")}
        if search.get("features") is not None:
            search["features"] = self._features(search["features"])
        return search | {name: self._narrowed(search[name]) for name in _OF_CELLS if search.get(name) is not None}

    def _features(self, given: Any) -> Any:
        """Those of the chosen cells: a matrix, or columns of ``obs``."""
        given, obs = of_anndata(self.adata, given), self.adata.obs
        if isinstance(given, str | list | tuple) and all(isinstance(one, str) for one in given):
            names = [given] if isinstance(given, str) else given
            given = obs[[checks.one_of("column of obs", name, list(obs)) for name in names]]
        if isinstance(given, pd.DataFrame):
            return self._narrowed_table(given)
        matrix = scipy.sparse.csr_array(given) if scipy.sparse.issparse(given) else np.asarray(on_host(given))
        return matrix[np.flatnonzero(self.chosen)] if matrix.shape[:1] == self.chosen.shape else matrix

    def _narrowed_table(self, table: pd.DataFrame) -> pd.DataFrame:
        if not table.index.equals(self.adata.obs.index):
            return table
        table = table[self.chosen]
        return (table if table.index.is_unique else table.reset_index(drop=True)).rename_axis("node")

    def _narrowed(self, values: Any) -> Any:
        """They may be a column of ``obs`` by its name."""
        obs = self.adata.obs
        if isinstance(values, str) and not os.path.exists(values):
            values = obs[checks.one_of("column of obs", values, list(obs))]
        if isinstance(values, pd.Series) and values.index.equals(obs.index):
            values = values[self.chosen]
            return values if values.index.is_unique else values.reset_index(drop=True)
        if self.chosen.all():
            return values
        outside = set(obs.index[~self.chosen])
        if isinstance(values, pd.Series) and values.index.isin(outside).any():
            return values[~values.index.isin(outside)]
        if isinstance(values, dict):
            return {cell: value for cell, value in values.items() if cell not in outside}
        if isinstance(values, list | tuple) and all(isinstance(group, set | list | tuple) for group in values):
            return [type(group)(cell for cell in group if cell not in outside) for group in values]
        is_positional = isinstance(values, list | np.ndarray | pd.Series) and np.shape(values) == self.chosen.shape
        return np.asarray(values)[self.chosen] if is_positional else values

    def _restricted(self, matrix: Any) -> scipy.sparse.csr_array:
        matrix = scipy.sparse.csr_array(on_host(matrix))
        if matrix.shape != (self.adata.n_obs,) * 2:
            raise InputError(f"the adjacency has shape {matrix.shape}, but there are {self.adata.n_obs:,} cells")
        return matrix if self.chosen.all() else matrix[self.chosen][:, self.chosen]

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

    def clusters(self, result: Result) -> pd.Categorical:
        """Numbered by falling size."""
        rank = np.argsort(-np.bincount(result.labels), kind="stable").argsort()
        groups = self._before.copy()
        groups[self.chosen] = np.array([f"{self._prefix}{number}" for number in rank], object)[result.labels]
        return pd.Categorical(groups, sorted(set(groups), key=_natural))

    def write(self, key: str, result: Result) -> None:
        """Colours from an earlier clustering of that name would no longer fit."""
        self.adata.obs[key] = self.clusters(result)
        if len(self.adata.uns.get(f"{key}_colors", ())) not in (0, len(self.adata.obs[key].cat.categories)):
            del self.adata.uns[f"{key}_colors"]


def _objective(partition_type: Any, function: Any) -> str:
    """From leidenalg's argument or igraph's."""
    name = getattr(partition_type, "__name__", partition_type)
    said = {_OBJECTIVES.get(name, name), function and str(function).lower()} - {None}
    if len(said) > 1 or not said <= {"modularity", "cpm"}:
        raise InputError(
            "gpucd.tl.leiden maximises modularity or CPM, and takes no other partition_type or objective_function"
        )
    return str(said.pop()) if said else "modularity"


def _key_of(argument: str, place: Any, home: str) -> str:
    """From an accessor such as ``A.obs["cluster"]``, or its text ``"obs.cluster"``."""
    if isinstance(place, str):
        return place.removeprefix(f"{home}.")
    key = getattr(place, "idx" if home == "obs" else "k", None)
    if not (isinstance(key, str) and f"A.{home}[" in repr(place)):
        raise InputError(f"{argument} must point into {home}, not to {place!r}")
    return key


def _natural(text: str) -> list[Any]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", text))]


def _seed(random_state: Any) -> int | None:
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int(random_state.random() * 2**32)
    if isinstance(random_state, np.random.SeedSequence | np.random.BitGenerator | Sequence):
        return _seed(np.random.default_rng(random_state))
    return None if random_state is None else checks.integer("random_state", random_state, 0)


def _stated(random_state: Any, result: Result) -> Any:
    return random_state if isinstance(random_state, numbers.Integral) else result.seed


def _storable(values: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """What an .h5ad can hold."""
    plain = {name: value for name, value in options.items() if isinstance(value, str | numbers.Real)}
    return {name: value for name, value in (values | plain).items() if value is not None}
