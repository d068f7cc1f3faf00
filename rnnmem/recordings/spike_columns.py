"""Which columns of a table hold the spike times and the unit ids."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.column_names import (
    columns_named,
    describe_columns,
    named_column,
    stated_unit,
)
from rnnmem.recordings.layout import as_float, excerpt, is_number, split
from rnnmem.recordings.table import Table

ID = r"( ?(ids?|name|label|number|num|no|nr|index|idx))?"
TIME = r"(spike ?|spk ?)?(t|time|time ?stamp)|(spike )?(s|sec|seconds|ms|samples?|ticks?)"
UNIT = rf"(spike )?(unit|neuron|cluster|cell|sender)s?{ID}"
BARE_ID = r"g?id|i"
TRIAL = rf"(trial|sweep|repeat|repetition)s?{ID}"
SITE = rf"(channel|chan|ch|electrode|tetrode|shank|probe|session|animal|subject|area|region){ID}"


class SpikeColumns(NamedTuple):
    time: int
    unit: int | None  # None: the table is one unit
    inferred: bool = False  # from the values, not the names


def find_spike_columns(table: Table, key: str | None) -> SpikeColumns:
    times = columns_named(table, TIME) if key is None else [named_column(table, key, "data.key")]
    units = columns_named(table, UNIT) or columns_named(table, BARE_ID)
    units = [column for column in units if column not in times]
    trials = columns_named(table, TRIAL)
    has = f"{table.path} has {describe_columns(table)}"
    if table.header and not times and not stated_unit(table, table.width - 1):
        _check_header(table)
    if table.width == 1 and (not units or _has_fractions(table.cells[:, 0])):
        return SpikeColumns(0, None)
    if len(units) > 1:
        raise RnnmemError(f"{has}, and several may hold unit ids. Keep one, and rename the rest.")
    if len(times) == 1:
        others = set(range(table.width)) - {*times, *trials}
        if units:
            return SpikeColumns(times[0], units[0])
        # Fractions are no ids, so such columns cannot be hiding several units.
        surely_times = key is not None or _has_fractions(table.cells[:, times[0]])
        if not others or (surely_times and all(_has_fractions(table.cells[:, c]) for c in others)):
            return SpikeColumns(times[0], None)
    if table.width == 2 and not trials:
        for time, unit in ((0, 1), (1, 0)):
            if times in ([], [time]) and units in ([], [unit]) and _is_plain(table, time, unit):
                return SpikeColumns(time, unit, inferred=True)
    if table.header is None:
        raise table.error(
            0,
            f"{excerpt(table.separator.join(table.cells[0]))} does not show which column holds "
            "times and which units. Add a header line, such as 'unit,time'.",
        )
    if len(times) == 1:
        raise RnnmemError(
            f"{has}, and it is unclear whether one holds unit ids. Rename that one 'unit', or "
            "keep only the times."
        )
    raise RnnmemError(f"{has}. Name the one that holds spike times with data.key=.")


def check_one_train(table: Table, rows: NDArray[np.intp], times: NDArray[np.float64]) -> None:
    """Refuse a unit's rows if they would merge several neurons, or trials on separate clocks."""
    for column in columns_named(table, SITE):
        sites = table.cells[rows, column]
        if len(other := np.flatnonzero(sites != sites[0])):
            raise table.error(
                rows[other[0]],
                f"one unit has both {excerpt(sites[0])} and {excerpt(sites[other[0]])} in column "
                f"{column + 1}, so it may be two neurons. Give each neuron its own id in a column "
                f"'unit', or remove column {column + 1}.",
            )
    for column in columns_named(table, TRIAL):
        trials = table.cells[rows[np.argsort(times[rows])], column]
        if np.count_nonzero(trials[1:] != trials[:-1]) >= len(set(trials)):
            raise RnnmemError(
                f"The trials in {table.path} overlap in time, so each seems to have its own clock. "
                "Add each trial's start to its spike times."
            )


def _check_header(table: Table) -> None:
    """Refuse a header that is really a spoilt first row, below the true header."""
    for remark in table.remarks:
        names = tuple(split(remark, table.separator))
        if len(names) == table.width and columns_named(replace(table, header=names), TIME):
            raise RnnmemError(
                f"{table.path}, line {table.lines[0] - 1}: found text, "
                f"{excerpt(table.separator.join(table.header or ()))}, between the header "
                f"{excerpt(remark)} and the times. Correct or remove it."
            )


def _is_plain(table: Table, time: int, unit: int) -> bool:
    """Whether the values alone show that these are the time and unit columns."""
    ids = set(table.cells[:, unit])
    if not any(map(is_number, ids)):
        return True
    # Whole numbers that never repeat are row numbers or times.
    repeats = len(ids) < len(table.cells)
    return repeats and not _has_fractions(ids) and _has_fractions(table.cells[:, time])


def _has_fractions(cells: Iterable[str]) -> bool:
    return any(is_number(cell) and as_float(cell) % 1 > 0 for cell in cells)
