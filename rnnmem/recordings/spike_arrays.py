"""Spike times in arrays: one vector, or a MATLAB cell or struct array of vectors."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import explaining_failure
from rnnmem.recordings.stored import Part, Spikes, StoredArray, as_real_array, n_long_axes
from rnnmem.recordings.table_values import as_label
from rnnmem.recordings.timing import Tick
from rnnmem.recordings.units import numbered

ID_FIELD = re.compile(r"((unit|cluster|clu|cell|neuron)_?|u)?ids?", re.IGNORECASE)


def read_array(array: StoredArray, others: list[StoredArray], path: Path, tick: Tick) -> Spikes:
    """A unit for each element. `others` are the file's arrays, which may hold the ids."""
    label, shape = array.label(path), array.container_shape
    if len(shape) > 1:
        raise RnnmemError(
            f"{label} holds {shape} spike trains, but one for each unit is needed, all on one "
            "clock. To bin trials for a fit, name its axes, as in data.axes=unit,trial."
        )
    with explaining_failure(path):
        trains = list(trains_in(array, label, tick).values())
    scale = "seconds" if tick.seconds is None else f"ticks of {tick.seconds:g} s"
    notes = [f"Read {sum(map(len, trains))} spike times from {label}, as {scale}."]
    if tick.seconds is None and not any((times % 1).any() for times in trains):
        raise RnnmemError(
            f"{label} holds only whole numbers, which may be samples or counts. If they are times, "
            f"give their unit: {tick.override(0.001)} for milliseconds."
        )
    source, ids = _ids_beside(array, others, len(trains))
    if not shape:
        if len(set(ids)) in range(1, len(trains[0])) and len(ids) > 1:
            labels = np.array(ids)
            units = {unit: trains[0][labels == unit] for unit in dict.fromkeys(ids)}
            return Spikes(units, [*notes, f"Took the unit ids from {source}."])
        return Spikes({path.stem: trains[0]}, [*notes, "Took them all for one unit's."])
    if len(set(ids)) == len(trains) and all(ids):
        notes.append(f"Took the unit ids from {source}.")
    else:
        ids = list(numbered(len(trains)))
    return Spikes(dict(zip(ids, trains, strict=True)), notes)


def trains_in(
    array: StoredArray, label: str, tick: Tick
) -> dict[tuple[int, ...], NDArray[np.float64]]:
    """Each element's times in seconds, by its place in the container."""
    if array.refusal:
        raise RnnmemError(f"{label} {array.refusal}")
    trains = {}
    for index, own in array.parts or [Part((), array)]:
        place = f"{label}, element {', '.join(str(i + 1) for i in index)}," if index else label
        if n_long_axes(own.shape) > 1:
            raise RnnmemError(
                f"{place} has shape {own.shape}, but spike times must be a vector for each unit. "
                "Check data.key=."
            )
        times = as_real_array(own.read_all(), place) if math.prod(own.shape) else np.empty(0)
        if not np.isfinite(times).all():
            raise RnnmemError(f"{place} has NaN or infinite spike times. Keep the finite ones.")
        trains[index] = tick.to_seconds(times.ravel())
    return trains


def _ids_beside(array: StoredArray, others: list[StoredArray], count: int) -> tuple[str, list[str]]:
    """A sibling such as `cluster_id`, with an entry for each train, or each spike of a vector."""
    parent = re.sub(r"[^./]*$", "", array.name)
    count = count if array.parts else math.prod(array.shape)
    for other in others:
        if other.name.startswith(parent) and ID_FIELD.fullmatch(other.name[len(parent) :]):
            if other.text and len(ids := other.text()) == count:
                return other.name, ids
            if not other.refusal and math.prod(other.shape) == count:
                values = np.ravel(other.read_all()).tolist()
                return other.name, [as_label(str(value)) for value in values]
    return "", []
