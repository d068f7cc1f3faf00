"""From text files to `SpikeTrains`."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.column_names import remark_on_unit, stated_unit
from rnnmem.recordings.layout import excerpt, is_number
from rnnmem.recordings.paths import FilePath, checked_path, distinct_stems
from rnnmem.recordings.spike_columns import SpikeColumns, check_one_train, find_spike_columns
from rnnmem.recordings.spike_trains import SpikeTrains
from rnnmem.recordings.table import Table, read_table
from rnnmem.recordings.timing import is_finite_number


class _FileSpikes(NamedTuple):
    trains: dict[str, NDArray[np.float64]]
    notes: list[str]


def read_spikes(
    path: FilePath | Sequence[FilePath], *, key: str | None = None, dt: float | None = None
) -> SpikeTrains:
    """Read spike times from text files.

    Args:
        path: A file or a list of files. Each holds one unit, which is named after the file, or
            unit and time columns.
        key: The name of the time column, where the header leaves doubt.
        dt: Seconds per tick, for times that are not in seconds: 0.001 for milliseconds.
    """
    given = [path] if isinstance(path, str) or not isinstance(path, Iterable) else path
    paths = [checked_path(each, example="spikes.txt") for each in given]
    if not paths or len({each.resolve() for each in paths}) < len(paths):
        raise RnnmemError("data.path must list one or more files, each once: data.path=[a,b].")
    if dt is not None and not (is_finite_number(dt) and dt > 0):
        raise RnnmemError(
            f"data.dt must be a positive number of seconds per tick; got {dt!r}. "
            "For milliseconds, give data.dt=0.001."
        )
    stems = distinct_stems(paths)
    files = [_read_file(each, stem, key, dt) for each, stem in zip(paths, stems, strict=True)]
    notes = [note for file in files for note in file.notes]
    clash = max(Counter(unit for file in files for unit in file.trains).values()) > 1
    if clash:
        notes.append("The files share unit ids, so each id was prefixed with its file's name.")
    trains = {
        f"{stem}:{unit}" if clash else unit: times
        for stem, file in zip(stems, files, strict=True)
        for unit, times in file.trains.items()
    }
    return SpikeTrains.of(trains, notes)


def _read_file(path: Path, stem: str, key: str | None, dt: float | None) -> _FileSpikes:
    table = read_table(path)
    notes = list(table.notes)
    if key is None and _is_one_line_of_times(table):
        columns = SpikeColumns(time=0, unit=None)
        times = table.numbers()[0]
        trains = {stem: times}
    else:
        columns = find_spike_columns(table, key)
        times = table.numbers(columns.time)
        rows = {stem: np.arange(len(times))} if columns.unit is None else _rows(table, columns.unit)
        for unit_rows in rows.values():
            check_one_train(table, unit_rows, times)
        trains = {unit: times[unit_rows] for unit, unit_rows in rows.items()}
    _check_time_unit(table, columns.time, dt)

    source = f"the column {excerpt(table.header[columns.time])} of {path}" if table.header else path
    scale = "seconds" if dt is None else f"ticks of {dt:g} s"
    notes.append(f"Read {len(times)} spike time{'s' * (len(times) > 1)} from {source}, as {scale}.")
    if columns.inferred:
        notes.append(
            f"Judging by their values, took column {2 - columns.time} of {path} for unit ids and "
            f"column {columns.time + 1} for times."
        )
    if dt is None and not (times % 1).any():
        notes.append(f"All times in {path} are whole numbers. If not seconds, give data.dt=.")
    return _FileSpikes({unit: train * (dt or 1.0) for unit, train in trains.items()}, notes)


def _is_one_line_of_times(table: Table) -> bool:
    if len(table.cells) > 1 or table.header:
        return False
    # One line of two cells may be a unit and its time.
    return table.width != 2 or all(is_number(c) and not c.isdigit() for c in table.cells[0])


def _rows(table: Table, column: int) -> dict[str, NDArray[np.intp]]:
    """The rows of each unit, in the order in which the units first appear."""
    rows: dict[str, list[int]] = {}
    for row, unit in enumerate(table.cells[:, column].tolist()):
        rows.setdefault(unit, []).append(row)
    for unit, indices in rows.items():
        first = indices[0]
        if unit.lower() in ("total", "sum", "mean", "average"):
            raise table.error(first, f"{unit!r} is a summary, not a spike. Remove the line.")
        if unit.lower() in ("", "nan", "na", "n/a", "#n/a"):
            raise table.error(first, "the unit id is missing. Fill it in, or remove the line.")
        if unit.endswith(".0") and unit[:-2] in rows:
            raise table.error(first, f"unit {unit} is also written {unit[:-2]}. Use one form.")
    return {unit: np.array(indices) for unit, indices in rows.items()}


def _check_time_unit(table: Table, column: int, dt: float | None) -> None:
    if stated := stated_unit(table, column):
        name, seconds = stated
        has = f"{table.path} has its times in the column {excerpt(name)}"
        if seconds is None and dt is None:
            raise RnnmemError(f"{has}. Give the seconds per tick: for 20 kHz, data.dt=0.00005.")
        if seconds is not None and not math.isclose(dt or 1.0, seconds):
            problem = "so they are not seconds" if dt is None else f"but data.dt={dt:g}"
            raise RnnmemError(f"{has}, {problem}. Give data.dt={seconds:g}, or correct the name.")
    elif dt is None and (remark := remark_on_unit(table)):
        raise RnnmemError(
            f"{table.path} says {excerpt(remark)}, so its times may not be seconds. Give the "
            "seconds per tick: data.dt=0.001 for milliseconds, or data.dt=1 for seconds."
        )
