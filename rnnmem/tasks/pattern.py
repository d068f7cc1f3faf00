"""A periodic target for a readout: a sum of sines."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rnnmem.errors import RnnmemError
from rnnmem.settings import Count, Finite, Positive, Settings, count_steps


class Pattern(Settings):
    name: Literal["pattern"]
    period: Positive
    amplitudes: Annotated[list[Finite], Field(min_length=1)]
    test_periods: Count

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
