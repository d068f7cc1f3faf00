"""A recording as the target of a network."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import torch
from pydantic import Field, InstanceOf

from rnnmem.errors import RnnmemError
from rnnmem.models import RateNetwork
from rnnmem.recordings import Recording
from rnnmem.recordings.memory import require_memory
from rnnmem.recordings.recording import Outline
from rnnmem.recordings.wording import listed
from rnnmem.seeds import lasting_generator
from rnnmem.settings import Positive
from rnnmem.tasks.trials import ALL, INPUT_DT, Trials, TrialSettings, frozen_noise

PEAK = 0.9
# A network needs about this many units, and as many plastic ones, to hold a trajectory by itself.
# More plastic units add little but cost: P grows with their square.
RESERVOIR_UNITS = 500
LEAST_TRIALS = 4
SLOW_DT = 0.05  # s; samples further apart set the time scale of a fit


class RecordingSettings(TrialSettings):
    name: Literal["recording"] = "recording"
    input_tau: Positive = 0.3
    input_dt: Positive = INPUT_DT
    normalise: bool = True

    def scaling(self, recording: Recording, network: RateNetwork) -> "Scaling":
        scaling = Scaling.of(recording.rates)
        if self.normalise:
            return scaling
        lowest = -1 if network.nonlinearity == "tanh" else 0
        if recording.rates.min() < lowest or recording.rates.max() > 1:
            raise RnnmemError(
                f"{network.nonlinearity} units have rates from {lowest} to 1, and the recording "
                "goes beyond that. Leave out task.normalise=false."
            )
        return Scaling(scaling.active * 1.0, np.where(scaling.active, 0, scaling.offset))


class Recorded(RecordingSettings):
    """For PINning: the network's first units follow a recording's condition means.

    The defaults here, and those of `RateNetwork` and `PINning`, suit samples up to 50 ms apart.
    Only `rnnmem.fit` scales them to a slower recording; docs/pinning.md shows how to do so by hand.

    Args:
        recording: A `Recording`.
        normalise: Scale each neuron to a peak of 0.9. False takes the values as rates of the units.
        input_strength: SD of the frozen input.
        input_tau: Its correlation time, in seconds.
        input_dt: Seconds between its draws, which are interpolated.
        eps: Target rates are kept this far from 0 and 1.
        noise: SD of fresh noise in the input, for a step of 1 ms.

    >>> recording = Recording(np.random.rand(2, 30, 8), dt=0.02)
    >>> Recorded(recording).trials(RateNetwork(50)).targets.shape  # (condition, time, neuron)
    torch.Size([2, 30, 8])
    """

    recording: InstanceOf[Recording] = Field(exclude=True, repr=False)

    def __init__(self, recording: Recording, **settings: Any) -> None:
        super().__init__(**{"recording": recording, **settings})

    def trials(self, network: RateNetwork) -> Trials:
        return recorded_trials(self.recording, self.scaling(self.recording, network), network, self)


@dataclass(frozen=True)
class Scaling:
    """recording = target * scale + offset, for each neuron. A silent neuron has scale 0."""

    scale: np.ndarray
    offset: np.ndarray

    @classmethod
    def of(cls, rates: np.ndarray) -> "Scaling":
        low, high = rates.min(axis=(0, 1)), rates.max(axis=(0, 1))
        # Smoothing and averaging leave a constant uneven by rounding, which scaling would blow up.
        silent = high - low <= 1e-12 * np.abs(high)
        if silent.all():
            raise RnnmemError(
                "No neuron's activity varies, so there is nothing to fit. "
                "Check data.key and data.window."
            )
        offset = np.where(silent, low, np.minimum(low, 0))
        return cls(np.where(silent, 0, (high - offset) / PEAK), offset)

    @property
    def active(self) -> np.ndarray:
        return self.scale > 0

    def to_target(self, rates: np.ndarray) -> np.ndarray:
        return (rates - self.offset) / np.where(self.active, self.scale, np.inf)

    def to_recording(self, target: np.ndarray) -> np.ndarray:
        return target * self.scale + self.offset


def default_size(n_neurons: int) -> int:
    return max(n_neurons, RESERVOIR_UNITS)


def default_plastic_fraction(n_units: int) -> float:
    return min(1.0, RESERVOIR_UNITS / n_units)


def is_slow(dt: float) -> bool:
    return round(dt, 6) > SLOW_DT  # an interval that comes from time stamps is not exact


def default_input_dt(dt: float) -> float:
    return dt if is_slow(dt) else INPUT_DT


def fit_bytes(size: Outline, n_units: int, input_dt: float) -> float:
    """About the peak memory of a whole run that fits `n_units` to a recording of this size."""
    libraries, weights = 0.65e9, 22 * n_units**2
    inputs = 16 * n_units * size.n_times * size.dt / input_dt  # drawn as float64, and saved
    # The network's rates are float32. Targets, scores and figures make float64 copies.
    rates = size.n_conditions * size.n_times * (12 * n_units + 64 * size.n_units)
    trials = 48 * size.n_trials * size.n_times * size.n_units
    return libraries + weights + inputs + rates + trials


def require_fit_memory(size: Outline, n_units: int, input_dt: float, limit: float) -> None:
    what = (
        f"Fitting {n_units} units to {size.n_conditions} × {size.n_times} samples of "
        f"{size.n_units} neurons, {size.n_times * size.dt:g} s long,"
    )
    remedy = "Check data.axes= and data.dt=, keep less with data.window= or data.units="
    if input_dt < default_input_dt(size.dt):
        remedy += f", give task.input_dt={size.dt:g}"
    if n_units > default_size(size.n_units):
        remedy = "Lower model.n_units"
    require_memory(fit_bytes(size, n_units, input_dt), limit, what, remedy)


def recorded_trials(
    recording: Recording,
    scaling: Scaling,
    network: RateNetwork,
    settings: RecordingSettings,
    streams: np.ndarray | slice = ALL,
) -> Trials:
    """All conditions share one input, so only their start states tell them apart.

    `streams` says which of the seed's frozen inputs each unit takes.
    """
    if network.n_units < len(recording.units):
        raise RnnmemError(f"model.n_units must be at least the {len(recording.units)} neurons.")
    targets = torch.from_numpy(scaling.to_target(recording.rates))
    duration = (targets.shape[1] - 1) * recording.dt
    input_dt = settings.input_dt
    noise = frozen_noise(duration, network.n_units, settings, network.seed, input_dt=input_dt)
    inputs = noise[None, :, streams]
    return Trials(
        targets, recording.dt, inputs, settings, network.phi, scaling.active, input_dt=input_dt
    )


def split_trials(
    recording: Recording, fraction: float, seed: int
) -> tuple[Recording, list[np.ndarray]]:
    """The recording without a random `fraction` of each condition's trials, and those trials.

    None are held out unless each condition has `LEAST_TRIALS`.
    """
    if not (fraction and recording.trials and min(map(len, recording.trials)) >= LEAST_TRIALS):
        return recording, []
    random, kept, held = lasting_generator(seed, "held-out trials"), [], []
    for trials in recording.trials:
        n_held = min(max(1, round(fraction * len(trials))), len(trials) - 1)
        is_held = random.permutation(len(trials)) < n_held
        kept.append(trials[~is_held])
        held.append(trials[is_held])
    # Trials may end at different times. Both halves must reach every sample.
    if any(np.isnan(part).all(axis=0).any() for part in (*kept, *held)):
        return recording, []
    rates = np.stack([np.nanmean(trials, axis=0) for trials in kept])
    return replace(recording, rates=rates, trials=tuple(kept)), held


def half_means(recording: Recording, seed: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The means of a random half of each condition's trials, and of the other half.

    NaN marks what a half lacks. None unless each condition has two trials.
    """
    if not recording.trials or min(map(len, recording.trials)) < 2:
        return None
    random, means = lasting_generator(seed, "halves"), np.empty((2, *recording.rates.shape))
    for condition, trials in enumerate(recording.trials):
        for half, own in enumerate(np.array_split(random.permutation(len(trials)), 2)):
            means[half, condition] = np.ma.masked_invalid(trials[own]).mean(axis=0).filled(np.nan)
    return means[0], means[1]


def shift_neurons(recording: Recording, seed: int) -> Recording:
    """Each neuron's mean rolled in time by its own random amount, the same in all conditions."""
    _, n_times, n_neurons = recording.rates.shape
    shifts = lasting_generator(seed, "shifts").randint(n_times, size=n_neurons)
    times = (np.arange(n_times)[:, None] - shifts) % n_times
    return replace(recording, rates=recording.rates[:, times, np.arange(n_neurons)], trials=None)


def describe_preparation(
    recording: Recording, scaling: Scaling, n_units: int, normalised: bool
) -> list[str]:
    notes = (
        [f"Scaled each neuron to a peak of {PEAK}. pVar compares rates on that scale."]
        if normalised
        else []
    )
    if shifted := int((scaling.active & (scaling.offset < 0)).sum()):
        notes.append(f"First shifted {shifted} neurons with negative values to a minimum of 0.")
    if silent := [recording.units[index] for index in np.flatnonzero(~scaling.active)]:
        notes.append(
            f"Neurons that never vary ({len(silent)} of {len(recording.units)}: {listed(silent)}) "
            "have a target of 0 and are left out of pVar."
        )
    if n_hidden := n_units - len(recording.units):
        notes.append(f"Added {n_hidden} hidden units, which have no target, after the neurons.")
    return notes
