"""Which columns of a list of spikes hold the times, the units and the trials."""

from typing import NamedTuple

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.formats.text.layout import split
from rnnmem.recordings.settings import DataSettings, as_list
from rnnmem.recordings.tables import names
from rnnmem.recordings.wording import excerpt

PADDED = "If each column holds one unit's times, give data.axes=time,unit."


class SpikeColumns(NamedTuple):
    time: Column
    unit: Column | None  # None: the table is one unit
    trial: Column | None
    inferred: bool = False  # from the values, not the names


def id_columns(
    table: Table, times: list[Column], settings: DataSettings
) -> tuple[Column | None, Column | None]:
    """Of the units and of the trials."""
    rest = Table(table.label, tuple(c for c in table.columns if c not in times or not c.name))
    unit = names.column_for(rest, settings.unit_ids, "data.unit_ids", names.UNIT, names.BARE_ID)
    return unit, names.column_for(rest, settings.trial_ids, "data.trial_ids", names.TRIAL)


def find_spike_columns(table: Table, settings: DataSettings) -> SpikeColumns:
    columns, key = table.columns, settings.key
    times = names.columns_named(table, names.SPIKE_TIME)
    if key is not None:
        times = [names.named_column(table, str(key), "data.key")]
    unit, trial = id_columns(table, times, settings)
    if not times and names.stated_unit(table, columns[-1])[0] != columns[-1].name:
        _check_header(table)
    if len(columns) == 1 and (not unit or unit.has_fractions):
        return SpikeColumns(columns[0], None, None)
    given = (*settings.condition_names, *as_list(settings.unit_ids), *as_list(settings.trial_ids))
    labels = [names.column_called(table, name) for name in given]
    labels += names.columns_named(table, f"(?!labels?$)({names.LABEL})") if trial else []
    others = [column for column in columns if column not in (*times, unit, trial, *labels)]
    if not times and len(others) == 1 and (settings.unit_ids or settings.trial_ids):
        times, others = others, []
    if len(times) == 1:
        # Fractions are no ids, so such columns cannot be hiding several units.
        surely_times = key is not None or times[0].has_fractions
        if unit or not others or (surely_times and all(own.has_fractions for own in others)):
            return SpikeColumns(times[0], unit, trial)
    if len(columns) == 2 and not trial:
        for time, ids in (columns, columns[::-1]):
            if times in ([], [time]) and unit in (None, ids) and _is_plain(time, ids):
                return SpikeColumns(time, ids, None, inferred=True)
    if not table.has_header:
        first = excerpt(table.separator.join(column.cells[0] for column in columns[:9]))
        raise table.error(
            0,
            f"{first} does not show which column holds times and which units. Add a header line, "
            "such as 'unit,time', or give column numbers from 1, as in data.unit_ids=1 "
            f"data.trial_ids=2. {PADDED}",
        )
    has = f"{table.label} has {names.describe_columns(table)}"
    if len(times) == 1:
        raise RnnmemError(
            f"{has}, and it is unclear whether one holds unit ids. Name that one with "
            "data.unit_ids=, or keep only the times."
        )
    raise RnnmemError(f"{has}. Name the one that holds spike times with data.key=. {PADDED}")


def _check_header(table: Table) -> None:
    """Refuse a header that is really a spoilt first row, below the true header."""
    if not table.has_header or table.lines is None:
        return
    for remark in table.remarks:
        cells = split(remark, table.separator)
        is_header = any(names.is_named(cell, names.SPIKE_TIME) for cell in cells)
        if is_header and len(cells) == len(table.columns):
            found = excerpt(table.separator.join(column.name for column in table.columns))
            raise RnnmemError(
                f"{table.label}, line {table.lines[0] - 1}: found text, {found}, between the "
                f"header {excerpt(remark)} and the times. Correct or remove it."
            )


def _is_plain(time: Column, ids: Column) -> bool:
    """Whether the values alone show that these are the times and the units."""
    if ids.is_text:
        return True
    # Whole numbers that never repeat are row numbers or times.
    return time.has_fractions and not ids.has_fractions and ids.has_repeats
