"""Spikes as rates in hertz. A bin holds the spikes from its own time up to the next bin's."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.axes import arrange, axis_names
from rnnmem.recordings.memory import BYTES_PER_VALUE, require_memory
from rnnmem.recordings.origin import Source, consecutive
from rnnmem.recordings.plan import Plan, regrouped
from rnnmem.recordings.request import Request
from rnnmem.recordings.spike_arrays import trains_in
from rnnmem.recordings.spike_files import chosen_trains
from rnnmem.recordings.stored import Spikes, StoredArray
from rnnmem.recordings.timing import Tick, checked_dt, in_samples, window_edges
from rnnmem.recordings.trial_table import TrialTable
from rnnmem.recordings.units import choose_units, numbered

# A spike on an edge belongs to the later bin, however the sum that gives the edge is rounded.
EDGE_TOLERANCE = 1e-9
KEEP_LESS = "Widen the bins with data.dt=, keep less with data.window= or data.units="


def plan_spikes(spikes: Spikes, label: str, request: Request, table: TrialTable | None) -> Plan:
    """Bin spikes that are all on one clock: around each event of the table, or in one stretch."""
    request.refuse(["axes", "deconvolve"], f"{label} holds spike times")
    dt, trains = _bin_width(request, label), chosen_trains(spikes, request.units, label)
    every = [own for own in spikes.trains.values() if np.isfinite(own).any()]
    if not every:
        raise RnnmemError(f"{label} holds no spikes. Check data.path= and data.key=.")
    first, last = min(map(np.nanmin, every)), max(map(np.nanmax, every))
    notes = [*trains.notes, _binning_note(dt), f"The spikes run from {first:g} s to {last:g} s."]
    events: NDArray[np.float64]
    if table is None:
        whole = (
            math.floor(in_samples(first, dt)) * dt,
            (math.floor(in_samples(last, dt)) + 1) * dt,
        )
        start, n_bins = _bins(whole if request.window is None else request.window, dt)
        if start > last or start + n_bins * dt <= first:
            raise RnnmemError(
                f"data.window= misses the spikes of {label}, from {first:g} s to {last:g} s. "
                "Move it, or make it relative to events with data.align=."
            )
        events, groups = np.zeros(1), {"": [0]}
    elif table.events is None:
        raise RnnmemError(f"To cut {label} into trials, name the events with data.align=.")
    else:
        events, (start, n_bins) = table.events, _bins(request.window, dt)
        # Silence before the first spike or after the last shows only that nothing was recorded.
        is_inside = (events + start <= last) & (events + start + n_bins * dt > first)
        groups, trial_notes = table.grouped(is_inside)
        notes += trial_notes
    n_trials, n_units = sum(map(len, groups.values())), len(trains.units)
    if spikes.observed:
        notes.append("Bins outside a unit's obs_intervals count as missing.")

    def rates(rows: list[int]) -> NDArray[np.float64]:
        edges = events[rows, None] + start + dt * np.arange(n_bins + 1)
        values = np.empty((len(rows), n_bins, n_units))
        for place, (unit, times) in enumerate(zip(trains.units, trains.times, strict=True)):
            values[..., place] = _rate(times, edges, dt)
            if len(periods := (spikes.observed or {}).get(unit, ())):
                values[~_is_observed(np.asarray(periods), edges), place] = np.nan
        return values

    return Plan(
        label,
        list(groups),
        list(trains.units),
        dt,
        start,
        n_bins,
        n_trials if table else 0,
        _checked_size((n_trials, n_bins, n_units), label, request),
        lambda: list(map(rates, groups.values())),
        notes,
        Source(list(groups.values()), len(events), events) if table else Source(),
    )


def plan_spike_cells(
    array: StoredArray, label: str, request: Request, table: TrialTable | None
) -> Plan:
    """Bin a cell array with a train for each unit in each trial, timed from that trial's event."""
    request.refuse(["align", "deconvolve"], f"{label} holds spike times for each trial")
    trains = trains_in(array, label, Tick(rate=request.sample_rate))
    axes, shape = axis_names(request.axes), array.container_shape
    others = sorted(axis for axis in axes if axis != "condition")
    if len(axes) != len(shape) or others not in (["unit"], ["trial", "unit"], ["trial"]):
        raise RnnmemError(
            f"{label} holds {shape} spike trains. Name those axes from condition, trial and "
            "unit: for example data.axes=unit,trial or data.axes=trial,unit."
        )
    if "unit" not in axes:
        axes, shape, trains = (*axes, "unit"), (*shape, 1), {(*i, 0): t for i, t in trains.items()}
    if "trial" in axes and len(trains) < math.prod(shape):
        raise RnnmemError(f"In {label}, units or conditions differ in their number of trials.")
    dt, lengths = _bin_width(request, label), dict(zip(axes, shape, strict=True))
    start, n_bins = _bins(request.window, dt)
    ids = numbered(lengths["unit"])
    kept, notes = choose_units(ids, (), request.units, label)
    n_series = math.prod(shape) // len(ids)
    n_conditions = n_series // lengths.get("trial", 1)

    def load() -> list[NDArray[np.float64]]:
        values, edges = np.zeros((*shape, n_bins)), start + dt * np.arange(n_bins + 1)
        for index, times in trains.items():
            values[index] = _rate(np.sort(times), edges, dt)
        return list(arrange(values.take(kept, axes.index("unit")), (*axes, "time")))

    plan = Plan(
        label,
        list(numbered(n_conditions)) if n_conditions > 1 else [""],
        [ids[place] for place in kept],
        dt,
        start,
        n_bins,
        n_series * ("trial" in axes),
        _checked_size((n_series, n_bins, len(ids)), label, request),
        load,
        [
            f"Read {label} as spike trains by ({', '.join(axes)}). An empty one is a trial "
            "without spikes, and every trial is taken to span the window.",
            *notes,
            _binning_note(dt),
        ],
        Source(consecutive(n_conditions, n_series // n_conditions), n_series),
    )
    return regrouped(plan, table) if table else plan


def _rate(times: NDArray[np.float64], edges: NDArray[np.float64], dt: float) -> NDArray[np.float64]:
    return np.diff(np.searchsorted(times, edges - EDGE_TOLERANCE)) / dt


def _is_observed(periods: NDArray[np.float64], edges: NDArray[np.float64]) -> NDArray[np.bool_]:
    starts, stops = periods[np.argsort(periods[:, 0])].T
    stops = np.maximum.accumulate(stops)
    # Periods that touch or overlap are one, so a bin may straddle them.
    is_new = np.append(True, starts[1:] > stops[:-1] + EDGE_TOLERANCE)
    starts, stops = starts[is_new], stops[np.append(is_new[1:], True)]
    own = np.searchsorted(starts, edges[:, :-1] + EDGE_TOLERANCE) - 1
    return (own >= 0) & (edges[:, 1:] <= stops[own] + EDGE_TOLERANCE)


def _bin_width(request: Request, label: str) -> float:
    if request.dt is None:
        raise RnnmemError(
            f"{label} holds spikes. Give the width of a bin: for 20 ms, data.dt=0.02."
        )
    return checked_dt(request.dt)


def _bins(window: Sequence[float] | None, dt: float) -> tuple[float, int]:
    """The time of the first bin, and how many whole ones fit."""
    start, stop = window_edges(window)
    if (n_bins := math.floor(in_samples(stop - start, dt))) < 2:
        raise RnnmemError(f"The window holds fewer than 2 bins of data.dt={dt:g}. Widen it.")
    return start, n_bins


def _checked_size(shape: tuple[int, int, int], label: str, request: Request) -> float:
    n_bytes = BYTES_PER_VALUE * math.prod(shape)
    what = f"Binning {label} into {shape} trials, bins and units"
    require_memory(n_bytes, request.memory_limit, what, KEEP_LESS)
    return n_bytes


def _binning_note(dt: float) -> str:
    return f"Counted spikes in bins of {dt:g} s, as Hz. A bin has the time of its start."
