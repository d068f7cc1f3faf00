"""Which arrays can be activity: those of real numbers."""

import numpy as np
from numpy.typing import ArrayLike

from rnnmem.errors import RnnmemError


def not_numbers(content: str) -> str:
    """The refusal of an array that holds `content`."""
    return f"holds {content}, but activity must be a plain array of real numbers."


def dtype_refusal(dtype: np.dtype) -> str | None:
    """Why values of this type cannot be activity, or None if they can."""
    if dtype.kind in "biuf":
        return None
    contents = {"c": "complex numbers", "S": "text", "U": "text", "O": "objects", "V": "records"}
    return not_numbers(contents.get(dtype.kind, f"{dtype} values"))


def as_real_array(values: ArrayLike, label: str) -> np.ndarray:
    """`values` as an array of real numbers, which may share their memory."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError, RuntimeError) as error:
        raise RnnmemError(f"{label} is not a rectangular array of numbers: {error}") from error
    if refusal := dtype_refusal(array.dtype):
        raise RnnmemError(f"{label} {refusal}")
    if np.ma.is_masked(values):  # np.asarray uncovers whatever lies under the mask
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return array
