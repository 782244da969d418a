"""What a graph has beyond undirected edges: direction, signs, two sides, or layers. See docs/kinds.md."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np

from gpucd.errors import InputError
from gpucd.runtime import checks
from gpucd.runtime.arrays import on_host


@dataclass(frozen=True, eq=False, repr=False)
class Kind:
    """A graph's kind. It is false for an undirected graph with none of these.

    Attributes
    ----------
    directed, signed : bool
    sides : (n_nodes,) bool array or None
        In a bipartite graph, which nodes are on the second side.
    layers : tuple or None
        The layers' names, in their order.
    coupling : {"categorical", "ordinal"} or None
        With one, each node has a copy in each layer, and the graph's nodes are those copies, layer by layer.
    omega : float or None
        The weight of a tie between two copies.
    """

    directed: bool = False
    signed: bool = False
    sides: np.ndarray | None = None
    layers: tuple[Hashable, ...] | None = None
    coupling: str | None = None
    omega: float | None = None
    layer_weights: tuple[float, ...] | None = None  # by which the weights have been multiplied, if any were given

    @property
    def bipartite(self) -> bool:
        """Whether it has two sides."""
        return self.sides is not None

    def by_layer(self, n_nodes: int) -> tuple[int, int]:
        """So many nodes as a number of copies of each, and the number of originals."""
        copies = len(self.layers or ()) if self.coupling else 1
        return copies, n_nodes // copies

    def refuse(self, what: str) -> None:
        """Fail, unless this is an undirected graph's kind."""
        if self:
            raise InputError(f"{what} is for undirected graphs only, and this one is {self}")

    def summary(self) -> dict[str, Any]:
        """For reports, in values that JSON has."""
        sides = None if self.sides is None else np.bincount(self.sides, minlength=2).tolist()
        layers = self.layers and [name if isinstance(name, int | float) else str(name) for name in self.layers]
        facts = {"kind": str(self), "sides": sides, "layers": layers, "omega": self.omega}
        return {name: value for name, value in facts.items() if value is not None}

    def __bool__(self) -> bool:
        return self.directed or self.signed or self.bipartite or self.layers is not None

    def __str__(self) -> str:
        words = [name for name in ("directed", "signed", "bipartite") if getattr(self, name)]
        if self.layers is not None:
            words.append(f"{self.coupling} multislice" if self.coupling else "multiplex")
        return " ".join(words) or "undirected"

    def __repr__(self) -> str:
        layers = f", {len(self.layers):,} layer(s)" if self.layers else ""
        return f"<Kind: {self}{layers}{f', omega {self.omega:g}' if self.coupling else ''}>"


class Arcs(NamedTuple):
    """The distinct edges of a graph that has a kind, in order of layer, source and target.

    An edge without direction starts on the first side, or if there are no sides at its lower node.
    """

    sources: np.ndarray  # int32 positions in the graph's nodes
    targets: np.ndarray
    weights: np.ndarray  # float64, never 0
    layers: np.ndarray  # int32


class KindOptions(TypedDict, total=False):
    """The arguments that choose a kind."""

    directed: bool
    bipartite: Any
    signed: bool
    layer: Any
    coupling: str | None
    omega: float | None
    layer_weights: Any


class KindRequest(NamedTuple):
    """Those arguments, checked as far as they can be without the graph."""

    directed: bool = False
    bipartite: Any = None  # True, an attribute's name, or one side's nodes
    signed: bool = False
    layer: Any = None  # a column's name, or a value for each edge
    coupling: str | None = None
    omega: float | None = None
    layer_weights: Any = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "KindRequest":
        """From keyword arguments."""
        if unknown := given.keys() - set(cls._fields):
            raise TypeError(f"got an unexpected keyword argument {unknown.pop()!r}")
        given = {name: on_host(value) for name, value in given.items() if value is not None and value is not False}
        asked = cls(**given)
        for name in "directed", "signed":
            if not isinstance(getattr(asked, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(asked, name)!r}")
        if asked.layer is True:
            raise InputError("layer must name the column or attribute that holds each edge's layer")
        if asked.layer is None and not (asked.coupling is None and asked.layer_weights is None):
            raise InputError("coupling and layer_weights need layers; name their column with --layer (layer=)")
        omega = None if asked.omega is None else checks.real("omega", asked.omega, 0, 1e100)
        if asked.coupling is not None:
            checks.one_of("coupling", asked.coupling, ("categorical", "ordinal"))
            omega = 1.0 if omega is None else omega
        elif omega is not None:
            raise InputError("omega needs a coupling: 'ordinal' for layers in a sequence, or else 'categorical'")
        return asked._replace(directed=bool(asked.directed), signed=bool(asked.signed), omega=omega)

    @property
    def is_plain(self) -> bool:
        """Whether it asks for nothing."""
        return not (self.directed or self.signed) and self.bipartite is None and self.layer is None

    @property
    def layer_column(self) -> str | None:
        """The column or attribute that a reader is to fetch."""
        return str(self.layer) if isinstance(self.layer, str | int) else None
