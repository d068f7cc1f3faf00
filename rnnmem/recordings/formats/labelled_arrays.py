"""xarray's and pynapple's objects."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rnnmem.plain import is_a
from rnnmem.recordings.formats import reads_objects
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.data_frames import read_frame
from rnnmem.recordings.formats.python_objects import TIME_SERIES
from rnnmem.recordings.formats.spikes import Spikes, Tick
from rnnmem.recordings.formats.stored import StoredArray, in_memory, typed
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.wording import Doubt

ROLES = {
    "time": r"t|time(_?(stamp|point|bin))?s?(_\w+)?|frames?",
    "unit": r"(unit|neuron|cell|roi|channel|cluster)s?(_?ids?)?",
    "trial": r"(trial|repeat|repetition)s?(_?ids?)?",
    "condition": r"cond(ition)?s?(_\w+)?|stim(ulus|uli)?",
}
VERDICT_COLUMNS = ("quality", "group", "label", "kslabel")  # a curator's ahead of the sorter's


@reads_objects()
def read_xarray(source: Any, label: str) -> Contents | None:
    if is_a(source, "xarray.DataArray"):
        return Contents("xarray", label, [_variable("", source, label)])
    if is_a(source, "xarray.Dataset"):
        arrays = (_variable(str(name), own, label) for name, own in source.items())
        return Contents("xarray", label, arrays)
    return None


def _role(name: object) -> str:
    """The axis that a dimension's name stands for, or else that name."""
    roles = (role for role, own in ROLES.items() if re.fullmatch(own, str(name), re.IGNORECASE))
    return next(roles, str(name))


def _variable(name: str, data: Any, label: str) -> StoredArray:
    array = typed(name, data.shape, data.dtype, lambda region: data[region].to_numpy())
    if data.dtype == object and data.ndim == 1:
        array = in_memory(name, data.to_numpy().astype(str))
    axes = [_role(dim) for dim in data.dims]
    if not (known := ROLES.keys() & axes):
        return array
    is_assumed = not ROLES.keys() >= set(axes)
    if len(axes) == 2 and is_assumed and known < {"time", "unit"}:
        axes = [axis if axis in known else min({"time", "unit"} - known) for axis in axes]
    # A name that is left among the axes makes the user say what it is.
    array = replace(array, axes=tuple(axes), axes_are_assumed=is_assumed)
    conditions = []
    for axis, (role, dim) in enumerate(zip(axes, data.dims, strict=True)):
        along = {str(key): own for key, own in data.coords.items() if own.dims == (dim,)}
        values = {key: own.to_numpy() for key, own in along.items()}
        naming = [key for key in along if key == dim or _role(key) == role]
        ids = _labels(values[naming[0]] if naming else range(data.shape[axis]))
        if role == "time" and naming:
            clocks = [_timed(array, along[key]) for key in naming]
            array = next((own for own in clocks if own.stamps), clocks[0])
        elif role == "unit":
            verdicts = _verdicts(values)
            array = replace(array, units=ids, unit_axis=axis, verdicts=verdicts, keeps_all=True)
        elif role == "trial" and along:
            columns = {"trial" if [key] == naming[:1] else key: own for key, own in values.items()}
            array = replace(array, trials=Table.of(f"the trials of {label}", columns))
        elif role == "condition":
            conditions.append(ids)
    if conditions and not is_assumed:
        array = replace(array, conditions=tuple(map(" ".join, itertools.product(*conditions))))
    return array


def _timed(array: StoredArray, coordinate: Any) -> StoredArray:
    column = Column.of("", coordinate.to_numpy())
    stated = coordinate.attrs.get("units") or coordinate.attrs.get("unit")
    suffix = re.search(r"_([mun]?s|m?secs?|min)$", str(coordinate.name))
    unit = "s" if coordinate.dtype.kind in "mM" else stated or (suffix and suffix[1])
    if not unit and column.has_fractions:
        unit, array = "s", replace(array, notes=(f"Took {coordinate.name} to be in seconds.",))
    try:  # a CF unit is "seconds since 2020-01-01"
        seconds = pd.Timedelta(f"1 {str(unit).split()[0]}").value / 1e9
    except ValueError:
        doubt = Doubt(
            f"The coordinate {coordinate.name} is in no known unit of time, so it was not used. "
            "Give it one, as in .attrs['units'] = 'ms'."
        )
        return array if (np.diff(column.values) == 1).all() else replace(array, notes=(doubt,))
    return replace(array, stamps=lambda: column.values * seconds)


@reads_objects()
def read_pynapple(source: Any, label: str) -> Contents | None:
    if is_a(source, "pynapple.IntervalSet"):
        return read_frame(source.as_dataframe(), label, "pynapple")
    if is_a(source, "pynapple.TsGroup"):
        trains = {str(unit): own.t for unit, own in source.items()}
        spikes = _spikes(trains, source.time_support.values, _verdicts(source.metadata), label)
        array = StoredArray("", (len(trains),), spikes=spikes)
    elif is_a(source, "pynapple.Ts"):
        spikes = _spikes({"0": source.t}, source.time_support.values, (), label)
        array = replace(in_memory("", source.t), spikes=None if label == "data.trials" else spikes)
    elif is_a(source, *TIME_SERIES):
        axes = ("time", *(["unit"] if source.ndim == 2 else ["?"] * (source.ndim - 1)))
        array = in_memory("", source.values)
        array = replace(array, axes=axes, axes_are_assumed="?" in axes, stamps=lambda: source.t)
        if is_a(source, "pynapple.TsdFrame"):
            units, verdicts = _labels(source.columns), _verdicts(source.metadata)
            array = replace(array, units=units, verdicts=verdicts, keeps_all=True)
    else:
        return None
    return Contents("pynapple", label, [array])


def _spikes(trains: dict[str, Any], support: Any, verdicts: tuple[str, ...], label: str) -> Any:
    def read(tick: Tick) -> Spikes:
        tick.checked_against(1, "pynapple keeps times in seconds")
        # Unless it is given, the support runs from spike to spike, and says nothing of silence.
        ends = [own[end] for own in trains.values() if len(own) for end in (0, -1)]
        observed = None if np.isin(support, ends).all() else dict.fromkeys(trains, support)
        note = f"Read {sum(map(len, trains.values()))} spike times from {label}, as seconds."
        return Spikes(trains, [note], verdicts, observed)

    return read


def _labels(values: Any) -> tuple[str, ...]:
    return tuple(Column.of("", values).labels)


def _verdicts(about_units: Mapping[str, Any]) -> tuple[str, ...]:
    """Names such as `group` and `label` are also used for shanks and cell types."""
    names = {str(name).lower(): name for name in about_units}
    for name in filter(names.__contains__, VERDICT_COLUMNS):
        verdicts = tuple(map(str.lower, _labels(about_units[names[name]])))
        if {"good", "mua", "noise"} & set(verdicts):
            return verdicts
    return ()
