"""A periodic target for a readout: a sum of sines."""

from typing import Literal

import numpy as np
from pydantic import Field

from rnnmem.errors import RnnmemError
from rnnmem.settings import Count, Finite, Positive, Settings, count_steps


class Pattern(Settings):
    """A sum of sines, for FORCE.

    Args:
        period: In seconds.
        amplitudes: Of the sine at each harmonic.
        test_periods: How many are scored, with learning off.

    >>> Pattern(period=1, amplitudes=[2]).one_period(dt=0.25).round().tolist()
    [0.0, 2.0, 0.0, -2.0]
    """

    name: Literal["pattern"] = "pattern"
    period: Positive = 1.2
    amplitudes: list[Finite] = Field([0.867, 0.433, 0.144, 0.289], min_length=1)
    test_periods: Count = 10

    def one_period(self, dt: float) -> np.ndarray:
        """The target at each step from time 0. Harmonic k + 1 has `amplitudes[k]`."""
        n_steps = count_steps(self.period, dt)
        if n_steps <= 2 * len(self.amplitudes) or not any(self.amplitudes):
            raise RnnmemError(
                "The pattern is flat, or too fast for model.dt. Check task.amplitudes and "
                "task.period."
            )
        phases = np.outer(np.arange(n_steps) / n_steps, np.arange(len(self.amplitudes)) + 1)
        return np.sin(2 * np.pi * phases) @ np.array(self.amplitudes)
