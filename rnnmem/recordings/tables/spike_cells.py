"""Spike times in a list, a cell array or a struct array: a train in each element."""

import math

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import numbered
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.spikes import BYTES_PER_SPIKE, Runs, Spikes, Tick
from rnnmem.recordings.formats.stored import StoredArray, last_name, n_long_axes
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.tables import beside
from rnnmem.recordings.tables.axes import AXES
from rnnmem.recordings.tables.names import PLAIN_ID, is_named
from rnnmem.recordings.tables.times import even_step, tick_notes
from rnnmem.recordings.wording import Doubt

Trains = dict[tuple[int, ...], NDArray[np.float64]]  # by place in the container
LEAST_TRIALS, LONGEST_TRIAL = 8, 8.0  # s
LEAST_RISING = 10  # fewer values may rise by chance


def look_like_trains(array: StoredArray) -> bool:
    """Whether the elements are vectors of different lengths that rise unevenly."""
    parts = sorted((part.array for part in array.parts), key=lambda own: -own.size)
    if not array.ragged or any(n_long_axes(own.shape) > 1 for own in parts):
        return False
    values = [np.ravel(own.read_all()).astype(float) for own in parts[:20] if own.size > 1]
    rise = all((np.diff(own) >= 0).all() and own[-1] > own[0] for own in values)
    return rise and sum(map(len, values)) >= LEAST_RISING and not even_step(values[0])


def is_grid(array: StoredArray) -> bool:
    """Whether its elements fill several axes, as by unit and trial; tetrodes leave gaps."""
    return len(shape := array.container_shape) > 1 and len(array.parts) == math.prod(shape)


def spikes_in_cells(
    contents: Contents, array: StoredArray, settings: DataSettings, tick: Tick
) -> Spikes:
    label, shape, axes = contents.label_of(array), array.container_shape, settings.axis_names
    settings.refuse(["trial_ids"], f"{label} holds a train in each element")
    if is_grid(array) and not axes:
        raise RnnmemError(
            f"{label} holds {shape} spike trains, but one for each unit is needed, all on one "
            "clock. To bin trials for a fit, name its axes, as in data.axes=unit,trial. If all "
            "are units, as by tetrode and cell, give data.axes=unit,unit."
        )
    trains = _trains(array, label, settings.memory_limit)
    every = Table.of(
        label,
        {
            f"{last_name(array.name)} {array.time_unit}".strip(): np.concatenate(
                list(trains.values())
            )
        },
    )
    by_run = bool(set(axes) - {"unit"})
    most = max(map(len, trains.values()))
    notes = tick_notes(every, every.columns[0], tick, most, accepts_whole=by_run)
    trains = {place: tick.to_seconds(times) for place, times in trains.items()}
    if by_run:
        return _by_run(contents, array, trains, settings, notes)
    if len(shape) > 1:
        units = {":".join(str(i + 1) for i in at): own for at, own in trains.items() if len(own)}
        said = f"Took each of the {len(units)} filled elements of {label} for a unit."
        notes.append(
            said if axes else Doubt(f"{said} If some are trials, give data.axes=unit,trial.")
        )
        return Spikes(units, notes)
    ids = _ids(contents, array, settings, len(trains), notes, if_given=bool(axes))
    span = np.ptp(np.concatenate([*trains.values()])) if most else 0
    if not axes and ids == numbered(len(ids)) and len(ids) >= LEAST_TRIALS and span < LONGEST_TRIAL:
        took = f"Took the {len(ids)} trains of {label}, which span only {span:.3g} s, for units."
        notes.append(Doubt(f"{took} Say so with data.axes=unit, or else give data.axes=trial."))
    return Spikes(dict(zip(ids, trains.values(), strict=True)), notes)


def _by_run(
    contents: Contents, array: StoredArray, trains: Trains, settings: DataSettings, notes: list[str]
) -> Spikes:
    """A train for each unit in each trial, timed from that trial's event."""
    label, shape, axes = contents.label_of(array), array.container_shape, settings.axis_names
    others = sorted(axis for axis in axes if axis != "condition")
    if len(axes) != len(shape) or others not in (["unit"], ["trial", "unit"], ["trial"]):
        raise RnnmemError(
            f"{label} holds {shape} spike trains. Name those axes from condition, trial and "
            "unit: for example data.axes=unit,trial or data.axes=trial,unit."
        )
    order = sorted(range(len(axes)), key=lambda axis: AXES.index(axes[axis]))
    lengths = dict(zip(axes, shape, strict=True))
    places = np.arange(math.prod(shape)).reshape([shape[axis] for axis in order])
    places = places.transpose(np.argsort(order))
    n_units, n_trials = lengths.get("unit", 1), lengths.get("trial", 0)
    n_runs = places.size // n_units
    spans = np.full((n_runs, n_units, 2), np.nan)
    own: list[list[tuple[int, NDArray[np.float64]]]] = [[(0, np.empty(0))] for _ in range(n_units)]
    for place, times in trains.items():
        run, unit = divmod(int(places[place]), n_units)
        own[unit].append((run, times))
        spans[run, unit] = -np.inf, np.inf
    if not n_trials:  # there, an empty element stands for any that are nested in it
        spans[...] = -np.inf, np.inf
    ids = _ids(contents, array, settings, n_units, notes, if_given=True)
    notes.append(f"Read them by ({', '.join(axes)}). An empty element is a trial without spikes.")
    times_of = {i: np.concatenate([t for _, t in each]) for i, each in zip(ids, own, strict=True)}
    runs_of = {
        i: np.concatenate([np.full(len(times), run) for run, times in each])
        for i, each in zip(ids, own, strict=True)
    }
    runs = Runs(runs_of, (n_runs // max(n_trials, 1), n_trials), spans=spans)
    return Spikes(times_of, notes, runs=runs)


def _ids(
    contents: Contents,
    array: StoredArray,
    settings: DataSettings,
    count: int,
    notes: list[str],
    if_given: bool = False,
) -> tuple[str, ...]:
    if array.units and settings.unit_ids is None:
        return array.units
    name, ids = beside.unit_ids(contents, array, settings.unit_ids, count)
    if settings.unit_ids is None and (if_given or not is_named(name, PLAIN_ID)):
        notes += [f"The units are counted from 0. data.unit_ids={name} gives them its ids."] * bool(
            ids
        )
        return numbered(count)
    notes.append(f"Took the unit ids from {name}.")
    return ids


def _trains(array: StoredArray, label: str, memory_limit: float) -> Trains:
    n_spikes = sum(part.array.size for part in array.parts)
    require_memory(BYTES_PER_SPIKE * n_spikes, memory_limit, f"Reading {label}", "Check data.key=")
    trains: Trains = {}
    for index, own in array.parts:
        place = f"{label}, element {', '.join(str(i + 1) for i in index)},"
        if n_long_axes(own.shape) > 1:
            raise RnnmemError(
                f"{place} has shape {own.shape}, but spike times must be a vector for each unit. "
                "Check data.key=."
            )
        times = as_real_array(own.read_all(), place) if own.size else np.empty(0)
        if not np.isfinite(times).all():
            raise RnnmemError(f"{place} has NaN or infinite spike times. Keep the finite ones.")
        trains[index] = times.ravel().astype(np.float64)
    return trains
