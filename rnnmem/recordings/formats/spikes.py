"""Spike times as a file has them, and the unit that they are in."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.table import Table

BYTES_PER_SPIKE = 48  # a time, an id and their order, each copied once


class Runs(NamedTuple):
    """Trials or conditions in each of which time counts from an event of its own."""

    of_spikes: Mapping[str, NDArray[np.int64]]  # by unit, the run of each spike
    shape: tuple[int, int]  # conditions, and trials in each or 0; runs are numbered in this order
    table: Table | None = None  # what the file says of each run
    spans: NDArray[np.float64] | None = None  # (run, unit or 1, 2) recorded seconds; NaN for none

    def all_spans(self) -> NDArray[np.float64]:
        spans = np.array([-np.inf, np.inf]) if self.spans is None else self.spans
        return np.broadcast_to(
            spans, (self.shape[0] * max(self.shape[1], 1), len(self.of_spikes), 2)
        )


class Spikes(NamedTuple):
    trains: dict[str, NDArray[np.float64]]  # seconds, by unit id
    notes: list[str]
    verdicts: Sequence[str] = ()  # the sorter's word on each unit
    observed: Mapping[str, NDArray[np.float64]] | None = None  # each unit's (period, 2)
    runs: Runs | None = None  # None if all times are on one clock


def rows_by_id(ids: Any, sort: bool = False) -> dict[str, NDArray[np.int64]]:
    """The places at which each id stands, in the order of first appearance or of the ids."""
    codes, names = pd.factorize(ids, sort=sort)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(map(str, names), rows, strict=False))


class UnknownTick(RnnmemError):
    """Times may not be in seconds, and the user has not said what they are in."""

    rate: float | None = None  # the ticks per second that the file suggests


class Tick(NamedTuple):
    """The unit of spike times, as seconds per tick or as ticks per second, or neither."""

    dt: float | None = None
    rate: float | None = None
    prefers_dt: bool = False  # elsewhere, data.dt is the width of a bin

    @property
    def seconds(self) -> float | None:
        return 1 / self.rate if self.rate else self.dt

    def to_seconds(self, ticks: np.ndarray) -> NDArray[np.float64]:
        values = ticks.astype(np.float64)
        return values / self.rate if self.rate else values * (self.dt or 1.0)

    def override(self, seconds: float) -> str:
        """How the user would ask for ticks of this length."""
        if self.prefers_dt and not self.rate:
            return f"data.dt={seconds:g}"
        return f"data.sample_rate={1 / seconds:.10g}"

    def checked_against(self, rate: float | None, statement: str) -> "Tick":
        """The file's own ticks per second, which the user may repeat, or else the user's."""
        if not rate:
            if self.seconds is None:
                raise UnknownTick(
                    f"{statement}. Give the rate: for 30 kHz, data.sample_rate=30000."
                )
            return self
        if self.seconds is not None and not math.isclose(self.seconds * rate, 1, rel_tol=1e-3):
            raise RnnmemError(
                f"{statement}, but {self.override(self.seconds)}. Leave that out, or correct the "
                "file."
            )
        return Tick(rate=rate)
