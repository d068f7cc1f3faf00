import numpy as np
import pytest
import torch
from numba import njit
from scipy import special, stats

from rnnmem.kernels.noise import gaussian_pair, threefry
from rnnmem.models import DepressionNetwork


@njit
def draws(n):
    values = np.empty((n, 4))
    for counter in range(n):
        words = np.uint32(7), np.uint32(9), np.uint32(counter), np.uint32(0)
        values[counter, 0], values[counter, 1] = gaussian_pair(*words)
        values[counter, 2], values[counter, 3] = threefry(*words)
    return values


def test_the_bits_are_threefrys():
    # The known answer for zero keys and counters, published with Random123.
    assert njit(lambda z: threefry(z, z, z, z))(np.uint32(0)) == (0x9D1C5EC6, 0x8BD50731)


def test_the_series_give_the_box_muller_transform():
    one, other, radial, angular = draws(100_000).T
    radius = np.sqrt(-2 * np.log((radial // 2 + 0.5) / 2**31))
    exact = radius * np.exp(2j * np.pi * angular / 2**32)
    np.testing.assert_allclose(one + 1j * other, exact, atol=5e-5)


def test_moments_and_tails():
    values = draws(4_000_000)[:, :2].ravel()
    n = len(values)
    for power, mean, variance in ((1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)):
        assert np.mean(values**power) == pytest.approx(mean, abs=4 * np.sqrt(variance / n))
    for level in (1, 2, 3, 4, 4.5):
        for side in (values, -values):
            assert stats.binomtest(int((side > level).sum()), n, stats.norm.sf(level)).pvalue > 1e-4


def noise_in_the_network(n_steps):
    """The draws of the last step, (trial, unit), read back from unconnected units' rates."""
    network = DepressionNetwork(noise=0.001**0.5, threshold=0, inhibitory_threshold=0).double()
    network.requires_grad_(False).weights.zero_()
    start = network.initial_state(2000)

    def rates(steps):
        generator = torch.Generator().manual_seed(0)
        return network.hold(start, 0 * start.rate, steps, generator=generator, backend="numba")[
            1
        ].rate

    driven = (rates(n_steps) - 0.9 * rates(n_steps - 1)).numpy() / 0.1
    return special.logit(driven / ([100] * 100 + [200])) * ([1] * 100 + [3])


def test_independence_across_units_trials_and_steps():
    noise = np.stack([noise_in_the_network(step) for step in range(1, 13)])
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-3
    for values in (noise, noise**2):  # squares reveal a shared radius
        for axis in range(3):
            series = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)[:200]
            pairs = np.corrcoef(series)[np.triu_indices(len(series), 1)]
            assert np.abs(pairs).max() < 5.5 / np.sqrt(series.shape[1])
