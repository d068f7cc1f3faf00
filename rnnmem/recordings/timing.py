"""Seconds to samples: the sampling interval, the time window and smoothing."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from rnnmem.errors import RnnmemError


def is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def checked_dt(dt: float) -> float:
    if not is_finite_number(dt) or dt <= 0:
        raise RnnmemError(
            f"data.dt must be a positive number of seconds per sample; got {dt!r}. "
            "For 50 Hz, give data.dt=0.02."
        )
    return float(dt)


def window_samples(window: Sequence[float] | None, dt: float, n_times: int, label: str) -> slice:
    """The samples i with start <= i * dt < stop."""
    if n_times < 2:
        raise RnnmemError(f"{label} has 1 time sample, but 2 are needed. Check data.axes=.")
    if window is None:
        return slice(0, n_times)
    edges = list(window) if isinstance(window, Iterable) else []
    if len(edges) != 2 or not all(map(is_finite_number, edges)) or edges[0] >= edges[1]:
        raise RnnmemError(
            f"data.window must be [start,stop] in seconds, with start before stop; got {window!r}. "
            f"All of {label} is data.window=[0,{n_times * dt:.10g}]."
        )
    given = f"data.window=[{edges[0]:.10g},{edges[1]:.10g}]"
    start, stop = (_in_samples(float(edge), dt) for edge in edges)
    if start < 0 or stop > n_times:
        raise RnnmemError(
            f"{given} reaches outside {label}, which has {n_times} samples of {dt:g} s. "
            f"Stay within data.window=[0,{n_times * dt:.10g}], or check data.dt= and data.axes=."
        )
    samples = slice(math.ceil(start), math.ceil(stop))
    if samples.stop - samples.start < 2:
        raise RnnmemError(
            f"{given} keeps fewer than 2 samples of {label} at data.dt={dt:g}. Widen the window."
        )
    return samples


def smoothed(
    activity: NDArray[np.float64], smooth: float, dt: float, label: str
) -> NDArray[np.float64]:
    """(..., time, unit) activity through a Gaussian of SD `smooth` seconds."""
    duration = activity.shape[-2] * dt
    # An SD longer than the data flattens them, and most likely was meant as milliseconds.
    if not is_finite_number(smooth) or not 0 <= smooth <= duration:
        raise RnnmemError(
            f"data.smooth must be a Gaussian SD in seconds, from 0 up to the {duration:g} s kept "
            f"of {label}; got {smooth!r}. For 50 ms, give data.smooth=0.05."
        )
    if smooth == 0:
        return activity
    # Mirroring the ends keeps each unit's mean, where padding with zeros would pull it down.
    return gaussian_filter1d(activity, float(smooth) / dt, axis=-2, mode="reflect")


def _in_samples(seconds: float, dt: float) -> float:
    """`seconds / dt`, made whole where only rounding spoils it: 0.14 / 0.02 is just over 7."""
    samples = seconds / dt
    nearest = round(samples, 0)
    # The relative tolerance covers a dt that was once stored as float32.
    return nearest if math.isclose(samples, nearest, rel_tol=2e-7, abs_tol=1e-6) else samples
