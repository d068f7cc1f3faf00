"""An array that is known by name and shape before it is read, with what its file says of it."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.real_arrays import as_real_array, dtype_refusal

Region = tuple[slice, ...]

NOT_CELL = "not_cell"
RESAVE_WITHOUT_PICKLE = (
    "rnnmem never unpickles, because that can run code. Load the file yourself if you trust it, "
    "and resave the activity with np.save('rates.npy', np.asarray(rates, dtype=float))."
)


class Part(NamedTuple):
    """An element of a list, a cell array or a struct array."""

    place: tuple[int, ...]
    array: "StoredArray"


@dataclass(frozen=True)
class StoredArray:
    """What every format offers for each of its arrays, tables and sets of spike trains."""

    name: str  # empty where the format has no names
    shape: tuple[int, ...]
    read: Callable[[Region], ArrayLike] = lambda _: ()  # takes one slice for each axis
    refusal: str | None = None  # why it cannot be activity, worded to follow its name
    text: Callable[[], list[str]] | None = None  # reads it, if it holds strings
    spikes: Callable[[Tick], Spikes] | None = None  # reads it, if the format says that it is spikes
    table: Callable[[], Table] | None = None  # reads it, if it is a table
    bytes_at_once: int = 0  # what reading any part of it loads
    is_ours: bool = False  # what is read is no user's memory, and needs no copy
    parts: tuple[Part, ...] = ()
    ragged: tuple[int, ...] = ()  # the axes along which its parts differ in length

    # What the file itself says, if anything.
    axes: tuple[str, ...] = ()
    axes_are_assumed: bool = False  # by a convention, which the user may overrule
    dt: float | None = None
    start: float = 0.0
    stamps: Callable[[], NDArray[np.float64]] | None = None
    stamps_were_ticks: bool = False  # which data.sample_rate has turned into seconds
    clock_is_assumed: bool = False  # data.dt overrules it, with a warning if they differ
    time_unit: str = ""  # such as ms, if its values are times
    units: tuple[str, ...] = ()
    unit_axis: int | None = None  # the axis that `units` name, if the user may say otherwise
    verdicts: tuple[str, ...] = ()
    keeps_all: bool = False  # by default its rejected units stay, with a warning
    is_deconvolved: bool = False
    conditions: tuple[str, ...] = ()
    trials: Table | None = None  # a row for each trial or, without trials, for each condition
    notes: tuple[str, ...] = ()

    @property
    def container_shape(self) -> tuple[int, ...]:
        return self.shape[: len(self.parts[0].place)] if self.parts else ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        """Of numbers or of strings."""
        is_plain = not (self.refusal or self.spikes or self.table)
        return bool(self.text) or (is_plain and n_long_axes(self.shape) < 2 and self.size > 0)

    def read_all(self) -> ArrayLike:
        return self.read((slice(None),) * len(self.shape))

    def column(self) -> Column:
        """All its values in a row, under the last part of its name."""
        values = self.text() if self.text else as_real_array(self.read_all(), self.name).ravel()
        if isinstance(values, np.ndarray) and values.dtype == bool:
            values = values.astype(np.uint8)
        name = last_name(self.name)
        return Column.of(f"{name} ({self.time_unit})" if self.time_unit else name, values)


def last_name(name: str) -> str:
    return re.split(r"[./]", name)[-1]


def unreadable(name: str, shape: tuple[int, ...], refusal: str) -> StoredArray:
    return StoredArray(name, shape, refusal=refusal)


def typed(
    name: str, shape: tuple[int, ...], dtype: np.dtype, read: Callable[[Region], np.ndarray]
) -> StoredArray:
    """Numbers, strings, or records, which are a table."""
    array = StoredArray(name, shape, read, dtype_refusal(dtype))
    if dtype.kind in "SU":
        return replace(array, text=lambda: read(()).astype(str).ravel().tolist())
    if dtype.names and len(shape) == 1 and shape[0]:
        fields = [field for field in dtype.names if not dtype[field].shape]

        def table() -> Table:
            records = read((slice(None),))
            return Table.of(name or "the records", {field: records[field] for field in fields})

        return StoredArray(name, (*shape, len(fields)), table=table) if fields else array
    return array


def in_memory(name: str, values: np.ndarray) -> StoredArray:
    return typed(name, values.shape, values.dtype, values.__getitem__)


def cell_verdicts(is_cell: Iterable[object]) -> tuple[str, ...]:
    return tuple("cell" if own else NOT_CELL for own in is_cell)


def n_long_axes(shape: tuple[int, ...]) -> int:
    return sum(length > 1 for length in shape)
