"""Cross-temporal decoding: whether the code for a condition stays the same or moves."""

import numpy as np

from rnnmem.tasks.observed import mean_of


def cross_temporal_accuracy(
    means: np.ndarray, trials: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """How often a trial is closest to its own condition's mean, (training time, testing time).

    `means` is (condition, time, unit), and `trials` is (trial, time, unit). What all conditions
    share at each time is taken out first, so that a common drift does not hide a stable code.
    The accuracy is NaN at times that some condition lacks.
    """
    shared = means.mean(axis=0)
    means, trials = np.nan_to_num(means - shared), trials - shared
    is_recorded = ~np.isnan(trials).all(axis=2)
    trials, accuracy = np.nan_to_num(trials), []
    for own in means.swapaxes(0, 1):
        closeness = trials @ own.T - np.square(own).sum(axis=1) / 2
        is_closest = closeness >= closeness.max(axis=2, keepdims=True)
        # Ties share the credit, so that conditions that have not yet parted are at chance.
        credit = is_closest[np.arange(len(trials)), :, labels] / is_closest.sum(axis=2)
        accuracy.append(mean_of(np.where(is_recorded, credit, np.nan), 0))
    return np.where(np.isnan(shared).all(axis=1, keepdims=True), np.nan, accuracy)
