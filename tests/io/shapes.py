"""A random graph of each kind, written in each shape of table, with a habit or a damaged cell."""

import collections
import csv
import io
import itertools
import random
from typing import NamedTuple

SYLLABLES = "ka", "lo", "mi", "ra", "su", "te", "vo", "zen"
WORDS = ["".join(parts).title() for parts in itertools.product(SYLLABLES, repeat=3)]
KINDS = "plain", "weighted", "directed", "signed", "bipartite", "weighted bipartite", "layered", "bipartite layered"
HABITS = "none", "quotes", "title", "CRLF", "empty rows", "BOM", "decimal commas", "typeset minus", "padding", "notes"
DAMAGE = "n/a", "#DIV/0!", "#N/A", "1-", "(1)", "O", "see note", "2?"


class Network(NamedTuple):
    rows: list[str]
    columns: list[str]  # the same, unless there are two sides
    edges: dict  # from (u, v, layer) to the weight
    kind: str


class Written(NamedTuple):
    header: list | None
    body: list[list]  # the weights are floats, and no other cell is
    options: dict  # that settle how it is read
    names: dict | None = None  # where the table does not have the nodes' own


def network(draw, kind):
    n, m = draw.sample(range(8, 30), 2)
    style = draw.choice(["words", "from 1", "from 0", "ids", "codes"])
    pool = {
        "words": draw.sample(WORDS, n + m),
        "from 1": range(1, n + m + 1),
        "from 0": range(n + m),
        "ids": sorted(draw.sample(range(1000, 9000), n + m)),
        "codes": [f"n{number}" for number in range(n + m)],
    }[style]
    rows = columns = list(map(str, pool[:n]))
    if "bipartite" in kind:
        columns = (
            draw.sample([word.lower() + "s" for word in WORDS], m) if draw.random() < 0.5 else list(map(str, pool[n:]))
        )
    is_ordered = kind == "directed" or "bipartite" in kind
    pairs = [(u, v) for i, u in enumerate(rows) for j, v in enumerate(columns) if u != v and (is_ordered or i < j)]
    is_weighted = kind.startswith(("weighted", "signed")) or (kind in ("directed", "layered") and draw.random() < 0.5)
    values = draw.choice([[1, 2, 3], range(1, 10), [0.25, 0.5, 1.5, 2.75]]) if is_weighted else [1]
    density, edges = draw.uniform(0.25, 0.6), {}
    for layer in map(str, range(1, draw.randint(3, 5))) if "layered" in kind else [None]:
        for u, v in pairs:
            if draw.random() < density:
                edges[u, v, layer] = float(draw.choice(values) * (draw.choice([1, 1, -1]) if kind == "signed" else 1))
    return Network(rows, columns, edges, kind)


def _edge_table(order, titles, numbering=None):
    def write(net, draw):
        has_weights = set(net.edges.values()) != {1} or draw.random() < 0.3
        fields = [field for field in order if field != "w" or has_weights]
        records = [{"u": u, "v": v, "l": layer, "w": weight} for (u, v, layer), weight in net.edges.items()]
        if draw.random() < 0.3:
            draw.shuffle(records)
        body = [[record[field] for field in fields] for record in records]
        header = titles and [title for field, title in zip(order, titles, strict=True) if field in fields]
        shift = 1 if numbering is None else 2
        options = {"source": fields.index("u") + shift, "target": fields.index("v") + shift}
        options |= {"layer": fields.index("l") + shift} if "l" in fields else {}
        if numbering is not None:
            header, body = [*numbering, *header], [[str(row + 1), *cells] for row, cells in enumerate(body)]
        return Written(header, body, options)

    return write


def _matrix(corner, has_names=True, has_titles=True, has_ids=False):
    def write(net, draw):
        cells = collections.defaultdict(float)
        for (u, v, _), weight in net.edges.items():
            cells[u, v] = weight
            if net.rows is net.columns and net.kind != "directed":
                cells[v, u] = weight
        body = [[*[u][:has_names], *(cells[u, v] for v in net.columns)] for u in net.rows]
        names = {} if has_titles and has_names else None
        if names is None:
            offset = 0 if net.rows is net.columns or has_names else len(net.rows)
            columns = {} if has_titles else {v: str(offset + j) for j, v in enumerate(net.columns)}
            rows = {} if has_names else {u: str(i) for i, u in enumerate(net.rows)}
            names = ({} if has_names or has_titles else rows) if net.rows is net.columns else columns | rows
        if has_ids:
            body = [[cells[0], draw.choice(["north", "south"]), *cells[1:]] for cells in body]
        return Written([*corner, *net.columns] if has_titles else None, body, {"format": "matrix"}, names)

    return write


def _lists(net, _):
    near = {u: [] for u in net.rows}
    for u, v, _ in net.edges:
        near[u].append(v)
        near[v].append(u)
    return Written(None, [[u, *others] for u, others in near.items()], {"format": "adjlist"})


EDGES = {
    "bare edges": _edge_table("uvw", None),
    "titled edges": _edge_table("uvw", ["source", "target", "weight"]),
    "weight first": _edge_table("wvu", ["weight", "to", "from"]),
    "unknown titles": _edge_table("uvw", ["giver", "taker", "count"]),
    "pandas' row numbers": _edge_table("uvw", ["giver", "taker", "count"], [""]),
    "R's row numbers": _edge_table("uvw", ["giver", "taker", "count"], []),
    "edge ids": _edge_table("uvw", ["giver", "taker", "count"], ["id"]),
}
MATRICES = {
    "named matrix": _matrix([""]),
    "titled corner": _matrix(["id"]),
    "R's matrix": _matrix([]),
    "bare matrix": _matrix([], False, False),
    "only titles": _matrix([], False),
    "a column of groups": _matrix(["name", "region"], has_ids=True),
}
LAYERED = {
    "layer first": _edge_table("luvw", None),
    "layer at each end": _edge_table("ulvlw", None),
    "titled layers": _edge_table("uvlw", ["source", "target", "layer", "weight"]),
    "titled layer first": _edge_table("luvw", ["year", "giver", "taker", "count"]),
    "titled layer at each end": _edge_table("ulvlw", ["node1", "layer1", "node2", "layer2", "weight"]),
}


def shapes_of(kind):
    if "layered" in kind:
        return LAYERED
    return EDGES | MATRICES | ({"lists": _lists} if kind == "plain" else {})


def as_text(written, habit, draw):
    """`habit` may also be the text of one damaged cell among the numbers."""
    delimiter = ";" if habit == "decimal commas" else draw.choice(",;\t ")
    has_corner = written.header and not written.header[0]
    delimiter = "," if delimiter == " " and (has_corner or habit in ("padding", "see note", "notes")) else delimiter
    marks = {"decimal commas": (".", ","), "typeset minus": ("-", "−")}.get(habit, ("", ""))
    numbers = [(i, j) for i, row in enumerate(written.body) for j, cell in enumerate(row) if isinstance(cell, float)]
    rows = [[f"{cell:g}".replace(*marks) if isinstance(cell, float) else cell for cell in row] for row in written.body]
    header = written.header
    if habit in DAMAGE and numbers:
        i, j = draw.choice(numbers)
        rows[i][j] = habit
    if habit == "notes" and header:
        header, rows = [*header, "notes"], [[*row, draw.choice(["", "checked", "asked twice"])] for row in rows]
    rows = [header, *rows] if header else rows
    if habit == "padding":
        rows = [[f" {cell} " if cell else cell for cell in row] for row in rows]
    if habit == "empty rows":
        rows.insert(draw.randrange(len(rows)), [])
    out = io.StringIO()
    quoting = csv.QUOTE_ALL if habit == "quotes" and not (delimiter == " " and has_corner) else csv.QUOTE_MINIMAL
    csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator="\r\n" if habit == "CRLF" else "\n").writerows(
        rows
    )
    start = {"title": "Table 2: the ties that were seen in the second round\n\n", "BOM": "\ufeff"}.get(habit, "")
    return start + out.getvalue()


class Case(NamedTuple):
    about: tuple[str, str, str]  # the kind, the shape and the habit
    text: str
    options: dict
    edges: dict  # as `edges_of` has them


def case(seed, is_settled):
    """Unless `is_settled`, no option says where the columns are, and so layers merge."""
    draw = random.Random(seed)
    kind = draw.choice(KINDS)
    net, (shape, write) = network(draw, kind), draw.choice(list(shapes_of(kind).items()))
    written, habit = write(net, draw), draw.choice(HABITS if draw.random() < 0.6 else DAMAGE)
    habit = "none" if (shape, habit) == ("lists", "title") else habit  # where any words are a node and its neighbours
    options = {name: True for name in ("directed", "signed", "bipartite") if name in kind}
    is_weighted = any(isinstance(cell, float) for cell in written.body[0])
    edges, names = collections.Counter(), written.names or {}
    for (u, v, layer), weight in net.edges.items():
        ends = names.get(u, u), names.get(v, v)
        key = *(ends if kind == "directed" else sorted(ends)), layer if is_settled else None
        edges[key] = edges[key] + weight if is_weighted else 1
    return Case(
        (kind, shape, habit),
        as_text(written, habit, draw),
        options | (written.options if is_settled else {}),
        dict(edges),
    )


def edges_of(graph):
    """Two sides that share a name get the prefixes u and v, which are taken off here."""
    names = list(map(str, graph.nodes))
    if graph.kind.bipartite and all(
        name[0] == "uv"[side] for name, side in zip(names, graph.kind.sides.tolist(), strict=True)
    ):
        names = [name[1:] for name in names]
    if graph.arcs:
        layers = [str(layer) for layer in graph.kind.layers or ()] or [None]
        records = zip(*(part.tolist() for part in graph.arcs), strict=True)
    else:
        entries, layers = graph.to_scipy().tocoo(), [None]
        records = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), itertools.repeat(0))
    order = list if graph.kind.directed else sorted
    return {(*order([names[u], names[v]]), layers[layer]): weight for u, v, weight, layer in records}
