"""The contract of a task that is learnt by gradient descent."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import torch
from torch import Tensor


class Batch(NamedTuple):
    inputs: Tensor  # (trial, step, input)
    targets: Tensor  # (trial, step, output), for the output after that step's input
    mask: Tensor  # (trial, step): 1 where the output counts, else 0


class Task(ABC):
    """Draws trials, and says how well outputs match them."""

    # The entry of `scores` that chooses the best epoch.
    score_name: ClassVar[str] = "rms_error"
    higher_is_better: ClassVar[bool] = False

    @abstractmethod
    def sample(self, n_trials: int, generator: torch.Generator) -> Batch:
        """Fresh trials on the CPU, with all their randomness from `generator`."""

    def loss(self, outputs: Tensor, batch: Batch) -> Tensor:
        """The mean squared error of the steps that count."""
        errors = (outputs - batch.targets).square().mean(dim=2)
        return (errors * batch.mask).sum() / batch.mask.sum().clamp(min=1)

    def scores(self, outputs: Tensor, batch: Batch) -> dict[str, float]:
        return {"rms_error": Task.loss(self, outputs, batch).sqrt().item()}
