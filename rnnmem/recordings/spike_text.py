"""Spike times in a text table."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnnmem.recordings.column_names import remark_on_unit, stated_unit
from rnnmem.recordings.layout import SUMMARY, excerpt, is_number
from rnnmem.recordings.spike_columns import SpikeColumns, check_one_train, find_spike_columns
from rnnmem.recordings.stored import Spikes
from rnnmem.recordings.table import Table, read_table
from rnnmem.recordings.table_values import as_label
from rnnmem.recordings.timing import Tick, UnknownTick


def read_text_spikes(
    path: Path, stem: str, key: str | None, tick: Tick, memory_limit: float
) -> Spikes:
    table, dt = read_table(path, memory_limit=memory_limit), tick.seconds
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
    _check_time_unit(table, columns.time, tick)

    source = f"the column {excerpt(table.header[columns.time])} of {path}" if table.header else path
    scale = "seconds" if dt is None else f"ticks of {dt:g} s"
    notes.append(f"Read {len(times)} spike time{'s' * (len(times) > 1)} from {source}, as {scale}.")
    if columns.inferred:
        notes.append(
            f"Judging by their values, took column {2 - columns.time} of {path} for unit ids and "
            f"column {columns.time + 1} for times."
        )
    if dt is None and not (times % 1).any():
        notes.append(
            f"All times in {path} are whole numbers. If they are milliseconds, "
            f"give {tick.override(0.001)}."
        )
    return Spikes({unit: tick.to_seconds(train) for unit, train in trains.items()}, notes)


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
        if SUMMARY.fullmatch(unit):
            raise table.error(first, f"{unit!r} is a summary, not a spike. Remove the line.")
        if not as_label(unit):
            raise table.error(first, "the unit id is missing. Fill it in, or remove the line.")
        if unit.endswith(".0") and unit[:-2] in rows:
            raise table.error(first, f"unit {unit} is also written {unit[:-2]}. Use one form.")
    return {unit: np.array(indices) for unit, indices in rows.items()}


def _check_time_unit(table: Table, column: int, tick: Tick) -> None:
    dt = tick.seconds
    if stated := stated_unit(table, column):
        name, seconds = stated
        has = f"{table.path} has its times in the column {excerpt(name)}"
        if seconds is None and dt is None:
            raise UnknownTick(
                f"{has}. Give the seconds per tick, or their inverse: "
                f"for 20 kHz, {tick.override(5e-5)}."
            )
        if seconds is not None and not math.isclose(dt or 1.0, seconds):
            problem = "so they are not seconds" if dt is None else f"but {tick.override(dt)}"
            error = UnknownTick(
                f"{has}, {problem}. Give {tick.override(seconds)}, or correct the name."
            )
            error.rate = 1 / seconds
            raise error
    elif dt is None and (remark := remark_on_unit(table)):
        raise UnknownTick(
            f"{table.path} says {excerpt(remark)}, so its times may not be seconds. Give "
            f"{tick.override(0.001)} for milliseconds, or {tick.override(1)} for seconds."
        )
