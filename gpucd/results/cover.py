"""Communities that overlap, as users see them."""

import dataclasses
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.attributes import NodeValues
from gpucd.graph.csr import typed_attributes
from gpucd.graph.kind import Kind
from gpucd.io.graphs import as_graph
from gpucd.results.profile import CoverProfile
from gpucd.results.report import counted
from gpucd.runtime.public import Public
from gpucd.storage import columns, container

if TYPE_CHECKING:  # every result imports this module, and SciPy would slow the start of a small search
    import scipy.sparse

__all__ = ["Cover", "read_cover"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cover(Public):
    """Communities that may share nodes. `Result.overlapping`, `Cover.from_groups` and `read_cover` make one.

    Attributes
    ----------
    memberships : scipy.sparse.csr_array
        (nodes, communities): each node's strength in each of its communities. A node's add up to 1, or it has none.
    nodes : sequence
        The node names, in the order of the rows.
    ids : (communities,) int64 array
        What tables and files call each column. That is its number, unless the cover keeps an updated result's ids.
    graph : Graph or None
        None in a cover that was loaded without its graph.
    fingerprint : str
        A digest of the graph's edges and weights.

    Examples
    --------
    >>> Cover.from_groups([(0, 1), (1, 2), (2, 3)], [{0, 1}, {1, 2}])
    2 communities in 4 nodes, of which 1 in several and 1 in none
    """

    _internals = "kind node_values of profile rows stored_attributes stored_profile"

    memberships: "scipy.sparse.csr_array"
    nodes: Sequence[Hashable]
    ids: np.ndarray
    graph: Graph | None
    fingerprint: str
    kind: Kind = dataclasses.field(default_factory=Kind)
    stored_attributes: NodeValues = NodeValues()  # noqa: RUF009
    stored_profile: CoverProfile | None = None

    @classmethod
    def from_groups(cls, graph: Any, groups: Any, *, weight: Any = "weight") -> Self:
        """A cover for groups from anywhere, so that they get the table, the explorer and the files.

        Parameters
        ----------
        graph, weight
            As for `detect`.
        groups
            Sets of nodes; a mapping; a table with the columns ``node``, ``community`` and perhaps ``strength``; a
            sparse (nodes, communities) matrix; a partition; a file; or a cover of igraph's or cdlib's.

        Returns
        -------
        Cover

        Examples
        --------
        >>> Cover.from_groups([("a", "b"), ("b", "c")], [{"a", "b"}, {"b", "c"}]).membership["b"]
        {0: 0.5, 1: 0.5}
        """
        from gpucd.io import covers

        graph = _undirected(as_graph(graph, weight))
        return cls.of(graph, covers.as_memberships(groups, graph.nodes, graph.former.names))

    @classmethod
    def of(cls, graph: Graph, memberships: "scipy.sparse.csr_array", ids: np.ndarray | None = None) -> Self:
        if not memberships.shape[1]:
            raise InputError("a cover needs at least one community")
        ids = np.arange(memberships.shape[1]) if ids is None else ids
        return cls(memberships=memberships, nodes=graph.nodes, ids=ids, graph=graph, fingerprint=graph.fingerprint)

    @property
    def n_communities(self) -> int:
        """The number of columns of `memberships`."""
        return int(self.memberships.shape[1])

    @property
    def counts(self) -> np.ndarray:
        """(n_nodes,): how many communities each node is in."""
        return np.diff(self.memberships.indptr)

    @property
    def communities(self) -> list[set[Hashable]]:
        """A set of node names for each community, as NetworkX returns them."""
        by_community = self.memberships.tocsc()
        groups = np.split(by_community.indices, by_community.indptr[1:-1])
        return [{self.nodes[place] for place in group.tolist()} for group in groups]

    @property
    def membership(self) -> dict[Hashable, dict[int, float]]:
        """For each node name, its strength in each of its communities, by their ids."""
        found: dict[Hashable, dict[int, float]] = {node: {} for node in self.nodes}
        places, table = self.rows()
        for place, community, strength in zip(*(one.tolist() for one in (places, *table.values())), strict=True):
            found[self.nodes[place]][community] = strength
        return found

    @property
    def profile(self) -> CoverProfile:
        if self.graph is not None:
            return CoverProfile.of(self.graph, self.memberships)
        assert self.stored_profile is not None
        return self.stored_profile

    @property
    def node_values(self) -> dict[str, Any]:
        stored = self.stored_attributes.typed(self.nodes)
        return stored if self.graph is None else stored | typed_attributes(self.graph)

    def rows(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The node's place and the other columns of each membership. A node's strongest comes first."""
        places = np.arange(len(self.nodes)).repeat(self.counts)
        order = np.lexsort((-self.memberships.data, places))
        return places, {
            "community": self.ids[self.memberships.indices[order]],
            "strength": self.memberships.data[order],
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each membership: its ``node``, ``community`` and ``strength``.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> cover = Cover.from_groups([("a", "b"), ("b", "c")], [{"a", "b"}, {"b", "c"}])
        >>> cover.to_frame()["strength"].tolist()
        [1.0, 0.5, 0.5, 1.0]
        """
        import pandas

        places, table = self.rows()
        return pandas.DataFrame({"node": [self.nodes[place] for place in places.tolist()]} | table)

    def describe(self, label: str | bool | None = None, *, top: int = 5) -> Any:
        """Say what each community is.

        Parameters
        ----------
        label, top
            As for `Result.describe`.

        Returns
        -------
        pandas.DataFrame
            A row for each community, the largest first, with its id for the index. docs/overlap.md defines the
            columns: ``size``, ``shared``, ``central``, ``conductance``, ``overlaps`` and ``over_represented``.

        Examples
        --------
        >>> cover = Cover.from_groups([("a", "b"), ("b", "c"), ("c", "d")], [{"a", "b", "c"}, {"c", "d"}])
        >>> cover.describe(top=1)  # doctest: +NORMALIZE_WHITESPACE
                   size  shared central  conductance overlaps
        community
        0             3       1     [b]     1.000000      [1]
        1             2       1     [c]     0.333333      [0]
        """
        from gpucd.explore import covers

        return covers.describe(self, label, top)

    def explore(self, label: str | bool | None = None) -> Any:
        """As `Result.explore`. A node lies in its strongest community, and is drawn as a pie of them all.

        Parameters
        ----------
        label : str or False, optional
            As for `describe`.

        Returns
        -------
        anywidget.AnyWidget

        Examples
        --------
        >>> cover = Cover.from_groups([("a", "b"), ("b", "c")], [{"a", "b"}, {"b", "c"}])
        >>> widget = cover.explore()
        """
        from gpucd.explore import cover_scene, notebook

        return notebook.shown(cover_scene.CoverScene(self, label))

    def write(self, path: Any, *, attributes: bool | None = None, label: str | bool | None = None) -> None:
        """Write the cover for other tools, or the explorer for a browser.

        Parameters
        ----------
        path : str or path
            Its suffix gives the format: .csv, .tsv, .parquet, .json, .graphml, .gexf or .html.
        attributes, label
            As for `Result.write`.

        Examples
        --------
        >>> cover = Cover.from_groups([("a", "b"), ("b", "c")], [{"a", "b"}, {"b", "c"}])
        >>> cover.write("cover.csv")
        """
        from gpucd.explore import exports

        exports.write_cover(path, self, attributes, label)

    def save(self, path: Any) -> None:
        """Store everything but the edges, for `gpucd.load`.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> cover = Cover.from_groups([("a", "b"), ("b", "c")], [{"a", "b"}, {"b", "c"}])
        >>> cover.save("cover.npz")
        """
        arrays = {name: getattr(self.memberships, name) for name in ("data", "indices", "indptr")} | {"ids": self.ids}
        arrays |= self.profile._asdict()
        header = {"nodes": list(map(container.encode_name, self.nodes)), "fingerprint": self.fingerprint}
        container.write(path, "cover", header | {"attributes": columns.put(arrays, self.node_values)}, arrays, True)

    def __repr__(self) -> str:
        counts, n = self.counts, len(self.nodes)
        text = f"{counted(self.n_communities, 'community', 'communities')} in {counted(n, 'node')}, "
        text += f"of which {np.count_nonzero(counts > 1):,} in several"
        return text if counts.all() else f"{text} and {np.count_nonzero(counts == 0):,} in none"

    def _repr_html_(self) -> str:
        from gpucd.explore import display

        return display.as_html(self)


def _undirected(graph: Graph) -> Graph:
    graph.kind.refuse("a cover")
    return graph


def read_cover(path: Any, graph: Any, *, format: str | None = None, encoding: str | None = None) -> Cover:
    """Read groups that may overlap, and need not hold every node.

    Parameters
    ----------
    path : str, path or open file
        A line for each community; a line for each node with one or more of its groups; a table with the columns
        ``node``, ``community`` and perhaps ``strength``; JSON; or whatever `read_partition` reads.
    graph
        The graph whose nodes are meant.
    format : {"pairs", "labels", "communities"}, optional
        Settles a text file that could be read in two ways.
    encoding : str, optional

    Returns
    -------
    Cover

    Examples
    --------
    >>> import io
    >>> read_cover(io.BytesIO(b"0 1 2\\n2 3 4"), [(0, 1), (1, 2), (2, 3), (3, 4)]).communities
    [{0, 1, 2}, {2, 3, 4}]
    """
    from gpucd.io import cover_files

    graph = _undirected(as_graph(graph))
    return Cover.of(graph, cover_files.read(path, graph.nodes, graph.former.names, format, encoding))


def load(path: Any) -> Cover:
    """Without its graph."""
    import scipy.sparse

    header, arrays = container.read(path, "cover")
    try:
        nodes, ids = tuple(map(container.decode_name, header["nodes"])), arrays["ids"]
        parts = arrays["data"], arrays["indices"], arrays["indptr"]
        memberships = scipy.sparse.csr_array(parts, (len(nodes), len(ids)))
        memberships.check_format()
        profile = CoverProfile(*(arrays[name] for name in CoverProfile._fields))
        if (len(profile.inside), len(profile.degrees), len(profile.loops)) != (memberships.nnz, len(nodes), len(nodes)):
            raise ValueError("its arrays do not fit together")
        attributes = NodeValues(nodes, columns.get(arrays, header["attributes"], len(nodes)))
        facts = {"fingerprint": header["fingerprint"], "stored_attributes": attributes, "stored_profile": profile}
        return Cover(memberships=memberships, nodes=nodes, ids=ids, graph=None, **facts)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise container.damaged(path, "cover", repr(error)) from None
