"""A text table as activity: which cells are values, and which only number or time them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.axes import axis_names
from rnnmem.recordings.column_names import columns_named, remark_on_unit, stated_unit
from rnnmem.recordings.layout import SUMMARY, excerpt, is_number
from rnnmem.recordings.long_table import key_columns, pivot
from rnnmem.recordings.request import Request
from rnnmem.recordings.spike_columns import BARE_ID, ID, UNIT
from rnnmem.recordings.stored import StoredArray
from rnnmem.recordings.table import Table, read_table
from rnnmem.recordings.timing import checked_dt

TIME = r"(frame |elapsed |bin )?(t|times?|time ?stamps?|zeit|temps|tiempo)|secs?|seconds|ms"
COUNTER = rf"(frame|sample|bin|row){ID}|index|idx|unnamed 0"
UNIT_NAME = rf"{UNIT}|{BARE_ID}|roi{ID}|name|label|index|"
# Fewer values than this may rise evenly by chance.
LEAST_RAMP = 4


def open_table(path: Path, request: Request) -> StoredArray:
    table = read_table(path, memory_limit=request.memory_limit)
    if request.key is not None:
        raise RnnmemError(f"{path} is one table. Leave out data.key=; data.units= picks columns.")
    if axis_names(request.axes) == ("unit", "time") and not columns_named(table, TIME):
        array = _by_rows(table, request.dt)
    else:
        array = _by_columns(table, request.dt)
    return replace(array, notes=(*table.notes, *array.notes))


def _by_columns(table: Table, dt: float | None) -> StoredArray:
    """A row for each time or, if the user has not said so, a table of unknown axes."""
    times, keys = columns_named(table, TIME), key_columns(table)
    spare = {*times, *columns_named(table, COUNTER), *keys.values()}
    columns = [column for column in range(table.width) if column not in spare]
    if len(times) > 1:
        raise RnnmemError(f"{table.path} has {len(times)} columns of times. Keep one.")
    if not columns:
        raise RnnmemError(
            f"{table.path} has no column of activity. If it lists spikes, give data.kind=spikes."
        )
    stamps, notes = (
        in_seconds(table, times[0], table.numbers(times[0]), dt) if times else (None, [])
    )
    if stamps is not None and keys:
        return replace(pivot(table, keys, stamps, columns), notes=tuple(notes))
    if keys.keys() - {"unit"}:
        raise RnnmemError(
            f"{table.path} has a column of trials or conditions, so it needs one named time too, "
            "with each row's time in its trial."
        )
    if not times and (keys or not any(map(is_number, table.cells[:, columns[0]]))):
        return _by_rows(table, dt)
    values = table.numbers(columns)
    names = tuple(table.header[column] for column in columns) if table.header else ()
    array = StoredArray("", values.shape, values.__getitem__, notes=tuple(notes))
    if stamps is not None:
        array = replace(array, axes=("time", "unit"), stamps=lambda: stamps)
    return _with_units(array, table, values, names, dt, by_rows=False)


def _by_rows(table: Table, dt: float | None) -> StoredArray:
    """A row for each unit, which the first column may name."""
    first = table.cells[:, 0]
    is_named = 0 in columns_named(table, UNIT_NAME) or not any(map(is_number, first))
    names = tuple(first) if is_named else table.index
    values, notes = table.numbers(slice(int(is_named), None)), []
    if not names and values.shape[1] > 2 and _counts(values[:, 0]):
        values, notes = values[:, 1:], [f"Left out column 1 of {table.path}: it counts the rows."]
    stamps = None
    row_names = replace(table, header=names)
    if times := columns_named(row_names, TIME):
        stamps, notes = in_seconds(row_names, times[0], values[times[0]], dt)
        values, names = np.delete(values, times[0], 0), names[: times[0]] + names[times[0] + 1 :]
    array = StoredArray(
        "",
        values.shape,
        values.__getitem__,
        axes=("unit", "time") if is_named else (),
        axes_are_assumed=stamps is None,
        stamps=None if stamps is None else lambda: stamps,
        notes=tuple(notes),
    )
    if is_named and stamps is None and not columns_named(table, UNIT_NAME.rstrip("|")):
        # Text down the side may as well be dates or frame names.
        array = replace(array, axes=())
    return _with_units(array, table, values.T, names, dt, by_rows=True)


def _with_units(
    array: StoredArray,
    table: Table,
    series: NDArray[np.float64],
    names: tuple[str, ...],
    dt: float | None,
    by_rows: bool,
) -> StoredArray:
    """Name the (time, unit) `series`, less leading ones that only count or time the samples."""
    what, notes, first = "row" if by_rows else "column", list(array.notes), 0
    if summary := next(filter(SUMMARY.fullmatch, names), None):
        raise RnnmemError(f"In {table.path}, the {what} {summary!r} is no unit. Remove it.")
    while first < series.shape[1] - 1 and (step := even_step(series[:, first])):
        if even_step(series[:, -1]):  # ramps throughout are data
            break
        name = names[first] if names else ""
        is_time = dt is not None and np.isclose(step, [dt, 1000 * dt], rtol=1e-2).any()
        place = f"{what} {excerpt(name) if name else first + 1} of {table.path}"
        if not (is_time or _counts(series[:, first])):
            raise RnnmemError(
                f"The {place} rises in even steps of {step:g}, so it seems to hold times. Name it "
                "time_s or time_ms in a header, or give that step in seconds as data.dt=."
            )
        notes.append(f"Left out {place}: it {'times' if is_time else 'counts'} the samples.")
        first += 1
    names, series = names[first:], series[:, first:]
    if names and (len(set(names)) < len(names) or not all(names)):
        notes.append(
            f"Numbered the units, as some {what}s of {table.path} share a name or lack one."
        )
        names = ()
    values = series.T if by_rows else series
    return replace(
        array,
        shape=values.shape,
        read=values.__getitem__,
        units=names,
        unit_axis=0 if by_rows else 1,
        notes=tuple(notes),
    )


def in_seconds(
    table: Table, column: int, times: NDArray[np.float64], dt: float | None
) -> tuple[NDArray[np.float64], list[str]]:
    """The times in seconds, and a note if their unit was not stated."""
    said, seconds = stated_unit(table, column) or (remark_on_unit(table), None)
    if seconds is not None:
        return times * seconds, []
    if not said and (times % 1).any():
        return times, [f"Took the times in {table.path} for seconds."]
    if dt is None or len(distinct := np.unique(times)) < 2:
        doubt = f"says {excerpt(said)}" if said else "has whole numbers for times"
        raise RnnmemError(
            f"{table.path} {doubt}, so they may not be seconds. Name them time_s or time_ms, or "
            "give the seconds per sample as data.dt=."
        )
    scale = checked_dt(dt) / np.median(np.diff(distinct))
    return times * scale, [f"Took the times in {table.path} for steps of {scale:g} s, by data.dt."]


def even_step(values: NDArray[np.float64]) -> float | None:
    if len(values) < LEAST_RAMP:
        return None
    steps = np.diff(values)
    step = float(steps.mean())
    # Times are often rounded, which short runs of real values could pass for.
    slack = 0.35 if len(values) > 5 * LEAST_RAMP else 0.02
    grid = values[0] + step * np.arange(len(values))
    return step if step > 0 and np.abs(values - grid).max() <= slack * step else None


def _counts(values: NDArray[np.float64]) -> bool:
    return len(values) >= LEAST_RAMP and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
