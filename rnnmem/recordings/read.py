"""The readers of activity and of spikes."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.paths import (
    FilePath,
    checked_paths,
    distinct_stems,
    names_files,
)
from rnnmem.recordings.prepare.binning import chosen_trains
from rnnmem.recordings.prepare.reading import Reading
from rnnmem.recordings.recording import Recording
from rnnmem.recordings.settings import DataSettings, SourceSettings, SpikeSettings
from rnnmem.recordings.spike_trains import SpikeTrains
from rnnmem.recordings.stages import planned, pooled
from rnnmem.recordings.tables.epochs import read_epochs

Function = TypeVar("Function", bound=Callable[..., Any])
Data = TypeVar("Data", Recording, SpikeTrains)


def _with_keywords_of(settings: type[SourceSettings]) -> Callable[[Function], Function]:
    """Shows each setting in the function's signature and help."""

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        fields = {name: own for name, own in settings.model_fields.items() if name != "path"}
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            for name, field in fields.items()
        ]
        first = next(iter(signature.parameters.values()))
        vars(function)["__signature__"] = signature.replace(parameters=[first, *keywords])
        lines = [f"    {name}: {field.description}" for name, field in fields.items()]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Args:", *lines])
        return function

    return describe


@_with_keywords_of(DataSettings)
def read_recording(path: FilePath | Sequence[FilePath], **settings: Any) -> Recording:
    """Read population activity, or bin spikes, from a file, a folder, or one for each condition."""
    with plan_files(DataSettings.of(path=path, **settings)) as reading:
        return _warning(reading.load())


@_with_keywords_of(DataSettings)
def as_recording(array: Any, **settings: Any) -> Recording:
    """Do for data in memory what `read_recording` does for a file. They are copied.

    It takes an array, a list of trials, a dict of arrays, or an object of pandas, xarray or
    pynapple.
    """
    return _warning(from_memory(array, DataSettings.of(path=None, **settings)))


@_with_keywords_of(SpikeSettings)
def read_spikes(path: Any, **settings: Any) -> SpikeTrains:
    """Read spike times from a file, a folder or data in memory. A list of files is pooled."""
    return _warning(load_spikes(SpikeSettings.of(path=path, **settings)))


def from_memory(data: Any, settings: DataSettings, usual_axes: bool = False) -> Recording:
    if isinstance(data, str | PathLike):
        raise RnnmemError(f"{data} names a file. Read it with read_recording.")
    with planned([data], [""], settings, usual_axes) as reading:
        return reading.load()


@contextmanager
def plan_files(settings: DataSettings) -> Iterator[Reading]:
    """What the files will give, which the caller can weigh before loading it."""
    if not (paths := checked_paths(settings.path)):
        raise RnnmemError("data.path is an empty list. Give one file for each condition.")
    is_list = not isinstance(settings.path, str | PathLike)
    with planned(paths, distinct_stems(paths) if is_list else [""], settings) as reading:
        yield reading


def load_spikes(settings: SpikeSettings) -> SpikeTrains:
    if settings.dt is not None:
        settings.refuse(["sample_rate"], "data.dt gives the seconds per tick")
    given, tick = settings.path, Tick(settings.dt, settings.sample_rate, prefers_dt=True)
    given = list(given) if isinstance(given, Iterator) else given
    sources = checked_paths(given, example="spikes.txt") if names_files(given) else [given]
    shared = settings.model_dump(include=set(SourceSettings.model_fields) - {"path", "dt"})
    with ExitStack() as files:
        signal = pooled(sources, DataSettings(kind="spikes", **shared), tick, files)
    spikes = signal.data
    assert isinstance(spikes, Spikes)
    if spikes.runs:
        raise RnnmemError(
            f"The trials in {signal.label} overlap in time, so each seems to have its own clock. "
            "Add each trial's start to its spike times."
        )
    if spikes.observed and settings.epochs is None:
        spikes.notes.append(
            "The file says when each unit was observed. To keep intervals from spanning the gaps, "
            "give data.epochs=."
        )
    trains, _ = chosen_trains(spikes, settings.units, signal.label)
    if settings.epochs is None:
        return trains
    edges = read_epochs(settings.epochs).ravel()
    inside = [times[edges.searchsorted(times, side="right") % 2 == 1] for times in trains.times]
    return replace(trains, times=tuple(inside))


def _warning(data: Data) -> Data:
    for doubt in data.warnings:
        warnings.warn(doubt, stacklevel=3)
    return data
