"""The compiled reader of whole numbers, against Python's own splitting."""

import re
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from gpucd import InputError, read_graph
from gpucd.io.tables import bulk, whole_numbers

PLAIN = st.integers(0, 10**18 - 1).map(str)
ODD = st.sampled_from(["", "007", "-1", "1.0", "1e3", "x", "9" * 19, "1 2", "1,2", " 1", "1\r", "\n", "/", ":"])
WORDS = st.sampled_from(["C#", "Zoë", '"a b"', '"7"', "0.5", "source", 'disk5"', '"x', "#"])


@given(st.data(), st.integers(2, 4), st.sampled_from([None, ",", "\t"]), st.sampled_from([7, 2**22]), st.booleans())
def test_it_reads_what_python_reads_or_gives_up(data, width, delimiter, piece, is_odd):
    rows = data.draw(st.lists(st.lists(PLAIN, min_size=width, max_size=width), min_size=1, max_size=12))
    if is_odd:
        data.draw(st.sampled_from(rows))[data.draw(st.integers(0, width - 1))] = data.draw(ODD)
    mark = delimiter or data.draw(st.sampled_from([" ", "\t", " \t "]))
    text = "\n".join(map(mark.join, rows)) + "\n" * data.draw(st.integers(0, 2))
    with mock.patch.object(whole_numbers, "_PIECE", piece):
        found = whole_numbers.read(f"a title\n{text}".encode(), 8, width, delimiter)
    assert is_odd or (found is not None and not found[1])
    if found is not None:
        for row, (line, numbers) in enumerate(zip(text.rstrip("\n").split("\n"), found[0].astype(str), strict=True)):
            cells = line.split(delimiter) if delimiter else re.findall(r"[^ \t]+", line)
            assert found[1][row].decode() == line if row in found[1] else numbers.tolist() == cells


def outcome(path, least_bytes):
    with mock.patch.object(bulk, "LEAST_BYTES", least_bytes):
        try:
            graph = read_graph(path)
        except InputError as error:
            return str(error)
    return graph.nodes, graph.fingerprint


@given(
    st.dictionaries(st.tuples(st.integers(5, 59), st.integers(0, 2)), ODD | WORDS, min_size=1, max_size=3),
    st.sampled_from(" ,\t"),
    st.sampled_from([1, 10**9]),
)
def test_a_few_odd_cells_among_numbers_are_read_as_row_by_row(tmp_path_factory, changes, mark, spacing):
    rows = [[str(spacing * (i % 13)), str(spacing * (i * 7 % 17)), str(1 + i % 3)] for i in range(60)]
    for (row, column), cell in changes.items():
        rows[row][column] = cell
    path = tmp_path_factory.getbasetemp() / "odd.txt"
    path.write_bytes("\n".join(map(mark.join, [["source", "target", "weight"], *rows])).encode())
    assert outcome(path, 0) == outcome(path, 2**30)
