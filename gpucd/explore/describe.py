"""The table of a result's communities, one node's place in them, and the graph that they form."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.explore.naming import Names
from gpucd.explore.traits import Attribute, attributes_of, traits
from gpucd.graph.origin import Origin
from gpucd.results.choice import Choice
from gpucd.results.cover import Cover
from gpucd.results.profile import Profile, attraction
from gpucd.runtime import checks

ADVICE = "open the result with gpucd.load(path, graph)"
LACKING = f"central members, bridges, conductance and nearest communities need the edges; {ADVICE}"


def largest_first(labels: np.ndarray) -> np.ndarray:
    """The communities' labels, by their size."""
    return np.argsort(-np.bincount(labels), kind="stable")


def leaders(groups: np.ndarray, scores: np.ndarray, wanted: np.ndarray, top: int) -> list[np.ndarray]:
    """For each wanted group, the places of its `top` highest scores, the highest first. Ties go to the earlier."""
    ranks = np.full(max(groups.max(initial=0), wanted.max()) + 1, -1, np.int16 if len(wanted) < 2**15 else np.int32)
    ranks[wanted] = np.arange(len(wanted))
    places = np.flatnonzero(ranks[groups] >= 0)
    if scores.min(initial=0) >= 0 and scores.max(initial=0) < 2**15 and (scores == scores.round()).all():
        scores = scores.astype(np.int16)  # which NumPy sorts in linear time
    places = places[np.argsort(-scores[places], kind="stable")]
    places = places[np.argsort(ranks[groups[places]], kind="stable")]
    ends = np.bincount(ranks[groups[places]], minlength=len(wanted)).cumsum().tolist()
    return [places[start : min(end, start + top)] for start, end in zip([0, *ends], ends, strict=False)]


class Describer:
    """For any members of one result's front. It needs pandas only if the nodes have attributes."""

    def __init__(self, result: Choice | Cover, label: str | bool | None = None) -> None:
        self.names = Names(result, label)
        self.attributes: Mapping[str, Attribute] = attributes_of(self.names.columns)

    def table(self, result: Choice, profile: Profile | None, top: int, most: int | None = None) -> dict[str, Any]:
        """The columns of `Result.describe`, for the `most` largest communities."""
        labels, ids = result.front.labels[result.index], result.lineage.ids
        wanted, n = largest_first(labels)[:most], len(self.names.nodes)
        table: dict[str, Any] = {"community": ids[wanted], "size": np.bincount(labels)[wanted]}
        nodes, groups, member = np.arange(n), labels, np.arange(n)
        if result.kind.coupling:  # a node is one member, however many of its copies are there
            keys, member = np.unique(labels.astype(np.int64) * n + np.arange(len(labels)) % n, return_inverse=True)
            groups, nodes = np.divmod(keys, n)
            table["nodes"] = np.bincount(groups)[wanted]
            table["layers"] = sum(np.bincount(row, minlength=len(ids)) > 0 for row in labels.reshape(-1, n))[wanted]  # type: ignore[index]
        if result.kind.sides is not None:
            second = np.bincount(labels[result.kind.sides], minlength=len(ids))[wanted]
            table |= {"side_0": table["size"] - second, "side_1": second}
        if profile is not None:
            inside, outside = np.bincount(member, profile.inside), np.bincount(member, profile.outside)
            table["central"] = self.named([nodes[one] for one in leaders(groups, inside, wanted, top)])
            bridges = leaders(groups, outside, wanted, top)
            table["bridges"] = self.named([nodes[one[outside[one] > 0]] for one in bridges])
            table["conductance"] = profile.conductance[wanted]
            near, far = profile.pairs.ravel(), profile.pairs[:, ::-1].ravel()
            table["nearest"] = [ids[far[one]].tolist() for one in leaders(near, profile.weights.repeat(2), wanted, top)]
        if result.stability is not None:
            table["stability"] = result.stability[wanted]
        return table | self.over_represented(nodes, groups, wanted, top)

    def over_represented(self, nodes: np.ndarray, groups: np.ndarray, wanted: np.ndarray, top: int) -> dict[str, Any]:
        """That column, if the nodes have attributes to test. `nodes` and `groups` list the memberships."""
        if not any(attribute.is_shared for attribute in self.attributes.values()):
            return {}
        found = traits(self.attributes, nodes, groups, top)
        return {"over_represented": [found[label] for label in wanted.tolist()]}

    def named(self, groups: list[np.ndarray]) -> list[list[Any]]:
        """The names to show for some lists of places."""
        names = iter(self.names.of(np.concatenate(groups)))
        return [[next(names) for _ in group] for group in groups]


def describe(result: Choice, label: str | bool | None, top: int) -> Any:
    """See `Result.describe`."""
    import pandas

    profile = result.profile
    table = Describer(result, label).table(result, profile, checks.integer("top", top, 1))
    if profile is None:
        Origin().notice(LACKING)
    return pandas.DataFrame(table).set_index("community")


def node(result: Choice, name: Hashable, label: str | bool | None) -> Any:
    """See `Result.node`."""
    import pandas

    names, layers = Names(result, label), result.kind.layers or ()
    place, ids, profile = names.find(name), result.ids, result.profile
    copies = np.arange(place, len(ids), len(names.nodes))

    def each(values: Any) -> Any:
        values = np.asarray(values).tolist()
        return dict(zip(layers, values, strict=True)) if result.kind.coupling else values[0]

    facts = {"node": names.nodes[place], "community": each(ids[copies])}
    facts["community_size"] = each([np.count_nonzero(ids == ids[copy]) for copy in copies])
    if profile is None:
        Origin().notice(f"a node's degree, rank and links need the edges; {ADVICE}")
    else:
        ahead = [np.count_nonzero(profile.inside[ids == ids[copy]] > profile.inside[copy]) for copy in copies]
        facts |= {"rank": each(np.add(ahead, 1)), "inside": each(profile.inside[copies])}
        facts["outside"] = each(profile.outside[copies])
    if result.graph is not None:
        indptr, indices, weights, _ = attraction(result.graph)
        edges = np.concatenate([np.arange(indptr[copy], indptr[copy + 1]) for copy in copies])
        links = pandas.Series(1.0 if weights is None else weights[edges], ids[indices[edges]]).groupby(level=0).sum()
        facts["links"] = links.sort_values(ascending=False, kind="stable").to_dict()
    if result.has_confidence:
        facts["confidence"] = float(result.confidence[place])
    for number, scale in enumerate(result.scales, 1):
        if scale.index != result.index:
            facts[f"scale_{number}"] = each(scale.ids[copies])
    for title, column in names.columns.items():
        facts[unused(title, facts)] = column.iloc[place]
    return pandas.Series(facts, dtype=object, name=names.of([place])[0])


def unused(title: str, taken: Any) -> str:
    """An attribute's title, changed if gpucd has a column of its own by that name."""
    while title in taken:
        title += "_given"
    return title


def community_graph(result: Choice, label: str | bool | None) -> Any:
    """See `Result.community_graph`."""
    import networkx

    kind, profile, ids = result.kind, result.profile, result.lineage.ids
    if profile is None or (result.graph is None and (kind.directed or kind.signed)):
        raise InputError(f"this community graph needs the edges; {ADVICE}")
    table = Describer(result, label).table(result, profile, 1)
    graph = networkx.DiGraph() if kind.directed else networkx.Graph()
    pairs, weights, internal = profile.pairs, profile.weights, (profile.volumes - profile.cuts) / 2
    if result.graph is not None and result.graph.arcs:
        ends = result.labels[np.column_stack(result.graph.arcs[:2])]
        pairs, link = np.unique(ends if kind.directed else np.sort(ends), axis=0, return_inverse=True)
        weights, is_within = np.bincount(link.ravel(), result.graph.arcs.weights), pairs[:, 0] == pairs[:, 1]
        internal = np.bincount(pairs[is_within, 0], weights[is_within], len(ids))
        pairs, weights = pairs[~is_within], weights[~is_within]
    for row, community in enumerate(largest_first(result.labels)):
        facts = {"size": int(table["size"][row]), "internal_weight": float(internal[community])}
        graph.add_node(int(ids[community]), label=str(table["central"][row][0]), **facts)
    graph.add_weighted_edges_from(zip(*ids[pairs.T].tolist(), weights.tolist(), strict=True))
    return graph
