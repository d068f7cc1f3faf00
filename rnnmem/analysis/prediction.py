"""How well predictions match data that they were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rnnmem.tasks.observed import Runs, mean_of

# A total of scaled squares below this is the rounding of a constant's mean.
LEAST_VARIATION = 1e-20


def squared_error(prediction: np.ndarray, data: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Summed for each neuron over the values of `data`, (run, time, unit), that are not NaN."""
    errors = np.square(prediction - data)
    return errors.sum(axis=(0, 1), where=~np.isnan(data), dtype=np.float64) / scale**2


@dataclass
class HeldOut:
    """One fold's data, each predictor's version of them, and the fitted data's `Runs.scale`."""

    data: np.ndarray
    scale: np.ndarray
    predictions: dict[str, np.ndarray] = field(default_factory=dict)


class Scores:
    """R² about each neuron's own held-out mean, pooled over neurons and folds."""

    def __init__(self, folds: Sequence[HeldOut]) -> None:
        mean = mean_of(np.concatenate([fold.data for fold in folds]), (0, 1))
        self.total = np.sum([squared_error(mean, f.data, f.scale) for f in folds], axis=0)
        self.errors = {
            name: np.sum([squared_error(f.predictions[name], f.data, f.scale) for f in folds], 0)
            for name in folds[0].predictions
        }

    def explained(self, error: float) -> float:
        total = self.total.sum()
        return float(1 - error / total) if total > LEAST_VARIATION else float("nan")

    def r2(self, name: str) -> float:
        return self.explained(self.errors[name].sum())

    def by_unit(self, name: str) -> np.ndarray:
        return 1 - self.errors[name] / np.where(self.total > LEAST_VARIATION, self.total, np.nan)

    def standard_error(self, name: str, other: str) -> float:
        """Of the difference between two R², taking the neurons as independent."""
        gains = self.errors[other] - self.errors[name]
        rest = gains - self.total * (self.r2(name) - self.r2(other))
        return 1 - self.explained(rest.std(ddof=1) * len(rest) ** 0.5)


def noise_in_means(runs: Runs, means: Runs, scale: np.ndarray) -> float:
    """The squared error that the true means would have against `means`, of some of these runs.

    NaN unless each stimulus was repeated. Trials are taken to be independent.
    """
    total = 0.0
    for stimulus, counts in zip(means.stimulus, np.asarray(means.counts), strict=True):
        trials = runs.activity[runs.stimulus == stimulus, means.first :]
        n_trials, counts = np.isfinite(trials).sum(axis=0), counts[means.first :]
        variance = np.nansum(np.square(trials - mean_of(trials, 0)), axis=0)
        variance /= np.where(n_trials > 1, n_trials - 1, np.nan)
        if np.isnan(variance).all():
            return float("nan")
        # Where a single trial lasts, the neuron's usual variance stands in.
        variance = np.where(np.isnan(variance), np.nan_to_num(mean_of(variance, 0)), variance)
        total += (variance / np.where(counts, counts, np.inf) / scale**2).sum()
    return total
