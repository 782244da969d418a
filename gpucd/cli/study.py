"""``gpucd study``."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from gpucd.cli import shared
from gpucd.errors import InputError
from gpucd.runtime import checks


class _Command(click.Command):
    """Lets ``--methods`` and ``--truth`` take several words, as a shell's wildcard gives them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words: list[str] = []
        option = None
        for word in args:
            if word.startswith("-"):
                option = word if word in ("--methods", "--truth") else None
            elif option and words[-1] != option:
                words.append(option)
            words.append(word)
        return super().parse_args(ctx, words)


@click.command("study", cls=_Command)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--methods",
    multiple=True,
    default=["memetic"],
    metavar="NAME...",
    help="Each may carry a grid, as in moead:migration=0,1:population=50.",
)
@click.option("--seeds", type=int, default=10, show_default=True, metavar="N", help="Run seeds 0 to N - 1.")
@click.option("-o", "--out", required=True, metavar="DIR", help="Keeps each run, and the tables.")
@shared.cluster
@click.option("--truth", multiple=True, metavar="FILE...", help="Known groups, one file for each graph.")
@shared.truth_attr
@click.option("--plot", metavar="FILE", help="Draw the comparison, as .png, .pdf or .svg.")
@click.option("--keep-fronts", is_flag=True, help="Keep each front, and add hypervolume and IGD on intra and inter.")
@click.option("--baseline", metavar="METHOD", help="Test the others against it, and show mean ± sd.")
@shared.time_limit
@shared.evaluations
@shared.backend
@shared.threads
@shared.as_json
@shared.quiet
@shared.reading
def command(
    files: Sequence[str],
    reader: shared.Reader,
    methods: Sequence[str],
    out: str,
    workers: int | None,
    scheduler: str | None,
    truth: Sequence[str],
    truth_attr: str | None,
    plot: str | None,
    baseline: str | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> int:
    """Run methods × graphs × seeds. Running it again does only what is missing."""
    from gpucd import studies
    from gpucd.studies.plan import graph_names

    if truth and len(truth) != len(files):
        raise InputError(f"--truth needs one file for each of the {len(files)} graphs, not {len(truth)}")
    studies.open_folder(out)
    if plot:
        from gpucd.plot.figures import check_picture, save_comparison

        check_picture(plot)
    graphs = dict(zip(graph_names(files), map(reader.graph, files), strict=True))
    known = {
        name: reader.truth(truth[i] if truth else None, truth_attr, graphs[name], files[i])
        for i, name in enumerate(graphs)
    }
    options["threads"] = shared.threads_each(workers, options["threads"])
    grids = [grid for text in methods for grid in _grids(text)]
    if baseline:
        checks.one_of("baseline", baseline.partition(":")[0], dict(grids))
    with shared.client(workers, scheduler) as client:
        frame = studies.study(
            graphs, grids, truth=known, client=client, out=out, progress=False if quiet else None, **options
        )
    if plot:
        save_comparison(frame, plot)
    if baseline:
        studies.open_folder(out).write_tables(frame, baseline)
    return _conclude(frame.drop(columns="front", errors="ignore"), out, as_json, baseline)


def _grids(text: str) -> list[tuple[str, dict[str, list[Any]]]]:
    listed, *assignments = text.split(":")
    return [(name, dict(map(shared.assignment, assignments))) for name in shared.names([listed])]


def _conclude(frame: Any, out: str, as_json: bool, baseline: str | None) -> int:
    from gpucd.studies import summarize

    failed = frame[frame["error"].notna()]
    for row in failed.itertuples():
        click.echo(f"gpucd: {row.method} on {row.graph}, seed {row.seed}, failed: {row.error}", err=True)
    if as_json:
        runs = json.loads(frame.to_json(orient="records", double_precision=15))
        shared.print_json({"out": out, "n_runs": len(frame), "n_failed": len(failed), "runs": runs})
    else:
        click.echo(summarize(frame, format="markdown", baseline=baseline))
        click.echo(f"{len(frame)} runs, {len(failed)} failed; every row is in {Path(out, 'runs.csv')}")
    return 1 if len(failed) else 0
