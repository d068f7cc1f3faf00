"""Elementary functions in a form that the compiler can vectorise."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from rnnmem.kernels.compiling import inlined

f32 = np.float32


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


def _in_float32(single: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Kernels compute the decorated function by `single` for float32, and as it stands else."""

    def register(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        options = {"error_model": "numpy", "forceinline": True}

        @overload(function, jit_options=options)
        def _choose(x: Any) -> Any:
            return single if x == types.float32 else function

        return function

    return register


def _logistic32(x: Any) -> Any:
    return f32(1) / (f32(1) + _exp32(-x))


@_in_float32(_logistic32)
def logistic(x: Any) -> Any:
    return 1 / (1 + math.exp(-x))


def _tanh32(x: Any) -> Any:
    """A ratio of polynomials, fitted to a relative error of 2e-8 up to 9, where tanh is 1."""
    square = x * x
    above = (f32(1.34198277e-8) * square + f32(2.06612667e-5)) * square + f32(3.49899632e-3)
    below = (f32(7.80473173e-7) * square + f32(3.29103878e-4)) * square + f32(2.58902073e-2)
    above = (above * square + f32(0.133839805)) * square + f32(1)
    below = (below * square + f32(0.46717302)) * square + f32(1)
    ratio = x * above / below
    ratio = f32(1) if (x > f32(9)) | (ratio > f32(1)) else ratio
    return f32(-1) if (x < f32(-9)) | (ratio < f32(-1)) else ratio


@_in_float32(_tanh32)
def tanh(x: Any) -> Any:
    return math.tanh(x)


def _softplus32(x: Any) -> Any:
    """max(x, 0) + log(1 + e), with e = exp(-|x|) and the logarithm as 2 atanh(e / (2 + e))."""
    rest = _exp32(-abs(x))
    ratio = rest / (f32(2) + rest)
    square = ratio * ratio
    series = ((f32(2 / 13) * square + f32(2 / 11)) * square + f32(2 / 9)) * square + f32(2 / 7)
    series = ((series * square + f32(2 / 5)) * square + f32(2 / 3)) * square + f32(2)
    return ratio * series + (x if x > f32(0) else f32(0))


@_in_float32(_softplus32)
def softplus(x: Any) -> Any:
    """log(1 + exp(x)), and as in PyTorch, x itself above 20."""
    return x if x > 20 else math.log1p(math.exp(x))


def _softplus_slope32(x: Any) -> Any:
    series = ((f32(1 / 120) * x - f32(1 / 24)) * x + f32(1 / 6)) * x - f32(1 / 2)
    far = f32(1) - _exp32(-x)
    return x + x * x * series if x < f32(0.15) else far


@_in_float32(_softplus_slope32)
def softplus_slope(x: Any) -> Any:
    """The slope of softplus where its value is x."""
    return 1.0 if x > 20 else -math.expm1(-x)
