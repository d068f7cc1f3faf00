"""A text file as a table of cells, the same however it was saved."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.first_row import check_first_row, is_header_with_numbers
from rnnmem.recordings.layout import (
    DECIMAL_COMMA,
    WHITESPACE,
    Layout,
    as_float,
    excerpt,
    find_layout,
    is_number,
    split,
    split_evenly,
)
from rnnmem.recordings.memory import DEFAULT_LIMIT, require_memory
from rnnmem.recordings.paths import FilePath, checked_path
from rnnmem.recordings.text import read_text

# A spreadsheet's #N/A or #DIV/0! is a missing value, not a comment.
COMMENT = re.compile(r'[\s"]*(#(?!N/A|NV\b|NAME\?|[A-Z/0]+!|#{3,}\s*$)|%|//)[#%\s]*')
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
INDEX_NAMES = ("", "Unnamed: 0")
TEXT_COPIES, BYTES_PER_CELL = 4, 80


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a text file, as written.

    Attributes:
        path: The file.
        header: The column names, or None if it has none.
        cells: (row, column) strings.
        lines: The line of the file that each row is on, counted from 1.
        separator: What stood between the cells; a space for any whitespace.
        remarks: Titles and comments.
        notes: Sentences that say what was assumed or left out.
        index: The row numbers of pandas or R, which are not among the cells.
    """

    path: Path
    header: tuple[str, ...] | None
    cells: NDArray[np.object_]
    lines: Sequence[int]
    separator: str
    remarks: tuple[str, ...]
    notes: tuple[str, ...]
    index: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def numbers(self, columns: int | list[int] | slice = slice(None)) -> NDArray[np.float64]:
        """`cells[:, columns]` as finite numbers. Anything else is an error that names its line."""
        chosen = self.cells[:, columns]
        cells: list[str] = chosen.ravel().tolist()
        joined = "\n".join(cells)
        per_row = len(cells) // len(chosen)
        if "," in joined:
            self._check_commas(cells, per_row)
        with suppress(ValueError):
            plain = joined.replace(",", ".").split("\n") if "," in joined else cells
            values = np.fromiter(map(float, plain), np.float64, len(plain))
            if np.isfinite(values).all() and "_" not in joined:  # Python reads 1_2 as 12
                return values.reshape(chosen.shape)
        bad = next(index for index, cell in enumerate(cells) if not _is_finite(cell))
        found = excerpt(cells[bad]) if cells[bad] else "an empty cell"
        if self.width > 2:
            found += (
                f" in column {np.atleast_1d(np.arange(self.width)[columns])[bad % per_row] + 1}"
            )
        raise self.error(
            bad // per_row,
            f"expected a finite number, such as 1234.5, but found {found}. Correct or remove it.",
        )

    def error(self, row: int, message: str) -> RnnmemError:
        return RnnmemError(f"{self.path}, line {self.lines[row]}: {message}")

    @cached_property
    def _has_decimal_commas(self) -> bool:
        """Semicolons go with decimal commas. Elsewhere a value such as 0,5 must prove them."""
        return self.separator == ";" or any(
            DECIMAL_COMMA.fullmatch(cell) and not THOUSANDS.fullmatch(cell)
            for cell in map(str, self.cells.flat)
        )

    def _check_commas(self, cells: list[str], per_row: int) -> None:
        comma = next((i for i, cell in enumerate(cells) if "," in cell and is_number(cell)), None)
        if comma is None:
            return
        if not self._has_decimal_commas:
            raise self.error(
                comma // per_row,
                f"the comma in {excerpt(cells[comma])} may mark decimals or thousands. "
                "Save the numbers with decimal points, and no thousands separators.",
            )
        point = next((i for i, cell in enumerate(cells) if "." in cell), None)
        if point is not None:
            raise self.error(
                point // per_row,
                f"{excerpt(cells[point])} has a point, but {excerpt(cells[comma])} on line "
                f"{self.lines[comma // per_row]} has a comma. Save the numbers with one decimal "
                "mark, and no thousands separators.",
            )


def read_table(
    path: FilePath,
    *,
    setting: str = "data.path",
    several_columns: bool = False,
    memory_limit: float = DEFAULT_LIMIT,
) -> Table:
    """Read a text table, finding its encoding, separator and header from its content.

    Args:
        path: The file.
        setting: The override that named it, for error messages.
        several_columns: The table is known to have several columns, so a line `1,5` is two cells.
        memory_limit: The GB that its cells may take.
    """
    file = checked_path(path, setting, "table.csv")
    require_memory(_bytes_needed(file), memory_limit, f"Reading {file} as text", "Save it as .npy")
    text, notes = read_text(file, setting)
    lines, numbers, comments = _content_lines(text)
    if not lines:
        raise RnnmemError(f"{file} holds no data. Give another file with {setting}=.")
    try:
        layout = find_layout(lines, numbers, file, several_columns)
        first = layout.first_row(lines)
        header = layout.names(lines[first - 1]) if first else None
        titles = lines[: first - bool(header)]
        above = [comment for number, comment in comments.items() if number < numbers[first]]
        if above and not header:  # as numpy.savetxt writes it
            header = layout.names(above[-1])
        cells = _cells(lines[first:], numbers[first:], layout, file)
    except csv.Error as error:
        raise RnnmemError(f"{file} is not a table ({error}). Check {setting}=.") from error

    if titles:
        notes.append(f"Skipped the title of {file}: {excerpt(' '.join(titles))}.")
    if among := [number for number in comments if number > numbers[first]]:
        notes.append(
            f"Skipped {len(among)} comment line{'s' * (len(among) > 1)} among the data of {file}, "
            f"from line {among[0]}."
        )
    table = Table(
        path=file,
        header=tuple(header) if header else None,
        cells=cells,
        lines=numbers[first:],
        separator=layout.separator,
        remarks=(*titles, *comments.values()),
        notes=tuple(notes),
    )
    if table.header is None and is_header_with_numbers(cells):
        note = f"Took line {table.lines[0]} of {file} for its header."
        table = replace(
            table,
            header=tuple(cells[0]),
            cells=cells[1:],
            lines=table.lines[1:],
            notes=(*notes, note),
        )
    table = _without_spare_columns(table)
    if table.header is None:
        check_first_row(table.cells, table.separator, table.error)
    return table


def _bytes_needed(path: Path) -> float:
    """From the file's size, and how densely its beginning is filled with cells."""
    try:
        with path.open("rb") as file:
            head = file.read(2**16)
    except OSError:  # reading it in earnest says why
        return 0
    n_cells = len(re.findall(rb"[^\s,;|]+", head))
    return path.stat().st_size * (TEXT_COPIES + BYTES_PER_CELL * n_cells / max(len(head), 1))


def _content_lines(text: str) -> tuple[list[str], list[int], dict[int, str]]:
    """The lines that hold cells, their numbers, and the comments by line number."""
    lines, numbers, comments = [], [], {}
    for number, line in enumerate(text.split("\n"), start=1):
        if not (content := line.lstrip(' \t,;"')) or content.isspace():
            continue
        if content[0] in "#%/" and (mark := COMMENT.match(line)):
            comments[number] = line[mark.end() :]
        else:
            lines.append(line)
            numbers.append(number)
    return lines, numbers, comments


def _cells(lines: list[str], numbers: list[int], layout: Layout, path: Path) -> NDArray[np.object_]:
    width, separator = layout.width, layout.separator
    if cells := split_evenly(lines, separator, width):
        return np.array(cells, dtype=object).reshape(-1, width)
    cells = []
    for line, number in zip(lines, numbers, strict=True):
        row = split(line, separator)
        if len(row) != width:
            # Only empty cells at the end may differ; with whitespace, a gap could be anywhere.
            if any(row[width:]) or len(row) < layout.n_filled or separator == WHITESPACE:
                raise RnnmemError(
                    f"{path}, line {number}: {excerpt(line)} has {len(row)} "
                    f"cell{'s' * (len(row) > 1)}, where other lines have {width}. "
                    "Correct or remove it, or begin it with # if it is a comment."
                )
            row = (row + [""] * width)[:width]
        cells += row
    return np.array(cells, dtype=object).reshape(-1, width)


def _without_spare_columns(table: Table) -> Table:
    """Drop a spreadsheet's empty columns, and the row numbers that pandas and R write."""
    used = table.cells.astype(bool).any(axis=0)
    if table.header is None:
        return replace(table, cells=table.cells[:, used])
    names = np.array(table.header, dtype=object)
    used |= names.astype(bool)
    for column in np.flatnonzero(used)[:-1]:
        cells = table.cells[:, column]
        if names[column] not in INDEX_NAMES or not all(map(str.isdigit, cells)):
            break
        used[column] = len(set(cells)) < len(cells)  # numbers that repeat may be unit ids
        if not used[column]:
            table = replace(table, index=tuple(cells))
    return replace(table, header=tuple(names[used]), cells=table.cells[:, used])


def _is_finite(cell: str) -> bool:
    return is_number(cell) and bool(np.isfinite(as_float(cell)))
