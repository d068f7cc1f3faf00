"""Idealised sequences: one Gaussian bump a unit, at evenly spaced times."""

from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field

from rnnmem.models import RateNetwork
from rnnmem.settings import Finite, Positive, count_steps
from rnnmem.tasks.trials import Trials, TrialSettings, frozen_noise

TARGET_DT = 0.01


class SequenceSettings(TrialSettings):
    name: Literal["sequence"]
    duration: Annotated[Finite, Field(ge=2 * TARGET_DT)]
    bump_variance: Positive


def bumps(n_units: int, duration: float, variance: float) -> np.ndarray:
    """D_i(t) = exp(-(t - c_i)² / (2 variance)), as (time, unit)."""
    times = np.arange(count_steps(duration, TARGET_DT) + 1) * TARGET_DT
    centres = np.linspace(0, duration, n_units)
    return np.exp(-((times[:, None] - centres) ** 2) / (2 * variance))


def sequence_trials(network: RateNetwork, settings: SequenceSettings) -> Trials:
    targets = torch.from_numpy(bumps(network.n_units, settings.duration, settings.bump_variance))
    inputs = frozen_noise(settings.duration, network.n_units, settings, network.seed)
    return Trials(targets[None], TARGET_DT, inputs[None], settings, network.phi)
