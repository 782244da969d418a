"""``gpucd detect``."""

import contextlib
import functools
import json
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from gpucd.cli import covers, shared
from gpucd.cli.outputs import Outputs, attempt
from gpucd.cli.sections import Sectioned
from gpucd.errors import InputError, Interrupted

if TYPE_CHECKING:
    from gpucd.results.cover import Cover
    from gpucd.results.hierarchy import Hierarchy
    from gpucd.results.result import Result

_WHERE = "backend", "device", "threads"
_SECTIONS = {
    "Output": "out save plot label scales confidence overlap hierarchy max-leaf-size keep-attributes json quiet",
    "The size of the communities": "resolution n-communities min-size max-size fixed select select-n-communities "
    "select-resolution",
    "Reading the graph": "attributes weight unweighted source target format header encoding variable",
    "Features of the nodes": "features feature-weight",
    "Other kinds of graph": "directed signed bipartite side-attr layer coupling omega layer-weights",
    "Known groups and earlier results": "truth truth-attr initial partition-format update",
    "The search": "method seed runs time-limit checkpoint population generations iterations patience evaluations set",
    "What is optimised": "objective objectives node-sizes density-lambda r alpha",
    "Where it runs": "backend device threads workers scheduler",
    "Help": "help",
}
_EXAMPLES = """\b
Examples:
  gpucd detect edges.csv --out communities.csv
  gpucd detect edges.csv --attributes nodes.csv --out report.html --save result.npz
  gpucd detect edges.csv --resolution 2
  gpucd detect edges.csv --method leiden --seed 0
  gpucd detect links.csv --directed --max-size 50
"""


@click.command("detect", cls=Sectioned, sections=_SECTIONS, epilog=_EXAMPLES)
@click.argument("file")
@click.option(
    "--method",
    default="memetic",
    metavar="NAME",
    help="memetic (default), leiden, moga-net, apmoea, apea, mopio, moead, ne-net or e-net.",
)
@click.option("--objective", metavar="NAME", help="Optimise only modularity, modularity_density, cpm or map_equation.")
@click.option("--objectives", metavar="A,B", help="The objectives of moga-net or moead, or mopio's two.")
@click.option("--seed", type=int, help="By default one is drawn and reported.")
@click.option("--runs", type=int, metavar="N", help="Search so many times, and report their consensus.")
@click.option("--features", metavar="FILE|A,B", help="A table, .npy or sparse .npz of node features; or attributes.")
@click.option("--feature-weight", type=float, help="From 0, the edges alone, to 1. By default gpucd decides.")
@click.option("--population", type=int)
@click.option("--generations", type=int)
@click.option("--iterations", type=int, help="Of leiden; -1 goes on until one gains nothing.")
@click.option("--patience", type=int, help="Stop after so many generations without progress.")
@click.option("--initial", multiple=True, metavar="FILE", help="A partition to start from; may be repeated.")
@click.option("--n-communities", type=int, metavar="K", help="Exactly so many communities.")
@click.option("--min-size", type=int, help="The fewest nodes in a community.")
@click.option("--max-size", type=int, help="The most nodes in a community.")
@click.option("--fixed", metavar="FILE", help="Some nodes and their groups: together within one, apart between two.")
@click.option("--set", "assignments", multiple=True, metavar="NAME=VALUE", help="Any other method parameter.")
@shared.objective_settings
@shared.node_sizes
@shared.time_limit
@shared.evaluations
@click.option("--checkpoint", metavar="FILE", help="Keep the state here; the same command resumes from it.")
@shared.out
@shared.label
@shared.keep_attributes
@click.option("--scales", is_flag=True, help="Write the other scales too, as columns.")
@click.option("--confidence", is_flag=True, help="Write each node's confidence too, and show it in the plot.")
@click.option("--overlap", is_flag=True, help="Let communities share nodes, and write and save those.")
@click.option("--hierarchy", is_flag=True, help="Find nested levels too, and write, save and draw them.")
@click.option("--max-leaf-size", type=click.IntRange(1), help="With levels down to communities of at most this size.")
@click.option("--update", metavar="OLD.npz", help="Bring a saved result up to date with FILE, and keep its ids.")
@shared.selecting
@click.option("--save", metavar="FILE", help="Store the whole result, for gpucd.load.")
@shared.plot
@shared.truth
@shared.backend
@shared.device
@shared.threads
@shared.cluster
@shared.as_json
@shared.quiet
@shared.reading
def command(
    file: str,
    reader: shared.Reader,
    initial: Sequence[str],
    assignments: Sequence[str],
    out: Sequence[str],
    label: str | None,
    keep_attributes: bool | None,
    scales: bool,
    confidence: bool,
    overlap: bool,
    hierarchy: bool,
    max_leaf_size: int | None,
    update: str | None,
    save: str | None,
    plot: str | None,
    truth: str | None,
    truth_attr: str | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> int:
    """Find the communities of a graph. FILE may be - for standard input, or karate."""
    from gpucd.graph.csr import node_attributes
    from gpucd.io.writers import check_output
    from gpucd.results.result import load_result, refuse_overlap
    from gpucd.runtime import checks
    from gpucd.runtime.stopping import Signals

    selection = shared.selection(options)
    inputs = [
        file,
        reader.attributes,
        truth,
        options["features"],
        options["fixed"],
        options["node_sizes"],
        None if update == save else update,
    ]
    outputs = Outputs(out, save, plot, scales, confidence, keep_attributes, label)
    outputs.check(inputs, options["checkpoint"], as_json)
    is_nested = hierarchy or max_leaf_size is not None
    if overlap:
        covers.check(outputs, is_nested, update is not None and update == save)
    earlier = None if update is None else load_result(update)
    graph = (reader if earlier is None else reader.for_kind(earlier.kind)).graph(file)
    if confidence:
        graph.kind.refuse("--confidence")
    for path in out:
        check_output(path, graph.nodes, scales or confidence or is_nested or overlap or bool(keep_attributes))
    if label is not None:
        checks.one_of("attribute", label, node_attributes(graph))
    groups = covers.known_groups(reader, truth, truth_attr, graph, file, overlap)
    options = shared.given(options) | _parameters(assignments, options["objectives"])
    if "resolution" in options and options["method"] == "memetic" and update is None:
        options.setdefault("objective", "modularity")  # the front has every resolution, so one alone asks for this
    if "features" in options and not os.path.exists(options["features"]):
        options["features"] = shared.names([options["features"]])
    if is_nested and "features" in options:
        raise InputError("a hierarchy follows the edges alone, so it cannot go with --features")
    if overlap:
        refuse_overlap(graph.kind, options.get("max_size"), options.get("fixed"))
    if initial:
        options["initial"] = [reader.partition(path, graph) for path in initial]
    where = {name: options[name] for name in _WHERE if name in options}
    if earlier is not None and max_leaf_size is None:  # a saved hierarchy keeps its limit
        max_leaf_size = next((size for row, size in earlier.trees if row == earlier.index), None)

    asked = options | shared.given({"workers": workers, "scheduler": scheduler})
    updated = None if earlier is None else _updated(earlier, graph, asked)

    with Signals() as signals:
        result = _searched(graph, options, workers, scheduler, quiet) if updated is None else updated
        try:
            result = result.select(**selection) if selection else result
        except InputError:
            outputs._replace(out=(), plot=None).write(result, None)
            raise
        failures: list[int] = []
        tree = (
            attempt(failures, "the hierarchy", lambda: result.hierarchy(max_leaf_size, **where), True)
            if is_nested
            else None
        )
        grow = functools.partial(result.overlapping, threads=options.get("threads"))
        cover = attempt(failures, "the overlap", grow, True) if overlap else None
        failures += outputs.write(cover or result, tree)

    agreement = None if groups is None else covers.agreement(cover or result, groups)
    if as_json:
        more = {"agreement": agreement, "overlap": cover and covers.report(cover, label)}
        shared.print_json(_report(result, tree, earlier is not None, label) | shared.given(more))
    else:
        shared.echo(_summary(result, tree, cover, agreement, label), err=outputs.take_standard_output)
    return 128 + signals.signal if signals.signal else max(failures, default=0)


def _searched(graph: Any, options: dict[str, Any], workers: int | None, scheduler: str | None, quiet: bool) -> "Result":
    """After a signal, the best so far."""
    from gpucd.runtime.stopping import Abortable
    from gpucd.search import detect

    options = options | shared.given({"threads": shared.threads_each(workers, options.get("threads"))})
    try:
        with contextlib.ExitStack() as stack:
            with Abortable():
                client = stack.enter_context(shared.client(workers, scheduler))
            return detect(graph, progress=False if quiet else None, client=client, **options)
    except Interrupted as interruption:
        return interruption.result


def _summary(
    result: "Result",
    tree: "Hierarchy | None",
    cover: "Cover | None",
    agreement: dict[str, Any] | None,
    label: str | None,
) -> str:
    from gpucd.explore import display
    from gpucd.results import report

    facts = [f"the search found {report.headline(result)}", *report.record(result)] if cover else []
    if tree:
        facts.append(f"levels: {', '.join(f'{level.n_communities:,}' for level in tree)} communities")
    if agreement:
        facts.append(covers.agreement_as_text(agreement, len(result.nodes)))
    return display.as_text(cover or result, label, facts=facts)


def _updated(earlier: "Result", graph: Any, options: dict[str, Any]) -> "Result":
    kept, source = (*_WHERE, "fixed", "node_sizes"), click.get_current_context().get_parameter_source
    for name in options.keys() - set(kept):
        if source(name) is not click.core.ParameterSource.DEFAULT or name != "method":
            raise InputError(f"--update keeps the saved result's search, so it cannot go with {name.replace('_', '-')}")
    return earlier.update(graph, **{name: options[name] for name in kept if name in options})


def _parameters(assignments: Sequence[str], objectives: str | None) -> dict[str, Any]:
    pairs = map(shared.assignment, [*assignments, *([f"objectives={objectives}"] if objectives else [])])
    parameters = {name: values[0] if len(values) == 1 else values for name, values in pairs}
    if reserved := parameters.keys() & {"graph", "progress", "callback", "client"}:
        raise InputError(f"{reserved.pop()!r} is not a parameter of any method")
    return parameters


def _report(result: "Result", tree: "Hierarchy | None", is_updated: bool, label: str | None) -> dict[str, Any]:
    from gpucd.explore import display

    facts = "method backend seed n_edges n_communities significant scores parameters stop_reason stopped_early seconds"
    facts += " remarks"
    front = {name: values.tolist() for name, values in result.front.scores.items()}
    report = {"n_nodes": len(result.nodes)} | {name: getattr(result, name) for name in facts.split()}
    if result.kind:
        report |= result.kind.summary() | shared.given({"persistence": result.persistence})
    report["communities"] = display.as_records(result, label, display.ROWS)
    report["scales"] = [
        {"index": one.index, "n_communities": one.n_communities, "modularity": one.scores["modularity"]}
        for one in result.scales
    ]
    if tree:
        report["hierarchy"] = {"n_communities": [one.n_communities for one in tree], "result_level": tree.result_level}
    if is_updated:
        report["changes"] = json.loads(result.changes.to_json(orient="records"))
    return report | {"generations": len(result.history), "front": {"chosen": result.index, "scores": front}}
