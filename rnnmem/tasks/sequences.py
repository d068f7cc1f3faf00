"""Idealised sequences: one Gaussian bump a unit, at evenly spaced times."""

from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field

from rnnmem.models import RateNetwork
from rnnmem.settings import Finite, Positive, count_steps
from rnnmem.tasks.trials import Trials, TrialSettings, frozen_noise

TARGET_DT = 0.01


class Sequence(TrialSettings):
    """For PINning: each unit in turn is active, as a Gaussian bump in time.

    Args:
        duration: In seconds.
        bump_variance: In seconds squared.
        input_strength: SD of the frozen input.
        input_tau: Its correlation time, in seconds.
        eps: Target rates are kept this far from 0 and 1.
        noise: SD of fresh noise in the input, for a step of 1 ms.

    >>> Sequence(duration=2).trials(RateNetwork(50)).targets.shape  # (condition, time, unit)
    torch.Size([1, 201, 50])
    """

    name: Literal["sequence"] = "sequence"
    duration: Annotated[Finite, Field(ge=2 * TARGET_DT)] = 10.5
    bump_variance: Positive = 0.3

    def trials(self, network: RateNetwork) -> Trials:
        targets = torch.from_numpy(bumps(network.n_units, self.duration, self.bump_variance))
        inputs = frozen_noise(self.duration, network.n_units, self, network.seed)
        return Trials(targets[None], TARGET_DT, inputs[None], self, network.phi)


def bumps(n_units: int, duration: float, variance: float) -> np.ndarray:
    """D_i(t) = exp(-(t - c_i)² / (2 variance)), as (time, unit)."""
    times = np.arange(count_steps(duration, TARGET_DT) + 1) * TARGET_DT
    centres = np.linspace(0, duration, n_units)
    return np.exp(-((times[:, None] - centres) ** 2) / (2 * variance))
