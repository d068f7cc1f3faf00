"""Recorded activity beside the inputs that it was recorded under."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rnnmem.recordings import Recording

# A neuron is weighed by its range plus this share of the mean range, so quiet ones count less.
SOFTENING = 0.7


@dataclass(frozen=True, eq=False)
class Runs:
    """A run is a trial, the mean of a condition, or a continuous recording."""

    activity: np.ndarray  # (run, time, unit), with NaN where nothing was recorded
    inputs: np.ndarray  # (run, time, input)
    stimulus: np.ndarray  # (run,): the same number for runs with the same inputs
    condition: np.ndarray  # (run,): the recording's own condition
    rows: np.ndarray  # (run,): its place among all the runs; of a mean, its first trial's
    first: int = 0  # earlier samples lead up to what is scored, and are not scored themselves
    counts: np.ndarray | None = None  # of the trials behind each value, if they were averaged

    @classmethod
    def of(cls, recording: Recording, inputs: np.ndarray) -> "Runs":
        activity = recording.rates
        condition: np.ndarray = np.arange(len(activity))
        if trials := recording.trials:
            activity = trials[0] if len(trials) == 1 else np.concatenate(trials)
            condition = condition.repeat(list(map(len, trials)))
        seen: dict[bytes, int] = {}
        stimulus = [seen.setdefault((own + 0.0).tobytes(), len(seen)) for own in inputs]
        return cls(activity, inputs, np.array(stimulus), condition, np.arange(len(activity)))

    def __len__(self) -> int:
        return len(self.activity)

    @property
    def n_times(self) -> int:
        return self.activity.shape[1]

    @property
    def n_units(self) -> int:
        return self.activity.shape[2]

    @property
    def n_stimuli(self) -> int:
        return len(np.unique(self.stimulus))

    def take(self, rows: np.ndarray) -> "Runs":
        return self._cut(rows, "stimulus", "condition", "rows")

    def until(self, stop: int) -> "Runs":
        return self._cut(np.s_[:, :stop])

    def _cut(self, index: np.ndarray | tuple[slice, ...], *more: str) -> "Runs":
        parts = {name: getattr(self, name) for name in ("activity", "inputs", "counts", *more)}
        return replace(self, **{name: own[index] for name, own in parts.items() if own is not None})

    @cached_property
    def averaged(self) -> "Runs":
        """One run for each stimulus. Inputs alone cannot tell its trials apart."""
        stimuli, rows = np.unique(self.stimulus, return_index=True)
        groups = [self.activity[self.stimulus == stimulus] for stimulus in stimuli]
        return replace(
            self.take(rows),
            activity=np.stack([mean_of(group, 0) for group in groups]),
            counts=np.stack([np.isfinite(group).sum(axis=0) for group in groups]),
        )

    @cached_property
    def mean(self) -> np.ndarray:
        return np.nan_to_num(mean_of(self.activity, (0, 1)))

    @cached_property
    def limits(self) -> np.ndarray:
        """Each neuron's lowest and highest value."""
        ends = [extreme.reduce(self.activity, axis=(0, 1)) for extreme in (np.fmin, np.fmax)]
        return np.nan_to_num(ends)

    @cached_property
    def scale(self) -> np.ndarray:
        """What each neuron's errors are divided by, in training and in scores."""
        ranges = self.limits[1] - self.limits[0]
        return ranges + (SOFTENING * ranges.mean() or 1)

    @property
    def input_scale(self) -> np.ndarray:
        """Each input's largest size, or 1 if it is never on."""
        sizes = np.abs(self.inputs).max(axis=(0, 1))
        return np.where(sizes, sizes, 1)

    def digest(self) -> str:
        digest = hashlib.sha256(str(self.activity.shape).encode())
        for part in (self.activity, self.inputs, self.condition):
            digest.update(np.ascontiguousarray(part, np.float64).data)
        return digest.hexdigest()


def mean_of(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """The mean of the values that there are; NaN, without a warning, where there are none."""
    known = ~np.isnan(values)
    counts = known.sum(axis=axis)
    return values.sum(axis=axis, where=known, dtype=np.float64) / np.where(counts, counts, np.nan)
