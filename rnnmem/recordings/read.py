"""From files or an array to a `Recording`: plan, load, smooth, average."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rnnmem.errors import RnnmemError
from rnnmem.recordings.averaging import averaging_notes, has_values, trial_mean, usable_trials
from rnnmem.recordings.binning import plan_spike_cells, plan_spikes
from rnnmem.recordings.formats import format_of, open_array
from rnnmem.recordings.memory import DEFAULT_LIMIT, require_memory
from rnnmem.recordings.origin import joined
from rnnmem.recordings.paths import FilePath, checked_path, checked_paths, distinct_stems
from rnnmem.recordings.plan import Plan, plan_array
from rnnmem.recordings.recording import Outline, Recording
from rnnmem.recordings.request import Request
from rnnmem.recordings.spike_files import load_spikes
from rnnmem.recordings.stored import StoredArray, as_real_array
from rnnmem.recordings.timing import Tick, smoothed
from rnnmem.recordings.trial_table import read_trial_table
from rnnmem.recordings.units import UnitChoice

Paths = FilePath | Sequence[FilePath]


def read_recording(
    path: Paths,
    *,
    key: str | None = None,
    axes: str | Sequence[str] | None = None,
    dt: float | None = None,
    window: Sequence[float] | None = None,
    smooth: float = 0.0,
    units: UnitChoice = None,
    kind: str | None = None,
    sample_rate: float | None = None,
    trials: FilePath | None = None,
    align: str | None = None,
    condition: str | Sequence[str] | None = None,
    deconvolve: str | None = None,
    tau: float | None = None,
    neuropil: float | None = None,
    memory_limit: float = DEFAULT_LIMIT,
) -> Recording:
    """Read population activity, or bin spikes, from a laboratory's files.

    Args:
        path: A file or folder, or a list with one for each condition.
        key: The variable, dataset or series. A file with a single one needs none.
        axes: The array's axes in order, from condition, trial, time and unit. Never guessed.
        dt: Seconds per sample, where the file does not say; for spikes, the width of a bin.
        window: (start, stop) in seconds, from the event if there is one; the stop is left out.
        smooth: SD, in seconds, of a Gaussian that is applied after the window.
        units: Ids, ranges of them such as "0-49", a sorter's verdict such as "good", or "all".
        kind: "spikes" or "activity", where the format does not tell. By default, activity.
        sample_rate: Ticks per second of spike times that are not in seconds.
        trials: A table with a row for each trial. By default, the file's own.
        align: Its column of event times, around which trials are cut.
        condition: Its column, or columns, by which trials are grouped.
        deconvolve: "inverse" or "oasis", to turn fluorescence into rates.
        tau: The indicator's decay time, in seconds.
        neuropil: The share of suite2p's Fneu that is taken from F. By default, 0.7.
        memory_limit: The GB that reading, and a fit of the result, may take.
    """
    settings = {name: value for name, value in locals().items() if name != "path"}
    return read_request(path, Request(**settings))


def as_recording(
    array: ArrayLike, *, axes: str | Sequence[str] | None, dt: float | None, **settings: Any
) -> Recording:
    """Do for an array in memory what `read_recording` does for a file. The array is copied."""
    label, request = "the array", Request(axes=axes, dt=dt, **settings)
    request.refuse(["key", "kind", "neuropil"], "An array is activity as it stands")
    values = as_real_array(array, label)
    with ExitStack() as files:
        table = read_trial_table(None, request, files)
    stored = StoredArray("", values.shape, values.__getitem__)
    return _assemble([plan_array(stored, label, request, table)], [""], [], request)


def read_request(
    path: Paths | None, request: Request, vet: Callable[[Outline], None] | None = None
) -> Recording:
    """`vet` sees the size of the recording before it is loaded, and may refuse it."""
    paths, is_list = checked_paths(path), not isinstance(path, str | PathLike)
    if not paths:
        raise RnnmemError("data.path is an empty list. Give one file for each condition.")
    with ExitStack() as files:
        if len(paths) > 1 and request.trials is not None:
            return _assemble([_plan_pooled(paths, request, files)], [""], paths, request, vet)
        plans = [_plan(each, request, files) for each in paths]
        return _assemble(plans, distinct_stems(paths) if is_list else [""], paths, request, vet)


def _plan(path: Path, request: Request, files: ExitStack) -> Plan:
    table, tick = read_trial_table(path, request, files), Tick(rate=request.sample_rate)
    if request.kind == "spikes" and not request.axes:
        return plan_spikes(load_spikes([path], request, tick), str(path), request, table)
    array = open_array(path, request, files)
    label = array.label(path)
    if array.spikes:
        if request.kind == "activity":
            raise RnnmemError(f"{label} holds spikes. Leave out data.kind=activity.")
        return plan_spikes(array.spikes(tick), label, request, table)
    plan = plan_spike_cells if request.kind == "spikes" else plan_array
    return plan(array, label, request, table)


def _plan_pooled(paths: list[Path], request: Request, files: ExitStack) -> Plan:
    """Files that share one trial table are one session: its probes, or its single units."""
    if request.kind != "spikes" and not all(
        open_array(path, request, files).spikes for path in paths
    ):
        raise RnnmemError("data.trials describes one session, so give one file of activity.")
    spikes = load_spikes(paths, request, Tick(rate=request.sample_rate))
    label = f"{paths[0]} and {len(paths) - 1} more"
    return plan_spikes(spikes, label, request, read_trial_table(None, request, files))


def _assemble(
    plans: list[Plan],
    stems: list[str],
    paths: list[Path],
    request: Request,
    vet: Callable[[Outline], None] | None = None,
) -> Recording:
    first = plans[0]
    for other in plans[1:]:
        _check_alike(first, other, plans)
    n_bytes = sum(plan.n_bytes for plan in plans)
    require_memory(n_bytes, request.memory_limit, f"Reading the {len(plans)} files")
    n_conditions, n_trials = sum(len(p.conditions) for p in plans), sum(p.n_trials for p in plans)
    if vet:
        vet(Outline(n_conditions, first.n_times, len(first.units), n_trials, first.dt))

    trials, conditions, kept = [], [], []
    for stem, plan in zip(stems, plans, strict=True):
        for name, activity in zip(plan.conditions, plan.load(), strict=True):
            conditions.append(f"{stem} {name}".strip() or "0")
            kept.append(has_values(activity))
            activity = usable_trials(activity, plan, conditions[-1])
            trials.append(smoothed(activity, request.smooth, plan.dt, plan.label))
    notes = [*(note for plan in plans for note in plan.notes), *_processing_notes(first, request)]
    origin = joined([plan.source for plan in plans], kept)._replace(
        tables=_tables(paths, request),
        grouped_by=tuple(request.condition_names),
        start=first.start,
        dt=first.dt,
    )
    return Recording(
        rates=np.stack(list(map(trial_mean, trials))),
        dt=first.dt,
        start=first.start,
        units=tuple(first.units),
        conditions=tuple(conditions),
        trials=tuple(trials) if n_trials else None,
        notes=(*dict.fromkeys(notes), *(averaging_notes(trials, n_trials) if n_trials else ())),
        memory_limit=request.memory_limit,
        smooth=float(request.smooth),
        origin=origin,
    )


def _tables(paths: list[Path], request: Request) -> tuple[Path, ...]:
    """The files that may say more about each trial."""
    if request.trials is not None:
        paths = [checked_path(request.trials)]
    elif any(path.is_dir() or format_of(path) in ("text", ".npy") for path in paths):
        return ()
    return tuple(path.absolute() for path in paths)


def _check_alike(first: Plan, other: Plan, plans: list[Plan]) -> None:
    same_units = "Every condition needs the same units in the same order"
    if len(other.units) != len(first.units):
        raise RnnmemError(
            f"{first.label} has {len(first.units)} units, but {other.label} has "
            f"{len(other.units)}. {same_units}. Check data.path= and data.axes=."
        )
    for own, others in zip(first.units, other.units, strict=True):
        if own != others:
            raise RnnmemError(
                f"{first.label} has unit {own} where {other.label} has {others}. {same_units}. "
                "List them in data.units=."
            )
    drift = abs(other.dt - first.dt) * first.n_times
    if drift > first.dt or not math.isclose(other.start, first.start, abs_tol=first.dt / 2):
        raise RnnmemError(
            f"{first.label} has a sample every {first.dt:g} s from {first.start:g} s, but "
            f"{other.label} every {other.dt:g} s from {other.start:g} s. Give them the same "
            "times, or a data.window= that they share."
        )
    if other.n_times != first.n_times:
        stop = first.start + first.dt * min(plan.n_times for plan in plans)
        raise RnnmemError(
            f"{first.label} has {first.n_times} time samples, but {other.label} has "
            f"{other.n_times}. Keep what they share with "
            f"data.window=[{first.start:.10g},{stop:.10g}], or check data.axes=."
        )


def _processing_notes(plan: Plan, request: Request) -> Iterable[str]:
    if request.window is not None:
        yield (
            f"Kept the {plan.n_times} samples from {plan.start:g} s up to "
            f"{plan.start + plan.n_times * plan.dt:g} s."
        )
    if request.smooth:
        sd = f"{request.smooth:g} s"
        yield f"Smoothed with a Gaussian of SD {sd}, mirroring the data at both ends."
