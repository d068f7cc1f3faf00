"""An array that is known by name and shape before it is read, and the choice among several."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rnnmem.errors import RnnmemError

Region = tuple[slice, ...]

MOST_LISTED = 12  # an HDF5 file can hold thousands of datasets
RESAVE_WITHOUT_PICKLE = (
    "rnnmem never unpickles, because that can run code. Load the file yourself if you trust it, "
    "and resave the activity with np.save('rates.npy', np.asarray(rates, dtype=float))."
)


@dataclass(frozen=True)
class StoredArray:
    """What every format offers for each of its arrays."""

    name: str  # empty where the format has no names
    shape: tuple[int, ...]
    read: Callable[[Region], ArrayLike]  # takes one slice for each axis
    refusal: str | None = None  # why it cannot be activity, worded to follow its name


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


def choose_array(arrays: list[StoredArray], key: str | None, path: Path) -> StoredArray:
    """The array called `key`; without a key, the file's only numeric array."""
    if not arrays:
        raise RnnmemError(f"{path} holds no arrays. Give another file with data.path=.")
    if key is None:
        # Scalars, such as a sampling rate or a version number, leave no doubt about the choice.
        numeric = [array for array in arrays if not array.refusal and _n_long_axes(array) > 0]
        if len(candidates := numeric or arrays) == 1:
            return candidates[0]
        raise RnnmemError(f"{path} holds {_contents(arrays)}")
    for array in arrays:
        if array.name and array.name == str(key).strip("/"):
            return array
    if not arrays[0].name:
        raise RnnmemError(f"{path} holds one array, which has no name. Leave out data.key={key}.")
    raise RnnmemError(f"{path} has no array called {key!r}. It holds {_contents(arrays)}")


def _n_long_axes(array: StoredArray) -> int:
    return sum(length > 1 for length in array.shape)


def _contents(arrays: list[StoredArray]) -> str:
    """List the arrays, those that could be activity first, and say how to choose."""
    arrays = sorted(arrays, key=lambda array: (bool(array.refusal), _n_long_axes(array) < 2))
    listed = [
        f"{array.name} {array.shape}" + (" [not numeric]" if array.refusal else "")
        for array in arrays[:MOST_LISTED]
    ]
    if len(arrays) > MOST_LISTED:
        listed.append(f"and {len(arrays) - MOST_LISTED} more")
    remedy = (
        "None is a numeric array of time by unit. Resave the activity as one."
        if arrays[0].refusal or len(arrays[0].shape) < 2
        else f"Choose one, for example with data.key={arrays[0].name}."
    )
    return f"{len(arrays)} array{'s' * (len(arrays) > 1)}: {', '.join(listed)}. {remedy}"
