"""FieldTrip's raw, timelock and spike structures in a MAT file."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import annotates
from rnnmem.recordings.formats.cells import numbered
from rnnmem.recordings.formats.contents import Contents, parent_of
from rnnmem.recordings.formats.spikes import Runs, Spikes, Tick
from rnnmem.recordings.formats.stored import Region, StoredArray, last_name
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.wording import Doubt

FIELDS = ("trial", "individual", "avg", "time", "timestamp", "trialtime", "trialinfo")
Fields = dict[str, StoredArray]


@annotates()
def annotate_fieldtrip(contents: Contents, settings: DataSettings) -> None:
    if not contents.format.startswith("MAT"):
        return
    keys, found = settings.key_names, []
    parents = {parent for key in keys for parent in (parent_of(key), f"{key}.")}
    if not (keys and all(map(contents.get, keys))):  # otherwise no other struct is loaded
        parents |= {"", *(f"{name}." for name in contents.names(""))}
    for parent in sorted(parents):
        for place, array in enumerate(_arrays(contents, parent)):
            if array.name in keys and not array.spikes and settings.axes and settings.dt:
                array = _as_stored(contents.named(array.name), array, settings.dt)
            # Named by themselves, timestamps are spike times like any others.
            if not (array.name in keys and last_name(array.name) == "timestamp"):
                contents.add(array)
            if place == 0:
                found.append(array)
                if parent[:-1] in keys:
                    contents.add(replace(array, name=parent[:-1]))
    if found:
        contents.format = f"FieldTrip, {contents.format}"
        wanted = [own for own in found if settings.kind == ("spikes" if own.spikes else "activity")]
        contents.preferred = [array.name for array in wanted or found]


def _arrays(contents: Contents, parent: str) -> Iterator[StoredArray]:
    """The fields that hold its data, the fullest first, if their shapes are FieldTrip's."""
    label = contents.get(f"{parent}label")
    # In an array of structs, such as events, the same names mean something else.
    if not (label and label.text) or contents.get(f"{parent[:-1]}(2)"):
        return
    units, stored = tuple(label.text()), contents.arrays(parent + name for name in FIELDS)
    fields = {last_name(array.name): array for array in stored if not array.refusal}
    count, units = len(units), units if len(set(units)) == len(units) else numbered(len(units))
    trials, times = (_cells(fields.get(name)) for name in ("trial", "time"))
    dimord = contents.get(f"{parent}dimord")
    if len(times) == len(trials) == count and "trialtime" in fields:
        yield _spikes(fields["time"], fields, units, contents.label)
    elif len(_cells(fields.get("timestamp"))) == count and "time" not in fields:
        yield _spikes(fields["timestamp"], {}, units, contents.label)
    elif len(times) > 1:
        if [own.shape for own in trials] == [(count, own.size) for own in times]:
            yield replace(_on_one_grid(fields), units=units, trials=_info(fields, len(trials)))
    elif times and times[0].size > 1:
        order = dimord.text()[0] if dimord and dimord.text else "chan_time"
        step, stamps = -1 if order.endswith("time_chan") else 1, _values(times[0])
        for array in filter(None, map(fields.get, FIELDS[:3])):
            if array.shape[-2:][::step] == (count, len(stamps)) and len(array.shape) < 4:
                has_trials = len(array.shape) == 3
                yield replace(
                    array,
                    axes=("trial",) * has_trials + ("unit", "time")[::step],
                    dt=_interval(stamps),
                    stamps=stamps.copy,
                    units=units,
                    trials=_info(fields, array.shape[0]) if has_trials else None,
                )


def _on_one_grid(fields: Fields) -> StoredArray:
    """Each trial has its own times, from its own event."""
    array, trials = fields["trial"], _cells(fields["trial"])
    times = list(map(_values, _cells(fields["time"])))
    dt, start = _interval(max(times, key=len)), min(own[0] for own in times)
    firsts = [round((own[0] - start) / dt) if dt > 0 else 0 for own in times]
    for number, own in enumerate(times, start=1):
        if not (np.abs(own - own[0] - dt * np.arange(len(own))) < dt / 2).all():
            problem = f"has times that do not rise by {dt:g} s a sample, in trial {number}."
            return replace(array, refusal=f"{problem} Resample it with ft_resampledata.")
    stops = [first + len(own) for first, own in zip(firsts, times, strict=True)]
    shape = (len(trials), trials[0].shape[0], max(stops))

    def read(region: Region) -> NDArray[np.float64]:
        rows, units, samples = (range(n)[span] for n, span in zip(shape, region, strict=True))
        values = np.full((len(rows), len(units), len(samples)), np.nan)
        for own, row in zip(values, rows, strict=True):
            first, stop = max(samples.start, firsts[row]), min(samples.stop, stops[row])
            if first < stop:
                block = trials[row].read(
                    (region[1], slice(first - firsts[row], stop - firsts[row]))
                )
                own[:, first - samples.start : stop - samples.start] = block
        return values

    notes = ("The trials begin at different times, so each was placed by its own.",) * any(firsts)
    axes = ("trial", "unit", "time")
    return StoredArray(array.name, shape, read, axes=axes, dt=dt, start=float(start), notes=notes)


def _as_stored(stored: StoredArray, timed: StoredArray, dt: float) -> StoredArray:
    """Given its axes and dt, a field is an array like any other, and its times only a check."""
    if timed.notes:
        problem = "its trials begin at different times, so they are misaligned"
    elif timed.dt and not math.isclose(timed.dt, dt, rel_tol=1e-2):
        problem = f"its samples are {timed.dt:g} s apart, not {dt:g} s"
    else:
        return stored
    remedy = "Leave out data.axes and data.dt to go by them."
    return replace(
        stored, notes=(Doubt(f"By the times beside {stored.name}, {problem}. {remedy}"),)
    )


def _spikes(array: StoredArray, fields: Fields, units: tuple[str, ...], path: str) -> StoredArray:
    """Seconds from the event of each spike's trial or, without `fields`, ticks of the hardware."""
    label = f"{array.name} in {path}"

    def read(tick: Tick) -> Spikes:
        ticks, runs = list(map(_values, _cells(array))), None
        if fields:
            tick = tick.checked_against(1, f"{label} has its times in seconds")
            spans = _values(fields["trialtime"]).reshape(-1, 1, 2)
            rows = [_values(own).astype(np.int64) - 1 for own in _cells(fields["trial"])]
            are_known = np.isin(np.concatenate(rows), range(len(spans))).all()
            if not are_known or list(map(len, rows)) != list(map(len, ticks)):
                raise RnnmemError(
                    f"Each spike of {label} needs a trial from 1 to {len(spans)}, as in trialtime. "
                    "Make the trials again with ft_spike_maketrials."
                )
            of_spikes = dict(zip(units, rows, strict=True))
            runs = Runs(of_spikes, (1, len(spans)), _info(fields, len(spans)), spans)
        elif not any((own % 1).any() for own in ticks):
            tick = tick.checked_against(None, f"{label} has its times in ticks of the hardware")
        note = f"Read {sum(map(len, ticks))} spikes of {len(units)} units from {label}."
        return Spikes(dict(zip(units, map(tick.to_seconds, ticks), strict=True)), [note], runs=runs)

    return StoredArray(array.name, (len(units),), spikes=read)


def _info(fields: Fields, n_trials: int) -> Table | None:
    info = fields.get("trialinfo")
    if not info or info.parts or info.shape[0] != n_trials:
        return None
    columns = _values(info).reshape(n_trials, -1).T
    names = [f"trialinfo{i + 1 if len(columns) > 1 else ''}" for i in range(len(columns))]
    return Table.of(info.name, dict(zip(names, columns, strict=True)))


def _cells(array: StoredArray | None) -> list[StoredArray]:
    """A cell array of one element is stored as that element."""
    if not array or len(array.container_shape) > 1:
        return []
    return [part.array for part in array.parts] or [array]


def _values(array: StoredArray) -> NDArray[np.float64]:
    return np.ravel(array.read_all()).astype(np.float64)


def _interval(times: NDArray[np.float64]) -> float:
    """The times are required, and fsample, which is deprecated, can be out of date."""
    return float(f"{(times[-1] - times[0]) / max(len(times) - 1, 1):.10g}")
