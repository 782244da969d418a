"""A result on disk. docs/stored-formats.md describes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpucd.front import Choice, Findings, Front, Tree
from gpucd.graph.kind import Kind
from gpucd.lineage import Lineage
from gpucd.storage import container

Arrays = dict[str, np.ndarray]

_FACTS = "index method parameters seed backend history stop_reason seconds versions fingerprint n_edges"


def write(path: Any, result: Choice) -> None:
    """In the oldest version that holds all of it, so that as many releases as possible can open it."""
    arrays: Arrays = {f"given_{name}": values for name, values in result.given.items()}
    header = {name: getattr(result, name) for name in _FACTS.split()} | _put(arrays, "", result.front, result.lineages)
    header["nodes"] = [container.encode_name(node) for node in result.nodes]
    header["scales"], header["significant"] = result.findings.scales, list(result.findings.significant.items())
    for member in (member for member in (result, *result.scales) if member.has_confidence):
        arrays[f"confidence_{member.index}"] = member.confidence.astype(np.float32)
    if kind := result.kind:
        header["kind"] = {name: getattr(kind, name) for name in ("directed", "signed", "coupling", "omega")}
        header["kind"]["layers"] = kind.layers and list(map(container.encode_name, kind.layers))
        arrays |= {} if kind.sides is None else {"sides": kind.sides}
    for number, ((index, max_size), tree) in enumerate(result.trees.items()):
        about = {"index": index, "max_size": max_size, "own": tree.own}
        header.setdefault("trees", []).append(
            about | _put(arrays, f"tree_{number}_", tree.front, dict(enumerate(tree.lineages)))
        )
    header["version"] = 4 if result.given or result.lineages or result.trees else 3 if kind else 2
    container.write(path, "result", header, arrays, compress=True)


def read(path: Any) -> dict[str, Any]:
    """The fields of a `Choice`, without its graph."""
    header, arrays = container.read(path, "result")
    try:
        nodes = tuple(map(container.decode_name, header["nodes"]))
        front, lineages = _get(arrays, "", header, len(nodes))
        fields: dict[str, Any] = {name: header[name] for name in _FACTS.split()}
        fields |= {"front": front, "lineages": lineages, "trees": {}}
        for number, about in enumerate(header.get("trees", ())):
            levels, lineages = _get(arrays, f"tree_{number}_", about, len(nodes))
            fields["trees"][about["index"], about["max_size"]] = Tree(levels, list(lineages.values()), about["own"])
        if header["index"] >= len(front):
            raise ValueError("its arrays do not fit together")
        fields |= {"nodes": nodes, "kind": _kind(header, arrays), "findings": _findings(header, arrays, front)}
        return fields | {"given": _prefixed(arrays, "given_")}
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise container.damaged(path, "result", repr(error)) from None


def _put(arrays: Arrays, prefix: str, front: Front, lineages: Mapping[int, Lineage]) -> dict[str, Any]:
    """Add a front's arrays, and return its part of the header."""
    arrays[f"{prefix}labels"], arrays[f"{prefix}scores"] = front.labels, np.array(list(front.scores.values()))
    about: dict[str, Any] = {"objectives": front.objectives, "scores": list(front.scores)}
    for row, (ids, next_id, resolution, changes) in lineages.items():
        arrays[f"{prefix}ids_{row}"], arrays[f"{prefix}changes_{row}"] = ids, changes
        about.setdefault("lineages", []).append([row, next_id, resolution])
    return about


def _get(arrays: Arrays, prefix: str, about: dict[str, Any], n_nodes: int) -> tuple[Front, dict[int, Lineage]]:
    scores = dict(zip(about["scores"], arrays[f"{prefix}scores"], strict=True))
    front = Front(arrays[f"{prefix}labels"], scores, about["objectives"])
    if front.labels.shape != (len(scores["n_communities"]), n_nodes):
        raise ValueError("its arrays do not fit together")
    return front, {
        row: Lineage(arrays[f"{prefix}ids_{row}"], next_id, resolution, arrays[f"{prefix}changes_{row}"])
        for row, next_id, resolution in about.get("lineages", ())
    }


def _prefixed(arrays: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _findings(header: dict[str, Any], arrays: Arrays, front: Front) -> Findings:
    if header["version"] == 1:
        return Findings.of(front, header["index"])
    confidence = {int(row): array.astype(float) for row, array in _prefixed(arrays, "confidence_").items()}
    return Findings(header["scales"], dict(header["significant"]), confidence)


def _kind(header: dict[str, Any], arrays: Arrays) -> Kind:
    facts = header.get("kind", {})
    layers = tuple(map(container.decode_name, facts.get("layers") or ())) or None
    return Kind(**facts | {"layers": layers, "sides": arrays.get("sides")})
