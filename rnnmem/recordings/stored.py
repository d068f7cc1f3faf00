"""An array that is known by name and shape before it is read, and the choice among several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.timing import Tick

Region = tuple[slice, ...]

BYTES_PER_SPIKE = 48  # a time, an id and their order, each copied once
MOST_LISTED = 12  # an HDF5 file can hold thousands of datasets
RESAVE_WITHOUT_PICKLE = (
    "rnnmem never unpickles, because that can run code. Load the file yourself if you trust it, "
    "and resave the activity with np.save('rates.npy', np.asarray(rates, dtype=float))."
)


class Spikes(NamedTuple):
    """Spike times as a file has them, in seconds, by unit id."""

    trains: dict[str, NDArray[np.float64]]
    notes: list[str]
    verdicts: Sequence[str] = ()  # the sorter's word on each unit
    observed: Mapping[str, NDArray[np.float64]] | None = None  # each unit's (period, 2)


class Part(NamedTuple):
    """An element of a cell array or a struct array."""

    place: tuple[int, ...]
    array: "StoredArray"


@dataclass(frozen=True)
class StoredArray:
    """What every format offers for each of its arrays."""

    name: str  # empty where the format has no names
    shape: tuple[int, ...]
    read: Callable[[Region], ArrayLike]  # takes one slice for each axis
    refusal: str | None = None  # why it cannot be activity, worded to follow its name
    text: Callable[[], list[str]] | None = None  # reads it, if it holds strings
    spikes: Callable[[Tick], Spikes] | None = None  # reads it, if the format says that it is spikes
    bytes_at_once: int = 0  # what reading any part of it loads
    parts: tuple[Part, ...] = ()
    ragged: tuple[int, ...] = ()  # the axes along which its parts differ in length

    # What the file itself says, if anything.
    axes: tuple[str, ...] = ()
    axes_are_assumed: bool = False  # by a convention, which the user may overrule
    dt: float | None = None
    start: float = 0.0
    stamps: Callable[[], NDArray[np.float64]] | None = None
    units: tuple[str, ...] = ()
    unit_axis: int | None = None  # the axis that `units` name, if the user may say otherwise
    verdicts: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    trial_order: Sequence[Sequence[int]] = ()  # each (condition, trial)'s place in the file, or -1
    notes: tuple[str, ...] = ()

    @property
    def container_shape(self) -> tuple[int, ...]:
        return self.shape[: len(self.parts[0].place)] if self.parts else ()

    def label(self, path: Path) -> str:
        return f"{self.name} in {path}" if self.name else str(path)

    def read_all(self) -> ArrayLike:
        return self.read((slice(None),) * len(self.shape))


def unreadable(name: str, shape: tuple[int, ...], refusal: str) -> StoredArray:
    return StoredArray(name, shape, lambda _: (), refusal)


def spike_table(name: str, shape: tuple[int, ...], read: Callable[[Tick], Spikes]) -> StoredArray:
    return StoredArray(name, shape, lambda _: (), spikes=read)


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


def choose_array(
    arrays: list[StoredArray], key: str | None, path: Path, setting: str = "data.key"
) -> StoredArray:
    """The array called `key`; without a key, the file's only numeric array."""
    if not arrays:
        raise RnnmemError(f"{path} holds no arrays. Give another file with data.path=.")
    if key is None:
        # Scalars, such as a sampling rate or a version number, leave no doubt about the choice.
        numeric = [
            array
            for array in arrays
            if not array.refusal and (array.spikes or n_long_axes(array.shape))
        ]
        if len(candidates := numeric or arrays) == 1:
            return candidates[0]
        raise RnnmemError(f"{path} holds {_contents(arrays, setting)}")
    for array in arrays:
        if array.name and array.name == str(key).strip("/"):
            return array
    if not arrays[0].name:
        raise RnnmemError(f"{path} holds one array, which has no name. Leave out {setting}={key}.")
    raise RnnmemError(f"{path} has no array called {key!r}. It holds {_contents(arrays, setting)}")


def n_long_axes(shape: tuple[int, ...]) -> int:
    return sum(length > 1 for length in shape)


def _contents(arrays: list[StoredArray], setting: str) -> str:
    """List the arrays, those that could be activity first, and say how to choose."""
    arrays = sorted(arrays, key=lambda array: (bool(array.refusal), n_long_axes(array.shape) < 2))
    listed = [
        f"{array.name} {array.shape}" + (" [not numeric]" if array.refusal else "")
        for array in arrays[:MOST_LISTED]
    ]
    if len(arrays) > MOST_LISTED:
        listed.append(f"and {len(arrays) - MOST_LISTED} more")
    best = arrays[0]
    if setting == "data.key" and not best.spikes and (best.refusal or len(best.shape) < 2):
        remedy = "None is a numeric array of time by unit. Resave the activity as one."
    else:
        remedy = f"Choose one, for example with {setting}={best.name}."
    return f"{len(arrays)} array{'s' * (len(arrays) > 1)}: {', '.join(listed)}. {remedy}"
