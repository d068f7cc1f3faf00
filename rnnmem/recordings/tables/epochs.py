"""Periods of a recording, from pairs of times or from a table."""

import os
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.formats.text import read_table
from rnnmem.recordings.paths import FilePath
from rnnmem.recordings.settings import is_finite_number
from rnnmem.recordings.tables.names import columns_named, describe_columns, stated_unit
from rnnmem.recordings.wording import excerpt

Epochs = FilePath | ArrayLike | Sequence[Sequence[float]]

START = r"(t ?|time |epoch )?(start|begin|onset|from)( ?time)?"
STOP = r"(t ?|time |epoch )?(stop|end|offset|to)( ?time)?"
NOT_AN_EDGE = r".*\b(dur|duration|len|length|width|trial|id|index|unit)\b.*"


def read_epochs(epochs: Epochs) -> NDArray[np.float64]:
    """Sorted (epoch, 2) periods [start, stop), in seconds, none of which overlap.

    Args:
        epochs: A list of [start, stop] pairs, one pair, or the path of a table that has two
            columns, or columns named start and stop.
    """
    if isinstance(epochs, str | os.PathLike):
        table = read_table(epochs, setting="data.epochs", several_columns=True)
        return _sorted(table.numbers(_edge_columns(table)), table.error)
    return _sorted(_pairs(epochs), lambda _, message: RnnmemError(f"In data.epochs, {message}"))


def _pairs(epochs: object) -> NDArray[np.float64]:
    items = _listed(epochs)
    pairs = [items] if all(map(is_finite_number, items)) else list(map(_listed, items))
    for pair in pairs:
        if len(pair) != 2 or not all(map(is_finite_number, pair)):
            raise RnnmemError(
                "data.epochs must be [start,stop] pairs in seconds, as in "
                f"data.epochs=[[0,10],[20,30]], or a file of them; got {excerpt(str(epochs))}."
            )
    return np.array(pairs, dtype=np.float64)


def _listed(items: object) -> list[object]:
    return (
        list(items) if isinstance(items, Iterable) and getattr(items, "shape", None) != () else []
    )


def _edge_columns(table: Table) -> list[Column]:
    starts, stops = columns_named(table, START), columns_named(table, STOP)
    columns = list(table.columns)
    in_order = len(columns) == 2 and starts in ([], columns[:1]) and stops in ([], columns[1:])
    if len(starts) == len(stops) == 1:
        columns = starts + stops
    elif not in_order or columns_named(table, NOT_AN_EDGE):
        raise RnnmemError(
            f"{table.label} has {describe_columns(table)}, but data.epochs= needs a start and a "
            "stop in seconds. Give those columns the header 'start,stop'."
        )
    units = [stated_unit(table, column) for column in columns]
    is_in_seconds = any(seconds == 1 for _, seconds in units)
    doubts = (said for said, seconds in units if seconds != 1 and (seconds or not is_in_seconds))
    if doubt := next(filter(None, doubts), None):
        raise RnnmemError(
            f"{table.label} says {excerpt(doubt)}, but data.epochs= takes seconds, whatever "
            "data.dt is. Save them in seconds, under the header 'start_s,stop_s'."
        )
    return columns


def _sorted(
    epochs: NDArray[np.float64], error: Callable[[int, str], RnnmemError]
) -> NDArray[np.float64]:
    def shown(row: int) -> str:
        return f"[{epochs[row, 0]:.15g},{epochs[row, 1]:.15g}]"

    if len(empty := np.flatnonzero(epochs[:, 0] >= epochs[:, 1])):
        row = int(empty[0])
        raise error(row, f"the epoch {shown(row)} is empty or reversed. Start before the stop.")
    order = np.argsort(epochs[:, 0])
    if len(overlaps := np.flatnonzero(epochs[order[1:], 0] < epochs[order[:-1], 1])):
        earlier, later = order[overlaps[0] :][:2]
        raise error(
            later, f"the epoch {shown(later)} overlaps {shown(earlier)}. Merge or shorten them."
        )
    return epochs[order]
