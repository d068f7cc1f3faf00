import numpy as np
from numba import njit
from scipy.special import expit

from rnnmem.kernels.elementary import logistic


def test_single_precision_logistic():
    apply = njit(lambda values: [logistic(value) for value in values])
    values = np.linspace(-50, 50, 20_001, dtype=np.float32)
    np.testing.assert_allclose(apply(values), expit(values.astype(np.float64)), rtol=5e-7)
    extremes = apply(np.array([-np.inf, np.inf, np.nan], np.float32))
    np.testing.assert_allclose(extremes, [0, 1, np.nan], atol=1e-20)
