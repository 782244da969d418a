"""The README's tables, drawn from those of the docs, so that the two cannot differ."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
LARGE = "lfr 100,000", "com-dblp", "fashion70k_fuzzy"


def _rows(name: str) -> list[list[str]]:
    """The cells of a benchmark's table, without its titles and its bold type."""
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    table = pages.partition(f"<!-- benchmark {name} -->\n")[2].partition("\n\n")[0]
    return [[cell.strip() for cell in line[1:-1].replace("**", "").split("|")] for line in table.splitlines()[2:]]


def _cells(name: str, first: str) -> list[str]:
    return next(row for row in _rows(name) if row[0] == first)


def _table(titles: str, rows: list[list[str]]) -> str:
    lines = [titles, " | ".join(["---"] * len(rows[0])), *map(" | ".join, rows)]
    return "".join(f"| {line} |\n" for line in lines)


def _processes() -> str:
    rows = []
    for edges, method, first, later, script, _ in _rows("file-to-file"):
        peer, seconds = script.split(", ")
        what = "every scale" if method == "default" else "`--method leiden`"
        rows.append([f"{edges} edges, {what}", f"{first} s", f"{later} s", f"{seconds} s with {peer}"])
    return _table(
        "From an edge list to a CSV file, as a whole process | First run | Later runs | A three-line script", rows
    )


def _calls() -> str:
    default = [_cells("default", graph)[3].partition(",")[0] for graph in LARGE]
    leiden = [_cells("leiden", graph)[-1] for graph in LARGE]
    rows = [
        ["`detect(graph)`: its time over that of igraph's Leiden", *default],
        ['`method="leiden"`: its speed over the best of three parallel tools', *leiden],
        ["`gpucd.tl.leiden`: its speed over scanpy's", "", "", _rows("scanpy")[0][-1]],
        ["The NetworkX backend: its speed over NetworkX's Louvain", _rows("networkx")[0][-1], "", ""],
    ]
    graphs = "Generated (LFR) | Coauthors (com-dblp) † | Images (fashion70k) †"
    return _table(f"In a running program, at about a million edges | {graphs}", rows)


def _accuracy() -> str:
    named = {"Adjusted mutual information": "mean AMI", "Its lead on Leiden, ± the standard error": "lead on Leiden"}
    named["Adjusted Rand index"] = "mean ARI"
    rows = [[title, *(_cells("set-aside", row)[at] for at in (1, 2, 4, 5))] for title, row in named.items()]
    return _table(
        "Agreement | `detect(graph)` | The best of its `scales`, in hindsight | Leiden | Leiden at resolution 0.6", rows
    )


def with_figures(readme: str) -> str:
    """Each table that follows a mark is made anew."""
    tables = {"processes": _processes, "calls": _calls, "accuracy": _accuracy}
    return re.sub(r"(<!-- figures (\w+) -->\n)(?:\|.*\n)*", lambda found: found[1] + tables[found[2]](), readme)
