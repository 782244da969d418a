"""``gpucd show`` and ``gpucd compare``."""

import json
import zipfile
from collections.abc import Sequence
from typing import Any

import click

import gpucd
from gpucd.cli import covers, shared
from gpucd.cli.outputs import Outputs
from gpucd.errors import InputError

_graph = click.option("--graph", metavar="FILE", help="The graph that was searched, for what needs its edges.")


@click.command("show")
@click.argument("file", metavar="RESULT.npz")
@_graph
@shared.label
@click.option("--rows", type=click.IntRange(1), default=20, show_default=True, help="The communities to list.")
@click.option("--node", metavar="NAME", help="Show this node's place instead.")
@shared.selecting
@shared.out
@shared.keep_attributes
@shared.plot
@shared.as_json
@shared.reading
def show(
    file: str, reader: shared.Reader, graph: str | None, label: str | None, rows: int, node: str | None,
    out: Sequence[str], keep_attributes: bool | None, plot: str | None, as_json: bool, **options: Any,
) -> int:  # fmt: skip
    """Say what the communities of a saved result or cover are. With --out FILE.html, write the explorer."""
    from gpucd.explore import display

    selection = shared.selection(options)
    outputs = Outputs(out, None, plot, attributes=keep_attributes, label=label)
    outputs.check([file, graph, reader.attributes], None, as_json)
    result = _opened(file, graph, reader)
    is_cover = isinstance(result, gpucd.Cover)
    if is_cover:
        covers.check(outputs)
        if selection or node is not None:
            raise InputError(
                f"{file} is a cover, and --select and --node are for results; --out lists every membership"
            )
    result = result.select(**selection) if selection else result
    if node is not None:
        facts = result.node(node, label)
        report, text = json.loads(facts.to_json(default_handler=str)), display.node_as_text(facts)
    elif as_json:
        report = {"n_communities": result.n_communities, "communities": display.as_records(result, label, rows)}
    else:
        text = display.as_text(result, label, rows)
    sizes = [] if is_cover else [size for row, size in result.trees if row == result.index]
    failures = outputs.write(result, result.hierarchy(sizes[0]) if sizes else None)
    if as_json:
        shared.print_json(report)
    else:
        shared.echo(text, err=outputs.take_standard_output)
    return max(failures, default=0)


def _opened(file: str, graph: str | None, reader: shared.Reader) -> Any:
    from gpucd.results.attaching import attached, with_attributes

    result = gpucd.load(file)
    if graph is not None:
        return attached(result, reader.for_kind(result.kind).graph(graph), file)
    return result if reader.attributes is None else with_attributes(result, reader.attributes)


@click.command("compare")
@click.argument("a")
@click.argument("b")
@_graph
@shared.label
@click.option("-o", "--out", metavar="FILE", help="Write the nodes that moved, as CSV.")
@shared.as_json
@shared.reading
def compare(
    a: str, b: str, reader: shared.Reader, graph: str | None, label: str | None, out: str | None, as_json: bool
) -> None:
    """Match the communities of two saved results or partition files, and count the nodes that moved."""
    from gpucd.runtime import files
    from gpucd.studies.summary import as_csv

    Outputs((), out, None).check([a, b, graph, reader.attributes], None, as_json)
    sides: list[Any] = [_opened(path, graph, reader) if _is_result(path) else None for path in (a, b)]
    if any(isinstance(side, gpucd.Cover) for side in sides):
        raise InputError("compare matches partitions; gpucd.metrics.onmi, omega and best_match_f1 compare covers")
    results = [side for side in sides if side is not None]
    nodes = results[0] if results else None if graph is None else reader.graph(graph)
    sides = [side or _partition(path, nodes, reader) for side, path in zip(sides, (a, b), strict=True)]
    found = gpucd.compare(*sides, label=label)
    if out:
        with files.atomic(out) as file:
            file.write(as_csv(found.moved).encode())
    if as_json:
        tables = {"matches": found.matches, "moved": found.moved}
        records = {name: json.loads(one.to_json(orient="records", default_handler=str)) for name, one in tables.items()}
        shared.print_json({"scores": found.scores} | records)
    else:
        shared.echo(str(found), err=out == "-")


def _is_result(path: str) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "header.npy" in archive.namelist()
    except zipfile.BadZipFile:
        return True  # and `load` says what is wrong with it


def _partition(path: str, owner: Any, reader: shared.Reader) -> dict[Any, Any]:
    """With the file's own labels, for the nodes of a result or a graph, or else for those that it names."""
    from gpucd.io import built_in, partitions

    if built_in.is_meant(path):
        return dict(enumerate(built_in.karate()[1].tolist()))
    names = partitions.names_in(path, reader.encoding) if owner is None else owner.nodes
    if names is None:
        raise InputError(f"{path} has no column called node; give the graph that it is for with --graph")
    labels = partitions.labels_for(path, names, format=reader.partition_format, encoding=reader.encoding)
    return dict(zip(names, labels, strict=True))
