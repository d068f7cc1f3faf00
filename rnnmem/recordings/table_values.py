"""Columns in which a cell may be missing."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rnnmem.recordings.layout import MISSING, as_float, is_number
from rnnmem.recordings.table import Table


def is_missing(cell: str) -> bool:
    return cell.lower() in ("", "nan") or MISSING.fullmatch(cell) is not None


def numbers_with_gaps(table: Table, columns: list[int]) -> NDArray[np.float64]:
    """Like `Table.numbers`, but an empty cell, NaN or NA is NaN."""
    gaps = np.vectorize(is_missing, otypes=[bool])(table.cells)
    values = replace(table, cells=np.where(gaps, "0", table.cells)).numbers(columns)
    return np.where(gaps[:, columns], np.nan, values)


def labels_in(table: Table, column: int) -> list[str]:
    return list(map(as_label, table.cells[:, column]))


def as_label(cell: str) -> str:
    """One spelling for 1, 1.0 and 1,0, and none for what is missing.

    Words such as "none" and "-" stay, since they may well name a condition.
    """
    cell = cell.strip()
    if cell.lower() in ("nan", "na", "n/a", "#n/a"):
        return ""
    if cell.isdecimal() or not is_number(cell):
        return cell
    return f"{as_float(cell) + 0.0:.15g}"  # adding 0 turns -0 into 0


def in_order(label: str) -> tuple[float, str]:
    """Sorts numbers by value, ahead of words."""
    return (float(label) if is_number(label) else math.inf, label)
