"""Gaussian noise as a pure function of a key and a counter, so that no draw depends on another.

The bits are Threefry-2x32 with 13 rounds (Salmon, Moraes, Dror & Shaw 2011), shaped by the
Box-Muller transform. Everything is branch-free, so that a loop over keys is vectorised.
"""

import math
from typing import Any

import numpy as np

from rnnmem.kernels.compiling import inlined, inner_fused

# numba widens all integer arithmetic to 64 bits, so each result is cast back.
u32, i32, f32 = np.uint32, np.int32, np.float32


@inlined
def _round(left: Any, right: Any, rotation: Any) -> tuple[Any, Any]:
    left = u32(left + right)
    return left, u32(left ^ u32(u32(right << u32(rotation)) | u32(right >> u32(32 - rotation))))


@inlined
def _four_rounds(left: Any, right: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    left, right = _round(left, right, u32(a))
    left, right = _round(left, right, u32(b))
    left, right = _round(left, right, u32(c))
    return _round(left, right, u32(d))


@inlined
def threefry(key0: Any, key1: Any, counter0: Any, counter1: Any) -> tuple[Any, Any]:
    key2 = u32(key0 ^ key1 ^ u32(0x1BD11BDA))
    odd, even = (13, 15, 26, 6), (17, 29, 16, 24)
    left, right = _four_rounds(u32(counter0 + key0), u32(counter1 + key1), *odd)
    left, right = _four_rounds(u32(left + key1), u32(right + key2 + u32(1)), *even)
    left, right = _four_rounds(u32(left + key2), u32(right + key0 + u32(2)), *odd)
    return _round(u32(left + key0), u32(right + key1 + u32(3)), u32(17))


@inlined
def _log(x: Any) -> Any:
    """log(x) for positive float32, as exponent · log 2 + 2 atanh((m - 1) / (m + 1))."""
    exponent = i32(i32(f32(x).view(i32) - i32(0x3F3504F3)) >> 23)  # leaves m within sqrt(2) of 1
    mantissa = i32(f32(x).view(i32) - i32(exponent << 23)).view(f32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    square = ratio * ratio
    series = ((f32(2 / 7) * square + f32(2 / 5)) * square + f32(2 / 3)) * square + f32(2)
    return f32(exponent) * f32(math.log(2)) + ratio * series


@inlined
def gaussian_pair(key0: Any, key1: Any, counter0: Any, counter1: Any) -> tuple[Any, Any]:
    """Two independent standard normal float32 numbers, which reach out to 6.6."""
    radial, angular = threefry(key0, key1, counter0, counter1)
    uniform = (f32(i32(radial >> u32(1))) + f32(0.5)) * f32(2.0**-31)
    radius = np.sqrt(f32(-2) * _log(uniform))
    # Half of an angle in the right half-plane, where short series suffice; then it is doubled.
    half = f32(i32(angular)) * f32(math.pi * 2.0**-32)
    square = half * half
    sine = f32(-1 / 39916800) * square + f32(1 / 362880)
    sine = ((sine * square - f32(1 / 5040)) * square + f32(1 / 120)) * square - f32(1 / 6)
    sine = (sine * square + f32(1)) * half
    cosine = (f32(-1 / 3628800) * square + f32(1 / 40320)) * square - f32(1 / 720)
    cosine = ((cosine * square + f32(1 / 24)) * square - f32(1 / 2)) * square + f32(1)
    return radius * (f32(1) - f32(2) * sine * sine), radius * f32(2) * sine * cosine


@inner_fused
def add_noise(total: np.ndarray, streams: np.ndarray, step: int, sd: float) -> None:
    """Each column of `streams` is a trial's two keys and a counter, and serves two entries."""
    half = streams.shape[1]
    lower, upper = total[:half], total[half:]
    for entry in range(half):
        one, other = gaussian_pair(streams[0, entry], streams[1, entry], step, streams[2, entry])
        lower[entry] += sd * one
        upper[entry] += sd * other
