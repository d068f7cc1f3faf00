"""A column with a value for each trial, from a table or from an array."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.contents import Contents, explaining_failure
from rnnmem.recordings.formats.table import Column, Table
from rnnmem.recordings.tables import names
from rnnmem.recordings.wording import Doubt, excerpt, listed

INDEX = re.compile(r"\b(idx|inds?|index|indices)\b|\b(frames?|samples|bins?)$")


class Found(NamedTuple):
    table: Table
    column: Column
    first_index: int | None = None  # what its source counts samples from
    title: str = ""  # of its table, if the source has several
    shape: tuple[int, ...] = ()  # if it is an array


def find_column(contents: Contents, name: str | None, setting: str) -> Found:
    """Without a name, the only one that there is."""
    if (lone := contents.lone_table()) and lone.table:
        table = lone.table()
        is_plain = name is None and len(table.columns) == 1
        column = table.columns[0] if is_plain else names.named_column(table, name, setting)
        return Found(table, column, contents.first_index)
    if contents.trial_tables and not (name and contents.get(name)):
        return _in_tables(contents, name or "", setting)
    array = (
        contents.only(contents.arrays(), setting) if name is None else contents.named(name, setting)
    )
    if array.spikes or array.table or (array.refusal and not array.text):
        reason = array.refusal or "does not hold one value for each trial."
        raise RnnmemError(f"{contents.label_of(array)} {reason} Check {setting}=.")
    column = array.column()
    shape = array.container_shape if array.text else array.shape
    table = Table(contents.label_of(array), (column,))
    return Found(table, column, contents.first_index, shape=shape)


def _in_tables(contents: Contents, name: str, setting: str) -> Found:
    known = []
    for title, read in contents.trial_tables.items():
        with explaining_failure(contents.label):
            table = read()
        prefix = "" if title.lower() == "trials" else f"{title}/"
        own = name.removeprefix(f"{title}/")
        if name.startswith(prefix) and (column := names.column_called(table, own)):
            return Found(table, column, contents.first_index, title)
        known += [prefix + column.name for column in table.columns]
    raise RnnmemError(
        f"{setting}={name} must name one column, but {contents.label} has {listed(known, 40)}."
    )


def is_index(column: Column) -> bool:
    """Whether it numbers samples, as idx_go_cue and go_frame do."""
    return INDEX.search(names.words(column.name)) is not None and not column.has_fractions


def events_in(found: Found, notes: list[str]) -> NDArray[np.float64]:
    """In seconds, and NaN where there is none."""
    table, column = found.table, found.column
    said, seconds = names.stated_unit(table, column)
    if seconds is None and (said or is_index(column)):
        doubt = (
            f"{table.label} says {excerpt(said or column.name)}, so its events may not be in "
            "seconds. Save them under a name that ends in their unit, _s or _ms."
        )
        if found.first_index is None:
            raise RnnmemError(doubt)
        notes.append(Doubt(doubt))
    return table.numbers([column], gaps=True)[:, 0] * (seconds or 1)
