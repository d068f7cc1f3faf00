"""Tasks that end in a choice. Times are in seconds."""

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from rnnmem.errors import RnnmemError
from rnnmem.settings import AtLeastTwo, Count, NonNegative, Positive, Settings, count_steps
from rnnmem.tasks.base import Batch, ChoiceTask, register_task


class TimedChoice(Settings, ChoiceTask):
    """Stimuli, and then a response period in which one more input, the last, says go."""

    dt: Positive = 0.02
    noise: NonNegative = 0.1
    delay: NonNegative = 0.2
    response: Positive = 0.1

    def _trials(
        self, parts: list[tuple[float, Tensor]], answers: Tensor, generator: torch.Generator
    ) -> Batch:
        """Each part is a duration, and the stimulus (trial, input) throughout it."""
        parts = [*parts, (self.response, torch.zeros_like(parts[0][1]))]
        if short := [
            seconds for seconds, _ in parts if seconds and not count_steps(seconds, self.dt)
        ]:
            raise RnnmemError(
                f"A period of {short[0]:g} s is shorter than a step. Lengthen it, or lower "
                "model.dt."
            )
        stimuli = torch.cat(
            [own.float()[:, None].expand(-1, count_steps(t, self.dt), -1) for t, own in parts], 1
        )
        stimuli = stimuli + self.noise * torch.randn(stimuli.shape, generator=generator)
        mask = torch.zeros(stimuli.shape[:2])
        mask[:, -count_steps(self.response, self.dt) :] = 1
        targets = one_hot(answers, self.n_choices).float()[:, None].expand(-1, mask.shape[1], -1)
        return Batch(torch.cat([stimuli, mask[..., None]], dim=2), targets, mask)

    @property
    def n_choices(self) -> int:
        return 2


@register_task("delayed_cue")
class DelayedCue(TimedChoice):
    """Say which cue was shown before the delay.

    Args:
        n_stimuli: Cues to choose from, each with an input and an output.
        cue: Seconds that it is shown.
        delay: Seconds without a stimulus.
        response: Seconds in which the choice counts, and the last input says go.
        noise: SD on each stimulus input, at each step.
        dt: Seconds per step.

    >>> DelayedCue(delay=1).sample(8, torch.Generator()).inputs.shape  # (trial, step, input)
    torch.Size([8, 60, 3])
    """

    n_stimuli: AtLeastTwo = 2
    cue: Positive = 0.1

    @property
    def n_choices(self) -> int:
        return self.n_stimuli

    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        answers = torch.randint(self.n_stimuli, (n_trials,), generator=generator)
        cues = one_hot(answers, self.n_stimuli)
        return self._trials([(self.cue, cues), (self.delay, 0 * cues)], answers, generator)


@register_task("delayed_match")
class DelayedMatch(TimedChoice):
    """Say whether the stimulus after the delay matches the one before it (1) or not (0).

    Args:
        n_stimuli: Each has an input. Half of the trials match.
        stimulus: Seconds that each is shown.
        delay: Seconds without a stimulus.
        response: Seconds in which the choice counts, and the last input says go.
        noise: SD on each stimulus input, at each step.
        dt: Seconds per step.

    >>> DelayedMatch().sample(8, torch.Generator()).targets.shape  # (trial, step, output)
    torch.Size([8, 50, 2])
    """

    n_stimuli: AtLeastTwo = 4
    stimulus: Positive = 0.2
    delay: NonNegative = 0.5

    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        first = torch.randint(self.n_stimuli, (n_trials,), generator=generator)
        matches = torch.randint(2, (n_trials,), generator=generator)
        shift = (1 - matches) * torch.randint(1, self.n_stimuli, (n_trials,), generator=generator)
        sample, test = (one_hot(s % self.n_stimuli, self.n_stimuli) for s in (first, first + shift))
        parts = [(self.stimulus, sample), (self.delay, 0 * sample), (self.stimulus, test)]
        return self._trials(parts, matches, generator)


@register_task("evidence")
class Evidence(TimedChoice):
    """Say whether more cues were on the left (0) or on the right (1). There are no ties.

    Args:
        n_cues: In a trial.
        cue: Seconds that each is shown.
        gap: Seconds after each.
        delay: Seconds without a stimulus.
        response: Seconds in which the choice counts, and the last input says go.
        noise: SD on each stimulus input, at each step.
        dt: Seconds per step.

    >>> Evidence(n_cues=5).sample(8, torch.Generator()).inputs.shape  # (trial, step, input)
    torch.Size([8, 50, 3])
    """

    n_cues: Count = 7
    cue: Positive = 0.1
    gap: NonNegative = 0.04

    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        sides = torch.randint(2, (n_trials, self.n_cues), generator=generator)
        while (tied := 2 * sides.sum(dim=1) == self.n_cues).any():
            sides[tied] = torch.randint(2, sides[tied].shape, generator=generator)
        silence = torch.zeros(n_trials, 2)
        parts = [p for side in sides.T for p in ((self.cue, one_hot(side, 2)), (self.gap, silence))]
        answers = (2 * sides.sum(dim=1) > self.n_cues).long()
        return self._trials([*parts, (self.delay, silence)], answers, generator)
