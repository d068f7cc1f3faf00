"""Truncated backpropagation through time, for any differentiable model and any task."""

import math
from typing import Any

import numpy as np
import torch

from rnnmem.errors import RnnmemError
from rnnmem.models import RecurrentModel
from rnnmem.seeds import torch_generator
from rnnmem.tasks.base import Batch, Task
from rnnmem.training.gradients import GradientSettings, draw, score_networks
from rnnmem.training.learner import Learner


class BPTT(Learner):
    """A batch of trials is learnt window by window: the state carries over, its gradient does not.

    Adam's rate falls to 0 along a cosine over all epochs. Trials and rate follow from the place in
    training, so a checkpoint needs no generator or scheduler.
    """

    divergence_remedy = "Lower learning.learning_rate."

    def __init__(
        self,
        model: RecurrentModel,
        task: Task,
        settings: GradientSettings,
        seed: int = 0,
    ) -> None:
        super().__init__(model)
        self.automatic_optimization = False
        self.task, self.settings, self.seed = task, settings, seed
        self.score_name, self.higher_is_better = task.score_name, task.higher_is_better

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self._trained(), betas=self.settings.betas, fused=True)

    def _trained(self) -> list[torch.nn.Parameter]:
        return [parameter for parameter in self.model.parameters() if parameter.requires_grad]

    def train_dataloader(self) -> range:
        return range(self.settings.batches_per_epoch)

    def training_step(self, index: int) -> None:
        # Lightning's wrappers add to every update of a small network, and only DDP needs one.
        settings, optimizer = self.settings, self.trainer.optimizers[0]
        backward = self.manual_backward if self.trainer.world_size > 1 else torch.Tensor.backward
        place = (self.current_epoch, index, self.global_rank)
        batch = draw(self.model, self.task, settings.batch_size, self.seed, "training", *place)
        generator = torch_generator(self.seed, "training noise", *place, device=self.device)
        length = settings.window or batch.inputs.shape[1]
        windows = list(zip(*(part.split(length, dim=1) for part in batch), strict=True))
        if self.trainer.world_size > 1 and settings.window:
            # Every process must make the same number of updates, whatever its trials' length.
            counts = self.trainer.strategy.all_gather(
                torch.tensor(len(windows), device=self.device)
            )
            windows = windows[: int(counts.min())]
        state = self.model.initial_state(len(batch.inputs))
        for count, window in enumerate(windows):
            epochs = (
                self.current_epoch + (index + count / len(windows)) / settings.batches_per_epoch
            )
            cosine = math.cos(math.pi * epochs / (self.trainer.max_epochs or 1))
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 + cosine) / 2
            loss, state = self.window_loss(Batch(*window), state, generator)
            optimizer.zero_grad()
            backward(loss)
            if settings.clip_norm:
                torch.nn.utils.clip_grad_norm_(self._trained(), settings.clip_norm)
            optimizer.step()
            with torch.no_grad():
                self.model.constrain()

    def window_loss(
        self, window: Batch, state: Any, generator: torch.Generator | None
    ) -> tuple[torch.Tensor, Any]:
        """The loss summed over networks, so that each learns as it would alone; the next state."""
        activity, state = self.model(window.inputs, state, generator=generator)
        loss = self.task.loss(self.model.output(activity), window)
        if weight := self.settings.rate_penalty:
            loss = loss + weight * (activity / self.model.full_activity).square().mean()
        if weight := self.settings.weight_penalty:
            loss = loss + weight * torch.cat([p.flatten() for p in self._trained()]).square().mean()
        return loss * self.model.n_networks, type(state)(*(part.detach() for part in state))

    def evaluate(self) -> dict[str, float]:
        """The median over networks."""
        n_trials = self.settings.test_trials
        scores = score_networks(self.model, self.task, n_trials, self.seed, "validation")
        if self.score_name not in scores[0]:
            raise RnnmemError(
                f"The task's scores have no {self.score_name!r}, which chooses the best epoch. Set "
                f"its score_name to one of {', '.join(scores[0])}, and higher_is_better to suit."
            )
        return {name: float(np.median([row[name] for row in scores])) for name in scores[0]}
