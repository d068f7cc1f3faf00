"""The ways in which kernels and their parts are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any], parallel: bool = False, nogil: bool = False) -> Any:
    """Called from Python, and kept on disk after the first use.

    numba renews that copy when the kernel's own file changes, but not when a file it calls does.
    """
    compiler = partial(njit, function, parallel=parallel, nogil=nogil, error_model="numpy")
    try:
        return compiler(cache=True)
    except RuntimeError:  # neither the package's folder nor the user's home can be written
        return compiler()


parallel_kernel = partial(kernel, parallel=True)

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# Called only from kernels. Leaving out the wrappers halves the time to compile.
inner = njit(**_INNER)
inner_parallel = njit(parallel=True, **_INNER)
# With fused multiply-adds; and with sums reordered too, without which they are not vectorised.
inner_fused = njit(fastmath={"contract"}, **_INNER)
inner_sum = njit(fastmath={"reassoc", "contract"}, **_INNER)
# Scalar functions that must become part of a vectorised loop.
inlined = njit(fastmath={"contract"}, forceinline=True, **_INNER)
