"""``gpucd evaluate``."""

from collections.abc import Sequence
from typing import Any

import click

from gpucd.cli import shared


@click.command("evaluate")
@click.argument("graph")
@click.argument("partitions", nargs=-1, required=True, metavar="PARTITION...")
@click.option("--objectives", multiple=True, metavar="A,B,...", help="By default, all that suit the graph but cpm.")
@click.option("--attribute", metavar="NAME", help="The node attribute or column of the partitions.")
@shared.objective_settings
@shared.node_sizes
@shared.truth
@shared.backend
@shared.device
@shared.threads
@shared.as_json
@shared.quiet
@shared.reading
def command(
    graph: str,
    partitions: Sequence[str],
    reader: shared.Reader,
    objectives: Sequence[str],
    attribute: str | None,
    truth: str | None,
    truth_attr: str | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Score partitions from any tool."""
    from gpucd import evaluate, metrics

    network = reader.graph(graph)
    labels = [reader.partition(path, network, attribute) for path in partitions]
    groups = reader.truth(truth, truth_attr, network, graph)
    scores = evaluate(network, labels, shared.names(objectives) or None, **shared.given(options))
    reports: list[dict[str, Any]] = [
        {"file": path, "scores": {name: float(values[row]) for name, values in scores.items()}}
        | ({} if groups is None else {"agreement": metrics.agreement(labels[row], groups)})
        for row, path in enumerate(partitions)
    ]
    if as_json:
        shared.print_json({"n_nodes": network.n_nodes, "n_edges": network.n_edges, "partitions": reports})
        return
    columns = [report["scores"] | report.get("agreement", {}) for report in reports]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    shared.print_table([["", *partitions], *rows])
