"""Whether a list of spikes is on one clock, or starts its times afresh in each trial."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.recordings.formats.cells import in_order, is_number
from rnnmem.recordings.formats.spikes import Runs
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.tables import names
from rnnmem.recordings.tables.grouping import (
    Codes,
    crossed,
    groups_of,
    in_label_order,
    row_for_each,
)
from rnnmem.recordings.wording import Doubt, counted, listed

LEAST_STEPS, LEAST_TRIALS = 20, 3  # fewer show no order


def find_runs(
    table: Table,
    times: NDArray[np.float64],
    units: dict[str, Codes],
    trial: Column | None,
    others: list[Column],
    settings: DataSettings,
    notes: list[str],
) -> Runs | None:
    """`units` has the rows of each unit. The trials come in the order of their ids."""
    labels = [
        column
        for column in others
        if not (
            column.has_fractions or names.is_named(column.name, f"{names.FEATURE}|.*templates?")
        )
        and column.has_repeats
    ]
    series: Codes = np.empty(len(times), np.int64)
    keys, mixed = [], []
    for place, rows in enumerate(units.values()):
        series[rows] = place
    if trial and not _follow_in_order(trial, times):
        overlap = _overlap(trial, series, times)
        is_mixed = overlap or len(trial.labels.categories) > LEAST_TRIALS
        if (is_mixed and _is_shuffled(trial, series, times)) or (overlap and settings.trial_ids):
            series, keys = crossed(series, trial.labels.codes), [trial]
        elif overlap:
            notes.append(
                Doubt(
                    f"In {table.label}, trial ids come back, but the spikes were taken to be on "
                    f"one clock. If each trial has its own, give data.trial_ids={trial.name}."
                )
            )
    for column in labels:
        if not (_overlap(column, series, times) and _is_shuffled(column, series, times)):
            continue
        name = column.name
        if keys and (name in settings.condition_names or names.is_named(name, names.LABEL)):
            keys.insert(-1, column)  # trials are numbered afresh for each stimulus or session
        else:
            mixed.append(name or str(table.columns.index(column) + 1))
    if mixed:
        of_units = f"{mixed[0]},unit" if len(units) > 1 else mixed[0]
        notes.append(
            Doubt(
                f"In {table.label}, a unit's spikes mix several values of {listed(mixed)}, so "
                "trials or neurons may have been merged. Name all that tell them apart, as in "
                f"data.trial_ids={mixed[-1]} or data.unit_ids=[{of_units}]."
            )
        )
    if not keys:
        notes += [] if mixed else _restart_doubts(table, times, units)
        return None
    runs, ids = in_label_order(keys, groups_of(table, keys), _naturally)
    notes.append(f"Its {len(ids)} trials overlap in time, so each is timed from its own event.")
    by_unit = {unit: runs[rows] for unit, rows in units.items()}
    return Runs(by_unit, (1, len(ids)), row_for_each(table, [*keys, *others], runs, keys[-1]))


def _restart_doubts(table: Table, times: NDArray[np.float64], units: dict[str, Codes]) -> list[str]:
    """Times that mostly rise, but now and then fall far back, are trains laid end to end."""
    for unit, rows in units.items():
        steps = np.diff(times[rows])
        if len(steps) < LEAST_STEPS or np.mean(steps < 0) > 0.3:
            continue
        if n_restarts := np.count_nonzero(steps < -np.ptp(times[rows]) / 2):
            said = f"the times of unit {unit} start afresh {counted(n_restarts, 'time')}"
            return [
                Doubt(
                    f"In {table.label}, {said}, so several units or trials may have been merged. "
                    "Give an id for each spike with data.unit_ids= or data.trial_ids=."
                )
            ]
    return []


def _is_shuffled(column: Column, series: Codes, times: NDArray[np.float64]) -> bool:
    """Whether it changes from spike to spike nearly as often as by chance, in series and in all."""
    for groups in (series, np.zeros_like(series)):
        pairs = crossed(groups, column.labels.codes)
        n_changes = np.count_nonzero(np.diff(pairs[np.lexsort((times, groups))])) - groups.max()
        share_alike = np.bincount(pairs)[pairs] / np.bincount(groups)[groups]
        if n_changes <= (1 - share_alike).sum() / 2:
            return False
    return True


def _naturally(label: str) -> list[tuple[float, str]]:
    """Puts T2 before T10."""
    return [in_order(own) for own in ([label] if is_number(label) else re.split(r"(\d+)", label))]


def _overlap(column: Column, series: Codes, times: np.ndarray) -> bool:
    """Whether, within some series of rows, a label comes back after another has had its turn."""
    pairs = crossed(series, column.labels.codes)
    return np.count_nonzero(np.diff(pairs[np.lexsort((times, series))])) > pairs.max()


def _follow_in_order(trial: Column, times: NDArray[np.float64]) -> bool:
    """As on one clock, where one id, such as 0, may mark all the spikes between trials."""
    ids = trial.labels.codes if trial.is_text else trial.values
    spans = pd.Series(times).groupby(ids).agg(["min", "max"])
    spans = (spans.sort_values("min") if trial.is_text else spans).to_numpy()
    return len(spans) > LEAST_TRIALS and np.count_nonzero(spans[1:, 0] < spans[:-1, 1]) <= 1
