"""Classic FORCE as a LightningModule: recursive least squares on a readout that is fed back."""

import numpy as np
import torch
from torch import Tensor

from rnnmem.models import FeedbackNetwork
from rnnmem.tasks.pattern import Pattern
from rnnmem.training.learner import Learner
from rnnmem.training.pinning import ReadoutSettings
from rnnmem.training.rls import RecursiveLeastSquares


class ReadoutFORCE(Learner):
    """A batch is one period. The network runs on without a break from each to the next."""

    model: FeedbackNetwork
    target: Tensor
    score_name, higher_is_better = "normalised_rms_error", False
    divergence_remedy = "Raise learning.regularization, or lower task.amplitudes."

    def __init__(self, model: FeedbackNetwork, pattern: Pattern, settings: ReadoutSettings) -> None:
        super().__init__(model.requires_grad_(False))
        self.automatic_optimization = False
        self.pattern, self.settings = pattern, settings
        self.rls = RecursiveLeastSquares(model.n_units, settings.regularization)
        target = torch.from_numpy(pattern.one_period(model.dt))
        self.register_buffer("target", target, persistent=False)
        self.outputs = np.empty(0)  # of the latest scored run, (period, step)

    def configure_optimizers(self) -> None:
        return None

    def train_dataloader(self) -> range:
        return range(self.settings.periods_per_epoch)

    @torch.no_grad()
    def training_step(self, *_: object) -> None:
        model, every = self.model, self.settings.steps_between_updates(self.model.dt)
        state, silence = model.initial_state(1), torch.zeros_like(model.start)
        for step, wanted in enumerate(self.target.to(model.start).unbind()):
            rates = model.activity(state)
            state = model.step(state, silence)
            if step % every == 0:
                model.readout.add_(self.rls(rates, model.output(rates) - wanted))
        model.start.copy_(state.activation.squeeze(0))

    @torch.no_grad()
    def evaluate(self) -> dict[str, float]:
        """Against the target's own clock, so a drift in phase counts as error."""
        state, periods = self.model.initial_state(1), []
        silence = self.model.start.new_zeros(1, len(self.target), self.model.n_units)
        for _ in range(self.pattern.test_periods):
            first = self.model.activity(state).unsqueeze(1)
            rates, state = self.model(silence, state)
            periods.append(self.model.output(torch.cat([first, rates[:, :-1]], dim=1)).flatten())
        outputs = torch.stack(periods)
        self.outputs = outputs.cpu().numpy()
        error = (outputs - self.target).square().mean() / self.target.var(correction=0)
        return {self.score_name: error.sqrt().item()}
