"""What in a weight matrix makes and moves a sequence. Units are in the sequence's order."""

import numpy as np
from scipy import stats


def synaptic_change(weights: np.ndarray, initial: np.ndarray) -> float:
    """The summed size of all changes, over the summed size of the initial weights."""
    total = np.abs(initial).sum(dtype=np.float64)
    return float(np.abs(weights - initial).sum(dtype=np.float64) / total) if total else np.nan


def bands(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each distance i - j from the diagonal, and the mean and SD of the weights there."""
    distances = np.arange(1 - len(weights), len(weights))
    diagonals = [weights.diagonal(-distance) for distance in distances]
    return (
        distances,
        np.array([d.mean() for d in diagonals]),
        np.array([d.std() for d in diagonals]),
    )


def band_averaged(weights: np.ndarray) -> np.ndarray:
    """The matrix with each weight replaced by the mean of its band."""
    units = np.arange(len(weights))
    return bands(weights)[1][np.subtract.outer(units, units) + len(weights) - 1]


def moments(weights: np.ndarray) -> dict[str, float]:
    values = weights.ravel().astype(np.float64)
    return {
        "mean": values.mean(),
        "variance": values.var(),
        "skewness": stats.skew(values),
        "excess_kurtosis": stats.kurtosis(values),
    }


def in_order(rates: np.ndarray, peaks: np.ndarray, tolerance: float) -> float:
    """The fraction of units of (time, unit) that peak within `tolerance` samples of `peaks`."""
    return float((np.abs(rates.argmax(axis=0) - peaks) <= tolerance).mean())


def aligned_mean(currents: np.ndarray, peaks: np.ndarray, reach: int) -> np.ndarray:
    """The mean over units of (time, unit), from `reach` samples before each one's peak to after."""
    times = np.arange(-reach, reach + 1)[:, None] + peaks
    inside = (times >= 0) & (times < len(currents))
    values = np.take_along_axis(currents, times.clip(0, len(currents) - 1), axis=0)
    return (values * inside).sum(axis=1) / np.where(inside.any(axis=1), inside.sum(axis=1), np.nan)
