"""A text file as a table, the same however it was saved."""

import csv
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import FALLBACK, PICKLE_SIGNATURES, File, reads_files
from rnnmem.recordings.formats.cells import is_missing, is_number
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.stored import StoredArray
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.formats.text.decoding import Blocks, decoded, looks_like_text
from rnnmem.recordings.formats.text.first_row import check_first_row, is_header_with_numbers
from rnnmem.recordings.formats.text.grid import Grid
from rnnmem.recordings.formats.text.layout import find_layout
from rnnmem.recordings.formats.text.lines import beginning
from rnnmem.recordings.formats.text.regular import regular_columns
from rnnmem.recordings.memory import DEFAULT_LIMIT, require_memory
from rnnmem.recordings.paths import FilePath, checked_path
from rnnmem.recordings.wording import counted, excerpt

SUFFIXES = (".csv", ".tsv", ".txt")
DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|:\t ])[",;\t ]*\n', re.IGNORECASE)  # Excel's
INDEX_NAMES = ("", "Unnamed: 0")
BYTES_PER_CELL, BYTES_PER_LINE = 17, 24  # the values by row and by column; a number and a name


@reads_files(FALLBACK)
def open_text(file: File) -> Contents | None:
    if not file.head or file.head.startswith(PICKLE_SIGNATURES) or not looks_like_text(file.head):
        return None
    if not (file.path.suffix.lower() in SUFFIXES or re.search(rb"\d", file.head)):
        return None
    given = file.settings
    several = file.setting == "data.trials" and bool(given.align and given.condition)
    read = partial(read_table, several_columns=several, memory_limit=given.memory_limit)
    table = cache(partial(read, file.path, setting=file.setting))
    return Contents("text", file.path, [StoredArray("", (), table=table)], first_index=None)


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
    text, notes, is_ascii = decoded(file, setting)
    plain = file if is_ascii else None
    return table_in(text, str(file), setting, notes, several_columns=several_columns, file=plain)


def table_in(
    text: Blocks,
    label: str,
    setting: str,
    assumed: Iterable[str],
    *,
    separator: str | None = None,
    several_columns: bool = False,
    line_word: str = "line",
    file: Path | None = None,
) -> Table:
    """The beginning of the text decides its layout and its header. `file` holds it as ASCII."""
    if declared := DECLARED_SEPARATOR.match(next(text(), b"").decode()):
        separator = declared[1]
    notes = list(assumed)
    comments: dict[int, str] = {}
    lines, numbers = beginning(text, comments, start=2 if declared else 1)
    if not lines:
        raise RnnmemError(f"{label} holds no data. Give another file with {setting}=.")
    try:
        layout = find_layout(lines, numbers, label, separator, several_columns)
        first, header = layout.first_row(lines)
        if titles := lines[: first - bool(header)]:
            notes.append(f"Skipped the title of {label}: {excerpt(' '.join(titles))}.")
        above = [comment for number, comment in comments.items() if number < numbers[first]]
        if above and not header:  # as numpy.savetxt writes it
            header = layout.names(above[-1])
        grid = Grid(label, text, layout, numbers[first], comments)
        sample = np.array(list(map(grid.row, lines[first:], numbers[first:])), object)
        if not header and is_header_with_numbers(sample):
            notes.append(f"Took line {grid.start} of {label} for its header.")
            header, sample, grid.start = list(sample[0]), sample[1:], grid.start + 1
        words = np.flatnonzero([not (is_number(cell) or is_missing(cell)) for cell in sample[-1]])
        names = header or [""] * layout.width
        regular = regular_columns(file, grid, names, sample) if file else None
        columns, rows = regular or grid.columns(names, words)
    except csv.Error as error:
        raise RnnmemError(f"{label} is not a table ({error}). Check {setting}=.") from error
    comments.update(zip(numbers, titles, strict=False))
    if among := [number for number in comments if number > numbers[first]]:
        skipped = counted(len(among), "comment line")
        notes.append(f"Skipped {skipped} among the data of {label}, from line {among[0]}.")
    used, index = _without_spare_columns(columns, sample, bool(header))
    if not used:
        raise RnnmemError(f"{label} holds no data. Give another file with {setting}=.")
    remarks = tuple(line for _, line in sorted(comments.items()))
    kept = tuple(columns[place] for place in used)
    table = Table(label, kept, index, rows, line_word, layout.separator, remarks, tuple(notes))
    if not header:
        check_first_row(sample[:, used], table.separator, table.error)
    return table


def _bytes_needed(path: Path) -> float:
    """From the file's size, and how densely its end is filled with cells."""
    with suppress(OSError), path.open("rb") as file:  # reading it in earnest says why
        file.seek(max(0, (size := path.stat().st_size) - 2**16))
        tail = file.read()
        n_cells = max(*map(tail.count, b",;|\t"), len(tail.split())) + tail.count(b"\n")
        return (
            size
            * (BYTES_PER_CELL * n_cells + BYTES_PER_LINE * tail.count(b"\n"))
            / (len(tail) or 1)
        )
    return 0


def _without_spare_columns(
    columns: list[Column], sample: NDArray[np.object_], has_header: bool
) -> tuple[list[int], Column | None]:
    """Drop a spreadsheet's empty columns, and take out the row numbers that pandas and R write."""
    used, index = [], None
    for place, own in enumerate(columns):
        if own.name or any(sample[:, place]) or own.is_text or not np.isnan(own.values).all():
            used.append(place)
    for place in used[:-1] if has_header else ():
        column = columns[place]
        if column.name not in INDEX_NAMES or not all(map(str.isdigit, sample[:, place])):
            break
        if column.has_fractions or not (column.values >= 0).all():
            break
        if pd.Index(column.values).is_unique:  # numbers that repeat may be unit ids
            used.remove(place)
            index = column
    return used, index
