"""The low-rank kernel against autograd and PyTorch's Adam, and their loss against the model."""

import numpy as np
import pytest
import torch

from rnnmem.models import DynamicsNetwork
from rnnmem.tasks.observed import Runs
from rnnmem.training.descent import BATCH_SIZE, Descent

N_TIMES, N_UNITS = 6, 5


def recorded(n_stimuli, n_repeats=0):
    """With gaps. The first `n_repeats` stimuli come twice."""
    random, stimulus = np.random.default_rng(0), np.r_[:n_stimuli, :n_repeats]
    activity = random.normal(3, 2, (len(stimulus), N_TIMES, N_UNITS))
    activity[random.random(activity.shape) < 0.15] = np.nan
    activity[1, 4:] = np.nan
    inputs = random.normal(size=(n_stimuli, N_TIMES, 2))[stimulus]
    inputs[:, 3:] = 0
    return Runs(activity, inputs, stimulus, stimulus, np.arange(len(stimulus)))


def descent(runs, backend="auto", penalty=0.01, jitter=0.5, constrained=False, seed=0):
    model = DynamicsNetwork(N_UNITS, 2, rank=3, tau=0.05, constrained=constrained).double()
    random = np.random.default_rng(1)
    for name in ("start", "bias", "offset", "centre", "scale", "input_scale"):
        tensor = model.state_dict()[name]
        tensor.copy_(torch.tensor(random.uniform(0.3, 1.5, tensor.shape)))
    if constrained:
        model.signs[:3], model.mask[0] = 1, False
    return Descent(model, runs, 2, 0.03, penalty, jitter, seed, backend)


@pytest.mark.parametrize("backends", [("auto", "auto"), ("auto", "torch"), ("torch", "auto")])
def test_the_kernel_makes_pytorchs_updates_and_either_goes_on_from_the_other(backends, reference):
    runs, expected = reference
    rule = descent(runs)
    assert rule.is_fused
    for epoch, backend in enumerate(backends):
        rule.is_fused = backend == "auto"
        rule.learn(epoch)
        torch.testing.assert_close(rule.model.state_dict(), expected[epoch], atol=1e-7, rtol=0)


@pytest.fixture(scope="module")
def reference():
    runs = recorded(BATCH_SIZE + 3, n_repeats=4)
    rule, states = descent(runs, "torch"), []
    assert not rule.is_fused
    for epoch in range(2):
        before = {name: value.clone() for name, value in rule.model.named_parameters()}
        rule.learn(epoch)
        states.append({name: value.clone() for name, value in rule.model.state_dict().items()})
        assert all((states[-1][name] - old).abs().max() > 1e-3 for name, old in before.items())
    return runs, states


@pytest.mark.parametrize("constrained", [False, True])
def test_the_loss_is_the_mean_squared_error_of_what_the_model_predicts(constrained):
    runs = recorded(4)
    rule = descent(runs, constrained=constrained)
    model = rule.model
    error = np.nanmean(((model.predict(runs.inputs) - runs.activity) / model.scale.numpy()) ** 2)
    size = (model.left.square().mean() + model.right.square().mean()).item()
    loss = rule.loss(torch.arange(4), rule.inputs, torch.zeros(N_TIMES, 4, 3))
    assert loss.item() == pytest.approx(error + 0.01 * size, rel=1e-10)


def test_averaging_repeats_leaves_the_gradient_that_single_trials_give():
    runs = recorded(4, n_repeats=2)
    rule = descent(runs, penalty=0)
    model, activity = rule.model, torch.tensor(runs.activity)
    errors = (model(torch.tensor(runs.inputs))[0] - activity.nan_to_num()) / model.scale
    losses = (
        rule.loss(torch.arange(4), rule.inputs, torch.zeros(N_TIMES, 4, 3)),
        errors[~activity.isnan()].square().mean(),
    )
    torch.testing.assert_close(*(torch.autograd.grad(loss, rule.parameters) for loss in losses))


@pytest.mark.parametrize("jitter", [0, 0.5])
def test_jitter_shifts_an_input_by_its_sd_between_runs_at_that_time(jitter):
    runs = recorded(BATCH_SIZE + 3)
    rule = descent(runs, jitter=jitter)
    draws = rule.draw(torch.Generator().manual_seed(0))
    assert all(len(set(row)) == BATCH_SIZE for row in draws.runs.tolist())
    assert len(draws.runs.unique()) == len(runs)
    given = (draws.inputs * rule.model.input_scale).numpy().swapaxes(1, 2)
    shifts = given - runs.inputs[draws.runs]
    assert not shifts[:, :, 3:].any()
    sds = runs.inputs.std(axis=0)
    np.testing.assert_allclose(shifts[:, :, 0] / sds[0], shifts[:, :, 2] / sds[2], atol=1e-12)
    np.testing.assert_allclose(shifts.std(axis=(0, 1)), jitter * sds, rtol=0.1, atol=1e-12)
