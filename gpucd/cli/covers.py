"""What the commands do differently where communities overlap."""

from typing import TYPE_CHECKING, Any

from gpucd.cli import shared
from gpucd.cli.outputs import Outputs
from gpucd.errors import InputError

if TYPE_CHECKING:
    from gpucd.graph import Graph
    from gpucd.results.cover import Cover
    from gpucd.results.result import Result


def check(outputs: Outputs, is_nested: bool = False, replaces_result: bool = False) -> None:
    """Refuse what only a partition has."""
    asked = {"--scales": outputs.scales, "--confidence": outputs.confidence, "--hierarchy": is_nested}
    if flags := [flag for flag, value in asked.items() if value]:
        raise InputError(f"{flags[0]} is for partitions, so it cannot go with communities that overlap")
    if outputs.plot:
        raise InputError(
            "--plot draws partitions; for communities that overlap, write the explorer with --out FILE.html"
        )
    if replaces_result:
        raise InputError("--overlap saves a cover, which cannot be updated again; save it under another name")


def known_groups(
    reader: shared.Reader, path: str | None, attribute: str | None, graph: "Graph", graph_path: str, overlap: bool
) -> Any:
    """Labels, or else a cover. Without `overlap`, a partition that merely leaves out nodes is still an error."""
    try:
        return reader.truth(path, attribute, graph, graph_path)
    except InputError as error:
        if path is None or attribute or graph.kind:
            raise
        try:
            cover = reader.cover(path, graph)
        except InputError:
            if overlap:
                raise
            raise error from None
        if not (overlap or cover.counts.max() > 1):
            raise
        return cover


def agreement(found: "Result | Cover", groups: Any) -> dict[str, float]:
    """By the measures for covers, if either is one."""
    from gpucd import metrics
    from gpucd.io.covers import as_memberships
    from gpucd.results import cover_scores
    from gpucd.results.cover import Cover

    if isinstance(found, Cover) or isinstance(groups, Cover):
        return cover_scores.agreement(as_memberships(found, found.nodes), as_memberships(groups, found.nodes))
    return metrics.agreement(found.labels, groups)


def agreement_as_text(scores: dict[str, float], n_nodes: int) -> str:
    """One line."""
    if "nmi" in scores:
        return "known groups: NMI {nmi:.4f}, AMI {ami:.4f}, ARI {ari:.4f}".format(**scores)
    some = f", on the {scores['n_nodes']:,} nodes that have one" * (scores["n_nodes"] < n_nodes)
    return "known groups: overlapping NMI {onmi:.4f}, omega {omega:.4f}, F1 {best_match_f1:.4f}".format(**scores) + some


def report(cover: "Cover", label: str | None) -> dict[str, Any]:
    """For ``--json``."""
    from gpucd.explore import display

    facts = {"n_communities": cover.n_communities, "n_nodes_in_several": int((cover.counts > 1).sum())}
    return facts | {"communities": display.as_records(cover, label, display.ROWS)}
