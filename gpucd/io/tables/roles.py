"""Once the ends are known, every other column is the weight, a layer, or knowingly unused."""

from gpucd.io.cells import TRUTH, are_numeric, are_times, is_number, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.columns import Columns
from gpucd.io.tables.readings import Edges, Ends
from gpucd.io.tables.sample import filled


def complete(table: Columns, ends: Ends) -> Edges:
    """The user may ask for each column by its title or its number."""
    options = table.options
    if options.weight == "weight":
        weight, is_inferred = _weight(table, ends)
    else:
        weight, is_inferred = None if options.weight is None else table.find(options.weight), False
    chosen = [*(ends if options.source else set(ends)), weight, *table.layers]
    if len(set(chosen)) < len(chosen):
        listed = f" (there are: {', '.join(table.header)})" if table.header else ""
        problem = f"source, target, weight and layer must be different columns{listed}"
        raise table.origin.error(table.line, f"{problem}; name them, as with {table.choosing((0, 1))}")
    _notice_oddities(table, ends)
    others = [place for place in table.free if place not in ends]
    titles.hint_at_kinds(list(map(table.title, others)), options.kind, table.origin)
    spare = next((place for place in others if _is_often_zero(table.cells[place])), None)
    spare = spare if weight is None and options.weight else None
    first_row = () if table.sample.comments else filled(table.rows[0].cells)
    roles = ends, weight, table.layers, is_inferred, spare
    return Edges(table.line, table.header, table.width, *roles, first_row, table.sample.has_commas)


def _weight(table: Columns, ends: Ends) -> tuple[int | None, bool]:
    """Its column, and whether that is inferred from a title that does not plainly say so."""
    origin, others = table.origin, [place for place in table.free if place not in ends]
    if table.has_titles:
        names = list(map(table.title, others))
        if names == ["0"] and are_numeric(table.cells[others[0]]):  # as pandas titles counts that have no name
            origin.notice(f"'0' is taken for the weight; {origin.advice(weight=None)} ignores it")
            return others[0], True
        found = titles.default_weight(names, lambda i: table.cells[others[i]], origin, table.options.kind.signed)
        if found is None:
            return titles.find(table.header or [], "weight"), False
        return others[found], titles.find(names, "weight") is None
    later = [place for place in others if place > max(ends)]
    is_usual = table.header is None and ends == tuple(table.free[:2])
    if not later or not (is_usual or table.holds_numbers(later[0]) or are_times(table.cells[later[0]])):
        return None, False
    place, taking = later[0], origin.advice(weight=table.name(later[0]))
    if are_times(table.cells[place]):
        origin.notice(f"column {place + 1} looks like a time and is not used; {taking} takes it for the weight")
        return None, False
    if len(later) > 1:
        origin.notice(f"of {table.width} columns, number {place + 1} is taken for the weight, as by {taking}")
    return place, table.header is not None


def _is_often_zero(cells: list[str]) -> bool:
    cells = [TRUTH.get(cell.lower(), cell) for cell in cells]
    return are_numeric(cells) and 0.1 < sum(whole_value(cell) == 0 for cell in cells) / max(1, len(cells)) < 1


def _notice_oddities(table: Columns, ends: Ends) -> None:
    """Of two columns that may be no ends of one sort of edge."""
    options, origin, header = table.options, table.origin, table.header or []
    if options.source or ends.source == ends.target or titles.named_pairs(header):
        return
    sources, targets = (table.cells[end] for end in ends)
    names = list(map(table.title, ends)) if table.has_titles else []
    are_ids = bool(names) and all(titles.plain(name).endswith("id") for name in names)
    if not options.header and {*sources, *targets}.intersection(names):  # a library took the first edge for a header
        origin.notice(
            f"the titles {names[0]!r} and {names[1]!r} are not read as an edge, though nodes are so named; if they "
            "are one, read the table again with no header"
        )
    elif options.format or table.has_sides:
        return
    elif len(set(sources)) == len(sources) >= 10 and targets and not table.shared(ends):  # a partition, say
        is_titled = any(titles.plain(title) in ("id", "name", "label", "node") for title in header[:2])
        if is_titled or (are_numeric(targets) and not any(map(is_number, sources))):
            origin.notice(
                f"each row is read as an edge, such as from {sources[0]!r} to {targets[0]!r}, though it looks like "
                "a name and its value; a table of edges has a column for each end"
            )
    elif are_ids and not titles.twin_pairs(names) and table.shared(ends):
        origin.notice(
            f"{names[0]!r} and {names[1]!r} are taken for one sort of node; if each sort has its own numbers, "
            f"{origin.advice(bipartite=True)} keeps them apart"
        )
