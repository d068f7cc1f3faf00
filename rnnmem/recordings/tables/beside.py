"""What the arrays next to an array of activity say of it: its clock, its units, their verdicts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.contents import Contents, parent_of
from rnnmem.recordings.formats.stored import StoredArray, cell_verdicts, last_name, n_long_axes
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.settings import DataSettings, as_list
from rnnmem.recordings.tables.names import (
    BARE_ID,
    LABEL,
    PLAIN_ID,
    UNIT,
    column_for,
    is_named,
    stated_unit,
)
from rnnmem.recordings.tables.times import in_seconds

CLOCK = (
    r"((frame|bin|sample|imaging|elapsed) )?(t|times?)( ?(vec|vector|axis|base|points|bins))?"
    r"|(\w+ )?time ?stamps?( \w+)?|bin cent(er|re)s"
)
# Not fs, dt or sampling_rate, which may as well be those of the raw signal or of a simulation.
RATE, PERIOD = r"frame ?rate( hz)?|fps", r"bin ?(size|width)|frame (period|interval|duration)"
VERDICT = r"is ?(cell|good|accepted)|accepted|good( (cells|units|neurons))?"


def neighbours(contents: Contents, array: StoredArray, pattern: str = ".*") -> list[StoredArray]:
    """Those in the same struct or group that have such a name."""
    found = []
    for name in contents.names(parent_of(array.name)):
        if name != array.name and is_named(last_name(name), pattern):
            with suppress(RnnmemError):  # nobody has asked for it, so it is no reason to fail
                found += contents.arrays([name])
    return found


def vectors(arrays: list[StoredArray], length: int) -> Iterator[Column]:
    for array in arrays:
        if array.is_vector and (array.text or array.size == length):
            with suppress(RnnmemError):
                if len((column := array.column()).values) == length:
                    yield column


def given_ids(
    contents: Contents, given: str | list[str], setting: str, length: int, what: str
) -> Column:
    columns = []
    for array in (contents.named(name, setting) for name in as_list(given)):
        if (column := next(vectors([array], length), None)) is None:
            raise RnnmemError(
                f"{contents.label_of(array)} has shape {array.shape}, but {setting}= needs one "
                f"value for each of the {length} {what}."
            )
        columns.append(column)
    table = Table(contents.label, tuple(columns))
    return column_for(table, [column.name for column in columns], setting) or columns[0]


def unit_ids(
    contents: Contents, array: StoredArray, given: str | list[str] | None, count: int
) -> tuple[str, tuple[str, ...]]:
    """The name of an array with a different id for each unit, and the ids; or nothing."""
    if given is None:
        usual = neighbours(contents, array, f"{UNIT}|{BARE_ID}|names")
        usual.sort(key=lambda own: not is_named(last_name(own.name), PLAIN_ID))
        columns = vectors(usual, count)
    else:
        columns = iter([given_ids(contents, given, "data.unit_ids", count, "units")])
    for column in columns:
        if len(set(ids := tuple(column.labels)) - {""}) == count:
            return column.name, ids
    if given is not None:
        raise RnnmemError(f"{given} in {contents.label} must give each unit an id of its own.")
    return "", ()


def axes_by_clock(contents: Contents, array: StoredArray) -> tuple[str, ...]:
    """A matrix's, if times lie beside it that fit one of its two axes."""
    if array.ragged or len(array.shape) != 2 or n_long_axes(array.shape) != 2:
        return ()
    fits = [bool(_clock(contents, array, length)) for length in array.shape]
    return ("time", "unit")[:: 1 if fits[0] else -1] if sum(fits) == 1 else ()


def stated_interval(contents: Contents, array: StoredArray) -> float | None:
    """From a number beside it, which in a struct array each trial repeats."""
    for scalar in neighbours(contents, array, f"{RATE}|{PERIOD}"):
        for column in vectors([scalar], scalar.size):
            value, (_, unit) = column.values[0], stated_unit(Table("", (column,)), column)
            is_rate = is_named(column.name, RATE)
            # Without a unit, a period of 1 or more may well be in milliseconds.
            if value > 0 and (column.values == value).all() and (is_rate or unit or value < 1):
                return float(1 / value if is_rate else value * (unit or 1))
    return None


def described(contents: Contents, array: StoredArray, settings: DataSettings) -> StoredArray:
    """What the user says comes first here, since only names suggest what belongs together."""
    lengths, notes = dict(zip(array.axes, array.shape, strict=True)), list(array.notes)
    if not (array.dt or array.stamps):
        array = _with_clock(contents, array, lengths["time"], settings, notes)
    name, ids = unit_ids(contents, array, settings.unit_ids, lengths["unit"])
    if settings.unit_ids is not None:
        array = replace(array, units=ids)
    elif name and not array.units:
        notes.append(f"The units are counted from 0. data.unit_ids={name} gives them its ids.")
    for column in vectors(neighbours(contents, array, VERDICT), lengths["unit"]):
        if not array.verdicts and np.isin(column.values, (0, 1)).all():
            array = replace(array, verdicts=cell_verdicts(column.values), keeps_all=True)
    if "trial" in lengths and settings.condition is None:
        for column in vectors(neighbours(contents, array, LABEL), lengths["trial"]):
            notes.append(f"data.condition={column.name} would group the trials by that array.")
    return replace(array, notes=tuple(notes))


def _with_clock(
    contents: Contents, array: StoredArray, n_times: int, settings: DataSettings, notes: list[str]
) -> StoredArray:
    if column := _clock(contents, array, n_times):
        table = Table(f"{column.name} in {contents.label}", (column,))
        stamps, assumed = in_seconds(table, column, settings.dt, settings.sample_rate)
        notes += assumed * (settings.dt is None)
        return replace(array, stamps=lambda: stamps, stamps_were_ticks=True, clock_is_assumed=True)
    return replace(array, dt=stated_interval(contents, array), clock_is_assumed=True)


def _clock(contents: Contents, array: StoredArray, n_times: int) -> Column | None:
    columns = vectors(neighbours(contents, array, CLOCK), n_times)
    rising = [
        column
        for column in columns
        if (np.diff(column.values) > 0).all() and np.isfinite(column.values).all()
    ]
    return rising[0] if len(rising) == 1 and n_times > 1 else None
