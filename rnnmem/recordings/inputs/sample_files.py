"""Files with a value at each sample."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.inputs.channels import Values
from rnnmem.recordings.inputs.columns import opened, values_in
from rnnmem.recordings.inputs.entry import worded_for_inputs
from rnnmem.recordings.inputs.runs import Runs
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.recordings.tables.grouping import groups_of
from rnnmem.recordings.tables.names import CONDITION, COUNTER, TRIAL, columns_named, named_column
from rnnmem.recordings.tables.times import even_step, in_seconds, time_column
from rnnmem.recordings.wording import listed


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
    with opened(path, runs) as contents, worded_for_inputs():
        if (lone := contents.lone_table()) and lone.table:
            return _from_table(lone.table(), path, None if key == lone.name else key, runs, notes)
        array = contents.only(contents.arrays()) if key is None else contents.named(key)
        if array.table:
            return _from_table(array.table(), path, None, runs, notes)
        label = contents.label_of(array)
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


def _from_table(table: Table, path: Path, key: str | None, runs: Runs, notes: list[str]) -> Samples:
    (n_rows, width), dt = table.shape, runs.recording.dt
    notes += table.notes
    if not table.has_header and key is None and width in runs.lengths - {1, 2}:
        return from_array(table.numbers(), path.stem, str(path), runs)
    time, patterns = time_column(table), {"condition": CONDITION, "trial": TRIAL}
    keys = {axis: own[0] for axis, name in patterns.items() if (own := columns_named(table, name))}
    rows = np.arange(n_rows)[None]
    if keys and n_rows not in runs.lengths:
        rows = _rows_of_runs(table, keys, runs, notes)
    else:
        keys.pop("condition", None)  # in one stretch of time, it says what was shown
    spare = {time, *keys.values(), *_counters(table, rows[0], dt)}
    columns = [column for column in table.columns if column not in spare]
    if key is not None:
        columns = [named_column(table, key, "data.key")]
    elif not columns:
        raise RnnmemError(f"{path} has only times. If they are events, give {{events: {path}}}.")
    elif left_out := [c.name or str(i + 1) for i, c in enumerate(table.columns) if c in spare]:
        notes.append(f"Column {listed(left_out)} of {path} only places the samples: no input.")
    names = [column.name for column in columns]
    if not all(names) or len(set(names)) < len(columns):
        names = _numbered(path.stem, len(columns))
    series = {name: values_in(table, own)[rows] for name, own in zip(names, columns, strict=True)}
    stamps = in_seconds(table, time, dt)[0][rows] if time else None
    shape = (*rows.shape[len(rows) == 1 :], len(columns))
    return Samples(str(path), shape, series, stamps)


def _counters(table: Table, rows: NDArray[np.int64], dt: float) -> list[Column]:
    """Columns that count or time the samples. One called `sample` may also be a stimulus."""
    unnamed = [table.columns[0]] if not table.has_header and len(table.columns) > 1 else []
    found = []
    for column in columns_named(table, COUNTER) + unnamed:
        step = even_step(column.values[rows])
        if step and np.isclose(step, [1, dt, 1000 * dt], rtol=1e-2).any():
            found.append(column)
        elif step and unnamed:
            raise RnnmemError(
                f"The first column of {table.label} rises in even steps of {step:g}, like times, "
                f"but the recording's samples are {dt:g} s apart. Name the columns in a header."
            )
    return found


def _rows_of_runs(
    table: Table, keys: dict[str, Column], runs: Runs, notes: list[str]
) -> NDArray[np.int64]:
    """(run, time) rows of a table in which each says which trial or condition it belongs to."""
    groups = groups_of(table, list(keys.values()))
    if len(set(counts := np.bincount(groups))) > 1:
        raise RnnmemError(
            f"{table.label} has from {counts.min()} to {counts.max()} rows for each "
            f"{' and '.join(keys)}. Give each {runs.n_times}, one for each sample."
        )
    rows = np.argsort(groups, kind="stable").reshape(len(counts), -1)
    if "trial" in keys:
        order = listed(list(keys["trial"].labels[rows[:, 0]]))
        notes.append(f"Took the trials of {table.label} in the order in which they come: {order}.")
        return rows
    named, conditions = list(keys["condition"].labels[rows[:, 0]]), runs.recording.conditions
    if sorted(named) != sorted(conditions):
        raise RnnmemError(
            f"{table.label} has the conditions {listed(named)}, but the recording has "
            f"{listed(list(conditions))}. Name them alike."
        )
    return rows[list(map(named.index, conditions))]


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name} {place}" for place in range(count)]
