"""What to call a node."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.csr import own_nodes
from gpucd.graph.matching import places_among
from gpucd.graph.names import is_missing
from gpucd.io.writers import copy_name
from gpucd.results.choice import Choice
from gpucd.results.cover import Cover
from gpucd.runtime import checks

_NAMING = re.compile(r"(?i)(.*[_ .]|full|user|screen|display)?(name|label|title|symbol)")
_NUMBERED = re.compile(r"[a-zA-Z]?[0-9]+")
_SAMPLE = 1000


class Names:
    """Of a result's nodes, or in a multislice graph of the originals.

    `label` is the attribute to show, or False for the nodes' own names. By default, nodes that are mere numbers go by
    an attribute that is called a name, a label or a title and tells most of them apart.
    """

    def __init__(self, result: Choice | Cover, label: str | bool | None = None) -> None:
        self.nodes, self.columns = own_nodes(result.nodes, result.kind), result.node_values
        self.label = _default_label(self.nodes, self.columns) if label is None else str(label) if label else None
        if self.label is not None and not self.columns:
            raise InputError(f"the nodes have no attribute {label!r}, nor any other; add them with attributes=")
        self._shown = None if self.label is None else self.columns[checks.one_of("attribute", self.label, self.columns)]

    def of(self, places: Any) -> list[Any]:
        """A node that lacks the attribute goes by its own name."""
        own = [self.nodes[place] for place in np.asarray(places).tolist()]
        if self._shown is None:
            return own
        shown = self._shown.iloc[places].tolist()
        return [node if is_missing(value) else value for node, value in zip(own, shown, strict=True)]

    def find(self, name: Hashable) -> int:
        """The place of the node that has that name, or else that label."""
        if not isinstance(name, Hashable):
            raise InputError(f"a node has one name, not a {type(name).__name__} of them")
        if (place := int(places_among([name], self.nodes)[0])) >= 0:
            return place
        texts = list(map(str, self.of(np.arange(len(self.nodes)))))
        places = [place for place, text in enumerate(texts) if text == str(name)]
        if len(places) > 1:
            listed = ", ".join(repr(self.nodes[place]) for place in places[:10])
            raise InputError(f"{len(places)} nodes have the {self.label} {name!r}; give one of: {listed}")
        if not places:
            alike = sorted((text for text in texts if str(name).casefold() in text.casefold()), key=len)
            hint = f"; did you mean {' or '.join(map(repr, alike[:3]))}?" if alike else ""
            raise InputError(f"there is no node {name!r}{hint}")
        return places[0]


def of_every_node(result: Choice, names: Names) -> list[Any]:
    """In a multislice graph, a copy has its layer too."""
    own = names.of(np.arange(len(names.nodes)))
    return (
        [copy_name(name, layer) for layer in result.kind.layers or () for name in own] if result.kind.coupling else own
    )


def _default_label(nodes: Sequence[Hashable], columns: Mapping[str, Any]) -> str | None:
    if not (columns and all(_NUMBERED.fullmatch(str(node)) for node in nodes[:_SAMPLE])):
        return None
    for title in sorted(filter(_NAMING.fullmatch, columns), key=len):
        sample = columns[title].dropna().iloc[:_SAMPLE].tolist()
        if all(isinstance(value, str) for value in sample) and 2 * len(set(sample)) > min(len(nodes), _SAMPLE):
            return title
    return None


def shortened(name: Any, most: int) -> str:
    """On one line, and with no character that a terminal would obey."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"
