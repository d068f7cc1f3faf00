"""How lines of text make a table: what separates the cells, and where the data begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

from rnnmem.errors import RnnmemError

NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)
FRACTION = re.compile(r"[-+]?(\d+[.,\uff0e]|\B\.)\d")  # also a full-width point
MISSING = re.compile(r"#?n/?[av]|null|none|-+|\?|#\S+[!?]|#{3,}", re.IGNORECASE)
SUMMARY = re.compile(r"total|sum|mean|average", re.IGNORECASE)
ONE_NAME = re.compile(r'"?[^\W\d]\w*( ?[(\[/] ?\w+[)\]]?)?"?')  # time, time (s), time/ms
DIGIT = re.compile(r"\d")
WHITESPACE = " "
SAMPLED_LINES = 200
SAMPLED_CHARACTERS = 10_000


@dataclass(frozen=True)
class Layout:
    """The separator, and the usual row: which of its cells are numbers, and how many are used."""

    separator: str
    numeric: tuple[bool, ...]
    n_filled: int

    @property
    def width(self) -> int:
        return len(self.numeric)

    def names(self, line: str) -> list[str] | None:
        """The column names in a line, if it can be the header."""
        cells = without_padding(split(line, self.separator))
        if self.separator == WHITESPACE:
            cells = _with_brackets_attached(cells)
            if self.width == 1:
                cells = [" ".join(cells)]
        if not self.n_filled <= len(cells) <= self.width:
            return None
        # pandas numbers unnamed columns, and leaves its index without a name.
        numbered = len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]
        if not numbered and any(map(_is_value, cells)):
            return None
        return cells + [""] * (self.width - len(cells))

    def first_row(self, lines: list[str]) -> int:
        """The index of the first line of data. Doubtful lines count as data, to be checked."""
        if not any(self.numeric):
            return int(len(lines) > 1 and self.names(lines[0]) is not None)
        start, below_header = None, False
        for index, line in enumerate(lines[:-1]):
            if self.names(line):
                start, below_header = None, True  # what stands above a header is a title
                continue
            cells = split(line, self.separator)
            surely_data = (
                tuple(map(is_number, cells)) == self.numeric
                or all(map(is_number, without_padding(cells)))
                or FRACTION.match(line)
            )
            fits = self.width in (1, len(cells)) and (below_header or any(map(_is_value, cells)))
            if start is None and (surely_data or fits):
                start = index
            if surely_data:
                break
        return len(lines) - 1 if start is None else start


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, a spoilt one or a missing one, and so no name."""
    return is_number(cell) or bool(FRACTION.search(cell) or MISSING.fullmatch(cell))


def split_evenly(lines: list[str], separator: str, width: int) -> list[str] | None:
    """A fast `split` of all lines into one list, if each has `width` cells and no quotes."""
    joined = separator.join(lines)
    if '"' in joined:
        return None
    if separator == WHITESPACE:
        return joined.split() if set(map(len, map(str.split, lines))) == {width} else None
    if set(map(str.count, lines, repeat(separator))) != {width - 1}:
        return None
    return list(map(str.strip, joined.split(separator)))


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        line = line.strip() if separator == WHITESPACE else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    elif separator == WHITESPACE:
        return line.split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str], numbers: list[int], path: Path, several_columns: bool) -> Layout:
    """The layout of `lines`, which are the file's lines `numbers`."""
    # The last lines are the furthest from any title.
    sample = [line for line in lines[-SAMPLED_LINES:] if DIGIT.search(line)] or lines[-1:]
    sample = sample[len(sample) // 2 :][::-1]
    separator = _plain_separator(sample) or _comma_or_space(lines, numbers, path, several_columns)
    rows = [split(line, separator) for line in sample]
    rows = [row for row in rows if any(map(is_number, row))] or rows
    usual = Counter((tuple(map(is_number, row)), len(without_padding(row))) for row in rows)
    return Layout(separator, *usual.most_common(1)[0][0])


def _plain_separator(sample: list[str]) -> str | None:
    """The separator, or None if every comma could be a decimal comma."""
    unquoted = [re.sub(r'"[^"]*"', "_", line[:SAMPLED_CHARACTERS]) for line in sample]
    for separator in "\t;|":
        if 2 * sum(separator in line.strip() for line in unquoted) >= len(sample):
            return separator
    with_comma = [word for line in unquoted for word in line.split() if "," in word]
    if not with_comma:
        return WHITESPACE
    if 2 * sum(DECIMAL_COMMA.fullmatch(word) is None for word in with_comma) >= len(with_comma):
        return ","
    return None


def _comma_or_space(lines: list[str], numbers: list[int], path: Path, several_columns: bool) -> str:
    """Whether 1,234 is two numbers or one. The header or the rest of the line may tell."""
    first = next((i for i, line in enumerate(lines) if _looks_like_data(line)), 0)
    row = next((i for i in range(first, len(lines)) if "," in lines[i]), first)
    words = lines[row].split()
    above = lines[first - 1].strip() if first else ""
    if len(words) > 1 and all(map(is_number, words)):
        return WHITESPACE
    if above.count(",") == lines[row].count(",") or (several_columns and len(words) == 1):
        return ","
    if ONE_NAME.fullmatch(above) if len(words) == 1 else len(above.split()) == len(words):
        return WHITESPACE
    if any(re.search(r"\d,\d+\.\d", line) for line in lines[first:]):
        return ","
    raise RnnmemError(
        f"{path}, line {numbers[row]}: {excerpt(lines[row])} may hold a decimal comma, or a comma "
        "between columns. Add a header line that shows which, such as 'time' or 'unit,time'."
    )


def _looks_like_data(line: str) -> bool:
    words = line.split()
    return any(map(DECIMAL_COMMA.fullmatch, words)) or all(map(is_number, split(line, ",")))


def as_float(cell: str) -> float:
    """Of a cell that `is_number`."""
    return float(cell.replace(",", "."))


def excerpt(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def without_padding(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _with_brackets_attached(words: list[str]) -> list[str]:
    """In 'unit time (ms)', the bracket is no third name."""
    names: list[str] = []
    for word in words:
        if names and word.startswith(("(", "[")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
