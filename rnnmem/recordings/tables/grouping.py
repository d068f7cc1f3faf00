"""Rows that belong together, such as those of one trial."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.recordings.formats.table import Column, Table

Codes = NDArray[np.int64]


def groups_of(table: Table, columns: Sequence[Column]) -> Codes:
    """For each row, which combination of labels it has, numbered as they first appear."""
    groups: Codes = np.zeros(table.shape[0], np.int64)
    for column in columns:
        labels = column.labels
        if (is_missing := np.asarray(labels == "")).any():
            raise table.error(
                int(is_missing.argmax()), f"the {column.name} is missing. Fill it in."
            )
        groups = crossed(groups, labels.codes)
    return groups


def crossed(one: np.ndarray, other: np.ndarray) -> Codes:
    return pd.factorize(one.astype(np.int64) * (int(other.max()) + 1) + other)[0]


def first_rows(groups: Codes) -> Codes:
    return np.unique(groups, return_index=True)[1]


def in_label_order(
    columns: Sequence[Column], groups: Codes, key: Callable[[str], Any]
) -> tuple[Codes, list[tuple[str, ...]]]:
    """The groups, numbered anew so that their labels are sorted; and those labels."""
    firsts = first_rows(groups)
    labels = list(zip(*(column.labels[firsts] for column in columns), strict=True))
    order = sorted(range(len(labels)), key=lambda group: list(map(key, labels[group])))
    return np.argsort(order)[groups], [labels[group] for group in order]


def is_like(column: Column, rows: Codes) -> bool:
    """Whether each row has the same as the one that `rows` gives for it."""
    values = column.values if column.stray is None else column.labels.codes
    return np.array_equal(values, values[rows], equal_nan=True)


def row_for_each(
    table: Table, columns: Sequence[Column], trials: Codes, ids: Column | None = None
) -> Table:
    """Those of `columns` that are constant within each trial. The `ids` are renamed "trial"."""
    firsts = first_rows(trials)
    kept = {
        "trial" if own is ids else own.name: (own.values if own.has_fractions else own.cells)[
            firsts
        ]
        for own in dict.fromkeys(columns)
        if is_like(own, firsts[trials])
    }
    return replace(Table.of(table.label, kept), remarks=table.remarks)
