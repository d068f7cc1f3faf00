"""The columns of the trial table: a text file, the arrays in a file, or NWB's trials."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.column_names import named_column, unit_in_name, words
from rnnmem.recordings.formats import explaining_failure, format_of
from rnnmem.recordings.inputs.channels import Values, values_of
from rnnmem.recordings.inputs.entry import Entry, worded_for_inputs
from rnnmem.recordings.inputs.runs import Runs
from rnnmem.recordings.layout import is_number
from rnnmem.recordings.paths import checked_path
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import StoredArray
from rnnmem.recordings.table import Table, read_table
from rnnmem.recordings.table_values import labels_in, numbers_with_gaps
from rnnmem.recordings.trial_table import array_finder, events_in, vector_of


class NoSuchColumn(RnnmemError):
    """The table is sound, but lacks this column; or there is no table."""


def read_column(
    name: str, entry: Entry, runs: Runs, notes: list[str], are_times: bool = False
) -> Values:
    """With a recording of several files, the rows of one follow those of the last."""
    parts = [
        _column(path, name, entry, runs, are_times, notes) for path in _tables(name, entry, runs)
    ]
    if len({part.dtype.kind for part in parts}) > 1:
        return values_of([str(value) for part in parts for value in part.tolist()])
    return np.concatenate(parts)


def read_times(path: Path, runs: Runs, notes: list[str]) -> NDArray[np.float64]:
    """A file that holds nothing but times."""
    with worded_for_inputs(), explaining_failure(path), ExitStack() as files:
        if format_of(path) != "text":
            return _array_times(array_finder(path, _request(runs), files)(None, "data.align"), path)
        table = read_table(path)
        notes += table.notes
        if table.header is None and len(table.cells) == 1:
            table = replace(table, cells=table.cells.T, lines=[*table.lines] * table.width)
        if table.width > 1:
            raise RnnmemError(
                f"{path} has {table.width} columns. Give it as path, and name its column of "
                "times with events."
            )
        return events_in(table, 0)


def cells_of(table: Table, column: int) -> Values:
    values = values_of(table.cells[:, column].tolist())
    # The table knows whether the comma in 1,234 marks decimals.
    return values if values.dtype.kind == "U" else numbers_with_gaps(table, [column])[:, 0]


def _tables(name: str, entry: Entry, runs: Runs) -> list[Path]:
    if entry.path is not None:
        return [checked_path(entry.path, "path", "trials.csv")]
    if not runs.origin.tables:
        raise NoSuchColumn(
            f"inputs: the recording has no trial table in which to find {name}. Name a file that "
            "has that column with path, or list its content in the entry."
        )
    return list(runs.origin.tables)


def _column(
    path: Path, name: str, entry: Entry, runs: Runs, are_times: bool, notes: list[str]
) -> Values:
    setting = "data.align" if are_times else "data.condition"
    with worded_for_inputs():
        kind = format_of(path)
    if kind != "text":
        full_name = (
            name if entry.key in (None, "trials" * (kind == "NWB")) else f"{entry.key}/{name}"
        )
        with ExitStack() as files:
            with _looking():
                array = array_finder(path, _request(runs), files)(full_name, setting)
            with worded_for_inputs(), explaining_failure(path):
                return _array_times(array, path) if are_times else _array_values(array, path)
    if entry.key is not None:
        raise RnnmemError(f"inputs: {path} is one table. Leave out key; column picks from it.")
    with worded_for_inputs():
        table = read_table(path, memory_limit=runs.recording.memory_limit)
    with _looking():
        column = named_column(table, name, setting)
    notes += table.notes
    with worded_for_inputs():
        values = events_in(table, column) if are_times else cells_of(table, column)
    return values[_condition_order(table, runs)]


@contextmanager
def _looking() -> Iterator[None]:
    try:
        with worded_for_inputs():
            yield
    except RnnmemError as error:
        raise NoSuchColumn(f"{error} For another table, give its path.") from error


def _array_times(array: StoredArray, path: Path) -> NDArray[np.float64]:
    _, seconds = unit_in_name(array.name.replace("/", ".").split(".")[-1]) or ("", None)
    return vector_of(array, path) * (seconds or 1)


def _array_values(array: StoredArray, path: Path) -> Values:
    return values_of(array.text()) if array.text else vector_of(array, path)


def _request(runs: Runs) -> Request:
    return Request(memory_limit=runs.recording.memory_limit)


def _condition_order(table: Table, runs: Runs) -> list[int] | slice:
    """A table with a row for each condition may name them, in an order of its own."""
    conditions, n_rows = runs.recording.conditions, len(table.cells)
    if n_rows != len(conditions) or runs.trial_rows(n_rows) is not None:
        return slice(None)
    header, grouped_by = list(map(words, table.header or ())), runs.origin.grouped_by
    keys = [header.index(words(name)) for name in grouped_by if words(name) in header]
    candidates = [keys] * bool(keys)
    # Any column of numbers may match numbered conditions by chance.
    if not all(map(is_number, conditions)):
        candidates += [[column] for column in range(table.width)]
    elif grouped_by and "condition" in header:
        candidates.append([header.index("condition")])
    for columns in candidates:
        rows = zip(*(labels_in(table, column) for column in columns), strict=True)
        labels = list(map(", ".join, rows))
        if sorted(labels) == sorted(conditions):
            return list(map(labels.index, conditions))
    if keys and len(keys) == len(grouped_by):
        raise RnnmemError(
            f"inputs: {table.path} has a row for each condition, but its "
            f"{' and '.join(grouped_by)} are not the recording's: {'; '.join(conditions)}. "
            "Spell them alike."
        )
    return slice(None)
