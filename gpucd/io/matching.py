"""Matching the names in a partition's file to a graph's nodes."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from gpucd.errors import InputError
from gpucd.graph.kind import Kind
from gpucd.graph.matching import originals
from gpucd.graph.names import as_seen, is_missing, missing_labels
from gpucd.graph.origin import Origin
from gpucd.io.cells import whole_value
from gpucd.io.writers import copy_name, disarmed

Assignment = tuple[int | None, str, str]  # line, node name, label

OVERLAPPING = "they must not overlap in a partition. gpucd.read_cover and gpucd.metrics.onmi take groups that do"


class Nodes:
    """A graph's nodes, looked up by the text of their names. `ids` are other names that they go by."""

    def __init__(self, origin: Origin, names: Sequence[Hashable], ids: Sequence[Hashable] | None = None) -> None:
        self.origin, self.names = origin, names
        self.is_partial = False  # so that nodes may be left out, and then get the label ""
        self.what = "group"  # that a label is
        self._position = {str(node): i for i, node in enumerate(ids or ())}
        texts = list(map(str, names))
        self._position |= {as_seen(text): i for i, text in enumerate(texts) if not text.isdecimal()}
        self._position |= {text[:-2]: i for i, text in enumerate(texts) if text.endswith(".0")}
        self._position |= {text: i for i, text in enumerate(texts)}
        self.are_pairs = all(isinstance(name, tuple) and len(name) == 2 for name in names)  # as copies in layers are
        if self.are_pairs:
            self._position |= {copy_name(*name): i for i, name in enumerate(names)}  # type: ignore[misc]

    def find(self, text: str, escaped: bool = False) -> int | None:
        """The position of a name. With `escaped`, an apostrophe that disarms a formula is undone first."""
        if text[:1] != "'" and text in self._position:
            return self._position[text]
        spellings = [disarmed(text), text] if escaped else [text, disarmed(text)]
        whole = whole_value(text.strip())
        tries = itertools.chain(spellings, map(as_seen, spellings), [str(whole)] * (whole is not None))
        return next((self._position[spelling] for spelling in tries if spelling in self._position), None)

    def in_order(self, labels: list[str]) -> list[str]:
        """Labels that come without names."""
        if len(labels) != len(self.names):
            raise self.origin.error(
                None, f"there are {len(labels):,} labels, but the graph has {len(self.names):,} nodes"
            )
        return self._known(labels)

    def _known(self, labels: list[str]) -> list[str]:
        """With "" for each node that has no group, if some may have none."""
        distinct = list(dict.fromkeys(labels))
        if self.is_partial:
            free = without_group(distinct, "" not in distinct, self.origin)
            return ["" if label in free else label for label in labels]
        if gaps := missing_labels(distinct, self.what, self.origin):
            node = self.names[labels.index(gaps[0])]
            raise self.origin.error(None, f"the node {node!r} has no {self.what}, but {gaps[0] or 'an empty cell'}")
        return labels

    def by_name(self, assignments: Iterable[Assignment], escaped: bool = False) -> list[str]:
        """The label of every node."""
        labels: dict[int, str] = {}
        unknown = []
        for line, name, label in assignments:
            node = self.find(name, escaped)
            if node is None:
                unknown.append((line, name))
            elif not label and not self.is_partial:
                raise self.origin.error(line, f"the node {name!r} has no {self.what}")
            elif labels.setdefault(node, label) != label:
                raise self.origin.error(line, f"the node {name!r} is in two groups; {OVERLAPPING}")
        missing = [name for i, name in enumerate(self.names) if i not in labels and not self.is_partial]
        wrong: dict[str, list[Any]] = {
            "not in the graph": [name for _, name in unknown],
            f"missing from the {'file' if self.origin.name else 'table'}": missing,
        }
        problems = [listing(what, names) for what, names in wrong.items() if names]
        if problems:
            raise self.origin.error(unknown[0][0] if unknown else None, "; ".join(problems))
        return self._known([labels.get(i, "") for i in range(len(self.names))])


def in_every_layer(
    read: Callable[[Sequence[Hashable]], np.ndarray], names: Sequence[Hashable], kind: Kind
) -> np.ndarray:
    """What `read` gives for the nodes. In a multislice graph, what is said of a node holds for each of its copies."""
    copies, _ = kind.by_layer(len(names))
    try:
        return read(names)
    except InputError as of_copies:
        if not kind.coupling:
            raise
        try:
            return np.tile(read(originals(names, kind)[0]), copies)
        except InputError as of_nodes:
            if str(of_nodes) == str(of_copies):
                raise of_copies from None
            raise InputError(f"{of_copies}. And as one value for all of a node's copies: {of_nodes}") from None


def without_group(labels: list[Any], lists_all: bool, origin: Origin) -> list[Any]:
    """Of the distinct labels of some fixed groups, those that leave a node free.

    Where every node is listed, -1 does, as in an array and in pandas' codes. Elsewhere the free nodes are left out.
    """
    free = missing_labels([label for label in labels if not is_missing(label) and label != ""], "group", origin)
    minus_ones = [label for label in labels if str(label) in ("-1", "-1.0")]
    if minus_ones and not lists_all:
        origin.notice("-1 is taken for a fixed group like any other, since not every node is listed")
    return free + minus_ones if lists_all else free


def listing(what: str, names: list[Any]) -> str:
    """How many nodes are so, and the first few."""
    return f"{len(names):,} node(s) {what}: {', '.join(map(repr, names[:5]))}{', ...' if len(names) > 5 else ''}"
