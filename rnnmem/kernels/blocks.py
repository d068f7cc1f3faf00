"""Matrix products for blocks of trials. Many rows share each reading of a panel.

Every sum is formed in one order, however the rows or the panels are shared among threads.
"""

from functools import partial
from typing import Any

import numpy as np
from numba.extending import register_jitable

from rnnmem.kernels.compiling import inner, kernel, leaf
from rnnmem.kernels.panels import CACHE_LINE_BYTES
from rnnmem.kernels.threads import share
from rnnmem.kernels.vectors import HAS_AVX512, accumulator

ROWS, LANE_BYTES = (8, 128) if HAS_AVX512 else (4, 64)
NARROW_BYTES = 32  # for a few columns
DEPTH = 128  # rows of a panel that stay in the first-level cache

_wide_rows, _wide_row = (accumulator(n, LANE_BYTES) for n in (ROWS, 1))
_narrow_rows, _narrow_row = (accumulator(n, NARROW_BYTES) for n in (ROWS, 1))


@register_jitable
def lanes_for(n_columns: int, itemsize: int) -> int:
    """The width of each panel of a matrix."""
    return (NARROW_BYTES if 2 * n_columns * itemsize <= LANE_BYTES else LANE_BYTES) // itemsize


def padded(n_columns: int, itemsize: int) -> int:
    """Whole panels."""
    return n_columns + -n_columns % lanes_for(n_columns, itemsize)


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
    (n_rows, n_columns), lanes = matrix.shape, lanes_for(matrix.shape[1], matrix.itemsize)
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
        _add_panel(out[:, None, panel * lanes :], used, panels[panel, :, None], lanes)


@leaf
def add_outer_products(out: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """out[i] += left.T @ right, over their i-th `ROWS` rows. `right` is whole panels wide."""
    lanes = lanes_for(right.shape[1], out.itemsize)
    for group in range(len(out)):
        rows = slice(group * ROWS, (group + 1) * ROWS)
        for first in range(0, right.shape[1], lanes):
            _add_panel(out[group, :, None, first:], left[rows].T, right[rows, None, first:], lanes)


@leaf
def _add_panel(out: np.ndarray, coefficients: np.ndarray, panel: np.ndarray, lanes: int) -> None:
    whole, is_wide = len(coefficients) // ROWS * ROWS, lanes * out.itemsize == LANE_BYTES
    for row in range(0, whole, ROWS):
        if is_wide:
            _wide_rows(out, coefficients, panel, row, 0)
        else:
            _narrow_rows(out, coefficients, panel, row, 0)
    for row in range(whole, len(coefficients)):
        if is_wide:
            _wide_row(out, coefficients, panel, row, 0)
        else:
            _narrow_row(out, coefficients, panel, row, 0)


def summed_products(
    left: np.ndarray, n_left: int, right: np.ndarray, n_right: int, more: np.ndarray
) -> np.ndarray:
    """Outer products, summed over steps and trials: (network, n_left, n_right + more's columns).

    The three are (network, step, trial, column), and `more` goes on where `right` ends.
    """
    out = np.empty((len(left), n_left, n_right + more.shape[3]), left.dtype)
    n_panels = len(left) * -(-n_left // lanes_for(n_left, left.itemsize))
    share(partial(_sum_products, left, right, more, out), n_panels, left.size * out.shape[2])
    return out


@partial(kernel, nogil=True)
def _sum_products(left: Any, right: Any, more: Any, out: Any, first: int, stop: int) -> None:
    """Its share of the panels of `out`, from `DEPTH` rows of the tapes at a time."""
    (_, n_left, n_rows), depth = out.shape, left.shape[1] * left.shape[2]
    lanes, n_right = lanes_for(n_left, left.itemsize), n_rows - more.shape[3]
    n_panels, coefficients = -(-n_left // lanes), _stand(left, n_rows + ROWS)
    for network in range(first // n_panels, (stop - 1) // n_panels + 1):
        begin, end = max(0, first - network * n_panels), min(n_panels, stop - network * n_panels)
        sums = aligned(left.dtype, end - begin, -(-n_rows // ROWS) * ROWS, lanes)
        panels = _stand(left, (end - begin) * lanes)
        for top in range(0, depth, DEPTH):
            size, zero = min(DEPTH, depth - top), np.intp(0)
            _stage(left, network, top, size, begin * lanes, end * lanes, panels, zero)
            _stage(right, network, top, size, zero, n_right, coefficients, zero)
            _stage(more, network, top, size, zero, more.shape[3], coefficients, n_right)
            used = coefficients[:size, : sums.shape[1]].T
            for panel in range(end - begin):
                _add_panel(sums[panel, :, None], used, panels[:, None, panel * lanes :], lanes)
        for column in range(begin * lanes, min(end * lanes, n_left)):
            for row in range(n_rows):
                out[network, column, row] = sums[column // lanes - begin, row, column % lanes]


@inner
def _stand(like: np.ndarray, n_columns: int) -> np.ndarray:
    """Room for `DEPTH` rows, an odd number of cache lines apart, or they would evict each other."""
    line = CACHE_LINE_BYTES // like.itemsize
    return aligned(like.dtype, np.intp(1), np.intp(DEPTH), (-(-n_columns // line) | 1) * line)[0]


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
