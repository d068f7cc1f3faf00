"""Classic FORCE as a LightningModule: recursive least squares on a readout that is fed back."""

import numpy as np
import torch
from torch import Tensor

from rnnmem.models import FeedbackNetwork
from rnnmem.settings import checking
from rnnmem.tasks import Pattern
from rnnmem.training.learner import RuleLearner, require_kind
from rnnmem.training.rls import RecursiveLeastSquares
from rnnmem.training.settings import ReadoutSettings


class FORCE(RuleLearner):
    """Teaches a fed-back readout a periodic pattern (Sussillo & Abbott 2009).

    A batch is one period, and the network runs on without a break from each to the next. After each
    epoch it logs `normalised_rms_error`: the RMS error with learning off, over the target's SD.
    `self.outputs` holds that run's readout, (period, step), and `self.target` one period.

    Args:
        model: A `FeedbackNetwork`.
        task: A `rnnmem.tasks.Pattern`.
        interval: Seconds between updates.
        regularization: The RLS matrix starts as the identity over this.
        periods_per_epoch: Of the pattern.

    >>> import lightning, rnnmem
    >>> task = rnnmem.tasks.Pattern(period=0.2, amplitudes=[1], test_periods=2)
    >>> module = FORCE(rnnmem.models.FeedbackNetwork(200), task)
    >>> quiet = {"enable_progress_bar": False, "enable_model_summary": False}
    >>> lightning.Trainer(max_epochs=2, **quiet).fit(module)
    >>> module.best["normalised_rms_error"] < 0.1
    True
    """

    model: FeedbackNetwork
    target: Tensor
    score_name, higher_is_better = "normalised_rms_error", False
    divergence_remedy = "Raise learning.regularization, or lower task.amplitudes."

    def __init__(
        self,
        model: FeedbackNetwork,
        task: Pattern,
        *,
        interval: float = 0.002,
        regularization: float = 1.0,
        periods_per_epoch: int = 12,
    ) -> None:
        require_kind(model, (FeedbackNetwork,), "FORCE", "model")
        require_kind(task, (Pattern,), "FORCE", "task")
        with checking():
            settings = ReadoutSettings(
                interval=interval,
                regularization=regularization,
                periods_per_epoch=periods_per_epoch,
            )
        super().__init__(model.requires_grad_(False))
        self.keep_settings(settings.model_dump())
        self.task, self.settings, self.config = task, settings, {"task": task.model_dump()}
        self.rls = RecursiveLeastSquares(model.n_units, regularization)
        target = torch.from_numpy(task.one_period(model.dt))
        self.register_buffer("target", target, persistent=False)
        self.outputs = np.empty(0)

    def train_dataloader(self) -> range:
        return range(self.settings.periods_per_epoch)

    @torch.no_grad()
    def learn(self, index: int) -> None:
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
        for _ in range(self.task.test_periods):
            first = self.model.activity(state).unsqueeze(1)
            rates, state = self.model(silence, state)
            periods.append(self.model.output(torch.cat([first, rates[:, :-1]], dim=1)).flatten())
        outputs = torch.stack(periods)
        self.outputs = outputs.cpu().numpy()
        error = (outputs - self.target).square().mean() / self.target.var(correction=0)
        return {self.score_name: error.sqrt().item()}
