"""Truncated backpropagation through time, for any differentiable model and any task."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rnnmem.errors import RnnmemError
from rnnmem.models import RecurrentModel
from rnnmem.models.base import require_backend
from rnnmem.models.unrolled import plain_path
from rnnmem.seeds import global_streams, torch_generator
from rnnmem.settings import Backend, checking
from rnnmem.tasks.base import Batch, Task
from rnnmem.training.gradients import GradientSettings, draw, score_networks
from rnnmem.training.kernel_loss import has_kernel_loss, kernel_loss
from rnnmem.training.learner import Learner, require_kind, require_own_batch
from rnnmem.training.pairing import at_step_of, turn_gradients_on, with_layers
from rnnmem.training.saving import task_config

SETTINGS = tuple(GradientSettings.model_fields)


class BPTT(Learner):
    """Trains any differentiable model on any task, with Adam.

    Logs `train_loss`, and after each epoch the task's scores on validation trials, such as
    `accuracy` and `rms_error`. `Trainer.test` scores fresh trials, as `test_accuracy` and so on.
    `self.model` is the trained network, and `self.task` the task at its time step.

    Args:
        model: A `RecurrentModel`. One without a readout that fits the task is put in a
            `TaskNetwork`, between an input layer and a readout layer.
        task: A `Task`, such as `rnnmem.tasks.FlipFlop()`.
        learning_rate: At the start. It falls to 0 along a cosine, over the Trainer's epochs or
            steps.
        betas: Adam's decay rates.
        window: The steps that a gradient reaches back, and between updates. The state carries over
            from one window to the next. None takes whole trials.
        batch_size: Trials in a batch, for each network and each process.
        batches_per_epoch: Each is of fresh trials.
        test_trials: Trials in validation, and again in the test.
        clip_norm: The largest norm of a gradient, unless the Trainer has a `gradient_clip_val`.
        rate_penalty: Times the mean squared activity.
        weight_penalty: Times the mean squared trained parameter.
        seed: Of the trials, noise, dropout, and any new layers.
        backend: "torch" keeps to the model's `step`, "numba" insists on a CPU kernel, and "auto"
            takes one if the model has it.

    >>> import lightning, rnnmem
    >>> model = rnnmem.models.RateNetwork(32, gain=1, tau=0.1, dt=0.02, nonlinearity="tanh")
    >>> module = BPTT(model, rnnmem.tasks.DelayedCue())
    >>> quiet = {"enable_progress_bar": False, "enable_model_summary": False}
    >>> lightning.Trainer(max_epochs=1, **quiet).fit(module)
    >>> module.history[-1]["accuracy"] > 0.95
    True
    """

    divergence_remedy = "Lower learning.learning_rate."
    _state: Any
    _generator: torch.Generator

    def __init__(
        self,
        model: RecurrentModel,
        task: Task,
        *,
        learning_rate: float = 0.01,
        betas: tuple[float, float] = (0.9, 0.99),
        window: int | None = None,
        batch_size: int = 64,
        batches_per_epoch: int = 50,
        test_trials: int = 1000,
        clip_norm: float | None = 1.0,
        rate_penalty: float = 0.0,
        weight_penalty: float = 0.0,
        seed: int = 0,
        backend: Backend = "auto",
    ) -> None:
        require_kind(model, (RecurrentModel,), "BPTT", "model")
        require_kind(task, (Task,), "BPTT", "task")
        require_backend(backend)
        with checking():
            settings = GradientSettings(
                learning_rate=learning_rate,
                betas=betas,
                window=window,
                batch_size=batch_size,
                batches_per_epoch=batches_per_epoch,
                test_trials=test_trials,
                clip_norm=clip_norm,
                rate_penalty=rate_penalty,
                weight_penalty=weight_penalty,
            )
        task, seed = at_step_of(model, task), int(seed)
        super().__init__(with_layers(model, task, seed))
        self.keep_settings({**settings.model_dump(), "seed": seed, "backend": backend})
        self.task, self.seed, self.backend = task, seed, backend
        self.config = task_config(task)
        self.score_name, self.higher_is_better = task.score_name, task.higher_is_better
        self._adam: torch.optim.Optimizer | None = None
        # What is left of the batch under way: each window, with its place in the Trainer's epochs.
        self._windows: deque[tuple[float, Batch]] = deque()

    @property
    def settings(self) -> GradientSettings:
        """From `hparams`, which Lightning's Tuner may have changed."""
        return GradientSettings(**{name: self.hparams[name] for name in SETTINGS})

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if self.trainer.precision in ("16-true", "bf16-true"):
            raise RnnmemError("A state loses its small steps in half precision. Use bf16-mixed.")
        if stage != "fit":
            return
        turn_gradients_on(self.model)
        if not self._trained():
            raise RnnmemError("Everything is frozen. Take a layer out of constraints.frozen.")
        self._windows.clear()
        self.model.uses_kernel(self.backend)  # raises if it is insisted on in vain
        is_clipped = self.settings.clip_norm or self.trainer.gradient_clip_val
        if is_clipped and self.model.n_networks > 1:
            raise RnnmemError(
                "Clipping would tie an ensemble's networks together. Leave out "
                "learning.clip_norm; in Python, give clip_norm=None and no gradient_clip_val."
            )
        if self.settings.window and self.trainer.accumulate_grad_batches > 1:
            raise RnnmemError(
                "Each window is an update of its own. Leave out window or accumulate_grad_batches."
            )

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Adam. Any other optimiser that a subclass returns keeps its own learning rate."""
        is_fused = self._is_full_precision  # or else Lightning refuses to clip
        rate, betas = self.settings.learning_rate, self.settings.betas
        self._adam = torch.optim.Adam(self._trained(), rate, betas, fused=is_fused)
        return self._adam

    def _trained(self) -> list[torch.nn.Parameter]:
        return [parameter for parameter in self.model.parameters() if parameter.requires_grad]

    def train_dataloader(self) -> range:
        return range(self.settings.batches_per_epoch)

    def training_step(self, batch: int, batch_idx: int) -> Tensor:
        """The loss of the batch's next window.

        Trials, noise and rate follow from the place in training, so a checkpoint needs no generator
        or scheduler.
        """
        if self._windows:
            return self._next_loss()
        require_own_batch(batch)
        is_overfitting = getattr(self.trainer, "overfit_batches", 0)
        place = (0 if is_overfitting else self.epoch, batch_idx, self.global_rank)
        with global_streams(self.seed, "first window", *place):
            self._begin_batch(place)
            return self._next_loss()

    def _next_loss(self) -> Tensor:
        epochs, window = self._windows.popleft()
        if self._adam and not self.trainer.lr_scheduler_configs:  # a subclass may bring its own
            cosine = math.cos(math.pi * epochs / self.planned_epochs)
            self._adam.param_groups[0]["lr"] = self.hparams["learning_rate"] * (1 + cosine) / 2
        loss, self._state = self._loss_of(window, self._state, self._generator)
        self._losses.append(loss.detach())
        if not self._windows:
            mean = torch.stack(self._losses).mean() / self.model.n_networks
            self.log("train_loss", mean, prog_bar=True, batch_size=1)
        return loss

    def _begin_batch(self, place: tuple[int, int, int]) -> None:
        settings, trainer = self.settings, self.trainer
        batch = draw(self.model, self.task, settings.batch_size, self.seed, "training", *place)
        length = settings.window or batch.inputs.shape[1]
        windows = list(zip(*(part.split(length, dim=1) for part in batch), strict=True))
        if trainer.world_size > 1 and settings.window:
            # Every process must make the same number of updates, whatever its trials' length.
            counts = trainer.strategy.all_gather(torch.tensor(len(windows), device=self.device))
            windows = windows[: int(counts.min())]
        for count, window in enumerate(windows):
            done = (place[1] + count / len(windows)) / trainer.num_training_batches
            self._windows.append((self.current_epoch + done, Batch(*window)))
        self._state = self.model.initial_state(len(batch.inputs))
        self._generator = torch_generator(self.seed, "training noise", *place, device=self.device)
        self._losses: list[Tensor] = []
        self._loss_of = self._quickest_loss(batch.inputs)

    def _quickest_loss(self, inputs: Tensor) -> Callable[..., tuple[Tensor, Any]]:
        is_default = all(  # or else it may want the activity, or second derivatives
            getattr(getattr(self, name), "__func__", None) is getattr(BPTT, name)
            for name in ("window_loss", "training_step", "backward")
        )
        is_penalised = self.hparams["rate_penalty"] or self.hparams["weight_penalty"]
        is_allowed = is_default and self.backend != "torch" and not is_penalised
        if is_allowed and has_kernel_loss(self.model, self.task, inputs):
            return partial(kernel_loss, self.model, self.task)
        return self.window_loss

    def window_loss(
        self, window: Batch, state: Any, generator: torch.Generator | None
    ) -> tuple[Tensor, Any]:
        """The loss summed over networks, so that each learns as it would alone; the next state."""
        with plain_path(self.backend == "torch"):
            activity, state = self.model(window.inputs, state, generator=generator)
        # Under mixed precision, a task would otherwise round its targets to the outputs' type.
        loss = self.task.loss(self.model.output(activity).to(window.inputs.dtype), window)
        settings = self.settings
        if weight := settings.rate_penalty:
            loss = loss + weight * (activity / self.model.full_activity).square().mean()
        if weight := settings.weight_penalty:
            loss = loss + weight * torch.cat([p.flatten() for p in self._trained()]).square().mean()
        return loss * self.model.n_networks, type(state)(*(part.detach() for part in state))

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        limit = self.hparams["clip_norm"] if gradient_clip_val is None else gradient_clip_val
        if limit:
            self.clip_gradients(optimizer, limit, gradient_clip_algorithm)

    def optimizer_step(  # type: ignore[override]
        self, epoch: int, batch_idx: int, optimizer: Any, closure: Callable[[], Any]
    ) -> None:
        with self._threads():
            self._update_each_window(batch_idx, optimizer, closure)

    def _update_each_window(
        self, batch_idx: int, optimizer: Any, closure: Callable[[], Any]
    ) -> None:
        """The closure runs `training_step` and the backward pass."""
        optimizer.step(closure)
        self._constrain()
        if not self._windows:
            return
        # Lightning's wrappers take as long as the update of a small network.
        is_plain = not self.is_watched and self.trainer.world_size == 1 and self._is_full_precision
        with global_streams(self.seed, "later windows", self.epoch, batch_idx, self.global_rank):
            while self._windows:
                if is_plain:
                    self._plain_update(optimizer.optimizer)
                else:
                    optimizer.step(closure)
                self._constrain()

    def _plain_update(self, optimizer: torch.optim.Optimizer) -> None:
        optimizer.zero_grad()
        self._next_loss().backward()
        self.configure_gradient_clipping(optimizer)
        optimizer.step()

    @torch.no_grad()
    def _constrain(self) -> None:
        self.model.constrain()

    def evaluate(self) -> dict[str, float]:
        return self._median_scores("validation")

    def test_dataloader(self) -> range:
        return range(1)

    def test_step(self, batch: int, *_: Any) -> None:
        require_own_batch(batch)
        self.log_scores(self._median_scores("test"), "test_")

    def _median_scores(self, purpose: str) -> dict[str, float]:
        """Over the networks of an ensemble."""
        n_trials = self.settings.test_trials
        with plain_path(self.backend == "torch"):
            scores = score_networks(self.model, self.task, n_trials, self.seed, purpose)
        if self.score_name not in scores[0]:
            raise RnnmemError(
                f"The task's scores have no {self.score_name!r}, which chooses the best epoch. Set "
                f"its score_name to one of {', '.join(scores[0])}, and higher_is_better to suit."
            )
        return {name: float(np.median([row[name] for row in scores])) for name in scores[0]}
