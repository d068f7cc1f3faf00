"""The innermost loop of a matrix product, written as LLVM vectors.

They compile to whatever registers the processor has. numba's own vectoriser keeps such sums in
memory, and uses half the width of AVX-512.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# 32 registers of 64 bytes, where other processors have a quarter of that or less.
HAS_AVX512 = bool(binding.get_host_cpu_features().get("avx512f"))


def accumulator(n_rows: int, lane_bytes: int) -> Any:
    """Make `accumulate(out, coefficients, matrix, row, panel)`, for use within a kernel.

    It does out[row : row + n_rows, panel] += coefficients[row : row + n_rows] @ matrix[:, panel].
    The last axis of `out` and `matrix` must be `lane_bytes` contiguous bytes.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        scalar, (first_row, panel) = signature.args[0].dtype, values[3:]
        lanes, align = lane_bytes * 8 // scalar.bitwidth, scalar.bitwidth // 8
        vector = ir.VectorType(context.get_value_type(scalar), lanes)
        all_from_first = ir.VectorType(ir.IntType(32), lanes)(None)
        out, coefficients, matrix = (
            (kind, context.make_array(kind)(context, builder, value))
            for kind, value in zip(signature.args[:3], values, strict=False)
        )

        def address(array: Any, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, *array, index)

        def lanes_at(array: Any, index: Any) -> Any:
            start = address(array, index, panel, panel.type(0))
            return builder.bitcast(start, vector.as_pointer())

        rows = [builder.add(first_row, first_row.type(offset)) for offset in range(n_rows)]
        totals = [
            cgutils.alloca_once_value(builder, builder.load(lanes_at(out, row), align=align))
            for row in rows
        ]
        with cgutils.for_range(builder, builder.extract_value(coefficients[1].shape, 1)) as loop:
            entries = builder.load(lanes_at(matrix, loop.index), align=align)
            for row, total in zip(rows, totals, strict=True):
                coefficient = builder.load(address(coefficients, row, loop.index))
                first = builder.insert_element(vector(ir.Undefined), coefficient, ir.IntType(32)(0))
                spread = builder.shuffle_vector(first, first, all_from_first)
                product = builder.fmul(spread, entries, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for row, total in zip(rows, totals, strict=True):
            builder.store(builder.load(total), lanes_at(out, row), align=align)

    @intrinsic
    def accumulate(_: Any, out: Any, coefficients: Any, matrix: Any, row: Any, panel: Any) -> Any:
        if out.dtype == coefficients.dtype == matrix.dtype:
            return types.void(out, coefficients, matrix, types.intp, types.intp), generate
        return None

    return accumulate


@intrinsic
def widen(_: Any) -> Any:
    """Let the loops of the calling function use all of AVX-512. LLVM keeps to half by default."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        # llvmlite's own `add` knows no attributes with values.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return types.void(), generate
