"""The commonest large file has only whole numbers. One compiled pass reads it sooner than Arrow is imported."""

import numpy as np

from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel

_PIECE = 2**22  # bytes
_NEWLINE, _TAB, _SPACE, _ZERO = b"\n\t 0"
_MOST_DIGITS = 18
_MOST_ODD = 1000  # lines of a piece


def read(data: bytes, start: int, width: int, delimiter: str | None) -> tuple[np.ndarray, dict[int, bytes]] | None:
    """(rows, width) from that byte on, if nearly every cell is a number as Python would write it. 007 is a name.

    The other lines come beside it, by their rows, which have zeros.
    """
    end = len(data)
    while end > start and data[end - 1] == _NEWLINE:
        end -= 1
    cuts = dict.fromkeys(data.find(b"\n", at, end) + 1 or end for at in range(start + _PIECE, end, _PIECE))
    pieces = np.split(np.frombuffer(data, np.uint8)[:end], [start, *(cut for cut in cuts if cut < end)])[1:]
    leftovers = data[start : start + 4096].translate(None, b"0123456789" + (delimiter or " \t").encode()).split(b"\n")
    if 2 * sum(map(bool, leftovers)) >= len(leftovers):
        return None
    rows = np.cumsum([0, *(np.count_nonzero(piece[:-1] == _NEWLINE) + 1 for piece in pieces)])
    if 2 * width * rows[-1] > len(data) + 1:  # some rows are short
        return None
    out, odd, outcomes = np.empty((rows[-1], width), np.int64), dict[int, bytes](), []

    def job(i: int) -> None:
        text, row = pieces[i], int(rows[i])
        for _ in range(_MOST_ODD):
            count, first, last = _parse(text, ord(delimiter or "\0"), out[row : rows[i + 1]])
            if (row := row + count) == rows[i + 1]:
                return outcomes.append(i)
            out[row], odd[row], text, row = 0, text[first:last].tobytes(), text[last + 1 :], row + 1

    parallel.for_each(len(pieces), parallel.thread_count(), job)
    return (out, odd) if len(outcomes) == len(pieces) else None


@kernel
def _parse(text: Array, delimiter: int, out: Array) -> tuple[int, int, int]:
    """The rows before the first odd line, and that line's bounds. A delimiter of 0 is any run of spaces and tabs."""
    at, width = 0, out.shape[1]
    for row in range(len(out)):
        line, is_plain = at, True
        for column in range(width):
            first, value = at, 0
            while at < len(text) and np.uint8(text[np.uint64(at)] - _ZERO) < 10:
                value, at = 10 * value + (text[np.uint64(at)] - _ZERO), at + 1
            if at == first or at - first > _MOST_DIGITS or (text[first] == _ZERO and at > first + 1):
                is_plain = False
                break
            out[row, column] = value
            while not delimiter and at < len(text) and (text[at] == _SPACE or text[at] == _TAB):
                at += 1
            at += delimiter != 0 and column < width - 1 and at < len(text) and text[at] == delimiter
        if not is_plain or (at < len(text) and text[at] != _NEWLINE):
            while at < len(text) and text[at] != _NEWLINE:
                at += 1
            return row, line, at
        at += 1
    return len(out), at, at
