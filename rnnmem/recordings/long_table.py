"""A table whose rows say which condition, trial, time and perhaps unit they belong to."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.column_names import columns_named
from rnnmem.recordings.spike_columns import ID, TRIAL, UNIT
from rnnmem.recordings.stored import StoredArray
from rnnmem.recordings.table import Table
from rnnmem.recordings.table_values import in_order, labels_in, numbers_with_gaps

KEYS = {"condition": rf"(condition|cond){ID}", "trial": TRIAL, "unit": rf"{UNIT}|roi{ID}"}
# With this many gaps for each value, the rows cannot be on one grid of times.
MOST_GAPS = 10


def key_columns(table: Table) -> dict[str, int]:
    return {axis: own[0] for axis, name in KEYS.items() if (own := columns_named(table, name))}


def pivot(
    table: Table, keys: dict[str, int], times: NDArray[np.float64], columns: list[int]
) -> StoredArray:
    """The values in `columns`, along those of condition, trial, time and unit that it has."""
    spikes = "If it lists spikes, give data.kind=spikes."
    if "unit" in keys and len(columns) > 1:
        raise RnnmemError(f"{table.path} has several values for each unit. Keep one. {spikes}")
    rows = pd.DataFrame({"condition": "0", "trial": "0", "unit": "0", "time": times.round(9)})
    for axis, column in keys.items():
        rows[axis] = labels = labels_in(table, column)
        if "" in labels:
            raise table.error(labels.index(""), f"the {axis} is missing. Fill it in.")
    if (repeated := rows.duplicated().to_numpy()).any():
        raise table.error(
            int(repeated.argmax()), f"an earlier row has the same {', '.join(keys)} and time."
        )
    conditions = sorted(set(rows["condition"]), key=in_order)
    trials = rows.groupby("condition")["trial"].transform(lambda own: pd.factorize(own)[0])
    stamps, samples = np.unique(rows["time"], return_inverse=True)
    units, ids = pd.factorize(rows["unit"])
    index = (
        pd.Index(conditions).get_indexer(rows["condition"]),
        trials.to_numpy(int),
        samples,
        units,
    )
    shape = [int(each.max()) + 1 for each in index]
    n_trials = len(rows.drop_duplicates(["condition", "trial"]))
    n_sharing = rows.drop_duplicates(["condition", "trial", "time"])["time"].value_counts().max()
    if n_sharing < n_trials or math.prod(shape) > MOST_GAPS * len(rows):
        raise RnnmemError(
            f"The rows of {table.path} are not on one grid of times. Count time from the same "
            f"event in each trial. {spikes}"
        )
    values = np.full((*shape, len(columns)), np.nan)
    values[index] = numbers_with_gaps(table, columns)
    axes = tuple(axis for axis in ("condition", "trial") if axis in keys)
    kept = [length for axis, length in zip(KEYS, shape[:2], strict=False) if axis in keys]
    arranged = values.reshape(*kept, len(stamps), -1)
    header = table.header or ()
    order = np.full(shape[:2], -1)
    order[index[:2]] = rows.groupby(["condition", "trial"], sort=False).ngroup()
    return StoredArray(
        "",
        arranged.shape,
        arranged.__getitem__,
        axes=(*axes, "time", "unit"),
        stamps=lambda: stamps,
        units=tuple(ids) if "unit" in keys else tuple(header[column] for column in columns),
        conditions=tuple(conditions) if "condition" in keys else (),
        trial_order=order.tolist(),
    )
