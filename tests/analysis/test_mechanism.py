import numpy as np
import pytest

from rnnmem.analysis import mechanism
from rnnmem.analysis.variance import noise_ceiling, pvar
from rnnmem.experiments.pinning.noise import critical_level


def test_bands_by_hand():
    weights = np.array([[1.0, 2, 7], [4, 3, 6], [9, 8, 5]])
    assert mechanism.band_averaged(weights).tolist() == [[3, 4, 7], [6, 3, 4], [9, 6, 3]]
    distances, means, sds = mechanism.bands(weights)
    assert (means[distances == 1], sds[distances == 1]) == (6, 2)  # from each unit to the next
    assert mechanism.synaptic_change(-weights, weights) == 2


def test_aligned_mean_recovers_a_shared_shape():
    peaks = np.array([0, 4, 9])
    currents = np.arange(10.0)[:, None] - peaks
    assert mechanism.aligned_mean(currents, peaks, 2).tolist() == [-2, -1, 0, 1, 2]


def test_the_ceiling_is_what_the_true_mean_scores():
    random = np.random.default_rng(0)
    truth = random.uniform(0, 3, (2, 100, 50))
    fitted, held = ([random.poisson(own, (n, 100, 50)) * 1.0 for own in truth] for n in (12, 3))
    actual = pvar(truth, np.mean(held, axis=1))
    assert noise_ceiling(fitted, held) == pytest.approx(actual, abs=0.02)


def test_critical_level():
    assert critical_level([0, 1, 2], [0.9, 0.2, 0.0]) == pytest.approx(1.5)
    assert critical_level([0, 1], [0.05, 0]) == 0
    assert np.isnan(critical_level([0, 1], [0.9, 0.5]))
