"""The rules that take each row for a node and its neighbours. Rows of one length would otherwise pass for edges."""

import re
from collections.abc import Iterator, Sequence

from gpucd.io.cells import are_numeric, counts_up, is_number, whole_value
from gpucd.io.tables import titles
from gpucd.io.tables.readings import Guess, Lists, pieces
from gpucd.io.tables.sample import Sample, column, filled, usual_width

_FEWEST_ROWS = 4


def heads_lists(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first of some rows of neighbours is a header, such as ``id, friend1, friend2``."""
    stems = {re.sub(r"[0-9]+$", "", cell) for cell in rows[0][1:] if cell[-1:].isdecimal()}
    is_counted = len(stems) == 1 and len(rows[0]) > 2 and len(rows) > 1 and not is_number(rows[0][1])
    return is_counted and not any(
        cell.startswith(tuple(stems)) or cell == rows[0][0] for row in rows[1:] for cell in row
    )


def _owners(sample: Sample) -> list[str]:
    """The first cells, if they are distinct and not too few."""
    names = [name.removesuffix(":") for name in column(sample.rows, 0)]
    return names if len(set(names)) == len(names) >= _FEWEST_ROWS else []


def _longest(sample: Sample) -> int:
    return max(len(filled(row.cells)) for row in sample.rows)


def joined(sample: Sample) -> Iterator[Guess]:
    names, origin = _owners(sample), sample.origin
    if not names or _longest(sample) != 2:
        return
    known, cells = set(names), column(sample.rows, 1)
    lists = list(map(pieces, cells))
    several = [cell for cell, parts in zip(cells, lists, strict=True) if len(parts) > 1]
    listed = [name for parts in lists if len(parts) > 1 for name in parts]
    if sum(name in known for name in listed) > max(1, len(listed) / 2) and known.isdisjoint(several):
        is_apart = bool(lists[0]) and known.isdisjoint(lists[0]) and not any(names[0] in parts for parts in lists)
        has_header = is_apart if sample.has_header is None else sample.has_header
        notice = f"the second column is taken for lists of neighbours; {origin.advice(format='edgelist')} does not"
        yield Guess(Lists(sample.rows[has_header].line, True), notice)
    elif sum("," in cell or ";" in cell for cell in several) > len(names) / 3 and len(set(map(len, lists))) > 2:
        origin.notice(f"each cell is taken for one name; for lists of them pass {origin.advice(format='adjlist')}")


def _neighbours(sample: Sample) -> dict[str, list[str]]:
    """Of each row's node, if no row has a name twice."""
    names = _owners(sample)
    if not names or _longest(sample) <= 2 or sample.has_header or titles.named_pairs(sample.rows[0].cells):
        return {}
    near = {name: filled(row.cells)[1:] for name, row in zip(names, sample.rows, strict=True)}
    return near if all(len({name, *others}) == len(others) + 1 for name, others in near.items()) else {}


def in_cells(sample: Sample) -> Iterator[Guess]:
    rows, notice = sample.rows, "each row is taken for a node and its neighbours"
    if len(set(column(rows, 0))) < len(rows):
        return
    cells = [filled(row.cells) for row in rows]
    if heads_lists(cells) and len(set(map(len, cells[1:]))) > 1:
        yield Guess(Lists(rows[1].line, False), notice)
    elif near := _neighbours(sample):
        is_mutual = sample.is_whole and all(name in near.get(other, ()) for name in near for other in near[name])
        if is_mutual or all(row.cells[0].endswith(":") for row in rows):
            yield Guess(Lists(rows[0].line, False), f"{notice}; {sample.origin.advice(format='edgelist')} reads edges")


def closed(sample: Sample) -> Iterator[Guess]:
    near = _neighbours(sample)
    others, width = [other for row in near.values() for other in row], usual_width(sample.rows)
    may_come_later = not sample.is_whole and counts_up(list(near)) and None not in map(whole_value, others)
    are_known = bool(near) and (near.keys() >= set(others) or may_come_later)
    if are_known and (width > 3 or (width == 3 and not are_numeric(others))):
        yield Guess(Lists(sample.rows[0].line, False))
