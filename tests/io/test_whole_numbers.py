"""The compiled reader of whole numbers, against Python's own splitting."""

import re
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from gpucd.io.tables import whole_numbers

PLAIN = st.integers(0, 10**18 - 1).map(str)
ODD = st.sampled_from(["", "007", "-1", "1.0", "1e3", "x", "9" * 19, "1 2", "1,2", " 1", "1\r", "\n", "/", ":"])


@given(st.data(), st.integers(2, 4), st.sampled_from([None, ",", "\t"]), st.sampled_from([7, 2**22]), st.booleans())
def test_it_reads_what_python_reads_or_gives_up(data, width, delimiter, piece, is_odd):
    rows = data.draw(st.lists(st.lists(PLAIN, min_size=width, max_size=width), min_size=1, max_size=12))
    if is_odd:
        data.draw(st.sampled_from(rows))[data.draw(st.integers(0, width - 1))] = data.draw(ODD)
    mark = delimiter or data.draw(st.sampled_from([" ", "\t", " \t "]))
    text = "\n".join(map(mark.join, rows)) + "\n" * data.draw(st.integers(0, 2))
    with mock.patch.object(whole_numbers, "_PIECE", piece):
        found = whole_numbers.read(f"a title\n{text}".encode(), 8, width, delimiter)
    assert is_odd or found is not None
    if found is not None:
        lines = text.rstrip("\n").split("\n")
        cells = [line.split(delimiter) if delimiter else re.findall(r"[^ \t]+", line) for line in lines]
        assert found.astype(str).tolist() == cells
