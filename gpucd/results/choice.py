"""One member of a front, with the record of its search. Summaries and pictures need no more of a result."""

import dataclasses
import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpucd.backends import open_backend
from gpucd.backends.null_model import share_of_ties
from gpucd.backends.scoring import score
from gpucd.errors import InputError
from gpucd.graph import Graph
from gpucd.graph.attributes import NodeValues
from gpucd.graph.csr import own_nodes, typed_attributes
from gpucd.graph.kind import Kind
from gpucd.multilevel.constraints import Constraints
from gpucd.objectives import AnyObjective, Settings
from gpucd.qualities import Quality
from gpucd.qualities.named import named, resolve
from gpucd.results import drift
from gpucd.results.front import Findings, Front, Tree
from gpucd.results.lineage import Lineage
from gpucd.results.profile import Profile
from gpucd.runtime import checks
from gpucd.runtime.version import __version__


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Choice:
    """The data of a `Result`, and what follows from them."""

    front: Front
    index: int
    nodes: Sequence[Hashable]
    graph: Graph | None
    history: list[dict[str, float]]
    stop_reason: str
    method: str
    parameters: dict[str, Any]
    seed: int
    backend: str
    seconds: float
    versions: dict[str, str]
    fingerprint: str
    n_edges: int
    findings: Findings = None  # type: ignore[assignment]
    kind: Kind = dataclasses.field(default_factory=Kind)
    given: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)  # fixed groups and node sizes
    lineages: dict[int, Lineage] = dataclasses.field(default_factory=dict)  # of the rows that have a past
    trees: dict[tuple[int, int | None], Tree] = dataclasses.field(default_factory=dict)  # by row and size, once made
    is_selected: bool = False  # by the user, so that its scale is wanted
    evaluations: int | None = None  # None where they were not counted
    remarks: tuple[str, ...] = ()  # what the search decided, or doubts
    stabilities: dict[int, np.ndarray] = dataclasses.field(default_factory=dict)  # of a consensus, by its row
    fused: Graph | None = None  # the graph that was searched, if features counted and it is still at hand
    stored_signature: np.ndarray | None = None
    stored_attributes: NodeValues = NodeValues()  # noqa: RUF009
    stored_profiles: dict[int, Profile] = dataclasses.field(default_factory=dict)  # by row, while there is no graph
    pending_drift: np.ndarray | None = None  # for each node, the weight that has changed and not yet been looked at

    @staticmethod
    def about(graph: Graph) -> dict[str, Any]:
        loaded = [name for name in ("numpy", "scipy", "numba", "cupy") if name in sys.modules]
        versions = {"gpucd": __version__} | {name: sys.modules[name].__version__ for name in loaded}
        facts = {"fingerprint": graph.fingerprint, "n_edges": graph.n_edges, "versions": versions}
        stored: dict[str, Any] = {"stored_signature": None, "stored_attributes": NodeValues(), "stored_profiles": {}}
        return {"graph": graph, "nodes": graph.nodes, "kind": graph.kind} | stored | facts

    def __post_init__(self) -> None:
        if self.findings is None:
            object.__setattr__(self, "findings", Findings.of(self.front, self.index))

    @property
    def labels(self) -> np.ndarray:
        """(n_nodes,) int32 from 0 to k - 1, in the order of ``graph.nodes``."""
        return self.front.labels[self.index].copy()

    @property
    def made_by(self) -> Quality | None:
        return self.front.made_by[self.index] if self.front.made_by else None

    @property
    def is_from_local_search(self) -> bool:
        return self.method in ("leiden", "memetic")

    @property
    def constraints(self) -> Constraints:
        """Those of its search, but for the fixed groups, which are among `given`."""
        names = ("n_communities", "min_size", "max_size") if self.is_from_local_search else ()
        return Constraints(**{name: self.parameters.get(name) for name in names})

    @property
    def settings(self) -> Settings:
        """Those with which it was scored, but for the node sizes, which are among `given`."""
        names = "resolution", "density_lambda", "r", "alpha"
        values = {name: self.parameters[name] for name in names if self.parameters.get(name) is not None}
        if "resolution" in values and self.made_by and self.made_by.has_own_resolution:
            values |= {"resolution": 1.0, "given_resolution": self.made_by.resolution}
        return Settings(**values)

    @property
    def signature(self) -> np.ndarray | None:
        """See `gpucd.results.drift`. A result that an earlier release saved has none, unless it has its graph."""
        return self.stored_signature if self.graph is None else self.graph.derived(drift.signature)

    @property
    def profile(self) -> Profile | None:
        """A result that was loaded without its graph has one only for the members that were saved with one."""
        if self.graph is None:
            return self.stored_profiles.get(self.index)
        return Profile.of(self.graph, self.front.labels[self.index])

    @property
    def node_values(self) -> dict[str, Any]:
        """A pandas Series for each attribute of the nodes: the graph's, and any others that were saved."""
        stored = self.stored_attributes.typed(own_nodes(self.nodes, self.kind))
        return stored if self.graph is None else stored | typed_attributes(self.graph)

    @property
    def lineage(self) -> Lineage:
        return self.lineages.get(self.index) or Lineage.first(self.n_communities)

    @property
    def ids(self) -> np.ndarray:
        """(n_nodes,) int64: each node's community by an id that lasts through updates. At first they are the labels."""
        return self.lineage.ids[self.front.labels[self.index]]

    @property
    def changes(self) -> Any:
        """A pandas DataFrame with a row for each id that the update changed. docs/updates.md explains the columns."""
        return self.lineage.to_frame()

    def columns(self, scales: bool, confidence: bool) -> dict[str, np.ndarray]:
        columns = {"community": self.ids if self.lineages else self.labels}
        if scales:
            numbered = enumerate(self.scales, 1)
            columns |= {f"scale_{number}": one.labels for number, one in numbered if one.index != self.index}
        if self.kind.sides is not None:
            columns["side"] = self.kind.sides.astype(int)
        return columns | {"confidence": self.confidence} if confidence else columns

    @property
    def layer_labels(self) -> np.ndarray | None:
        """(layers, n) labels, in the order of ``kind.layers``; None without layers. Uncoupled, the rows are alike."""
        if self.kind.layers is None:
            return None
        return np.resize(self.labels, (len(self.kind.layers), self.kind.by_layer(len(self.nodes))[1]))

    @property
    def persistence(self) -> float | None:
        """The share of the ties whose two copies are in one community. None if there are no ties."""
        if self.kind.coupling is None or (layers := self.layer_labels) is None or len(layers) < 2:
            return None
        if self.kind.coupling == "ordinal":
            return float((layers[1:] == layers[:-1]).mean())
        _, counts = np.unique(
            layers.astype(np.int64) * layers.shape[1] + np.arange(layers.shape[1]), return_counts=True
        )
        return float((counts * (counts - 1)).sum() / (layers.size * (len(layers) - 1)))

    @property
    def n_communities(self) -> int:
        """k, the number of communities."""
        return int(self.front.scores["n_communities"][self.index])

    @property
    def communities(self) -> list[set[Hashable]]:
        """A set of node names for each community, as NetworkX returns them."""
        groups: list[set[Hashable]] = [set() for _ in range(self.n_communities)]
        for node, label in self.membership.items():
            groups[label].add(node)
        return groups

    @property
    def membership(self) -> dict[Hashable, int]:
        """The community of each node name."""
        return dict(zip(self.nodes, self.labels.tolist(), strict=True))

    @property
    def scores(self) -> dict[str, float]:
        """Every objective's value for `labels`."""
        return {name: float(values[self.index]) for name, values in self.front.scores.items()}

    @property
    def stopped_early(self) -> bool:
        """Whether the time limit, the callback or a signal ended the search."""
        return self.stop_reason in ("time_limit", "callback", "signal")

    @property
    def scales(self) -> list[Self]:
        """One to four clearly different partitions: the pick, and then other scales from coarse to fine."""
        return [self.select(index) for index in self.findings.scales]

    @property
    def significant(self) -> bool | None:
        """False if chance alone would give such a partition for these degrees. None if that was not tested."""
        return self.findings.significant.get(self.index)

    @property
    def has_confidence(self) -> bool:
        return not self.kind and (self._searched is not None or self.index in self.findings.confidence)

    @property
    def has_features(self) -> bool:
        return "fused_fingerprint" in self.parameters

    @property
    def _searched(self) -> Graph | None:
        return self.fused if self.has_features else self.graph

    @property
    def stability(self) -> np.ndarray | None:
        """For each community of a consensus, its mean Jaccard index with its best match in each run. Else None."""
        return self.stabilities[self.index].copy() if self.index in self.stabilities else None

    @property
    def confidence(self) -> np.ndarray:
        """(n_nodes,) floats in [0, 1]: how firmly each node belongs where it is. It is computed at first use."""
        from gpucd.judging.confidence import confidence

        self.kind.refuse("confidence")
        known = self.findings.confidence
        if self.index not in known:
            if self._searched is None and self.has_features:
                raise InputError("a saved result that used features has the confidence of its scales only")
            if self._searched is None:
                raise InputError("this confidence needs the edges; open the result with gpucd.load(path, graph)")
            known[self.index] = confidence(self._searched, self.front.labels, self.front.scores["inter"], self.index)
        return known[self.index].copy()

    def select(self, which: Any = None, *, n_communities: int | None = None, resolution: float | None = None) -> Self:
        """The result for another member of the front. Give one of the arguments.

        Parameters
        ----------
        which : str, `Objective`, function or int
            The best by an objective, which may be your own; or the one at an index.
        n_communities : int
            The one whose number of communities is nearest in ratio. For exactly so many, pass it to `detect`.
        resolution : float
            The one with the highest modularity at that resolution.

        Returns
        -------
        Result

        Examples
        --------
        >>> import gpucd
        >>> result = gpucd.detect("karate", seed=0)
        >>> result.select(n_communities=2).n_communities
        2
        """
        scores, size = self.front.scores, len(self.front)
        if sum(value is not None for value in (which, n_communities, resolution)) != 1:
            raise InputError("select takes one of an objective or index, n_communities and resolution")
        if n_communities is not None:
            ratio = scores["n_communities"] / checks.integer("n_communities", n_communities, 1)
            which = int(np.lexsort((-scores["modularity"], np.maximum(ratio, 1 / ratio)))[0])
        elif resolution is not None:
            which = int((scores["intra"] + checks.real("resolution", resolution, 0) * scores["inter"]).argmin())
        elif isinstance(which, str) and which in scores:
            maximize = self.front.objectives[which] if which in self.front.objectives else named()[which].maximize
            which = int(scores[which].argmax() if maximize else scores[which].argmin())
        elif isinstance(which, str | AnyObjective) or callable(which):
            return self._best_by(resolve(which, self.kind)[0])
        index = checks.integer("the index", which, -size, size - 1) % size
        return dataclasses.replace(self, index=index, is_selected=True)

    def _best_by(self, objective: AnyObjective) -> Self:
        """One that the front has no scores for. Those of a built-in one are added to it."""
        if self.graph is None:
            raise InputError(f"scoring {objective.name} needs the edges; open the result with gpucd.load(path, graph)")
        (values,) = score(open_backend(self.graph, "cpu"), self.front.labels, [objective], self.settings)
        if np.isnan(values).any():
            raise InputError(
                f"objective {objective.name!r} gave nan. (In community sums, an unused column has size 0.)"
            )
        added = {objective.name: values} if named().get(objective.name) is objective else {}
        front = dataclasses.replace(self.front, scores=self.front.scores | added)
        return dataclasses.replace(self, front=front).select(
            int(values.argmax() if objective.maximize else values.argmin())
        )


def given_partitions(graph: Graph, labels: np.ndarray) -> dict[str, Any]:
    """The fields of a `Choice` for partitions that no search has made. That of highest modularity is chosen."""
    goals = resolve(("intra", "inter") if len(labels) > 1 else "modularity")
    front, _ = Front.scored(open_backend(graph, "cpu"), labels, goals, Settings())
    index = int(front.scores["modularity"].argmax())
    record: dict[str, Any] = {"method": "given", "parameters": {}, "seed": 0, "backend": "cpu", "seconds": 0.0}
    record |= {"history": [], "stop_reason": "generations"} | Choice.about(graph)
    return record | {"front": front, "index": index, "findings": Findings.of(front, index, ties=share_of_ties(graph))}
