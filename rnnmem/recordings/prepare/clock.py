"""When each sample of an array was taken, by the file's word or the user's."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.stored import StoredArray
from rnnmem.recordings.prepare.timing import window_samples
from rnnmem.recordings.settings import DataSettings, Window
from rnnmem.recordings.wording import Doubt

# Frames that a camera drops are filled in, up to this many in a row and this share of all.
MOST_IN_A_ROW, MOST_LOST = 3, 0.05


class Stretch(NamedTuple):
    """Evenly spaced times, and the stored samples that give them."""

    samples: slice
    start: float
    places: NDArray[np.float64] | None = None  # among the samples; a lost one lies between two

    @property
    def n_times(self) -> int:
        return self.samples.stop - self.samples.start if self.places is None else len(self.places)

    def nearest(self) -> NDArray[np.int64]:
        places = np.arange(self.n_times) if self.places is None else self.places.round()
        return self.samples.start + places.astype(np.int64)

    def filled(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """(..., time, unit) values, with a straight line across what was lost."""
        if self.places is None:
            return values
        filled, lost = values[..., self.places.astype(int), :], np.flatnonzero(self.places % 1)
        after = values[..., self.places[lost].astype(int) + 1, :]
        filled[..., lost, :] += (self.places[lost, None] % 1) * (after - filled[..., lost, :])
        return filled


class Clock(NamedTuple):
    dt: float
    start: float
    n_times: int
    stamps: NDArray[np.float64] | None = None  # where the file has them

    def window(self, window: Window, label: str) -> Stretch:
        if self.stamps is None or _first_uneven(self.stamps, self.dt) is None:
            samples = window_samples(window, self.dt, self.n_times, label, self.start)
            return Stretch(samples, self.start + samples.start * self.dt)
        stamps, places = self._with_lost_frames(self.stamps)
        n_spanned = math.ceil((stamps[-1] - self.start) / self.dt) + 1
        window_samples(window, self.dt, n_spanned, label, self.start)
        edges = np.array(window or [-np.inf, np.inf]) - 1e-6 * self.dt
        inside = slice(*np.searchsorted(stamps, edges).tolist())
        if len(kept := stamps[inside]) < 2:
            raise RnnmemError(f"data.window= falls in a gap of {label}. Choose another.")
        if (uneven := _first_uneven(kept, self.dt)) is not None:
            raise RnnmemError(
                f"The times of {label} are {self.dt:g} s apart on the whole, but leave that pace "
                f"from {kept[uneven - 1]:.10g} s to {kept[uneven]:.10g} s. Keep an even stretch "
                "with data.window=, or cut out trials with data.align=."
            )
        first, last = math.floor(places[inside][0]), math.ceil(places[inside][-1])
        return Stretch(slice(first, last + 1), float(kept[0]), places[inside] - first)

    def around(self, events: NDArray[np.float64], offsets: range) -> NDArray[np.int64]:
        """(event, offset) samples, each the nearest to its time; -1 where there is none."""
        events = np.nan_to_num(events, nan=-1e15, posinf=-1e15, neginf=-1e15)[:, None]
        if self.stamps is None:
            samples = np.floor((events - self.start) / self.dt + 0.5 + 1e-6) + np.array(offsets)
            return np.where((samples >= 0) & (samples < self.n_times), samples, -1).astype(np.int64)
        times = events + self.dt * (np.array(offsets) + 1e-6)
        samples = np.searchsorted((self.stamps[1:] + self.stamps[:-1]) / 2, times)
        return np.where(np.abs(self.stamps[samples] - times) <= 0.75 * self.dt, samples, -1)

    def times_of(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        times = self.start + self.dt * samples
        if self.stamps is None:
            return times
        is_inside = (samples >= 0) & (samples < self.n_times)
        return np.where(is_inside, np.interp(samples, np.arange(self.n_times), self.stamps), times)

    def _with_lost_frames(self, stamps: NDArray[np.float64]) -> tuple[np.ndarray, np.ndarray]:
        """The times with those of lost frames among them, and their places among the samples."""
        steps = np.diff(stamps) / self.dt
        is_short_gap = (steps > 1.6) & (steps < MOST_IN_A_ROW + 1.5)
        slots = np.append(0, np.cumsum(np.where(is_short_gap, steps.round(), 1)))
        samples = np.arange(len(stamps), dtype=float)
        if slots[-1] + 1 - len(stamps) > MOST_LOST * (slots[-1] + 1):
            return stamps, samples
        places = np.interp(np.arange(slots[-1] + 1), slots, samples)
        return np.interp(places, samples, stamps), places


def clock_of(array: StoredArray, settings: DataSettings, label: str) -> tuple[Clock, list[str]]:
    n_times, dt = array.shape[array.axes.index("time")], settings.dt
    if array.dt and settings.sample_rate:
        stated = Clock(1 / settings.sample_rate, array.start, n_times)
        note = f"data.sample_rate overrules the {1 / array.dt:g} Hz of {label}."
    else:
        if not array.stamps_were_ticks:
            reason = f"{label} is read as activity, without data.kind=spikes"
            settings.refuse(["sample_rate"], reason)
        if (own := _stated(array, n_times, label)) is None:
            if dt is None:
                raise RnnmemError(
                    f"{label} has shape {array.shape}, and its sampling interval is never guessed. "
                    "Give the seconds per sample: for 50 Hz, data.dt=0.02."
                )
            return Clock(dt, array.start, n_times), []
        stated = own
        note = f"The file's own times give {own.dt:g} s per sample, from {own.start:g} s."
    if dt is None:
        return stated, [note]
    if array.clock_is_assumed and not settings.sample_rate:
        return Clock(dt, 0.0, n_times), _objections(stated, dt, settings, label)
    if not math.isclose(dt, stated.dt, rel_tol=1e-2):
        remedy = f"if the file is wrong, give data.sample_rate={1 / dt:g}"
        remedy = remedy if array.dt else "if its times are milliseconds, give data.sample_rate=1000"
        raise RnnmemError(
            f"{label} says that its samples are {stated.dt:g} s apart, but data.dt={dt:g}. Leave "
            f"data.dt out; {remedy}."
        )
    return stated, [note]


def _stated(array: StoredArray, n_times: int, label: str) -> Clock | None:
    if not (array.stamps and n_times > 1):
        return Clock(array.dt, array.start, n_times) if array.dt else None
    stamps = array.stamps()
    steps = np.diff(stamps)
    if len(stalls := np.flatnonzero(~(steps > 0))):
        raise RnnmemError(
            f"The times of {label} must rise, but go from {stamps[stalls[0]]:.10g} to "
            f"{stamps[stalls[0] + 1]:.10g} at sample {stalls[0] + 1}, counting from 0. Correct "
            "them, name the column of trials with data.trial_ids= or, if they are spikes, give "
            "data.kind=spikes."
        )
    usual = np.quantile(steps, 0.5, method="lower")
    dt = float(f"{steps[np.abs(steps - usual) < 0.6 * usual].mean():.10g}")
    return Clock(dt, float(stamps[0]), n_times, stamps)


def _objections(stated: Clock, dt: float, settings: DataSettings, label: str) -> list[str]:
    """What the file says against samples that are `dt` apart from 0. It may use milliseconds."""
    remedy = "To go by the file, leave out data.dt."
    if not np.isclose(stated.dt, [dt, 1000 * dt], rtol=1e-2).any():
        said = f"The file puts the samples of {label} {stated.dt:g} s apart"
        return [Doubt(f"{said}, but data.dt={dt:g} was used. {remedy}")]
    if stated.stamps is not None and _first_uneven(stated.stamps, stated.dt) is not None:
        return [Doubt(f"The file's times for {label} have gaps, which data.dt closes. {remedy}")]
    if abs(stated.start) <= stated.dt:
        return []
    note = f"The file's times for {label} start at {stated.start:g}, and data.dt's at 0. {remedy}"
    return [Doubt(note) if settings.window else note]


def _first_uneven(stamps: NDArray[np.float64], dt: float) -> int | None:
    """The first sample after a gap or, failing that, a whole sample off the even grid."""
    jumps = np.abs(np.diff(stamps, prepend=stamps[0] - dt) - dt) > 0.6 * dt
    drift = np.abs(stamps - stamps[0] - dt * np.arange(len(stamps))) > dt
    return next((int(wrong.argmax()) for wrong in (jumps, drift) if wrong.any()), None)
