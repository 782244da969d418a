"""What a search returns, and how it is saved and loaded."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self, Unpack

import numpy as np

from gpucd.backends import Backend, auto, open_backend
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.attributes import as_frame
from gpucd.graph.csr import own_nodes
from gpucd.graph.kind import Kind, KindOptions
from gpucd.graph.matching import places_among
from gpucd.io.given import as_grouping, as_label_matrix
from gpucd.io.graphs import as_graph
from gpucd.io.objects import igraph_names
from gpucd.io.sizes import as_sizes
from gpucd.io.writers import name_columns
from gpucd.results import cover, report, saving
from gpucd.results.attaching import attached
from gpucd.results.choice import Choice, given_partitions
from gpucd.results.cover import Cover
from gpucd.results.front import Front
from gpucd.results.hierarchy import Hierarchy
from gpucd.runtime import checks, parallel, randomness
from gpucd.runtime.public import Public
from gpucd.storage import container

__all__ = ["Front", "Result", "load"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Choice, Public):
    """One chosen partition, the front that it belongs to, and how they were found.

    Attributes
    ----------
    front : Front
    index : int
        The chosen row of the front.
    nodes : sequence
        The node names, in the order of the labels.
    graph : Graph or None
        None in a result that was loaded without its graph.
    kind : Kind
        The graph's: ``directed``, ``signed``, ``bipartite``, ``sides``, ``layers``, ``coupling`` and ``omega``.
    history : list of dict
        For each generation, its number and the best values so far.
    stop_reason : {"generations", "stalled", "evaluations", "time_limit", "callback", "signal"}
    remarks : tuple of str
        What the search decided or doubts, such as how much the features count, or that two scales are level.
    evaluations : int or None
        The partitions that the search scored or made.
    method, parameters, seed, backend, seconds, versions, fingerprint, n_edges
        The record of the run. The fingerprint is a digest of the graph's edges and weights.

    Examples
    --------
    >>> import gpucd
    >>> result = gpucd.detect([("a", "b"), ("c", "d")], seed=0)
    >>> result.membership, result.scores["modularity"]
    ({'a': 0, 'b': 0, 'c': 1, 'd': 1}, 0.5)
    """

    _internals = """
        about columns constraints findings fused given has_confidence has_features is_from_local_search
        is_selected lineage lineages made_by node_values pending_drift profile settings signature stabilities
        stored_attributes stored_profiles stored_signature trees
    """

    @classmethod
    def from_labels(cls, graph: Any, labels: Any, *, weight: Any = "weight", **kind: Unpack[KindOptions]) -> Self:
        """A result for partitions from anywhere, so that they get the tables, the plots and the files.

        Parameters
        ----------
        graph, labels, weight, **kind
            As for `evaluate`. Several partitions make the front, and the one of highest modularity is chosen.

        Returns
        -------
        Result

        Examples
        --------
        >>> Result.from_labels([(0, 1), (2, 3)], [7, 7, 3, 3]).communities
        [{0, 1}, {2, 3}]
        """
        graph = as_graph(graph, weight, None, **kind)
        matrix = as_label_matrix(labels, graph)
        if not len(matrix):
            raise InputError("a result needs at least one partition")
        return cls(**given_partitions(graph, matrix))

    @property
    def attributes(self) -> Any:
        """As `Graph.attributes`. A saved result keeps them."""
        return as_frame(self.node_values, own_nodes(self.nodes, self.kind))

    def to_frame(self, *, scales: bool = False, confidence: bool | None = None) -> Any:
        """A pandas DataFrame with the columns ``node``, ``community`` and ``confidence``.

        A bipartite graph adds ``side``, and a multislice one ``layer``.

        Parameters
        ----------
        scales : bool
            Adds the other scales, as ``scale_2`` and so on.
        confidence : bool, optional
            By default it is left out only where a result lacks it.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> result = Result.from_labels([("a", "b"), ("c", "d")], [0, 0, 1, 1])
        >>> result.to_frame()["community"].tolist()
        [0, 0, 1, 1]
        """
        import pandas

        confidence = self.has_confidence if confidence is None else confidence
        return pandas.DataFrame(name_columns(self.nodes, self.kind) | self.columns(scales, confidence))

    def annotate(self, graph: Any, name: str = "community") -> Any:
        """Set the node attribute `name` on a NetworkX or igraph graph with the same nodes, and return that graph.

        From a multislice result a node gets a list, with its community in each layer.

        Parameters
        ----------
        graph : networkx.Graph or igraph.Graph
        name : str

        Returns
        -------
        networkx.Graph or igraph.Graph

        Examples
        --------
        >>> import networkx as nx
        >>> graph = nx.Graph([("a", "b"), ("c", "d")])
        >>> Result.from_labels(graph, [0, 0, 1, 1]).annotate(graph).nodes["c"]
        {'community': 1}
        """
        is_igraph = checks.is_instance(graph, "igraph", "Graph")
        if not (is_igraph or checks.is_instance(graph, "networkx", "Graph")):
            raise InputError(f"annotate takes a NetworkX or igraph graph, not {type(graph).__name__}")
        names, ids = self.nodes, self.ids
        if self.kind.coupling:
            ids = ids.reshape(self.kind.by_layer(len(names))).T
            names = name_columns(names, self.kind)["node"][: len(ids)]
        nodes = list(igraph_names(graph) if is_igraph else graph)
        places = places_among(nodes, names)
        strangers = [nodes[row] for row in np.flatnonzero(places < 0)[:1]]
        strangers += [names[row] for row in np.setdiff1d(np.arange(len(names)), places)[:1]]
        if strangers:
            raise InputError(f"the node {strangers[0]!r} is in only one of the graph and the result")
        if is_igraph:
            graph.vs[name] = ids[places].tolist()
        else:
            for node, value in zip(nodes, ids[places].tolist(), strict=True):
                graph.nodes[node][name] = value
        return graph

    def describe(self, label: str | bool | None = None, *, top: int = 5) -> Any:
        """Say what each community is.

        Parameters
        ----------
        label : str or False, optional
            The attribute to show for a node, or False for its own name. By default, nodes that are mere numbers go by
            an attribute such as ``name`` or ``title``, if they have one.
        top : int
            The length of each list.

        Returns
        -------
        pandas.DataFrame
            A row for each community, the largest first, with its id for the index. docs/exploring.md defines the
            columns: ``size``, ``central``, ``bridges``, ``conductance``, ``nearest`` and ``over_represented``.

        Examples
        --------
        >>> result = Result.from_labels([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")], [0, 0, 0, 1, 1])
        >>> result.describe(top=1)  # doctest: +NORMALIZE_WHITESPACE
                   size central bridges  conductance nearest
        community
        0             3     [b]     [c]     0.333333     [1]
        1             2     [d]     [d]     0.333333     [0]
        """
        from gpucd.explore import describe

        return describe.describe(self, label, top)

    def node(self, name: Hashable, label: str | bool | None = None) -> Any:
        """One node's place, as a pandas Series: its community at each scale, its links, and its attributes.

        Parameters
        ----------
        name
            The node's own, or else its label.
        label : str or False, optional
            As for `describe`.

        Returns
        -------
        pandas.Series

        Examples
        --------
        >>> Result.from_labels([("a", "b"), ("b", "c"), ("c", "d")], [0, 0, 1, 1]).node("c")["links"]
        {0: 1.0, 1: 1.0}
        """
        from gpucd.explore import describe

        return describe.node(self, name, label)

    def community_graph(self, label: str | bool | None = None) -> Any:
        """A NetworkX graph with a node for each community's id. An edge's ``weight`` adds up the edges between two.

        Each has its ``size``, its ``internal_weight``, and its most central member for its ``label``. Direction and
        signs are kept.

        Parameters
        ----------
        label : str or False, optional
            As for `describe`.

        Returns
        -------
        networkx.Graph or networkx.DiGraph

        Examples
        --------
        >>> Result.from_labels([("a", "b"), ("b", "c"), ("c", "d")], [0, 0, 1, 1]).community_graph().edges(data=True)
        EdgeDataView([(0, 1, {'weight': 1.0})])
        """
        from gpucd.explore import describe

        return describe.community_graph(self, label)

    def explore(self, label: str | bool | None = None) -> Any:
        """The explorer as a notebook widget: a map of the communities beside their table, at every scale.

        The widget's ``result`` is the member of the front that it shows, ``community`` the id of the one that is
        open, and ``nodes`` the chosen nodes.

        Parameters
        ----------
        label : str or False, optional
            As for `describe`.

        Returns
        -------
        anywidget.AnyWidget

        Examples
        --------
        >>> result = Result.from_labels([("a", "b"), ("c", "d")], [0, 0, 1, 1])
        >>> result.explore().result.n_communities
        2
        """
        from gpucd.explore import notebook, scene

        return notebook.shown(scene.Scene(self, None, label))

    def write(
        self, path: Any, *, scales: bool = False, confidence: bool = False, attributes: bool | None = None,
        label: str | bool | None = None,
    ) -> None:  # fmt: skip
        """Write the partition for other tools, or the explorer for a browser.

        Parameters
        ----------
        path : str or path
            Its suffix gives the format: .csv, .tsv, .parquet, .json, .clu, .graphml, .gexf or .html.
        scales, confidence : bool
            They add columns, as in `to_frame`.
        attributes : bool, optional
            Whether to write those of the nodes. By default a table has them only if the graph was given a table of
            nodes, and the other formats always do.
        label : str or False, optional
            As for `describe`. It is used in .html and .gexf.

        Examples
        --------
        >>> result = Result.from_labels([("a", "b"), ("c", "d")], [0, 0, 1, 1])
        >>> result.write("communities.csv")
        """
        from gpucd.explore import exports

        exports.write(path, self, None, self.columns(scales, confidence), attributes, label)

    def save(self, path: Any) -> None:
        """Store everything but the edges, for `gpucd.load`.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> result = Result.from_labels([("a", "b"), ("c", "d")], [0, 0, 1, 1])
        >>> result.save("result.npz")
        """
        saving.write(path, self)

    def hierarchy(
        self,
        max_size: int | None = None,
        *,
        backend: str = "auto",
        device: int | None = None,
        threads: int | None = None,
    ) -> Hierarchy:
        """Nested levels of communities: this partition, and others at the result's scales.

        The result keeps the hierarchy, so it is saved and updated with it.

        Parameters
        ----------
        max_size : int, optional
            Further levels then split the communities until none has more nodes.
        backend, device, threads
            As for `detect`.

        Returns
        -------
        Hierarchy

        Examples
        --------
        >>> import gpucd
        >>> result = gpucd.detect("karate", seed=0)
        >>> max(map(len, result.hierarchy(max_size=8)[-1].communities)) <= 8
        True
        """
        from gpucd.results import trees

        _refuse_features(self, "a hierarchy", "its scales, or select(), give coarser and finer communities")
        max_size = None if max_size is None else checks.integer("max_size", max_size, 1)
        if (self.index, max_size) not in self.trees:
            if self.graph is None:
                saved = [f"; it has hierarchy(max_size={size})" for row, size in self.trees if row == self.index]
                raise InputError(
                    f"a new hierarchy needs the edges; open the result with gpucd.load(path, graph){''.join(saved)}"
                )
            self.trees[self.index, max_size] = trees.grown(
                self, *_opened(self.graph, backend, device, threads), max_size
            )
        return Hierarchy(self, max_size, self.trees[self.index, max_size])

    def overlapping(self, *, threads: int | None = None) -> Cover:
        """Communities that may share nodes, with each node's strength in each of its own.

        From a front it chooses its own scale, which is often finer than the pick. After `select`, or for a single
        partition, every node keeps its community and may join others. The graph must be undirected.

        Parameters
        ----------
        threads : int, optional
            A cap on the threads. It changes nothing in the cover.

        Returns
        -------
        Cover

        Examples
        --------
        >>> import networkx as nx
        >>> two_cliques = nx.compose(nx.complete_graph("abcdefX"), nx.complete_graph("Xuvwxyz"))
        >>> Result.from_labels(two_cliques, [set("abcdefX"), set("uvwxyz")]).overlapping().membership["X"]
        {0: 0.5, 1: 0.5}
        """
        from gpucd.overlap import covers

        refuse_overlap(self.kind, self.constraints.max_size, self.given.get("fixed"))
        if self.graph is None:
            raise InputError("overlap needs the edges; open the result with gpucd.load(path, graph)")
        backend, threads = open_backend(self.graph, "cpu", None, threads), parallel.thread_count(threads)
        is_bound = self.has_features or self.constraints.n_communities or self.constraints.min_size
        if self.is_selected or len(self.front) == 1 or is_bound:
            return Cover.of(self.graph, covers.around(self.graph, self.labels, threads), self.lineage.ids)
        keys = randomness.keys(randomness.make_key(self.seed, 0, "overlap"), 0)
        return Cover.of(self.graph, covers.at_own_scale(backend, self.front.labels, self.index, threads, keys))

    def update(
        self, graph: Any, *, weight: Any = "weight", fixed: Any = None, node_sizes: Any = None, backend: str = "auto",
        device: int | None = None, threads: int | None = None, **kind: Unpack[KindOptions],
    ) -> Self:  # fmt: skip
        """The result for a graph that has changed, in which as much as possible stays as it was.

        Nodes match by name, and may come and go. The scale, the kind and the constraints stay. See `ids` and `changes`.

        Parameters
        ----------
        graph
            Anything that `detect` accepts. It is read as the earlier graph's kind; for layers, give ``layer`` again.
        fixed, node_sizes : optional
            In place of those that the search had.
        weight, backend, device, threads, **kind
            As for `detect`.

        Returns
        -------
        Result

        Examples
        --------
        >>> import gpucd
        >>> edges = [("a", "b"), ("c", "d")]
        >>> gpucd.detect(edges, seed=0).update([*edges, ("d", "e")]).ids.tolist()
        [0, 0, 1, 1, 1]
        """
        from gpucd.results import trees, updates

        _refuse_features(self, "an update", "search anew with initial=result, and match them with gpucd.compare")
        graph = _of_kind(self.kind, graph, weight, threads, kind)
        given = {} if fixed is None else {"fixed": as_grouping(fixed, graph)}
        if (sizes := as_sizes(node_sizes, graph)) is not None:
            given["node_sizes"] = sizes
        where = _opened(graph, backend, device, threads)
        drift = updates.drift_of(self, *where, given)
        later = updates.updated(self, *where, drift, given)
        for (row, max_size), tree in self.trees.items():
            if row == self.index:
                later.trees[0, max_size] = trees.regrown(tree, drift, later, *where, max_size)
        return later

    def __repr__(self) -> str:
        return report.as_text(self)

    def _repr_html_(self) -> str:
        from gpucd.explore import display

        return display.as_html(self)


def _refuse_features(result: Result, what: str, advice: str) -> None:
    if result.has_features:
        raise InputError(f"{what} follows the edges alone, and these communities were found with features; {advice}")


def refuse_overlap(kind: Kind, max_size: int | None, fixed: Any) -> None:
    """Fail if a search with these cannot be given overlap."""
    kind.refuse("overlap")
    if max_size is not None or fixed is not None:
        broken = "outgrow max_size" if fixed is None else "join groups that are fixed apart"
        raise InputError(f"overlap adds nodes to communities, which could then {broken}; search without that")


def _opened(graph: Graph, backend: str, device: int | None, threads: int | None) -> tuple[Backend, int]:
    return open_backend(graph, backend, device, threads, auto.searching(graph, 2)), parallel.thread_count(threads)


def _of_kind(kind: Kind, data: Any, weight: Any, threads: int | None, options: KindOptions) -> Graph:
    own: dict[str, Any] = {name: True for name in ("directed", "signed", "bipartite") if getattr(kind, name)}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None and value is not False}
    if "layer" in given:
        own |= {"coupling": kind.coupling, "omega": kind.omega}
    graph = as_graph(data, weight, threads, **own | given)
    if (str(graph.kind), graph.kind.omega) != (str(kind), kind.omega):
        advice = (
            "name the layers' column with layer= (--layer)" if kind.layers and not graph.kind.layers else "search anew"
        )
        raise InputError(f"the result is for {kind!r}, and the new graph is {graph.kind!r}; {advice}")
    if kind.layer_weights is None or graph.kind.layer_weights is not None:
        return graph
    layers = graph.kind.layers or ()
    places = places_among(layers, kind.layers or ())
    if places.min() < 0:
        raise InputError(
            f"the new layer {layers[places.argmin()]!r} has no weight; pass layer_weights= (--layer-weights)"
        )
    return graph.with_layer_weights(np.array(kind.layer_weights)[places])


def load(path: Any, graph: Any = None) -> Any:
    """Open what `Result.save` or `Cover.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
    graph : optional
        The graph that was searched, which drawing the network needs. Its nodes are matched by name, and may
        come in another order; its edges are checked against the fingerprint.

    Returns
    -------
    Result or Cover

    Examples
    --------
    >>> Result.from_labels([(0, 1), (2, 3)], [0, 0, 1, 1]).save("result.npz")
    >>> load("result.npz").communities
    [{0, 1}, {2, 3}]
    """
    stored: Any = cover.load(path) if container.holds(path, "cover") else load_result(path)
    return stored if graph is None else attached(stored, as_graph(graph), str(path))


def load_result(path: Any) -> Result:
    """Without its graph. A cover is refused."""
    return Result(graph=None, **saving.read(path))
