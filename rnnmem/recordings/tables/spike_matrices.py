"""Several spike trains in one array: side by side with padding, or end to end with an index."""

from dataclasses import replace

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.stored import Part, StoredArray, in_memory
from rnnmem.recordings.memory import BYTES_PER_VALUE, require_memory
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.tables.names import SPIKE_TIME, columns_named

PADDING = (0, -1)  # besides NaN
LEAST_SPIKES = 5  # in the longest train; fewer may rise by chance


def split_into_trains(
    contents: Contents, array: StoredArray, settings: DataSettings
) -> StoredArray | None:
    """The array with a part for each train, or None if it is not of these kinds."""
    label, axes = contents.label_of(array), settings.axis_names
    if "time" in axes and len(axes) > 1:
        require_memory(BYTES_PER_VALUE * array.size, settings.memory_limit, f"Reading {label}")
        values, units = values_and_names(array, label)
        if len(axes) != values.ndim or not (parts := unpadded(values, axes.index("time"))):
            raise RnnmemError(
                f"{label}, of shape {values.shape}, does not hold rising spike times along the "
                "time of data.axes=. Check their order or, for counts in bins, leave out data.kind."
            )
        return replace(array, parts=parts, shape=_shape(parts), units=units * (axes[-1] == "unit"))
    if array.table and settings.key is None and (table := array.table()).has_header:
        is_plain = all(column.stray is None for column in table.columns)
        if is_plain and not columns_named(table, SPIKE_TIME):  # a column for each unit?
            values, units = values_and_names(array, label)
            if is_padded(parts := unpadded(values, 0)):
                return replace(array, parts=parts, shape=_shape(parts), units=units)
    elif array.is_vector and not array.parts and (index := contents.get(f"{array.name}_index")):
        ends = np.ravel(index.read_all()).astype(np.int64)  # as NWB has them
        if ends[-1] == array.size > len(ends) and (np.diff(ends) >= 0).all():
            trains = np.split(np.ravel(array.read_all()), ends[:-1])
            parts = tuple(Part((i,), in_memory("", own)) for i, own in enumerate(trains))
            return replace(array, parts=parts, shape=_shape(parts))
    return None


def values_and_names(array: StoredArray, label: str) -> tuple[np.ndarray, tuple[str, ...]]:
    if array.table is None:
        return as_real_array(array.read_all(), label), ()
    names = tuple(column.name for column in array.table().columns)
    return array.table().numbers(gaps=True), names * (len(set(names) - {""}) == len(names))


def unpadded(values: np.ndarray, axis: int) -> tuple[Part, ...]:
    """The trains along an axis; none, unless each rises until its padding."""
    by_train, parts = np.moveaxis(values, axis, -1), []
    for place in np.ndindex(by_train.shape[:-1]):
        times = by_train[place].astype(np.float64)
        times = times[~np.isnan(times)]
        if len(times) and times[-1] in PADDING:
            times = times[: np.max(np.flatnonzero(times != times[-1]), initial=-1) + 1]
        steps = np.diff(times)
        if (steps < 0).any() or np.count_nonzero(steps == 0) > len(steps) / 10:
            return ()
        parts.append(Part(place, in_memory("", times)))
    return tuple(parts)


def is_padded(parts: tuple[Part, ...]) -> bool:
    """Whether they differ in length, as trains do, and as activity that only rises does not."""
    sizes = {part.array.size for part in parts}
    return len(sizes - {0}) > 1 and max(sizes) >= LEAST_SPIKES


def _shape(parts: tuple[Part, ...]) -> tuple[int, ...]:
    return (*(last + 1 for last in parts[-1].place), max(part.array.size for part in parts))
