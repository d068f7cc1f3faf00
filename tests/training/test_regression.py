"""Ridge regression against solvers of one neuron at a time, and the recovery of a known circuit."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from sklearn.linear_model import Ridge as ScikitRidge

from rnnmem.models import DynamicsNetwork
from rnnmem.tasks.observed import Runs
from rnnmem.training import ridge
from rnnmem.training.regression import Regression

N, DT, TAU = 8, 0.02, 0.1
RANDOM = np.random.default_rng(0)
WEIGHTS = RANDOM.normal(0, 0.3, (N, N)) * (1 - np.eye(N))
DRIVE, BIAS = RANDOM.normal(0, 0.5, (N, 2)), RANDOM.normal(0, 0.1, N)
SIGNS, MASK = np.array([1, 1, 1, -1, -1, 0, 0, 1.0]), RANDOM.random((N, N)) < 0.75


def problem(seed):
    """Correlated features, the neurons and two more; targets; and sample weights, with gaps."""
    random = np.random.default_rng(seed)
    features = random.normal(size=(120, N + 2)) @ (np.eye(N + 2) + random.normal(0, 0.4, N + 2))
    targets = features @ random.normal(size=(N + 2, N)) + random.normal(size=(120, N))
    return features, targets, random.random((120, N)) * (random.random((120, N)) < 0.8)


def solver(features, penalties):
    return ridge.Ridge(*map(torch.tensor, (features, features.var(axis=0), penalties)), N)


@pytest.mark.parametrize("penalty", [1e-6, 0.3])
def test_each_neuron_gets_its_own_weighted_ridge_regression(penalty):
    features, targets, weights = problem(0)
    found = solver(features, np.full(N + 2, penalty)).solve(*map(torch.tensor, (targets, weights)))
    for unit, own in enumerate(found.T.numpy()):
        reference = ScikitRidge(penalty, fit_intercept=False).fit(
            np.delete(features, unit, 1),
            targets[:, unit],
            weights[:, unit] / weights[:, unit].sum(),
        )
        assert_allclose(own, np.insert(reference.coef_, unit, 0), atol=0.01)


def test_residuals_leave_each_neurons_own_feature_out():
    features, targets, _ = problem(0)
    found = solver(features, np.zeros(N + 2)).residuals(torch.tensor(targets))
    for unit in range(N):
        others = np.delete(features, unit, 1)
        fitted = others @ np.linalg.lstsq(others, targets[:, unit])[0]
        assert_allclose(found[:, unit], targets[:, unit] - fitted, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("prior_size", [0, 1])
def test_masks_and_signs_give_the_bounded_least_squares_solution(seed, prior_size):
    (features, targets, weights), penalties = problem(seed), np.linspace(0.01, 0.2, N + 2)
    allowed = MASK & ~np.eye(N, dtype=bool)  # [feature, neuron]
    prior = prior_size * np.abs(WEIGHTS) * allowed * np.where(SIGNS, SIGNS, -1)[:, None]
    limits = tuple(map(torch.tensor, (MASK, SIGNS[:, None], prior)))
    found = solver(features, penalties).solve(*map(torch.tensor, (targets, weights)), limits)
    for unit, own in enumerate(found.T.numpy()):
        used, root = np.r_[allowed[:, unit], True, True], np.sqrt(weights[:, unit])
        root /= np.linalg.norm(root)
        matrix = np.vstack([root[:, None] * features, np.diag(penalties**0.5)])[:, used]
        signs, zero = np.r_[SIGNS, 0, 0][used], -np.r_[prior[:, unit], 0, 0][used]
        bounds = np.where(signs > 0, zero, -np.inf), np.where(signs < 0, zero, np.inf)
        goal = np.r_[root * targets[:, unit], np.zeros(N + 2)]
        assert_allclose(own[used], lsq_linear(matrix, goal, bounds, "bvls").x, atol=0.02)
        assert not own[~used].any()


def circuit(form="current", weights=WEIGHTS, noise=0.0, observed=0.0, n_runs=40, n_times=30):
    """The input at a sample acts on the activity at that sample."""
    random = np.random.default_rng(1)
    inputs, x = random.normal(size=(n_runs, n_times, 2)), random.uniform(-0.8, 0.8, (n_runs, N))
    rates = []
    for u in inputs.swapaxes(0, 1):
        total = (np.tanh(x) if form == "current" else x) @ weights.T + u @ DRIVE.T + BIAS
        total += random.normal(0, noise, x.shape)
        x = x + DT / TAU * (-x + (total if form == "current" else np.tanh(total)))
        rates.append(np.tanh(x) if form == "current" else x)
    activity = np.stack(rates, axis=1) + random.normal(0, observed, (n_runs, n_times, N))
    rows = np.arange(n_runs)
    return Runs(activity, inputs, rows, 0 * rows, rows)


def blank(form="current", tau=TAU, constrained=False):
    """Its activity is the rates themselves."""
    model = DynamicsNetwork(N, 2, None, form, tau, DT, constrained=constrained)
    model.double().requires_grad_(False).gain.fill_(1)
    model.input_scale.copy_(torch.tensor([2.0, 0.5]))
    return model


def learnt(model, runs, penalty=1e-7, **more):
    Regression(model, runs, penalty, **more).learn(0)
    return model


@pytest.mark.parametrize("form", ["current", "rate"])
@pytest.mark.parametrize("padded", [False, True])
def test_a_known_circuit_is_recovered(form, padded):
    runs = circuit(form)
    if padded:
        runs.activity[::2, 20:] = runs.activity[1::4, 7] = runs.activity[3, :4] = np.nan
    model = learnt(blank(form), runs)
    assert_allclose(model.weights, WEIGHTS, atol=0.01)
    assert_allclose(model.input_weights, DRIVE, atol=0.01)
    assert_allclose(model.bias, BIAS, atol=0.01)
    assert model.tau == TAU


@pytest.mark.parametrize("form", ["current", "rate"])
def test_a_run_from_the_learnt_start_has_each_sample_at_its_own_time(form):
    runs = circuit(form, n_runs=1)
    model = blank(form)
    model.right.copy_(torch.tensor(WEIGHTS * N**0.5))  # one run could not tell them
    model.drive.copy_(torch.tensor(DRIVE) * model.input_scale)
    assert_allclose(learnt(model, runs).predict(runs.inputs), runs.activity, atol=0.01)


@pytest.mark.parametrize(
    ("form", "noise", "observed", "factor"),
    [
        ("current", 0, 0, 1.02),
        ("current", 1, 0, 1.15),
        ("current", 1, 0.15, 1.4),
        ("rate", 0, 0, 1.3),
    ],
)
def test_tau_is_found_and_noise_in_the_observation_does_not_shorten_it(
    form, noise, observed, factor
):
    runs = circuit(form, noise=noise, observed=observed, n_runs=150)
    model = learnt(blank(form, tau=DT), runs, 1e-4, slowing=1)
    assert 1 / factor < model.tau / TAU < factor
    assert np.corrcoef(model.weights.ravel(), WEIGHTS.ravel())[0, 1] > 0.9
    assert learnt(blank(form), runs, 1e-4, slowing=4).tau == pytest.approx(4 * model.tau)


def test_the_rate_form_finds_tau_and_each_neurons_scale_from_saturation():
    runs, gains = circuit("rate", 14 * WEIGHTS), np.linspace(0.2, 0.9, N)
    runs.activity[:] = gains * runs.activity + 0.05
    model = learnt(blank("rate", tau=DT), runs, slowing=1, fits_scale=True)
    assert model.tau == pytest.approx(TAU, rel=0.01)
    assert_allclose(model.gain, gains, rtol=0.03)
    assert_allclose(model.offset, 0.05, atol=0.02)
    assert np.corrcoef(model.weights.ravel(), WEIGHTS.ravel())[0, 1] > 0.98


def test_a_circuit_that_obeys_the_constraints_is_recovered_under_them():
    weights = np.where(SIGNS, np.abs(WEIGHTS) * SIGNS, WEIGHTS) * MASK
    model = blank(constrained=True)
    model.signs.copy_(torch.tensor(SIGNS))
    model.mask.copy_(torch.tensor(MASK))
    assert_allclose(learnt(model, circuit(weights=weights)).weights, weights, atol=0.01)


@pytest.mark.parametrize(("penalty", "expected"), [(1e-7, WEIGHTS), (1e5, WEIGHTS.T)])
def test_the_penalty_draws_towards_the_weights_that_there_were(penalty, expected):
    model = blank()
    model.right.copy_(torch.tensor(WEIGHTS.T * N**0.5))
    assert_allclose(learnt(model, circuit(), penalty).weights, expected, atol=0.01)
