"""Spike times in the one form that the rest of rnnmem works with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.formats.stored import n_long_axes
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.recordings.wording import Doubt, doubts_among

MOST_LISTED = 5
# Sorters leave a few duplicates. Many are a sign of something else.
FEW_DUPLICATES, USUAL_DUPLICATES = 5, 0.02


@dataclass(frozen=True, eq=False)
class SpikeTrains:
    """The spike times of one or more units. `SpikeTrains.of` builds one from raw times.

    Attributes:
        units: An id for each unit.
        times: For each unit, strictly increasing times in seconds.
        notes: Sentences that say what was done to the data.
    """

    units: tuple[str, ...]
    times: tuple[NDArray[np.float64], ...]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        units = tuple(map(str, self.units))
        if not len(set(units)) == len(units) == len(self.times):
            raise RnnmemError(
                f"SpikeTrains needs a different id for each train; got {len(set(units))} for "
                f"{len(self.times)} trains."
            )
        times = tuple(map(_finite_times, units, self.times))
        for unit, train in zip(units, times, strict=True):
            if (np.diff(train) <= 0).any():
                raise RnnmemError(
                    f"The spike times of unit {unit} do not increase. Sort them with "
                    "SpikeTrains.of({unit: times})."
                )
        for name, value in {"units": units, "times": times, "notes": tuple(self.notes)}.items():
            object.__setattr__(self, name, value)  # the only way into a frozen dataclass

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notes that say that the data may have been misread."""
        return doubts_among(self.notes)

    @classmethod
    def of(cls, trains: Mapping[Any, ArrayLike], notes: Iterable[str] = ()) -> Self:
        """Sort each unit's times, in seconds, and drop its duplicates. The notes report both."""
        times, unsorted, duplicates = [], {}, {}
        for unit, given in trains.items():
            raw = _finite_times(unit, given)
            times.append(np.unique(raw))
            unsorted[unit] = int(np.count_nonzero(np.diff(raw) < 0))
            duplicates[unit] = len(raw) - len(times[-1])
        dropped = _tally("Dropped {} duplicate spike time", duplicates)
        if sum(duplicates.values()) > FEW_DUPLICATES + USUAL_DUPLICATES * sum(map(len, times)):
            cause = "So many suggest that units or trials were merged, or that times were rounded."
            dropped = [Doubt(f"{dropped[0]} {cause} Check data.unit_ids= and data.trial_ids=.")]
        notes = (*notes, *_tally("Sorted {} unsorted spike time", unsorted), *dropped)
        return cls(tuple(trains), tuple(times), notes)


def _finite_times(unit: object, given: ArrayLike) -> NDArray[np.float64]:
    times = as_real_array(given, f"Unit {unit}").astype(np.float64, copy=False)
    if n_long_axes(times.shape) > 1:
        raise RnnmemError(f"Unit {unit} needs one list of spike times; got shape {times.shape}.")
    if bad := np.count_nonzero(~np.isfinite(times)):
        raise RnnmemError(
            f"Unit {unit} has {bad} NaN or infinite spike time{'s' * (bad > 1)}. "
            "Keep only the finite ones."
        )
    return times.ravel()


def _tally(action: str, counts: dict[Any, int]) -> list[str]:
    total = sum(counts.values())
    places = [f"{count} in unit {unit}" for unit, count in counts.items() if count]
    if len(places) > MOST_LISTED:
        places[MOST_LISTED:] = ["and the rest in others"]
    return [f"{action.format(total)}{'s' * (total > 1)}: {', '.join(places)}."] if total else []
