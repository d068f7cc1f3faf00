"""The series, units and trial tables of an NWB file, through pynwb."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import (
    Region,
    Spikes,
    StoredArray,
    choose_array,
    dtype_refusal,
    spike_table,
    unreadable,
)
from rnnmem.recordings.suite2p import cell_verdicts
from rnnmem.recordings.timing import Tick

STANDARD = ("time", "unit")
VERDICT_COLUMNS = ("quality", "KSLabel")


def list_series(path: Path, files: ExitStack) -> list[StoredArray]:
    io, content = _open(path, files)
    from pynwb import TimeSeries
    from pynwb.misc import Units

    arrays = []
    for item in content.objects.values():
        is_spikes = isinstance(item, Units) and "spike_times" in item.colnames
        if is_spikes or isinstance(item, TimeSeries):
            name = io.manager.get_builder(item).path.removeprefix("root/")
            read = partial(_spikes, item, f"{name} in {path}")
            arrays.append(
                spike_table(name, (len(item),), read) if is_spikes else _series(name, item)
            )
    return sorted(arrays, key=lambda array: array.name)


def choose(arrays: list[StoredArray], request: Request, path: Path) -> StoredArray:
    """The end of a name is enough. Without one, neurons come before behaviour and voltages."""
    if request.key is not None:
        ending = "/" + str(request.key).strip("/").removesuffix("/data").removesuffix(
            "/spike_times"
        )
        exact = [array for array in arrays if f"/{array.name}" == ending]
        if found := exact or [array for array in arrays if array.name.endswith(ending)]:
            return choose_array(found, None, path)
    elif request.kind == "spikes":
        if not (arrays := [array for array in arrays if array.spikes]):
            raise RnnmemError(f"{path} has no units with spike times. Check data.path=.")
    else:
        if request.kind == "activity" or request.axes:
            arrays = [array for array in arrays if not array.spikes] or arrays
        arrays = [array for array in arrays if array.spikes or array.units] or arrays
    return choose_array(arrays, request.key, path)


def list_columns(path: Path, files: ExitStack) -> Iterator[StoredArray]:
    """The columns of the trials table by name, and those of other intervals as table/name."""
    for title, table in _open(path, files)[1].intervals.items():
        for column in table.colnames:
            values = table[column]
            # The others hold a list, or a reference, for each trial.
            if values.data_type == "VectorData" and hasattr(values.data, "dtype"):
                data, name = values.data, column if title == "trials" else f"{title}/{column}"
                refusal = dtype_refusal(np.dtype(data.dtype))
                text = partial(_texts, data) if refusal else None
                yield StoredArray(name, tuple(data.shape), data.__getitem__, refusal, text)


def _open(path: Path, files: ExitStack) -> tuple[Any, Any]:
    try:
        from pynwb import NWBHDF5IO
    except ImportError:
        raise RnnmemError(f"{path} is NWB, which needs pynwb: pip install 'rnnmem[nwb]'.") from None
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # about schema versions, and the axes that are checked below
        io = files.enter_context(NWBHDF5IO(str(path), "r", load_namespaces=True))
        return io, io.read()


def _series(name: str, series: Any) -> StoredArray:
    data = series.data
    shape = tuple(getattr(data, "shape", ()))
    if len(shape) not in (1, 2) or series.neurodata_type == "SpikeEventSeries":
        return unreadable(name, shape, "is not a series of time by unit. Choose another data.key=.")
    if refusal := dtype_refusal(np.dtype(data.dtype)):
        return unreadable(name, shape, refusal)
    shape = (*shape, 1)[:2]
    rois = getattr(series, "rois", None)
    rows = None if rois is None else np.asarray(rois.data[:])
    n_stamps = None if series.timestamps is None else len(series.timestamps)
    # The timestamps count first: some files list every ROI of a plane for a series of a few.
    evidence, axis = (n_stamps, 0) if n_stamps is not None else (rows is not None and len(rows), 1)
    orders = [STANDARD[::step] for step in (1, -1) if shape[::step][axis] == evidence]
    if not orders and (n_stamps is not None or rows is not None):
        problem = f"has shape {shape}, but {evidence} {('timestamps', 'ROIs')[axis]}."
        return unreadable(name, shape, f"{problem} Correct the file.")
    axes = orders[0] if orders else STANDARD
    gains = getattr(series, "channel_conversion", None)

    def read(region: Region) -> NDArray[np.float64]:
        values = np.asarray(data[region[: data.ndim]], dtype=np.float64)
        values = values.reshape(len(values), -1) * series.conversion
        if gains is not None:
            unit = axes.index("unit")
            values *= np.expand_dims(gains[region[unit]], 1 - unit)
        return values + series.offset

    array = StoredArray(
        name,
        shape,
        read,
        axes=axes if len(orders) < 2 else (),  # nothing can be checked in a square
        axes_are_assumed=not orders,
        dt=1 / float(series.rate) if n_stamps is None and series.rate else None,
        start=float(series.starting_time or 0),
        stamps=None if n_stamps is None else lambda: np.asarray(series.timestamps[:], dtype=float),
        notes=tuple(_axis_notes(name, orders)),
    )
    if rois is None or rows is None or len(rows) != shape[axes.index("unit")]:
        return array
    has_verdicts = "iscell" in rois.table.colnames
    return replace(
        array,
        units=tuple(map(str, np.asarray(rois.table.id[:])[rows])),
        verdicts=cell_verdicts(np.asarray(rois.table["iscell"][:])[rows]) if has_verdicts else (),
    )


def _axis_notes(name: str, orders: list[tuple[str, ...]]) -> Iterator[str]:
    if not orders:
        yield (
            f"{name} has no timestamps or ROI table to check its axes against. NWB puts time "
            "first; data.axes= overrides that."
        )
    elif orders[0] != STANDARD:
        yield f"{name} is stored unit by time, against the NWB standard, as its metadata show."


def _spikes(table: Any, label: str, tick: Tick) -> Spikes:
    if tick.seconds not in (None, 1):
        raise RnnmemError(
            f"{label} has its times in seconds. Leave out {tick.override(tick.seconds)}."
        )
    ids = list(map(str, table.id[:]))
    if not ids or len(set(ids)) < len(ids):
        raise RnnmemError(f"{label} has no units, or uses an id twice. Give each unit its own id.")
    trains = dict(zip(ids, _ragged(table["spike_times"]), strict=True))
    notes = [f"Read {sum(map(len, trains.values()))} spikes of {len(ids)} units from {label}."]
    verdict = next((name for name in VERDICT_COLUMNS if name in table.colnames), None)
    verdicts = [each.lower() for each in _texts(table[verdict].data)] if verdict else []
    observed = {}
    if "obs_intervals" in table.colnames:
        observed = dict(zip(ids, _ragged(table["obs_intervals"]), strict=True))
    return Spikes(trains, notes, verdicts if len(verdicts) == len(ids) else [], observed)


def _ragged(index: Any) -> list[NDArray[np.float64]]:
    ends = np.asarray(index.data[:], dtype=np.int64)
    return np.split(np.asarray(index.target.data[:], dtype=np.float64), ends)[:-1]


def _texts(data: Any) -> list[str]:
    return [each.decode() if isinstance(each, bytes) else str(each) for each in data[:]]
