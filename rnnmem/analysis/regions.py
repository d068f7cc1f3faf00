"""Currents between regions of a fitted network (Perich et al. 2020)."""

from collections.abc import Sequence

import numpy as np


def source_currents(
    weights: np.ndarray, rates: np.ndarray, regions: Sequence[str]
) -> dict[str, np.ndarray]:
    """What each region's units send to every unit, (..., unit). They sum to `rates @ weights.T`."""
    labels = np.array(regions)
    return {
        name: rates[..., labels == name] @ weights[:, labels == name].T
        for name in dict.fromkeys(regions)
    }


def strength(currents: np.ndarray) -> float:
    """The RMS of (condition, time, unit) about each unit's mean, which a bias could replace."""
    return float(np.sqrt(currents.var(axis=(0, 1), dtype=np.float64).mean()))
