"""pandas objects, and the Parquet and Feather files that hold them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from rnnmem.errors import RnnmemError
from rnnmem.plain import is_a
from rnnmem.recordings.formats import SPECIFIC, File, reads_files, reads_objects
from rnnmem.recordings.formats.contents import Contents
from rnnmem.recordings.formats.python_objects import read_object
from rnnmem.recordings.formats.table import Column, Table, as_cells
from rnnmem.recordings.memory import BYTES_PER_VALUE, require_memory


@reads_objects()
def read_frame(source: Any, label: str, format: str = "DataFrame") -> Contents | None:
    if is_a(source, "polars.DataFrame", "pyarrow.Table"):
        source = source.to_pandas()
    if isinstance(source, pd.Series):
        source = source.to_frame("" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        return None
    if source.empty:
        raise RnnmemError(f"{label} is an empty table, of shape {source.shape}. Give another.")
    frame, index = source.set_axis(list(map(_name, source.columns)), axis=1), None
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        is_time = labels.dtype.kind in "mM" or (labels.dtype.kind == "f" and np.any(labels % 1))
        if labels.name is not None or is_time:
            if (name := "time" if labels.name is None else _name(labels.name)) not in frame:
                frame = pd.concat([pd.Series(labels, frame.index, name=name), frame], axis=1)
        elif level == frame.index.nlevels - 1:
            index = Column.of("", labels)
        else:
            raise RnnmemError(
                f"Level {level} of the index of {label} has no name. Say what the levels are, as "
                "in frame.rename_axis(['trial', 'time'])."
            )
    objects = frame.loc[:, [dtype == np.dtype(object) for dtype in frame.dtypes]]
    if nested := [name for name, own in objects.items() if any(map(is_list_like, own))]:
        has_ids = not frame.index.equals(pd.RangeIndex(len(frame)))
        ids = {"id": list(frame.index)} if has_ids and frame.index.nlevels == 1 else {}
        contents = read_object(ids | frame.to_dict("list"), label, format)
        contents.preferred = nested
        return contents
    is_number = np.array([dtype.kind in "biuf" for dtype in frame.dtypes])
    # In one block, since a Series for each of 20,000 columns takes seconds.
    numbers = iter(frame.loc[:, is_number].to_numpy(np.float64, na_value=np.nan).T)
    columns = (
        Column(name, next(numbers), partial(lambda own: as_cells(frame.iloc[:, own]), place))
        if is_number[place]
        else Column.of(name, frame.iloc[:, place])
        for place, name in enumerate(frame.columns)
    )
    n_levels = frame.shape[1] - source.shape[1]
    marked = (replace(own, is_index=True) if i < n_levels else own for i, own in enumerate(columns))
    return Contents.of_table(format, Table(label, tuple(marked), index))


def _name(label: object) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


@reads_files(SPECIFIC)
def read_arrow(file: File) -> Contents | None:
    format = {b"PAR1": "Parquet", b"ARRO": "Feather"}.get(file.head[:4])
    if not format or b"\0" not in file.head:  # text may begin with the same letters
        return None
    try:
        from pyarrow import dataset
    except ImportError as error:
        raise RnnmemError(
            f"{file.path} is a {format} file, which needs pyarrow: pip install 'rnnmem[parquet]'."
        ) from error
    stored = dataset.dataset(file.path, format=format.lower())
    n_values = stored.count_rows() * len(stored.schema)
    if format == "Parquet":  # which also counts the values in columns of lists
        about = next(stored.get_fragments()).metadata
        groups = map(about.row_group, range(about.num_row_groups))
        n_values = sum(own.column(i).num_values for own in groups for i in range(own.num_columns))
    n_bytes, limit = n_values * BYTES_PER_VALUE, file.settings.memory_limit
    require_memory(n_bytes, limit, f"Reading {file.path}", "Save a part of it")
    contents = read_frame(stored.to_table().to_pandas(), str(file.path), format)
    if contents:
        contents.first_index = None
    return contents
