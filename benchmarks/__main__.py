"""Run benchmarks, print their tables, and with --write put those into the docs."""

import re
from collections.abc import Sequence
from pathlib import Path

import click

import gpucd
from benchmarks.harness import apart, hardware, run_one
from benchmarks.readme import with_figures

DOCS = Path(__file__).parent.parent / "docs"
BENCHMARKS = {
    "file-to-file": "processes.file_to_file",
    "default": "racing.default_method",
    "leiden": "racing.one_partition",
    "million": "racing.million_nodes",
    "no-structure": "racing.without_structure",
    "threads": "scaling.threads",
    "constraints": "scaling.constraints",
    "hundred-million": "scaling.hundred_million",
    "more-time": "racing.more_time",
    "special-cases": "special_cases.worth",
    "pick-rules": "special_cases.rules_of_the_pick",
    "constants": "constants.sensitivity",
    "offload": "offload.shares",
    "traffic": "offload.traffic",
    "device-memory": "offload.device_memory",
    "generations": "offload.generations",
    "kinds": "kinds.quality",
    "kinds-speed": "kinds.speed",
    "kinds-layers": "kinds.layers",
    "kinds-scoring": "kinds.scoring",
    "hierarchy": "nested.against_graspologic",
    "updates": "nested.updates",
    "scanpy": "ecosystem.in_scanpy",
    "networkx": "ecosystem.in_networkx",
    "max-size": "ecosystem.max_size",
    "planted-number": "ecosystem.planted_number",
    "evaluate": "scoring.against_igraph",
    "evaluate-avx2": "scoring.held_to_avx2",
    "evaluate-memory": "scoring.scratch_memory",
    "one-row": "toolkit.one_row",
    "own-optimisers": "toolkit.own_optimisers",
    "improve": "toolkit.improving",
    "map-equation": "toolkit.against_infomap",
    "modularity": "optimum.against_peers",
    "best-seen": "optimum.time_to_best_seen",
    "density": "optimum.density",
    "accuracy": "accuracy.reference_networks",
    "set-aside": "accuracy.set_aside",
    "steadiness": "accuracy.steadiness",
    "features": "features.accuracy",
    "features-cost": "features.cost",
    "overlap": "overlap.accuracy",
    "overlap-cost": "overlap.cost",
    "labelled": "accuracy.labelled_graphs",
    "weights": "accuracy.under_weights",
    "generated": "accuracy.generated_graphs",
    "confidence": "accuracy.confidence",
    "rimpso": "searching.against_rimpso",
    "moga-net-speed": "searching.against_moga_net",
    "method-times": "searching.every_method",
    "propagation": "propagation.against_scikit_learn",
    "nearest-rows": "propagation.cost_of_nearest_rows",
    "moga-net": "papers.moga_net",
    "apmoea": "papers.apmoea",
    "mopio": "papers.mopio",
    "moead": "papers.moead",
    "ne-net": "papers.ne_net",
    "e-net": "papers.e_net",
    "lfr-sweep": "papers.lfr_sweep",
    "gn-sweep": "papers.girvan_newman_sweep",
    "loading": "everyday.loading",
    "odd-names": "everyday.odd_names",
    "explorer": "exploring.costs",
    "formats": "everyday.formats",
    "workers": "workers.one_search",
    "study": "everyday.study",
    "kernels": "kernels.resources",
}
# These are only printed.
FOR_DEVELOPERS = {"kernels", "offload", "evaluate-memory", "best-seen", "kinds-scoring"}
FOR_DEVELOPERS |= {"special-cases", "pick-rules", "constants"}
TABLES = [name for name in BENCHMARKS if name not in FOR_DEVELOPERS]
GROUPS = {"all": TABLES, "papers": [name for name, home in BENCHMARKS.items() if home.startswith("papers.")]}
GROUPS["readme"] = ["file-to-file", "default", "leiden", "scanpy", "networkx", "set-aside"]


def _write(name: str, text: str) -> None:
    """Replace what stands between the benchmark's two markers, and what the README repeats of it."""
    block = re.compile(rf"(<!-- benchmark {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    (page,) = [page for page in DOCS.rglob("*.md") if block.search(page.read_text("utf-8"))]
    page.write_text(block.sub(lambda found: found[1] + text + found[2], page.read_text("utf-8")), "utf-8")
    readme = DOCS.with_name("README.md")
    readme.write_text(with_figures(readme.read_text("utf-8")), "utf-8")


@click.command(help=f"Run benchmarks: {', '.join([*GROUPS, *BENCHMARKS])}.")
@click.argument("names", nargs=-1, required=True, type=click.Choice([*GROUPS, *BENCHMARKS]), metavar="NAME...")
@click.option("--backend", default="cpu", type=click.Choice(["cpu", "cuda", "numpy"]), show_default=True)
@click.option("--write", is_flag=True, help="Put the tables into docs/.")
def main(names: Sequence[str], backend: str, write: bool) -> None:
    try:
        gpucd.evaluate([(0, 1)], [0, 0], backend=backend)
    except gpucd.BackendError as error:
        raise click.ClickException(str(error)) from None
    failed = []
    for name in dict.fromkeys(name for given in names for name in GROUPS.get(given, [given])):
        try:
            text = apart(run_one, BENCHMARKS[name], backend)  # so that not even a crash ends the others
        except Exception as error:
            click.echo(f"{name} failed, and its table stays as it is: {error!r}", err=True)
            failed.append(name)
            continue
        text += f"\n`python -m benchmarks {name}`, {hardware(backend)}.\n"
        print(f"<!-- benchmark {name} -->\n{text}<!-- end -->", flush=True)
        if write and name in TABLES:
            _write(name, text)
    if failed:
        raise click.ClickException(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
