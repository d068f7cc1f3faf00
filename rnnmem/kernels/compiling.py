"""The two ways in which kernels are compiled."""

from numba import njit

# Called from Python, and kept on disk after the first use.
kernel = njit(cache=True, error_model="numpy")

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# Called only from kernels. Leaving out the wrappers halves the time to compile.
inner = njit(**_INNER)
# The same, for sums that must be reordered to be vectorised.
inner_sum = njit(fastmath={"reassoc", "contract"}, **_INNER)
inner_parallel = njit(parallel=True, **_INNER)
