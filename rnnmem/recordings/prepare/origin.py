"""Where a recording's trials and samples came from, so that its inputs can follow them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:  # it needs pandas
    from rnnmem.recordings.formats.table import Table


class Source(NamedTuple):
    """What was taken from one file or array. Its trials are numbered as rows of its table."""

    rows: Sequence[Sequence[int]] = ()  # for each condition; none without trials
    n_rows: int = 0
    events: NDArray[np.float64] | None = None  # (row,) seconds, if trials were cut around them
    n_samples: int = 0  # spikes have none
    samples: NDArray[np.int64] | None = None  # (row, time) with events, else (1, time); -1 if none


class Origin(NamedTuple):
    """The sources of a recording as one. A run is a trial or, without trials, a condition."""

    counts: tuple[int, ...]  # the runs of each condition
    rows: NDArray[np.int64]  # (run,) each one's place among the rows of all sources
    n_rows: int  # with those that were left out
    tables: "tuple[Path | Table, ...]" = ()  # for each source, where its trials may have columns
    grouped_by: tuple[str, ...] = ()
    events: NDArray[np.float64] | None = None  # (run,) its time 0, on the clock of its source
    n_sources: int = 1
    n_samples: int = 0
    samples: NDArray[np.int64] | None = None  # (run or 1, time)
    start: float = 0.0  # the time axis that `samples` belongs to
    dt: float = 0.0
    keys: tuple[str, ...] = ()  # the array or file of each unit, if several were joined


def consecutive(n_conditions: int, n_trials: int) -> list[list[int]]:
    return np.arange(n_conditions * n_trials).reshape(n_conditions, n_trials).tolist()


def joined(sources: Sequence[Source], kept: Sequence[NDArray[np.bool_]]) -> Origin:
    """`kept` says, for each condition, which of its trials stayed."""
    first, n_rows = sources[0], 0
    groups: list[NDArray[np.int64]] = []
    for source in sources:
        groups += [n_rows + np.array(own) for own in source.rows]
        n_rows += source.n_rows
    if len(groups) != len(kept):  # not every source has trials, so count what there is
        n_rows = sum(map(len, kept))
        groups = np.split(np.arange(n_rows), np.cumsum(list(map(len, kept)))[:-1])
    rows = np.concatenate([own[stays] for own, stays in zip(groups, kept, strict=True)])
    events = [source.events for source in sources if source.events is not None]
    samples = first.samples
    if samples is not None and events:
        samples = samples[rows] if len(sources) == 1 else None
    elif samples is not None and not all(_cut_alike(first, other) for other in sources):
        samples = None
    return Origin(
        counts=tuple(int(stays.sum()) for stays in kept),
        rows=rows,
        n_rows=n_rows,
        events=np.concatenate(events)[rows] if events else None,
        n_sources=len(sources),
        n_samples=first.n_samples,
        samples=samples,
    )


def _cut_alike(one: Source, other: Source) -> bool:
    return one.n_samples == other.n_samples and bool(np.all(one.samples == other.samples))
