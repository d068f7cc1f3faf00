"""Each trial's event time and condition, from a table or from arrays in a file."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings import nwb
from rnnmem.recordings.column_names import named_column, remark_on_unit, stated_unit
from rnnmem.recordings.formats import explaining_failure, format_of, list_arrays
from rnnmem.recordings.layout import excerpt
from rnnmem.recordings.paths import checked_path
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import StoredArray, as_real_array, choose_array
from rnnmem.recordings.table import Table, read_table
from rnnmem.recordings.table_values import as_label, in_order, labels_in, numbers_with_gaps


class TrialTable(NamedTuple):
    """A trial with no event (NaN) or no condition (an empty label) is to be left out."""

    path: Path
    events: NDArray[np.float64] | None  # seconds
    labels: list[list[str]]  # for each condition column
    notes: list[str]

    def grouped(self, usable: NDArray[np.bool_]) -> tuple[dict[str, list[int]], list[str]]:
        """The `usable` trials of each condition, and notes on the others."""
        n_trials = len(usable)
        if wrong := [len(column) for column in self.labels if len(column) != n_trials]:
            raise RnnmemError(
                f"{self.path} gives the conditions of {wrong[0]} trials, but there are {n_trials}. "
                "Give one for each trial, in their order, and check data.axes=."
            )
        timed = np.ones(n_trials, bool) if self.events is None else np.isfinite(self.events)
        labelled = np.array([all(own[row] for own in self.labels) for row in range(n_trials)])
        reasons = {
            "with no event time": ~timed,
            "with no condition": timed & ~labelled,
            "outside the recording": timed & labelled & ~usable,
        }
        left_out = ", ".join(f"{own.sum()} {why}" for why, own in reasons.items() if own.any())
        rows: dict[tuple[str, ...], list[int]] = {}
        for row in np.flatnonzero(timed & labelled & usable).tolist():
            rows.setdefault(tuple(column[row] for column in self.labels), []).append(row)
        if not rows:
            raise RnnmemError(
                f"No trial of {self.path} can be used: {left_out}. Check data.align= and "
                "data.window=, and that the events are in seconds on the recording's clock."
            )
        notes = [f"Left out some of the {n_trials} trials: {left_out}."] if left_out else []
        ordered = sorted(rows, key=lambda labels: list(map(in_order, labels)))
        return {", ".join(labels): rows[labels] for labels in ordered}, [*self.notes, *notes]


def read_trial_table(
    recording: Path | None, request: Request, files: ExitStack
) -> TrialTable | None:
    """From `request.trials` or, without it, from the recording's own file."""
    names = request.condition_names
    if request.trials is not None:
        path = checked_path(request.trials, "data.trials", "trials.csv")
    elif request.align is None and not names:
        return None
    elif recording is None or recording.is_dir() or format_of(recording) == "text":
        raise RnnmemError(
            "data.align and data.condition name columns of a table with a row for each trial. "
            "Give it with data.trials=trials.csv."
        )
    else:
        path = recording
    if format_of(path, "data.trials") == "text":
        table = read_table(
            path, setting="data.trials", several_columns=len(names) > 0 and bool(request.align)
        )
        return _from_text(table, request.align, names)
    if request.align is None and not names and format_of(path) != ".npy":
        raise RnnmemError(f"Say what to use of {path}, with data.align=, data.condition= or both.")
    with explaining_failure(path, "data.trials"):
        find = array_finder(path, request, files)
        labels = [_labels(find(name, "data.condition"), path) for name in names]
        has_events = request.align is not None or not names
        events = vector_of(find(request.align, "data.align"), path) if has_events else None
    return TrialTable(path, events, labels, _notes(path, request.align, names, has_events))


def _from_text(table: Table, align: str | None, names: list[str]) -> TrialTable:
    labels = [labels_in(table, named_column(table, name, "data.condition")) for name in names]
    events = None
    if align is not None or not names:
        is_plain = align is None and table.width == 1
        column = 0 if is_plain else named_column(table, align, "data.align")
        events = events_in(table, column)
    notes = [*table.notes, *_notes(table.path, align, names, events is not None)]
    return TrialTable(table.path, events, labels, notes)


def events_in(table: Table, column: int) -> NDArray[np.float64]:
    """In seconds, and NaN where there is none."""
    said, seconds = stated_unit(table, column) or (remark_on_unit(table), None)
    if said and seconds is None:
        raise RnnmemError(
            f"{table.path} says {excerpt(said)}, so its events may not be in seconds. Save "
            "them under a name that ends in their unit, _s or _ms."
        )
    return numbers_with_gaps(table, [column])[:, 0] * (seconds or 1)


def array_finder(path: Path, request: Request, files: ExitStack) -> Callable[..., StoredArray]:
    if format_of(path) == "NWB":
        if not (columns := list(nwb.list_columns(path, files))):
            raise RnnmemError(f"{path} has no trials table. Give one with data.trials=trials.csv.")
        return lambda name, setting: choose_array(columns, name, path, setting)

    def find(name: str | None, setting: str) -> StoredArray:
        arrays = list_arrays(path, replace(request, key=name, neuropil=None), files)
        return choose_array(arrays, name, path, setting)

    return find


def vector_of(array: StoredArray, path: Path) -> NDArray[np.float64]:
    label = array.label(path)
    if array.refusal or math.prod(array.shape) != max(array.shape, default=0):
        raise RnnmemError(
            f"{label}, of shape {array.shape}, does not hold one number for each trial. "
            "Check data.align= and data.condition=."
        )
    return as_real_array(array.read_all(), label).astype(np.float64).ravel()


def _labels(array: StoredArray, path: Path) -> list[str]:
    values = array.text() if array.text else map(repr, vector_of(array, path).tolist())
    return list(map(as_label, values))


def _notes(path: Path, align: str | None, names: Sequence[str], has_events: bool) -> list[str]:
    notes = [f"Aligned to {align or 'the times'} in {path}, which is time 0."] * has_events
    return notes + [f"Grouped the trials by {' and '.join(names)} in {path}."] * bool(names)
