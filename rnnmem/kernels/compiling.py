"""The ways in which kernels and their parts are compiled."""

from numba import njit

# Called from Python, and kept on disk after the first use.
kernel = njit(cache=True, error_model="numpy")
parallel_kernel = njit(cache=True, error_model="numpy", parallel=True)

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# Called only from kernels. Leaving out the wrappers halves the time to compile.
inner = njit(**_INNER)
inner_parallel = njit(parallel=True, **_INNER)
# With fused multiply-adds; and with sums reordered too, without which they are not vectorised.
inner_fused = njit(fastmath={"contract"}, **_INNER)
inner_sum = njit(fastmath={"reassoc", "contract"}, **_INNER)
# Scalar functions that must become part of a vectorised loop.
inlined = njit(fastmath={"contract"}, forceinline=True, **_INNER)
