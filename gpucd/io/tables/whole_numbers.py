"""The commonest large file has only whole numbers. One compiled pass reads it sooner than Arrow is imported."""

import numpy as np

from gpucd.runtime import parallel
from gpucd.runtime.arrays import Array
from gpucd.runtime.jit import kernel

_PIECE = 2**22  # bytes
_NEWLINE, _TAB, _SPACE, _ZERO = b"\n\t 0"
_MOST_DIGITS = 18


def read(data: bytes, start: int, width: int, delimiter: str | None) -> np.ndarray | None:
    """(rows, width) from that byte on, if each cell is a number as Python would write it. 007 is a name."""
    end = len(data)
    while end > start and data[end - 1] == _NEWLINE:
        end -= 1
    cuts = dict.fromkeys(data.find(b"\n", at, end) + 1 or end for at in range(start + _PIECE, end, _PIECE))
    pieces = np.split(np.frombuffer(data, np.uint8)[:end], [start, *(cut for cut in cuts if cut < end)])[1:]
    if data[start : start + 4096].translate(None, b"0123456789\n" + (delimiter or " \t").encode()):
        return None
    rows = np.cumsum([0, *(np.count_nonzero(piece[:-1] == _NEWLINE) + 1 for piece in pieces)])
    if 2 * width * rows[-1] > len(data) + 1:  # some rows are short
        return None
    out, outcomes = np.empty((rows[-1], width), np.int64), []

    def job(i: int) -> None:
        outcomes.append(_parse(pieces[i], ord(delimiter or "\0"), width, out[rows[i] : rows[i + 1]].ravel()))

    parallel.for_each(len(pieces), parallel.thread_count(), job)
    return out if all(outcomes) else None


@kernel
def _parse(text: Array, delimiter: int, width: int, out: Array) -> bool:
    """A delimiter of 0 is any run of spaces and tabs."""
    at = cell = column = 0
    while at < len(text):
        first, value = at, 0
        while at < len(text) and np.uint8(text[np.uint64(at)] - _ZERO) < 10:
            value, at = 10 * value + (text[np.uint64(at)] - _ZERO), at + 1
        if at == first or at - first > _MOST_DIGITS or (text[first] == _ZERO and at > first + 1) or cell == len(out):
            return False
        out[np.uint64(cell)], cell, column, end = value, cell + 1, column + 1, at
        while not delimiter and at < len(text) and (text[at] == _SPACE or text[at] == _TAB):
            at += 1
        if column == width:
            if at < len(text) and text[at] != _NEWLINE:
                return False
            at, column = at + 1, 0
        elif delimiter and at < len(text) and text[at] == delimiter:
            at += 1
        elif at == end:
            return False
    return cell == len(out)
