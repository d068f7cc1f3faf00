"""What every LightningModule here shares: scores with learning off, and what a checkpoint holds."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule

from rnnmem.errors import DivergedError, RnnmemError
from rnnmem.kernels.threads import only_kernels_threaded
from rnnmem.models import RecurrentModel
from rnnmem.settings import Backend
from rnnmem.training.saving import describe, saving_doubt

SMALL = 150_000  # weights, below which PyTorch gains little from threads


class Learner(LightningModule, ABC):
    """Trains `model`. `history` has a row of scores for the start and for each scored epoch."""

    score_name: str
    higher_is_better: bool
    divergence_remedy: str
    backend: Backend = "auto"
    most_epochs = 40  # when their number is left open
    is_watched = True  # whether a user's callback or subclass may want to see every update
    # Images for TensorBoard, (height, width, RGB), of the latest scored run.
    pictures: Callable[[], dict[str, np.ndarray]] = dict

    def __init__(self, model: RecurrentModel) -> None:
        super().__init__()
        self.model = model
        self.config: dict[str, Any] = {}
        self.recording: dict[str, Any] = {}  # plain values, such as the names of its `units`
        self.history: list[dict[str, float]] = []
        self.epochs_done = 0
        self._epochs_before = 0  # under earlier Trainers, since each counts from 0
        self._latest: dict[str, float] = {}

    @abstractmethod
    def evaluate(self) -> dict[str, float]:
        """Scores from a run with learning off, `score_name` among them."""

    def describe_task(self) -> dict[str, Any]:
        """Plain values for the checkpoint. A resumed run must find the same ones."""
        return {}

    def is_settled(self) -> bool:
        """Whether to stop, when the number of epochs is left open."""
        return False

    def forward(self, *arguments: Any, **keywords: Any) -> Any:
        return self.model(*arguments, **keywords)

    def keep_settings(self, settings: dict[str, Any]) -> None:
        """As `hparams`, in their checked form: a NumPy number would spoil a checkpoint."""
        self.save_hyperparameters(*settings)
        self.hparams.update(settings)

    @property
    def epoch(self) -> int:
        """The one under way, from 0."""
        return self._epochs_before + self.current_epoch

    @property
    def _is_under_own_trainer(self) -> bool:
        return "experiment" not in self.config

    @property
    def planned_epochs(self) -> float:
        """How long the Trainer will go on for. It may be infinite."""
        trainer, epochs = self.trainer, self.trainer.max_epochs
        by_epochs = math.inf if epochs in (None, -1) else epochs or 1
        steps_per_epoch = math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
        by_steps = trainer.max_steps / steps_per_epoch if trainer.max_steps > 0 else math.inf
        return min(by_epochs, by_steps)

    @property
    def best(self) -> dict[str, float]:
        """The best row of `history`, the latest of equals. The start counts only if alone."""
        if not self.history:
            raise RnnmemError(
                "No epoch has been scored in this process. After training in others, read the "
                "scores from a logger, or from trainer.callback_metrics."
            )
        choose = max if self.higher_is_better else min
        return choose(self.history[:0:-1] or self.history, key=lambda row: row[self.score_name])

    def best_scores(self) -> dict[str, float]:
        """After training: the best network's scores, run again unless it was the latest to run."""
        return self.best if self._latest is self.best else self.evaluate()

    def setup(self, stage: str) -> None:
        if stage != "fit":
            return
        self._epochs_before = self.epochs_done - self.current_epoch
        if not self.model.training:  # as it is after `load`; Lightning would leave dropout off
            self.model.train()
        # A run puts this in its report.
        if (
            self._is_under_own_trainer
            and self.trainer.checkpoint_callback
            and (doubt := saving_doubt(self.model))
        ):
            warnings.warn(doubt, stacklevel=1)

    def _threads(self) -> AbstractContextManager[None]:
        """PyTorch keeps its threads only for a large network that it runs itself."""
        is_small = sum(parameter.numel() for parameter in self.model.parameters()) < SMALL
        may_fuse = self.backend != "torch" and self._is_full_precision
        if is_small or (may_fuse and self.model.uses_kernel("auto")):
            return only_kernels_threaded()
        return nullcontext()

    @property
    def _is_full_precision(self) -> bool:
        return self.trainer.precision in ("32-true", "64-true")

    def val_dataloader(self) -> range:
        return range(1)

    def validation_step(self, batch: int, *_: Any) -> None:
        require_own_batch(batch)
        with self._threads():
            scores = self.evaluate()
        is_start = self.trainer.sanity_checking  # which Lightning also does on resuming
        if self.trainer.state.fn == "fit" and not (is_start and self.history):
            self.epochs_done = self.epochs_done if is_start else self.epoch + 1
            self._require_finite(math.isfinite(scores[self.score_name]))
            self._latest = {"epoch": self.epochs_done, **scores}
            earlier = [row for row in self.history if row["epoch"] < self.epochs_done]
            self.history = [*earlier, self._latest]
        self.log_scores(scores)

    def log_scores(self, scores: dict[str, float], prefix: str = "") -> None:
        for name, value in scores.items():
            is_main = name == self.score_name
            self.log(prefix + name, float(value), prog_bar=is_main, batch_size=1, sync_dist=True)

    def on_train_epoch_end(self) -> None:
        self.epochs_done = self.epoch + 1
        self._require_finite(True)

    def _require_finite(self, score_is_finite: bool) -> None:
        # A sum is NaN or infinite if any term is, and needs no copy of a large matrix.
        if not (score_is_finite and all(p.sum().isfinite() for p in self.model.parameters())):
            raise DivergedError(
                f"Training diverged in epoch {self.epochs_done}: the network is no longer finite. "
                f"{self.divergence_remedy}"
            )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # A subclass's `save_hyperparameters()` takes these objects too, which would need pickle.
        for name in ("model", "task", "recording", "inputs"):
            checkpoint.get("hyper_parameters", {}).pop(name, None)
        checkpoint["rnnmem"] = describe(
            self.model,
            config=self.config,
            recording=self.recording,
            task=self.describe_task(),
            history=self.history,
            epochs_done=self.epochs_done,
            epochs_before=self._epochs_before,
        )

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        ours = checkpoint["rnnmem"]
        if self._trainer and self.trainer.state.fn != "fit":  # an earlier epoch is only scored
            return
        saved, now = (repr(each.get("model")) for each in (ours, describe(self.model)))
        if self._is_under_own_trainer and (saved != now or ours["task"] != self.describe_task()):
            warnings.warn(
                "This module's model or data differ from the checkpoint's, whose weights it takes. "
                f"The checkpoint's model is {saved}.",
                stacklevel=1,
            )
        self.history, self.epochs_done = list(ours["history"]), ours["epochs_done"]
        self._epochs_before = ours.get("epochs_before", 0)


class RuleLearner(Learner):
    """Changes the weights by a rule of its own, in one process and at full precision."""

    def __init__(self, model: RecurrentModel) -> None:
        super().__init__(model)
        self.automatic_optimization = False

    @abstractmethod
    def learn(self, index: int) -> None:
        """From this batch of the epoch under way."""

    def setup(self, stage: str) -> None:
        name = type(self).__name__
        if self.trainer.world_size > 1:
            raise RnnmemError(f"{name} is sequential and uses one device. Set devices=1.")
        if not self._is_full_precision:
            raise RnnmemError(
                f"{name} needs precision=32-true or 64-true. Only BPTT takes a lower one."
            )
        super().setup(stage)

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        return [_StepCounter([torch.zeros(1)], {"lr": 0.0})]

    def training_step(self, batch: int, batch_idx: int) -> None:
        require_own_batch(batch)
        with self._threads():
            self.learn(batch_idx)
        optimizers = self.optimizers()
        (optimizers[-1] if isinstance(optimizers, list) else optimizers).step()


class _StepCounter(torch.optim.Optimizer):
    """Lightning counts an optimiser's steps, and saves no checkpoint while that count stands."""

    def step(self, closure: Any = None) -> Any:
        return closure and closure()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """It has no state, and a checkpoint may hold an empty one."""


def require_own_batch(batch: object) -> None:
    """Its own data loaders only count the batches."""
    if not isinstance(batch, int):
        raise RnnmemError(
            "This module draws its own trials, and would ignore a data loader. Leave it out. To "
            "train BPTT on your own trials, write a Task whose sample() returns them."
        )


def require_kind(given: object, kinds: tuple[type, ...], user: str, role: str) -> None:
    if not isinstance(given, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        received = (
            f"the class {given.__name__}" if isinstance(given, type) else type(given).__name__
        )
        raise RnnmemError(f"{user}'s {role} must be an instance of {names}; received {received}.")
