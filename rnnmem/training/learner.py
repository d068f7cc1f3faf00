"""What every LightningModule here shares: scores with learning off, and what a checkpoint holds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from lightning.pytorch import LightningModule

from rnnmem.errors import DivergedError
from rnnmem.models import RecurrentModel
from rnnmem.training.checkpoints import describe


class Learner(LightningModule, ABC):
    """Trains `model`. `history` has a row of scores for the start and for each scored epoch."""

    score_name: str
    higher_is_better: bool
    divergence_remedy: str
    most_epochs = 40  # when their number is left open
    # Images for TensorBoard, (height, width, RGB), of the latest scored run.
    pictures: Callable[[], dict[str, np.ndarray]] = dict

    def __init__(self, model: RecurrentModel) -> None:
        super().__init__()
        self.model = model
        self.config: dict[str, Any] = {}
        self.recording: dict[str, Any] = {}  # plain values, such as the names of its `units`
        self.history: list[dict[str, float]] = []
        self.epochs_done = 0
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

    @property
    def best(self) -> dict[str, float]:
        """The best row of `history`, the latest of equals. The start counts only if alone."""
        choose = max if self.higher_is_better else min
        return choose(self.history[:0:-1] or self.history, key=lambda row: row[self.score_name])

    def best_scores(self) -> dict[str, float]:
        """After training: the best network's scores, run again unless it was the latest to run."""
        return self.best if self._latest is self.best else self.evaluate()

    def val_dataloader(self) -> range:
        return range(1)

    def validation_step(self, *_: Any) -> None:
        self.epochs_done = 0 if self.trainer.sanity_checking else self.current_epoch + 1
        scores = self.evaluate()
        self._require_finite(math.isfinite(scores[self.score_name]))
        self._latest = {"epoch": self.epochs_done, **scores}
        self.history.append(self._latest)

    def on_train_epoch_end(self) -> None:
        self.epochs_done = self.current_epoch + 1
        self._require_finite(True)

    def _require_finite(self, score_is_finite: bool) -> None:
        # A sum is NaN or infinite if any term is, and needs no copy of a large matrix.
        if not (score_is_finite and all(p.sum().isfinite() for p in self.model.parameters())):
            raise DivergedError(
                f"Training diverged in epoch {self.epochs_done}: the network is no longer finite. "
                f"{self.divergence_remedy}"
            )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["rnnmem"] = describe(
            self.model,
            self.config,
            self.recording,
            self.describe_task(),
            self.history,
            self.epochs_done,
        )
