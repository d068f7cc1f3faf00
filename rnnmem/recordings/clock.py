"""When each sample of an array was taken, by the file's word or the user's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.stored import StoredArray
from rnnmem.recordings.timing import checked_dt, window_samples


class Clock(NamedTuple):
    dt: float
    start: float
    n_times: int
    stamps: NDArray[np.float64] | None  # where the file has them

    def window(self, window: Sequence[float] | None, label: str) -> tuple[slice, float]:
        """The samples in a window, which must be evenly spaced, and the time of the first."""
        if self.stamps is None or _first_uneven(self.stamps, self.dt) is None:
            samples = window_samples(window, self.dt, self.n_times, label, self.start)
            return samples, self.start + samples.start * self.dt
        n_spanned = math.ceil((self.stamps[-1] - self.start) / self.dt) + 1
        window_samples(window, self.dt, n_spanned, label, self.start)
        edges = np.array([-np.inf, np.inf] if window is None else list(window)) - 1e-6 * self.dt
        samples = slice(*np.searchsorted(self.stamps, edges).tolist())
        if len(kept := self.stamps[samples]) < 2:
            raise RnnmemError(f"data.window= falls in a gap of {label}. Choose another.")
        if (uneven := _first_uneven(kept, self.dt)) is not None:
            raise RnnmemError(
                f"The times of {label} are {self.dt:g} s apart on the whole, but leave that pace "
                f"from {kept[uneven - 1]:.10g} s to {kept[uneven]:.10g} s. Keep an even stretch "
                "with data.window=, or cut out trials with data.align=."
            )
        return samples, float(kept[0])

    def around(self, events: NDArray[np.float64], offsets: range) -> NDArray[np.int64]:
        """(event, offset) samples, each the nearest to its time; -1 where there is none."""
        events = np.nan_to_num(events, nan=-1e15, posinf=-1e15, neginf=-1e15)[:, None]
        if self.stamps is None:
            samples = np.floor((events - self.start) / self.dt + 0.5 + 1e-6) + np.array(offsets)
            return np.where((samples >= 0) & (samples < self.n_times), samples, -1).astype(np.int64)
        times = events + self.dt * (np.array(offsets) + 1e-6)
        samples = np.searchsorted((self.stamps[1:] + self.stamps[:-1]) / 2, times)
        return np.where(np.abs(self.stamps[samples] - times) <= 0.75 * self.dt, samples, -1)


def clock_of(array: StoredArray, n_times: int, dt: float | None, label: str) -> Clock:
    stated, start, stamps = array.dt, array.start, None
    if array.stamps and n_times > 1:
        stamps = array.stamps()
        steps = np.diff(stamps)
        if len(stalls := np.flatnonzero(~(steps > 0))):
            raise RnnmemError(
                f"The times of {label} must rise, but go from {stamps[stalls[0]]:.10g} to "
                f"{stamps[stalls[0] + 1]:.10g} at sample {stalls[0] + 1}, counting from 0. Correct "
                "them, or, if they are spikes, give data.kind=spikes."
            )
        usual = np.quantile(steps, 0.5, method="lower")
        stated = float(f"{steps[np.abs(steps - usual) < 0.6 * usual].mean():.10g}")
        start = float(stamps[0])
    if stated is None:
        if dt is None:
            raise RnnmemError(
                f"{label} has shape {array.shape}, and its sampling interval is never guessed. "
                "Give the seconds per sample: for 50 Hz, data.dt=0.02."
            )
        return Clock(checked_dt(dt), start, n_times, None)
    if dt is not None and not math.isclose(checked_dt(dt), stated, rel_tol=1e-2):
        raise RnnmemError(
            f"{label} says that its samples are {stated:g} s apart, but data.dt={dt:g}. Leave "
            "data.dt out, or correct the file; name a column of milliseconds time_ms."
        )
    return Clock(stated, start, n_times, stamps)


def _first_uneven(stamps: NDArray[np.float64], dt: float) -> int | None:
    """The first sample after a gap or, failing that, a whole sample off the even grid."""
    jumps = np.abs(np.diff(stamps, prepend=stamps[0] - dt) - dt) > 0.6 * dt
    drift = np.abs(stamps - stamps[0] - dt * np.arange(len(stamps))) > dt
    return next((int(wrong.argmax()) for wrong in (jumps, drift) if wrong.any()), None)
