"""Held-out scores and the simple predictors, on data whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score

from rnnmem.analysis import baselines
from rnnmem.analysis.prediction import HeldOut, Scores, noise_in_means
from rnnmem.tasks.observed import Runs
from rnnmem.tasks.splits import Split, plan_splits


@pytest.fixture
def random():
    return np.random.default_rng(0)


def runs_of(activity, inputs=None, stimulus=None):
    rows = np.arange(len(activity))
    inputs = np.zeros((*activity.shape[:2], 0)) if inputs is None else inputs
    stimulus = rows if stimulus is None else stimulus
    return Runs(activity, inputs, stimulus, stimulus, rows)


def r2(data, prediction):
    flat = (
        np.broadcast_to(own, data.shape).reshape(-1, data.shape[2]) for own in (data, prediction)
    )
    return r2_score(*flat, multioutput="variance_weighted")


def test_r2_is_scikits_of_the_scaled_folds_together(random):
    data, scale = random.normal(5, [1, 2, 3], (6, 10, 3)), np.array([1, 5, 2])
    data[4:] += 2
    guess = data + random.normal(0, 1, data.shape)
    data[1, 6:] = np.nan
    parts = slice(4), slice(4, 6)
    scores = Scores([HeldOut(data[own], scale, {"a": guess[own]}) for own in parts])
    known = ~np.isnan(data[..., 0])
    assert scores.r2("a") == pytest.approx(r2(data[known][None] / scale, guess[known] / scale))
    assert_allclose(
        scores.by_unit("a"), r2_score(data[known], guess[known], multioutput="raw_values")
    )


def test_what_never_varies_has_no_r2(random):
    data = random.normal(size=(2, 10, 2)) * [1, 0] + 0.1
    scores = Scores([HeldOut(data, np.ones(2), {"a": data + 0.5})])
    assert np.isnan(scores.by_unit("a")).tolist() == [False, True]
    assert np.isnan(Scores([HeldOut(0 * data + 0.1, np.ones(2), {"a": data})]).r2("a"))


def test_the_standard_error_is_the_scatter_over_samples_of_neurons(random):
    differences, errors = [], []
    for _ in range(400):
        data = random.normal(size=(1, 8, 40)) * random.uniform(0.5, 2, 40)
        guesses = {"a": 0.7 * data + random.normal(0, 0.3, data.shape), "b": 0.1 * data}
        scores = Scores([HeldOut(data, np.ones(40), guesses)])
        differences.append(scores.r2("a") - scores.r2("b"))
        errors.append(scores.standard_error("a", "b"))
    assert np.mean(errors) == pytest.approx(np.std(differences), rel=0.12)


@pytest.mark.parametrize(
    ("rows", "first"), [(slice(None), 0), (slice(0, 12, 2), 0), (slice(6), 30)]
)
def test_the_noise_ceiling_is_the_error_of_the_true_means(random, rows, first):
    stimulus, scale = np.arange(3).repeat([3, 4, 5]), random.uniform(1, 2, 100)
    truth = random.normal(size=(3, 60, 100))
    trials = truth[stimulus] + random.normal(0, 0.8, (12, 60, 100))
    trials[1:3, 50:] = np.nan
    runs = runs_of(trials, stimulus=stimulus)
    means = replace(runs.take(np.arange(12)[rows]), first=first).averaged
    expected = np.nansum(((means.activity - truth[means.stimulus]) / scale)[:, first:] ** 2)
    assert noise_in_means(runs, means, scale) == pytest.approx(expected, rel=0.05)


def test_there_is_no_ceiling_without_repeats(random):
    runs = runs_of(random.normal(size=(3, 5, 2)))
    assert np.isnan(noise_in_means(runs, runs.averaged, np.ones(2)))


def first_fold(runs):
    plan = plan_splits(runs, 0)
    return plan.folds.splits[0], plan.inner[0]


def tuned_to_angles(random):
    """Activity is a time course, plus another for each of the cosine and the sine."""
    angle = np.arange(8) * np.pi / 4
    cues = np.c_[np.cos(angle), np.sin(angle), np.ones(8)]
    activity = 10 + np.einsum("ci,itn->ctn", cues, random.normal(size=(3, 12, 4)))
    return runs_of(activity, cues[:, None] * (np.arange(12) < 2)[:, None])


def test_predictors_of_unseen_conditions(random):
    runs = tuned_to_angles(random)
    split, inner = first_fold(runs)
    found, (fitted, held) = baselines.from_inputs(split, np.arange(12), inner), split
    assert_allclose(found["constant"], fitted.activity.mean(axis=(0, 1)))
    assert_allclose(found["mean"], fitted.activity.mean(axis=0))
    neighbours = runs.activity[held.rows - 1] + runs.activity[(held.rows + 1) % 8]
    assert_allclose(found["nearest"], neighbours / 2)
    assert_allclose(found["linear"], held.activity, atol=0.02)


def test_the_nearest_condition_of_an_unseen_trial_is_its_own(random):
    stimulus = np.arange(3).repeat(5)
    inputs = np.eye(3)[stimulus, None].repeat(6, axis=1)
    split, inner = first_fold(runs_of(random.normal(size=(15, 6, 2)), inputs, stimulus))
    expected = [split.fitted.activity[split.fitted.stimulus == k].mean(axis=0) for k in range(3)]
    assert_allclose(baselines.from_inputs(split, np.arange(6), inner)["nearest"], expected)


def test_predictors_of_unseen_time_from_inputs(random):
    inputs, activity = random.normal(size=(1, 300, 1)), np.zeros((1, 300, 2))
    for time in range(300):
        activity[:, time] = 0.7 * activity[:, time - 1] + inputs[:, time] * [1, -2]
    split, inner = first_fold(runs_of(activity, inputs))
    first = split.held.first
    found = baselines.from_inputs(split, np.arange(first, 300), inner)
    assert_allclose(found["last_sample"], activity[:, first - 1 : first])
    assert r2(activity[:, first:], found["linear"]) > 0.99


def forecasts(runs, horizon):
    split, inner = first_fold(runs)
    times, *scored = (
        np.arange(max(horizon, own.held.first), own.held.n_times) for own in (split, *inner)
    )
    found = baselines.from_the_past(split, times, inner, scored, horizon)
    return split.held.activity[:, times], found


def test_forecasts_of_an_autoregression_reach_their_closed_forms(random):
    activity = random.normal(size=(1, 6000, 6))
    for time in range(1, 6000):
        activity[:, time] += 0.8 * activity[:, time - 1]
    data, found = forecasts(runs_of(activity + 50), horizon=2)
    scores = {name: r2(data, own) for name, own in found.items()}
    expected = {"constant": 0, "last_sample": 2 * 0.8**2 - 1, "own_past": 0.8**4, "linear": 0.8**4}
    assert scores == pytest.approx(expected, abs=0.04)


def test_only_the_linear_forecast_uses_other_neurons_and_both_use_the_inputs(random):
    activity, inputs = random.normal(size=(1, 600, 3)), random.normal(size=(1, 600, 1))
    activity[:, 3:, 1], activity[..., 2] = activity[:, :-3, 0], inputs[..., 0]
    data, found = forecasts(runs_of(activity, inputs), horizon=2)
    for name, expected in {"linear": [0, 1, 1], "own_past": [0, 0, 1]}.items():
        assert_allclose(
            r2_score(data[0], found[name][0], multioutput="raw_values"), expected, atol=0.15
        )


def test_the_linear_forecast_is_scikits_ridge_regression(random):
    runs, lags = runs_of(random.normal(size=(1, 60, 3)).cumsum(axis=1)), np.arange(baselines.LAGS)
    split, times = Split(runs.until(50), replace(runs, first=50)), np.arange(50, 60)
    found = baselines.from_the_past(split, times, [], [], 2)["linear"][0]
    activity = runs.activity[0]
    past = (activity / split.fitted.scale)[(np.arange(60)[:, None] - 2 - lags).clip(0)]
    past = past.reshape(60, -1)
    fits = [
        Ridge(penalty * 48 * past[2:50].var(axis=0).mean()).fit(past[2:50], activity[2:50])
        for penalty in baselines.PENALTIES
    ]
    assert any(np.allclose(found, fit.predict(past[50:]), atol=1e-3) for fit in fits)


def test_no_predictor_sees_what_it_predicts(random):
    runs = tuned_to_angles(random)
    (fitted, held), inner = first_fold(runs)
    spoilt = replace(held, activity=held.activity + 100 * (np.arange(12) > 8)[:, None])
    for predict in (
        lambda split: baselines.from_inputs(split, np.arange(12), inner),
        lambda split: baselines.from_the_past(split, np.arange(3, 12), [], [], 3),
    ):
        np.testing.assert_equal(predict(Split(fitted, held)), predict(Split(fitted, spoilt)))
