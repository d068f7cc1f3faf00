"""Columns of times, in seconds."""

import math

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.spikes import Tick, UnknownTick
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.tables.names import OTHER_TIME, TIME, columns_named, stated_unit
from rnnmem.recordings.wording import Doubt, counted, excerpt

# Fewer values than this may rise evenly by chance.
LEAST_RAMP = 4
SLOWEST_STEP = 2.0  # s; few recordings are slower
# Milliseconds, taken for seconds, turn every rate up to 200 Hz into one below this.
SLOWEST, LEAST_SPIKES = 0.2, 10


def time_column(table: Table) -> Column | None:
    if len(times := columns_named(table, TIME) or columns_named(table, OTHER_TIME)[:1]) > 1:
        raise RnnmemError(f"{table.label} has {len(times)} columns of times. Keep one.")
    return times[0] if times else None


def in_seconds(
    table: Table, column: Column, dt: float | None, rate: float | None = None
) -> tuple[NDArray[np.float64], list[str]]:
    """The times of samples, and a note if their unit was not stated."""
    times, (said, seconds) = table.numbers([column])[:, 0], stated_unit(table, column)
    took, remedy = (
        f"Took the times in {table.label} for",
        "For milliseconds, give data.sample_rate=1000",
    )
    if seconds is not None:
        if rate and not math.isclose(rate * seconds, 1):
            raise RnnmemError(
                f"{table.label} says {excerpt(column.name)}. Leave out data.sample_rate."
            )
        return times * seconds, []
    if rate:
        return times / rate, [f"{took} steps of {1 / rate:g} s, by data.sample_rate."]
    distinct = np.unique(times)
    step = np.median(np.diff(distinct)) if len(distinct) > 1 else 0
    if not said and column.has_fractions:
        if dt and math.isclose(step, 1000 * dt, rel_tol=1e-2):
            return times / 1000, [f"{took} milliseconds, by data.dt."]
        if step < SLOWEST_STEP or (dt and math.isclose(step, dt, rel_tol=1e-2)):
            return times, [f"{took} seconds."]
        return times, [Doubt(f"{took} seconds, which puts them {step:g} s apart. {remedy}.")]
    if dt is None or not step:
        doubt = f"says {excerpt(said)}" if said else "has whole numbers for times"
        raise UnknownTick(
            f"{table.label} {doubt}, so they may not be seconds. {remedy}; for seconds, 1; for "
            "frames, their rate."
        )
    return times * (dt / step), [f"{took} steps of {dt / step:g} s, by data.dt."]


def tick_notes(
    table: Table, column: Column, tick: Tick, most: int, accepts_whole: bool
) -> list[str]:
    """Check the user's unit of spike times against their name, and the `most` that a unit has."""
    (said, seconds), dt = stated_unit(table, column), tick.seconds
    has = f"{table.label} has its times under the name {excerpt(column.name)}"
    if seconds is not None and not math.isclose(dt or 1.0, seconds):
        problem = "so they are not seconds" if dt is None else f"but {tick.override(dt)}"
        error = UnknownTick(
            f"{has}, {problem}. Give {tick.override(seconds)}, or correct the name."
        )
        error.rate = 1 / seconds
        raise error
    scale = "seconds" if dt is None else f"ticks of {dt:g} s"
    notes = [f"Read {counted(len(column.values), 'spike time')} from {table.label}, as {scale}."]
    if dt is not None or seconds is not None:
        return notes
    if said == column.name:
        raise UnknownTick(
            f"{has}. Give the seconds per tick, or their inverse: for 20 kHz, "
            f"{tick.override(5e-5)}."
        )
    remedy = f"Give {tick.override(0.001)} for milliseconds, or {tick.override(1)} for seconds."
    if said:
        raise UnknownTick(
            f"{table.label} says {excerpt(said)}, so its times may not be seconds. {remedy}"
        )
    if not column.has_fractions and len(column.values):
        whole = f"All times in {table.label} are whole numbers, which may be samples. {remedy}"
        if not accepts_whole:
            raise UnknownTick(whole)
        notes.append(Doubt(whole))
    elif most >= LEAST_SPIKES and most < SLOWEST * (span := np.ptp(column.values)):
        notes.append(
            Doubt(
                f"Taken as seconds, the spikes of {table.label} span {span:.0f} s, and no unit "
                f"fires at more than {most / span:.2g} Hz. {remedy}"
            )
        )
    return notes


def even_step(values: NDArray[np.float64]) -> float | None:
    if len(values) < LEAST_RAMP:
        return None
    step = float(np.diff(values).mean())
    # Times are often rounded, which short runs of real values could pass for.
    slack = 0.35 if len(values) > 5 * LEAST_RAMP else 0.02
    grid = values[0] + step * np.arange(len(values))
    return step if step > 0 and np.abs(values - grid).max() <= slack * step else None
