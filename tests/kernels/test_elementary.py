import numpy as np
import pytest
from numba import njit
from scipy.special import expit

from rnnmem.kernels.elementary import logistic, softplus, softplus_slope, tanh


def test_single_precision_logistic():
    apply = njit(lambda values: [logistic(value) for value in values])
    values = np.linspace(-50, 50, 20_001, dtype=np.float32)
    np.testing.assert_allclose(apply(values), expit(values.astype(np.float64)), rtol=5e-7)
    extremes = apply(np.array([-np.inf, np.inf, np.nan], np.float32))
    np.testing.assert_allclose(extremes, [0, 1, np.nan], atol=1e-20)


@pytest.mark.parametrize(
    ("function", "exact", "lowest"),
    [
        (tanh, np.tanh, -50),
        (softplus, lambda x: x.clip(min=0) + np.log1p(np.exp(-abs(x))), -50),
        (softplus_slope, lambda x: -np.expm1(-x), 0),
    ],
)
def test_other_functions_keep_their_digits_near_zero_and_far_from_it(function, exact, lowest):
    apply = njit(lambda values: [function(value) for value in values])
    sizes = np.geomspace(1e-12, 1e25, 50_001, dtype=np.float32)
    values = np.r_[sizes, -sizes[sizes < -lowest], np.float32(np.nan)]
    np.testing.assert_allclose(apply(values), exact(values.astype(np.float64)), rtol=1e-6)
