"""Matrix products on panels: columns in groups that fill a few vector registers.

A matrix is held as (row, panel, lane), stored panel by panel, so that a product reads memory in
one aligned stream and keeps its sums in registers. Each sum is formed in the same order however
many threads share the panels, so results do not depend on the thread count.
"""

import math

import numpy as np
from numba import prange

from rnnmem.kernels.compiling import inner, inner_parallel, kernel
from rnnmem.kernels.vectors import HAS_AVX512, accumulator

PANEL_BYTES = 256
CACHE_LINE_BYTES = 64
# Below this many multiplications, waking another thread costs more than it saves.
WORK_PER_THREAD = 60_000


# Rows that share one reading of a panel, as far as the registers hold their sums.
MANY, FEW = (5, 2) if HAS_AVX512 else (1, 1)
_accumulate_many, _accumulate_few, _accumulate = (
    accumulator(n, PANEL_BYTES) for n in (MANY, FEW, 1)
)


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    offset = -memory.ctypes.data % CACHE_LINE_BYTES
    return memory[offset : offset + size].view(dtype).reshape(shape)


def zero_panels(n_rows: int, n_columns: int, dtype: np.dtype) -> np.ndarray:
    lanes = PANEL_BYTES // dtype.itemsize
    return aligned_zeros((-(-n_columns // lanes), n_rows, lanes), dtype).transpose(1, 0, 2)


def pack(weights: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Panels of `weights[:, order].T`: a row for each presynaptic unit in `order`."""
    panels = zero_panels(len(order), len(weights), weights.dtype)
    _fill(panels, weights, order)
    return panels


@kernel
def _fill(panels: np.ndarray, weights: np.ndarray, order: np.ndarray) -> None:
    lanes = panels.shape[2]
    for panel in range(panels.shape[1]):
        for row in range(len(order)):
            for lane in range(min(lanes, len(weights) - panel * lanes)):
                panels[row, panel, lane] = weights[panel * lanes + lane, order[row]]


@kernel
def unpack(panels: np.ndarray, weights: np.ndarray, order: np.ndarray) -> None:
    """Write the first rows back into the columns `order` of `weights`."""
    lanes = panels.shape[2]
    for panel in range(panels.shape[1]):
        for row in range(len(order)):
            for lane in range(min(lanes, len(weights) - panel * lanes)):
                weights[panel * lanes + lane, order[row]] = panels[row, panel, lane]


@inner
def add_product(
    out: np.ndarray, coefficients: np.ndarray, matrix: np.ndarray, sweep: int, threads: int
) -> None:
    """out += coefficients @ matrix, over as many rows of each as `coefficients` covers.

    The lanes of `out` and `matrix` must be contiguous. Odd values of `sweep` take the panels in
    reverse. That changes no result, but a caller that counts up starts each product on the panels
    that are still in the cache.
    """
    n_panels = matrix.shape[1]
    work = coefficients.size * n_panels * matrix.shape[2]
    threads = min(threads, n_panels, work // WORK_PER_THREAD)
    if threads > 1:
        _share_panels(out, coefficients, matrix, sweep, threads)
    else:
        _add_panels(out, coefficients, matrix, sweep, np.intp(0), n_panels)


@inner_parallel
def _share_panels(
    out: np.ndarray, coefficients: np.ndarray, matrix: np.ndarray, sweep: int, threads: int
) -> None:
    for thread in prange(threads):
        first = np.intp(thread) * matrix.shape[1] // threads
        stop = (np.intp(thread) + 1) * matrix.shape[1] // threads
        _add_panels(out, coefficients, matrix, sweep, first, stop)


@inner
def _add_panels(
    out: np.ndarray, coefficients: np.ndarray, matrix: np.ndarray, sweep: int, first: int, stop: int
) -> None:
    for count in range(stop - first):
        panel = stop - 1 - count if sweep % 2 else first + count
        row, n_rows = 0, len(coefficients)
        while row + MANY <= n_rows:
            _accumulate_many(out, coefficients, matrix, row, panel)
            row += MANY
        while row + FEW <= n_rows:
            _accumulate_few(out, coefficients, matrix, row, panel)
            row += FEW
        if row < n_rows:
            _accumulate(out, coefficients, matrix, row, panel)
