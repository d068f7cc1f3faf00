"""The readers. Data pass through formats, tables and prepare, once and in that order."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import open_source
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.paths import (
    FilePath,
    checked_path,
    checked_paths,
    distinct_stems,
    names_files,
)
from rnnmem.recordings.prepare.activity import plan_activity
from rnnmem.recordings.prepare.binning import chosen_trains, plan_spikes
from rnnmem.recordings.prepare.plan import Plan
from rnnmem.recordings.prepare.reading import Reading
from rnnmem.recordings.recording import Recording
from rnnmem.recordings.settings import DataSettings, SourceSettings, SpikeSettings
from rnnmem.recordings.spike_trains import SpikeTrains
from rnnmem.recordings.tables.epochs import read_epochs
from rnnmem.recordings.tables.signal import Signal, joined, read_signal
from rnnmem.recordings.tables.trials import own_table, pooling_doubts, read_trials
from rnnmem.recordings.wording import doubts_among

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
    with _planned([data], [""], settings, usual_axes) as reading:
        return reading.load()


@contextmanager
def plan_files(settings: DataSettings) -> Iterator[Reading]:
    """What the files will give, which the caller can weigh before loading it."""
    if not (paths := checked_paths(settings.path)):
        raise RnnmemError("data.path is an empty list. Give one file for each condition.")
    is_list = not isinstance(settings.path, str | PathLike)
    with _planned(paths, distinct_stems(paths) if is_list else [""], settings) as reading:
        yield reading


def load_spikes(settings: SpikeSettings) -> SpikeTrains:
    if settings.dt is not None:
        settings.refuse(["sample_rate"], "data.dt gives the seconds per tick")
    given, tick = settings.path, Tick(settings.dt, settings.sample_rate, prefers_dt=True)
    given = list(given) if isinstance(given, Iterator) else given
    sources = checked_paths(given, example="spikes.txt") if names_files(given) else [given]
    shared = settings.model_dump(include=set(SourceSettings.model_fields) - {"path", "dt"})
    with ExitStack() as files:
        signal = _pooled(_signals(sources, DataSettings(kind="spikes", **shared), tick, files))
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


@contextmanager
def _planned(
    sources: list[Any], stems: list[str], settings: DataSettings, usual_axes: bool = False
) -> Iterator[Reading]:
    notes: list[str] = []
    with ExitStack() as files, _adding_doubts(notes):
        table = settings.trials
        table = checked_path(table, "data.trials", "trials.csv") if _is_path(table) else table
        given = None if table is None else open_source(table, settings, files, "data.trials")
        opened = _signals(sources, settings, Tick(rate=settings.sample_rate), files, usual_axes)
        notes += [note for _, signal in opened for note in signal.data.notes]
        if given and len(sources) > 1:  # they are one session's probes, or its single units
            if not all(isinstance(signal.data, Spikes) for _, signal in opened):
                raise RnnmemError(
                    "data.trials describes one session, so give one file of activity."
                )
            opened, stems = [(opened[0][0], _pooled(opened))], [""]
        plans = [_plan(signal, own, given, settings) for own, signal in opened]
        notes += [note for plan in plans for note in plan.notes]
        tables = [
            _table_for_inputs(source, *own) if given is None else _table_for_inputs(table, given)
            for source, own in zip(sources, opened, strict=False)
        ]
        first = opened[0][1]
        known = tuple(filter(None, tables)) if all(tables) else ()
        reading = Reading(plans, stems, settings, isinstance(first.data, Spikes), known, first.keys)
        reading.check()
        yield reading


def _is_path(source: object) -> bool:
    return isinstance(source, str | PathLike | int | float)  # a number was meant as a name


def _signals(
    sources: list[Any],
    settings: DataSettings,
    tick: Tick,
    files: ExitStack,
    usual_axes: bool = False,
) -> list[tuple[Contents, Signal]]:
    stems = distinct_stems(sources) if all(isinstance(own, Path) for own in sources) else ["0"]
    opened = [open_source(source, settings, files) for source in sources]
    return [
        (contents, read_signal(contents, settings, tick, stem, usual_axes))
        for contents, stem in zip(opened, stems, strict=True)
    ]


def _pooled(opened: list[tuple[Contents, Signal]]) -> Signal:
    paths, signals = [Path(own.label) for own, _ in opened], [signal for _, signal in opened]
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise RnnmemError("data.path must list one or more files, each once: data.path=[a,b].")
    if len(paths) == 1:
        return signals[0]
    return joined(signals, distinct_stems(paths), f"{paths[0]} and {len(paths) - 1} more")


def _plan(signal: Signal, own: Contents, given: Contents | None, settings: DataSettings) -> Plan:
    trials = read_trials(signal, own, given, settings)
    if isinstance(signal.data, Spikes):
        plan = plan_spikes(signal.data, signal.label, settings, trials)
    else:
        plan = plan_activity(signal.data, signal.label, settings, trials)
    if len(plan.conditions) == 1 and not (trials and trials.labels):
        plan.notes.extend(pooling_doubts(signal))
    return plan


def _table_for_inputs(
    source: object, contents: Contents, signal: Signal | None = None
) -> Path | Table | None:
    """Where more may be said about each trial, once the files are closed."""
    if signal and (own_table(signal) or not contents.has_names):
        return own_table(signal)
    if isinstance(source, Path):
        return source.absolute()
    return lone.table() if (lone := contents.lone_table()) and lone.table else None


@contextmanager
def _adding_doubts(notes: list[str]) -> Iterator[None]:
    """A doubt about the reading may be the true cause of a later error."""
    try:
        yield
    except RnnmemError as error:
        error.args = (" ".join([str(error), *doubts_among(notes)]),)
        raise


def _warning(data: Data) -> Data:
    for doubt in data.warnings:
        warnings.warn(doubt, stacklevel=3)
    return data
