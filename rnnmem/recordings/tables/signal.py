"""Which of a source's arrays are the recording, and whether they are activity or spikes."""

from fnmatch import fnmatchcase
from itertools import chain
from typing import NamedTuple

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.contents import Contents, holds_data, parent_of
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.formats.stored import StoredArray, last_name
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.settings import DataSettings, as_list
from rnnmem.recordings.tables import beside
from rnnmem.recordings.tables.axes import resolve_axes
from rnnmem.recordings.tables.joining import joined_activity, pooled_spikes
from rnnmem.recordings.tables.names import SPIKE_TIME, TIME, is_named
from rnnmem.recordings.tables.spike_cells import look_like_trains, spikes_in_cells
from rnnmem.recordings.tables.spike_lists import (
    has_row_for_each_spike,
    spikes_in_array,
    spikes_in_table,
)
from rnnmem.recordings.tables.spike_matrices import split_into_trains
from rnnmem.recordings.tables.wide import activity_in
from rnnmem.recordings.wording import listed

SPIKE_ARRAY = rf"{SPIKE_TIME}|spikes|st"


class Signal(NamedTuple):
    label: str
    data: StoredArray | Spikes
    contents: Contents  # its source
    keys: tuple[str, ...] = ()  # the array or file of each unit, if several were joined


def read_signal(
    contents: Contents, settings: DataSettings, tick: Tick, stem: str, usual_axes: bool = False
) -> Signal:
    """`stem` names a lone unit. With `usual_axes`, time and unit are taken to come last."""
    if "suite2p" not in contents.format:
        settings.refuse(["neuropil"], f"{contents.label} is no suite2p folder or Fall.mat")
    arrays, column = chosen_arrays(contents, settings)
    settings = settings.but(key=column)
    if len(arrays) == 1:
        return _signal(contents, arrays[0], settings, tick, stem, usual_axes)
    keys = [last_name(array.name) for array in arrays]
    keys = keys if len(set(keys)) == len(keys) else [array.name for array in arrays]
    signals = [
        _signal(contents, array, settings, tick, key, usual_axes)
        for array, key in zip(arrays, keys, strict=True)
    ]
    return joined(signals, keys, f"{listed(keys)} in {contents.label}")


def joined(signals: list[Signal], keys: list[str], label: str) -> Signal:
    """The units of all, side by side."""
    spikes = [own.data for own in signals if isinstance(own.data, Spikes)]
    arrays = [own.data for own in signals if isinstance(own.data, StoredArray)]
    if spikes and arrays:
        raise RnnmemError(f"Of {label}, some are spikes and some activity. Give one kind.")
    counts = [len(own.trains) for own in spikes] + [a.shape[a.axes.index("unit")] for a in arrays]
    data = pooled_spikes(spikes, keys, label) if spikes else joined_activity(arrays, keys, label)
    return Signal(label, data, signals[0].contents, tuple(np.repeat(keys, counts).tolist()))


def chosen_arrays(
    contents: Contents, settings: DataSettings
) -> tuple[list[StoredArray], str | None]:
    """What `data.key` names: arrays, or one table and a column of it."""
    if (key := settings.key) is None:
        return _trains_by_name(contents, settings) or [_unnamed_choice(contents, settings)], None
    if isinstance(key, str):
        if array := contents.get(key):
            return [array], None
        if table := contents.lone_table():
            return [table], key
    arrays = []
    for own in settings.key_names:
        matching = [
            name
            for name in (contents.names() if "*" in own else ())
            if fnmatchcase(name, own) or fnmatchcase(last_name(name), own)
        ]
        arrays += contents.arrays(matching) or [contents.named(own)]
    if not arrays or len({array.name for array in arrays}) < len(arrays):
        raise RnnmemError("data.key must list one or more arrays, each once: data.key=[a,b].")
    return arrays, None


def _trains_by_name(contents: Contents, settings: DataSettings) -> list[StoredArray]:
    """A dict of spike trains by unit. In a file, rising vectors may as well be events."""
    if contents.format != "array" or settings.kind != "spikes" or settings.align:
        return []
    arrays = contents.arrays()
    are_trains = all(
        not is_named(own.name, SPIKE_ARRAY)
        and (own.spikes or not own.size or (own.is_vector and own.column().has_fractions))
        for own in arrays
    )
    return arrays if are_trains and len(arrays) > 1 else []


def _unnamed_choice(contents: Contents, settings: DataSettings) -> StoredArray:
    arrays = contents.arrays(contents.preferred or None)
    given = (settings.align, settings.condition, settings.unit_ids, settings.trial_ids)
    others = set(chain(*map(as_list, given)))
    data = [array for array in arrays if holds_data(array) and array.name not in others]
    if len(data) > 1 and settings.kind == "spikes":
        data = [own for own in data if own.spikes or is_named(last_name(own.name), SPIKE_ARRAY)]
    elif len(data) > 1:
        matrices = [own for own in data if own.axes or not own.is_vector]
        if not matrices and (table := _as_table(contents, arrays)):
            return StoredArray("", table.shape, table=lambda: table)
        # A vector that fits no axis of the matrix may be the recording itself.
        if matrices and all(
            own.size in matrices[0].shape for own in data if own.is_vector and not own.axes
        ):
            data = matrices
    return data[0] if len(data) == 1 else contents.only(arrays)


def _as_table(contents: Contents, arrays: list[StoredArray]) -> Table | None:
    vectors = [own for own in arrays if own.is_vector and own.size > 1]
    are_alike = len({(parent_of(own.name), own.size) for own in vectors}) == 1
    if are_alike and any(is_named(last_name(own.name), TIME) for own in vectors):
        return Table(contents.label, tuple(own.column() for own in vectors))
    return None


def _signal(
    contents: Contents,
    array: StoredArray,
    settings: DataSettings,
    tick: Tick,
    stem: str,
    usual_axes: bool,
) -> Signal:
    label = contents.label_of(array)
    if array.refusal:
        raise RnnmemError(f"{label} {array.refusal}")
    if not array.spikes and settings.kind != "spikes":
        activity = _activity(contents, array, settings, label, usual_axes)
        return Signal(label, activity, contents)
    if settings.kind == "activity":
        raise RnnmemError(f"{label} holds spikes. Leave out data.kind=activity.")
    if not array.spikes:
        trains = split_into_trains(contents, array, settings)
        if trains or (array.parts and not has_row_for_each_spike(array)):
            settings = settings.but(axes=[axis for axis in settings.axis_names if axis != "time"])
            spikes = spikes_in_cells(contents, trains or array, settings, tick)
            return Signal(label, spikes, contents)
    settings.refuse(["axes"], f"{label} is read as spike times")
    if array.spikes:
        settings.refuse(["unit_ids", "trial_ids"], f"{label} says itself whose each spike is")
        spikes = array.spikes(tick)
    elif array.table:
        spikes = spikes_in_table(array.table(), settings, tick, stem)
    else:
        spikes = spikes_in_array(contents, array, settings, tick, stem)
    return Signal(label, spikes, contents)


def _activity(
    contents: Contents, array: StoredArray, settings: DataSettings, label: str, usual_axes: bool
) -> StoredArray:
    if table := array.table:
        array = activity_in(table(), settings)
    else:
        settings.refuse(["trial_ids"], f"{label} is an array of activity")
        if settings.kind is None and look_like_trains(array):
            raise RnnmemError(
                f"Each element of {label} only rises, as spike times do. Give data.kind=spikes, "
                "with no time in data.axes; or, if they are activity, data.kind=activity."
            )
    given = settings.axis_names
    if table and array.trials and given == ("condition", *array.axes):
        given = ()  # its trials are sorted into conditions later
    if not (given or array.axes):
        given = beside.axes_by_clock(contents, array)
    if usual_axes and not (given or array.axes):
        given = ("condition", "time", "unit")[len(array.shape) < 3 :]
    array = resolve_axes(array, given, label)
    return array if table else beside.described(contents, array, settings)
