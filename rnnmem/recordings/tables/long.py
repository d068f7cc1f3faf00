"""A table whose rows say which condition, trial, time and perhaps unit they belong to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.cells import in_order
from rnnmem.recordings.formats.stored import NOT_CELL, StoredArray
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.tables import names
from rnnmem.recordings.tables.grouping import (
    Codes,
    crossed,
    first_rows,
    groups_of,
    in_label_order,
    is_like,
    row_for_each,
)
from rnnmem.recordings.tables.labels import spelling_doubts
from rnnmem.recordings.wording import Doubt, excerpt, listed

# With this many gaps for each value, the rows cannot be on one grid of times.
MOST_GAPS = 10
OR_SPIKES = "If it lists spikes, give data.kind=spikes."


class Keys(NamedTuple):
    """The columns that tell the rows of one time apart."""

    labels: list[Column]
    trial: Column | None
    unit: Column | None

    @property
    def of_runs(self) -> list[Column]:
        return [*self.labels, *filter(None, [self.trial])]

    @property
    def columns(self) -> list[Column]:
        return [*self.of_runs, *filter(None, [self.unit])]


def find_keys(table: Table, time: Column | None, settings: DataSettings) -> Keys:
    def key(given: str | list[str] | None, setting: str, pattern: str) -> Column | None:
        if given is not None:
            return names.column_for(table, given, setting)
        return next(iter(names.columns_named(table, pattern)), None)

    given = settings.condition_names if settings.trials is None else []
    labels = [own for name in given if time and (own := names.column_called(table, name))]
    keys = Keys(
        list(dict.fromkeys(labels + names.columns_named(table, names.CONDITION))),
        key(settings.trial_ids, "data.trial_ids", names.TRIAL),
        key(settings.unit_ids, "data.unit_ids", names.UNIT),
    )
    if time is None or not (n_repeats := _repeats(table, keys, time.values).sum()):
        return keys
    # Trials may be numbered afresh for each stimulus, or there may be means for each.
    usual = [c for c in table.columns if c.is_text or names.is_named(c.name, names.LABEL)]
    for column in usual:
        wider = keys._replace(labels=[*keys.labels, column])
        if (n_left := _repeats(table, wider, time.values).sum()) < n_repeats:
            keys, n_repeats = wider, n_left
    return keys


def pivot(
    table: Table, keys: Keys, times: NDArray[np.float64], columns: list[Column], notes: list[str]
) -> StoredArray:
    """The values in `columns` as (trial or condition, time, unit), or as (time, unit)."""
    if (repeated := _repeats(table, keys, times)).any():
        same = ", ".join(column.name for column in keys.columns)
        raise table.error(
            int(repeated.argmax()),
            f"an earlier row has the same {same} and time. Name what tells them apart with "
            "data.condition= or data.trial_ids= or, if each animal or probe numbers its units "
            f"afresh, as in data.unit_ids=[animal,unit]. {OR_SPIKES}",
        )
    runs, units = groups_of(table, keys.of_runs), groups_of(table, [keys.unit] if keys.unit else [])
    stamps, samples = np.unique(times.round(9), return_inverse=True)
    _check_grid(table, keys, runs, samples, units)
    series = crossed(runs, units)
    firsts = first_rows(series)[series]
    facts = [column for column in columns if _describes(column, firsts, bool(keys.unit))]
    if facts == columns and not facts[-1].is_text:
        facts.pop()  # it is all the activity that there is
    columns = [column for column in columns if column not in facts]
    if facts:
        left_out = listed([excerpt(column.name) for column in facts])
        notes.append(f"{left_out} of {table.label} is no unit: it is text, or constant in a trial.")
    if not columns or (keys.unit and len(columns) > 1):
        has = (
            "several values for each unit. Choose one with data.key="
            if columns
            else "no column of activity"
        )
        raise RnnmemError(f"{table.label} has {has}. {OR_SPIKES}")
    ids = [column.name for column in columns]
    if keys.unit:
        ids = list(keys.unit.labels[first_rows(units)])
        notes += spelling_doubts(ids, table.label, "They were taken for two units.")
    values = np.full((runs.max() + 1, len(stamps), units.max() + 1, len(columns)), np.nan)
    values[runs, samples, units] = table.numbers(columns, gaps=True)
    values = values.reshape(len(values), len(stamps), -1)
    if (
        keys.unit
        and np.isnan(values).mean() > 0.1
        and np.nanmin(values) > 0
        and not columns[0].has_fractions
    ):
        absent = f"{table.label} has no count of 0, and lacks some rows, which count as missing."
        notes.append(Doubt(f"{absent} If they mean 0, the means are too high: add them."))
    array = StoredArray("", (), stamps=lambda: stamps, units=tuple(ids), notes=tuple(notes))
    if not keys.unit:
        said = (NOT_CELL if _is_one_number(own) else own.verdict for own in columns)
        array = replace(array, verdicts=tuple(said))
    if keys.trial:
        trials = row_for_each(table, [*keys.of_runs, *facts], runs, keys.trial)
        array = replace(array, axes=("trial", "time", "unit"), trials=trials)
    elif keys.labels:
        places, labels = in_label_order(keys.labels, runs, in_order)
        values, conditions = values[runs[first_rows(places)]], tuple(map(", ".join, labels))
        facts_of = row_for_each(table, [*keys.labels, *facts], places)
        array = replace(
            array, axes=("condition", "time", "unit"), conditions=conditions, trials=facts_of
        )
    else:
        values, array = values[0], replace(array, axes=("time", "unit"))
    return replace(array, shape=values.shape, read=values.__getitem__)


def _repeats(table: Table, keys: Keys, times: NDArray[np.float64]) -> NDArray[np.bool_]:
    rows = pd.DataFrame({"key": groups_of(table, keys.columns), "time": times.round(9)})
    return rows.duplicated().to_numpy()


def _describes(column: Column, firsts: Codes, has_one_value: bool) -> bool:
    """Whether it is no neuron's. One that never changes may be a silent neuron's."""
    if column.is_text or column.is_index:
        return True
    return is_like(column, firsts) and bool(
        has_one_value
        or column.verdict
        or np.fmin.reduce(column.values) < np.fmax.reduce(column.values)
    )


def _is_one_number(column: Column) -> bool:
    """Other than 0, as the number of a day or of an animal is."""
    return bool(column.values[0]) and bool((column.values == column.values[0]).all())


def _check_grid(table: Table, keys: Keys, runs: Codes, samples: Codes, units: Codes) -> None:
    n_runs, n_samples, n_units = (int(own.max()) + 1 for own in (runs, samples, units))
    n_sharing = np.bincount(samples[first_rows(crossed(runs, samples))]).max()
    if n_sharing == n_runs and n_runs * n_samples * n_units <= MOST_GAPS * len(runs):
        return
    if keys.trial and not _repeats(table, keys._replace(labels=[]), samples.astype(float)).any():
        series = groups_of(table, keys._replace(labels=[]).columns)
        firsts = first_rows(series)[series]
        for labels in (column.labels for column in keys.labels):
            if len(changes := np.flatnonzero(labels != labels[firsts])):
                row = int(changes[0])
                raise table.error(
                    row,
                    f"trial {keys.trial.labels[row]} has both {labels[firsts[row]]!r} and "
                    f"{labels[row]!r}. Give all its rows one condition.",
                )
    raise RnnmemError(
        f"The rows of {table.label} are not on one grid of times. Count time from the same "
        f"event in each trial. {OR_SPIKES}"
    )
