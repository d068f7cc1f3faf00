"""The series, units and trial tables of an NWB file, through pynwb."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats import SPECIFIC, File, reads_files
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.formats.stored import Region, StoredArray, cell_verdicts, unreadable
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.real_arrays import dtype_refusal
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.wording import Doubt, listed

Periods = NDArray[np.float64]  # (period, 2)

STANDARD = ("time", "unit")
VERDICT_COLUMNS = ("quality", "KSLabel")


@reads_files(SPECIFIC)
def read_nwb(file: File) -> Contents | None:
    path, settings = file.path, file.settings
    if not (file.head and h5py.is_hdf5(path)):
        return None
    with h5py.File(path, "r") as root:
        if "nwb_version" not in root.attrs:
            return None
    try:
        from pynwb import NWBHDF5IO, TimeSeries
        from pynwb.misc import Units
    except ImportError:
        raise RnnmemError(f"{path} is NWB, which needs pynwb: pip install 'rnnmem[nwb]'.") from None
    # They are about schema versions, and the axes that are checked below.
    with warnings.catch_warnings(action="ignore"):
        io = file.files.enter_context(NWBHDF5IO(str(path), "r", load_namespaces=True))
        content = io.read()
    invalid, arrays = _periods(content.invalid_times), []
    for item in content.objects.values():
        is_spikes = isinstance(item, Units) and "spike_times" in item.colnames
        if is_spikes or isinstance(item, TimeSeries):
            name = io.manager.get_builder(item).path.removeprefix("root/")
            read = partial(_spikes, item, f"{name} in {path}", invalid, settings)
            arrays.append(
                StoredArray(name, (len(item),), spikes=read)
                if is_spikes
                else _without(invalid, _series(name, item), settings)
            )
    contents = Contents("NWB", path, sorted(arrays, key=lambda array: array.name))
    contents.preferred = sorted(array.name for array in _neurons(arrays, file))
    contents.trial_tables = {
        title: partial(_table, table, f"{title} in {path}")
        for title, table in content.intervals.items()
        if len(table)
    }
    return contents


def _neurons(arrays: list[StoredArray], file: File) -> list[StoredArray]:
    """They come before behaviour and voltages."""
    settings, spikes = file.settings, [array for array in arrays if array.spikes]
    if settings.kind == "spikes":
        if not spikes and settings.key is None and file.setting == "data.path":
            raise RnnmemError(f"{file.path} has no units with spike times. Check data.path=.")
        return spikes
    if settings.kind == "activity" or settings.axes:
        arrays = [array for array in arrays if not array.spikes] or arrays
    return [array for array in arrays if array.spikes or array.units] or arrays


def _table(intervals: Any, label: str) -> Table:
    columns: dict[str, Any] = {}
    for name in intervals.colnames:
        data = intervals[name].data
        # The others hold a list, or a reference, for each trial.
        if intervals[name].data_type == "VectorData" and hasattr(data, "dtype"):
            if dtype_refusal(np.dtype(data.dtype)):
                columns[name] = _texts(data)
            elif len(data) == data.size:
                columns[name] = np.ravel(data[:]) * 1  # True is the condition 1
    return Table.of(label, columns)


def _series(name: str, series: Any) -> StoredArray:
    data = series.data
    shape = tuple(getattr(data, "shape", ()))
    if len(shape) not in (1, 2) or series.neurodata_type == "SpikeEventSeries":
        return unreadable(name, shape, "is not a series of time by unit. Choose another data.key=.")
    if refusal := dtype_refusal(np.dtype(data.dtype)):
        return unreadable(name, shape, refusal)
    is_single, shape = len(shape) == 1, (*shape, 1)[:2]
    rois = getattr(series, "rois", None)
    rows = None if rois is None else np.asarray(rois.data[:])
    n_stamps = None if series.timestamps is None else len(series.timestamps)
    # The timestamps count first: some files list every ROI of a plane for a series of a few.
    evidence, axis = (n_stamps, 0) if n_stamps is not None else (rows is not None and len(rows), 1)
    orders = [STANDARD[::step] for step in (1, -1) if shape[::step][axis] == evidence]
    if is_single and n_stamps is None:
        orders = [STANDARD]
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
        axes_are_assumed=is_single or not orders,
        dt=1 / float(series.rate) if n_stamps is None and series.rate else None,
        start=float(series.starting_time or 0),
        stamps=None if n_stamps is None else lambda: np.asarray(series.timestamps[:], dtype=float),
        notes=tuple(_axis_notes(name, orders)),
    )
    if rois is None or rows is None or len(rows) != shape[axes.index("unit")]:
        return array
    array = replace(array, units=tuple(map(str, np.asarray(rois.table.id[:])[rows])))
    if "iscell" not in rois.table.colnames:
        return array
    is_cell = np.reshape(rois.table["iscell"][:], (len(rois.table), -1))
    return replace(array, verdicts=cell_verdicts(is_cell[rows, 0]))


def _axis_notes(name: str, orders: list[tuple[str, ...]]) -> Iterator[str]:
    if not orders:
        yield (
            f"{name} has no timestamps or ROI table to check its axes against. NWB puts time "
            "first; data.axes= overrides that."
        )
    elif orders[0] != STANDARD:
        yield f"{name} is stored unit by time, against the NWB standard, as its metadata show."


def _without(invalid: Periods, array: StoredArray, settings: DataSettings) -> StoredArray:
    """The series, with NaN at its invalid times."""
    if not len(invalid) or array.refusal or not (array.stamps or array.dt):
        return array
    axis = int((settings.axis_names or array.axes) == STANDARD[::-1])
    stamps = array.stamps and cache(array.stamps)

    def read(region: Region) -> NDArray[np.float64]:
        samples = np.arange(*region[axis].indices(array.shape[axis]))
        times = stamps()[samples] if stamps else array.start + samples * (array.dt or 0)
        # More periods have begun than ended. An edge keeps its sample, however that is rounded.
        begun, ended = (np.searchsorted(np.sort(own), times + 1e-9) for own in invalid.T)
        return np.where(np.expand_dims(begun > ended, 1 - axis), np.nan, array.read(region))

    return replace(array, read=read, stamps=stamps, notes=(*array.notes, _note(invalid, settings)))


def _note(invalid: Periods, settings: DataSettings) -> str:
    periods = listed([f"{start:g} s to {stop:g} s" for start, stop in invalid], 4)
    note = f"The file's invalid_times count as missing: {periods}."
    start, stop = settings.window or (-np.inf, np.inf)
    # Among trials, others stand in for what is missing.
    is_hole = settings.align is None and ((invalid[:, 0] < stop) & (invalid[:, 1] > start)).any()
    return Doubt(note) if is_hole else note


def _spikes(table: Any, label: str, invalid: Periods, settings: DataSettings, tick: Tick) -> Spikes:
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
    if len(invalid):
        observed = {unit: _less(observed.get(unit, np.empty(0)), invalid) for unit in ids}
        notes.append(_note(invalid, settings))
    return Spikes(trains, notes, verdicts if len(verdicts) == len(ids) else [], observed)


def _periods(intervals: Any) -> Periods:
    if intervals is None:
        return np.empty((0, 2))
    periods = np.column_stack([intervals[edge].data[:] for edge in ("start_time", "stop_time")])
    return periods[periods[:, 0] < periods[:, 1]].astype(np.float64)


def _less(periods: Periods, invalid: Periods) -> Periods:
    """No periods at all stand for always, so never is one of no length."""
    periods = periods if len(periods) else np.array([[-np.inf, np.inf]])
    for start, stop in invalid:
        periods = np.concatenate([periods.clip(max=start), periods.clip(min=stop)])
        periods = periods[periods[:, 0] < periods[:, 1]]
    return periods if len(periods) else np.zeros((1, 2))


def _ragged(index: Any) -> list[NDArray[np.float64]]:
    ends = np.asarray(index.data[:], dtype=np.int64)
    return np.split(np.asarray(index.target.data[:], dtype=np.float64), ends)[:-1]


def _texts(data: Any) -> list[str]:
    return [each.decode() if isinstance(each, bytes) else str(each) for each in data[:]]
