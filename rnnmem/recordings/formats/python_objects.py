"""Arrays in memory, and lists and dicts of them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import issparse

from rnnmem.plain import is_a
from rnnmem.recordings.formats import FALLBACK, open_source, reads_objects
from rnnmem.recordings.formats.cells import numbered
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.stored import Part, StoredArray, in_memory, unreadable
from rnnmem.recordings.formats.table import Table
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.recordings.settings import DataSettings

SCALARS = (int, float, complex, str, bytes, np.generic, type(None))
TIME_SERIES = ("pynapple.Tsd", "pynapple.TsdFrame", "pynapple.TsdTensor")
LABELLED = ("pandas.DataFrame", "pandas.Series", "xarray.DataArray", "xarray.Dataset")
PYNAPPLE = (*TIME_SERIES, "pynapple.Ts", "pynapple.TsGroup", "pynapple.IntervalSet")
MOST_EQUAL_TRAINS = 10_000  # more rows of one length are a matrix, which needs no parts
NO_UNIT = re.compile(r"(?i)t|.*time.*|(trial|condition|unit|neuron|frame|sample)[ _]?(id)?")


@reads_objects(FALLBACK)
def read_object(source: object, label: str, format: str = "array") -> Contents:
    contents = Contents(format, label, arrays := list(_arrays_in(source, label)))
    contents.trial_tables = {own.name: own.table for own in arrays if own.name and own.table}
    return contents


def _arrays_in(source: Any, label: str, name: str = "") -> Iterator[StoredArray]:
    """One array, or one for each entry of a dict, or for each field of records that hold arrays."""
    if isinstance(source, np.ndarray) and source.dtype == object:
        source = source.tolist()
    if isinstance(source, list | tuple) and source and all(isinstance(own, dict) for own in source):
        fields = dict.fromkeys(field for record in source for field in record)
        source = {field: [record.get(field) for record in source] for field in fields}
        if source and not any(map(_holds_arrays, source.values())):
            table = Table.of(name or label, source)
            yield StoredArray(name, table.shape, table=lambda: table)
            return
    if is_a(source, *LABELLED, *PYNAPPLE):
        for array in open_source(source, DataSettings(), ExitStack()).arrays():
            if is_a(source, "pandas.Series") and array.table and array.shape[1] == 1:  # a column
                array = _stored(source.tolist())
            yield replace(array, name=f"{name}/{array.name}".strip("/"))
    elif isinstance(source, Mapping):
        for key, own in source.items():
            yield from _arrays_in(own, label, f"{name}/{key}".strip("/"))
    else:
        try:
            yield replace(_stacked(source) if _holds_arrays(source) else _stored(source), name=name)
        except (TypeError, ValueError, RuntimeError) as error:
            yield unreadable(name, (), f"is not a rectangular array of numbers: {error}")


def _holds_arrays(source: Any) -> bool:
    kinds = set(map(type, source)) if isinstance(source, list | tuple) else ()
    return not all(issubclass(kind, SCALARS) for kind in kinds)


def _stored(source: Any) -> StoredArray:
    if issparse(source):
        rows = source.tocsr()
        return replace(in_memory("", rows), read=lambda region: rows[region].toarray())
    return in_memory("", _values(source))


def _values(source: Any) -> np.ndarray:
    """With NaN for what is masked or None."""
    if isinstance(source, list | tuple):
        gap = "" if None in source and str in map(type, source) else np.nan
        return np.asarray([gap if own is None else own for own in source])
    if is_a(source, "torch.Tensor"):
        source = source.detach().cpu().to_dense()
        source = source.float() if str(source.dtype) == "torch.bfloat16" else source
    elif is_a(source, "neo.SpikeTrain"):
        source = source.rescale("s")
    if isinstance(source, np.ma.MaskedArray):
        return as_real_array(source, "") if source.dtype.kind in "biuf" else source
    return np.asarray(source.toarray() if issparse(source) else source)


def _stacked(source: Any) -> StoredArray:
    """Nested lists, with every axis kept, and NaN after the end of what is short."""
    leaves: dict[tuple[int, ...], np.ndarray] = {}
    lengths: defaultdict[int, set[int]] = defaultdict(set)  # along each axis
    labelled: list[StoredArray] = []

    def gather(own: Any, place: tuple[int, ...]) -> None:
        own = own.tolist() if isinstance(own, np.ndarray) and own.dtype == object else own
        if _holds_arrays(own):
            lengths[len(place)].add(len(own))
            for index, each in enumerate(own):
                gather(each, (*place, index))
            return
        if not isinstance(own, list | np.ndarray) and is_a(own, *LABELLED, *PYNAPPLE):
            labelled.append(_element(own))
            own = labelled[-1].read_all()
        leaves[place] = _values([] if own is None else own)

    gather(source, ())
    ndim = max(len(place) + leaf.ndim for place, leaf in leaves.items())
    filled = {place: leaf for place, leaf in leaves.items() if leaf.size}
    for place, leaf in (filled or leaves).items():
        if leaf.ndim and len(place) + leaf.ndim != ndim:
            raise ValueError("its elements differ in their number of axes. Give them the same.")
        for axis, length in enumerate(_shape(leaf, ndim - len(place)), len(place)):
            lengths[axis].add(length)
    shape = tuple(max(lengths[axis], default=0) for axis in range(ndim))
    for leaf in filled.values():
        if leaf.dtype.kind not in "biuf":
            return unreadable("", shape, in_memory("", leaf).refusal or "is a list of tables.")

    @cache
    def padded() -> np.ndarray:  # not at once, since spike trains need no padding
        values: Any = np.full(shape, np.nan)
        for place, leaf in filled.items():
            values[(*place, ...)][tuple(map(slice, _shape(leaf, ndim - len(place))))] = leaf
        return values

    ragged = tuple(axis for axis in range(ndim) if len(lengths[axis]) > 1)
    array = StoredArray("", shape, lambda region: padded()[region], ragged=ragged)
    is_matrix = not ragged and len(filled) == len(leaves) > MOST_EQUAL_TRAINS
    if not is_matrix and len(set(map(len, leaves))) == 1:
        parts = (Part(place, in_memory("", leaf)) for place, leaf in leaves.items())
        array = replace(array, parts=tuple(parts))
    return _with_labels(array, labelled) if labelled else array


def _shape(leaf: np.ndarray, ndim: int) -> tuple[int, ...]:
    return leaf.shape or (1,) * ndim  # MATLAB writes a vector of one number as a scalar


def _element(source: Any) -> StoredArray:
    """A labelled object in a list, as an array."""
    array, *others = _arrays_in(source, "")
    if array.table and not others:
        table = array.table()
        names = tuple(column.name for column in table.columns)
        if table.index and not table.index.is_text and not any(map(NO_UNIT.fullmatch, names)):
            units = () if names == numbered(len(names)) else names
            return replace(in_memory("", table.numbers(gaps=True)), units=units, unit_axis=1)
    if array.table or array.refusal or others or is_a(source, "pynapple.TsGroup"):
        raise ValueError(
            "its elements have labels that stacking would lose. Join them first, as in "
            "pd.concat(frames, keys=range(len(frames)), names=['trial']), or give their values."
        )
    return array


def _with_labels(array: StoredArray, elements: list[StoredArray]) -> StoredArray:
    clocks = [own.stamps() if own.stamps else np.empty(0) for own in elements]
    first, clock = elements[0], max(clocks, key=len)
    if len({(own.axes, own.units) for own in elements}) > 1:
        raise ValueError("its elements differ in their axes or units. Put them in the same order.")
    if not all(np.allclose(own, clock[: len(own)], rtol=0, atol=1e-6) for own in clocks):
        raise ValueError(
            "its elements differ in their times. Count them from the same event in each, or give "
            "the whole session, and its events with data.trials=."
        )
    depth = len(array.shape) - len(first.shape)
    outer = (*["condition"] * (depth - 1), "condition" if "trial" in first.axes else "trial")
    return replace(
        array,
        axes=first.axes and (*outer, *first.axes),
        axes_are_assumed=True,
        stamps=(lambda: clock) if len(clock) else None,
        units=first.units,
        unit_axis=None if first.unit_axis is None else depth + first.unit_axis,
        notes=first.notes,
    )
