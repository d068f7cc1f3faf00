import numpy as np
import pytest
import torch

from rnnmem.models import RateNetwork
from rnnmem.tasks.recorded import Scaling
from rnnmem.tasks.trials import Trials, TrialSettings, frozen_noise, interpolate

SETTINGS = TrialSettings(input_strength=0.7, input_tau=0.5, eps=0.01, noise=0.2)


def test_frozen_noise_has_its_strength_and_time_constant():
    noise = frozen_noise(2, 5000, SETTINGS, seed=0).numpy()
    np.testing.assert_allclose(noise[[0, 200]].std(axis=1), 0.7, rtol=0.04)
    assert np.corrcoef(noise[100], noise[150])[0, 1] == pytest.approx(np.exp(-1), abs=0.04)


def test_a_longer_input_extends_a_shorter_one():
    short, long = (frozen_noise(duration, 5, SETTINGS, seed=3) for duration in (1, 2))
    assert torch.equal(short, long[: len(short)])


def test_interpolation_is_numpys():
    samples = np.random.default_rng(0).random(7)
    steps = range(3, 210, 5)
    ours = interpolate(torch.from_numpy(samples)[None, :, None], 1 / 30, steps, 0.001)
    expected = np.interp(np.array(steps) * 0.001, np.arange(7) / 30, samples)
    np.testing.assert_allclose(ours.flatten(), expected)


@pytest.mark.parametrize(("dt", "sd"), [(0.001, 0.2), (0.00025, 0.4)])
def test_noise_scales_as_white_noise_and_differs_between_conditions(dt, sd):
    trials = Trials(
        torch.zeros(2, 3, 50), 1.0, torch.zeros(1, 202, 50), SETTINGS, RateNetwork(50).phi
    )
    currents = trials.currents(slice(0, 2), range(400), dt, torch.Generator().manual_seed(0))
    assert currents.std().item() == pytest.approx(sd, rel=0.02)
    assert abs(np.corrcoef(currents.flatten(1))[0, 1]) < 0.03


def test_scaling_handles_negative_and_constant_neurons():
    rates = np.array([[[1.0, -2, 0, 7], [3, 2, 0, 7]]])
    scaling = Scaling.of(rates)
    np.testing.assert_allclose(scaling.to_target(rates), [[[0.3, 0, 0, 0], [0.9, 0.9, 0, 0]]])
    np.testing.assert_allclose(scaling.to_recording(scaling.to_target(rates)), rates)
    assert scaling.active.tolist() == [True, True, False, False]
