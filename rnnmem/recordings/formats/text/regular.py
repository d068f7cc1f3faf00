"""A large file of plain numbers, which pandas reads fastest by itself, on all cores."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.recordings.formats.cells import as_float, is_missing, is_number
from rnnmem.recordings.formats.table import Column, as_cells
from rnnmem.recordings.formats.text.grid import EXACT, GAPS, Grid
from rnnmem.recordings.formats.text.layout import WHITESPACE
from rnnmem.recordings.formats.text.lines import content_lines

LEAST_BYTES = 2**23
WIDTHS = range(50, 5000)  # beyond these, `Grid` is faster


def regular_columns(
    path: Path, grid: Grid, names: list[str], sample: NDArray[np.object_]
) -> tuple[list[Column], range] | None:
    """What `grid.columns` would give; None at the least surprise, which is then left to that."""
    separator, first = grid.layout.separator, sample[0, 0]
    if path.stat().st_size < LEAST_BYTES or len(names) not in WIDTHS or separator == WHITESPACE:
        return None
    if not all("," not in c and (is_number(c) or is_missing(c)) for c in sample[-1, 1:]):
        return None
    n_labels = int(not is_number(first) or "," in first)
    try:
        with warnings.catch_warnings(action="ignore"):  # of mixed types, which are checked below
            frame = pd.read_csv(
                path,
                sep=separator,
                header=None,
                skiprows=grid.start - 1,
                dtype=dict.fromkeys(range(n_labels), object),
                na_values=GAPS,
                keep_default_na=False,
                skip_blank_lines=False,
                compression=None,
                **EXACT,
            )
    except ValueError:
        return None
    # A short line, an empty one and a comment all leave the last column without a value.
    if frame.shape[1] != len(names) or frame.iloc[:, [0, -1]].isna().any(axis=None):
        return None
    if any(dtype.kind not in "iuf" for dtype in frame.dtypes[n_labels:]):
        return None
    columns = [Column.of(names[0], frame[0])] * n_labels
    labels = columns[0].cells.categories if columns else []
    if any(cell[:1] in "#%/" or "," in cell for cell in labels):
        return None
    if (columns[0].cells[0] != first) if columns else (frame.iat[0, 0] != as_float(first)):
        return None  # a quote in a title has made pandas count the lines differently
    if not columns and frame.dtypes[0] != frame.dtypes[1]:  # apart, so that the rest needs no copy
        columns = [Column(names[0], frame[0].to_numpy(np.float64), partial(_first_cells, grid))]
    matrix = frame.iloc[:, len(columns) :].to_numpy(np.float64)
    for i, place in enumerate(range(len(columns), len(names))):
        written = partial(grid.reread, place, len(matrix))
        columns.append(Column(names[place], matrix[:, i], written, within=(matrix, i)))
    return columns, range(grid.start, grid.start + len(matrix))


def _first_cells(grid: Grid) -> pd.Categorical:
    """Faster than `grid.reread`. They are numbers, so none holds a separator."""
    separator = grid.layout.separator
    lines = (own for block in content_lines(grid.text, {}, grid.start) for own in block.strings())
    return as_cells(np.array([line[: line.index(separator)].strip(' "') for line in lines], object))
