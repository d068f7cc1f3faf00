"""Files with a value at each sample."""

from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.activity_table import COUNTER, TIME, even_step, in_seconds
from rnnmem.recordings.column_names import columns_named, named_column
from rnnmem.recordings.formats import format_of, open_array
from rnnmem.recordings.inputs.channels import Values
from rnnmem.recordings.inputs.columns import cells_of
from rnnmem.recordings.inputs.runs import Runs
from rnnmem.recordings.long_table import key_columns
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import as_real_array
from rnnmem.recordings.table import Table, read_table
from rnnmem.recordings.table_values import labels_in
from rnnmem.recordings.units import listed


class Samples(NamedTuple):
    label: str
    shape: tuple[int, ...]  # as it was given
    series: dict[str, Values]  # (run or 1, time) for each input
    stamps: NDArray[np.float64] | None = None  # likewise, where the file has times


def from_array(values: np.ndarray, name: str, label: str, runs: Runs) -> Samples:
    shape = values.shape
    if values.ndim == 2 and shape[0] in runs.lengths and shape[1] in runs.lengths:
        raise RnnmemError(
            f"inputs: {label} has shape {shape}, so either axis may be time. Give it three "
            "axes, (run, time, input), with one run if all have the same input."
        )
    if values.ndim == 1 or (values.ndim == 2 and shape[0] == 1):  # MATLAB's vectors are rows
        values = values.reshape(1, values.size, 1)
    elif values.ndim == 2:
        values = values[None]
    if values.ndim != 3:
        return Samples(label, shape, {})
    inputs = np.moveaxis(values.astype(np.float64), 2, 0)
    return Samples(label, shape, dict(zip(_numbered(name, len(inputs)), inputs, strict=True)))


def from_file(path: Path, key: str | None, runs: Runs, notes: list[str]) -> Samples:
    limit = runs.recording.memory_limit
    if format_of(path) == "text":
        return _from_text(read_table(path, memory_limit=limit), key, runs, notes)
    with ExitStack() as files:
        array = open_array(path, Request(key=key, memory_limit=limit), files)
        label = array.label(path)
        if array.refusal or array.spikes:
            raise RnnmemError(f"{label} {array.refusal or 'holds spikes. Choose another key.'}")
        require_memory(16 * np.prod(array.shape, dtype=float), limit, f"Loading {label}", "Cut it")
        values = as_real_array(array.read_all(), label)
        if array.axes == ("unit", "time"):  # as the file itself shows
            values = values.T
        samples = from_array(values, array.name.split("/")[-1] or path.stem, label, runs)
        if array.stamps:
            return samples._replace(stamps=array.stamps()[None])
        if array.dt:
            return samples._replace(stamps=array.start + array.dt * np.arange(len(values))[None])
        return samples


def _from_text(table: Table, key: str | None, runs: Runs, notes: list[str]) -> Samples:
    path, dt = table.path, runs.recording.dt
    notes += table.notes
    if table.header is None and key is None and table.width in runs.lengths - {1, 2}:
        return from_array(table.numbers(), path.stem, str(path), runs)
    times, keys = columns_named(table, TIME), key_columns(table)
    keys.pop("unit", None)
    if len(times) > 1:
        raise RnnmemError(f"{path} has {len(times)} columns of times. Keep one.")
    rows = np.arange(len(table.cells))[None]
    if keys and len(table.cells) not in runs.lengths:
        rows = _rows_of_runs(table, keys, runs, notes)
    else:
        keys.pop("condition", None)  # in one stretch of time, it says what was shown
    spare = {*times, *keys.values(), *_counters(table, rows[0], dt)}
    columns = [column for column in range(table.width) if column not in spare]
    if key is not None:
        columns = [named_column(table, key, "data.key")]
    elif not columns:
        raise RnnmemError(f"{path} has only times. If they are events, give {{events: {path}}}.")
    elif spare:
        left_out = [table.header[own] if table.header else str(own + 1) for own in sorted(spare)]
        notes.append(f"Column {listed(left_out)} of {path} only places the samples: no input.")
    names = [table.header[column] for column in columns] if table.header else []
    # Above a single column, Excel's line sep=; passes for a header.
    if not all(names) or len(set(names)) < len(columns) or names[0].startswith("sep="):
        names = _numbered(path.stem, len(columns))
    series = {name: cells_of(table, own)[rows] for name, own in zip(names, columns, strict=True)}
    stamps = in_seconds(table, times[0], table.numbers(times[0]), dt)[0][rows] if times else None
    shape = (*rows.shape[len(rows) == 1 :], len(columns))
    return Samples(str(path), shape, series, stamps)


def _counters(table: Table, rows: NDArray[np.int64], dt: float) -> list[int]:
    """Columns that count or time the samples. One called `sample` may also be a stimulus."""
    unnamed = [0] if table.header is None and table.width > 1 else []
    found = []
    for column in columns_named(table, COUNTER) + unnamed:
        values = cells_of(table, column)[rows]
        step = even_step(values) if values.dtype.kind == "f" else None
        if step and np.isclose(step, [1, dt, 1000 * dt], rtol=1e-2).any():
            found.append(column)
        elif step and unnamed:
            raise RnnmemError(
                f"The first column of {table.path} rises in even steps of {step:g}, like times, "
                f"but the recording's samples are {dt:g} s apart. Name the columns in a header."
            )
    return found


def _rows_of_runs(
    table: Table, keys: dict[str, int], runs: Runs, notes: list[str]
) -> NDArray[np.int64]:
    """(run, time) rows of a table in which each says which trial or condition it belongs to."""
    labels = pd.DataFrame({axis: labels_in(table, column) for axis, column in keys.items()})
    groups = labels.groupby(list(keys), sort=False).ngroup().to_numpy()
    if len(set(counts := np.bincount(groups))) > 1:
        raise RnnmemError(
            f"{table.path} has from {counts.min()} to {counts.max()} rows for each "
            f"{' and '.join(keys)}. Give each {runs.n_times}, one for each sample."
        )
    rows = np.argsort(groups, kind="stable").reshape(len(counts), -1)
    if "trial" in keys:
        order = listed(labels["trial"].to_numpy()[rows[:, 0]].tolist())
        notes.append(f"Took the trials of {table.path} in the order in which they come: {order}.")
        return rows
    named, conditions = (
        labels["condition"].to_numpy()[rows[:, 0]].tolist(),
        runs.recording.conditions,
    )
    if sorted(named) != sorted(conditions):
        raise RnnmemError(
            f"{table.path} has the conditions {listed(named)}, but the recording has "
            f"{listed(list(conditions))}. Name them alike."
        )
    return rows[list(map(named.index, conditions))]


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name} {place}" for place in range(count)]
