"""From files or an array to a `Recording`: choose, window, check, smooth, average."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.axes import arrange, axis_names, check_axes
from rnnmem.recordings.formats import list_arrays
from rnnmem.recordings.paths import FilePath, checked_path, distinct_stems
from rnnmem.recordings.recording import Recording
from rnnmem.recordings.stored import StoredArray, as_real_array, choose_array
from rnnmem.recordings.timing import checked_dt, smoothed, window_samples


class _Source(NamedTuple):
    array: StoredArray
    label: str  # how messages and notes refer to it
    condition: str | None = None  # what its conditions are named after; None numbers them


def read_recording(
    path: FilePath | Sequence[FilePath],
    *,
    key: str | None = None,
    axes: str | Sequence[str] | None = None,
    dt: float | None = None,
    window: Sequence[float] | None = None,
    smooth: float = 0.0,
) -> Recording:
    """Read population activity from .npy, .npz, HDF5 or MAT files.

    Args:
        path: A file, or a list with one file for each condition.
        key: The variable or dataset. A file with a single numeric array needs none.
        axes: The array's axes in order, from condition, trial, time and unit. Never guessed.
        dt: Seconds per sample. Never guessed.
        window: (start, stop) in seconds from the first sample; the stop is left out.
        smooth: SD, in seconds, of a Gaussian that is applied after the window.
    """
    if isinstance(path, str) or not isinstance(path, Iterable):
        sources = [_open(checked_path(path), key)]
    else:
        paths = [checked_path(each) for each in path]
        if not paths:
            raise RnnmemError("data.path is an empty list. Give one file for each condition.")
        names = distinct_stems(paths)
        sources = [_open(each, key, name) for each, name in zip(paths, names, strict=True)]
    return _assemble(sources, axes, dt, window, smooth)


def as_recording(
    array: ArrayLike,
    *,
    axes: str | Sequence[str] | None,
    dt: float | None,
    window: Sequence[float] | None = None,
    smooth: float = 0.0,
) -> Recording:
    """Do for an array in memory what `read_recording` does for a file. The array is copied."""
    label = "the array"
    values = as_real_array(array, label)
    source = _Source(StoredArray("", values.shape, values.__getitem__), label)
    return _assemble([source], axes, dt, window, smooth)


def _open(path: Path, key: str | None, condition: str | None = None) -> _Source:
    array = choose_array(list_arrays(path), key, path)
    label = f"{array.name} in {path}" if array.name else str(path)
    if array.refusal:
        raise RnnmemError(f"{label} {array.refusal}")
    return _Source(array, label, condition)


def _assemble(
    sources: list[_Source],
    axes: str | Sequence[str] | None,
    dt: float | None,
    window: Sequence[float] | None,
    smooth: float,
) -> Recording:
    names = axis_names(axes)
    for source in sources:
        check_axes(names, source.array.shape, source.label)
    if dt is None:
        raise RnnmemError(
            f"{sources[0].label} has shape {sources[0].array.shape}, and its sampling interval is "
            "never guessed. Give the seconds per sample: for 50 Hz, data.dt=0.02."
        )
    dt = checked_dt(dt)
    samples = _common_samples(sources, names, dt, window)

    trials: list[NDArray[np.float64]] = []
    conditions: list[str] = []
    notes: list[str] = []
    for source in sources:
        activity = smoothed(_load(source, names, samples, dt), smooth, dt, source.label)
        trials.extend(activity)
        conditions.extend(_condition_labels(source.condition, len(activity)))
        notes.append(f"Read {source.label}, shape {source.array.shape}, as ({', '.join(names)}).")
    notes.extend(_processing_notes(names, dt, samples if window is not None else None, smooth))
    if "trial" in names:
        notes.append(_averaging_note([len(condition) for condition in trials]))
    return Recording(
        rates=np.stack([condition.mean(axis=0) for condition in trials]),
        dt=dt,
        start=samples.start * dt,
        conditions=tuple(conditions),
        trials=tuple(trials) if "trial" in names else None,
        notes=tuple(notes),
    )


def _common_samples(
    sources: list[_Source], axes: tuple[str, ...], dt: float, window: Sequence[float] | None
) -> slice:
    """The samples to keep, once the shapes show that the sources can be one recording."""
    time, unit = axes.index("time"), axes.index("unit")
    first = sources[0]
    kept = [window_samples(window, dt, each.array.shape[time], each.label) for each in sources]
    for other, samples in zip(sources, kept, strict=True):
        if other.array.shape[unit] != first.array.shape[unit]:
            raise RnnmemError(
                f"{first.label} has {first.array.shape[unit]} units, but {other.label} has "
                f"{other.array.shape[unit]}. Every condition needs the same units in the same "
                "order. Check data.path= and data.axes=."
            )
        if samples != kept[0]:
            shortest = min(each.stop for each in kept)
            raise RnnmemError(
                f"{first.label} has {kept[0].stop} time samples, but {other.label} has "
                f"{samples.stop}. Keep what they share with data.window=[0,{shortest * dt:.10g}], "
                "or check data.axes=."
            )
    return kept[0]


def _load(source: _Source, axes: tuple[str, ...], samples: slice, dt: float) -> NDArray[np.float64]:
    """The window alone, as (condition, trial, time, unit)."""
    region = tuple(samples if name == "time" else slice(None) for name in axes)
    values = as_real_array(source.array.read(region), source.label)
    bad = ~np.isfinite(values)
    if count := np.count_nonzero(bad):
        first = [int(index) for index in np.unravel_index(bad.argmax(), bad.shape)]
        first[axes.index("time")] += samples.start
        place = ", ".join(
            f"time sample {index} ({index * dt:g} s)" if name == "time" else f"{name} {index}"
            for name, index in zip(axes, first, strict=True)
        )
        raise RnnmemError(
            f"{source.label} has {count} NaN or infinite value{'s' * (count > 1)}, the first at "
            f"{place}, counting from 0. Leave such times out with data.window=[start,stop], or "
            "remove or fill in the values."
        )
    return arrange(values, axes)


def _condition_labels(name: str | None, count: int) -> list[str]:
    if name is None:
        return [str(number) for number in range(count)]
    return [name] if count == 1 else [f"{name} {number}" for number in range(count)]


def _processing_notes(
    axes: tuple[str, ...], dt: float, window: slice | None, smooth: float
) -> Iterable[str]:
    if axes.count("condition") > 1:
        yield f"Crossed {axes.count('condition')} condition axes; the last varies fastest."
    if window is not None:
        yield (
            f"Kept the {window.stop - window.start} samples from {window.start * dt:g} s up to "
            f"{window.stop * dt:g} s."
        )
    if smooth:
        yield f"Smoothed with a Gaussian of SD {smooth:g} s, mirroring the data at both ends."


def _averaging_note(counts: list[int]) -> str:
    if len(set(counts)) > 1:
        return f"Averaged the trials of each condition: {', '.join(map(str, counts))} trials."
    return f"Averaged {counts[0]} trial{'s' * (counts[0] > 1)} in each condition."
