"""Elementary functions in a form that the compiler can vectorise."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from rnnmem.kernels.compiling import inlined

f32 = np.float32


def logistic(x: Any) -> Any:
    """1 / (1 + exp(-x)), in the precision of x."""
    return 1 / (1 + math.exp(-x))


@inlined
def _exp32(x: Any) -> Any:
    """exp(x) as 2^n · exp(rest), to a relative error of 3e-7. A call to libm would stay scalar."""
    # The bounds keep later products clear of denormal numbers, which are slow. NaN passes through.
    x = f32(-60) if x < f32(-60) else x
    x = f32(60) if x > f32(60) else x
    n = np.floor(x * f32(1 / math.log(2)) + f32(0.5))
    rest = x - n * f32(0.693359375) - n * f32(math.log(2) - 0.693359375)
    series = f32(1 / 720)
    series = series * rest + f32(1 / 120)
    series = series * rest + f32(1 / 24)
    series = series * rest + f32(1 / 6)
    series = series * rest + f32(1 / 2)
    series = series * rest + f32(1)
    series = series * rest + f32(1)
    return series * np.int32((np.int32(n) + 127) << 23).view(np.float32)


@overload(logistic, jit_options={"error_model": "numpy", "forceinline": True})
def _compile_logistic(x: Any) -> Any:
    def single(x: Any) -> Any:
        return f32(1) / (f32(1) + _exp32(-x))

    return single if x == types.float32 else logistic
