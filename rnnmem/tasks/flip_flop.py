"""The flip-flop of Sussillo & Barak 2013."""

import torch

from rnnmem.settings import Count, Positive, Settings, count_steps
from rnnmem.tasks.base import Batch, Task, register_task


@register_task("flip_flop")
class FlipFlop(Settings, Task):
    """Each output holds the sign of the last pulse on its input.

    Time passes in slots as long as a pulse. Outputs do not count during any pulse.

    Args:
        n_bits: Inputs, and as many outputs.
        duration: Seconds in a trial.
        pulse: Seconds that one lasts.
        mean_interval: Seconds between the pulses of one input.
        dt: Seconds per step.

    >>> FlipFlop(n_bits=2).sample(8, torch.Generator()).inputs.shape  # (trial, step, input)
    torch.Size([8, 100, 2])
    """

    dt: Positive = 0.02
    n_bits: Count = 3
    duration: Positive = 2.0
    pulse: Positive = 0.1
    mean_interval: Positive = 1.0

    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        shape = (n_trials, max(2, count_steps(self.duration, self.pulse)), self.n_bits)
        signs = 2.0 * torch.randint(2, shape, generator=generator) - 1
        is_pulse = torch.rand(shape, generator=generator) < self.pulse / self.mean_interval
        is_pulse[:, 0] = True  # so that every bit has a value
        latest = (torch.arange(shape[1])[:, None] * is_pulse).cummax(dim=1).values
        slots = (signs * is_pulse, signs.gather(1, latest), (~is_pulse.any(dim=2)).float())
        steps = max(1, count_steps(self.pulse, self.dt))
        return Batch(*(part.repeat_interleave(steps, dim=1) for part in slots))

    def scores(self, outputs: torch.Tensor, batch: Batch) -> dict[str, float]:
        """Accuracy is the fraction of steps at which all bits have the right sign."""
        right = (outputs * batch.targets > 0).all(dim=2)
        accuracy = (right * batch.mask).sum() / batch.mask.sum()
        return {**super().scores(outputs, batch), "accuracy": accuracy.item()}
