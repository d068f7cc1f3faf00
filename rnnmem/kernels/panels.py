"""Matrix products on panels: columns in groups that fill a few vector registers.

A matrix is held as (row, panel, lane), stored panel by panel, so that a product reads memory in
one aligned stream and keeps its sums in registers. Each sum is formed in the same order however
many threads share the panels, so results do not depend on the thread count.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from rnnmem.kernels.compiling import inner, inner_parallel, kernel

PANEL_BYTES = 256
CACHE_LINE_BYTES = 64
# Below this many multiplications, waking another thread costs more than it saves.
WORK_PER_THREAD = 60_000


def zero_panels(n_rows: int, n_columns: int, dtype: np.dtype) -> np.ndarray:
    lanes = PANEL_BYTES // dtype.itemsize
    n_panels = -(-n_columns // lanes)
    size = n_panels * n_rows * PANEL_BYTES
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    offset = -memory.ctypes.data % CACHE_LINE_BYTES
    panels = memory[offset : offset + size].view(dtype).reshape(n_panels, n_rows, lanes)
    return panels.transpose(1, 0, 2)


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


@intrinsic
def _accumulate(_: Any, out: Any, coefficients: Any, matrix: Any, row: Any, panel: Any) -> Any:
    """out[row, panel] += coefficients[row] @ matrix[:, panel].

    Written as LLVM vectors, which compile to whatever registers the processor has. numba's own
    vectoriser keeps such sums in memory, and uses half the width of AVX-512.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        scalar = signature.args[0].dtype
        lanes = PANEL_BYTES * 8 // scalar.bitwidth
        vector = ir.VectorType(context.get_value_type(scalar), lanes)
        align = scalar.bitwidth // 8
        zero = context.get_constant(types.intp, 0)
        row, panel = values[3:]
        arrays = [
            context.make_array(signature.args[i])(context, builder, values[i]) for i in range(3)
        ]

        def address(which: int, *index: Any) -> Any:
            kind = signature.args[which]
            return cgutils.get_item_pointer(context, builder, kind, arrays[which], index)

        def lanes_at(which: int, index: Any) -> Any:
            return builder.bitcast(address(which, index, panel, zero), vector.as_pointer())

        total = cgutils.alloca_once_value(builder, builder.load(lanes_at(0, row), align=align))
        with cgutils.for_range(builder, builder.extract_value(arrays[1].shape, 1)) as loop:
            coefficient = builder.load(address(1, row, loop.index))
            first = builder.insert_element(vector(ir.Undefined), coefficient, ir.IntType(32)(0))
            spread = builder.shuffle_vector(
                first, first, ir.VectorType(ir.IntType(32), lanes)(None)
            )
            entries = builder.load(lanes_at(2, loop.index), align=align)
            product = builder.fmul(spread, entries, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), lanes_at(0, row), align=align)

    if out.dtype == coefficients.dtype == matrix.dtype:
        return types.void(out, coefficients, matrix, types.intp, types.intp), generate
    return None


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
        for row in range(len(coefficients)):
            _accumulate(out, coefficients, matrix, row, panel)
