import numpy as np
import pytest

from rnnmem.analysis.variance import bvar, peak_order, pvar, pvar_baseline, pvar_by_unit, qeff
from rnnmem.tasks.sequences import bumps


def test_pvar_by_hand():
    target = np.array([[0.0, 4], [2, 6]])  # variance 5, of which 1 is within units
    assert pvar(target + 1, target) == pytest.approx(0.8)
    assert pvar_baseline(target) == pytest.approx(0.8)
    np.testing.assert_allclose(pvar_by_unit(target + np.array([0.5, 2]), target), [0.75, -3])


def test_a_constant_target_has_no_pvar():
    assert np.isnan(pvar(np.zeros((7, 3)), np.full((7, 3), 0.1)))


def test_bvar_is_one_for_a_moving_bump_and_near_zero_for_noise():
    heights = np.linspace(0.2, 3, 101)
    assert bvar(bumps(101, 10, 0.3) * heights) == pytest.approx(1)
    assert bvar(np.random.default_rng(0).random((500, 300))) < 0.03


def test_qeff_counts_equal_components():
    times = np.arange(200)[:, None] / 200
    waves = np.sin(2 * np.pi * times * np.arange(1, 11)) + 5
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 10)))[0]
    assert qeff(waves @ mixing.T) == 10
    assert qeff(waves @ mixing.T, fraction=0.45) == 5
    assert qeff(np.ones((5, 3))) == 0


def test_peak_order_goes_by_condition_then_time():
    rates = np.zeros((2, 4, 3))
    rates[1, 0, 0] = rates[0, 3, 1] = rates[0, 1, 2] = 1
    assert peak_order(rates).tolist() == [2, 1, 0]
