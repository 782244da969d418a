"""All that the explorer shows, packed for a browser. ``web/scene.js`` unpacks it.

It is a zlib stream of a JSON header's length, the header, and the arrays that the header refers to.
"""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucd.explore import colours, naming
from gpucd.explore.describe import ADVICE, Describer
from gpucd.explore.layout import layout
from gpucd.graph import Graph
from gpucd.results import report
from gpucd.results.choice import Choice
from gpucd.runtime import parallel

# These keep the file of any graph under about 20 MB, and the time to write it near that of a few searches.
MOST_NODES = 400_000
MOST_EDGES = 1_500_000
_MOST_VALUES = 1_200_000  # of attributes
MOST_ROWS = 500  # of the table, at each scale
_MOST_LINKS = 400  # between communities, likewise
_SCALES = 6, 40  # the fewest that a large graph gets, and the most
_VISITS_FOR_SCALES, _VISITS_FOR_CONFIDENCE = 6_000_000, 600_000  # nodes and edges, times scales

TOP = 5
_CHUNK = 2**20


class Scene:
    """Of a result's front, or of the `levels` of its hierarchy.

    Attributes
    ----------
    members : list of Result
        One for each scale, from coarse to fine.
    order : array
        For each node on the map, its place in the result.
    """

    def __init__(
        self, result: Choice, levels: Sequence[Choice] | None, label: str | bool | None, with_attributes: bool = True
    ) -> None:
        self._result, self._arrays, self._size, self._notes = result, list[bytes](), 0, list[str]()
        self._notes += [f"{remark[0].upper()}{remark[1:]}." for remark in result.remarks]
        self.describer, self._are_levels = Describer(result, label), levels is not None
        if not with_attributes:
            self.describer.attributes = {}
        self.members = self._members() if levels is None else list(levels)
        self.anchor = next(place for place, member in enumerate(self.members) if member is result)
        self._rows = [member.front.labels[member.index] for member in self.members]

        found: list[Any] = [None] * (2 + len(self.members))

        def work(job: int) -> None:
            if job == 0:
                found[job] = layout(result, levels=self._rows if self._are_levels else None)
            else:
                found[job] = self.confidences() if job == 1 else self.described(self.members[job - 2])

        parallel.for_each(len(found), parallel.thread_count(), work)
        self._layout, self._confidence, *self.descriptions = found
        self.order = self._kept_nodes()

    def _work(self) -> int:
        return len(self._result.nodes) + self._result.n_edges

    def _members(self) -> list[Choice]:
        """The result and its scales, and then whichever lie farthest from those in the number of communities."""
        result, counts = self._result, self._result.front.scores["n_communities"]
        rows = list(dict.fromkeys([result.index, *result.findings.scales]))
        is_telling = (counts > 1) & (counts <= len(result.nodes) / 3)
        while len(rows) < np.clip(_VISITS_FOR_SCALES // self._work(), *_SCALES):
            gaps = is_telling * np.abs(np.log(counts[:, None] / counts[rows])).min(axis=1)
            if not gaps.any():
                break
            rows.append(int(gaps.argmax()))
        if len(rows) < len(counts):
            self._notes.append(f"The scales are {len(rows)} of the {len(counts)} partitions on the front.")
        return [result if row == result.index else result.select(row) for row in sorted(rows)]

    def confidences(self) -> dict[int, np.ndarray]:
        """By scale: the result's, and those of the nearest others as far as they are known or cheap."""
        by_distance = sorted(range(len(self.members)), key=lambda place: abs(place - self.anchor))
        return {
            place: self.members[place].confidence
            for rank, place in enumerate(by_distance)
            if self.members[place].has_confidence
            and (rank * self._work() <= _VISITS_FOR_CONFIDENCE or self._result.graph is None)
        }

    def described(self, member: Choice) -> dict[str, Any]:
        """What the browser needs of a member's table and links."""
        profile = member.profile
        table = self.describer.table(member, profile, TOP, MOST_ROWS)
        links = (np.zeros((0, 2)), np.zeros(0)) if profile is None else (profile.pairs, profile.weights)
        is_scale = not self._are_levels and member.index in member.findings.scales
        facts = {"headline": report.headline(member), "recommended": is_scale, "index": member.index}
        return facts | as_json(table, *links)

    def shown(self, place: int) -> Any:
        """What Python gets for a scale."""
        return self.members[place]

    def places(self, place: int, community: int | None) -> np.ndarray:
        """In the result, of the members of a scale's community."""
        return np.flatnonzero(self.members[place].ids == community)

    def _kept_nodes(self) -> np.ndarray:
        order, radii = self._layout.order, self._layout.radii
        if len(order) <= MOST_NODES:
            return order
        self._notes.append(f"The map and the search have the {MOST_NODES:,} best connected of {len(order):,} nodes.")
        return order[np.sort(np.argsort(-radii[order], kind="stable")[:MOST_NODES])]

    def packed(self) -> bytes:
        """Call it once."""
        result, order, names = self._result, self.order, self.describer.names
        points, radii, discs, _ = self._layout
        paints = colours.handed_on(self._rows, self.anchor)
        palette = np.rint(255 * colours.palette_of(max(int(paint.max()) + 1 for paint in paints)))
        shown = naming.of_every_node(result, names)
        header = {
            "kind": str(result.kind) if result.kind else "",
            "directed": result.kind.directed,
            "areLevels": self._are_levels,
            "anchor": self.anchor,
            "names": [str(shown[place]) for place in order.tolist()],
            "ownNames": names.label and [str(names.nodes[place]) for place in (order % len(names.nodes)).tolist()],
            "x": self.array(points[order, 0], "f4"),
            "y": self.array(points[order, 1], "f4"),
            "radii": self.array(radii[order], "f4"),
            "discs": self.array(discs, "f4"),
            "palette": [colours.as_hex(colour) for colour in colours.palette_of(200)],
            "scales": [self.scale(place, palette[paint]) for place, paint in enumerate(paints)],
            "edges": self._edges(result.graph),
            "attributes": self._attributes(),
            "notes": self._notes,
        }
        text = json.dumps(header, separators=(",", ":"), allow_nan=False).encode()
        text += b" " * (-len(text) % 8)
        return _deflated(b"".join([struct.pack("<Q", len(text)), text, *self._arrays]))

    def array(self, values: np.ndarray, code: str | None = None) -> dict[str, Any]:
        """Without a code, whole numbers from 0 in the narrowest type."""
        code = code or f"u{np.min_scalar_type(int(values.max(initial=0))).itemsize}"
        content = values.astype(f"<{code}").tobytes()
        self._arrays.append(content + bytes(-len(content) % 8))
        offset, self._size = self._size, self._size + len(self._arrays[-1])
        return {"array": code, "offset": offset, "length": values.size}

    def scale(self, place: int, paints: np.ndarray) -> dict[str, Any]:
        """All that the browser gets of one."""
        labels, confidence = self._rows[place], self._confidence.get(place)
        return self.descriptions[place] | {
            "labels": self.array(labels[self.order]),
            "ids": self.array(self.members[place].lineage.ids),
            "sizes": self.array(np.bincount(labels)),
            "paints": self.array(paints),
            "confidence": None if confidence is None else self.array(np.rint(100 * confidence[self.order])),
        }

    def _edges(self, graph: Graph | None) -> dict[str, Any] | None:
        """Each once, without self-loops. A weight is scaled to at most 127, and keeps its sign."""
        if graph is None:
            self._notes.append(f"The saved result has no edges, so none are drawn; {ADVICE}.")
            return None
        indptr, indices, weights, _ = graph.adjacency
        if graph.arcs:
            sources, targets, weights, _ = graph.arcs
            once = sources != targets
        else:
            sources, targets = np.arange(graph.n_nodes, dtype=np.int32).repeat(np.diff(indptr)), indices
            once = sources < targets
        on_map = np.full(graph.n_nodes, -1, np.int32)
        on_map[self.order] = np.arange(len(self.order))
        degrees, total = np.diff(indptr)[self.order], np.count_nonzero(once)
        kept = np.flatnonzero(once)
        kept = kept[(on_map[sources[kept]] >= 0) & (on_map[targets[kept]] >= 0)]
        if len(kept) > MOST_EDGES:
            kept = kept[np.linspace(0, len(kept) - 1, MOST_EDGES).astype(int)]
        if len(kept) < total:
            self._notes.append(f"The map has {len(kept):,} of the {total:,} edges; the table counts them all.")
        strengths = None
        if weights is not None and len(kept):
            strengths = np.sign(weights[kept]) * np.ceil(127 * np.sqrt(abs(weights[kept]) / abs(weights[kept]).max()))
        return {
            "sources": self.array(on_map[sources[kept]]),
            "targets": self.array(on_map[targets[kept]]),
            "weights": self.array(strengths, "i1") if strengths is not None and np.ptp(strengths) else None,
            "areNegative": strengths is not None and bool(strengths.max() < 0),
            "degrees": self.array(degrees),
        }

    def _attributes(self) -> list[dict[str, Any]]:
        """A category's code is from 1, in order of frequency, and 0 is a gap."""
        result, names, found = self._result, self.describer.names, list[dict[str, Any]]()
        columns = {title: one for title, one in self.describer.attributes.items() if title != names.label}
        titles = sorted(columns, key=lambda title: not columns[title].is_shared)
        room = max(1, _MOST_VALUES // len(self.order))
        if titles[room:]:
            self._notes.append(f"These attributes are only in the table: {', '.join(titles[room:])}.")
        for title in titles[:room]:
            values, categories = columns[title]
            values = values[self.order % len(names.nodes)]
            if categories is None:
                found.append({"title": title, "values": self.array(values, "f8")})
            else:
                found.append(self._categories(title, values, categories) | {"isShared": columns[title].is_shared})
        if result.kind.coupling:
            found.append(self._categories("layer", self.order // len(names.nodes), result.kind.layers or ()))
        if result.kind.sides is not None:
            found.append(self._categories("side", result.kind.sides[self.order].astype(int), [0, 1]))
        return found

    def _categories(self, title: str, codes: np.ndarray, categories: Sequence[Any]) -> dict[str, Any]:
        frequent = np.argsort(-np.bincount(codes[codes >= 0], minlength=len(categories)), kind="stable")
        values = self.array(np.append(frequent.argsort() + 1, 0)[codes])
        texts = [str(categories[code]) for code in frequent.tolist()]
        return {"title": title, "values": values, "categories": texts, "isShared": True}


def as_json(table: dict[str, Any], pairs: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
    """A table's columns, and the heaviest links between pairs of labels."""
    columns = {title: cells.tolist() if isinstance(cells, np.ndarray) else cells for title, cells in table.items()}
    for title in columns.keys() & {"central", "bridges", "over_represented"}:
        columns[title] = [list(map(str, cell)) for cell in columns[title]]
    if "conductance" in columns:
        columns["conductance"] = [None if np.isnan(value) else round(value, 4) for value in columns["conductance"]]
    heaviest = np.argsort(weights)[::-1][:_MOST_LINKS]
    shares = weights[heaviest] / weights.max(initial=1e-300)
    return {"table": columns, "links": np.column_stack([pairs[heaviest], shares.round(3)]).tolist()}


def _deflated(content: bytes) -> bytes:
    """As one zlib stream, though its chunks are compressed side by side."""
    starts = range(0, len(content), _CHUNK)
    chunks = [b""] * len(starts)

    def work(job: int) -> None:
        packer, is_last = zlib.compressobj(1, wbits=-15), job == len(starts) - 1
        chunks[job] = packer.compress(content[starts[job] : starts[job] + _CHUNK])
        chunks[job] += packer.flush(zlib.Z_FINISH if is_last else zlib.Z_SYNC_FLUSH)

    parallel.for_each(len(starts), parallel.thread_count(), work)
    return b"".join([b"\x78\x01", *chunks, struct.pack(">I", zlib.adler32(content))])
