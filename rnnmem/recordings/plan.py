"""What one source will give, worked out from shapes and metadata before its values are loaded."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings import calcium
from rnnmem.recordings.axes import arrange, resolve_axes
from rnnmem.recordings.clock import clock_of
from rnnmem.recordings.memory import BYTES_PER_VALUE, require_memory
from rnnmem.recordings.origin import Source, consecutive
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import StoredArray, as_real_array
from rnnmem.recordings.timing import offsets_around_event
from rnnmem.recordings.trial_table import TrialTable
from rnnmem.recordings.units import choose_units, numbered


class Plan(NamedTuple):
    label: str
    conditions: list[str]  # an empty name where the source has none for it
    units: list[str]
    dt: float
    start: float
    n_times: int
    n_trials: int  # in all conditions together; 0 without trials
    n_bytes: float
    load: Callable[[], list[NDArray[np.float64]]]  # (trial, time, unit) for each condition
    notes: list[str]
    source: Source


def plan_array(array: StoredArray, label: str, request: Request, table: TrialTable | None) -> Plan:
    if array.refusal:
        raise RnnmemError(f"{label} {array.refusal}")
    request.refuse(["sample_rate"], f"{label} is read as activity, without data.kind=spikes")
    array, axes = resolve_axes(array, request.axes, label)
    time, unit = axes.index("time"), axes.index("unit")
    n_times, n_units = array.shape[time], array.shape[unit]
    n_series = math.prod(array.shape) // (n_times * n_units)
    clock = clock_of(array, n_times, request.dt, label)
    limit = request.memory_limit
    require_memory(array.bytes_at_once, limit, f"Loading {label}", "Save it as .npy or HDF5")
    require_memory(100 * n_units, limit, f"Naming {n_units} units of {label}", "Check data.axes=")
    ids = array.units if array.units and array.unit_axis in (None, unit) else numbered(n_units)
    kept, unit_notes = choose_units(ids, array.verdicts, request.units, label)
    units = [ids[place] for place in kept]
    notes = [
        f"Read {label}, shape {array.shape}, as ({', '.join(axes)}).",
        *array.notes,
        *unit_notes,
    ]
    if array.dt or array.stamps:
        notes.append(
            f"The file's own times give {clock.dt:g} s per sample, from {clock.start:g} s."
        )
    read = _reader(array, axes, kept, label)
    # The units between those that are kept are read too, but not copied.
    per_sample = n_series * (
        BYTES_PER_VALUE * len(kept) + 8 * (np.ptp(kept).item() + 1 - len(kept))
    )
    n_bytes = array.bytes_at_once
    if request.deconvolve and request.tau:
        read = _deconvolving(read, axes, request.deconvolve, request.tau, clock.dt)
        n_bytes += per_sample * n_times
        notes.append(
            f"Deconvolved ({request.deconvolve}) with a decay of {request.tau:g} s, above each "
            f"unit's {calcium.BASELINE_PERCENTILE}th percentile. Rates are fluorescence a second."
        )

    def checked(samples: slice) -> NDArray[np.float64]:
        values = read(samples)
        _check_values(values, axes, table, units, samples.start, clock.start, clock.dt, label)
        return arrange(values, axes)

    if table and table.events is not None:
        if len(axes) > 2:
            raise RnnmemError(
                f"data.align cuts trials from time and unit alone, but {label} has more."
            )
        offsets = offsets_around_event(request.window, clock.dt)
        n_bytes += per_sample * len(offsets) * len(table.events)
        require_memory(n_bytes, limit, f"Cutting {len(table.events)} trials from {label}")
        samples = clock.around(table.events, offsets)
        groups, trial_notes = table.grouped(samples.max(axis=1) >= 0)

        def cut(trial: int) -> NDArray[np.float64]:
            own = samples[trial][samples[trial] >= 0]
            values = np.full((len(offsets), len(kept)), np.nan)
            values[samples[trial] >= 0] = checked(slice(own[0], own[-1] + 1))[0, 0, own - own[0]]
            return values

        return Plan(
            label,
            list(groups),
            units,
            clock.dt,
            offsets.start * clock.dt,
            len(offsets),
            sum(map(len, groups.values())),
            n_bytes,
            lambda: [np.stack(list(map(cut, rows))) for rows in groups.values()],
            notes + trial_notes,
            Source(list(groups.values()), len(samples), table.events, n_times, samples),
        )

    window, start = clock.window(request.window, label)
    n_trials = array.shape[axes.index("trial")] if "trial" in axes else 0
    n_conditions, n_kept = n_series // max(n_trials, 1), window.stop - window.start
    n_bytes += per_sample * n_kept
    require_memory(n_bytes, limit, f"Reading {label}, of shape {array.shape},")
    rows = (array.trial_order or consecutive(n_conditions, n_trials)) if n_trials else []
    n_rows = 1 + max(map(max, rows), default=-1)
    plan = Plan(
        label,
        list(array.conditions or (numbered(n_conditions) if n_conditions > 1 else [""])),
        units,
        clock.dt,
        start,
        n_kept,
        n_trials * n_conditions,
        n_bytes,
        lambda: list(checked(window)),
        [*notes, *_crossing_note(axes)],
        Source(rows, n_rows, None, n_times, np.arange(window.start, window.stop)[None]),
    )
    return regrouped(plan, table) if table else plan


def regrouped(plan: Plan, table: TrialTable) -> Plan:
    """The trials of a plan with one condition, sorted into those of the table."""
    if not plan.n_trials or len(plan.conditions) > 1:
        raise RnnmemError(
            f"To group {plan.label} by data.condition, it needs a trial axis and no condition "
            "axis, or events to cut trials at: data.align=."
        )
    groups, notes = table.grouped(np.ones(plan.n_trials, bool))

    def load() -> list[NDArray[np.float64]]:
        (trials,) = plan.load()
        return [trials[rows] for rows in groups.values()]

    source = plan.source._replace(rows=list(groups.values()))
    return plan._replace(
        conditions=list(groups), load=load, notes=plan.notes + notes, source=source
    )


Reader = Callable[[slice], np.ndarray]


def _reader(array: StoredArray, axes: tuple[str, ...], kept: list[int], label: str) -> Reader:
    """Reads some samples of the kept units, in the array's own layout."""
    first, stop = min(kept), max(kept) + 1
    is_run = kept == list(range(first, stop))

    def read(samples: slice) -> np.ndarray:
        spans = {"time": samples, "unit": slice(first, stop)}
        values = as_real_array(array.read(tuple(spans.get(a, slice(None)) for a in axes)), label)
        return values if is_run else values.take(np.subtract(kept, first), axes.index("unit"))

    return read


def _deconvolving(read: Reader, axes: tuple[str, ...], name: str, tau: float, dt: float) -> Reader:
    """Whole traces are deconvolved, since calcium in a window stems from spikes before it."""
    method = calcium.deconvolver(name, tau)
    rates = cache(lambda: calcium.deconvolved(read(slice(None)), axes, method, tau, dt))
    return lambda samples: rates()[tuple(samples if a == "time" else slice(None) for a in axes)]


def _check_values(
    values: np.ndarray,
    axes: tuple[str, ...],
    table: TrialTable | None,
    units: list[str],
    first_sample: int,
    start: float,
    dt: float,
    label: str,
) -> None:
    """Among trials, NaN marks a missing value. Elsewhere nothing could stand in for it."""
    has_trials = "trial" in axes or table is not None
    bad = np.isinf(values) if has_trials else ~np.isfinite(values)
    if count := np.count_nonzero(bad):
        places = []
        for axis, index in zip(axes, np.unravel_index(bad.argmax(), bad.shape), strict=True):
            sample = first_sample + index
            shown = {"time": f"sample {sample} ({start + sample * dt:g} s)"}.get(axis, index)
            places.append(f"{axis} {units[index] if axis == 'unit' else shown}")
        raise RnnmemError(
            f"{label} has {count} {'NaN or ' * (not has_trials)}infinite value{'s' * (count > 1)}, "
            f"the first at {', '.join(places)}, counting from 0. Leave them out with "
            "data.window=[start,stop] or data.units=, or fill them in."
        )


def _crossing_note(axes: tuple[str, ...]) -> Iterator[str]:
    if axes.count("condition") > 1:
        yield f"Crossed {axes.count('condition')} condition axes; the last varies fastest."
