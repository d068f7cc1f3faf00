"""The lines that hold cells, a block at a time, and without a string for each."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.recordings.formats.text.decoding import Blocks

# A spreadsheet's #N/A or #DIV/0! is a missing value, not a comment.
COMMENT = re.compile(r'[\s"]*(#(?!N/A|NV\b|NAME\?|[A-Z/0]+!|#{3,}\s*$)|%|//)[#%\s]*')
BEGINS_CELL = np.array([bytes([byte]).isalnum() or byte in b"+-." for byte in range(256)])
NEWLINE, QUOTE, SPACE = b'\n" '
LEAST_LINES = 8
LONG_LINE = 1000  # bytes, beyond which searching for each line's end is faster than a mask


class Lines(NamedTuple):
    raw: bytes  # UTF-8, with a newline after each
    ends: NDArray[np.intp]  # where those newlines are
    numbers: NDArray[np.int64]  # in the file, from 1

    def strings(self) -> list[str]:
        return self.raw.decode().split("\n")[:-1]


def content_lines(text: Blocks, comments: dict[int, str], start: int) -> Iterator[Lines]:
    """From the line `start` on. Comments are put aside, by their numbers."""
    first = 1
    for block in text():
        raw = block if block.endswith(b"\n") else block + b"\n"
        data = np.frombuffer(raw, np.uint8)
        ends = _line_ends(raw)
        starts, numbers = np.append(0, ends[:-1] + 1), np.arange(first, first + len(ends))
        is_kept, is_indented = numbers >= start, (data[starts] == QUOTE) | (data[starts] == SPACE)
        for row in np.flatnonzero(is_kept & ~BEGINS_CELL[data[starts + is_indented]]).tolist():
            line = raw[starts[row] : ends[row]].decode()
            if mark := COMMENT.match(line):
                comments[first + row] = line[mark.end() :]
            is_kept[row] = not mark and bool(line.lstrip(' \t,;"').strip())
        first += len(ends)
        if is_kept.all():
            yield Lines(raw, ends, numbers)
        elif is_kept.any():
            lengths = ends + 1 - starts
            raw = data[is_kept.repeat(lengths)].tobytes()
            yield Lines(raw, lengths[is_kept].cumsum() - 1, numbers[is_kept])


def _line_ends(raw: bytes) -> NDArray[np.intp]:
    if raw.find(b"\n", len(raw) // 2) - raw.rfind(b"\n", 0, len(raw) // 2) < LONG_LINE:
        return np.flatnonzero(np.frombuffer(raw, np.uint8) == NEWLINE)
    ends = [-1]
    while (end := raw.find(b"\n", ends[-1] + 1)) >= 0:
        ends.append(end)
    return np.array(ends[1:])


def beginning(text: Blocks, comments: dict[int, str], start: int) -> tuple[list[str], list[int]]:
    """The first block, where any titles are, and enough lines beyond it; and their numbers."""
    lines, numbers, enough = [], [], None
    for block in content_lines(text, comments, start):
        lines += block.strings()
        numbers += block.numbers.tolist()
        if len(lines) >= (enough := enough or len(lines) + LEAST_LINES):
            break
    return lines, numbers
