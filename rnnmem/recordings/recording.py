"""Population activity in the one layout that the rest of rnnmem works with."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnnmem.errors import RnnmemError
from rnnmem.recordings.memory import DEFAULT_LIMIT
from rnnmem.recordings.prepare.origin import Origin
from rnnmem.recordings.real_arrays import as_real_array
from rnnmem.recordings.settings import is_finite_number
from rnnmem.recordings.wording import doubts_among


class Outline(NamedTuple):
    """The size of a recording, which is known before it is loaded."""

    n_conditions: int
    n_times: int
    n_units: int
    n_trials: int  # in all conditions together
    dt: float


@dataclass(frozen=True, eq=False)
class Recording:
    """The activity of the same units in one or more conditions, sampled at a fixed interval.

    Attributes:
        rates: Trial means, (condition, time, unit), in the source's own scale.
        dt: Seconds per sample.
        start: Time of the first sample, in seconds.
        units: A label for each unit; "0", "1", ... by default.
        conditions: A label for each condition; "0", "1", ... by default.
        trials: One (trial, time, unit) array for each condition, if the source had trials.
            NaN marks what a trial lacks.
        notes: Sentences that say what was done to the data.
        memory_limit: The GB that a fit of it may take.
        smooth: The SD, in seconds, of the Gaussian that was applied.
        origin: Which trials and samples of its source these are. The readers fill it in.
    """

    rates: NDArray[np.float64]
    dt: float
    start: float = 0.0
    units: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    trials: tuple[NDArray[np.float64], ...] | None = None
    notes: tuple[str, ...] = ()
    memory_limit: float = DEFAULT_LIMIT
    smooth: float = 0.0
    origin: Origin | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        rates = _finite_floats(self.rates, "rates")
        if rates.ndim != 3 or rates.size == 0 or rates.shape[1] < 2:
            raise RnnmemError(
                "A Recording's rates must be (condition, time, unit), with at least 1 condition, "
                f"2 time samples and 1 unit; got shape {rates.shape}."
            )
        if not is_finite_number(self.start):
            raise RnnmemError(f"A Recording's start must be a time in seconds; got {self.start!r}.")
        if not (is_finite_number(self.dt) and self.dt > 0):
            raise RnnmemError(
                f"A Recording's dt must be a positive number of seconds; got {self.dt!r}."
            )
        checked = {
            "rates": rates,
            "dt": float(self.dt),
            "start": float(self.start),
            "units": _labels(self.units, rates.shape[2], "units"),
            "conditions": _labels(self.conditions, rates.shape[0], "conditions"),
            "trials": None if self.trials is None else _checked_trials(self.trials, rates.shape),
            "notes": tuple(self.notes),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # the only way into a frozen dataclass

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notes that say that the data may have been misread."""
        return doubts_among(self.notes)

    @property
    def outline(self) -> Outline:
        n_conditions, n_times, n_units = self.rates.shape
        return Outline(n_conditions, n_times, n_units, sum(map(len, self.trials or ())), self.dt)

    @property
    def times(self) -> NDArray[np.float64]:
        """The time of each sample, in seconds."""
        return self.start + self.dt * np.arange(self.rates.shape[1], dtype=np.float64)


def _finite_floats(values: NDArray[np.float64], field: str) -> NDArray[np.float64]:
    array = as_real_array(values, f"Recording.{field}").astype(np.float64, copy=False)
    if not np.isfinite(array).all():
        raise RnnmemError(f"A Recording's {field} must be finite, but hold NaN or inf.")
    return array


def _labels(given: tuple[str, ...], count: int, field: str) -> tuple[str, ...]:
    labels = tuple(map(str, given if len(given) else range(count)))
    if len(labels) != count:
        raise RnnmemError(f"A Recording with {count} {field} got {len(labels)} labels for them.")
    return labels


def _checked_trials(
    given: tuple[NDArray[np.float64], ...], shape: tuple[int, ...]
) -> tuple[NDArray[np.float64], ...]:
    trials = tuple(
        as_real_array(own, "Recording.trials").astype(np.float64, copy=False) for own in given
    )
    if any(np.isinf(condition).any() for condition in trials):
        raise RnnmemError("A Recording's trials must be finite or NaN, but hold inf.")
    shapes = [condition.shape for condition in trials]
    if [each[1:] for each in shapes] != [shape[1:]] * shape[0]:
        raise RnnmemError(
            f"A Recording with rates of shape {shape} needs one (trial, {shape[1]}, {shape[2]}) "
            f"array of trials for each condition; got shapes {shapes}."
        )
    return trials
