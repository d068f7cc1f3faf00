"""How lines of text make a table: what separates the cells, and where the data begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import MISSING, is_number
from rnnmem.recordings.formats.text.decoding import BLOCK
from rnnmem.recordings.formats.text.lines import LEAST_LINES
from rnnmem.recordings.wording import excerpt

DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)
FRACTION = re.compile(r"[-+]?(\d+[.,\uff0e]|\B\.)\d")  # also a full-width point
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

    def names(self, line: str, is_indexed: bool = False) -> list[str] | None:
        """The column names in a line, if it can be the header."""
        cells = without_padding(split(line, self.separator))
        if self.separator == WHITESPACE:
            cells = _with_brackets_attached(cells)
            if self.width == 1:
                cells = [" ".join(cells)]
        if not self.n_filled <= len(cells) <= self.width:
            return None
        if is_indexed and cells[0] in ("0", "1") and self.width > 2 and all(self.numeric):
            cells[0] = ""  # a second header line, which pandas or R saved again as the first row
        # pandas numbers unnamed columns, and leaves its index without a name.
        numbered = len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]
        if not numbered and any(map(_is_value, cells)):
            return None
        return cells + [""] * (self.width - len(cells))

    def first_row(self, lines: list[str]) -> tuple[int, list[str] | None]:
        """Where the data begin, and their header. Doubtful lines count as data, to be checked."""
        if not any(self.numeric):
            header = self.names(lines[0]) if len(lines) > 1 else None
            return int(bool(header)), header
        start, header, below = None, None, 0
        for index, line in enumerate(lines[:-1]):
            if names := self.names(line, is_indexed=header is not None and not header[0]):
                start, header, below = None, names, index + 1  # what stands above it is a title
                continue
            cells = split(line, self.separator)
            surely_data = (
                tuple(map(is_number, cells)) == self.numeric
                or all(map(is_number, without_padding(cells)))
                or FRACTION.match(line)
            )
            fits = self.width in (1, len(cells)) and (header or any(map(_is_value, cells)))
            if start is None and (surely_data or fits):
                start = index
            if surely_data:
                break
        start = len(lines) - 1 if start is None else start
        return start, header if start == below else None


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, a spoilt one or a missing one, and so no name."""
    return is_number(cell) or bool(FRACTION.search(cell) or MISSING.fullmatch(cell))


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        line = line.strip() if separator == WHITESPACE else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    elif separator == WHITESPACE:
        return line.split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_layout(
    lines: list[str], numbers: list[int], label: str, separator: str | None, several_columns: bool
) -> Layout:
    """The layout of `lines`, which are the file's lines `numbers`."""
    # The last lines are the furthest from any title.
    count = min(SAMPLED_LINES, LEAST_LINES + BLOCK // len(lines[-1]))
    sample = [line for line in lines[-count:] if DIGIT.search(line)] or lines[-1:]
    sample = sample[len(sample) // 2 :][::-1]
    if len({line.count("\t") for line in (lines[0], *sample)}) == 1 and "\t" in lines[0].strip():
        separator = separator or "\t"  # even where the last lines fill only one column
    separator = separator or _plain_separator(sample)
    separator = separator or _comma_or_space(lines, numbers, label, several_columns)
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


def _comma_or_space(lines: list[str], numbers: list[int], label: str, several_columns: bool) -> str:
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
        f"{label}, line {numbers[row]}: {excerpt(lines[row])} may hold a decimal comma, or a "
        "comma between columns. Add a header line that shows which, as 'time' or 'unit,time' do."
    )


def _looks_like_data(line: str) -> bool:
    words = line.split()
    return any(map(DECIMAL_COMMA.fullmatch, words)) or all(map(is_number, split(line, ",")))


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
