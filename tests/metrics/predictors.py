"""The score of a predicting fit and its simple predictors, as docs/dynamics-methods.md has them.

A fold is a pair of `Part`s, fitted and held out. A predictor gives the held-out samples from
`held.first` on, once for each of its settings.
"""

from typing import NamedTuple

import numpy as np

PENALTIES = (1e-6, 1e-4, 1e-2, 0.1, 0.3, 1, 3, 10, 30, 1e3)


class Part(NamedTuple):
    activity: np.ndarray
    inputs: np.ndarray
    first: int = 0

    @property
    def scored(self):
        return self.activity[:, self.first :]

    @property
    def mean(self):
        return self.activity.mean(axis=(0, 1))

    @property
    def scale(self):
        ranges = np.ptp(self.activity, axis=(0, 1))
        return ranges + 0.7 * ranges.mean()


def errors(folds, predictions):
    """Each neuron's, summed over the folds."""
    return sum(
        (((prediction - held.scored) / fitted.scale) ** 2).sum(axis=(0, 1))
        for (fitted, held), prediction in zip(folds, predictions, strict=True)
    )


def totals(folds):
    mean = np.concatenate([held.scored for _, held in folds]).mean(axis=(0, 1))
    return errors(folds, [mean] * len(folds))


def r2(folds, predictions):
    return 1 - errors(folds, predictions).sum() / totals(folds).sum()


def tuned(predictor, fold, inner):
    """Under the setting that does best on the inner folds."""
    by_setting = zip(*(predictor(*own) for own in inner), strict=True)
    return predictor(*fold)[np.argmin([errors(inner, own).sum() for own in by_setting])]


def ridge(features, targets, new):
    """For each penalty, in units of the features' mean sum of squares."""
    features, targets = (own.reshape(-1, own.shape[-1]) for own in (features, targets))
    gram = features.T @ features
    unit = (gram.diagonal().mean() + 1e-30) * np.eye(len(gram))
    return [new @ np.linalg.solve(gram + own * unit, features.T @ targets) for own in PENALTIES]


def filtered(fitted, held):
    """The inputs at five time scales, standardised as the fitted ones are."""
    both = []
    for inputs in (fitted.inputs, held.inputs):
        lags = np.subtract.outer(*[np.arange(inputs.shape[1])] * 2)
        filters = [np.tril(kept ** abs(lags)) for kept in (0, 0.5, 0.8, 0.95, 0.995)]
        both.append(np.concatenate([own @ inputs for own in filters], axis=2))
    return [(own - both[0].mean(axis=(0, 1))) / both[0].std(axis=(0, 1)) for own in both]


def nearest(fitted, held):
    size = np.abs(fitted.inputs).max(axis=(0, 1))
    distances = (((held.inputs[:, None] - fitted.inputs) / size) ** 2).sum(axis=(2, 3))
    return fitted.activity[distances.argsort(axis=1)[:, :2]].mean(axis=1)


def linear(fitted, held):
    """One filter; and for whole runs, one beside the mean time course, and one at each time."""
    inputs, new = filtered(fitted, held)
    alone = ridge(inputs, fitted.activity - fitted.mean, new[:, held.first :])
    predictions = [fitted.mean + own for own in alone]
    if not held.first:
        course, usual = fitted.activity.mean(axis=0), inputs.mean(axis=0)
        parts = (inputs - usual, fitted.activity - course, new - usual)
        each = [ridge(*(part[:, time] for part in parts)) for time in range(len(course))]
        predictions += [course + own for own in (*ridge(*parts), *np.stack(each, axis=2))]
    return predictions


def pasts(fitted, held, horizon, n_lags):
    """The scaled activity to learn; then its pasts (run, time, lag, unit), fitted and held."""
    own, other = ((part.activity - fitted.mean) / fitted.scale for part in (fitted, held))
    lags = horizon + np.arange(n_lags)
    before, after = (
        activity[:, np.subtract.outer(range(first, activity.shape[1]), lags).clip(min=0)]
        for activity, first in ((own, horizon), (other, held.first))
    )
    return own[:, horizon:], before, after


def own_past(fitted, held, horizon):
    (goal, past, new), (inputs, new_inputs) = (
        pasts(fitted, held, horizon, 8),
        filtered(fitted, held),
    )
    weights = np.transpose(
        [
            np.linalg.lstsq(past[..., unit].reshape(-1, 8), goal[..., unit].ravel())[0]
            for unit in range(goal.shape[2])
        ]
    )
    left = goal - (past * weights).sum(axis=2)
    rests = ridge(inputs[:, horizon:], left, new_inputs[:, held.first :])
    return [fitted.mean + fitted.scale * ((new * weights).sum(axis=2) + rest) for rest in rests]


def all_pasts(fitted, held, horizon):
    (goal, past, new), (inputs, new_inputs) = (
        pasts(fitted, held, horizon, 4),
        filtered(fitted, held),
    )
    features, new = (
        np.concatenate([activity.reshape(*given.shape[:2], -1), past.std() * given], axis=2)
        for activity, given in ((past, inputs[:, horizon:]), (new, new_inputs[:, held.first :]))
    )
    centre, mean = features.mean(axis=(0, 1)), goal.mean(axis=(0, 1))
    fits = ridge(features - centre, goal - mean, new - centre)
    return [fitted.mean + fitted.scale * (mean + own) for own in fits]
