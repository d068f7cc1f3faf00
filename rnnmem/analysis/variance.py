"""How much of a population's variance is explained: the measures of Rajan, Harvey & Tank 2016."""

from collections.abc import Sequence

import numpy as np


def _explained(error: np.ndarray, target: np.ndarray, axis: int | None = None) -> np.ndarray:
    """1 - mean(error²) / var(target); NaN where the target does not vary."""
    varies = np.ptp(target, axis=axis) > 0
    variance = np.where(varies, target.var(axis=axis, dtype=np.float64), np.nan)
    return 1 - np.square(error).mean(axis=axis, dtype=np.float64) / variance


def _pooled(rates: np.ndarray) -> np.ndarray:
    return rates.reshape(-1, rates.shape[-1])


def pvar(rates: np.ndarray, target: np.ndarray) -> float:
    """The fraction of the target's variance, over all units and times, that `rates` explains."""
    return float(_explained(rates - target, target))


def pvar_by_unit(rates: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The same for each unit's own variance, so that a unit's mean alone scores 0."""
    return _explained(_pooled(rates - target), _pooled(target), axis=0)


def pvar_baseline(target: np.ndarray) -> float:
    """The pVar of a constant for each unit: its mean over all times and conditions."""
    return pvar(_pooled(target).mean(axis=0, dtype=np.float64), target)


def bvar(rates: np.ndarray) -> float:
    """The variance explained by one bump shape, moved to each unit's peak time.

    Each unit is scaled to its peak, and the shape is their mean at each lag from it. Of several
    conditions, each unit's is the one with its peak. Units that are never active are left out.
    """
    rates = rates.reshape(-1, *rates.shape[-2:])
    rates = np.take_along_axis(rates, rates.max(axis=1).argmax(axis=0)[None, None], axis=0)[0]
    active = rates[:, rates.max(axis=0) > 0].astype(np.float64)
    if not active.size:
        return float("nan")
    scaled = active / active.max(axis=0)
    lags = np.arange(len(scaled))[:, None] - scaled.argmax(axis=0)
    lags -= lags.min()
    shape = np.bincount(lags.ravel(), scaled.ravel()) / np.bincount(lags.ravel())
    return pvar(shape[lags], scaled)


def qeff(rates: np.ndarray, fraction: float = 0.95) -> int:
    """The number of principal components that hold `fraction` of the variance."""
    pooled = _pooled(rates).astype(np.float64)
    if not np.ptp(pooled, axis=0).any():
        return 0
    pooled -= pooled.mean(axis=0)
    gram = pooled.T @ pooled if len(pooled) > pooled.shape[1] else pooled @ pooled.T
    held = np.cumsum(np.linalg.eigvalsh(gram)[::-1].clip(min=0))
    return int(np.searchsorted(held, fraction * held[-1])) + 1


def peak_order(rates: np.ndarray) -> np.ndarray:
    """Units of (condition, time, unit), sorted by the condition and then the time of their peak."""
    return np.argsort(_pooled(rates).argmax(axis=0), kind="stable")


def noise_ceiling(fitted: Sequence[np.ndarray], held_out: Sequence[np.ndarray]) -> float:
    """The pVar that the true mean would score against the mean of the held-out trials.

    Each argument has a (trial, time, unit) array for each condition; NaN marks missing samples.
    The variance between trials is estimated from both, and taken to be independent between them.
    """
    noise = [
        np.nanvar(np.concatenate(both), axis=0, ddof=1) / np.isfinite(both[1]).sum(axis=0)
        for both in zip(fitted, held_out, strict=True)
    ]
    means = np.stack([np.nanmean(trials, axis=0) for trials in held_out])
    return float(_explained(np.sqrt(noise), means))
