"""The summary of a search, and the table of its front."""

import html

import numpy as np

from gpucd.results.choice import Choice

_MOST_ROWS = 30
_EARLY = {"time_limit": "the time limit", "callback": "the callback", "signal": "a signal"}


def counted(number: int, one: str, many: str | None = None) -> str:
    """'1 node', '2 nodes'."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def headline(result: Choice) -> str:
    """The number of communities, and how good they are."""
    n_nodes = result.kind.by_layer(len(result.nodes))[1]
    quality = f"modularity {result.scores['modularity']:.4f}"
    if result.made_by and result.made_by.has_own_resolution and result.made_by.name in result.scores:
        resolution = result.settings.given_resolution
        at = "" if resolution is None else f" at resolution {resolution:.4g}"
        quality = f"{result.made_by.title} {result.scores[result.made_by.name]:.4f}{at}, {quality}"
    elif "map_equation" in result.front.objectives:
        quality = f"codelength {result.scores['map_equation']:.4f} bits, {quality}"
    graph = f"{counted(n_nodes, 'node')} and {counted(result.n_edges, 'edge')}"
    doubt = ", no better than chance" if result.significant is False else ""
    return f"{counted(result.n_communities, 'community', 'communities')} in {graph}, {quality}{doubt}"


def lines(result: Choice) -> list[str]:
    """The summary, from the headline on."""
    sizes = np.sort(np.bincount(result.labels))[::-1]
    counts, kind = result.front.scores["n_communities"], result.kind
    found = [headline(result), f"sizes: {', '.join(map(str, sizes[:10]))}{', ...' if len(sizes) > 10 else ''}"]
    if len(counts) > 1:
        span = f"{counts.min():,.0f} to {counts.max():,.0f} communities"
        found.insert(2, f"front: {len(counts)} partitions of {span}; this is index {result.index}")
    if len(result.scales) > 1:
        parts = [f"{one.n_communities:,} (index {one.index})" for one in result.scales]
        found.insert(2, f"scales: {', '.join(parts)} communities; the first is the pick")
    if kind:
        facts = [counted(len(kind.layers), "layer")] if kind.layers else []
        if result.persistence is not None:
            facts += f"omega {kind.omega:g}", f"persistence {result.persistence:.3f}", "sizes count copies"
        found.insert(1, ", ".join([str(kind), *facts]))
    return found + record(result)


def record(result: Choice) -> list[str]:
    """How the search went."""
    found = []
    if result.history or result.method != "given":
        length = f"{counted(len(result.history), 'generation')}, {result.seconds:.2f} s"
        found.append(f"{result.method} on {result.backend}, seed {result.seed}, {length}")
    if len(result.lineage.changes):
        found.append(
            "ids: " + ", ".join(f"{count:,} {change}" for change, count in result.lineage.counts().items() if count)
        )
    if result.stopped_early:
        found.append(f"stopped early by {_EARLY[result.stop_reason]}")
    return [*found, *result.remarks]


def as_text(result: Choice) -> str:
    """A summary in a few lines."""
    return "\n  ".join(lines(result))


def front_as_html(result: Choice) -> str:
    """A table of the front with the chosen row and the other scales marked."""
    front = result.front
    names = list(dict.fromkeys(["n_communities", "modularity", "modularity_density", *front.objectives]))
    names = [name for name in names if name in front.scores]
    shown = {
        result.index,
        *result.findings.scales,
        *np.linspace(0, len(front) - 1, min(len(front), _MOST_ROWS)).round().astype(int),
    }
    rows = ["<tr><th>index</th>" + "".join(f"<th>{html.escape(name)}</th>" for name in names) + "<th></th></tr>"]
    for row in sorted(shown):
        cells = [f"{front.scores[name][row]:,.{0 if name == 'n_communities' else 4}f}" for name in names]
        chosen = row == result.index
        scale = f"scale {result.findings.scales.index(row) + 1}" if row in result.findings.scales else ""
        style = f' style="font-weight:bold;background:rgba(255,190,0,{0.3 if chosen else 0.1})"' * bool(chosen or scale)
        cells = [str(row), *cells, "◀ chosen" if chosen else scale]
        rows.append(f"<tr{style}>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    rest = f"<p>These are {len(shown)} of {len(front)}; front.to_frame() has all.</p>" * (len(shown) < len(front))
    return f"<table>{''.join(rows)}</table>{rest}"
