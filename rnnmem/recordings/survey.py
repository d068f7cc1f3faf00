"""What a file holds, with a glimpse of its values and the settings that are still needed."""

import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rnnmem.errors import RnnmemError
from rnnmem.recordings import nwb
from rnnmem.recordings.axes import example_axes
from rnnmem.recordings.column_names import describe_columns
from rnnmem.recordings.formats import explaining_failure, format_of, list_arrays
from rnnmem.recordings.request import Request
from rnnmem.recordings.spike_files import load_spikes
from rnnmem.recordings.stored import Spikes, StoredArray, as_real_array, n_long_axes, unreadable
from rnnmem.recordings.table import read_table
from rnnmem.recordings.timing import Tick, UnknownTick
from rnnmem.recordings.units import listed

MOST_GLIMPSED = 4
GLIMPSE_LENGTH = 2000  # along each of two axes


class Glimpse(NamedTuple):
    """A corner of an array's two longest axes."""

    values: np.ndarray
    axis_labels: list[str]


class Item(NamedTuple):
    name: str
    shape: tuple[int, ...]
    content: str
    choices: list[str]  # overrides, one set for each way to read it; capitals are to be filled in
    glimpse: Glimpse | Spikes | None = None
    is_in_ticks: bool = False


def survey(path: Path, request: Request) -> tuple[list[Item], list[str]]:
    """The file's items, the likeliest recordings first, and notes."""
    name = format_of(path)
    notes = [f"The format of {path} is {name}."]
    if name == "text":
        table = read_table(path, memory_limit=request.memory_limit)
        notes.append(f"It has {len(table.cells)} rows, and {describe_columns(table)}.")
        return [_text_item(path, request, table.cells.shape)], notes
    with ExitStack() as files:
        arrays = list_arrays(path, request, files)
        if name == "NWB":
            if request.key is not None:
                arrays = [nwb.choose(arrays, request, path)]
            with explaining_failure(path):
                columns = [column.name for column in nwb.list_columns(path, files)]
            if columns:
                notes.append(f"data.align= and data.condition= take: {listed(columns, 40)}.")
        key = str(request.key).strip("/")
        arrays.sort(key=lambda a: (a.name != key, _rank(a), -math.prod(a.shape)))
        items = [_item(a, path, request, i < MOST_GLIMPSED) for i, a in enumerate(arrays)]
    if name == "suite2p":
        n_cells = arrays[0].verdicts.count("cell")
        notes.append(f"{n_cells} of its ROIs are cells. data.key=spks takes suite2p's own rates.")
    return items, notes


def _rank(array: StoredArray) -> int:
    if array.spikes or array.units:
        return 0
    return 3 if array.refusal else 1 + (n_long_axes(array.shape) < 2)


def _text_item(path: Path, request: Request, shape: tuple[int, ...]) -> Item:
    if request.kind != "activity" and not request.axes:
        with suppress(RnnmemError):
            item = _spike_item(unreadable("", shape, ""), path, request)
            trains = item.glimpse.trains.values() if isinstance(item.glimpse, Spikes) else ()
            # Spike times rise, but not evenly as a column of sample times does.
            steps = [np.diff(own) for own in trains if len(own) > 2]
            if request.kind or any(s.min() >= 0 and s.std() > 0.2 * s.mean() for s in steps):
                return item
    try:
        with ExitStack() as files:
            return _item(list_arrays(path, request, files)[0], path, request, True)
    except RnnmemError as error:
        return Item("", shape, f"not activity as it stands: {error}", [])


def _item(array: StoredArray, path: Path, request: Request, show: bool) -> Item:
    if array.refusal:
        return Item(array.name, array.shape, array.refusal, [])
    if array.spikes:
        return _spike_item(array, path, request)
    long = [axis for axis, length in enumerate(array.shape) if length > 1]
    if not long:
        value = np.ravel(array.read_all()).tolist()
        return Item(array.name, array.shape, f"the number {value[0]}" if value else "is empty.", [])
    dt = "" if array.dt or array.stamps else " data.dt=SECONDS"
    if array.axes:
        choices = [dt.strip()]
    else:
        orders = example_axes(array) if len(long) > 1 else ["data.axes=time"]
        choices = [order + dt for order in orders]
    content = f"numbers by ({', '.join(array.axes)})" if array.axes else "numbers"
    if array.parts:
        content += f" in {array.container_shape} elements"
        if show and len(long) == len(array.container_shape) + 1 and _could_be_spikes(array):
            axes = " data.axes=unit,trial data.window=[START,STOP]" * (len(long) > 2)
            choices.append(f"data.kind=spikes{axes} data.dt=0.02")
    show = show and array.bytes_at_once < request.memory_limit * 1e9
    return Item(array.name, array.shape, content, choices, _glimpse(array, path) if show else None)


def _could_be_spikes(array: StoredArray) -> bool:
    longest = max((part.array for part in array.parts), key=lambda own: math.prod(own.shape))
    return bool((np.diff(np.ravel(longest.read_all()).astype(float)) >= 0).all())


def _spike_item(array: StoredArray, path: Path, request: Request) -> Item:
    def load(rate: float | None) -> Spikes:
        tick = Tick(rate=rate)
        return array.spikes(tick) if array.spikes else load_spikes([path], request, tick)

    choice, is_in_ticks = "data.dt=0.02" if array.spikes else "data.kind=spikes data.dt=0.02", False
    try:
        spikes = load(request.sample_rate)
    except UnknownTick as error:
        spikes, is_in_ticks = load(error.rate or 1.0), error.rate is None
        choice = f"data.sample_rate={'HZ' if error.rate is None else f'{error.rate:g}'} {choice}"
    content = (
        f"{sum(map(len, spikes.trains.values()))} spikes of the units {listed(list(spikes.trains))}"
    )
    return Item(array.name, (len(spikes.trains),), content, [choice], spikes, is_in_ticks)


def _glimpse(array: StoredArray, path: Path) -> Glimpse | None:
    if 0 in array.shape:
        return None
    shown = sorted(np.argsort(array.shape, kind="stable")[-2:].tolist())
    region = tuple(slice(GLIMPSE_LENGTH if a in shown else 1) for a in range(len(array.shape)))
    try:
        values = as_real_array(array.read(region), array.label(path)).astype(np.float64)
    except RnnmemError:
        if array.name:  # one bad array should not hide the others
            return None
        raise
    labels = [
        f"{array.axes[a] if array.axes else f'axis {a + 1}'} (index, of {array.shape[a]})"
        for a in shown
    ]
    return Glimpse(values.reshape([values.shape[axis] for axis in shown]), labels)
