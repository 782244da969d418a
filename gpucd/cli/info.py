"""``gpucd info``."""

from typing import TYPE_CHECKING, Any

import click

from gpucd.cli import shared

if TYPE_CHECKING:
    from gpucd.graph.edges import EdgeList


@click.command("info")
@click.argument("file")
@shared.as_json
@shared.reading
def command(file: str, reader: shared.Reader, as_json: bool) -> None:
    """Show how a graph file is understood."""
    from scipy.sparse.csgraph import connected_components

    from gpucd.graph import Graph
    from gpucd.graph.csr import node_attributes
    from gpucd.io import built_in

    parsed = None if built_in.is_meant(file) else reader.parse(file)
    graph = reader.graph(file, parsed)
    report: dict[str, Any] = {
        "format": parsed.format if parsed else "built-in",
        **{name: getattr(graph, name) for name in ("n_nodes", "n_edges", "n_self_loops", "weighted")},
        **(graph.kind.summary() if graph.kind else {}),
        "total_weight": float(graph.adjacency.strength.sum()) / 2,
        "n_isolated": int((graph.adjacency.strength == 0).sum()),
        "n_components": int(
            connected_components(
                Graph.from_adjacency(graph.adjacency, graph.names).to_scipy(), False, return_labels=False
            )
        ),
        "first_nodes": list(graph.names[:5]),
        **(parsed.details if parsed else {}),
        "first_edges": _first_edges(parsed.edges.spelt_out()) if parsed else [],
        "node_attributes": node_attributes(graph),
        "notices": list(graph.notes),
    }
    if as_json:
        shared.print_json(report)
    else:
        shown = {name: value for name, value in report.items() if value not in (None, [])}
        shared.print_table([(name.removeprefix("n_").replace("_", " "), _text(shown[name])) for name in shown])


def _first_edges(edges: "EdgeList") -> list[tuple[Any, ...]]:
    """As the file has them."""
    columns = [[edges.nodes[node] for node in ends[:3].tolist()] for ends in (edges.sources, edges.targets)]
    return list(zip(*columns, *([] if edges.weights is None else [edges.weights[:3].tolist()]), strict=True))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.12g}"
    return ", ".join(map(repr, value)) if isinstance(value, list) else str(value)
