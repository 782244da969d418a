"""A result on disk. docs/stored-formats.md describes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpucd.graph.attributes import NodeValues
from gpucd.graph.csr import own_nodes
from gpucd.graph.kind import Kind
from gpucd.qualities import QUALITIES, Quality
from gpucd.results import tree_ids
from gpucd.results.choice import Choice
from gpucd.results.front import Findings, Front, Tree
from gpucd.results.lineage import Lineage
from gpucd.results.profile import Profile
from gpucd.storage import columns, container

Arrays = dict[str, np.ndarray]

_FACTS = "index method parameters seed backend history stop_reason seconds versions fingerprint n_edges"


def write(path: Any, result: Choice) -> None:
    """Everything but the graph."""
    arrays: Arrays = {f"given_{name}": values for name, values in result.given.items()}
    header = {name: getattr(result, name) for name in _FACTS.split()} | _put(arrays, "", result.front, result.lineages)
    header["nodes"] = [container.encode_name(node) for node in result.nodes]
    header["evaluations"] = result.evaluations
    header["remarks"], header["is_selected"] = result.remarks, result.is_selected
    arrays |= {f"stability_{row}": values for row, values in result.stabilities.items()}
    header["scales"] = result.findings.scales
    header["significant"] = list(result.findings.significant.items())
    header["attributes"], header["profiles"] = columns.put(arrays, result.node_values), []
    for member in map(result.select, dict.fromkeys([result.index, *result.findings.scales])):
        if profile := member.profile:
            header["profiles"].append(member.index)
            arrays |= {f"profile_{member.index}_{name}": array for name, array in profile._asdict().items()}
        if member.has_confidence:
            arrays[f"confidence_{member.index}"] = member.confidence.astype(np.float32)
    kind = result.kind
    header["kind"] = {
        name: getattr(kind, name) for name in ("directed", "signed", "coupling", "omega", "layer_weights")
    }
    header["kind"]["layers"] = kind.layers and list(map(container.encode_name, kind.layers))
    optional = {"sides": kind.sides, "signature": result.signature, "pending_drift": result.pending_drift}
    arrays |= {name: array for name, array in optional.items() if array is not None}
    header["trees"] = []
    for number, ((index, max_size), tree) in enumerate(result.trees.items()):
        about = _put(arrays, f"tree_{number}_", tree.front, dict(enumerate(tree.lineages)))
        header["trees"].append(about | {"index": index, "max_size": max_size, "own": tree.own})
        arrays[f"tree_{number}_changes"] = tree.changes
    container.write(path, "result", header, arrays, compress=True)


def read(path: Any) -> dict[str, Any]:
    """The fields of a `Choice`, without its graph."""
    header, arrays = container.read(path, "result")
    try:
        if header["version"] < container.VERSIONS["result"]:
            from gpucd.storage import older

            older.upgrade_result(header, arrays)
        nodes = tuple(map(container.decode_name, header["nodes"]))
        front, lineages = _get(arrays, "", header, len(nodes))
        if header["index"] >= len(front) or len(arrays.get("signature", nodes)) != len(nodes):
            raise ValueError("its arrays do not fit together")
        confidence = {int(row): array.astype(float) for row, array in _prefixed(arrays, "confidence_").items()}
        kind = _kind(header["kind"], arrays)
        owners = own_nodes(nodes, kind)
        profiles = {row: Profile(**_prefixed(arrays, f"profile_{row}_")) for row in header.get("profiles", ())}
        return {name: header[name] for name in _FACTS.split()} | {
            "stored_attributes": NodeValues(owners, columns.get(arrays, header.get("attributes", []), len(owners))),
            "stored_profiles": profiles,
            "nodes": nodes,
            "remarks": tuple(header.get("remarks", ())),
            "stabilities": {int(row): array for row, array in _prefixed(arrays, "stability_").items()},
            "is_selected": header.get("is_selected", False),
            "evaluations": header.get("evaluations"),
            "kind": kind,
            "front": front,
            "lineages": lineages,
            "findings": Findings(header["scales"], dict(header["significant"]), confidence),
            "given": _prefixed(arrays, "given_"),
            "trees": dict(
                _tree(arrays, f"tree_{number}_", about, len(nodes)) for number, about in enumerate(header["trees"])
            ),
            "stored_signature": arrays.get("signature"),
            "pending_drift": arrays.get("pending_drift"),
        }
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise container.damaged(path, "result", repr(error)) from None


def _put(arrays: Arrays, prefix: str, front: Front, lineages: Mapping[int, Lineage]) -> dict[str, Any]:
    """Add a front's arrays, and return its part of the header."""
    arrays[f"{prefix}labels"] = front.labels
    arrays[f"{prefix}scores"] = np.array(list(front.scores.values()))
    for row, lineage in lineages.items():
        arrays[f"{prefix}ids_{row}"] = lineage.ids
        arrays[f"{prefix}changes_{row}"] = lineage.changes
    return {
        "objectives": front.objectives,
        "scores": list(front.scores),
        "made_by": [quality and quality.stored() for quality in front.made_by],
        "lineages": [[row, lineage.next_id] for row, lineage in lineages.items()],
    }


def _get(arrays: Arrays, prefix: str, about: dict[str, Any], n_nodes: int) -> tuple[Front, dict[int, Lineage]]:
    scores = dict(zip(about["scores"], arrays[f"{prefix}scores"], strict=True))
    front = Front(arrays[f"{prefix}labels"], scores, about["objectives"], tuple(map(_quality, about["made_by"])))
    if front.labels.shape != (len(scores["n_communities"]), n_nodes) or len(front.made_by) != len(front):
        raise ValueError("its arrays do not fit together")
    lineages = {
        row: Lineage(arrays[f"{prefix}ids_{row}"], next_id, arrays[f"{prefix}changes_{row}"])
        for row, next_id in about["lineages"]
    }
    return front, lineages


def _tree(arrays: Arrays, prefix: str, about: dict[str, Any], n_nodes: int) -> tuple[tuple[int, int | None], Tree]:
    front, by_row = _get(arrays, prefix, about, n_nodes)
    lineages, changes = list(by_row.values()), arrays.get(f"{prefix}changes")
    changes = tree_ids.recorded_changes(front, lineages) if changes is None else changes
    return (about["index"], about["max_size"]), Tree(front, lineages, about["own"], changes)


def _quality(stored: dict[str, Any] | None) -> Quality | None:
    """One that this gpucd does not have is as good as none."""
    if stored is None or stored["name"] not in QUALITIES:
        return None
    return QUALITIES[stored["name"]](**{name: value for name, value in stored.items() if name != "name"})


def _prefixed(arrays: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _kind(facts: dict[str, Any], arrays: Arrays) -> Kind:
    layers = tuple(map(container.decode_name, facts.get("layers") or ())) or None
    layer_weights = tuple(facts.get("layer_weights") or ()) or None
    decoded: dict[str, Any] = {"layers": layers, "layer_weights": layer_weights, "sides": arrays.get("sides")}
    return Kind(**facts | decoded)
