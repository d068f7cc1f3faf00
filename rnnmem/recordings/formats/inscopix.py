"""Inscopix's export of traces: a line of cell names, then a line of verdicts, then the samples."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from rnnmem.recordings.formats import annotates
from rnnmem.recordings.formats.cells import numbered
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.formats.text.layout import split
from rnnmem.recordings.settings import DataSettings

STATUS = re.compile(r"time\W*s\W*cell\W*status", re.IGNORECASE)  # R puts points for the signs
VERDICT = re.compile(r"accepted|rejected|undecided", re.IGNORECASE)


@annotates()
def name_cells(contents: Contents, settings: DataSettings) -> None:
    if contents.first_index is None:  # a format of tables
        for array in contents.arrays():
            if array.table:
                contents.add(replace(array, table=cache(partial(_with_verdicts, array.table))))


def _with_verdicts(read: Callable[[], Table]) -> Table:
    table = read()
    columns, header = table.columns, [column.name.strip() for column in table.columns]
    is_marked = any(map(STATUS.search, [*table.remarks, *header]))
    lines = [split(own, table.separator) for own in table.remarks if is_marked]
    # Between spaces, the title of the times counts as two names, so its line is no header.
    lines += [header] * table.has_header
    if columns[0].stray == 0 and STATUS.fullmatch(columns[0].cells[0]) and table.shape[0] > 1:
        lines.append([column.cells[0] for column in columns])  # pandas took them for a row
        columns = tuple(Column.of("", column.cells[1:]) for column in columns)
        table = replace(table, index=None, lines=table.lines and table.lines[1:])
    if not (lines and STATUS.search(" ".join(lines[-1])) and len(lines[-1]) >= len(columns)):
        return read()
    above = list(filter(None, lines[-2])) if len(lines) > 1 else []
    count = len(columns) - 1
    names = iter(above[len(above) - count :] if len(above) >= count else numbered(count))
    renamed = []
    for column, status in zip(columns, lines[-1][-len(columns) :], strict=True):
        verdict = found[0].lower() if (found := VERDICT.match(status)) else ""
        name = "time (s)" if status.lower().endswith("status") else next(names, status)
        renamed.append(replace(column, name=name, verdict=verdict))
    notes = tuple(note for note in table.notes if not note.startswith("Skipped the title"))
    return replace(table, columns=tuple(renamed), notes=notes)
