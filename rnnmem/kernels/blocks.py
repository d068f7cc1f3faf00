"""Matrix products for blocks of trials. Their panels are narrow, so that many rows share each.

Every sum is formed in one order, however the rows or the panels are shared among threads.
"""

from functools import partial
from typing import Any

import numpy as np

from rnnmem.kernels.compiling import inner, kernel, leaf
from rnnmem.kernels.panels import CACHE_LINE_BYTES
from rnnmem.kernels.threads import share
from rnnmem.kernels.vectors import HAS_AVX512, accumulator

ROWS, LANE_BYTES = (8, 128) if HAS_AVX512 else (4, 64)
DEPTH = 128  # rows of a panel that stay in the first-level cache

_accumulate_many, _accumulate = (accumulator(n, LANE_BYTES) for n in (ROWS, 1))


@inner
def aligned(dtype: Any, n_layers: int, n_rows: int, n_columns: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = n_layers * n_rows * n_columns
    memory = np.empty(size + CACHE_LINE_BYTES, dtype)
    for entry in range(len(memory)):
        memory[entry] = 0
    offset = -np.intp(memory.ctypes.data) % CACHE_LINE_BYTES // memory.itemsize
    return memory[offset : offset + size].reshape(n_layers, n_rows, n_columns)


@inner
def pack(matrix: np.ndarray) -> np.ndarray:
    """(row, column) as (panel, row, lane)."""
    (n_rows, n_columns), lanes = matrix.shape, LANE_BYTES // matrix.itemsize
    panels = aligned(matrix.dtype, -(-n_columns // lanes), n_rows, lanes)
    for panel in range(len(panels)):
        for row in range(n_rows):
            for lane in range(min(lanes, n_columns - panel * lanes)):
                panels[panel, row, lane] = matrix[row, panel * lanes + lane]
    return panels


@leaf
def add_product(out: np.ndarray, coefficients: np.ndarray, panels: np.ndarray) -> None:
    """out += coefficients @ matrix. Further columns of either are left alone."""
    used, lanes = coefficients[:, : panels.shape[1]], panels.shape[2]
    for panel in range(len(panels)):
        _add_panel(out[:, None, panel * lanes :], used, panels[panel, :, None, ::1])


@leaf
def add_outer_products(out: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """out[row] += the outer product of left[row] and right[row], which is whole panels wide."""
    lanes = LANE_BYTES // out.itemsize
    for row in range(len(out)):
        column = left[row, :, None]
        for first in range(0, right.shape[1], lanes):
            sums, panel = out[row, :, None, first:], right[row, None, None, first:]
            for line in range(len(column)):
                _accumulate(sums, column, panel, line, 0)


@leaf
def _add_panel(out: np.ndarray, coefficients: np.ndarray, panel: np.ndarray) -> None:
    whole = len(coefficients) // ROWS * ROWS
    for row in range(0, whole, ROWS):
        _accumulate_many(out, coefficients, panel, row, 0)
    for row in range(whole, len(coefficients)):
        _accumulate(out, coefficients, panel, row, 0)


def summed_products(
    left: np.ndarray, n_left: int, right: np.ndarray, n_right: int, more: np.ndarray
) -> np.ndarray:
    """Outer products, summed over steps and trials: (network, n_left, n_right + more's columns).

    The three are (network, step, trial, column), and `more` goes on where `right` ends.
    """
    out = np.empty((len(left), n_left, n_right + more.shape[3]), left.dtype)
    n_panels = len(left) * -(-n_left * left.itemsize // LANE_BYTES)
    share(partial(_sum_products, left, right, more, out), n_panels, left.size * out.shape[2])
    return out


@partial(kernel, nogil=True)
def _sum_products(left: Any, right: Any, more: Any, out: Any, first: int, stop: int) -> None:
    (_, n_left, n_rows), lanes = out.shape, LANE_BYTES // left.itemsize
    n_panels, n_right, depth = (
        -(-n_left // lanes),
        n_rows - more.shape[3],
        left.shape[1] * left.shape[2],
    )
    # Rows that lie a power of two apart would push each other out of the cache.
    gap = CACHE_LINE_BYTES // left.itemsize
    coefficients = aligned(
        left.dtype, np.intp(1), np.intp(DEPTH), n_rows // lanes * lanes + lanes + gap
    )[0]
    for network in range(first // n_panels, (stop - 1) // n_panels + 1):
        begin, end = max(0, first - network * n_panels), min(n_panels, stop - network * n_panels)
        sums = aligned(left.dtype, end - begin, -(-n_rows // ROWS) * ROWS, lanes)
        panels = aligned(left.dtype, np.intp(1), np.intp(DEPTH), (end - begin) * lanes + gap)[0]
        for top in range(0, depth, DEPTH):
            size, zero = min(DEPTH, depth - top), np.intp(0)
            _stage(left, network, top, size, begin * lanes, end * lanes, panels, zero)
            _stage(right, network, top, size, zero, n_right, coefficients, zero)
            _stage(more, network, top, size, zero, more.shape[3], coefficients, n_right)
            used = coefficients[:size, : sums.shape[1]].T
            for panel in range(end - begin):
                _add_panel(sums[panel, :, None, ::1], used, panels[:, None, panel * lanes :])
        for column in range(begin * lanes, min(end * lanes, n_left)):
            for row in range(n_rows):
                out[network, column, row] = sums[column // lanes - begin, row, column % lanes]


@leaf
def _stage(
    tape: np.ndarray, network: int, top: int, size: int, first: int, stop: int, out: Any, at: int
) -> None:
    """Copy `size` rows of a tape from `top` on, and their columns from `first` to `stop`."""
    source = (network * tape.shape[1] * tape.shape[2] + top) * tape.shape[3] + first
    for row in range(size):
        start, target = np.uintp(source + row * tape.shape[3]), np.uintp(row * out.shape[1] + at)
        for column in range(np.uintp(stop - first)):
            out.flat[target + column] = tape.flat[start + column]
